/*
 * What is derived from a heap. Each `find` fills in one member, which then holds until the heap
 * changes; asking again meanwhile is free, and writes nothing. Any of them can be cancelled.
 */
#ifndef HS_GRAPH_H
#define HS_GRAPH_H

#include "core/graph/index.h"
#include "core/heap/heap.h"

enum hs_reach { HS_UNREACHABLE, HS_FROM_A_GUESS, HS_FROM_A_ROOT };

/* Set the first two members, and zero the rest. The heap must be prepared for reading. */
struct hs_graph {
    const struct hs_heap *heap;
    struct hs_task *task;

    struct hs_index index;
    hs_roots roots;
    hs_spans spans;
    uint8_t *reach; /* by object: an enum hs_reach */
    struct hs_stamp index_stamp, roots_stamp, spans_stamp, reach_stamp;

    /* The roots that were guessed from counts before the first step. These outlast any change. */
    hs_words first_guesses; /* their objects' addresses, rising */
    bool has_first_guesses;
};

#define HS_AUTO_GRAPH __attribute__((cleanup(hs_graph_deinit)))
void hs_graph_deinit(struct hs_graph *graph);

struct hs_error *hs_graph_find_objects(struct hs_graph *graph);
struct hs_error *hs_graph_find_roots(struct hs_graph *graph);

/* reach.c: the objects and the roots too. */
struct hs_error *hs_graph_find_reach(struct hs_graph *graph);

/* The objects, the roots, and whatever else it takes to tell which references count. */
struct hs_error *hs_graph_find_references(struct hs_graph *graph);

/*
 * The same graph, to be read by the thread that has this task. It finds nothing and is not freed.
 */
static inline struct hs_graph hs_graph_for(const struct hs_graph *graph, struct hs_task *task)
{
    struct hs_graph view = *graph;
    view.task = task;
    return view;
}

static inline bool hs_graph_is_indexed(const struct hs_graph *graph)
{
    return graph->index_stamp.age == graph->heap->age;
}

static inline bool hs_graph_has_roots(const struct hs_graph *graph)
{
    return graph->roots_stamp.age == graph->heap->age;
}

static inline bool hs_graph_has_reach(const struct hs_graph *graph)
{
    return graph->reach_stamp.age == graph->heap->age;
}

/* Whether nothing but a guessed root vouches for an object. The reach must have been found. */
static inline bool hs_rests_on_a_guess(const struct hs_graph *graph, uint32_t id)
{
    return graph->reach[id] == HS_FROM_A_GUESS &&
           !(graph->heap->runtime->lists_objects && !graph->heap->is_partial);
}

/* Call before the heap first changes, so that guessed roots keep the names that they have now. */
struct hs_error *hs_graph_name_guesses(struct hs_graph *graph);

/* Whether finding the roots takes a walk of the whole heap that has not been made yet. */
bool hs_graph_roots_need_index(const struct hs_graph *graph);

/* As hs_field_name(), it is never cut. */
#define hs_root_name(heap, root) hs_root_name_in(heap, root, &(struct hs_label){""})
const char *hs_root_name_in(const struct hs_heap *heap, const struct hs_root *root,
                            struct hs_label *room);

/* The same with its group as a tag, where room is short: "f1.slot0". */
#define hs_root_tag(heap, root) hs_root_tag_in(heap, root, &(struct hs_label){""})
const char *hs_root_tag_in(const struct hs_heap *heap, const struct hs_root *root,
                           struct hs_label *room);

/* An indexed object. Carrying the address along spares a search for it. */
struct hs_node {
    hs_address address;
    uint32_t id; /* HS_NONE where no object starts there */
};

struct hs_node hs_node_forward(const struct hs_graph *graph, struct hs_node original);

/* The object at `address` or, if that was forwarded, its copy. */
static inline struct hs_node hs_node_at(const struct hs_graph *graph, hs_address address)
{
    struct hs_node node = {address, hs_index_find(&graph->index, address)};
    if (graph->index.has_forwarded && node.id != HS_NONE &&
        hs_index_shape(&graph->index, node.id)->flags & HS_FORWARDED)
        return hs_node_forward(graph, node);
    return node;
}

struct hs_node hs_node_of(const struct hs_graph *graph, struct hs_value value);

static inline struct hs_object hs_node_object(const struct hs_graph *graph, struct hs_node node)
{
    return hs_index_object_at(&graph->index, node.id, node.address);
}

/* reach.c: whether the key of an ephemeral field is alive. The reach must have been found. */
bool hs_key_is_alive(const struct hs_graph *graph, const struct hs_object *object,
                     const struct hs_field *field);

/* Whether the field is a reference that counts. Until the reach is known, no ephemeral one does. */
static inline bool hs_field_holds(const struct hs_graph *graph, const struct hs_object *object,
                                  const struct hs_field *field)
{
    return field->points &&
           (field->hold == HS_STRONG || (field->hold == HS_EPHEMERAL && hs_graph_has_reach(graph) &&
                                         hs_key_is_alive(graph, object, field)));
}

/* The references of an object that count, a few at a time. Set `object` and zero the rest. */
struct hs_edges {
    struct hs_object object;
    struct hs_field_cursor cursor;
    bool finished, has_ephemeral;
    unsigned count, taken;
    hs_address targets[HS_EDGE_BATCH];
};

void hs_edges_refill(const struct hs_graph *graph, struct hs_edges *edges);

static inline bool hs_edges_next(const struct hs_graph *graph, struct hs_edges *edges,
                                 hs_address *target)
{
    if (edges->taken == edges->count && !edges->finished)
        hs_edges_refill(graph, edges);
    if (edges->taken == edges->count)
        return false;
    *target = edges->targets[edges->taken++];
    return true;
}

/* `target`, declared before, is each address that the object refers to, as stored. */
#define HS_EACH_EDGE(target, graph, from)                                                          \
    for (struct hs_edges edges_ = {.object = (from)}; hs_edges_next(graph, &edges_, &(target));)

/* Call at each turn of an HS_EACH_OBJECT that looks references up: it fetches for several turns. */
void hs_prefetch_references(const struct hs_graph *graph, const struct hs_cursor *at);

/*
 * Visits each object that the values lead to, once, decoding as it goes and with no need of the
 * index. `seen` has the word size's shift, and may hold addresses to pass over. A forwarded
 * object is visited before its copy.
 */
struct hs_error *hs_trace(const struct hs_heap *heap, struct hs_task *task,
                          const struct hs_value *values, size_t count, struct hs_set *seen,
                          struct hs_error *(*visit)(const struct hs_object *object, void *context),
                          void *context);

/* Whether the dump lacks memory that may hold references. Find the objects first. */
static inline bool hs_may_lack_references(const struct hs_graph *graph)
{
    return graph->heap->memory.is_cut || graph->index.has_lost;
}

/* Why garbage cannot be told from live objects, or NULL. Find the roots and objects first. */
const char *hs_garbage_obstacle(const struct hs_graph *graph);

/* Counts the references to each object from other objects and from certain roots. Free it. */
struct hs_error *hs_count_references(struct hs_graph *graph, const hs_roots *roots, uint32_t **out);

#endif
