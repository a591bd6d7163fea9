/* Parsing an expression that may use C names. It takes all that the plain language does. */
#include <ctype.h>

#include "core/base/number.h"
#include "core/base/scanner.h"
#include "dumps/descriptions/resolver.h"

enum { DEEPEST = 96, LONGEST = 4096 };

/* A token comes before any that it starts with. */
static const struct binary {
    const char *token;
    unsigned precedence;
} binaries[] = {{"||", 2}, {"&&", 3}, {"|", 4},  {"^", 5},  {"&", 6},  {"==", 7},
                {"!=", 7}, {"<<", 9}, {">>", 9}, {"<=", 8}, {">=", 8}, {"<", 8},
                {">", 8},  {"+", 10}, {"-", 10}, {"*", 11}, {"/", 11}, {"%", 11}};

struct parser {
    const struct c_scope *scope;
    struct resolver *resolver;
    struct hs_scanner scanner;
    unsigned depth;
    bool uses_c;
};

static struct hs_error *parse(struct parser *parser, struct c_operand *out);
static struct hs_error *parse_unary(struct parser *parser, struct c_operand *out);

static struct hs_error *expected(struct parser *parser, const char *what)
{
    if (hs_scan_is_done(&parser->scanner))
        return hs_bad_input("expected %s at the end", what);
    return hs_bad_input("expected %s at '%.20s'", what, parser->scanner.at);
}

static struct hs_error *require(struct parser *parser, const char *token)
{
    return hs_scan(&parser->scanner, token) ? NULL : expected(parser, hs_label("'%s'", token).text);
}

/* Gives NULL if no name comes next. */
static const char *scan_name(struct parser *parser, const char *extra)
{
    struct hs_slice name;
    return hs_scan_name(&parser->scanner, extra, &name)
               ? keep_text(parser->resolver, "%.*s", (int)name.length, name.bytes)
               : NULL;
}

static struct hs_error *require_name(struct parser *parser, const char **out)
{
    return (*out = scan_name(parser, "")) ? NULL : expected(parser, "a name");
}

/* Parts have fixed places only where their offsets are numbers, so constants are worked out. */
static struct hs_error *combine(struct parser *parser, const char *text, unsigned precedence,
                                bool is_constant, struct c_operand *out)
{
    uint64_t number = 0;
    if (is_constant)
        HS_TRY(hs_attempt(c_evaluate(parser->resolver, text, &number), &is_constant));
    *out = is_constant ? (struct c_operand){.number = number}
                       : (struct c_operand){.text = text, .precedence = precedence};
    return NULL;
}

struct type_name {
    const char *words; /* such as "unsigned char" */
    unsigned stars;
};

static bool scan_type_name(struct parser *parser, struct type_name *out)
{
    *out = (struct type_name){0};
    for (const char *word; (word = scan_name(parser, ""));)
        if (strcmp(word, "const") != 0)
            out->words = out->words ? keep_text(parser->resolver, "%s %s", out->words, word) : word;
    while (hs_scan(&parser->scanner, "*"))
        out->stars++;
    return out->words != NULL;
}

static struct hs_error *find_type(struct parser *parser, struct type_name name, struct c_type *out)
{
    parser->uses_c = true;
    out->stars = name.stars;
    return c_type_named(parser->resolver, name.words, &out->base);
}

/* `(a) - b` and `(T) -b` look alike. So that it takes no debug information, T must be basic. */
static bool scan_cast(struct parser *parser, struct type_name *out)
{
    struct parser ahead = *parser;
    if (!hs_scan(&ahead.scanner, "(") || !scan_type_name(&ahead, out) ||
        !hs_scan(&ahead.scanner, ")"))
        return false;
    char next = hs_scan_peek(&ahead.scanner);
    bool has_operand = isalnum((uint8_t)next) || (next && strchr("_(~", next));
    bool is_basic = next && strchr("-*&!", next) && !c_binding_named(parser->scope, out->words) &&
                    c_basic_type(parser->resolver, out->words, &(struct hs_ctype){0});
    if (!out->stars && !has_operand && !is_basic)
        return false;
    parser->scanner = ahead.scanner;
    return true;
}

