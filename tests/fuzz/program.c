/* Asks a program all that can be asked, whatever its core or its executable holds. */
#include "dumps/program/backtrace.h"
#include "dumps/program/locals.h"
#include "tests/fuzz/fuzz.h"

static struct hs_error *walk_type(struct hs_program *program, const struct hs_ctype *type,
                                  unsigned depth)
{
    HS_AUTO hs_cmembers members = {0};
    HS_AUTO hs_enumerators enumerators = {0};
    if (!depth || type->kind == HS_CTYPE_VOID)
        return NULL;
    HS_TRY(hs_ctype_members(program, type, &members));
    HS_TRY(hs_ctype_enumerators(program, type, &enumerators));
    for (size_t i = 0; i < HS_MIN(members.count, 8); i++)
        HS_TRY(walk_type(program, &members.items[i].type, depth - 1));
    struct hs_ctype target = hs_ctype_target(program, type);
    return walk_type(program, &target, depth - 1);
}

static struct hs_error *walk_symbols(struct hs_dump *dump)
{
    struct hs_symbols *symbols = &dump->heap.symbols;
    HS_AUTO hs_frames frames = {0};
    HS_AUTO_TEXT struct hs_text reason = {0};
    HS_TRY(hs_symbols_want_matching(symbols, "*"));
    hs_symbols_explain_missing(symbols, hs_slice_of("absent"), &reason);
    for (size_t i = 0; i < HS_MIN(symbols->all.count, 64); i++) {
        const struct hs_symbol *symbol = &symbols->all.items[i];
        struct hs_ctype type = {0};
        HS_TRY(hs_program_locate(&dump->program, symbol->address, &frames));
        hs_error_destroy(hs_ctype_of_variable(&dump->program, symbol->name, &type));
        HS_TRY(walk_type(&dump->program, &type, 3));
    }
    HS_EACH (mapping, &dump->heap.memory.mappings) {
        hs_symbol_at(symbols, mapping->range.start);
        hs_explain_absence(&dump->heap, mapping->range.start, &reason);
    }
    return NULL;
}

struct hs_error *fuzz_walk_program(struct hs_dump *dump)
{
    struct hs_program *program = &dump->program;
    HS_AUTO hs_frames frames = {0};
    HS_AUTO hs_module_summaries modules = {0};
    HS_AUTO hs_locals locals = {0};
    for (size_t i = 0; i < program->threads.count; i++) {
        HS_TRY(hs_program_backtrace(program, i, &frames, &(const char *){NULL}));
        HS_TRY(hs_program_locals(program, i, &locals));
    }
    HS_TRY(walk_symbols(dump));
    return hs_program_modules(program, &modules);
}
