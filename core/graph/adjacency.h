/*
 * The heap's references as a graph of numbers. A search of the heap itself waits for memory several
 * times at each object, one wait after another; building this first lets those waits overlap.
 */
#ifndef HS_ADJACENCY_H
#define HS_ADJACENCY_H

#include "core/graph/graph.h"

/*
 * Pair N has the references of object N, in the order of its fields. An entry is an object's id, or
 * HS_NONE, or a number past the ids: that of the pair in which a longer list goes on. For three
 * objects, of which object 1 refers to 0, 2 and 0 again:
 *
 *     pair      0        1        2        3
 *     refs   [-, -]   [0, 3]   [-, -]   [2, 0]
 */
struct hs_ref_pair {
    uint32_t refs[2];
};

typedef HS_VEC(struct hs_ref_pair) hs_adjacency;

/*
 * Find the graph's references first. `out` is empty. A reference to an original leads to its copy.
 */
struct hs_error *hs_adjacency_build(const struct hs_graph *graph, hs_adjacency *out);

/* The same, adding each object that has an ephemeral field to `holders`. */
struct hs_error *hs_adjacency_build_noting(const struct hs_graph *graph, hs_adjacency *out,
                                           hs_ids *holders);

/*
 * reach.c: finds the reach, and fills `out` too, which is empty. The references are then read only
 * once, unless the reach was known already or the heap has ephemerons.
 */
struct hs_error *hs_graph_find_reach_and_adjacency(struct hs_graph *graph, hs_adjacency *out);

/* An object's references, one at a time. Start with `pair` at its id. */
struct hs_successors {
    uint32_t pair, side;
};

/* False past the end. An empty entry is HS_NONE, as is a reference at which no object starts. */
static inline bool hs_successors_next(const struct hs_graph *graph, const hs_adjacency *pairs,
                                      struct hs_successors *at, uint32_t *id)
{
    *id = at->side < 2 ? pairs->items[at->pair].refs[at->side] : HS_NONE;
    if (*id != HS_NONE && *id >= graph->index.count) {
        *at = (struct hs_successors){*id, 0};
        *id = pairs->items[at->pair].refs[0];
    }
    return at->side++ < 2;
}

/* A bit for each pair, for a search to remember where it has been. Free it. */
static inline uint64_t *hs_marks_create(size_t count)
{
    return hs_array_create(count / 64 + 1, sizeof(uint64_t));
}

static inline bool hs_is_marked(const uint64_t *marks, uint32_t pair)
{
    return marks[pair / 64] >> pair % 64 & 1;
}

/* Returns whether the mark is new. */
static inline bool hs_mark(uint64_t *marks, uint32_t pair)
{
    uint64_t old = marks[pair / 64], bit = UINT64_C(1) << pair % 64;
    marks[pair / 64] = old | bit;
    return !(old & bit);
}

static inline void hs_unmark(uint64_t *marks, uint32_t pair)
{
    marks[pair / 64] &= ~(UINT64_C(1) << pair % 64);
}

#endif
