/*
 * One small heap in the other styles that VMs are written in, chosen by macros. It prints "object
 * ADDRESS KIND" for each object and "live ADDRESS" for each that it can reach, and aborts.
 *
 * The header is repeated by a macro, the kinds are macros, and values are tagged in their low bits.
 * The state is a local of main(), or with -DGLOBAL_POINTER a global points at it. With
 * -DOBJECT_ARRAY all objects are in an array and on no list.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uintptr_t Term;

#define TAG_MASK 3
#define TAG_POINTER 0
#define TAG_FIXNUM 2

/* In another order than the structs. */
#define TY_TUPLE 3
#define TY_TEXT 5
#define TY_SCOPE 6

#ifdef OBJECT_ARRAY
#define HEAD unsigned type : 7, marked : 1
#else
#define HEAD                                                                                       \
    unsigned type : 7, marked : 1;                                                                 \
    struct Any *link
#endif

typedef struct Any {
    HEAD;
} Any;

typedef struct {
    HEAD;
    char *chars;
    size_t len;
} AnyText;

typedef struct Binding {
    struct Binding *next;
    AnyText *name;
    Term term;
} Binding;

typedef struct {
    HEAD;
    Binding *bindings;
} AnyScope;

typedef struct {
    enum { ITEM_HOLE, ITEM_TERM, ITEM_RAW } kind;
    union {
        Term term;
        uintptr_t raw;
    } as;
} Item;

typedef struct {
    HEAD;
    int nitems;
    Item items[1];
} AnyTuple;

typedef struct {
#ifdef OBJECT_ARRAY
    Any *allObjects[16];
    int objectCount;
#else
    Any *first;
#endif
    Binding *buckets[4];
    Term stack[8];
    int sp;
} Interp;

#ifdef GLOBAL_POINTER
Interp *current;
#endif

static void *allocate(size_t size)
{
    void *memory = calloc(1, size);
    if (!memory)
        abort();
    return memory;
}

static void *create(Interp *in, unsigned type, size_t size, int is_live)
{
    Any *object = allocate(size);
    object->type = type & 127;
#ifdef OBJECT_ARRAY
    in->allObjects[in->objectCount++] = object;
#else
    object->link = in->first;
    in->first = object;
#endif
    printf("object %p %s\n", (void *)object,
           type == TY_TUPLE  ? "tuple"
           : type == TY_TEXT ? "text"
                             : "scope");
    if (is_live)
        printf("live %p\n", (void *)object);
    return object;
}

static AnyText *text(Interp *in, const char *chars, int is_live)
{
    AnyText *object = create(in, TY_TEXT, sizeof *object, is_live);
    object->chars = strdup(chars);
    object->len = strlen(chars);
    return object;
}

static void bind(Binding **list, AnyText *name, Term term)
{
    Binding *binding = allocate(sizeof *binding);
    *binding = (Binding){*list, name, term};
    *list = binding;
}

int main(void)
{
    Interp *in = allocate(sizeof *in);
#ifdef GLOBAL_POINTER
    current = in;
#endif
    AnyTuple *tuple = create(in, TY_TUPLE, sizeof *tuple + 2 * sizeof(Item), 1);
    const Item items[] = {{ITEM_TERM, {(Term)-7 << 2 | TAG_FIXNUM}},
                          {ITEM_RAW, {(Term)text(in, "only an address", 0)}},
                          {ITEM_TERM, {(Term)text(in, "item", 1)}}};
    tuple->nitems = 3;
    memcpy(tuple->items, items, sizeof items);
    in->stack[in->sp++] = (Term)tuple;
    in->stack[in->sp] = (Term)text(in, "popped", 0);

    AnyScope *scope = create(in, TY_SCOPE, sizeof *scope, 1);
    bind(&scope->bindings, text(in, "x", 1), (Term)text(in, "bound", 1));
    bind(&scope->bindings, text(in, "y", 1), TAG_FIXNUM);
    bind(&in->buckets[3], text(in, "scope", 1), (Term)scope);
    bind(&in->buckets[3], text(in, "zero", 1), TAG_FIXNUM);
    fflush(stdout);
    abort();
}
