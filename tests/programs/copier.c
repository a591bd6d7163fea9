/*
 * The heap of a small Lisp: one struct with a tag and a union, a bump allocator, Cheney's copying
 * collector, and a shadow stack for what C functions hold.
 *
 * It builds a heap, prints "object ADDRESS KIND" for each object, and stops in collect() if a
 * debugger has a breakpoint there. It then prints "live ADDRESS" for each that was copied.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SPACE_SIZE = 4096 };

enum { T_INTEGER = 1, T_PAIR, T_SYMBOL, T_VECTOR, T_FORWARDED };

struct node {
    unsigned tag, bytes;
    union {
        long integer;
        struct {
            struct node *car, *cdr;
        };
        char name[1];
        struct {
            size_t length;
            struct node *items[1];
        } vector;
        struct node *forwarded;
    };
};

/* A C function keeps its objects in one of these, where the collector can update them. */
struct frame {
    struct frame *previous;
    size_t count;
    struct node *slots[4];
};

static char *space, *old_space;
static size_t space_used, old_used;
static bool is_collecting;
static struct frame *frames;
static struct node *symbols;

/* The collector */

static struct node *node_at(char *base, size_t offset)
{
    return (struct node *)(base + offset);
}

static struct node *reserve(size_t bytes)
{
    if (bytes > SPACE_SIZE - space_used)
        abort();
    return node_at(space, space_used);
}

static struct node *copy(struct node *old)
{
    struct node *fresh = memcpy(reserve(old->bytes), old, old->bytes);
    space_used += old->bytes;
    old->forwarded = fresh;
    old->tag = T_FORWARDED;
    return fresh;
}

static void forward(struct node **place)
{
    if (*place)
        *place = (*place)->tag == T_FORWARDED ? (*place)->forwarded : copy(*place);
}

static void forward_all(struct node **places, size_t count)
{
    for (size_t i = 0; i < count; i++)
        forward(&places[i]);
}

static void scan(struct node *node)
{
    if (node->tag == T_PAIR) {
        forward(&node->car);
        forward(&node->cdr);
    } else if (node->tag == T_VECTOR) {
        forward_all(node->vector.items, node->vector.length);
    }
}

static void flip(void)
{
    free(old_space);
    old_space = space;
    old_used = space_used;
    space_used = 0;
    if (!(space = calloc(1, SPACE_SIZE)))
        abort();
}

/* The old space stays until the next collection, so that main() can see what was forwarded. */
__attribute__((noinline)) static void collect(void)
{
    flip();
    is_collecting = true;
    forward(&symbols);
    for (struct frame *frame = frames; frame; frame = frame->previous)
        forward_all(frame->slots, frame->count);
    for (size_t done = 0; done < space_used; done += node_at(space, done)->bytes)
        scan(node_at(space, done));
    is_collecting = false;
}

/* Making objects */

static struct node *create(unsigned tag, size_t payload)
{
    size_t bytes = offsetof(struct node, integer) + (payload + 7) / 8 * 8;
    struct node *node = reserve(bytes);
    node->tag = tag;
    node->bytes = (unsigned)bytes;
    space_used += bytes;
    return node;
}

static struct node *integer(long number)
{
    struct node *node = create(T_INTEGER, sizeof number);
    node->integer = number;
    return node;
}

static struct node *pair(struct node *car, struct node *cdr)
{
    struct node *node = create(T_PAIR, 2 * sizeof(struct node *));
    node->car = car;
    node->cdr = cdr;
    return node;
}

static struct node *symbol(const char *name)
{
    struct node *node = create(T_SYMBOL, strlen(name) + 1);
    memcpy(node->name, name, strlen(name) + 1);
    symbols = pair(node, symbols);
    return node;
}

static struct node *vector(struct node *const *items, size_t length)
{
    struct node *node = create(T_VECTOR, sizeof length + length * sizeof(struct node *));
    node->vector.length = length;
    memcpy(node->vector.items, items, length * sizeof(struct node *));
    return node;
}

static void report_and_collect(void)
{
    static const char *const kinds[] = {NULL, "integer", "pair", "symbol", "vector"};
    struct frame frame = {frames, 1, {pair(integer(3), NULL), integer(4)}};

    frames = &frame;
    for (size_t at = 0; at < space_used; at += node_at(space, at)->bytes)
        printf("object %p %s\n", (void *)node_at(space, at), kinds[node_at(space, at)->tag]);
    collect();
    for (size_t at = 0; at < old_used; at += node_at(old_space, at)->bytes)
        if (node_at(old_space, at)->tag == T_FORWARDED)
            printf("live %p\n", (void *)node_at(old_space, at));
    frames = frame.previous;
}

int main(void)
{
    struct frame frame = {frames, 2, {NULL}};
    frames = &frame;
    flip();
    symbol("unused");
    frame.slots[0] = pair(symbol("a-longer-name"), pair(integer(-7), NULL));
    pair(integer(8), frame.slots[0]);
    frame.slots[1] = vector((struct node *[]){integer(1), frame.slots[0], integer(2)}, 3);
    report_and_collect();
    frames = frame.previous;
    return 0;
}
