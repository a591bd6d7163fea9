/* From an address to its function, file and line. */
#include <dwarf.h>

#include "dumps/program/backtrace.h"
#include "dumps/program/modules.h"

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
static bool descend(struct hs_nest *nest, Dwarf_Die *scope, unsigned depth)
{
    Dwarf_Die child;
    if (depth == HS_DEEPEST_SCOPE || dwarf_child(scope, &child) != 0)
        return false;
    do {
        int tag = dwarf_tag(&child);
        bool is_function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if ((is_function || tag == DW_TAG_lexical_block) &&
            dwarf_haspc(&child, nest->address) > 0) {
            nest->scopes[nest->count++] = child;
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
bool hs_find_nest(Dwarf *dwarf, hs_address address, struct hs_nest *out)
{
    uint8_t type = 0;
    Dwarf_Die split = {0};
    *out = (struct hs_nest){address};
    if (!find_unit(dwarf, address, &out->unit))
        return false;
    dwarf_cu_info(out->unit.cu, NULL, &type, NULL, &split, NULL, NULL, NULL);
    descend(out, type == DW_UT_skeleton && split.addr ? &split : &out->unit, 0);
    return true;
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

/* One address may have several rows. As gdb does, take the last that begins a statement, if any. */
static Dwarf_Line *find_row(Dwarf_Die *unit, hs_address address)
{
    Dwarf_Line *last = dwarf_getsrc_die(unit, address), *best = last;
    Dwarf_Lines *rows;
    size_t count = 0;
    Dwarf_Addr start, at;
    if (!last || dwarf_lineaddr(last, &start) != 0 || dwarf_getsrclines(unit, &rows, &count) != 0)
        return last;
    for (size_t i = 0; i < count; i++) {
        Dwarf_Line *row = dwarf_onesrcline(rows, i);
        bool begins = false, ends = false;
        if (dwarf_lineaddr(row, &at) != 0 || at != start)
            continue;
        dwarf_linebeginstatement(row, &begins);
        dwarf_lineendsequence(row, &ends);
        best = begins && !ends ? row : best;
    }
    return best;
}

/* Leaves in `frame` the function that the others are inlined into. */
static struct hs_error *add_inlined(struct hs_nest *nest, struct hs_frame *frame, hs_frames *out)
{
    Dwarf_Line *row = find_row(&nest->unit, nest->address);
    int line = 0;
    if (row && dwarf_lineno(row, &line) == 0) {
        frame->file = dwarf_linesrc(row, NULL, NULL);
        frame->line = (unsigned)line;
    }
    while (nest->count) {
        Dwarf_Die *function = &nest->scopes[--nest->count];
        if (dwarf_tag(function) == DW_TAG_lexical_block)
            continue;
        frame->function = dwarf_diename(function);
        if (dwarf_tag(function) == DW_TAG_subprogram)
            break;
        frame->is_inlined = true;
        HS_TRY(HS_PUSH(out, *frame));
        *frame = (struct hs_frame){frame->address, .module = frame->module};
        move_to_call(frame, &nest->unit, function);
    }
    return NULL;
}

static struct hs_error *list_code_symbols(struct hs_module *module)
{
    for (int i = 1, count = dwfl_module_getsymtab(module->handle); i < count; i++) {
        GElf_Sym entry;
        GElf_Addr start, bias;
        GElf_Shdr section;
        Elf *elf;
        const char *name =
            dwfl_module_getsym_info(module->handle, i, &entry, &start, NULL, &elf, &bias);
        int type = name && *name && *name != '$' ? GELF_ST_TYPE(entry.st_info) : STT_SECTION;
        if ((type != STT_FUNC && type != STT_GNU_IFUNC && type != STT_NOTYPE) ||
            entry.st_shndx == SHN_UNDEF)
            continue;
        struct hs_code_symbol symbol = {{start, start + entry.st_size}, name, !entry.st_size};
        if (symbol.is_label && gelf_getshdr(elf_getscn(elf, entry.st_shndx), &section))
            symbol.range.end = bias + section.sh_addr + section.sh_size;
        HS_TRY(HS_PUSH(&module->code, symbol));
    }
    return NULL;
}

/*
 * libdwfl can do this too, but decodes the whole table each time. An assembler's label has no size,
 * and so reaches to the next symbol. Of several names the last is taken, as globals follow locals.
 */
static struct hs_error *name_by_symbol(struct hs_program *program, struct hs_module *module,
                                       struct hs_frame *frame)
{
    const struct hs_code_symbol *best = NULL;
    hs_address nearest = 0;
    HS_TRY(module->code.count ? NULL : list_code_symbols(module));
    HS_EACH (symbol, &module->code) {
        if (symbol->range.start <= frame->address)
            nearest = HS_MAX(nearest, symbol->range.start);
        if (hs_range_has(symbol->range, frame->address) &&
            (!best || (symbol->is_label == best->is_label ? symbol->range.start >= best->range.start
                                                          : best->is_label)))
            best = symbol;
    }
    if (!best || (best->is_label && best->range.start != nearest))
        return NULL;
    return hs_program_keep_text(program, (struct hs_slice){best->name, strcspn(best->name, "@")},
                                &frame->function);
}

static struct hs_error *locate(struct hs_program *program, hs_address address, hs_frames *out)
{
    struct hs_frame frame = {address};
    struct hs_module *module = hs_module_at(program, address);
    if (module) {
        Dwarf *dwarf;
        struct hs_nest nest;
        hs_address bias = 0;
        module->is_used = true;
        frame.module = *module->path || !module->file ? module->path : module->file->path;
        HS_TRY(hs_module_dwarf(program, module, &dwarf, &bias));
        if (dwarf && hs_find_nest(dwarf, address - bias, &nest))
            HS_TRY(add_inlined(&nest, &frame, out));
        if (!frame.function)
            HS_TRY(name_by_symbol(program, module, &frame));
    }
    return HS_PUSH(out, frame);
}

/* A recursion has the same few addresses over and over, as have the backtraces of a run's steps. */
struct hs_error *hs_program_locate(struct hs_program *program, hs_address address, hs_frames *out)
{
    HS_LOCK(program);
    const uint64_t *known = hs_map_find(&program->place_numbers, address);
    size_t next = known ? *known : program->places.count;
    if (!known) {
        HS_TRY(locate(program, address, &program->places));
        HS_TRY(hs_map_put(&program->place_numbers, address, next));
    }
    do
        HS_TRY(HS_PUSH(out, program->places.items[next++]));
    while (HS_LAST(out).is_inlined);
    return NULL;
}
