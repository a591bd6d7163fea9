/* Choosing objects by kind, size, reachability and text. A zeroed filter passes them all. */
#ifndef HS_FILTER_H
#define HS_FILTER_H

#include "core/graph/graph.h"

struct hs_filter {
    const char *kind; /* or type */
    const char *text; /* in the object's own value, not in what it points at */
    uint64_t least_size, greatest_size;
    bool only_reachable, only_unreachable; /* these need the heap's reach */
};

bool hs_filter_passes(const struct hs_graph *graph, const struct hs_filter *filter, uint32_t id,
                      const struct hs_object *object);

#endif
