/* Questions put to a dominator tree. */
#include "core/analysis/ranking.h"

static inline bool is_among(const struct hs_dominators *tree, uint32_t node, int64_t among)
{
    if (among >= 0)
        return tree->dominator[node] == among;
    return ((tree->subject[node] & HS_ROOT_NODE) != 0) == (among == HS_ALL_ROOTS);
}

struct hs_error *hs_dominators_largest(const struct hs_dominators *tree, int64_t among,
                                       size_t limit, hs_ids *out, uint64_t *total)
{
    HS_AUTO struct hs_ranking ranking = {.limit = limit};
    uint64_t count = 0;
    for (uint32_t node = among > 0 ? (uint32_t)among : 1; node < tree->count; node++) {
        if (!is_among(tree, node, among))
            continue;
        count++;
        if (hs_ranking_admits(&ranking, hs_ranked_node(tree, node)))
            HS_TRY(hs_ranking_add(&ranking, hs_ranked_node(tree, node)));
    }
    hs_ranking_settle(&ranking);
    *total = count;
    out->count = 0;
    HS_EACH (entry, &ranking.best)
        HS_TRY(HS_PUSH(out, entry->node));
    return NULL;
}

/*
 * The children of node 0 divide the heap, and a reference from one's part to another's can only be
 * to that child itself. So a root reaches whole parts, and the search needs only the links between.
 */
static struct hs_error *link_parts(struct hs_dominators *tree)
{
    hs_words *links = &tree->part_links;
    HS_AUTO uint32_t *part = hs_array_create(tree->count, sizeof *part);
    if (!part)
        return hs_no_memory();
    for (uint32_t node = 1; node < tree->count; node++)
        part[node] = tree->dominator[node] ? part[tree->dominator[node]] : node;
    HS_TRY(HS_RESERVE(links, tree->links.count));
    HS_EACH (link, &tree->links)
        links->items[links->count++] = (uint64_t)part[link->from] << 32 | link->to;
    HS_SORT(links, hs_compare_keys);
    return NULL;
}

struct hs_error *hs_dominators_shared(struct hs_dominators *tree, const hs_ids *roots,
                                      enum hs_sharing sharing, hs_words *out)
{
    const hs_words *links = &tree->part_links;
    HS_AUTO hs_ids stack = {0};
    if (links->count < tree->links.count)
        HS_TRY(link_parts(tree));
    HS_AUTO_SET struct hs_set reached = {0};
    HS_EACH (root, roots) {
        if (sharing == HS_EVERY_ROOT)
            hs_set_deinit(&reached);
        uint64_t shared = 0;
        for (uint64_t part = *root;; part = HS_POP(&stack)) {
            for (size_t i = HS_UPPER_BOUND(links, part << 32);
                 i < links->count && links->items[i] >> 32 == part; i++) {
                uint32_t to = (uint32_t)links->items[i];
                if (hs_set_has(&reached, to))
                    continue;
                shared += tree->retained[to];
                HS_TRY(hs_set_add(&reached, to));
                HS_TRY(HS_PUSH(&stack, to));
            }
            if (!stack.count)
                break;
        }
        HS_TRY(HS_PUSH(out, shared));
    }
    return NULL;
}

uint64_t hs_dominators_reachable(const struct hs_graph *graph, const struct hs_dominators *tree)
{
    uint64_t bytes = tree->retained[0];
    for (uint32_t node = 1; graph->index.has_unlisted && node < tree->count; node++) {
        if (tree->subject[node] & HS_ROOT_NODE)
            continue;
        const struct hs_object *shape = hs_index_shape(&graph->index, tree->subject[node]);
        bytes -= shape->flags & HS_UNLISTED ? hs_object_bytes(shape) : 0;
    }
    return bytes;
}
