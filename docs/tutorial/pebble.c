/*
 * Pebble: the heap of a small NaN-boxing VM, with a mark-and-sweep collector and one bug.
 * docs/tutorial.md finds the bug, so try not to spot it here first.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* NOLINTBEGIN(performance-no-int-to-ptr): boxed pointers are integers. */

/* A value is a double, or else a quiet NaN whose top 16 bits say what its low 48 hold. */
typedef uint64_t value;

#define TAG_MASK UINT64_C(0xffff000000000000)
#define TAG_CONSTANT UINT64_C(0x7ffc000000000000)
#define TAG_INT UINT64_C(0x7ffd000000000000)
#define TAG_OBJECT UINT64_C(0xfffc000000000000)

enum constant { NIL, FALSE, TRUE };
enum type { STRING = 1, LIST, ENTRY };

struct object {
    uint8_t type;
    bool marked;
    struct object *next;
};

struct string {
    struct object object;
    uint32_t length;
    char characters[];
};

struct list {
    struct object object;
    uint32_t count, capacity;
    value *items;
};

struct entry {
    struct object object;
    struct string *key;
    value content;
};

static struct {
    struct object *objects; /* all of them, newest first */
    size_t depth;
    value stack[64];
} vm;

static _Noreturn void die(const char *why)
{
    fprintf(stderr, "pebble: %s\n", why);
    abort();
}

/* The arena lies at a fixed address, so that every run has the addresses of the tutorial. */
static void *allocate(size_t size)
{
    enum { ARENA_START = 0x50000000, ARENA_SIZE = 4096 };
    static char *arena;
    static size_t used;
    if (!arena)
        arena = mmap((void *)ARENA_START, ARENA_SIZE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    size = (size + 7) / 8 * 8;
    if (arena == MAP_FAILED || size > ARENA_SIZE - used)
        die("out of memory");
    used += size;
    return arena + used - size;
}

/* Like a debugging allocator, this spoils what it is given and never hands it out again. */
static void release(struct object *object)
{
    memset(object, 0xdb, sizeof *object);
}

static void *create(enum type type, size_t size)
{
    struct object *object = allocate(size);
    object->type = (uint8_t)type;
    object->next = vm.objects;
    return vm.objects = object;
}

static struct object *object_of(value word)
{
    return (word & TAG_MASK) == TAG_OBJECT ? (struct object *)(word & ~TAG_MASK) : NULL;
}

static void push(value word)
{
    vm.stack[vm.depth++] = word;
}

static value pop(void)
{
    return vm.stack[--vm.depth];
}

static void push_float(double number)
{
    value word;
    memcpy(&word, &number, sizeof word);
    push(word);
}

static void push_string(const char *text)
{
    size_t length = strlen(text);
    struct string *string = create(STRING, sizeof *string + length);
    string->length = (uint32_t)length;
    memcpy(string->characters, text, length);
    push(TAG_OBJECT | (uintptr_t)string);
}

/* key content -- entry */
static void make_entry(void)
{
    struct entry *entry = create(ENTRY, sizeof *entry);
    entry->content = pop();
    entry->key = (struct string *)object_of(pop());
    push(TAG_OBJECT | (uintptr_t)entry);
}

/* item... -- list */
static void make_list(uint32_t count)
{
    struct list *list = create(LIST, sizeof *list);
    list->count = list->capacity = count;
    list->items = allocate(count * sizeof(value));
    while (count)
        list->items[--count] = pop();
    push(TAG_OBJECT | (uintptr_t)list);
}

static void mark(struct object *object)
{
    if (!object || object->marked)
        return;
    object->marked = true;
    if (object->type == LIST) {
        struct list *list = (struct list *)object;
        for (uint32_t i = 0; i < list->count; i++)
            mark(object_of(list->items[i]));
    } else if (object->type == ENTRY) {
        mark(object_of(((struct entry *)object)->content));
    }
}

static void collect(void)
{
    for (size_t i = 0; i < vm.depth; i++)
        mark(object_of(vm.stack[i]));
    for (struct object **link = &vm.objects, *object; (object = *link);) {
        if (object->marked) {
            object->marked = false;
            link = &object->next;
        } else {
            *link = object->next;
            release(object);
        }
    }
}

static void print_keys(const struct list *list)
{
    for (uint32_t i = 0; i < list->count; i++) {
        const struct string *key = ((struct entry *)object_of(list->items[i]))->key;
        if (key->object.type != STRING)
            die("a key is not a string");
        fprintf(stderr, "%.*s\n", (int)key->length, key->characters);
    }
}

int main(void)
{
    push_string("width");
    push(vm.stack[0]);
    push_float(2.5);
    make_entry();

    push_string("sizes");
    push(TAG_INT | (uint32_t)-7);
    push(TAG_CONSTANT | TRUE);
    push_string("large");
    make_list(3);
    make_entry();

    make_list(2);
    collect();
    push_string("scratch");
    pop();
    print_keys((struct list *)object_of(vm.stack[1]));
    return 0;
}

/* NOLINTEND(performance-no-int-to-ptr) */
