/* The macros that -g3 records, and the values of those that stand for integers. */
#include <ctype.h>
#include <dwarf.h>

#include "dumps/program/inventory.h"

enum { DEEPEST = 64, MOST_TERMS = 1000 };

struct definition {
    const char *body;
    unsigned line;
    bool is_own;
};

struct macros {
    struct hs_strings *names;
    HS_VEC(struct definition) definitions; /* by the name's number; the first of each is kept */
    struct hs_map imported;
    struct hs_error *error;

    Dwarf *dwarf;
    Dwarf_Files *files;
    uint64_t own_bits; /* for each open file from the innermost, whether it is the program's own */
    unsigned imports;  /* that are under way */
};

/* Reading */

static struct hs_error *define(struct macros *macros, const char *text, unsigned line)
{
    struct hs_slice name = {text, strcspn(text, " (")};
    if (text[name.length] != ' ' || hs_strings_find(macros->names, name) != UINT32_MAX)
        return NULL;
    HS_TRY(HS_RESERVE(&macros->definitions, macros->definitions.count + 1));
    HS_TRY(hs_strings_append(macros->names, name, &(uint32_t){0}));
    return HS_PUSH(&macros->definitions,
                   (struct definition){text + name.length, line, line && macros->own_bits & 1});
}

static int visit(Dwarf_Macro *macro, void *context);

static struct hs_error *import(struct macros *macros, Dwarf_Word offset)
{
    if (macros->imports == DEEPEST || hs_map_find(&macros->imported, offset))
        return NULL;
    HS_TRY(hs_map_put(&macros->imported, offset, 0));
    macros->imports++;
    dwarf_getmacros_off(macros->dwarf, offset, visit, macros, DWARF_GETMACROS_START);
    macros->imports--;
    return NULL;
}

static void enter_file(struct macros *macros, Dwarf_Word number)
{
    const char *path = dwarf_filesrc(macros->files, number, NULL, NULL);
    macros->own_bits = macros->own_bits << 1 | !hs_is_system_source(path);
}

static int visit(Dwarf_Macro *macro, void *context)
{
    struct macros *macros = context;
    struct hs_error *error = NULL;
    unsigned opcode = 0;
    Dwarf_Word first = 0, number = 0;
    const char *text = NULL;
    dwarf_macro_opcode(macro, &opcode);
    dwarf_macro_param1(macro, &first);
    if (opcode == DW_MACRO_define || opcode == DW_MACRO_define_strp ||
        opcode == DW_MACRO_define_strx) {
        if (dwarf_macro_param2(macro, NULL, &text) == 0 && text)
            error = define(macros, text, (unsigned)first);
    } else if (opcode == DW_MACRO_import) {
        error = import(macros, first);
    } else if (opcode == DW_MACRO_start_file) {
        Dwarf_Attribute file;
        if (dwarf_macro_param(macro, 1, &file) == 0)
            dwarf_formudata(&file, &number);
        enter_file(macros, number);
    } else if (opcode == DW_MACRO_end_file) {
        macros->own_bits >>= 1;
    }
    macros->error = macros->error ? macros->error : error;
    return macros->error ? DWARF_CB_ABORT : DWARF_CB_OK;
}

static void read_unit(struct macros *macros, Dwarf_Die *unit)
{
    macros->dwarf = dwarf_cu_getdwarf(unit->cu);
    macros->own_bits = 0;
    if (dwarf_getsrcfiles(unit, &macros->files, NULL) != 0)
        macros->files = NULL;
    dwarf_getmacros(unit, visit, macros, DWARF_GETMACROS_START);
}

/* Working out values. Casts change nothing here, since masks and tags are meant to survive them. */

struct parser {
    const struct macros *macros;
    const char *at;
    unsigned depth, terms;
};

static bool parse_from(struct parser *parser, size_t level, uint64_t *out);

static bool take(struct parser *parser, const char *token)
{
    parser->at += strspn(parser->at, " \t");
    bool is_there = strncmp(parser->at, token, strlen(token)) == 0;
    parser->at += is_there ? strlen(token) : 0;
    return is_there;
}

