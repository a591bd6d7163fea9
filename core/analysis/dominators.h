/*
 * The dominator tree: who alone keeps what alive. Its nodes are numbered in depth-first order. Node
 * 0 stands above all. Each root is a node too, so that what two roots share falls to neither.
 */
#ifndef HS_DOMINATORS_H
#define HS_DOMINATORS_H

#include "core/graph/graph.h"

/* In `subject`, marks the number of a root rather than of an object. */
#define HS_ROOT_NODE HS_MOST_OBJECTS

struct hs_link {
    uint32_t from, to;
};

struct hs_dominators {
    uint32_t count;
    uint32_t *subject, *dominator;
    uint64_t *retained;
    HS_VEC(struct hs_link) links; /* the references to nodes that only node 0 dominates */
    hs_words part_links;          /* made from those when first needed; see retention.c */
};

struct hs_error *hs_dominators_init(struct hs_dominators *tree, struct hs_graph *graph);
void hs_dominators_deinit(struct hs_dominators *tree);

/* The root that a root node stands for. */
static inline const struct hs_root *
hs_dominators_root(const struct hs_graph *graph, const struct hs_dominators *tree, uint32_t node)
{
    return &graph->roots.items[tree->subject[node] - HS_ROOT_NODE];
}

/* retention.c: */

enum { HS_ALL_OBJECTS = -1, HS_ALL_ROOTS = -2 };

/*
 * The `limit` nodes that retain most, largest first, among the children of node `among` or among
 * one of the two sets above. `total` says how many there were to choose from.
 */
struct hs_error *hs_dominators_largest(const struct hs_dominators *tree, int64_t among,
                                       size_t limit, hs_ids *out, uint64_t *total);

/* For which of the roots that reach a byte it is counted. */
enum hs_sharing { HS_EVERY_ROOT, HS_FIRST_ROOT_ONLY };

/* For each of these root nodes, the bytes that it reaches but does not hold alone. */
struct hs_error *hs_dominators_shared(struct hs_dominators *tree, const hs_ids *roots,
                                      enum hs_sharing sharing, hs_words *out);

/* The bytes that the roots reach, without those of unlisted objects. */
uint64_t hs_dominators_reachable(const struct hs_graph *graph, const struct hs_dominators *tree);

#endif
