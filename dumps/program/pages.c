/*
 * Code and constants, which a core leaves out because a file has them. Only the read-only segments
 * of a module's proven file are read. A writable page may have changed since it was loaded, so if
 * the core lacks one, the file cannot tell what it held.
 */
#include "dumps/program/modules.h"

typedef HS_VEC(struct hs_region) regions;

/* Adds the parts of `range` that were not saved. `source` covers the range. */
static struct hs_error *add_unsaved(const struct hs_memory *memory, struct hs_range range,
                                    struct hs_region source, regions *out)
{
    while (range.start < range.end) {
        hs_address start = range.start;
        struct hs_region saved;
        if (!hs_memory_next_saved(memory, &range, &saved))
            saved.start = range.start = range.end;
        if (start < saved.start)
            HS_TRY(HS_PUSH(out, (struct hs_region){start, saved.start - start,
                                                   source.bytes + (start - source.start)}));
    }
    return NULL;
}

static struct hs_error *add_segment(struct hs_memory *memory, const struct hs_module *module,
                                    const GElf_Phdr *segment, regions *out)
{
    struct hs_slice bytes = hs_image_at(module->file, segment->p_vaddr);
    if (bytes.length) /* the kernel maps the rest of the last page too */
        bytes.length = HS_MIN(bytes.length + -(segment->p_vaddr + bytes.length) % HS_PAGE,
                              module->file->size - segment->p_offset);
    struct hs_region source = {module->bias + segment->p_vaddr, bytes.length,
                               (uint8_t *)bytes.bytes};
    hs_address end = source.start + HS_MIN(source.size, UINT64_MAX - source.start);
    for (size_t i = HS_MAX(HS_UPPER_BOUND(&memory->mappings, source.start), 1) - 1;
         i < memory->mappings.count && memory->mappings.items[i].range.start < end; i++) {
        struct hs_mapping *mapping = &memory->mappings.items[i];
        struct hs_range shared = {HS_MAX(source.start, mapping->range.start),
                                  HS_MIN(end, mapping->range.end)};
        if (mapping->writable || shared.start >= shared.end)
            continue;
        /* gdb does not record the permissions of what it leaves out. */
        mapping->executable |= (segment->p_flags & PF_X) != 0;
        HS_TRY(add_unsaved(memory, shared, source, out));
    }
    return NULL;
}

struct hs_error *hs_modules_lend_pages(struct hs_program *program, struct hs_memory *memory)
{
    HS_AUTO regions lent = {0};
    if (program->pid || program->is_own)
        return NULL;
    HS_EACH (module, &program->modules) {
        HS_TRY(hs_module_find_file(program, module));
        if (!module->file || !module->is_proven)
            continue;
        HS_EACH (segment, &module->file->segments)
            if (segment->p_type == PT_LOAD && !(segment->p_flags & PF_W))
                HS_TRY(add_segment(memory, module, segment, &lent));
    }
    HS_EACH (region, &lent) {
        HS_TRY(hs_memory_add_region(memory, *region));
        HS_TRY(HS_PUSH(&memory->borrowed,
                       (struct hs_range){region->start, region->start + region->size}));
    }
    if (lent.count)
        hs_memory_seal(memory);
    return NULL;
}

static bool explain_module(const struct hs_module *module, struct hs_text *out)
{
    if (module->file && module->is_proven)
        return false;
    hs_text_add(out, "a core leaves out a program's code and constants, and ");
    if (module->file)
        hs_text_printf(out, "this one holds nothing to compare %s with", module->file->path);
    else
        hs_text_add(out, module->problem ? module->problem : "their file was not found");
    hs_text_add(out, "; give that file with option 'symbols'");
    return true;
}

bool hs_explain_missing_page(struct hs_binaries *self, hs_address address, struct hs_text *out)
{
    struct hs_program *program = (struct hs_program *)self;
    HS_LOCK(program);
    const struct hs_mapping *mapping = hs_memory_mapping(program->memory, address);
    const struct hs_module *module = hs_module_at(program, address);
    if (program->pid || program->is_own)
        return false;
    if (module)
        return mapping && !mapping->writable && explain_module(module, out);
    HS_EACH (file, &program->mapped_files) {
        if (!hs_range_has(file->range, address))
            continue;
        hs_text_printf(out,
                       "%s was mapped there, and a core has such a file only if "
                       "/proc/PID/coredump_filter asks for it (0x3f does) and the program did not "
                       "mark it with MADV_DONTDUMP",
                       file->path);
        return true;
    }
    bool is_plausible = address >= HS_KIB(64) && address >> 48 == 0;
    if (mapping || !program->hides_what_it_lacks || !is_plausible)
        return false;
    hs_text_add(out, "in a core that gdb took, what the program marked with MADV_DONTDUMP and what "
                     "/proc/PID/coredump_filter leaves out looks as if it were not mapped");
    return true;
}
