/*
 * The heap of a VM in the usual style: objects on one list, classes, hash tables, closures, and a
 * mark-and-sweep collector with a gray stack. A value is a tagged union, or with -DNAN_BOXED a
 * word.
 *
 * It builds a heap, prints "object ADDRESS KIND" for each object, and stops in collect_garbage() if
 * a debugger has a breakpoint there. It then prints "live ADDRESS" for each that is left.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(performance-no-int-to-ptr): boxed pointers are integers. */

enum kind { K_STRING, K_ARRAY, K_DICT, K_CLASS, K_INSTANCE, K_PROTO, K_CLOSURE, K_BOX };

struct header {
    struct header *older;
    uint8_t kind;
    bool reached;
};

#ifdef NAN_BOXED

typedef uint64_t value;

#define QUIET_NAN UINT64_C(0x7ffc000000000000)
#define POINTER_BITS (UINT64_C(1) << 63 | QUIET_NAN)
#define NIL_VALUE ((value)(QUIET_NAN | 1))
#define TRUE_VALUE ((value)(QUIET_NAN | 3))

static value number(double real)
{
    value word;
    memcpy(&word, &real, sizeof word);
    return word;
}

static value reference(void *object)
{
    return POINTER_BITS | (uintptr_t)object;
}

static void *object_of(value word)
{
    return (word & POINTER_BITS) == POINTER_BITS ? (void *)(uintptr_t)(word & ~POINTER_BITS) : NULL;
}

#else

typedef struct {
    enum { V_NIL, V_BOOLEAN, V_NUMBER, V_OBJECT } tag;
    union {
        bool truth;
        double real;
        struct header *object;
    } u;
} value;

#define NIL_VALUE ((value){V_NIL, {.object = NULL}})
#define TRUE_VALUE ((value){V_BOOLEAN, {.truth = true}})

static value number(double real)
{
    return (value){V_NUMBER, {.real = real}};
}

static value reference(void *object)
{
    return (value){V_OBJECT, {.object = object}};
}

static void *object_of(value tagged)
{
    return tagged.tag == V_OBJECT ? tagged.u.object : NULL;
}

#endif

struct string {
    struct header header;
    uint32_t length;
    char text[];
};

struct vector {
    value *items;
    uint32_t used, allocated;
};

/* Open addressing. A slot with no key is free. */
struct table {
    uint32_t count, capacity;
    struct slot {
        struct string *key;
        value content;
    } * slots;
};

struct array {
    struct header header;
    struct vector elements;
};

struct dict {
    struct header header;
    struct table table;
};

struct class
{
    struct header header;
    struct string *name;
    struct table methods;
    uint32_t field_count;
};

struct instance {
    struct header header;
    struct class *class;
    value fields[];
};

struct proto {
    struct header header;
    struct string *name;
    struct vector constants;
    uint32_t arity, capture_count;
};

struct box {
    struct header header;
    value content;
};

struct closure {
    struct header header;
    struct proto *proto;
    struct box *captures[];
};

struct call {
    struct closure *callee;
    value *base;
};

static struct machine {
    value stack[64], *top;
    struct call calls[8];
    size_t call_count;
    struct table globals, interned;
    struct header *newest;
    struct header *gray[256];
    size_t gray_count;
} machine;

/* Tables */

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory)
        abort();
    return memory;
}

static struct slot *find_slot(const struct table *table, const char *text)
{
    uint32_t hash = 0;
    for (const char *each = text; *each; each++)
        hash = 31 * hash + (unsigned char)*each;
    for (;; hash++) {
        struct slot *slot = &table->slots[hash % table->capacity];
        if (!slot->key || strcmp(slot->key->text, text) == 0)
            return slot;
    }
}

/* Moves the entries to new slots. With `only_reached`, those whose keys are garbage are dropped. */
static void rehash(struct table *table, uint32_t capacity, bool only_reached)
{
    struct table fresh = {0, capacity, allocate(capacity, sizeof(struct slot))}, old = *table;
    for (uint32_t i = 0; i < old.capacity; i++) {
        const struct string *key = old.slots[i].key;
        if (key && (key->header.reached || !only_reached)) {
            *find_slot(&fresh, key->text) = old.slots[i];
            fresh.count++;
        }
    }
    *table = fresh;
    free(old.slots);
}

static void put(struct table *table, struct string *key, value content)
{
    if (2 * table->count >= table->capacity)
        rehash(table, 2 * table->capacity + 4, false);
    struct slot *slot = find_slot(table, key->text);
    table->count += !slot->key;
    *slot = (struct slot){key, content};
}

static void append(struct vector *vector, value item)
{
    if (vector->used == vector->allocated) {
        value *old = vector->items, *fresh = allocate(2 * vector->used + 4, sizeof *fresh);
        if (old)
            memcpy(fresh, old, vector->used * sizeof *old);
        *vector = (struct vector){fresh, vector->used, 2 * vector->used + 4};
        free(old);
    }
    vector->items[vector->used++] = item;
}

/* The collector */

static void mark_object(void *pointer)
{
    struct header *object = pointer;
    if (!object || object->reached)
        return;
    if (machine.gray_count == sizeof machine.gray / sizeof machine.gray[0])
        abort();
    object->reached = true;
    machine.gray[machine.gray_count++] = object;
}

static void mark_values(const value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mark_object(object_of(values[i]));
}

static void mark_table(const struct table *table)
{
    for (uint32_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].key) {
            mark_object(table->slots[i].key);
            mark_values(&table->slots[i].content, 1);
        }
    }
}

