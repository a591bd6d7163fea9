#include "dumps/load/elf_core.h"

#include <gelf.h>

#include "core/memory/search.h"
#include "dumps/program/threads.h"

enum { STATUS_REGISTERS = 112 }; /* the offset of pr_reg, on every 64-bit Linux */

struct reader {
    struct hs_file *file;
    struct hs_heap *heap;
    struct hs_task *task;
    struct hs_hints *hints;
    struct hs_program *program;
    Elf *elf;
    GElf_Ehdr header;
    uint64_t full_size;    /* that the headers promise */
    struct hs_slice files; /* the NT_FILE note */
    bool lost_notes;
};

/* How many of a segment's bytes the file really has. */
static uint64_t present(struct reader *reader, uint64_t offset, uint64_t size)
{
    if (size)
        reader->full_size = HS_MAX(reader->full_size, offset + HS_MIN(size, UINT64_MAX - offset));
    return offset < reader->file->size ? HS_MIN(size, reader->file->size - offset) : 0;
}

static struct hs_error *read_notes(struct reader *reader, const Elf64_Phdr *segment)
{
    uint64_t size = present(reader, segment->p_offset, segment->p_filesz);
    reader->lost_notes |= size < segment->p_filesz;
    Elf_Data *data =
        size ? elf_getdata_rawchunk(reader->elf, (int64_t)segment->p_offset, size, ELF_T_NHDR)
             : NULL;
    GElf_Nhdr note;
    for (size_t at = 0, name, content;
         data && (at = gelf_getnote(data, at, &note, &name, &content));) {
        struct hs_slice bytes = {(const char *)data->d_buf + content, note.n_descsz};
        if (note.n_namesz < 4 || memcmp((const char *)data->d_buf + name, "CORE", 4) != 0)
            continue;
        if (note.n_type == NT_AUXV)
            hs_program_read_auxiliary(reader->program, bytes);
        else if (note.n_type == NT_FILE)
            reader->files = bytes;
        else if (note.n_type == NT_PRSTATUS && bytes.length > STATUS_REGISTERS)
            HS_TRY(hs_threads_add(&reader->hints->threads, reader->header.e_machine,
                                  (struct hs_slice){bytes.bytes + STATUS_REGISTERS,
                                                    bytes.length - STATUS_REGISTERS}));
    }
    return NULL;
}

static struct hs_error *read_load(struct reader *reader, const Elf64_Phdr *segment)
{
    struct hs_memory *memory = &reader->heap->memory;
    uint64_t size = present(reader, segment->p_offset, HS_MIN(segment->p_filesz, segment->p_memsz));
    HS_TRY(hs_memory_add_mapping(memory, segment->p_vaddr, segment->p_memsz,
                                 hs_access_of(segment->p_flags & PF_W, segment->p_flags & PF_X)));
    /* The kernel saves none of a mapping that was never written, and otherwise all of it. */
    memory->is_cut |= segment->p_flags & PF_W && segment->p_filesz && size < segment->p_memsz;
    return size ? hs_file_lend(reader->file, memory, segment->p_vaddr, segment->p_offset, size)
                : NULL;
}

/*
 * Past 65,535 segments the count lies in a section header at the end of the file, which is the
 * first thing that truncation takes. The table always ends where the first segment's bytes begin.
 */
static struct hs_error *read_segments(struct reader *reader)
{
    uint64_t start = reader->header.e_phoff,
             most = reader->header.e_phnum == PN_XNUM ? UINT32_MAX : reader->header.e_phnum;
    uint64_t end = UINT64_MAX;
    size_t counted;
    if (most == UINT32_MAX && elf_getphdrnum(reader->elf, &counted) == 0 && counted &&
        counted != PN_XNUM)
        most = counted;
    for (uint64_t i = 0; i < most && start + (i + 1) * sizeof(Elf64_Phdr) <= end; i++) {
        Elf64_Phdr segment;
        if (present(reader, start + i * sizeof segment, sizeof segment) < sizeof segment)
            break;
        memcpy(&segment, reader->file->bytes + start + i * sizeof segment, sizeof segment);
        if (segment.p_filesz && segment.p_offset > start)
            end = HS_MIN(end, segment.p_offset);
        if (segment.p_type == PT_NOTE)
            HS_TRY(read_notes(reader, &segment));
        else if (segment.p_type == PT_LOAD)
            HS_TRY(read_load(reader, &segment));
    }
    hs_memory_seal(&reader->heap->memory);
    return NULL;
}