static struct hs_error *parse_member(struct parser *parser, struct c_operand *operand)
{
    const char *name;
    parser->uses_c = true;
    HS_TRY(require_name(parser, &name));
    return c_select(parser->resolver, operand, name);
}

static struct hs_error *parse_suffixes(struct parser *parser, struct c_operand *operand)
{
    for (struct c_operand index = {0};;) {
        if (hs_scan(&parser->scanner, ".") || hs_scan(&parser->scanner, "->")) {
            HS_TRY(parse_member(parser, operand));
        } else if (hs_scan(&parser->scanner, "[")) {
            parser->uses_c |= operand->global || !c_is(&operand->type, HS_CTYPE_VOID);
            HS_TRY(parse(parser, &index));
            HS_TRY(require(parser, "]"));
            HS_TRY(c_index(parser->resolver, operand, index));
        } else {
            return NULL;
        }
    }
}

static struct hs_error *parse_sizeof(struct parser *parser, struct c_operand *out)
{
    struct parser ahead = *parser;
    struct type_name name;
    struct c_operand operand = {0};
    enum c_origin origin = C_UNKNOWN;
    bool is_type = scan_type_name(&ahead, &name) && hs_scan_peek(&ahead.scanner) == ')';
    struct hs_error *error = is_type ? find_type(parser, name, &operand.type) : NULL;
    if (error)
        hs_error_ignore(c_look_up(parser->scope, name.words, true, &operand, &origin),
                        "the error about the type is given");
    if (error && origin == C_UNKNOWN)
        return error;
    hs_error_ignore(error, "the name is that of a variable or a member");
    if (is_type)
        parser->scanner = ahead.scanner;
    else
        HS_TRY(parse(parser, &operand));
    HS_TRY(c_enter_global(parser->resolver, &operand));
    *out = (struct c_operand){.number = c_size(parser->resolver, &operand.type)};
    return out->number
               ? NULL
               : hs_bad_input("the size of %s is not known", c_type_name(&operand.type).text);
}

static struct hs_error *parse_offsetof(struct parser *parser, struct c_operand *out)
{
    struct type_name name;
    struct c_operand place = {.is_place = true};
    if (!scan_type_name(parser, &name))
        return expected(parser, "a type");
    HS_TRY(find_type(parser, name, &place.type));
    HS_TRY(require(parser, ","));
    HS_TRY(parse_member(parser, &place));
    HS_TRY(parse_suffixes(parser, &place));
    if (place.pointer)
        return hs_bad_input("'%s' lies behind a pointer, so it has no offset", place.name);
    *out = (struct c_operand){.text = place.text, place.precedence, place.number};
    return NULL;
}

static struct hs_error *parse_local(struct parser *parser, struct c_operand *out)
{
    const char *name;
    HS_TRY(require_name(parser, &name));
    return c_local(parser->resolver, name, out);
}

static struct hs_error *parse_arguments(struct parser *parser, const char *function,
                                        struct c_operand *out)
{
    const char *text = "";
    while (hs_scan_peek(&parser->scanner) != ')' && (!*text || hs_scan(&parser->scanner, ","))) {
        HS_TRY(parse(parser, out));
        text = keep_text(parser->resolver, "%s%s%s", text, *text ? ", " : "",
                         c_value_text(parser->resolver, *out, 0));
    }
    *out = c_atom(keep_text(parser->resolver, "%s(%s)", function, text));
    return NULL;
}

