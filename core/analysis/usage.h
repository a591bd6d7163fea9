/* Where the memory went: who holds the live bytes, and how much of each space is dead. */
#ifndef HS_USAGE_H
#define HS_USAGE_H

#include "core/analysis/dominators.h"

enum { HS_MOST_HOLDERS = 8, HS_MOST_SPACES = 2 };

/* In bytes. What is in use and neither live nor one of the runtime's records is dead. */
struct hs_space_usage {
    uint64_t live, dead, records, free;
};

/* The arrays are in the order of the lists in the runtime's `usage`. */
struct hs_usage {
    bool is_known; /* the heap has a root with a holder, or more than its first space */
    uint64_t held[HS_MOST_HOLDERS], held_by_others;
    struct hs_space_usage spaces[HS_MOST_SPACES];
    uint32_t deadest_group; /* the one with the most dead bytes, or HS_NONE */
    uint64_t most_dead;
};

struct hs_error *hs_usage_init(struct hs_usage *usage, struct hs_graph *graph,
                               struct hs_dominators *tree);

static inline uint64_t hs_space_used(const struct hs_space_usage *space)
{
    return space->live + space->dead + space->records;
}

#endif
