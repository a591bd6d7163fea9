#include "dumps/program/functions.h"

#include <dwarf.h>
#include <fnmatch.h>

#include "dumps/program/modules.h"

/* NAME.part.0 and NAME.isra.0 are called as NAME is. NAME.cold is only ever jumped to. */
static bool is_entry_of(const struct hs_symbol *symbol, const char *name)
{
    size_t length = strlen(name);
    return symbol->is_function && strncmp(symbol->name, name, length) == 0 &&
           (!symbol->name[length] ||
            (symbol->name[length] == '.' && !strstr(symbol->name, ".cold")));
}

struct hs_error *hs_function_entries(struct hs_symbols *symbols, const char *name, hs_words *out)
{
    HS_AUTO_TEXT struct hs_text variants = {0};
    hs_text_printf(&variants, "%s.*", name);
    HS_TRY(hs_symbols_want(symbols, NULL, hs_slice_of(name)));
    HS_TRY(hs_symbols_want_matching(symbols, hs_text_string(&variants)));
    HS_EACH (symbol, &symbols->all)
        HS_TRY(is_entry_of(symbol, name) ? HS_PUSH(out, symbol->address) : NULL);
    return NULL;
}

struct search {
    const char *name;
    hs_address bias;
    hs_words *entries;
    struct hs_inlining *inlining;
};

static bool is_named(Dwarf_Die *entry, const char *name)
{
    const char *own = dwarf_diename(entry);
    return own && strcmp(own, name) == 0;
}

/* A function whose code is in pieces starts with the first. One that the linker dropped is at 0. */
static hs_address entry_of(Dwarf_Die *function)
{
    Dwarf_Addr start = 0, base, end;
    if (dwarf_entrypc(function, &start) != 0)
        dwarf_ranges(function, 0, &base, &start, &end);
    return start;
}

/* gcc describes the halves of a function that it has split as inlined into each other. */
static struct hs_error *search_scope(const struct search *search, Dwarf_Die *scope,
                                     const char *host, unsigned depth)
{
    EACH_CHILD (child, scope) {
        int tag = dwarf_tag(&child);
        bool is_function = tag == DW_TAG_subprogram, is_inlined = tag == DW_TAG_inlined_subroutine;
        if ((is_function || is_inlined) && is_named(&child, search->name)) {
            if (is_function && entry_of(&child))
                HS_TRY(HS_PUSH(search->entries, search->bias + entry_of(&child)));
            search->inlining->count += is_inlined;
            search->inlining->host = is_inlined ? host : search->inlining->host;
        } else if (depth < HS_DEEPEST_SCOPE &&
                   (is_function || is_inlined || tag == DW_TAG_lexical_block ||
                    tag == DW_TAG_namespace)) {
            HS_TRY(search_scope(search, &child, is_function ? dwarf_diename(&child) : host,
                                depth + 1));
        }
    }
    return NULL;
}

struct hs_error *hs_function_declared(struct hs_program *program, const char *name,
                                      hs_words *entries, struct hs_inlining *out)
{
    const char *colon = strrchr(name, ':');
    struct search search = {colon ? colon + 1 : name, 0, entries, out};
    *out = (struct hs_inlining){0};
    HS_LOCK(program);
    HS_EACH (module, &program->modules) {
        Dwarf *dwarf;
        Dwarf_Die top;
        HS_TRY(hs_module_dwarf(program, module, &dwarf, &search.bias));
        for (Dwarf_CU *unit = NULL;
             dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, NULL, &top, NULL) == 0;)
            HS_TRY(top.addr ? search_scope(&search, &top, NULL, 0) : NULL);
    }
    return NULL;
}

static bool imports(const struct hs_module *module, const char *pattern)
{
    GElf_Shdr header;
    GElf_Sym symbol;
    for (Elf_Scn *section = NULL;
         (section = elf_nextscn(module->file->elf, section)) && gelf_getshdr(section, &header);) {
        Elf_Data *data = header.sh_type == SHT_DYNSYM ? elf_getdata(section, NULL) : NULL;
        for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
            const char *name = elf_strptr(module->file->elf, header.sh_link, symbol.st_name);
            if (name && symbol.st_shndx == SHN_UNDEF && fnmatch(pattern, name, 0) == 0)
                return true;
        }
    }
    return false;
}

bool hs_program_imports(struct hs_program *program, const char *pattern)
{
    HS_LOCK(program);
    HS_EACH (module, &program->modules) {
        hs_error_ignore(hs_module_find_file(program, module), "it then imports nothing");
        if (!module->is_system && module->file && imports(module, pattern))
            return true;
    }
    return false;
}
