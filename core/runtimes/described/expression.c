#include "core/runtimes/described/expression.h"

#include <ctype.h>

#include "core/base/number.h"

/* Each value that waits on the stack is one level of the parser, so this bounds them both. */
enum { DEEPEST = 32 };

#define LONGEST_STRING HS_MIB(64)

/* A token comes before any that it starts with. */
static const struct binary {
    const char *token;
    unsigned precedence;
    enum described_code code;
} binaries[] = {
    {"|", 1, CODE_OR},        {"^", 2, CODE_XOR},      {"&", 3, CODE_AND},
    {"==", 4, CODE_EQUAL},    {"!=", 4, CODE_UNEQUAL}, {"<<", 6, CODE_LEFT},
    {">>", 6, CODE_RIGHT},    {"<=", 5, CODE_AT_MOST}, {">=", 5, CODE_AT_LEAST},
    {"<", 5, CODE_BELOW},     {">", 5, CODE_ABOVE},    {"+", 7, CODE_ADD},
    {"-", 7, CODE_SUBTRACT},  {"*", 8, CODE_MULTIPLY}, {"/", 8, CODE_DIVIDE},
    {"%", 8, CODE_REMAINDER},
};

enum { LOOSEST = 1, TIGHTEST = 9 };

static const struct prefix {
    const char *token;
    enum described_code code;
    unsigned size;
} unaries[] = {{"-", CODE_NEGATE}, {"~", CODE_INVERT}, {"!", CODE_NOT}},
  loads[] = {{"u8", CODE_LOAD, 1},
             {"u16", CODE_LOAD, 2},
             {"u32", CODE_LOAD, 4},
             {"u64", CODE_LOAD, 8},
             {"strlen", CODE_STRLEN}};

struct parser {
    struct hs_scanner scanner;
    struct described_names *names;
    described_expression *out;
};

static struct hs_error *expected(struct parser *parser, const char *what)
{
    if (hs_scan_is_done(&parser->scanner))
        return hs_bad_input("expected %s at the end", what);
    return hs_bad_input("expected %s at '%.20s'", what, parser->scanner.at);
}

static struct hs_error *emit(struct parser *parser, enum described_code code, unsigned size)
{
    return HS_PUSH(parser->out, (struct described_operation){.code = code, .size = size});
}

static struct hs_error *parse(struct parser *parser, unsigned precedence, unsigned depth);

static struct hs_error *parse_enclosed(struct parser *parser, const char *close, unsigned depth)
{
    HS_TRY(parse(parser, LOOSEST, depth + 1));
    return hs_scan(&parser->scanner, close) ? NULL : expected(parser, hs_label("'%s'", close).text);
}