static struct hs_error *parse_call(struct parser *parser, const char *name, struct c_operand *out)
{
    static const struct {
        const char *name;
        struct hs_error *(*parse)(struct parser *parser, struct c_operand *out);
    } forms[] = {{"sizeof", parse_sizeof}, {"offsetof", parse_offsetof}, {"local", parse_local}};
    size_t i = 0;
    while (i < HS_COUNT(forms) && strcmp(name, forms[i].name) != 0)
        i++;
    parser->uses_c |= i < HS_COUNT(forms);
    HS_TRY(i < HS_COUNT(forms) ? forms[i].parse(parser, out) : parse_arguments(parser, name, out));
    return require(parser, ")");
}

/* `u8` to `i64`. */
static bool is_plain_type(const struct parser *parser, const char *name)
{
    return *name && isdigit((uint8_t)name[1]) &&
           c_basic_type(parser->resolver, name, &(struct hs_ctype){0});
}

static struct hs_error *parse_read(struct parser *parser, const char *name, struct c_operand *out)
{
    HS_TRY(parse(parser, out));
    *out = c_atom(
        keep_text(parser->resolver, "%s[%s]", name, c_value_text(parser->resolver, *out, 0)));
    return require(parser, "]");
}

/* Compilers and assemblers put dots in symbols. This takes such a one whole, or else one word. */
static const char *scan_symbol_or_name(struct parser *parser)
{
    struct parser ahead = *parser;
    const char *whole = scan_name(&ahead, "."), *name = scan_name(parser, "");
    if (!name || !strchr(whole, '.') || c_binding_named(parser->scope, name))
        return name;
    bool is_numbered = isdigit((uint8_t)whole[strlen(name) + 1]);
    bool is_unknown = parser->scope->context == IN_PROGRAM && !parser->uses_c &&
                      !parser->resolver->has_c_types && !c_is_symbol(parser->resolver, name);
    if (is_numbered)
        whole = keep_text(parser->resolver, "%.*s",
                          (int)(strlen(name) + 1 + strcspn(whole + strlen(name) + 1, ".")), whole);
    if (!is_numbered && !is_unknown && !c_is_symbol(parser->resolver, whole))
        return name;
    parser->scanner.at += strlen(whole) - strlen(name);
    return whole;
}

/* A symbol that is missing is no mistake in the description, and the reader warns of it. */
static struct hs_error *take_name(struct parser *parser, const char *name, struct c_operand *out)
{
    struct hs_scanner ahead = parser->scanner;
    bool needs_type = hs_scan(&ahead, ".") || hs_scan(&ahead, "->") || hs_scan(&ahead, "[");
    enum c_origin origin;
    HS_TRY(c_look_up(parser->scope, name, needs_type, out, &origin));
    parser->uses_c |= origin == C_RESOLVED;
    if (origin != C_UNKNOWN)
        return NULL;
    if (parser->scope->context == IN_PROGRAM && !needs_type &&
        !c_is_record(&parser->scope->record.type)) {
        *out = c_atom(name);
        out->global = out->name = name;
        return NULL;
    }
    parser->uses_c |= parser->resolver->has_c_types || parser->scope->context == IN_CONSTANT ||
                      (needs_type && ahead.at[-1] != '[');
    return c_refuse_name(parser->scope, name);
}

static struct hs_error *parse_number(struct parser *parser, struct c_operand *out)
{
    struct hs_scanner *scanner = &parser->scanner;
    const char *start = scanner->at;
    while (isalnum((uint8_t)*scanner->at) || *scanner->at == '_')
        scanner->at++;
    *out = (struct c_operand){0};
    return hs_parse_word((struct hs_slice){start, (size_t)(scanner->at - start)}, &out->number);
}

static struct hs_error *parse_primary(struct parser *parser, struct c_operand *out)
{
    if (isdigit((uint8_t)hs_scan_peek(&parser->scanner)))
        return parse_number(parser, out);
    if (hs_scan(&parser->scanner, "(")) {
        HS_TRY(parse(parser, out));
        return require(parser, ")");
    }
    const char *name = scan_symbol_or_name(parser);
    if (!name)
        return expected(parser, "a number, a name or '('");
    if (hs_scan(&parser->scanner, "("))
        return parse_call(parser, name, out);
    if ((is_plain_type(parser, name) || strcmp(name, "strlen") == 0) &&
        hs_scan(&parser->scanner, "["))
        return parse_read(parser, name, out);
    return take_name(parser, name, out);
}

