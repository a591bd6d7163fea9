#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "core/heap/print.h"

/* Where references can be found, a count above them is a reference from outside the heap. */
static bool guesses_from_counts(const struct hs_heap *heap)
{
    return heap->guesses_roots && heap->runtime->counts_references && !heap->runtime->language &&
           hs_discovery(heap)->objects;
}

bool hs_graph_roots_need_index(const struct hs_graph *graph)
{
    return graph->roots_stamp.age != graph->heap->age && guesses_from_counts(graph->heap);
}

/*
 * The first guesses are numbered. One that a step gives rise to goes by its word, so no name
 * depends on which steps have been looked at, and none passes to another object.
 */
static struct hs_root name_guess(const struct hs_graph *graph, const struct hs_object *object)
{
    size_t through = HS_UPPER_BOUND(&graph->first_guesses, object->address);
    bool is_first = through && graph->first_guesses.items[through - 1] == object->address;
    return (struct hs_root){.value = hs_pointer(graph->heap, object),
                            .name = "root",
                            .group = HS_NONE,
                            .number = is_first ? (uint32_t)through - 1 : HS_NONE,
                            .guessed = true,
                            .goes_by_word = !is_first};
}

static struct hs_error *add_surplus_counts(struct hs_graph *graph)
{
    HS_AUTO uint32_t *found = NULL;
    HS_TRY(hs_count_references(graph, &graph->roots, &found));
    if (!graph->has_first_guesses)
        graph->first_guesses.count = 0;
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "guessing roots", at.id, graph->index.count));
        struct hs_status status = hs_status(graph->heap, &at.object);
        /* Nothing ever frees a constant, so one that nothing refers to is held by the program. */
        uint64_t count = status.counted ? status.count : !at.object.damage;
        if (count <= found[at.id])
            continue;
        if (!graph->has_first_guesses)
            HS_TRY(HS_PUSH(&graph->first_guesses, at.object.address));
        HS_TRY(HS_PUSH(&graph->roots, name_guess(graph, &at.object)));
        HS_LAST(&graph->roots).weight = count - found[at.id];
    }
    graph->has_first_guesses = true;
    return NULL;
}

struct hs_error *hs_graph_name_guesses(struct hs_graph *graph)
{
    if (!graph->has_first_guesses && guesses_from_counts(graph->heap))
        HS_TRY(hs_graph_find_roots(graph));
    graph->has_first_guesses = true;
    return NULL;
}

struct hs_error *hs_graph_find_roots(struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    if (hs_graph_has_roots(graph))
        return NULL;
    assert(hs_heap_is_prepared(heap));
    hs_roots *roots = &graph->roots;
    roots->count = 0;
    HS_EACH (binding, &heap->state.bindings)
        if (binding->status == HS_BOUND && binding->owned)
            HS_TRY(HS_PUSH(roots, (struct hs_root){binding->value, binding->slot,
                                                   hs_binding_name(heap, binding), HS_NONE, HS_NONE,
                                                   binding->owned, false}));
    /* A statement has finished, and the next step will give its result this name. */
    if (heap->state.awaited && !heap->state.phase)
        HS_TRY(HS_PUSH(roots, (struct hs_root){heap->state.result, 0,
                                               heap->names.all.items[heap->state.awaited - 1],
                                               HS_NONE, HS_NONE, 1, false}));
    if (hs_discovery(heap)->roots)
        HS_TRY(hs_discovery(heap)->roots(heap, roots));

    size_t kept = 0;
    HS_EACH (root, roots)
        if (heap->guesses_roots || !root->guessed)
            roots->items[kept++] = *root;
    roots->count = kept;

    if (guesses_from_counts(heap))
        HS_TRY(add_surplus_counts(graph));
    graph->roots_stamp.age = heap->age;
    return NULL;
}

/* `group` is the word for one, or its first letter. */
static const char *name_root(const struct hs_heap *heap, const struct hs_root *root,
                             struct hs_slice group, struct hs_label *room)
{
    if (root->number == HS_NONE && root->group == HS_NONE && !root->goes_by_word)
        return root->name;
    struct hs_label own = root->goes_by_word ? hs_label("%s_%" PRIx64, root->name, root->value.word)
                          : root->has_key    ? hs_keyed_name(heap, root->name, root->key)
                          : root->number == HS_NONE
                              ? hs_label("%s", root->name)
                              : hs_label("%s%" PRIu32 "%s%s", root->name, root->number,
                                         root->member ? "." : "", root->member ? root->member : "");
    *room = root->group == HS_NONE
                ? own
                : hs_label("%.*s%" PRIu32 ".%s", HS_SLICE(group), root->group, own.text);
    return room->text;
}

const char *hs_root_name_in(const struct hs_heap *heap, const struct hs_root *root,
                            struct hs_label *room)
{
    return name_root(heap, root,
                     hs_slice_of(root->group == HS_NONE ? "" : heap->runtime->group_name), room);
}

const char *hs_root_tag_in(const struct hs_heap *heap, const struct hs_root *root,
                           struct hs_label *room)
{
    return root->number == HS_NONE
               ? hs_root_name_in(heap, root, room)
               : name_root(heap, root, (struct hs_slice){heap->runtime->group_name, 1}, room);
}