static struct hs_error *parse_leaf(struct parser *parser)
{
    struct hs_scanner *scanner = &parser->scanner;
    struct described_operation leaf = {.code = CODE_NUMBER};
    struct hs_slice text;
    if (hs_scan_name(scanner, ".", &text)) {
        if (hs_scan_peek(scanner) == '[')
            return hs_bad_input("'%.*s' reads nothing; use u8, u16, u32, u64 or strlen",
                                HS_SLICE(text));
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
    for (const struct prefix *unary = unaries; unary < unaries + HS_COUNT(unaries); unary++) {
        if (!hs_scan(&parser->scanner, unary->token))
            continue;
        HS_TRY(parse(parser, TIGHTEST, depth + 1));
        return emit(parser, unary->code, 0);
    }
    for (const struct prefix *load = loads; load < loads + HS_COUNT(loads); load++) {
        if (!hs_scan(&parser->scanner, load->token))
            continue;
        if (!hs_scan(&parser->scanner, "["))
            return expected(parser, "'['");
        HS_TRY(parse_enclosed(parser, "]", depth));
        return emit(parser, load->code, load->size);
    }
    return parse_leaf(parser);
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

static struct hs_error *parse(struct parser *parser, unsigned precedence, unsigned depth)
{
    if (depth == DEEPEST)
        return hs_bad_input("this is nested more than %d deep; write it more flatly", DEEPEST);
    HS_TRY(parse_operand(parser, depth));
    for (const struct binary *binary; (binary = scan_binary(&parser->scanner, precedence));) {
        HS_TRY(parse(parser, binary->precedence + 1, depth + 1));
        HS_TRY(emit(parser, binary->code, 0));
    }
    return NULL;
}

struct hs_error *described_compile(const char *text, struct described_names *names,
                                   described_expression *out)
{
    struct parser parser = {hs_scanner_of(hs_slice_of(text), "", 1), names, out};
    HS_TRY(parse(&parser, LOOSEST, 0));
    return hs_scan_is_done(&parser.scanner) ? NULL : expected(&parser, "an operator");
}

uint64_t described_load(struct described_scope *scope, uint64_t offset, unsigned size)
{
    struct hs_memory *memory = &scope->heap->memory;
    uint64_t number;
    if (hs_read_number(memory, scope->self + offset, size, &number)) {
        scope->reach = HS_MAX(scope->reach, HS_MAX(offset, offset + size));
        return number;
    }
    if (!scope->failure) {
        scope->unread = scope->self + offset;
        scope->failure =
            hs_memory_mapping(memory, scope->unread + size - 1) ? SCOPE_NOT_SAVED : SCOPE_UNMAPPED;
    }
    return 0;
}

static uint64_t string_length(struct described_scope *scope, uint64_t offset)
{
    uint64_t length = 0;
    while (length < LONGEST_STRING && described_load(scope, offset + length, 1))
        length++;
    return length;
}

static uint64_t leaf_value(struct described_scope *scope, const struct described_operation *leaf)
{
    hs_address address = 0;
    switch (leaf->code) {
    case CODE_FIELD:
        return hs_bits_get(&leaf->bits, described_load(scope, leaf->number, leaf->size));
    case CODE_SELF:
        return scope->self;
    case CODE_LENGTH:
        return scope->length;
    case CODE_SYMBOL:
        if (!hs_symbol_named(&scope->heap->symbols, leaf->symbol, &address) && !scope->failure) {
            scope->failure = SCOPE_NO_SYMBOL;
            scope->symbol = leaf->symbol;
        }
        return address;
    default:
        return leaf->number;
    }
}

static uint64_t apply_unary(struct described_scope *scope, const struct described_operation *unary,
                            uint64_t a)
{
    switch (unary->code) {
    case CODE_LOAD:
        return described_load(scope, a, unary->size);
    case CODE_STRLEN:
        return string_length(scope, a);
    case CODE_NEGATE:
        return -a;
    case CODE_INVERT:
        return ~a;
    default:
        return !a;
    }
}

static uint64_t apply_binary(struct described_scope *scope, enum described_code code, uint64_t a,
                             uint64_t b)
{
    switch (code) {
    case CODE_OR:
        return a | b;
    case CODE_XOR:
        return a ^ b;
    case CODE_AND:
        return a & b;
    case CODE_EQUAL:
        return a == b;
    case CODE_UNEQUAL:
        return a != b;
    case CODE_LEFT:
        return b < 64 ? a << b : 0;
    case CODE_RIGHT:
        return b < 64 ? a >> b : 0;
    case CODE_AT_MOST:
        return a <= b;
    case CODE_AT_LEAST:
        return a >= b;
    case CODE_BELOW:
        return a < b;
    case CODE_ABOVE:
        return a > b;
    case CODE_ADD:
        return a + b;
    case CODE_SUBTRACT:
        return a - b;
    case CODE_MULTIPLY:
        return a * b;
    default:
        if (b)
            return code == CODE_DIVIDE ? a / b : a % b;
        scope->failure = scope->failure ? scope->failure : SCOPE_ZERO;
        return 0;
    }
}

uint64_t described_evaluate(struct described_scope *scope, const described_expression *expression,
                            uint64_t otherwise)
{
    uint64_t waiting[DEEPEST], top = otherwise;
    size_t count = 0;
    HS_EACH (operation, expression) {
        if (operation->code < CODE_LOAD) {
            waiting[count++] = top;
            top = leaf_value(scope, operation);
        } else if (operation->code < CODE_OR) {
            top = apply_unary(scope, operation, top);
        } else if (count) {
            top = apply_binary(scope, operation->code, waiting[--count], top);
        }
    }
    return top;
}
