/* The arithmetic in which a description gives sizes and places: C's operators on 64-bit words. */
#ifndef HS_DESCRIBED_EXPRESSION_H
#define HS_DESCRIBED_EXPRESSION_H

#include "core/heap/heap.h"

enum described_code {
    /* These push a value. */
    CODE_NUMBER,
    CODE_FIELD, /* `bits` of the `size` bytes at offset `number` */
    CODE_SELF,
    CODE_LENGTH,
    CODE_SYMBOL,

    /* These replace the top of the stack. */
    CODE_LOAD, /* of `size` bytes */
    CODE_STRLEN,
    CODE_NEGATE,
    CODE_INVERT,
    CODE_NOT,

    /* These take two. */
    CODE_OR,
    CODE_XOR,
    CODE_AND,
    CODE_EQUAL,
    CODE_UNEQUAL,
    CODE_LEFT,
    CODE_RIGHT,
    CODE_AT_MOST,
    CODE_AT_LEAST,
    CODE_BELOW,
    CODE_ABOVE,
    CODE_ADD,
    CODE_SUBTRACT,
    CODE_MULTIPLY,
    CODE_DIVIDE,
    CODE_REMAINDER,
};

struct described_operation {
    enum described_code code;
    unsigned size;
    uint64_t number;
    struct hs_bits bits;
    struct hs_slice symbol;
};

/* In postfix order. An empty one stands for a key that was left out. */
typedef HS_VEC(struct described_operation) described_expression;

/* Gives names their meaning. An implementation embeds this as its first member. */
struct described_names {
    struct hs_error *(*resolve)(struct described_names *self, struct hs_slice name,
                                struct described_operation *out);
};

/* Fills an empty expression, which the caller frees, also on failure. It may refer to `text`. */
struct hs_error *described_compile(const char *text, struct described_names *names,
                                   described_expression *out);

/* Where expressions are evaluated, and what became of them. */
struct described_scope {
    struct hs_heap *heap;
    hs_address self; /* offsets count from here: an object's first byte, or 0 */
    uint64_t length;

    uint64_t reach; /* the end of the furthest load, as an offset */
    enum { SCOPE_SOUND, SCOPE_NOT_SAVED, SCOPE_UNMAPPED, SCOPE_NO_SYMBOL, SCOPE_ZERO } failure;
    hs_address unread;      /* with SCOPE_NOT_SAVED or SCOPE_UNMAPPED */
    struct hs_slice symbol; /* with SCOPE_NO_SYMBOL */
};

/* An empty expression gives `otherwise`. Once the scope has a failure, results mean nothing. */
uint64_t described_evaluate(struct described_scope *scope, const described_expression *expression,
                            uint64_t otherwise);

/* The number at an offset, read as an expression would read it. */
uint64_t described_load(struct described_scope *scope, uint64_t offset, unsigned size);

#endif
