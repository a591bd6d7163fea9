/* The arithmetic in which sizes and places are described: C's operators on 64-bit words. */
#ifndef HS_EXPRESSION_H
#define HS_EXPRESSION_H

#include "core/layout/words.h"
#include "core/memory/symbols.h"

enum hs_opcode {
    /* These push a value. */
    HS_OP_NUMBER,
    HS_OP_FIELD,      /* `bits` of the `size` bytes at offset `number` */
    HS_OP_ITEM_FIELD, /* the same, counting from the element */
    HS_OP_SELF,
    HS_OP_LENGTH,
    HS_OP_ITEM,
    HS_OP_INDEX,
    HS_OP_VARIABLE, /* the one that `number` counts */
    HS_OP_SYMBOL,

    /* These replace the top of the stack. */
    HS_OP_LOAD,  /* of `size` bytes at an offset */
    HS_OP_FETCH, /* `bits` of the `size` bytes at an address */
    HS_OP_STRLEN,
    HS_OP_FETCH_STRLEN,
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

    HS_OP_CALL,   /* takes the function's arguments, and pushes its result */
    HS_OP_BRANCH, /* takes one value, and if it is 0 goes on at operation `number` */
    HS_OP_JUMP,
};

struct hs_scope;

/* Each value that waits on the stack is one level of the parser, so this bounds them both. */
enum { HS_DEEPEST_EXPRESSION = 32 };

struct hs_function {
    const char *name;
    unsigned arity;
    uint64_t (*call)(struct hs_scope *scope, const uint64_t *arguments);
};

struct hs_operation {
    enum hs_opcode code;
    unsigned size;
    uint64_t number;
    struct hs_bits bits;
    struct hs_slice symbol;
    const struct hs_function *function;
};

/* In postfix order. An empty one stands for a key that was left out. */
typedef HS_VEC(struct hs_operation) hs_expression;

/* Gives names their meaning. An implementation embeds this as its first member. */
struct hs_resolver {
    struct hs_error *(*resolve)(struct hs_resolver *self, struct hs_slice name,
                                struct hs_operation *out);
    const struct hs_function *functions; /* up to one with no name, or NULL */
};

/* Fills an empty expression, which the caller frees, also on failure. It may refer to `text`. */
struct hs_error *hs_expression_compile(const char *text, struct hs_resolver *names,
                                       hs_expression *out);

static inline bool hs_expression_is_number(const hs_expression *expression)
{
    return expression->count == 1 && expression->items->code == HS_OP_NUMBER;
}

bool hs_expression_uses(const hs_expression *expression, enum hs_opcode code);

/* Whether it may read memory by address. */
bool hs_expression_fetches(const hs_expression *expression);

/* A test that an expression starts with, and is 0 without: the number at an offset is `value`. */
struct hs_first_test {
    uint64_t offset, value;
    unsigned size; /* 0 if it starts with no such test */
};

struct hs_first_test hs_expression_first_test(const hs_expression *expression);

/* The memory that expressions have read, in words of eight bytes. Set the set's shift to 3. */
struct hs_reads {
    struct hs_set words;
    struct hs_error *error;
};

/* Where expressions are evaluated, and what became of them. */
struct hs_scope {
    const struct hs_memory *memory;
    const struct hs_symbols *symbols;
    hs_address self; /* offsets count from here: an object's first byte, or 0 */
    const hs_words *variables;
    const void *context;    /* for functions */
    struct hs_reads *reads; /* or NULL */
    uint64_t length;
    hs_address item;
    uint64_t index;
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

/* The number at an address. In an object, what a null pointer leads to is 0. */
uint64_t hs_scope_fetch(struct hs_scope *scope, hs_address address, unsigned size);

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
