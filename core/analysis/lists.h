/*
 * What retains most, with each linked list folded into its first link. Every link retains all that
 * follow it, so one long list would otherwise fill a ranking.
 */
#ifndef HS_LISTS_H
#define HS_LISTS_H

#include "core/analysis/dominators.h"

struct hs_retainer {
    uint32_t node;
    uint32_t links; /* of the list that it starts and alone keeps alive; 1 if it starts none */
};

typedef HS_VEC(struct hs_retainer) hs_retainers;

/* At most `limit`, largest first. `total` counts the objects but for the folded ones. */
struct hs_error *hs_largest_retainers(const struct hs_graph *graph,
                                      const struct hs_dominators *tree, size_t limit,
                                      hs_retainers *out, uint64_t *total);

#endif
