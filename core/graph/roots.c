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

static struct hs_error *add_surplus_counts(struct hs_graph *graph)
{
    HS_AUTO uint32_t *found = NULL;
    HS_TRY(hs_count_references(graph, &graph->roots, &found));
    uint32_t number = 0;
    HS_EACH_OBJECT (at, &graph->index) {
        struct hs_status status = hs_status(graph->heap, &at.object);
        /* Nothing ever frees a constant, so one that nothing refers to is held by the program. */
        uint64_t count = status.counted ? status.count : !at.object.damage;
        if (count > found[at.id])
            HS_TRY(HS_PUSH(&graph->roots,
                           (struct hs_root){hs_pointer(graph->heap, &at.object), 0, "root", HS_NONE,
                                            number++, count - found[at.id], true}));
    }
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
    if (root->number == HS_NONE && root->group == HS_NONE)
        return root->name;
    struct hs_label own = root->has_key ? hs_keyed_name(heap, root->name, root->key)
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
