/* From an address to its function, file and line. */
#include <dwarf.h>

#include "dumps/program/backtrace.h"
#include "dumps/program/modules.h"

enum { DEEPEST_SCOPE = 64 };

/* The functions around an address, the outermost first. */
struct nest {
    hs_address address;
    size_t count;
    Dwarf_Die functions[DEEPEST_SCOPE];
};

/* clang writes no table from addresses to units, so each may have to be asked. */
static bool find_unit(Dwarf *dwarf, hs_address address, Dwarf_Die *out)
{
    if (dwarf_addrdie(dwarf, address, out) && dwarf_haspc(out, address) > 0)
        return true;
    for (Dwarf_CU *unit = NULL; dwarf_get_units(dwarf, unit, &unit, NULL, NULL, out, NULL) == 0;)
        if (out->addr && dwarf_haspc(out, address) > 0)
            return true;
    return false;
}

/* A namespace or a class has no addresses of its own, but may hold the function. */
static bool descend(struct nest *nest, Dwarf_Die *scope, unsigned depth)
{
    Dwarf_Die child;
    if (depth == DEEPEST_SCOPE || dwarf_child(scope, &child) != 0)
        return false;
    do {
        int tag = dwarf_tag(&child);
        bool is_function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if ((is_function || tag == DW_TAG_lexical_block) &&
            dwarf_haspc(&child, nest->address) > 0) {
            if (is_function)
                nest->functions[nest->count++] = child;
            descend(nest, &child, depth + 1);
            return true;
        }
        if ((tag == DW_TAG_namespace || tag == DW_TAG_module || tag == DW_TAG_structure_type) &&
            descend(nest, &child, depth + 1))
            return true;
    } while (dwarf_siblingof(&child, &child) == 0);
    return false;
}

/* With -gsplit-dwarf, the unit is a skeleton and its functions are in another file. */
static void find_nest(Dwarf_Die *unit, struct nest *nest)
{
    uint8_t type = 0;
    Dwarf_Die split = {0};
    dwarf_cu_info(unit->cu, NULL, &type, NULL, &split, NULL, NULL, NULL);
    descend(nest, type == DW_UT_skeleton && split.addr ? &split : unit, 0);
}

static void move_to_call(struct hs_frame *frame, Dwarf_Die *unit, Dwarf_Die *inlined)
{
    Dwarf_Attribute attribute;
    Dwarf_Word file = 0, line = 0;
    Dwarf_Files *files;
    bool has_file = dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) == 0 &&
                    dwarf_getsrcfiles(unit, &files, NULL) == 0;
    dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line);
    frame->file = has_file ? dwarf_filesrc(files, file, NULL, NULL) : NULL;
    frame->line = (unsigned)line;
}

/* Leaves in `frame` the function that the others are inlined into. */
static struct hs_error *add_inlined(Dwarf_Die *unit, hs_address address, struct hs_frame *frame,
                                    hs_frames *out)
{
    struct nest nest = {address};
    Dwarf_Line *row = dwarf_getsrc_die(unit, address);
    int line = 0;
    if (row && dwarf_lineno(row, &line) == 0) {
        frame->file = dwarf_linesrc(row, NULL, NULL);
        frame->line = (unsigned)line;
    }
    find_nest(unit, &nest);
    while (nest.count) {
        Dwarf_Die *function = &nest.functions[--nest.count];
        frame->function = dwarf_diename(function);
        if (dwarf_tag(function) == DW_TAG_subprogram)
            break;
        frame->is_inlined = true;
        HS_TRY(HS_PUSH(out, *frame));
        *frame = (struct hs_frame){frame->address, .module = frame->module};
        move_to_call(frame, unit, function);
    }
    return NULL;
}

static struct hs_error *name_by_symbol(struct hs_program *program, const struct hs_module *module,
                                       struct hs_frame *frame)
{
    GElf_Off offset;
    GElf_Sym symbol;
    const char *name =
        dwfl_module_addrinfo(module->handle, frame->address, &offset, &symbol, NULL, NULL, NULL);
    if (!name || !*name || *name == '$')
        return NULL;
    return hs_program_keep_text(program, (struct hs_slice){name, strcspn(name, "@")},
                                &frame->function);
}

struct hs_error *hs_program_locate(struct hs_program *program, hs_address address, hs_frames *out)
{
    HS_LOCK(program);
    struct hs_frame frame = {address};
    struct hs_module *module = hs_module_at(program, address);
    if (module) {
        Dwarf *dwarf;
        Dwarf_Die unit;
        hs_address bias = 0;
        module->is_used = true;
        frame.module = *module->path || !module->file ? module->path : module->file->path;
        HS_TRY(hs_module_dwarf(program, module, &dwarf, &bias));
        if (dwarf && find_unit(dwarf, address - bias, &unit))
            HS_TRY(add_inlined(&unit, address - bias, &frame, out));
        if (!frame.function)
            HS_TRY(name_by_symbol(program, module, &frame));
    }
    return HS_PUSH(out, frame);
}
