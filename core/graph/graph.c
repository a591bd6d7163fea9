#include "core/graph/graph.h"

#include "core/graph/adjacency.h"

void hs_graph_deinit(struct hs_graph *graph)
{
    hs_index_deinit(&graph->index);
    free(graph->roots.items);
    free(graph->spans.items);
    free(graph->reach);
    free(graph->first_guesses.items);
    *graph = (struct hs_graph){0};
}

void hs_edges_refill(const struct hs_graph *graph, struct hs_edges *edges)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_layout_ops *layout = heap->runtime->layout;
    edges->taken = 0;
    if (layout->targets && !edges->cursor.index) {
        edges->count = layout->targets(heap, &edges->object, edges->targets);
        edges->finished = edges->count <= HS_EDGE_BATCH;
        if (edges->finished)
            return;
    }
    edges->cursor.only_references = true;
    for (edges->count = 0; edges->count < HS_EDGE_BATCH && !edges->finished;) {
        struct hs_field field;
        edges->finished =
            !hs_next_field(heap, graph->task, &edges->object, &edges->cursor, &field) ||
            !field.saved;
        if (edges->finished)
            break;
        edges->has_ephemeral |= field.hold == HS_EPHEMERAL;
        if (hs_field_holds(graph, &edges->object, &field))
            edges->targets[edges->count++] = field.target;
    }
}

void hs_prefetch_references(const struct hs_graph *graph, const struct hs_cursor *at)
{
    enum { TURNS = 32 };
    const struct hs_layout_ops *layout = graph->heap->runtime->layout;
    if (at->id % TURNS || !layout->targets)
        return;
    struct hs_cursor ahead = *at;
    for (unsigned turn = 0; turn < TURNS && hs_index_advance(&graph->index, &ahead); turn++) {
        hs_address targets[HS_EDGE_BATCH];
        unsigned count = layout->targets(graph->heap, &ahead.object, targets);
        while (count && count <= HS_EDGE_BATCH)
            hs_set_prefetch(&graph->index.starts, targets[--count]);
    }
}

struct hs_node hs_node_forward(const struct hs_graph *graph, struct hs_node original)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_object object = hs_node_object(graph, original);
    struct hs_node copy = {0, HS_NONE};
    if (hs_target(heap, hs_settle(heap, hs_pointer(heap, &object)), &copy.address))
        copy.id = hs_index_find(&graph->index, copy.address);
    return copy.id == HS_NONE ? original : copy;
}

struct hs_node hs_node_of(const struct hs_graph *graph, struct hs_value value)
{
    hs_address address;
    return hs_target(graph->heap, value, &address) ? hs_node_at(graph, address)
                                                   : (struct hs_node){0, HS_NONE};
}

struct tracing {
    struct hs_index *index;
    hs_words damaged;
};

static void tracing_deinit(struct tracing *tracing)
{
    free(tracing->damaged.items);
}

static struct hs_error *add_if_sound(const struct hs_object *object, void *context)
{
    struct tracing *tracing = context;
    return object->damage ? HS_PUSH(&tracing->damaged, object->address)
                          : hs_index_add_found(tracing->index, object);
}

static struct hs_error *trace_objects(struct hs_graph *graph)
{
    __attribute__((cleanup(tracing_deinit))) struct tracing tracing = {&graph->index};
    struct hs_set *starts = &graph->index.starts;
    HS_TRY(hs_graph_find_roots(graph));
    HS_EACH (root, &graph->roots)
        HS_TRY(hs_trace(graph->heap, graph->task, &root->value, 1, starts, add_if_sound, &tracing));
    HS_EACH (address, &tracing.damaged)
        hs_set_remove(starts, *address);
    return NULL;
}

struct hs_error *hs_graph_find_objects(struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    if (hs_graph_is_indexed(graph))
        return NULL;
    assert(hs_heap_is_prepared(heap));
    hs_index_deinit(&graph->index);
    hs_index_init(&graph->index, heap->runtime->word_size);
    const struct hs_discovery_ops *discovery = hs_discovery(heap);
    HS_TRY(discovery->objects ? discovery->objects(graph, &graph->index) : trace_objects(graph));
    HS_TRY(hs_index_seal(&graph->index));
    graph->index_stamp.age = heap->age;
    return NULL;
}

const char *hs_garbage_obstacle(const struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    if (heap->is_partial)
        return "the runtime's list of the heap was not found, so only what the roots reach is "
               "known";
    if (hs_may_lack_references(graph))
        return "part of the process is not in the dump, and may hold references";
    if (!hs_discovery(heap)->objects)
        return "the description has no `heap`, so only what the roots reach is known";
    return heap->guesses_roots && !graph->roots.count && graph->index.count
               ? "no root is known, so all of the heap seems unreachable"
               : NULL;
}

struct hs_error *hs_count_references(struct hs_graph *graph, const hs_roots *roots, uint32_t **out)
{
    HS_TRY(hs_graph_find_objects(graph));
    uint32_t *counts = *out = hs_array_create(graph->index.count + 1, sizeof **out);
    if (!counts)
        return hs_no_memory();
    HS_AUTO hs_adjacency pairs = {0};
    HS_TRY(hs_adjacency_build(graph, &pairs));
    /* The count after the last takes the entries that are no object. */
    for (size_t i = 0; i < pairs.count; i++) {
        HS_TRY(hs_tick(graph->task, "counting references", i, pairs.count));
        for (size_t side = 0; side < 2; side++)
            counts[HS_MIN(pairs.items[i].refs[side], graph->index.count)]++;
    }
    HS_EACH (root, roots) {
        uint32_t id = root->guessed ? HS_NONE : hs_node_of(graph, root->value).id;
        if (id != HS_NONE)
            counts[id] += (uint32_t)root->weight;
    }
    return NULL;
}
