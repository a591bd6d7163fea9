/*
 * Handing the modules to libdwfl, which reads their symbols, line tables and unwind tables. Left to
 * itself it would open whatever path the dump names, so it gets only the files that we have
 * matched.
 */
#include <elfutils/libdwelf.h>

#include "dumps/program/modules.h"

/* A module is reported with its index for a name, and the program for its data. */
static struct hs_module *module_named(struct hs_program *program, const char *name)
{
    return &program->modules.items[strtoul(name, NULL, 10)];
}

/* Without the file itself, its debug file still has the symbols and the lines. */
static int give_file(Dwfl_Module *handle, void **data, const char *name, Dwarf_Addr base,
                     char **path, Elf **elf)
{
    struct hs_module *module = module_named(*data, name);
    hs_error_ignore(hs_module_find_file(*data, module), "the module then counts as missing");
    if (!module->file)
        hs_error_ignore(hs_module_find_debug(*data, module, true), "likewise");
    const struct hs_image *image = module->file ? module->file : module->debug;
    if (image)
        *elf = elf_memory((char *)image->bytes, image->size);
    return -1;
}

/* A link without a checksum is to the file that dwz shares, which hs_module_dwarf() sees to. */
static int give_debug_file(Dwfl_Module *handle, void **data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum,
                           char **debug_path)
{
    struct hs_module *module = module_named(*data, name);
    if (link && !checksum)
        return -1;
    hs_error_ignore(hs_module_find_debug(*data, module, true), "it then counts as missing");
    return module->debug && module->file ? hs_image_reopen(module->debug) : -1;
}

/* libdwfl takes the bias from where a module starts, and has its own idea of that. */
static struct hs_error *report(struct hs_program *program, struct hs_module *module)
{
    if (!module->dumped)
        HS_TRY(hs_module_find_file(program, module));
    const struct hs_image *headers = hs_module_headers(module);
    const GElf_Phdr *first = headers ? hs_image_segment(headers, PT_LOAD) : NULL;
    if (!headers)
        return NULL;
    hs_address start = module->bias + (first ? first->p_vaddr & -first->p_align : 0);
    hs_address end = HS_MAX(module->bias + hs_image_extent(headers).end, start + 1);
    struct hs_label name = hs_label("%td", module - program->modules.items);
    void **data;
    if (!(module->handle = dwfl_report_module(program->dwfl, name.text, start, end)))
        return hs_no_memory();
    dwfl_module_info(module->handle, &data, NULL, NULL, NULL, NULL, NULL, NULL);
    *data = program;
    return NULL;
}

struct hs_error *hs_modules_report(struct hs_program *program)
{
    static const Dwfl_Callbacks callbacks = {give_file, give_debug_file};
    if (program->dwfl)
        return NULL;
    if (!(program->dwfl = dwfl_begin(&callbacks)))
        return hs_no_memory();
    HS_EACH (module, &program->modules)
        HS_TRY(report(program, module));
    return dwfl_report_end(program->dwfl, NULL, NULL) == 0 ? NULL : hs_no_memory();
}

static struct hs_error *attach_shared(struct hs_program *program, struct hs_module *module,
                                      Dwarf *dwarf)
{
    const char *name;
    const void *id;
    ssize_t length = dwelf_dwarf_gnu_debugaltlink(dwarf, &name, &id);
    struct hs_image *shared = NULL;
    if (length > 0)
        HS_TRY(hs_find_shared_debug(program, module->debug ? module->debug : module->file, name,
                                    (struct hs_slice){id, (size_t)length}, &shared));
    if (shared && (module->shared_dwarf = dwarf_begin_elf(shared->elf, DWARF_C_READ, NULL)))
        dwarf_setalt(dwarf, module->shared_dwarf);
    return NULL;
}

/* To unpack the C library's takes many times as long as all else, so the user must ask for it. */
struct hs_error *hs_module_dwarf(struct hs_program *program, struct hs_module *module, Dwarf **out,
                                 hs_address *bias)
{
    *out = NULL;
    HS_TRY(hs_modules_report(program));
    if (!module->handle || (module->is_system && !module->named))
        return NULL;
    *out = dwfl_module_getdwarf(module->handle, bias);
    bool is_new = *out && !module->is_dwarf_read;
    module->is_dwarf_read = true;
    return is_new ? attach_shared(program, module, *out) : NULL;
}
