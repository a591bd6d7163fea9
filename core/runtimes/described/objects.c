/* Listing the objects of a description that says where they all are. */
#include "core/graph/graph.h"
#include "core/runtimes/described/described.h"

/* A forwarded object has lost its own size, but its copy has the same. */
static uint64_t room_taken(const struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_object copy = *object;
    if (object->flags & HS_FORWARDED)
        hs_inspect(heap, hs_settle(heap, hs_pointer(heap, object)), &copy);
    return hs_round_up(HS_MAX(object->size, copy.size), heap->runtime->word_size);
}

/* The next object's address. An object that does not hold its own link is damaged. */
static hs_address step_past(const struct hs_heap *heap, const struct described_walk *walk,
                            struct hs_object *object)
{
    struct hs_scope scope = described_scope_of(heap, object);
    hs_address next = hs_evaluate(&scope, &walk->next, object->address + room_taken(heap, object));
    if (scope.failure || scope.reach > object->size)
        object->damage = scope.failure == HS_SCOPE_NOT_SAVED ? HS_LOST : HS_BAD_SIZE;
    return hs_untagged(&heap->memory, next);
}

struct hs_error *described_walk(const struct hs_heap *heap, struct hs_task *task,
                                struct hs_error *(*visit)(const struct hs_object *object,
                                                          void *context),
                                void *context)
{
    const struct described *description = described_of(heap);
    HS_AUTO_SET struct hs_set seen = hs_object_set(heap);
    DESCRIBED_EACH (struct described_place, place, &heap->state.lists[PLACES]) {
        if (place->source >= description->walk_count)
            continue;
        const struct described_walk *walk = &description->walks[place->source];
        for (hs_address at = place->start;
             walk->next.count ? at && at != place->end : at < place->end;) {
            struct hs_object object = {.address = at};
            if (hs_set_has(&seen, at))
                break;
            described_layout.inspect(heap, described_bare(heap, at, walk->object, 0), &object);
            if (at % heap->runtime->word_size)
                object.damage = HS_BAD_HEADER;
            hs_address next = object.damage ? 0 : step_past(heap, walk, &object);
            HS_TRY(hs_tick(task, "listing objects", seen.count, 0));
            HS_TRY(hs_set_add(&seen, at));
            HS_TRY(visit(&object, context));
            if (object.damage)
                break;
            at = next;
        }
    }
    return NULL;
}

struct listing {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_index *index;
    struct hs_set seen;
    HS_VEC(struct hs_value) pending;
};

static void listing_deinit(struct listing *listing)
{
    hs_set_deinit(&listing->seen);
    free(listing->pending.items);
}

/* An object whose kind has no header, and no walk of its own, is known by its pointers alone. */
static struct hs_error *note_value(struct listing *listing, struct hs_value value)
{
    const struct described *description = described_of(listing->heap);
    const struct described_kind *kind = described_declared(listing->heap, value).kind;
    bool is_walked = !kind || kind->header;
    for (size_t i = 0; i < description->walk_count; i++)
        is_walked |= description->walks[i].object == kind;
    return is_walked ? NULL : HS_PUSH(&listing->pending, value);
}

static struct hs_error *list(const struct hs_object *object, void *context)
{
    struct listing *listing = context;
    if (!object->damage && described_of(listing->heap)->kinds[object->kind].is_free)
        return NULL;
    HS_TRY(hs_index_add(listing->index, object));
    HS_EACH_FIELD (field, listing->heap, listing->task, object)
        if (field.points)
            HS_TRY(note_value(listing, field.value));
    return NULL;
}

struct hs_error *described_objects(struct hs_graph *graph, struct hs_index *index)
{
    const struct hs_heap *heap = graph->heap;
    __attribute__((cleanup(listing_deinit))) struct listing listing = {heap, graph->task, index,
                                                                       hs_object_set(heap)};
    HS_AUTO hs_roots roots = {0};
    HS_TRY(described_walk(heap, graph->task, list, &listing));

    /* Not hs_graph_find_roots(), which may need the objects to guess from their counts. */
    HS_TRY(described_roots(heap, &roots));
    HS_EACH (root, &roots)
        HS_TRY(note_value(&listing, root->value));
    HS_EACH (binding, &heap->state.bindings)
        HS_TRY(note_value(&listing, binding->value));

    while (listing.pending.count) {
        struct hs_object object;
        if (!hs_inspect(heap, HS_POP(&listing.pending), &object) || object.damage == HS_LOST ||
            object.address % heap->runtime->word_size || hs_set_has(&listing.seen, object.address))
            continue;
        HS_TRY(hs_tick(graph->task, "following references", listing.seen.count, 0));
        HS_TRY(hs_set_add(&listing.seen, object.address));
        HS_TRY(list(&object, &listing));
    }
    return NULL;
}
