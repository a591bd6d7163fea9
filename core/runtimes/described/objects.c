/* Listing the objects of a description that says where they all are. */
#include "core/base/pieces.h"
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

struct walker {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_set *seen;
    described_visitor *visit;
    void *context;
};

static struct hs_error *walk_place(const struct walker *walker, const struct described_walk *walk,
                                   const struct described_place *place)
{
    const struct hs_heap *heap = walker->heap;
    uint64_t stride = hs_bits_get(&SOURCE_STRIDE, place->source);
    for (hs_address at = place->start, next;
         (walk->next.count ? at && at != place->end : at < place->end) &&
         !hs_set_has(walker->seen, at);
         at = next) {
        struct hs_object object = {.address = at};
        described_layout.inspect(heap, described_bare(heap, at, walk->object, 0), &object);
        if (at % heap->runtime->word_size)
            object.damage = HS_BAD_HEADER;
        next = stride || object.damage ? at + stride : step_past(heap, walk, &object);
        HS_TRY(hs_tick(walker->task, "listing objects", walker->seen->count, 0));
        HS_TRY(hs_set_add(walker->seen, at));
        HS_TRY(walker->visit(&object, place, walker->context));
        if (described_ends_walk(&object, place))
            break;
    }
    return NULL;
}

struct hs_error *described_walk(const struct hs_heap *heap, struct hs_task *task,
                                described_visitor *visit, void *context)
{
    const struct described *description = described_of(heap);
    HS_AUTO_SET struct hs_set seen = hs_object_set(heap);
    const struct walker walker = {heap, task, &seen, visit, context};
    DESCRIBED_EACH (struct described_place, place, &heap->state.lists[PLACES]) {
        uint64_t number = hs_bits_get(&SOURCE_NUMBER, place->source);
        if (place->source < SOURCE_THREAD && number < description->walk_count)
            HS_TRY(walk_place(&walker, &description->walks[number], place));
    }
    return NULL;
}

typedef HS_VEC(struct hs_value) values;

struct listing {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_index *index;
    struct hs_set seen;
    values pending;
};

static void listing_deinit(struct listing *listing)
{
    hs_set_deinit(&listing->seen);
    free(listing->pending.items);
}

static bool is_walked(const struct described *description, const struct described_kind *kind)
{
    bool is_named = false;
    for (size_t i = 0; i < description->walk_count; i++)
        is_named |= description->walks[i].object == kind;
    return !kind || kind->header || is_named;
}

/* A constant, or an object whose kind has no header and no walk, is known by its pointers alone. */
static inline struct hs_error *note_lead(const struct listing *listing, struct hs_lead lead,
                                         values *out)
{
    const struct hs_heap *heap = listing->heap;
    const struct described *description = described_of(heap);
    bool is_unwalked = !is_walked(description, described_declared(heap, lead.value).kind);
    if ((!is_unwalked && !description->constant.count) ||
        hs_set_has(&listing->index->starts, lead.target))
        return NULL;
    return is_unwalked || described_is_constant(heap, lead.target) ? HS_PUSH(out, lead.value)
                                                                   : NULL;
}

static struct hs_error *note_value(struct listing *listing, struct hs_value value)
{
    struct hs_lead lead = {value};
    return described_target(listing->heap, value, &lead.target)
               ? note_lead(listing, lead, &listing->pending)
               : NULL;
}

static struct hs_error *note_pointers(const struct listing *listing, struct hs_task *task,
                                      const struct hs_object *object, values *out)
{
    struct hs_lead few[HS_EDGE_BATCH];
    unsigned count = described_pointers(listing->heap, object, few);
    if (count <= HS_EDGE_BATCH) {
        for (unsigned i = 0; i < count; i++)
            HS_TRY(note_lead(listing, few[i], out));
        return NULL;
    }
    HS_EACH_POINTER (field, listing->heap, task, object)
        HS_TRY(note_lead(listing, (struct hs_lead){field.value, field.target}, out));
    return NULL;
}

static struct hs_error *search_piece(void *context, const struct hs_piece *piece)
{
    const struct listing *listing = context;
    values *found = piece->result;
    found->count = 0;
    HS_EACH_OBJECT_IN (at, listing->index, piece->number)
        HS_TRY(note_pointers(listing, piece->task, &at.object, found));
    return NULL;
}

static struct hs_error *add_found(void *context, const struct hs_piece *piece)
{
    struct listing *listing = context;
    const values *found = piece->result;
    HS_EACH (value, found)
        HS_TRY(HS_PUSH(&listing->pending, *value));
    return NULL;
}

static bool is_free(const struct hs_heap *heap, const struct hs_object *object)
{
    return !object->damage && described_kind_of(heap, object)->is_free;
}

static struct hs_error *list(const struct hs_object *object, const struct described_place *place,
                             void *context)
{
    struct listing *listing = context;
    return is_free(listing->heap, object) ? NULL : hs_index_add(listing->index, object);
}

/* Of a kind with a header, only a sound constant is added. Anything else there dangles. */
static bool is_worth_listing(const struct hs_heap *heap, struct hs_value value,
                             const struct hs_object *object)
{
    if (object->damage == HS_LOST || object->address % heap->runtime->word_size)
        return false;
    return !object->damage || !is_walked(described_of(heap), described_declared(heap, value).kind);
}

struct hs_error *described_objects(struct hs_graph *graph, struct hs_index *index)
{
    const struct hs_heap *heap = graph->heap;
    const struct described *description = described_of(heap);
    __attribute__((cleanup(listing_deinit))) struct listing listing = {heap, graph->task, index,
                                                                       hs_object_set(heap)};
    static const struct hs_piecework search = {"looking for objects that no walk lists",
                                               sizeof(values), search_piece, add_found,
                                               hs_auto_free};
    HS_AUTO hs_roots roots = {0};
    bool has_strays = description->constant.count;
    for (size_t i = 0; i < description->kind_count; i++)
        has_strays |= !is_walked(description, &description->kinds[i]);
    HS_TRY(described_walk(heap, graph->task, list, &listing));
    HS_TRY(hs_index_seal(index));
    HS_TRY(has_strays ? hs_work_in_pieces(&search, &listing, hs_index_pieces(index), graph->task)
                      : NULL);

    /* Not hs_graph_find_roots(), which may need the objects to guess from their counts. */
    HS_TRY(described_roots(heap, &roots));
    HS_EACH (root, &roots)
        HS_TRY(note_value(&listing, root->value));
    HS_EACH (binding, &heap->state.bindings)
        HS_TRY(note_value(&listing, binding->value));

    while (listing.pending.count) {
        struct hs_object object;
        struct hs_value value = HS_POP(&listing.pending);
        if (!hs_inspect(heap, value, &object) || !is_worth_listing(heap, value, &object) ||
            hs_set_has(&listing.seen, object.address))
            continue;
        HS_TRY(hs_tick(graph->task, "following references", listing.seen.count, 0));
        HS_TRY(hs_set_add(&listing.seen, object.address));
        HS_TRY(list(&object, NULL, &listing));
        if (has_strays && !is_free(heap, &object))
            HS_TRY(note_pointers(&listing, graph->task, &object, &listing.pending));
    }
    return NULL;
}
