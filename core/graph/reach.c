/* Which objects the roots keep alive. */
#include "core/graph/adjacency.h"

/* An ephemeral reference that does not count yet. */
struct ephemeron {
    struct hs_node holder;
    uint32_t value;
    bool has_key;
    struct hs_value key;
};

struct search {
    struct hs_graph *graph;
    hs_adjacency pairs;
    uint64_t *seen; /* it repeats `reach` in an eighth of the space, which stays in the cache */
    hs_ids stack;
    HS_VEC(struct ephemeron) ephemerons;
    uint64_t done;
};

static void search_deinit(struct search *search)
{
    free(search->pairs.items);
    free(search->seen);
    free(search->stack.items);
    free(search->ephemerons.items);
}

/* A key that is no object, such as a number, never dies. */
static unsigned count_if_missing(const struct hs_graph *graph, struct hs_value key, uint32_t *out)
{
    uint32_t id = hs_node_of(graph, key).id;
    if (id == HS_NONE || graph->reach[id])
        return 0;
    *out = id;
    return 1;
}

/* How many of an ephemeron's keys have not been reached. `out` is one of them. */
static uint64_t count_missing_keys(const struct hs_graph *graph, const struct hs_object *holder,
                                   const struct hs_value *key, uint32_t *out)
{
    uint64_t count = 0;
    if (key)
        return count_if_missing(graph, *key, out);
    HS_EACH_POINTER (field, graph->heap, graph->task, holder)
        count += field.hold == HS_WEAK ? count_if_missing(graph, field.value, out) : 0;
    return count;
}

bool hs_key_is_alive(const struct hs_graph *graph, const struct hs_object *object,
                     const struct hs_field *field)
{
    return !count_missing_keys(graph, object, hs_has_partner(field) ? &field->partner : NULL,
                               &(uint32_t){0});
}

static struct hs_error *list_ephemerons(struct search *search, const hs_ids *holders)
{
    const struct hs_graph *graph = search->graph;
    HS_EACH (id, holders) {
        struct hs_object holder = hs_index_object(&graph->index, *id);
        HS_EACH_POINTER (field, graph->heap, graph->task, &holder) {
            struct ephemeron found = {{holder.address, *id},
                                      hs_node_at(graph, field.target).id,
                                      hs_has_partner(&field),
                                      field.partner};
            if (field.hold == HS_EPHEMERAL && found.value != HS_NONE)
                HS_TRY(HS_PUSH(&search->ephemerons, found));
        }
    }
    return NULL;
}

/*
 * The order does not matter, so it takes many from the stack at a time, and their waits for memory
 * overlap.
 */
static struct hs_error *flood(struct search *search, enum hs_reach level)
{
    enum { BATCH = 64 };
    const struct hs_graph *graph = search->graph;
    const struct hs_ref_pair *pairs = search->pairs.items;
    hs_ids *stack = &search->stack;
    while (stack->count) {
        uint32_t batch[BATCH], count = 0;
        for (unsigned i = 0; i < BATCH && stack->count; i++) {
            batch[count] = HS_POP(stack);
            count += hs_mark(search->seen, batch[count]);
        }
        HS_TRY(HS_RESERVE(stack, stack->count + 2 * (size_t)BATCH));
        size_t top = stack->count;
        while (count--) {
            HS_TRY(hs_tick(graph->task, "finding what is reachable", search->done++,
                           search->pairs.count));
            graph->reach[HS_MIN(batch[count], graph->index.count)] = (uint8_t)level;
            for (size_t side = 0; side < 2; side++) {
                stack->items[top] = pairs[batch[count]].refs[side];
                top += stack->items[top] != HS_NONE;
            }
        }
        stack->count = top;
    }
    return NULL;
}

/* Gives an object that has not been reached one more reference, in front of its own. */
static struct hs_error *add_reference(hs_adjacency *pairs, uint32_t from, uint32_t to)
{
    struct hs_ref_pair own = pairs->items[from];
    pairs->items[from] = (struct hs_ref_pair){{to, (uint32_t)pairs->count}};
    return HS_PUSH(pairs, own);
}

