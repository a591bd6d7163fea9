/* Why an object is alive: the shortest way to it from a root, and all that refers to it. */
#ifndef HS_PATHS_H
#define HS_PATHS_H

#include "core/graph/graph.h"

/* From one breadth-first search, the shortest path to any object. Certain roots are preferred. */
struct hs_paths {
    const struct hs_graph *graph;
    uint32_t *before; /* by object */
};

/* One field followed `times` times running, and the object at which that ends. */
struct hs_hop {
    struct hs_field field;
    uint64_t times;
    struct hs_object to;
};

struct hs_path {
    const struct hs_root *root; /* NULL for an object that nothing reaches */
    struct hs_object first;
    HS_VEC(struct hs_hop) hops;
    uint64_t length;
    uint64_t omitted;     /* references left out of a very long path... */
    size_t omitted_after; /* ...after this many hops */
};

struct hs_error *hs_paths_init(struct hs_paths *paths, struct hs_graph *graph);
void hs_paths_deinit(struct hs_paths *paths);

/* Keeps at most `limit` hops, from both ends. The caller frees `hops`. */
struct hs_error *hs_path_to(struct hs_paths *paths, uint32_t id, size_t limit, struct hs_path *out);

/* "list → tail ×999 → head" */
void hs_path_format(const struct hs_heap *heap, const struct hs_path *path, struct hs_text *out);

/* A root, or else a field of an object. */
struct hs_referrer {
    uint32_t target;
    const struct hs_root *root;
    struct hs_object object;
    struct hs_field field;
};

typedef struct hs_error *hs_referrer_visitor(const struct hs_referrer *referrer, void *context);

/*
 * Visits every reference to the addresses in `targets`, roots first. One to a forwarded object
 * counts as one to its copy. No object need start at such an address, and the referrer's `target`
 * is then HS_NONE.
 */
struct hs_error *hs_visit_referrers(struct hs_graph *graph, struct hs_set *targets,
                                    hs_referrer_visitor *visit, void *context);

#endif
