#include "core/graph/adjacency.h"

enum { BATCH = 256 };

/* References wait here to be looked up together. Place 2 N + B is entry B of pair N. */
struct builder {
    const struct hs_graph *graph;
    hs_adjacency *pairs;
    hs_ids *holders; /* or NULL */
    size_t count;
    hs_address targets[BATCH + HS_EDGE_BATCH];
    uint64_t places[BATCH + HS_EDGE_BATCH];
};

static const struct hs_ref_pair bare = {{HS_NONE, HS_NONE}};

static void look_up(struct builder *builder)
{
    struct hs_ref_pair *pairs = builder->pairs->items;
    for (size_t i = 0; i < builder->count; i++)
        hs_set_prefetch(&builder->graph->index.starts, builder->targets[i]);
    for (size_t i = 0; i < builder->count; i++)
        pairs[builder->places[i] / 2].refs[builder->places[i] % 2] =
            hs_node_at(builder->graph, builder->targets[i]).id;
    builder->count = 0;
}

static struct hs_error *add_any(struct builder *builder, uint32_t id, struct hs_object object)
{
    hs_adjacency *pairs = builder->pairs;
    uint64_t pair = id, taken = 0;
    struct hs_edges edges = {.object = object};
    for (hs_address target; hs_edges_next(builder->graph, &edges, &target);) {
        HS_TRY(hs_tick_at(builder->graph->task, taken, "reading references", id,
                          builder->graph->index.count));
        /* The pair is full, so the reference before this one moves on to a new pair. */
        if (taken >= 2) {
            if (pairs->count == HS_NONE)
                return hs_bad_input("the heap has too many references to follow them all; use "
                                    "print, which needs no index");
            pair = pairs->items[pair].refs[1] = (uint32_t)pairs->count;
            builder->places[builder->count - 1] = 2 * pair;
            HS_TRY(HS_PUSH(pairs, bare));
        }
        if (builder->count >= BATCH)
            look_up(builder);
        builder->targets[builder->count] = target;
        builder->places[builder->count++] = 2 * pair + (taken++ > 0);
    }
    return edges.has_ephemeral && builder->holders ? HS_PUSH(builder->holders, id) : NULL;
}

/* Most objects have at most two references, and this takes them with no branch to mispredict. */
static inline bool add_small(struct builder *builder, uint32_t id, const struct hs_object *object)
{
    const struct hs_layout_ops *layout = builder->graph->heap->runtime->layout;
    size_t at = builder->count;
    unsigned count = layout->targets
                         ? layout->targets(builder->graph->heap, object, &builder->targets[at])
                         : UINT32_MAX;
    if (count > 2)
        return false;
    builder->places[at] = 2 * (uint64_t)id;
    builder->places[at + 1] = 2 * (uint64_t)id + 1;
    builder->count = at + count;
    return true;
}

struct hs_error *hs_adjacency_build_noting(const struct hs_graph *graph, hs_adjacency *out,
                                           hs_ids *holders)
{
    struct builder builder = {graph, out, holders};
    HS_TRY(HS_RESERVE(out, graph->index.count + (size_t)1));
    out->count = graph->index.count;
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "reading references", at.id, graph->index.count));
        if (builder.count >= BATCH)
            look_up(&builder);
        out->items[at.id] = bare;
        if (!add_small(&builder, at.id, &at.object))
            HS_TRY(add_any(&builder, at.id, at.object));
    }
    look_up(&builder);
    return NULL;
}

struct hs_error *hs_adjacency_build(const struct hs_graph *graph, hs_adjacency *out)
{
    return hs_adjacency_build_noting(graph, out, NULL);
}
