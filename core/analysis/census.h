/* How many objects there are of each kind or type. */
#ifndef HS_CENSUS_H
#define HS_CENSUS_H

#include "core/graph/graph.h"

struct hs_tally {
    const char *name;
    uint64_t count, bytes;
};

typedef HS_VEC(struct hs_tally) hs_tallies;

struct hs_census {
    struct hs_tally total;
    hs_tallies kinds, types; /* most bytes first; no types if the objects have none */
    hs_tallies classes;      /* likewise: each object by its type or, if it has none, its kind */
    struct hs_strings kind_names, type_names, class_names;
};

struct hs_error *hs_census_init(struct hs_census *census, struct hs_graph *graph);
void hs_census_deinit(struct hs_census *census);

/* The objects that the roots reach. The reach must have been found. */
struct hs_error *hs_tally_reachable(const struct hs_graph *graph, struct hs_tally *out);

#endif
