/* The arithmetic in which sizes and places are described: C's operators on 64-bit words. */
#ifndef HS_EXPRESSION_H
#define HS_EXPRESSION_H

#include "core/layout/words.h"
#include "core/memory/symbols.h"

enum hs_opcode {
    /* These push a value. */
    HS_OP_NUMBER,
    HS_OP_FIELD, /* `bits` of the `size` bytes at offset `number` */
    HS_OP_SELF,
    HS_OP_LENGTH,
    HS_OP_SYMBOL,

    /* These replace the top of the stack. */
    HS_OP_LOAD, /* of `size` bytes */
    HS_OP_STRLEN,
    HS_OP_NEGATE,
    HS_OP_INVERT,
    HS_OP_NOT,

    /* These take two. */
    HS_OP_OR,
    HS_OP_XOR,
    HS_OP_AND,
    HS_OP_EQUAL,
    HS_OP_UNEQUAL,
    HS_OP_LEFT,
    HS_OP_RIGHT,
    HS_OP_AT_MOST,
    HS_OP_AT_LEAST,
    HS_OP_BELOW,
    HS_OP_ABOVE,
    HS_OP_ADD,
    HS_OP_SUBTRACT,
    HS_OP_MULTIPLY,
    HS_OP_DIVIDE,
    HS_OP_REMAINDER,
};

struct hs_operation {
    enum hs_opcode code;
    unsigned size;
    uint64_t number;
    struct hs_bits bits;
    struct hs_slice symbol;
};

/* In postfix order. An empty one stands for a key that was left out. */
typedef HS_VEC(struct hs_operation) hs_expression;

/* Gives names their meaning. An implementation embeds this as its first member. */
struct hs_resolver {
    struct hs_error *(*resolve)(struct hs_resolver *self, struct hs_slice name,
                                struct hs_operation *out);
};

/* Fills an empty expression, which the caller frees, also on failure. It may refer to `text`. */
struct hs_error *hs_expression_compile(const char *text, struct hs_resolver *names,
                                       hs_expression *out);

/* Where expressions are evaluated, and what became of them. */
struct hs_scope {
    const struct hs_memory *memory;
    const struct hs_symbols *symbols;
    hs_address self; /* offsets count from here: an object's first byte, or 0 */
    uint64_t length;
    uint32_t thread; /* whose copy of a thread-local variable is meant */

    uint64_t reach; /* the end of the furthest load, as an offset */
    enum {
        HS_SCOPE_SOUND,
        HS_SCOPE_NOT_SAVED,
        HS_SCOPE_UNMAPPED,
        HS_SCOPE_NO_SYMBOL,
        HS_SCOPE_ZERO
    } failure;
    hs_address unread;      /* with HS_SCOPE_NOT_SAVED or HS_SCOPE_UNMAPPED */
    struct hs_slice symbol; /* with HS_SCOPE_NO_SYMBOL */
};

uint64_t hs_evaluate_operations(struct hs_scope *scope, const hs_expression *expression);

/* The number at an offset, read as an expression would read it. */
uint64_t hs_scope_load(struct hs_scope *scope, uint64_t offset, unsigned size);

/* An empty expression gives `otherwise`. Once the scope has a failure, results mean nothing. */
static inline uint64_t hs_evaluate(struct hs_scope *scope, const hs_expression *expression,
                                   uint64_t otherwise)
{
    const struct hs_operation *first = expression->items;
    /* Nearly all that are evaluated for each field are a lone number or a lone count. */
    if (expression->count == 1 && first->code == HS_OP_NUMBER)
        return first->number;
    if (expression->count == 1 && first->code == HS_OP_FIELD)
        return hs_bits_get(&first->bits, hs_scope_load(scope, first->number, first->size));
    return expression->count ? hs_evaluate_operations(scope, expression) : otherwise;
}

#endif
