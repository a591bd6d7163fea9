/* Running a compiled expression. */
#include "core/layout/expression.h"

#define LONGEST_STRING HS_MIB(64)

static void note_read(struct hs_reads *reads, hs_address address, unsigned size)
{
    for (hs_address word = address / 8; !reads->error && word <= (address + size - 1) / 8; word++)
        reads->error = hs_set_add(&reads->words, 8 * word);
}

static bool read_with_care(struct hs_scope *scope, hs_address address, unsigned size, uint64_t *out)
{
    if (hs_read_number(scope->memory, address, size, out)) {
        if (scope->reads)
            note_read(scope->reads, address, size);
        return true;
    }
    if (!scope->failure) {
        scope->unread = address;
        scope->failure = hs_memory_mapping(scope->memory, address + size - 1) ? HS_SCOPE_NOT_SAVED
                                                                              : HS_SCOPE_UNMAPPED;
    }
    *out = 0;
    return false;
}

/* Reading a whole word and masking it is several times as quick as copying `size` bytes. */
static inline bool read_number(struct hs_scope *scope, hs_address address, unsigned size,
                               uint64_t *out)
{
    const uint8_t *bytes = hs_memory_at(scope->memory, address, sizeof *out);
    if (!bytes || scope->reads)
        return read_with_care(scope, address, size, out);
    memcpy(out, bytes, sizeof *out);
    *out &= hs_low_mask(8 * size);
    return true;
}

uint64_t hs_scope_load(struct hs_scope *scope, uint64_t offset, unsigned size)
{
    uint64_t number;
    bool is_before_start = offset >= -(uint64_t)HS_PAGE;
    if (read_number(scope, scope->self + offset, size, &number) && !is_before_start)
        scope->reach = HS_MAX(scope->reach, offset + size);
    return number;
}

uint64_t hs_scope_fetch(struct hs_scope *scope, hs_address address, unsigned size)
{
    uint64_t number = 0;
    if (!scope->self || address >= HS_PAGE || hs_memory_mapping(scope->memory, address))
        read_number(scope, hs_untagged(scope->memory, address), size, &number);
    return number;
}

static uint64_t string_length(struct hs_scope *scope, uint64_t start,
                              uint64_t (*read)(struct hs_scope *, uint64_t, unsigned))
{
    uint64_t length = 0;
    while (length < LONGEST_STRING && read(scope, start + length, 1))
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
    case HS_OP_ITEM_FIELD:
        return hs_bits_get(&leaf->bits,
                           hs_scope_fetch(scope, scope->item + leaf->number, leaf->size));
    case HS_OP_ITEM:
        return scope->item;
    case HS_OP_INDEX:
        return scope->index;
    case HS_OP_VARIABLE:
        return leaf->number < scope->variables->count ? scope->variables->items[leaf->number] : 0;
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
        return string_length(scope, untagged(scope, a), hs_scope_load);
    case HS_OP_FETCH:
        return hs_bits_get(&unary->bits, hs_scope_fetch(scope, a, unary->size));
    case HS_OP_FETCH_STRLEN:
        return string_length(scope, a, hs_scope_fetch);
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

/* The top of the stack is kept apart from the values that wait below it. */
uint64_t hs_evaluate_operations(struct hs_scope *scope, const hs_expression *expression)
{
    uint64_t waiting[HS_DEEPEST_EXPRESSION + 2], top = 0;
    size_t count = 0;
    for (size_t next = 0; next < expression->count;) {
        const struct hs_operation *operation = &expression->items[next++];
        if (operation->code < HS_OP_LOAD) {
            assert(count <= HS_DEEPEST_EXPRESSION);
            waiting[count++] = top;
            top = leaf_value(scope, operation);
        } else if (operation->code < HS_OP_OR) {
            top = apply_unary(scope, operation, top);
        } else if (operation->code == HS_OP_JUMP) {
            next = operation->number;
        } else if (operation->code == HS_OP_CALL) {
            waiting[count] = top;
            count = count + 1 - operation->function->arity;
            top = operation->function->call(scope, &waiting[count]);
        } else if (count && operation->code == HS_OP_BRANCH) {
            next = top ? next : operation->number;
            top = waiting[--count];
        } else if (count) {
            top = apply_binary(scope, operation->code, waiting[--count], top);
        }
    }
    return top;
}
