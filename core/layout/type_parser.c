/* What the languages share in reading types and declarations. */
#include "core/layout/types.h"

enum { MOST_MEMBERS = 4096 };

struct hs_error *hs_types_scan(struct hs_types *types, struct hs_scanner *scanner, unsigned depth,
                               hs_ids *out)
{
    if (depth >= HS_DEEPEST_TYPE)
        return hs_scan_error(scanner, scanner->at,
                             "a type is nested more than %d deep; give its parts names of "
                             "their own",
                             HS_DEEPEST_TYPE);
    uint32_t type = 0;
    HS_TRY(types->language->parse_type(types, scanner, depth + 1, &type));
    return HS_PUSH(out, type);
}

struct hs_error *hs_types_scan_list(struct hs_types *types, struct hs_scanner *scanner,
                                    unsigned depth, const char *closer, hs_ids *out)
{
    while (!hs_scan(scanner, closer)) {
        HS_TRY(hs_types_scan(types, scanner, depth, out));
        if (!hs_scan(scanner, ","))
            return hs_scan_require(scanner, closer);
    }
    return NULL;
}

struct hs_error *hs_types_parse(struct hs_types *types, struct hs_slice text, uint32_t *out)
{
    struct hs_scanner scanner = hs_scanner_of(text, "type", 1);
    HS_TRY(types->language->parse_type(types, &scanner, 0, out));
    return hs_scan_end(&scanner);
}

struct hs_error *hs_types_scan_word(struct hs_types *types, struct hs_scanner *scanner,
                                    const char *what, const char **out)
{
    struct hs_slice name;
    *out = "";
    if (!hs_scan_name(scanner, "", &name))
        return hs_scan_expected(scanner, what);
    return hs_types_word(types, name, out);
}

struct hs_error *hs_constructor_add(struct hs_constructor *constructor, struct hs_member member,
                                    const struct hs_scanner *scanner)
{
    if (constructor->members.count == MOST_MEMBERS)
        return hs_scan_error(scanner, scanner->at, "%s has more than %d members; split it",
                             constructor->name, MOST_MEMBERS);
    HS_EACH (other, &constructor->members)
        if (member.name && other->name == member.name)
            return hs_scan_error(scanner, scanner->at, "%s has two members called '%s'; rename one",
                                 constructor->name, member.name);
    return HS_PUSH(&constructor->members, member);
}

/* A quote with no partner on its line is taken for a stray character, not the start of a string. */
static void skip_quoted(struct hs_scanner *scanner)
{
    char quote = *scanner->at++;
    for (const char *at = scanner->at; at < scanner->end; at++) {
        if (*at == quote) {
            scanner->at = at + 1;
            return;
        }
        if (*at == '\n' && quote == '\'')
            return;
        at += *at == '\\' && at + 1 < scanner->end;
    }
}

struct hs_error *hs_scan_skip(struct hs_scanner *scanner)
{
    const char *start = hs_scan_position(scanner);
    size_t depth = 0;
    do {
        struct hs_slice token;
        if (hs_scan_is_done(scanner))
            return hs_scan_error(scanner, start,
                                 "this bracket is never closed; is the file whole?");
        char c = *scanner->at;
        if (c == '"' || c == '\'') {
            skip_quoted(scanner);
        } else if (!hs_scan_name(scanner, "", &token) && !hs_scan_number(scanner, &token)) {
            depth += c == '{' || c == '(';
            depth -= depth && (c == '}' || c == ')');
            scanner->at++;
        }
    } while (depth);
    return NULL;
}

static const char *scan_keyword(const struct hs_types *types, struct hs_scanner *scanner)
{
    for (const char *const *keyword = types->language->keywords; *keyword; keyword++) {
        struct hs_scanner ahead = *scanner;
        struct hs_slice name;
        if (hs_scan(&ahead, *keyword) && hs_scan_name(&ahead, "", &name) &&
            hs_scan(scanner, *keyword))
            return *keyword;
    }
    return NULL;
}

bool hs_types_at_declaration(const struct hs_types *types, struct hs_scanner scanner)
{
    return scan_keyword(types, &scanner) != NULL;
}

static bool is_same_constructor(const struct hs_constructor *a, const struct hs_constructor *b)
{
    if (a->name != b->name || a->members.count != b->members.count)
        return false;
    for (size_t i = 0; i < a->members.count; i++)
        if (a->members.items[i].name != b->members.items[i].name ||
            a->members.items[i].type != b->members.items[i].type)
            return false;
    return true;
}

static bool is_same(const struct hs_declaration *a, const struct hs_declaration *b)
{
    bool same = a->constructors.count == b->constructors.count && a->is_variant == b->is_variant;
    for (size_t i = 0; same && i < a->constructors.count; i++)
        same = is_same_constructor(&a->constructors.items[i], &b->constructors.items[i]);
    return same;
}

static void release_declaration(struct hs_declaration **declaration)
{
    hs_declaration_destroy(*declaration);
}

static struct hs_error *declare_one(struct hs_types *types, struct hs_scanner *scanner,
                                    const char *keyword)
{
    const char *start = scanner->at - strlen(keyword);
    __attribute__((cleanup(release_declaration))) struct hs_declaration *declaration =
        calloc(1, sizeof *declaration);
    if (!declaration)
        return hs_no_memory();
    HS_TRY(hs_types_scan_word(types, scanner, "a name", &declaration->name));
    if (hs_scan(scanner, ";")) /* as in `extern struct File;` */
        return hs_strings_intern(&types->externs, hs_slice_of(declaration->name), &(uint32_t){0});
    HS_TRY(types->language->parse_declaration(types, scanner, keyword, declaration));
    hs_text_append(&declaration->source, start, (size_t)(scanner->at - start));

    struct hs_slice name = hs_slice_of(declaration->name);
    const struct hs_declaration *earlier = hs_types_declaration(types, name);
    if (earlier && is_same(earlier, declaration))
        return NULL;
    if (earlier || hs_types_primitive(types, name))
        return hs_scan_error(scanner, start, "%s is already declared differently; rename one",
                             declaration->name);
    uint32_t number;
    HS_TRY(HS_RESERVE(&types->declarations, types->declarations.count + 1));
    HS_TRY(hs_strings_append(&types->declared, name, &number));
    types->declarations.items[types->declarations.count++] = declaration;
    declaration = NULL;
    return NULL;
}

struct hs_error *hs_types_declare(struct hs_types *types, struct hs_scanner *scanner)
{
    scanner->comments = types->language->comments;
    while (!hs_scan_is_done(scanner)) {
        const char *keyword = scan_keyword(types, scanner);
        HS_TRY(keyword ? declare_one(types, scanner, keyword) : hs_scan_skip(scanner));
    }
    return NULL;
}
