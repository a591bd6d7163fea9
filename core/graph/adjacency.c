#include "core/graph/adjacency.h"
#include "core/base/pieces.h"

enum { BATCH = 256 };

/*
 * One piece of the graph. Its objects' own pairs come first, and then those in which longer lists
 * go on. Until the piece is taken, an entry that leads to one of those counts from the piece's
 * first.
 */
struct part {
    hs_adjacency pairs;
    hs_ids holders;
};

/* References wait here to be looked up together. Place 2 N + B is entry B of the part's pair N. */
struct builder {
    const struct hs_graph *graph;
    hs_adjacency *pairs;
    hs_ids *holders;
    size_t own_pairs;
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

static struct hs_error *refuse_size(void)
{
    return hs_bad_input("the heap has too many references to follow them all; use print, which "
                        "needs no index");
}

static struct hs_error *add_any(struct builder *builder, uint32_t id, struct hs_object object)
{
    hs_adjacency *pairs = builder->pairs;
    uint64_t pair = id % HS_PIECE_OBJECTS, taken = 0;
    struct hs_edges edges = {.object = object};
    for (hs_address target; hs_edges_next(builder->graph, &edges, &target);) {
        HS_TRY(hs_tick_at(builder->graph->task, taken, "reading references", id,
                          builder->graph->index.count));
        /* The pair is full, so the reference before this one moves on to a new pair. */
        if (taken >= 2) {
            uint64_t further = builder->graph->index.count + pairs->count - builder->own_pairs;
            if (further >= HS_NONE)
                return refuse_size();
            pairs->items[pair].refs[1] = (uint32_t)further;
            pair = pairs->count;
            builder->places[builder->count - 1] = 2 * pair;
            HS_TRY(HS_PUSH(pairs, bare));
        }
        if (builder->count >= BATCH)
            look_up(builder);
        builder->targets[builder->count] = target;
        builder->places[builder->count++] = 2 * pair + (taken++ > 0);
    }
    return edges.has_ephemeral ? HS_PUSH(builder->holders, id) : NULL;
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
    builder->places[at] = 2 * (uint64_t)(id % HS_PIECE_OBJECTS);
    builder->places[at + 1] = builder->places[at] + 1;
    builder->count = at + count;
    return true;
}

struct job {
    const struct hs_graph *graph;
    hs_adjacency *pairs;
    hs_ids *holders; /* or NULL */
};

static size_t objects_in(const struct hs_graph *graph, uint64_t piece)
{
    return HS_MIN(graph->index.count - piece * HS_PIECE_OBJECTS, HS_PIECE_OBJECTS);
}

static struct hs_error *make_part(void *context, const struct hs_piece *piece)
{
    const struct job *job = context;
    const struct hs_graph graph = hs_graph_for(job->graph, piece->task);
    struct part *part = piece->result;
    struct builder builder = {&graph, &part->pairs, &part->holders,
                              objects_in(&graph, piece->number)};
    HS_TRY(HS_RESERVE(&part->pairs, builder.own_pairs));
    part->pairs.count = builder.own_pairs;
    part->holders.count = 0;
    memset(part->pairs.items, 0xff, builder.own_pairs * sizeof bare);
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        if (builder.count >= BATCH)
            look_up(&builder);
        if (!add_small(&builder, at.id, &at.object))
            HS_TRY(add_any(&builder, at.id, at.object));
    }
    look_up(&builder);
    return NULL;
}

static struct hs_error *take_part(void *context, const struct hs_piece *piece)
{
    const struct job *job = context;
    struct part *part = piece->result;
    hs_adjacency *all = job->pairs;
    const uint32_t objects = job->graph->index.count, shift = (uint32_t)all->count - objects;
    size_t own = objects_in(job->graph, piece->number), further = part->pairs.count - own;
    if (all->count + further >= HS_NONE)
        return refuse_size();
    HS_TRY(HS_RESERVE(all, all->count + further));
    for (size_t i = 0; further && i < part->pairs.count; i++) {
        uint32_t *last = &part->pairs.items[i].refs[1];
        *last += *last >= objects && *last != HS_NONE ? shift : 0;
    }
    memcpy(all->items + piece->number * HS_PIECE_OBJECTS, part->pairs.items, own * sizeof bare);
    memcpy(all->items + all->count, part->pairs.items + own, further * sizeof bare);
    all->count += further;
    HS_EACH (id, &part->holders)
        HS_TRY(job->holders ? HS_PUSH(job->holders, *id) : NULL);
    return NULL;
}

static void part_deinit(void *result)
{
    struct part *part = result;
    free(part->pairs.items);
    free(part->holders.items);
}

struct hs_error *hs_adjacency_build_noting(const struct hs_graph *graph, hs_adjacency *out,
                                           hs_ids *holders)
{
    static const struct hs_piecework work = {"reading references", sizeof(struct part), make_part,
                                             take_part, part_deinit};
    HS_TRY(HS_RESERVE(out, graph->index.count + (size_t)1));
    out->count = graph->index.count;
    return hs_work_in_pieces(&work, &(struct job){graph, out, holders},
                             hs_index_pieces(&graph->index), graph->task);
}

struct hs_error *hs_adjacency_build(const struct hs_graph *graph, hs_adjacency *out)
{
    return hs_adjacency_build_noting(graph, out, NULL);
}
