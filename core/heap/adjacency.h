/*
 * The heap's references as a graph of numbers. A search of the heap itself waits for memory several
 * times at each object, one wait after another; building this first lets those waits overlap.
 */
#ifndef HS_ADJACENCY_H
#define HS_ADJACENCY_H

#include "core/heap/graph.h"

/*
 * Fork N has the references of object N, in the order of its fields. A branch is an object's id,
 * HS_NONE, or a number past the ids: that of the fork in which a longer list goes on.
 */
struct hs_fork {
    uint32_t branches[2];
};

typedef HS_VEC(struct hs_fork) hs_forks;

/* The heap must be indexed, and `out` empty. A reference to a husk leads to its copy. */
struct hs_error *hs_find_forks(struct hs_heap *heap, hs_forks *out);

/* An object's references, one at a time. Start with `fork` at its id. */
struct hs_branches {
    uint32_t fork, side;
};

/* False past the end. An empty branch is HS_NONE, as is a reference at which no object starts. */
static inline bool hs_branches_next(const struct hs_heap *heap, const hs_forks *forks,
                                    struct hs_branches *at, uint32_t *id)
{
    *id = at->side < 2 ? forks->items[at->fork].branches[at->side] : HS_NONE;
    if (*id != HS_NONE && *id >= heap->index.count) {
        *at = (struct hs_branches){*id, 0};
        *id = forks->items[at->fork].branches[0];
    }
    return at->side++ < 2;
}

/* A bit for each fork, for a search to remember where it has been. Free it. */
static inline uint64_t *hs_marks_create(size_t count)
{
    return hs_array_create(count / 64 + 1, sizeof(uint64_t));
}

static inline bool hs_is_marked(const uint64_t *marks, uint32_t fork)
{
    return marks[fork / 64] >> fork % 64 & 1;
}

/* Returns whether the mark is new. */
static inline bool hs_mark(uint64_t *marks, uint32_t fork)
{
    uint64_t old = marks[fork / 64], bit = UINT64_C(1) << fork % 64;
    marks[fork / 64] = old | bit;
    return !(old & bit);
}

#endif