/*
 * An ephemeron's value lives if its holder and its keys do. Once only one key is missing, that is
 * the same as a reference from the key. So a chain of them takes one flood, and not one a link.
 */
static struct hs_error *settle_ephemerons(struct search *search)
{
    const struct hs_graph *graph = search->graph;
    size_t waiting = 0;
    HS_EACH (each, &search->ephemerons) {
        HS_TRY(hs_tick(graph->task, "following ephemerons", search->done++, 0));
        struct hs_object holder = hs_node_object(graph, each->holder);
        uint32_t key = HS_NONE;
        uint64_t missing =
            graph->reach[each->holder.id]
                ? count_missing_keys(graph, &holder, each->has_key ? &each->key : NULL, &key)
                : UINT64_MAX;
        if (missing > 1)
            search->ephemerons.items[waiting++] = *each;
        else
            HS_TRY(missing ? add_reference(&search->pairs, key, each->value)
                           : HS_PUSH(&search->stack, each->value));
    }
    search->ephemerons.count = waiting;
    return NULL;
}

static struct hs_error *search_from(struct search *search, bool guessed, bool last_resort)
{
    const struct hs_graph *graph = search->graph;
    HS_EACH (root, &graph->roots) {
        bool is_meant = root->guessed == guessed && root->is_last_resort == last_resort;
        uint32_t id = is_meant ? hs_node_of(graph, root->value).id : HS_NONE;
        HS_TRY(id == HS_NONE ? NULL : HS_PUSH(&search->stack, id));
    }
    while (search->stack.count) {
        HS_TRY(flood(search, guessed ? HS_FROM_A_GUESS : HS_FROM_A_ROOT));
        HS_TRY(settle_ephemerons(search));
    }
    return NULL;
}

static void drop_needless_roots(struct hs_graph *graph)
{
    size_t kept = 0;
    HS_EACH (root, &graph->roots) {
        uint32_t id = root->is_last_resort ? hs_node_of(graph, root->value).id : HS_NONE;
        if (id == HS_NONE || !graph->reach[id])
            graph->roots.items[kept++] = *root;
    }
    graph->roots.count = kept;
}

/* Leaves the pairs in `spare`, which may be NULL, if ephemerons have not changed them. */
static struct hs_error *find_reach(struct hs_graph *graph, hs_adjacency *spare)
{
    if (hs_graph_has_reach(graph))
        return NULL;
    __attribute__((cleanup(search_deinit))) struct search search = {graph};
    HS_AUTO hs_ids holders = {0};
    HS_TRY(hs_graph_find_objects(graph));
    HS_TRY(hs_graph_find_roots(graph));
    HS_TRY(hs_adjacency_build_noting(graph, &search.pairs, &holders));
    HS_TRY(list_ephemerons(&search, &holders));
    size_t most_pairs = search.pairs.count + search.ephemerons.count;
    free(graph->reach);
    graph->reach = hs_array_create(graph->index.count + 1, 1);
    search.seen = hs_marks_create(most_pairs);
    if (!graph->reach || !search.seen || most_pairs >= HS_NONE)
        return hs_no_memory();
    HS_TRY(search_from(&search, false, false));
    drop_needless_roots(graph);
    HS_TRY(search_from(&search, false, true));
    HS_TRY(search_from(&search, true, false));
    graph->reach_stamp.age = graph->heap->age;
    if (spare && !holders.count) {
        *spare = search.pairs;
        search.pairs = (hs_adjacency){0};
    }
    return NULL;
}

struct hs_error *hs_graph_find_reach(struct hs_graph *graph)
{
    return find_reach(graph, NULL);
}

struct hs_error *hs_graph_find_reach_and_adjacency(struct hs_graph *graph, hs_adjacency *out)
{
    HS_TRY(find_reach(graph, out));
    return out->items ? NULL : hs_adjacency_build(graph, out);
}

struct hs_error *hs_graph_find_references(struct hs_graph *graph)
{
    HS_TRY(hs_graph_find_objects(graph));
    return graph->heap->runtime->needs_reach ? hs_graph_find_reach(graph)
                                             : hs_graph_find_roots(graph);
}