/* The plain language has `*(u32 *)A` as well. */
static struct hs_error *parse_dereference(struct parser *parser, struct c_operand *out)
{
    struct parser ahead = *parser;
    struct type_name name;
    if (!scan_cast(&ahead, &name) || name.stars != 1 || !is_plain_type(parser, name.words)) {
        HS_TRY(parse_unary(parser, out));
        parser->uses_c = true;
        return c_dereference(parser->resolver, out);
    }
    struct c_type type = {.stars = 1};
    c_basic_type(parser->resolver, name.words, &type.base);
    parser->scanner = ahead.scanner;
    HS_TRY(parse_unary(parser, out));
    HS_TRY(c_cast(parser->resolver, out, type));
    return c_dereference(parser->resolver, out);
}

static struct hs_error *parse_prefixed(struct parser *parser, struct c_operand *out)
{
    struct type_name name;
    struct c_type type;
    char prefix = hs_scan_peek(&parser->scanner);
    if (scan_cast(parser, &name)) {
        HS_TRY(find_type(parser, name, &type));
        HS_TRY(parse_unary(parser, out));
        return c_cast(parser->resolver, out, type);
    }
    if (!prefix || !strchr("*&-~!", prefix)) {
        HS_TRY(parse_primary(parser, out));
        return parse_suffixes(parser, out);
    }
    parser->scanner.at++;
    if (prefix == '*')
        return parse_dereference(parser, out);
    parser->uses_c |= prefix == '&';
    HS_TRY(parse_unary(parser, out));
    if (prefix == '&')
        return c_address(out);
    const char *operand = c_value_text(parser->resolver, *out, UNARY_PRECEDENCE);
    return combine(parser, keep_text(parser->resolver, "%c%s", prefix, operand), UNARY_PRECEDENCE,
                   c_is_constant(out), out);
}

/* All recursion without a bound of its own goes through here. */
static struct hs_error *descend(struct parser *parser,
                                struct hs_error *(*rule)(struct parser *, struct c_operand *),
                                struct c_operand *out)
{
    if (parser->depth == DEEPEST)
        return hs_bad_input("this is nested too deeply; write it more flatly");
    parser->depth++;
    struct hs_error *error = rule(parser, out);
    parser->depth--;
    return error;
}

static struct hs_error *parse_unary(struct parser *parser, struct c_operand *out)
{
    return descend(parser, parse_prefixed, out);
}

static const struct binary *scan_binary(struct hs_scanner *scanner, unsigned precedence)
{
    for (const struct binary *each = binaries; each < binaries + HS_COUNT(binaries); each++) {
        struct hs_scanner ahead = *scanner;
        if (!hs_scan(&ahead, each->token))
            continue;
        if (each->precedence < precedence)
            break;
        *scanner = ahead;
        return each;
    }
    return NULL;
}

static struct hs_error *parse_binary(struct parser *parser, unsigned precedence,
                                     struct c_operand *out)
{
    struct resolver *resolver = parser->resolver;
    HS_TRY(parse_unary(parser, out));
    for (const struct binary *binary; (binary = scan_binary(&parser->scanner, precedence));) {
        struct c_operand right;
        HS_TRY(parse_binary(parser, binary->precedence + 1, &right));
        const char *text =
            keep_text(resolver, "%s %s %s", c_value_text(resolver, *out, binary->precedence),
                      binary->token, c_value_text(resolver, right, binary->precedence + 1));
        HS_TRY(combine(parser, text, binary->precedence,
                       c_is_constant(out) && c_is_constant(&right), out));
    }
    return NULL;
}

