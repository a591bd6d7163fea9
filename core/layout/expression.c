#include "core/layout/expression.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/scanner.h"

/* Each value that waits on the stack is one level of the parser, so this bounds them both. */
enum { DEEPEST = 32 };

#define LONGEST_STRING HS_MIB(64)

/* A token comes before any that it starts with. */
static const struct binary {
    const char *token;
    unsigned precedence;
    enum hs_opcode code;
} binaries[] = {
    {"|", 1, HS_OP_OR},        {"^", 2, HS_OP_XOR},      {"&", 3, HS_OP_AND},
    {"==", 4, HS_OP_EQUAL},    {"!=", 4, HS_OP_UNEQUAL}, {"<<", 6, HS_OP_LEFT},
    {">>", 6, HS_OP_RIGHT},    {"<=", 5, HS_OP_AT_MOST}, {">=", 5, HS_OP_AT_LEAST},
    {"<", 5, HS_OP_BELOW},     {">", 5, HS_OP_ABOVE},    {"+", 7, HS_OP_ADD},
    {"-", 7, HS_OP_SUBTRACT},  {"*", 8, HS_OP_MULTIPLY}, {"/", 8, HS_OP_DIVIDE},
    {"%", 8, HS_OP_REMAINDER},
};

enum { LOOSEST = 1, TIGHTEST = 9 };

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

static struct hs_error *parse_leaf(struct parser *parser)
{
    struct hs_scanner *scanner = &parser->scanner;
    struct hs_operation leaf = {.code = HS_OP_NUMBER};
    struct hs_slice text;
    if (hs_scan_name(scanner, ".$", &text)) {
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

struct hs_error *hs_expression_compile(const char *text, struct hs_resolver *names,
                                       hs_expression *out)
{
    struct parser parser = {hs_scanner_of(hs_slice_of(text), "", 1), names, out};
    HS_TRY(parse(&parser, LOOSEST, 0));
    return hs_scan_is_done(&parser.scanner) ? NULL : expected(&parser, "an operator");
}

uint64_t hs_scope_load(struct hs_scope *scope, uint64_t offset, unsigned size)
{
    const struct hs_memory *memory = scope->memory;
    uint64_t number;
    if (hs_read_number(memory, scope->self + offset, size, &number)) {
        scope->reach = HS_MAX(scope->reach, HS_MAX(offset, offset + size));
        return number;
    }
    if (!scope->failure) {
        scope->unread = scope->self + offset;
        scope->failure = hs_memory_mapping(memory, scope->unread + size - 1) ? HS_SCOPE_NOT_SAVED
                                                                             : HS_SCOPE_UNMAPPED;
    }
    return 0;
}

static uint64_t string_length(struct hs_scope *scope, uint64_t offset)
{
    uint64_t length = 0;
    while (length < LONGEST_STRING && hs_scope_load(scope, offset + length, 1))
        length++;
    return length;
}

static hs_address symbol_address(struct hs_scope *scope, struct hs_slice name)
{
    const struct hs_symbol *symbol = hs_symbol_named(scope->symbols, name, scope->thread);
    if (symbol && (!symbol->is_thread_local || symbol->thread == scope->thread))
        return symbol->address;
    if (!scope->failure) {
        scope->failure = HS_SCOPE_NO_SYMBOL;
        scope->symbol = name;
    }
    return 0;
}

static uint64_t leaf_value(struct hs_scope *scope, const struct hs_operation *leaf)
{
    switch (leaf->code) {
    case HS_OP_FIELD:
        return hs_bits_get(&leaf->bits, hs_scope_load(scope, leaf->number, leaf->size));
    case HS_OP_SELF:
        return scope->self;
    case HS_OP_LENGTH:
        return scope->length;
    case HS_OP_SYMBOL:
        return symbol_address(scope, leaf->symbol);
    default:
        return leaf->number;
    }
}

/* Outside an object, an offset is a pointer. */
static uint64_t untagged(const struct hs_scope *scope, uint64_t offset)
{
    return scope->self ? offset : hs_untagged(scope->memory, offset);
}

static uint64_t apply_unary(struct hs_scope *scope, const struct hs_operation *unary, uint64_t a)
{
    switch (unary->code) {
    case HS_OP_LOAD:
        return hs_scope_load(scope, untagged(scope, a), unary->size);
    case HS_OP_STRLEN:
        return string_length(scope, untagged(scope, a));
    case HS_OP_NEGATE:
        return -a;
    case HS_OP_INVERT:
        return ~a;
    default:
        return !a;
    }
}

static uint64_t apply_binary(struct hs_scope *scope, enum hs_opcode code, uint64_t a, uint64_t b)
{
    switch (code) {
    case HS_OP_OR:
        return a | b;
    case HS_OP_XOR:
        return a ^ b;
    case HS_OP_AND:
        return a & b;
    case HS_OP_EQUAL:
        return a == b;
    case HS_OP_UNEQUAL:
        return a != b;
    case HS_OP_LEFT:
        return b < 64 ? a << b : 0;
    case HS_OP_RIGHT:
        return b < 64 ? a >> b : 0;
    case HS_OP_AT_MOST:
        return a <= b;
    case HS_OP_AT_LEAST:
        return a >= b;
    case HS_OP_BELOW:
        return a < b;
    case HS_OP_ABOVE:
        return a > b;
    case HS_OP_ADD:
        return a + b;
    case HS_OP_SUBTRACT:
        return a - b;
    case HS_OP_MULTIPLY:
        return a * b;
    default:
        if (b)
            return code == HS_OP_DIVIDE ? a / b : a % b;
        scope->failure = scope->failure ? scope->failure : HS_SCOPE_ZERO;
        return 0;
    }
}

uint64_t hs_evaluate_operations(struct hs_scope *scope, const hs_expression *expression)
{
    uint64_t waiting[DEEPEST], top = 0;
    size_t count = 0;
    HS_EACH (operation, expression) {
        if (operation->code < HS_OP_LOAD) {
            assert(count < DEEPEST);
            waiting[count++] = top;
            top = leaf_value(scope, operation);
        } else if (operation->code < HS_OP_OR) {
            top = apply_unary(scope, operation, top);
        } else if (count) {
            top = apply_binary(scope, operation->code, waiting[--count], top);
        }
    }
    return top;
}