static void mark_roots(void)
{
    mark_values(machine.stack, (size_t)(machine.top - machine.stack));
    for (size_t i = 0; i < machine.call_count; i++)
        mark_object(machine.calls[i].callee);
    mark_table(&machine.globals);
}

static void mark_class(struct class *class)
{
    mark_object(class->name);
    mark_table(&class->methods);
}

static void mark_instance(struct instance *instance)
{
    mark_object(instance->class);
    mark_values(instance->fields, instance->class->field_count);
}

static void mark_proto(struct proto *proto)
{
    mark_object(proto->name);
    mark_values(proto->constants.items, proto->constants.used);
}

static void mark_closure(struct closure *closure)
{
    mark_object(closure->proto);
    for (uint32_t i = 0; i < closure->proto->capture_count; i++)
        mark_object(closure->captures[i]);
}

static void mark_children(void *object)
{
    const struct array *array = object;
    switch ((enum kind)((struct header *)object)->kind) {
    case K_STRING:
        break;
    case K_ARRAY:
        mark_values(array->elements.items, array->elements.used);
        break;
    case K_DICT:
        mark_table(&((struct dict *)object)->table);
        break;
    case K_CLASS:
        mark_class(object);
        break;
    case K_INSTANCE:
        mark_instance(object);
        break;
    case K_PROTO:
        mark_proto(object);
        break;
    case K_CLOSURE:
        mark_closure(object);
        break;
    case K_BOX:
        mark_values(&((struct box *)object)->content, 1);
        break;
    }
}

static void release(struct header *object)
{
    if (object->kind == K_ARRAY)
        free(((struct array *)object)->elements.items);
    else if (object->kind == K_DICT)
        free(((struct dict *)object)->table.slots);
    else if (object->kind == K_CLASS)
        free(((struct class *)object)->methods.slots);
    else if (object->kind == K_PROTO)
        free(((struct proto *)object)->constants.items);
    free(object);
}

static void sweep(void)
{
    for (struct header **link = &machine.newest, *object; (object = *link);) {
        if (object->reached) {
            object->reached = false;
            link = &object->older;
        } else {
            *link = object->older;
            release(object);
        }
    }
}

__attribute__((noinline)) static void collect_garbage(void)
{
    mark_roots();
    while (machine.gray_count)
        mark_children(machine.gray[--machine.gray_count]);
    rehash(&machine.interned, machine.interned.capacity, true);
    sweep();
}

/* Making objects */

static void *create(enum kind kind, size_t size)
{
    struct header *object = allocate(1, size);
    *object = (struct header){machine.newest, (uint8_t)kind, false};
    return machine.newest = object;
}

static struct string *intern(const char *text)
{
    struct string *string = machine.interned.count ? find_slot(&machine.interned, text)->key : NULL;
    if (string)
        return string;
    size_t length = strlen(text);
    string = create(K_STRING, sizeof *string + length + 1);
    string->length = (uint32_t)length;
    memcpy(string->text, text, length + 1);
    put(&machine.interned, string, NIL_VALUE);
    return string;
}

/* A function with a constant and a captured variable, both strings that are named after it. */
static struct closure *make_closure(const char *name)
{
    char text[64];
    struct proto *proto = create(K_PROTO, sizeof *proto);
    proto->name = intern(name);
    proto->capture_count = 1;
    snprintf(text, sizeof text, "constant of %s", name);
    append(&proto->constants, reference(intern(text)));

    struct box *box = create(K_BOX, sizeof *box);
    snprintf(text, sizeof text, "captured by %s", name);
    box->content = reference(intern(text));

    struct closure *closure = create(K_CLOSURE, sizeof *closure + sizeof(struct box *));
    closure->proto = proto;
    closure->captures[0] = box;
    return closure;
}

static value make_pair(struct class *class, value first, value second)
{
    struct instance *pair = create(K_INSTANCE, sizeof *pair + 2 * sizeof(value));
    pair->class = class;
    pair->fields[0] = first;
    pair->fields[1] = second;
    return reference(pair);
}

/* Each root and each kind of reference is the only way to some object. */
static void build_heap(void)
{
    struct class *class = create(K_CLASS, sizeof *class);
    class->name = intern("Pair");
    class->field_count = 2;
    put(&class->methods, intern("swap"), reference(make_closure("method")));

    struct array *array = create(K_ARRAY, sizeof *array);
    append(&array->elements, number(2.5));
    append(&array->elements, TRUE_VALUE);
    append(&array->elements, make_pair(class, NIL_VALUE, reference(intern("second"))));
    append(&array->elements, reference(intern("removed")));
    array->elements.used--;

    struct dict *dict = create(K_DICT, sizeof *dict);
    put(&dict->table, intern("list"), reference(array));
    put(&machine.globals, intern("settings"), reference(dict));

    machine.top = machine.stack;
    machine.calls[machine.call_count++] = (struct call){make_closure("running"), machine.top};
    machine.calls[machine.call_count] = (struct call){make_closure("returned"), machine.top};
    *machine.top++ = reference(intern("on the stack"));
    *machine.top = make_pair(class, number(1), reference(intern("popped")));
}

int main(void)
{
    static const char *const kinds[] = {"string",   "array", "dict",    "class",
                                        "instance", "proto", "closure", "box"};
    build_heap();
    for (struct header *object = machine.newest; object; object = object->older)
        printf("object %p %s\n", (void *)object, kinds[object->kind]);
    collect_garbage();
    for (struct header *object = machine.newest; object; object = object->older)
        printf("live %p\n", (void *)object);
    return 0;
}

/* NOLINTEND(performance-no-int-to-ptr) */
