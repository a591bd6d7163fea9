/* A 64-bit hash of each object's whole value, which does not depend on where anything lies. */
#ifndef HS_DIGEST_H
#define HS_DIGEST_H

#include "core/graph/graph.h"

/* The lowest bit of a digest: the value leads into a cycle, so equal digests prove nothing. */
enum { HS_DIGEST_CYCLIC = 1 };

/* By object. Find the graph's references first. The caller frees them. */
struct hs_error *hs_digest_objects(const struct hs_graph *graph, uint64_t **out);

/* Reachable objects with one value. */
struct hs_duplicate {
    uint64_t saving; /* were all but one gone; what they hold is counted in its own groups */
    uint32_t first, count;
};

struct hs_duplicates {
    HS_VEC(struct hs_duplicate) groups; /* greatest saving first */
    uint64_t saving;
};

/* The caller frees the groups. */
struct hs_error *hs_find_duplicates(struct hs_graph *graph, struct hs_duplicates *out);

#endif
