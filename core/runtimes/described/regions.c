/* What discovery found, told to the rest of Heapscope. */
#include "core/graph/graph.h"
#include "core/graph/keep.h"
#include "core/runtimes/described/described.h"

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

static struct hs_error *keep_object(const struct hs_object *object,
                                    const struct described_place *place, void *context)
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
    return keep_object(&object, NULL, &(struct keeping){heap, keeper});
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

/* Decodes all of an object, and keeps its buffers. */
static struct hs_error *keep_apart(const struct hs_heap *heap, struct hs_task *task,
                                   hs_address address, struct hs_value pointer,
                                   struct hs_keeper *keeper)
{
    struct hs_object object = {address};
    described_layout.inspect(heap, pointer, &object);
    if (object.damage)
        return NULL;
    const struct described_kind *kind = described_kind_of(heap, &object);
    struct hs_scope scope = described_scope_of(heap, &object);
    described_own_status(heap, &object, &(struct hs_status){0});
    described_class_name(heap, &object, &(struct hs_label){""});
    hs_evaluate(&scope, &kind->variant, 0);
    hs_evaluate(&scope, &kind->forward, 0);
    DESCRIBED_EACH_ELEMENT (cursor, &scope, kind, EVERY_ELEMENT) {
        const struct described_part *part = described_part_at(kind, &cursor);
        struct hs_field field = {.saved = true};
        HS_TRY(hs_tick(task, "choosing what to keep", cursor.element, cursor.count));
        DESCRIBED_EACH_MEMBER (member, part) {
            described_read(&scope, kind, &cursor, member, &field);
            if (described_function_in(heap, field.value) ||
                (field.role == HS_ROLE_HEX && kind->pattern &&
                 hs_symbol_at(&heap->symbols, field.value.word)))
                HS_TRY(hs_keep_symbol(keeper, field.value.word));
        }
        if (described_is_apart(part))
            HS_TRY(
                hs_keep_object(keeper, &(struct hs_object){cursor.address, described_is_string(part)
                                                                               ? cursor.size
                                                                               : part->stride}));
        if (!field.saved)
            break;
    }
    return NULL;
}

static struct hs_error *decode_free_cell(const struct hs_object *object,
                                         const struct described_place *place, void *context)
{
    return NULL; /* the walk has read all that tells it from an object */
}

static void reads_deinit(struct hs_reads *reads)
{
    hs_set_deinit(&reads->words);
    hs_error_destroy(reads->error);
}

/*
 * What decoding needs beyond the objects is learnt by decoding a copy of the heap that takes note.
 */
static struct hs_error *keep_what_is_read(const struct hs_graph *graph, struct hs_keeper *keeper)
{
    __attribute__((cleanup(reads_deinit))) struct hs_reads reads = {{.shift = 3}};
    struct described_cache cache = *described_cache(graph->heap);
    struct hs_heap noting = *graph->heap;
    cache.reads = &reads;
    noting.cache = &cache;
    HS_TRY(described_walk(&noting, graph->task, decode_free_cell, NULL));
    HS_EACH_OBJECT (at, &graph->index)
        HS_TRY(keep_apart(&noting, graph->task, at.object.address,
                          hs_pointer(graph->heap, &at.object), keeper));
    if (reads.error)
        return hs_no_memory();
    hs_set_seal(&reads.words);
    struct hs_set_cursor cursor = {0};
    for (hs_address word; hs_set_advance(&reads.words, &cursor, &word);)
        HS_TRY(hs_keep_object(keeper, &(struct hs_object){word, 8}));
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
    HS_TRY(description->reads_elsewhere ? keep_what_is_read(graph, keeper) : NULL);
    HS_EACH (root, &graph->roots)
        HS_TRY(keep_if_stray(graph, root->value, &strays, keeper));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "choosing what to keep", at.id, graph->index.count));
        if (at.object.damage)
            HS_TRY(keep_object(&at.object, NULL, &keeping));
        HS_EACH_POINTER (field, heap, graph->task, &at.object)
            if (graph->reach[at.id])
                HS_TRY(keep_if_stray(graph, field.value, &strays, keeper));
    }
    DESCRIBED_EACH (struct described_found_root, root, &heap->state.lists[ROOTS])
        if (described_is_named_by_symbol(heap, root))
            HS_TRY(hs_keep_symbol(keeper, root->held_at));
    return NULL;
}

const struct hs_discovery_ops described_listing = {
    .discover = described_discover,
    .refresh = described_refresh,
    .objects = described_objects,
    .roots = described_roots,
    .weak_roots = described_weak_roots,
    .groups = groups,
    .keep = keep,
};

const struct hs_discovery_ops described_tracing = {
    .discover = described_discover,
    .refresh = described_refresh,
    .roots = described_roots,
    .groups = groups,
    .keep = keep,
};