static void name_program(struct hs_program *program, struct hs_slice path, hs_address base)
{
    static const char deleted[] = " (deleted)";
    size_t mark = sizeof deleted - 1;
    if (path.length > mark && memcmp(path.bytes + path.length - mark, deleted, mark) == 0)
        path.length -= mark;
    hs_text_append(&program->path, path.bytes, path.length);
    program->base = base;
}

/* gdb writes no segment for a mapped file that it leaves out, so only this note tells of it. */
static struct hs_error *read_files(struct reader *reader)
{
    struct {
        uint64_t count, page;
    } header = {0};
    struct {
        uint64_t start, end, page;
    } entry;
    struct hs_slice note = reader->files;
    if (note.length >= sizeof header)
        memcpy(&header, note.bytes, sizeof header);
    if (!header.count || header.count > (note.length - sizeof header) / sizeof entry)
        return NULL;

    struct hs_memory *memory = &reader->heap->memory;
    HS_AUTO hs_ranges left_out = {0};
    const char *path = note.bytes + sizeof header + header.count * sizeof entry,
               *end = note.bytes + note.length;
    for (uint64_t i = 0; i < header.count && path < end; i++) {
        memcpy(&entry, note.bytes + sizeof header + i * sizeof entry, sizeof entry);
        struct hs_range range = {entry.start, entry.end};
        struct hs_slice name = {path, strnlen(path, (size_t)(end - path))};
        if (hs_range_has(range, reader->program->headers) && !reader->program->path.length)
            name_program(reader->program, name, entry.start - entry.page * header.page);
        if (range.start < range.end && !hs_memory_mapping(memory, range.start))
            HS_TRY(HS_PUSH(&left_out, range));
        path += HS_MIN(name.length + 1, (size_t)(end - path));
    }
    HS_EACH (range, &left_out)
        HS_TRY(hs_memory_add_mapping(memory, range->start, hs_range_size(*range), 0));
    hs_memory_seal(memory);
    return NULL;
}

static struct hs_error *read_core(struct reader *reader)
{
    const struct hs_file *file = reader->file;
    if (!gelf_getehdr(reader->elf, &reader->header) || reader->header.e_type != ET_CORE ||
        reader->header.e_phentsize != sizeof(Elf64_Phdr))
        return hs_bad_input("%s has a damaged ELF header; take the core again", file->name);
    HS_TRY(read_segments(reader));
    HS_TRY(read_files(reader));
    if (reader->full_size > file->size)
        hs_warn_about(
            reader->task, file->name, "the core",
            " is truncated: it has %zu of %" PRIu64
            " bytes%s. The rest counts as not saved; check `ulimit -c` and the free disk space",
            file->size, reader->full_size,
            reader->lost_notes ? ", and its notes on threads and files are cut" : "");
    if (!reader->heap->memory.regions.count)
        return hs_bad_input(
            "%s is a core that holds no memory; take it again, with `ulimit -c unlimited`",
            file->name);
    reader->hints->whole_process = reader->hints->placed = true;
    return NULL;
}

struct hs_error *hs_core_read(struct hs_file *file, struct hs_heap *heap, struct hs_task *task,
                              struct hs_hints *hints, struct hs_program *program)
{
    elf_version(EV_CURRENT);
    struct reader reader = {file,  heap,    task,
                            hints, program, elf_memory((char *)file->bytes, file->size)};
    struct hs_error *error = read_core(&reader);
    elf_end(reader.elf);
    return error;
}
