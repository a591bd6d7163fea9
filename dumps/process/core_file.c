#include "dumps/process/core_file.h"

#include <elf.h>

enum { NAME_SIZE = 16 };

static void add_number(struct hs_text *out, uint64_t number, unsigned size)
{
    hs_text_append(out, (const char *)&number, size);
}

static void pad_to(struct hs_text *out, size_t length)
{
    for (size_t i = out->length; i < length; i++)
        add_number(out, 0, 1);
}

/* Notes of the original kinds belong to "CORE", and the later ones to "LINUX". */
static void add_note(struct hs_text *out, unsigned type, struct hs_slice content)
{
    const char *owner = type <= NT_AUXV || type == NT_FILE ? "CORE" : "LINUX";
    if (!content.length)
        return;
    add_number(out, strlen(owner) + 1, 4);
    add_number(out, content.length, 4);
    add_number(out, type, 4);
    hs_text_add(out, owner);
    pad_to(out, hs_round_up(out->length + 1, 4));
    hs_text_append(out, content.bytes, content.length);
    pad_to(out, hs_round_up(out->length, 4));
}

static struct hs_error *add_thread(struct hs_text *out, const struct hs_processor *processor,
                                   pid_t id)
{
    const struct hs_note_layout *at = hs_note_layout(processor->word_size);
    HS_AUTO_TEXT struct hs_text status = {0};
    struct hs_register_room room;
    struct hs_slice registers = hs_fetch_register_set(id, NT_PRSTATUS, &room);
    pad_to(&status, at->thread_id);
    add_number(&status, (uint32_t)id, 4);
    pad_to(&status, at->registers);
    hs_text_append(&status, registers.bytes, registers.length);
    add_number(&status, true, processor->word_size); /* the floating-point registers follow */
    add_note(out, NT_PRSTATUS, hs_text_slice(&status));
    add_note(out, NT_PRFPREG, hs_fetch_register_set(id, NT_PRFPREG, &room));
    if (processor->thread_note)
        add_note(out, processor->thread_note,
                 hs_fetch_register_set(id, processor->thread_note, &room));
    return hs_text_status(&status);
}

static struct hs_error *add_process(struct hs_text *out, const struct hs_processor *processor,
                                    pid_t pid)
{
    const struct hs_note_layout *at = hs_note_layout(processor->word_size);
    HS_AUTO_TEXT struct hs_text command = {0}, auxiliary = {0}, note = {0};
    hs_proc_read(hs_label("/proc/%d/cmdline", pid).text, &command);
    hs_proc_read(hs_label("/proc/%d/auxv", pid).text, &auxiliary);
    pad_to(&note, at->process_id);
    add_number(&note, (uint32_t)pid, 4);
    pad_to(&note, at->command - NAME_SIZE);
    hs_text_printf(&note, "%.*s", NAME_SIZE - 1, basename(hs_text_string(&command)));
    pad_to(&note, at->command);
    for (size_t i = 0; i + 1 < HS_MIN(command.length, HS_NOTE_COMMAND_SIZE); i++)
        hs_text_append(&note, command.bytes[i] ? &command.bytes[i] : " ", 1);
    pad_to(&note, at->command + HS_NOTE_COMMAND_SIZE);
    add_note(out, NT_PRPSINFO, hs_text_slice(&note));
    add_note(out, NT_AUXV, hs_text_slice(&auxiliary));
    return hs_text_status(&note);
}

/* A count and a page size, then a start, an end and a first page for each file, then the paths. */
static struct hs_error *add_files(struct hs_text *out, unsigned word_size,
                                  const struct hs_mirror *mirror)
{
    HS_AUTO_TEXT struct hs_text note = {0}, paths = {0};
    uint64_t count = 0;
    HS_EACH (each, &mirror->areas)
        count += hs_area_has_path(&each->area);
    add_number(&note, count, word_size);
    add_number(&note, HS_PAGE, word_size);
    HS_EACH (each, &mirror->areas) {
        const struct hs_area *area = &each->area;
        if (!hs_area_has_path(area))
            continue;
        add_number(&note, area->range.start, word_size);
        add_number(&note, area->range.end, word_size);
        add_number(&note, area->offset / HS_PAGE, word_size);
        hs_text_append(&paths, area->name.bytes, area->name.length);
        add_number(&paths, 0, 1);
    }
    HS_TRY(hs_text_status(&paths));
    hs_text_append(&note, paths.bytes, paths.length);
    add_note(out, NT_FILE, hs_text_slice(&note));
    return hs_text_status(&note);
}

struct hs_error *hs_core_take_notes(const struct hs_moment *moment,
                                    const struct hs_processor *processor, struct hs_text *out)
{
    hs_text_truncate(out, 0);
    HS_TRY(add_process(out, processor, moment->pid));
    HS_TRY(add_files(out, processor->word_size, &moment->mirror));
    HS_EACH (thread, &moment->threads)
        HS_TRY(add_thread(out, processor, thread->id));
    return hs_text_status(out);
}

typedef HS_VEC(Elf64_Phdr) segments;

/*
 * How much of an area is saved. What a file holds is left to it, but for the first page, by which
 * the file is recognised. All that code differs from its file by is the pages that had our traps.
 */
