#include "dumps/load/elf_core.h"

struct reader {
    struct hs_file *file;
    struct hs_heap *heap;
    struct hs_task *task;
    struct hs_hints *hints;
    struct hs_program *program;
    Elf *elf;
    GElf_Ehdr header;
    uint64_t full_size; /* that the headers promise */

    bool lost_notes, is_32_bit;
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
    return data ? hs_core_read_notes(reader->program, data) : NULL;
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

/* libelf would refuse a table that is cut. */
static Elf64_Phdr segment_at(const struct reader *reader, uint64_t offset)
{
    Elf64_Phdr wide;
    Elf32_Phdr narrow;
    if (!reader->is_32_bit) {
        memcpy(&wide, reader->file->bytes + offset, sizeof wide);
        return wide;
    }
    memcpy(&narrow, reader->file->bytes + offset, sizeof narrow);
    return (Elf64_Phdr){narrow.p_type,
                        narrow.p_flags,
                        narrow.p_offset,
                        narrow.p_vaddr,
                        .p_filesz = narrow.p_filesz,
                        .p_memsz = narrow.p_memsz};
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
    for (uint64_t i = 0, size = reader->header.e_phentsize;
         i < most && start + (i + 1) * size <= end; i++) {
        if (present(reader, start + i * size, size) < size)
            break;
        Elf64_Phdr segment = segment_at(reader, start + i * size);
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

/* gdb writes no segment for a mapped file that it leaves out, so only a note tells of it. */
static struct hs_error *map_left_out_files(struct reader *reader)
{
    struct hs_memory *memory = &reader->heap->memory;
    HS_AUTO hs_ranges left_out = {0};
    HS_EACH (file, &reader->program->mapped_files)
        if (!hs_memory_mapping(memory, file->range.start))
            HS_TRY(HS_PUSH(&left_out, file->range));
    HS_EACH (range, &left_out)
        HS_TRY(hs_memory_add_mapping(memory, range->start, hs_range_size(*range), 0));
    hs_memory_seal(memory);
    return NULL;
}

static struct hs_error *read_core(struct reader *reader)
{
    const struct hs_file *file = reader->file;
    reader->is_32_bit = gelf_getclass(reader->elf) == ELFCLASS32;
    if (!gelf_getehdr(reader->elf, &reader->header) || reader->header.e_type != ET_CORE ||
        reader->header.e_phentsize != (reader->is_32_bit ? sizeof(Elf32_Phdr) : sizeof(Elf64_Phdr)))
        return hs_bad_input("%s has a damaged ELF header; take the core again", file->name);
    hs_program_set_machine(reader->program, reader->task, reader->header.e_machine,
                           reader->is_32_bit ? 4 : 8);
    HS_TRY(read_segments(reader));
    HS_TRY(map_left_out_files(reader));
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
    return hs_program_hint(reader->program, reader->hints);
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