static struct hs_slice take_name(struct parser *parser)
{
    take(parser, "");
    struct hs_slice name = {parser->at};
    while (isalnum((unsigned char)*parser->at) || *parser->at == '_')
        parser->at++;
    name.length = (size_t)(parser->at - name.bytes);
    return name;
}

/* What follows an open parenthesis is a cast if it is only names, none of which is a macro. */
static bool take_cast(struct parser *parser)
{
    struct parser ahead = *parser;
    for (struct hs_slice name; (name = take_name(&ahead)).length;)
        if (isdigit((unsigned char)*name.bytes) ||
            hs_strings_find(parser->macros->names, name) != UINT32_MAX)
            return false;
    while (take(&ahead, "*"))
        continue;
    if (!take(&ahead, ")"))
        return false;
    *parser = ahead;
    return true;
}

static bool parse_macro(struct parser *parser, uint32_t number, uint64_t *out)
{
    const char *after = parser->at;
    if (number >= parser->macros->definitions.count)
        return false;
    parser->at = parser->macros->definitions.items[number].body;
    bool is_whole = parse_from(parser, 0, out) && take(parser, "") && !*parser->at;
    parser->at = after;
    return is_whole;
}

static bool parse_number(struct hs_slice digits, uint64_t *out)
{
    char *end;
    *out = strtoull(digits.bytes, &end, 0);
    return end + strspn(end, "uUlL") == digits.bytes + digits.length;
}

static bool parse_term(struct parser *parser, uint64_t *out)
{
    if (parser->terms++ > MOST_TERMS)
        return false;
    if (take(parser, "~")) {
        bool is_read = parse_term(parser, out);
        *out = ~*out;
        return is_read;
    }
    if (take(parser, "("))
        return take_cast(parser) ? parse_term(parser, out)
                                 : parse_from(parser, 0, out) && take(parser, ")");
    struct hs_slice name = take_name(parser);
    if (name.length && isdigit((unsigned char)*name.bytes))
        return parse_number(name, out);
    if (hs_slice_is(hs_slice_after(name, name.length - 2), "_C")) /* UINT64_C() and its kin */
        return parse_term(parser, out);
    return parse_macro(parser, hs_strings_find(parser->macros->names, name), out);
}

static uint64_t apply(char operator, uint64_t left, uint64_t right)
{
    switch (operator) {
    case '|':
        return left | right;
    case '&':
        return left & right;
    case '<':
        return right < 64 ? left << right : 0;
    case '+':
        return left + right;
    default:
        return left - right;
    }
}

/* Parses what has no operator before the one at `level`, in this order of precedence. */
static bool parse_from(struct parser *parser, size_t level, uint64_t *out)
{
    static const char *const operators[] = {"|", "&", "<<", "+", "-"};
    if (level == HS_COUNT(operators))
        return parse_term(parser, out);
    bool is_read =
        parser->depth++ < DEEPEST * HS_COUNT(operators) && parse_from(parser, level + 1, out);
    for (uint64_t right = 0; is_read && take(parser, operators[level]);) {
        is_read = parse_from(parser, level + 1, &right);
        *out = apply(*operators[level], *out, right);
    }
    parser->depth--;
    return is_read;
}

static struct hs_error *list_integers(const struct macros *macros, struct hs_inventory *inventory)
{
    for (uint32_t i = 0; i < macros->definitions.count; i++) {
        const struct definition *definition = &macros->definitions.items[i];
        struct hs_macro macro = {macros->names->all.items[i], .line = definition->line};
        if (definition->is_own && hs_is_identifier(macro.name) &&
            parse_macro(&(struct parser){macros, ""}, i, &macro.value))
            HS_TRY(HS_PUSH(&inventory->macros, macro));
    }
    return NULL;
}

struct hs_error *hs_inventory_add_macros(struct hs_inventory *inventory, Dwarf_Die *units,
                                         size_t count)
{
    struct macros macros = {&inventory->macro_names};
    for (size_t i = 0; i < count && !macros.error; i++)
        read_unit(&macros, &units[i]);
    inventory->has_macros = macros.definitions.count > 0;
    struct hs_error *error = macros.error ? macros.error : list_integers(&macros, inventory);
    free(macros.definitions.items);
    hs_map_deinit(&macros.imported);
    return error;
}