static uint64_t size_saved(const struct hs_mirror *mirror, const struct hs_area *area)
{
    bool is_in_file = hs_area_has_path(area) && !hs_area_is_nameless(area) && !area->writable &&
                      (area->executable || !area->has_own_pages);
    uint64_t wanted = !is_in_file ? hs_range_size(area->range) : area->offset ? 0 : HS_PAGE;
    return hs_memory_saved(&mirror->memory, area->range.start, wanted);
}

static struct hs_error *list_segments(const struct hs_mirror *mirror, size_t notes, segments *out)
{
    HS_TRY(HS_PUSH(out, (Elf64_Phdr){PT_NOTE, .p_filesz = notes, .p_align = 4}));
    HS_EACH (each, &mirror->areas) {
        const struct hs_area *area = &each->area;
        unsigned flags = (area->readable ? PF_R : 0U) | (area->writable ? PF_W : 0U) |
                         (area->executable ? PF_X : 0U);
        HS_TRY(HS_PUSH(out, (Elf64_Phdr){PT_LOAD, flags, 0, area->range.start, 0,
                                         size_saved(mirror, area), hs_range_size(area->range),
                                         HS_PAGE}));
    }
    return out->count < PN_XNUM ? NULL
                                : hs_bad_input("the program has too many mappings for a core to be "
                                               "written here; take one with gdb's gcore");
}

/* The two classes of ELF differ in the size of a word, and in where a segment has its flags. */
static void add_header(struct hs_text *out, const struct hs_processor *processor, size_t count)
{
    unsigned word = processor->word_size;
    size_t size = word == 8 ? sizeof(Elf64_Ehdr) : sizeof(Elf32_Ehdr);
    hs_text_printf(out, ELFMAG "%c%c%c", word == 8 ? ELFCLASS64 : ELFCLASS32, ELFDATA2LSB,
                   EV_CURRENT);
    pad_to(out, EI_NIDENT);
    add_number(out, ET_CORE, 2);
    add_number(out, processor->machine, 2);
    add_number(out, EV_CURRENT, 4);
    add_number(out, 0, word);    /* the entry point */
    add_number(out, size, word); /* where the segments are listed */
    add_number(out, 0, word);    /* and the sections */
    add_number(out, 0, 4);       /* flags */
    add_number(out, size, 2);
    add_number(out, word == 8 ? sizeof(Elf64_Phdr) : sizeof(Elf32_Phdr), 2);
    add_number(out, count, 2);
    pad_to(out, size);
}

static void add_segment(struct hs_text *out, unsigned word, const Elf64_Phdr *segment)
{
    add_number(out, segment->p_type, 4);
    add_number(out, segment->p_flags, word == 8 ? 4 : 0);
    add_number(out, segment->p_offset, word);
    add_number(out, segment->p_vaddr, word);
    add_number(out, 0, word);
    add_number(out, segment->p_filesz, word);
    add_number(out, segment->p_memsz, word);
    add_number(out, segment->p_flags, word == 8 ? 0 : 4);
    add_number(out, segment->p_align, word);
}

/* Pages that the process never touched become holes in a file that can have them. */
static struct hs_error *write_memory(const struct hs_memory *memory, struct hs_range range,
                                     FILE *stream)
{
    HS_AUTO hs_ranges touched = {0};
    HS_TRY(hs_ranges_add_outside(&touched, range, &memory->blanks));
    HS_TRY(HS_PUSH(&touched, (struct hs_range){range.end - 1, range.end}));
    hs_ranges_merge(&touched);
    hs_address at = range.start;
    HS_EACH (run, &touched) {
        struct hs_range rest = {at, run->end};
        if (at < run->start && fseeko(stream, (off_t)(run->start - at), SEEK_CUR) == 0)
            rest.start = run->start;
        for (struct hs_region piece; hs_memory_next_saved(memory, &rest, &piece);)
            fwrite(piece.bytes, 1, piece.size, stream);
        at = run->end;
    }
    return NULL;
}

struct hs_error *hs_core_write(const struct hs_moment *moment, const struct hs_processor *processor,
                               struct hs_slice notes, FILE *stream)
{
    HS_AUTO segments all = {0};
    HS_AUTO_TEXT struct hs_text head = {0};
    unsigned word = processor->word_size;
    HS_TRY(list_segments(&moment->mirror, notes.length, &all));
    add_header(&head, processor, all.count);
    uint64_t offset =
        head.length + all.count * (word == 8 ? sizeof(Elf64_Phdr) : sizeof(Elf32_Phdr));
    HS_EACH (segment, &all) {
        segment->p_offset = hs_round_up(offset, segment->p_align);
        offset = segment->p_offset + segment->p_filesz;
        add_segment(&head, word, segment);
    }
    hs_text_append(&head, notes.bytes, notes.length);
    pad_to(&head, hs_round_up(head.length, HS_PAGE));
    HS_TRY(hs_text_status(&head));
    fwrite(head.bytes, 1, head.length, stream);
    HS_EACH (segment, &all)
        if (segment->p_type == PT_LOAD && segment->p_filesz)
            HS_TRY(write_memory(
                &moment->mirror.memory,
                (struct hs_range){segment->p_vaddr, segment->p_vaddr + segment->p_filesz}, stream));
    return NULL;
}
