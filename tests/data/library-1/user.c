/*
 * Stands for a user's program of release 1.0.0, whose header lies beside it. It calls every
 * function that was released. Change neither file. The numbers are from the New Mars layout: a cell
 * is three words, and the top bits of a pointer to one are 110.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "heapscope.h"

#define EXPECT(condition) ((condition) ? (void)0 : fail(#condition))

static void fail(const char *condition)
{
    fprintf(stderr, "the released interface has changed: %s\n", condition);
    exit(1);
}

struct census {
    uint64_t list;
    int cells, live;
};

static bool count(const struct hs_visit *object, void *context)
{
    struct census *census = context;
    EXPECT(strcmp(object->kind, "cell") == 0 && object->size == 24);
    EXPECT(object->reference_count == (object->address == census->list));
    EXPECT(!object->reference_count || object->references[0] == census->list - 24);
    census->cells++;
    census->live += object->reachable;
    return true;
}

int main(void)
{
    struct hs_heap *heap = NULL;
    uint64_t word = 0, cell[3] = {0};
    char *text = NULL;
    EXPECT(strchr(hs_version(), '.'));
    EXPECT(!hs_heap_create("newmars", 0, &heap));
    EXPECT(!hs_heap_encode(heap, "list", "[1 2 3]", &word));
    EXPECT(word >> 61 == 6);
    EXPECT(!hs_heap_read(heap, word << 3, sizeof cell, cell));
    EXPECT(cell[1] == 1);

    EXPECT(!hs_heap_run(heap, "other = [4 5]\nother = 0"));
    EXPECT(!hs_heap_print(heap, "list", 0, &text));
    EXPECT(strcmp(text, "[1 2 3]") == 0);
    free(text);
    struct census census = {word << 3};
    EXPECT(!hs_heap_walk(heap, count, &census));
    EXPECT(census.cells == 3 && census.live == 2);

    struct hs_error *error = hs_heap_run(heap, "frobnicate");
    EXPECT(error && strstr(hs_error_message(error), "frobnicate"));
    hs_error_destroy(error);
    hs_heap_destroy(heap);
    return 0;
}
