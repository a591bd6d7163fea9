/* What discovery found, told to the rest of Heapscope. */
#include "core/graph/graph.h"
#include "core/graph/keep.h"
#include "core/runtimes/described/described.h"

static struct hs_root named_root(const struct hs_heap *heap,
                                 const struct described_found_root *found)
{
    const struct described_root *source = &described_of(heap)->roots[found->source];
    const struct described_member *member = source->part.members;
    const char *symbol = source->symbols ? hs_symbol_at(&heap->symbols, found->held_at) : NULL;
    return (struct hs_root){
        .value = member->type->form == FORM_POINTER
                     ? described_bare(heap, found->word, member->object, found->length)
                     : (struct hs_value){found->word, TYPE_TAGGED},
        .held_at = found->held_at,
        .name = symbol ? symbol : member->name,
        .group = found->number >> 32 ? (uint32_t)(found->number >> 32) : HS_NONE,
        .number = (uint32_t)found->number,
        .weight = 1,
    };
}

static struct hs_root guessed_root(const struct hs_heap *heap,
                                   const struct described_found_root *found)
{
    return (struct hs_root){
        .value = described_guess(heap, found->word),
        .held_at = found->held_at,
        .name = found->held_at ? "stack" : "register",
        .group = (uint32_t)(found->source - SOURCE_THREAD),
        .number = (uint32_t)found->number,
        .guessed = true,
    };
}

struct hs_error *described_roots(const struct hs_heap *heap, hs_roots *out)
{
    DESCRIBED_EACH (struct described_found_root, found, &heap->state.lists[ROOTS]) {
        if (found->source < described_of(heap)->root_count)
            HS_TRY(HS_PUSH(out, named_root(heap, found)));
        else if (found->source >= SOURCE_THREAD)
            HS_TRY(HS_PUSH(out, guessed_root(heap, found)));
    }
    return NULL;
}

static struct hs_error *groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    DESCRIBED_EACH (struct described_place, place, &heap->state.lists[PLACES]) {
        if (place->source < SOURCE_THREAD)
            continue;
        uint64_t guesses = 0;
        DESCRIBED_EACH (struct described_found_root, root, &heap->state.lists[ROOTS])
            guesses += root->source == place->source;
        HS_TRY(HS_PUSH(out, (struct hs_group){.summary = hs_counted(guesses, "guessed root"),
                                              .address = place->start}));
        if (!facts)
            continue;
        hs_open_record(facts, NULL);
        hs_put_address(facts, "stack_start", place->start);
        hs_put_address(facts, "stack_end", place->end);
        hs_put_number(facts, "guessed_roots", guesses);
        hs_close(facts);
    }
    return NULL;
}

struct keeping {
    const struct hs_heap *heap;
    struct hs_keeper *keeper;
};

static struct hs_error *keep_object(const struct hs_object *object, void *context)
{
    struct keeping *keeping = context;
    return hs_keep(keeping->keeper, object->address, described_bytes_read(keeping->heap, object));
}

/* Objects that are on no list, such as constants, and the values that have yet to be followed. */
struct strays {
    struct hs_set seen;
    HS_VEC(struct hs_value) pending;
};

static void strays_deinit(struct strays *strays)
{
    hs_set_deinit(&strays->seen);
    free(strays->pending.items);
}

/* The header at which a stray pointer points tells `check` what is wrong with it. */
static struct hs_error *keep_stray(const struct hs_graph *graph, struct hs_value value,
                                   struct strays *strays, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_object object;
    if (!hs_target(heap, value, &object.address) || described_on_main_stack(heap, object.address) ||
        hs_index_find(&graph->index, object.address) != HS_NONE ||
        hs_set_has(&strays->seen, object.address))
        return NULL;
    HS_TRY(hs_tick(graph->task, "choosing what to keep", strays->seen.count, 0));
    HS_TRY(hs_set_add(&strays->seen, object.address));
    hs_inspect(heap, value, &object);
    hs_address code = hs_code_behind(heap, value, &object);
    if (code)
        return hs_keep_symbol(keeper, code);
    HS_TRY(hs_keep_object(keeper, &object));
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, object.address);
    if (mapping && !mapping->writable && !object.damage)
        HS_EACH_FIELD (field, heap, graph->task, &object)
            HS_TRY(field.points ? HS_PUSH(&strays->pending, field.value) : NULL);
    return keep_object(&object, &(struct keeping){heap, keeper});
}

/* A constant is followed to those that it holds. Anything else may be freed memory, and is not. */
static struct hs_error *keep_if_stray(const struct hs_graph *graph, struct hs_value value,
                                      struct strays *strays, struct hs_keeper *keeper)
{
    HS_TRY(keep_stray(graph, value, strays, keeper));
    while (strays->pending.count)
        HS_TRY(keep_stray(graph, HS_POP(&strays->pending), strays, keeper));
    return NULL;
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    const struct described *description = described_of(heap);
    struct keeping keeping = {heap, keeper};
    __attribute__((cleanup(strays_deinit))) struct strays strays = {0};
    HS_TRY(described_walk(heap, graph->task, keep_object, &keeping));
    HS_TRY(hs_graph_find_reach(graph));
    HS_EACH (root, &graph->roots)
        HS_TRY(keep_if_stray(graph, root->value, &strays, keeper));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "choosing what to keep", at.id, graph->index.count));
        if (at.object.damage)
            HS_TRY(keep_object(&at.object, &keeping));
        HS_EACH_FIELD (field, heap, graph->task, &at.object)
            if (field.points && graph->reach[at.id])
                HS_TRY(keep_if_stray(graph, field.value, &strays, keeper));
    }
    DESCRIBED_EACH (struct described_found_root, root, &heap->state.lists[ROOTS]) {
        if (root->source < description->root_count && description->roots[root->source].symbols)
            HS_TRY(hs_keep_symbol(keeper, root->held_at));
    }
    return NULL;
}

const struct hs_discovery_ops described_listing = {
    .discover = described_discover,
    .objects = described_objects,
    .roots = described_roots,
    .groups = groups,
    .keep = keep,
};

const struct hs_discovery_ops described_tracing = {
    .discover = described_discover,
    .roots = described_roots,
    .groups = groups,
    .keep = keep,
};
