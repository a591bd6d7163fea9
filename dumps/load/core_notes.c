/* What a core's notes say of the program: its threads, its signal, its command and its files. */
#include <signal.h>

#include "dumps/load/elf_core.h"

static uint64_t number_at(struct hs_slice bytes, size_t offset, unsigned size)
{
    return hs_number_in(hs_slice_after(bytes, offset), 0, size);
}

static struct hs_error *read_status(struct hs_program *program, struct hs_slice status)
{
    const struct hs_note_layout *at = hs_note_layout(program->word_size);
    struct hs_stopped_thread thread = {(pid_t)number_at(status, at->thread_id, 4)};
    if (!hs_thread_read_registers(&thread, program->processor,
                                  hs_slice_after(status, at->registers)))
        return NULL;
    if (!program->threads.count)
        program->signal.number = (int)number_at(status, at->signal, 2);
    return HS_PUSH(&program->threads, thread);
}

/* A fault has an address unless a process sent it, or the processor did not say (SI_KERNEL). */
static void read_signal(struct hs_program *program, struct hs_slice information)
{
    struct hs_signal *signal = &program->signal;
    int number = (int)number_at(information, 0, 4), code = (int)number_at(information, 8, 4);
    if (program->threads.count > 1 || number != signal->number)
        return;
    signal->has_address = (number == SIGSEGV || number == SIGBUS) && code > 0 && code != SI_KERNEL;
    signal->address = number_at(information, hs_note_layout(program->word_size)->fault_address,
                                program->word_size);
}

/* A count and a page size, then a start, an end and a first page for each file, then the paths. */
static struct hs_error *read_files(struct hs_program *program, struct hs_slice note)
{
    unsigned size = program->word_size;
    uint64_t count = hs_number_in(note, 0, size), page = hs_number_in(note, 1, size);
    if (count > note.length / size / 3 || program->mapped_files.count)
        return NULL;
    struct hs_slice paths = hs_slice_after(note, (2 + 3 * count) * size);
    for (size_t i = 2; i < 2 + 3 * count && paths.length; i += 3) {
        struct hs_range range = {hs_number_in(note, i, size), hs_number_in(note, i + 1, size)};
        struct hs_slice path = {paths.bytes, strnlen(paths.bytes, paths.length)};
        if (range.start < range.end)
            HS_TRY(
                hs_program_add_file(program, range, page * hs_number_in(note, i + 2, size), path));
        paths = hs_slice_after(paths, path.length + 1);
    }
    return NULL;
}

static struct hs_error *read_note(struct hs_program *program, unsigned type, struct hs_slice bytes)
{
    if (type == NT_FILE)
        return read_files(program, bytes);
    if (type == NT_AUXV)
        hs_program_read_auxiliary(program, bytes);
    if (type == NT_PRPSINFO && bytes.length >= HS_NOTE_COMMAND_SIZE) {
        const char *command = bytes.bytes + bytes.length - HS_NOTE_COMMAND_SIZE;
        hs_program_set_command(program,
                               (struct hs_slice){command, strnlen(command, HS_NOTE_COMMAND_SIZE)});
    }
    if (!program->processor)
        return NULL;
    if (type == NT_PRSTATUS)
        return read_status(program, bytes);
    if (type == NT_SIGINFO)
        read_signal(program, bytes);
    else if (type == NT_PRFPREG && program->threads.count)
        hs_thread_read_vectors(&HS_LAST(&program->threads), bytes);
    else if (type && type == program->processor->thread_note && program->threads.count)
        hs_thread_read_pointer(&HS_LAST(&program->threads), program->processor, bytes);
    return NULL;
}

/* A thread's other notes follow its status. */
struct hs_error *hs_core_read_notes(struct hs_program *program, Elf_Data *notes)
{
    GElf_Nhdr note;
    for (size_t at = 0, name, content; (at = gelf_getnote(notes, at, &note, &name, &content));) {
        const char *bytes = notes->d_buf;
        struct hs_slice owner = {bytes + name, strnlen(bytes + name, note.n_namesz)};
        program->hides_what_it_lacks |= hs_slice_is(owner, "GDB");
        if (hs_slice_is(owner, "CORE") || hs_slice_is(owner, "LINUX"))
            HS_TRY(
                read_note(program, note.n_type, (struct hs_slice){bytes + content, note.n_descsz}));
    }
    return NULL;
}