/* A choice has the type of its first branch that has one, so that either may be 0. */
static struct hs_error *parse_choice(struct parser *parser, struct c_operand *out)
{
    struct resolver *resolver = parser->resolver;
    struct c_operand yes, no;
    HS_TRY(parse_binary(parser, CHOICE_PRECEDENCE + 1, out));
    if (!hs_scan(&parser->scanner, "?"))
        return NULL;
    HS_TRY(parse(parser, &yes));
    HS_TRY(require(parser, ":"));
    HS_TRY(parse(parser, &no));
    c_load(resolver, &yes);
    c_load(resolver, &no);
    if (c_is_constant(out)) {
        *out = out->number ? yes : no;
        return NULL;
    }
    const char *text =
        keep_text(resolver, "%s ? %s : %s", c_value_text(resolver, *out, CHOICE_PRECEDENCE + 1),
                  c_sum_text(resolver, &yes, 0), c_sum_text(resolver, &no, 0));
    *out = (struct c_operand){c_is(&yes.type, HS_CTYPE_VOID) ? no.type : yes.type, text,
                              CHOICE_PRECEDENCE};
    return NULL;
}

static struct hs_error *parse(struct parser *parser, struct c_operand *out)
{
    return descend(parser, parse_choice, out);
}

static struct hs_error *parse_all(struct parser *parser, const char *text, bool is_member,
                                  struct c_operand *out)
{
    parser->scanner = hs_scanner_of(hs_slice_of(text), "", 1);
    if (strlen(text) > LONGEST)
        return hs_bad_input("this is longer than %d bytes; shorten it", LONGEST);
    if (is_member) {
        HS_TRY(parse_member(parser, out));
        HS_TRY(parse_suffixes(parser, out));
    } else {
        HS_TRY(parse(parser, out));
    }
    return hs_scan_is_done(&parser->scanner)
               ? NULL
               : expected(parser, is_member ? "'.', '->' or '['" : "an operator");
}

struct hs_error *c_translate(const struct c_scope *scope, const char *text, struct c_operand *out,
                             bool *uses_c)
{
    struct parser parser = {scope, scope->resolver};
    struct hs_error *error = parse_all(&parser, text, false, out);
    *uses_c = parser.uses_c;
    if (!error || parser.uses_c)
        return error;
    *out = c_atom(text);
    return hs_attempt(error, &(bool){false});
}

static struct hs_error *parse_place(const struct c_scope *scope, const char *text,
                                    struct c_operand *out)
{
    struct parser parser = {scope, scope->resolver, .uses_c = true};
    bool is_member = scope->record.is_place, is_whole_name;
    if (is_member && !c_is_record(&scope->record.type))
        return hs_bad_input("there is no struct for '%.80s' to be a member of; give %s", text,
                            scope->record.is_from_self ? "its \"c_type\""
                                                       : "the outer part a \"member\" that is one");

    /* gcc's name for the pointer to a vtable has a dot in it. */
    *out = scope->record;
    if (is_member) {
        HS_TRY(hs_attempt(c_select(scope->resolver, out, text), &is_whole_name));
        if (is_whole_name)
            return NULL;
    }
    /* A member has no way to start with `*` or a cast, so then it is an expression. */
    is_member &= *text != '*' && *text != '(';
    HS_TRY(parse_all(&parser, text, is_member, out));
    HS_TRY(c_enter_global(scope->resolver, out));
    return out->is_place ? NULL
                         : hs_bad_input("'%.80s' is a value, and lies nowhere in memory; name a "
                                        "global or a member",
                                        text);
}

struct hs_error *c_place(const struct c_scope *scope, const struct node *node,
                         struct c_operand *out)
{
    const char *text = cJSON_GetStringValue(node->json);
    if (!text)
        return node_error(node, "expected the name of a member, in a string");
    return node_locate(node, parse_place(scope, text, out));
}
