/* Compiling an expression. evaluation.c runs it. */
#include "core/layout/expression.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/scanner.h"

/* A token comes before any that it starts with. `&&` and `||` become branches. */
static const struct binary {
    const char *token;
    unsigned precedence;
    enum hs_opcode code;
} binaries[] = {
    {"||", 2, HS_OP_JUMP},     {"&&", 3, HS_OP_BRANCH},   {"|", 4, HS_OP_OR},
    {"^", 5, HS_OP_XOR},       {"&", 6, HS_OP_AND},       {"==", 7, HS_OP_EQUAL},
    {"!=", 7, HS_OP_UNEQUAL},  {"<<", 9, HS_OP_LEFT},     {">>", 9, HS_OP_RIGHT},
    {"<=", 8, HS_OP_AT_MOST},  {">=", 8, HS_OP_AT_LEAST}, {"<", 8, HS_OP_BELOW},
    {">", 8, HS_OP_ABOVE},     {"+", 10, HS_OP_ADD},      {"-", 10, HS_OP_SUBTRACT},
    {"*", 11, HS_OP_MULTIPLY}, {"/", 11, HS_OP_DIVIDE},   {"%", 11, HS_OP_REMAINDER},
};

enum { LOOSEST = 1, TIGHTEST = 12 };

static const struct prefix {
    const char *token;
    enum hs_opcode code;
    unsigned size;
} unaries[] = {{"-", HS_OP_NEGATE}, {"~", HS_OP_INVERT}, {"!", HS_OP_NOT}},
  loads[] = {{"u8", HS_OP_LOAD, 1},
             {"u16", HS_OP_LOAD, 2},
             {"u32", HS_OP_LOAD, 4},
             {"u64", HS_OP_LOAD, 8},
             {"strlen", HS_OP_STRLEN}};

struct parser {
    struct hs_scanner scanner;
    struct hs_resolver *names;
    hs_expression *out;
};

static struct hs_error *expected(struct parser *parser, const char *what)
{
    if (hs_scan_is_done(&parser->scanner))
        return hs_bad_input("expected %s at the end", what);
    return hs_bad_input("expected %s at '%.20s'", what, parser->scanner.at);
}

static struct hs_error *emit(struct parser *parser, enum hs_opcode code, unsigned size)
{
    return HS_PUSH(parser->out, (struct hs_operation){.code = code, .size = size});
}

static struct hs_error *parse(struct parser *parser, unsigned precedence, unsigned depth);

static struct hs_error *parse_enclosed(struct parser *parser, const char *close, unsigned depth)
{
    HS_TRY(parse(parser, LOOSEST, depth + 1));
    return hs_scan(&parser->scanner, close) ? NULL : expected(parser, hs_label("'%s'", close).text);
}

static struct hs_error *parse_call(struct parser *parser, struct hs_slice name, unsigned depth)
{
    const struct hs_function *function = parser->names->functions;
    while (function && function->name && !hs_slice_is(name, function->name))
        function++;
    if (!function || !function->name)
        return hs_bad_input("there is no function '%.*s'; put an operator before the '('",
                            HS_SLICE(name));
    for (unsigned i = 0; i < function->arity; i++)
        HS_TRY(parse_enclosed(parser, i + 1 < function->arity ? "," : ")", depth + i));
    if (!function->arity && !hs_scan(&parser->scanner, ")"))
        return expected(parser, "')'");
    return HS_PUSH(parser->out, (struct hs_operation){.code = HS_OP_CALL, .function = function});
}

/* The rest of `*(u32 *)ADDRESS`. */
static struct hs_error *parse_fetch(struct parser *parser, unsigned depth)
{
    static const char *const types[] = {"u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64"};
    struct hs_scanner *scanner = &parser->scanner;
    unsigned type = hs_scan(scanner, "(") ? 0 : HS_COUNT(types);
    while (type < HS_COUNT(types) && !hs_scan(scanner, types[type]))
        type++;
    if (type == HS_COUNT(types) || !hs_scan(scanner, "*") || !hs_scan(scanner, ")"))
        return expected(parser, "a cast such as '(u64 *)' after the '*'");
    HS_TRY(parse(parser, TIGHTEST, depth + 1));
    struct hs_operation fetch = {HS_OP_FETCH, 1U << type / 2};
    fetch.bits = (struct hs_bits){.width = (uint8_t)(8 * fetch.size),
                                  .format = type % 2 ? HS_BITS_SIGNED : HS_BITS_UNSIGNED};
    return HS_PUSH(parser->out, fetch);
}

static struct hs_error *parse_leaf(struct parser *parser, unsigned depth)
{
    struct hs_scanner *scanner = &parser->scanner;
    struct hs_operation leaf = {.code = HS_OP_NUMBER};
    struct hs_slice text;
    if (hs_scan_name(scanner, ".$", &text)) {
        if (hs_scan_peek(scanner) == '[')
            return hs_bad_input("'%.*s' reads nothing; use u8, u16, u32, u64 or strlen",
                                HS_SLICE(text));
        if (hs_scan(scanner, "("))
            return parse_call(parser, text, depth);
        HS_TRY(parser->names->resolve(parser->names, text, &leaf));
    } else if (isdigit((uint8_t)hs_scan_peek(scanner))) {
        for (text.bytes = scanner->at; isalnum((uint8_t)*scanner->at) || *scanner->at == '_';)
            scanner->at++;
        text.length = (size_t)(scanner->at - text.bytes);
        HS_TRY(hs_parse_word(text, &leaf.number));
    } else {
        return expected(parser, "a number, a name or '('");
    }
    return HS_PUSH(parser->out, leaf);
}

