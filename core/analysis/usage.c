#include "core/analysis/usage.h"

#include "core/graph/adjacency.h"
#include "core/graph/spans.h"

/* The roots that have no holder come last, so that they get only what no holder reaches. */
static struct hs_error *count_holders(struct hs_usage *usage, const struct hs_graph *graph,
                                      struct hs_dominators *tree)
{
    HS_AUTO hs_ids found = {0}, nodes = {0};
    HS_AUTO hs_words gains = {0};
    for (uint32_t node = 1; node < tree->count; node++)
        if (tree->subject[node] & HS_ROOT_NODE)
            HS_TRY(HS_PUSH(&found, node));
    for (unsigned turn = 1; turn <= HS_MOST_HOLDERS + 1; turn++)
        HS_EACH (node, &found)
            if (hs_dominators_root(graph, tree, *node)->holder == turn % (HS_MOST_HOLDERS + 1))
                HS_TRY(HS_PUSH(&nodes, *node));
    HS_TRY(hs_dominators_shared(tree, &nodes, HS_FIRST_ROOT_ONLY, &gains));
    for (size_t i = 0; i < nodes.count; i++) {
        unsigned holder = hs_dominators_root(graph, tree, nodes.items[i])->holder;
        *(holder ? &usage->held[holder - 1] : &usage->held_by_others) +=
            tree->retained[nodes.items[i]] + gains.items[i];
    }
    return NULL;
}

static uint64_t live_bytes(const struct hs_index *index, const uint64_t *live,
                           struct hs_range range)
{
    uint64_t bytes = 0;
    for (uint32_t id = hs_index_from(index, range.start), end = hs_index_from(index, range.end);
         id < end; id++)
        bytes += hs_is_marked(live, id) ? hs_index_shape(index, id)->size : 0;
    return HS_MIN(bytes, hs_range_size(range));
}

static struct hs_error *count_spaces(struct hs_usage *usage, const struct hs_graph *graph,
                                     const struct hs_dominators *tree)
{
    HS_AUTO uint64_t *live = hs_marks_create(graph->index.count);
    if (!live)
        return hs_no_memory();
    for (uint32_t node = 1; node < tree->count; node++)
        if (!(tree->subject[node] & HS_ROOT_NODE))
            hs_mark(live, tree->subject[node]);
    HS_EACH (span, &graph->spans) {
        struct hs_space_usage *space = &usage->spaces[span->space];
        uint64_t size = hs_range_size(span->range);
        if (!hs_span_holds_objects(span)) {
            *(span->role == HS_SPAN_FREE ? &space->free : &space->records) += size;
            continue;
        }
        uint64_t dead = size - live_bytes(&graph->index, live, span->range);
        space->live += size - dead;
        space->dead += dead;
        if (span->group != HS_NONE && dead > usage->most_dead) {
            usage->deadest_group = span->group;
            usage->most_dead = dead;
        }
    }
    return NULL;
}

struct hs_error *hs_usage_init(struct hs_usage *usage, struct hs_graph *graph,
                               struct hs_dominators *tree)
{
    *usage = (struct hs_usage){.deadest_group = HS_NONE};
    if (!graph->heap->runtime->usage || hs_garbage_obstacle(graph))
        return NULL;
    HS_TRY(hs_graph_find_spans(graph));
    HS_EACH (root, &graph->roots)
        usage->is_known |= root->holder != 0;
    HS_EACH (span, &graph->spans)
        usage->is_known |= span->space != 0;
    if (!usage->is_known)
        return NULL;
    HS_TRY(count_holders(usage, graph, tree));
    return count_spaces(usage, graph, tree);
}