static struct hs_error *parse_operand(struct parser *parser, unsigned depth)
{
    if (hs_scan(&parser->scanner, "("))
        return parse_enclosed(parser, ")", depth);
    if (hs_scan(&parser->scanner, "*"))
        return parse_fetch(parser, depth);
    for (const struct prefix *unary = unaries; unary < unaries + HS_COUNT(unaries); unary++) {
        if (!hs_scan(&parser->scanner, unary->token))
            continue;
        HS_TRY(parse(parser, TIGHTEST, depth + 1));
        return emit(parser, unary->code, 0);
    }
    for (const struct prefix *load = loads; load < loads + HS_COUNT(loads); load++) {
        if (!hs_scan(&parser->scanner, load->token))
            continue;
        if (load->code == HS_OP_STRLEN && hs_scan(&parser->scanner, "(")) {
            HS_TRY(parse_enclosed(parser, ")", depth));
            return emit(parser, HS_OP_FETCH_STRLEN, 0);
        }
        if (!hs_scan(&parser->scanner, "["))
            return expected(parser, "'['");
        HS_TRY(parse_enclosed(parser, "]", depth));
        return emit(parser, load->code, load->size);
    }
    return parse_leaf(parser, depth);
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

/* Has the jump or branch at `from` lead to the next operation that is emitted. */
static void land(struct parser *parser, size_t from)
{
    parser->out->items[from].number = parser->out->count;
}

/* One side of a choice: 0 or 1 as it stands, or else the truth of the operand that comes next. */
static struct hs_error *parse_side(struct parser *parser, const struct binary *logical,
                                   bool is_then, unsigned depth)
{
    if (!logical)
        return is_then ? parse_enclosed(parser, ":", depth) : parse(parser, LOOSEST, depth + 1);
    bool is_and = logical->code == HS_OP_BRANCH;
    if (is_and != is_then)
        return HS_PUSH(parser->out, (struct hs_operation){HS_OP_NUMBER, .number = is_then});
    HS_TRY(parse(parser, logical->precedence + 1, depth + 1));
    HS_TRY(emit(parser, HS_OP_NOT, 0));
    return emit(parser, HS_OP_NOT, 0);
}

/*
 * The rest of `a ? b : c`. With a `logical`, `a && b` is `a ? !!b : 0` and `a || b` `a ? 1 : !!b`.
 */
static struct hs_error *parse_choice(struct parser *parser, const struct binary *logical,
                                     unsigned depth)
{
    size_t branch = parser->out->count;
    HS_TRY(emit(parser, HS_OP_BRANCH, 0));
    HS_TRY(parse_side(parser, logical, true, depth));
    size_t jump = parser->out->count;
    HS_TRY(emit(parser, HS_OP_JUMP, 0));
    land(parser, branch);
    HS_TRY(parse_side(parser, logical, false, depth));
    land(parser, jump);
    return NULL;
}

static struct hs_error *parse(struct parser *parser, unsigned precedence, unsigned depth)
{
    if (depth >= HS_DEEPEST_EXPRESSION)
        return hs_bad_input("this is nested more than %d deep; write it more flatly",
                            HS_DEEPEST_EXPRESSION);
    HS_TRY(parse_operand(parser, depth));
    for (const struct binary *binary; (binary = scan_binary(&parser->scanner, precedence));) {
        if (binary->code >= HS_OP_BRANCH) {
            HS_TRY(parse_choice(parser, binary, depth));
            continue;
        }
        HS_TRY(parse(parser, binary->precedence + 1, depth + 1));
        HS_TRY(emit(parser, binary->code, 0));
    }
    bool is_choice = precedence == LOOSEST && hs_scan(&parser->scanner, "?");
    return is_choice ? parse_choice(parser, NULL, depth) : NULL;
}

struct hs_error *hs_expression_compile(const char *text, struct hs_resolver *names,
                                       hs_expression *out)
{
    struct parser parser = {hs_scanner_of(hs_slice_of(text), "", 1), names, out};
    HS_TRY(parse(&parser, LOOSEST, 0));
    return hs_scan_is_done(&parser.scanner) ? NULL : expected(&parser, "an operator");
}

bool hs_expression_uses(const hs_expression *expression, enum hs_opcode code)
{
    HS_EACH (operation, expression)
        if (operation->code == code)
            return true;
    return false;
}

bool hs_expression_fetches(const hs_expression *expression)
{
    return hs_expression_uses(expression, HS_OP_FETCH) ||
           hs_expression_uses(expression, HS_OP_CALL) ||
           hs_expression_uses(expression, HS_OP_FETCH_STRLEN);
}

struct hs_first_test hs_expression_first_test(const hs_expression *expression)
{
    static const enum hs_opcode test[] = {HS_OP_NUMBER, HS_OP_LOAD, HS_OP_NUMBER, HS_OP_EQUAL};
    const struct hs_operation *all = expression->items;
    size_t next = 0;
    for (; next < HS_COUNT(test); next++)
        if (next == expression->count || all[next].code != test[next])
            return (struct hs_first_test){0};
    /* In a chain of `&&`, a failed test leads to a 0, which fails the next branch in its turn. */
    while (next < expression->count) {
        const struct hs_operation *failed =
            all[next].code == HS_OP_BRANCH ? &all[all[next].number] : NULL;
        if (!failed || failed->code != HS_OP_NUMBER || failed->number)
            return (struct hs_first_test){0};
        next = all[next].number + 1;
    }
    return (struct hs_first_test){all[0].number, all[2].number, all[1].size};
}
