#include "core/analysis/portrait.h"

void hs_portrait_deinit(struct hs_portrait *portrait)
{
    hs_index_deinit(&portrait->index);
    free(portrait->reach);
    free(portrait->digests);
    free(portrait->first_references);
    free(portrait->references.items);
    free(portrait->roots.items);
    *portrait = (struct hs_portrait){0};
}

uint32_t hs_field_key(const struct hs_field *field)
{
    return (uint32_t)hs_hash_bytes(field->position, field->name, strlen(field->name));
}

uint64_t hs_root_key(const struct hs_heap *heap, const struct hs_root *root)
{
    if (root->held_at)
        return root->held_at;
    const char *name = hs_root_name(heap, root);
    return hs_hash_bytes(0, name, strlen(name));
}

/* An address that is no reference may point into the object itself, and so move with it. */
uint64_t hs_field_digest(const struct hs_heap *heap, const struct hs_object *object,
                         const struct hs_field *field)
{
    if (field->role == HS_ROLE_TEXT || field->role == HS_ROLE_BYTES) {
        const uint8_t *bytes =
            hs_memory_at(&heap->memory, object->address + field->offset, field->size);
        return bytes ? hs_hash_bytes(hs_field_key(field), bytes, field->size) : 0;
    }
    uint64_t mask =
        field->role == HS_ROLE_VALUE ? UINT64_MAX : field->identity & ~field->bookkeeping;
    bool counts = field->role == HS_ROLE_VALUE || field->role == HS_ROLE_NUMBER ||
                  field->role == HS_ROLE_HEADER;
    return counts && mask ? hs_hash_word(hs_field_key(field), field->value.word & mask) : 0;
}

static struct hs_error *add_object(struct hs_portrait *portrait, const struct hs_graph *graph,
                                   const struct hs_cursor *at)
{
    HS_EACH_FIELD (field, graph->heap, graph->task, &at->object) {
        if (!field.points) {
            portrait->digests[at->id] += hs_field_digest(graph->heap, &at->object, &field);
            continue;
        }
        uint32_t target = hs_field_holds(graph, &at->object, &field)
                              ? hs_node_at(graph, field.target).id
                              : HS_NONE;
        HS_TRY(HS_PUSH(&portrait->references,
                       (struct hs_past_reference){hs_field_key(&field), target}));
    }
    return NULL;
}

/* A guess may be stale, and what waits to be finalised is rightly moved from list to list. */
static struct hs_error *add_roots(struct hs_portrait *portrait, const struct hs_graph *graph)
{
    HS_EACH (root, &graph->roots) {
        uint32_t target =
            root->guessed || root->is_last_resort ? HS_NONE : hs_node_of(graph, root->value).id;
        if (target != HS_NONE)
            HS_TRY(HS_PUSH(&portrait->roots, (struct hs_past_root){hs_root_key(graph->heap, root),
                                                                   target, root->held_at != 0}));
    }
    HS_SORT(&portrait->roots, hs_compare_keys);
    return NULL;
}

struct hs_error *hs_portrait_init(struct hs_portrait *portrait, const struct hs_heap *heap,
                                  struct hs_task *task)
{
    HS_AUTO_GRAPH struct hs_graph graph = {heap, task};
    *portrait = (struct hs_portrait){0};
    HS_TRY(hs_graph_find_reach(&graph));
    uint32_t count = graph.index.count;
    portrait->digests = hs_array_create(count + 1, sizeof(uint64_t));
    portrait->first_references = hs_array_create(count + 1, sizeof(uint64_t));
    if (!portrait->digests || !portrait->first_references)
        return hs_no_memory();
    HS_EACH_OBJECT (at, &graph.index) {
        HS_TRY(hs_tick(task, "recording the heap as it is", at.id, count));
        HS_TRY(graph.reach[at.id] ? add_object(portrait, &graph, &at) : NULL);
        portrait->first_references[at.id + 1] = portrait->references.count;
        portrait->reachable += graph.reach[at.id] == HS_FROM_A_ROOT;
        portrait->objects += !at.object.flags;
        portrait->bytes += at.object.flags & HS_UNLISTED ? 0 : hs_object_bytes(&at.object);
    }
    HS_TRY(add_roots(portrait, &graph));
    portrait->index = graph.index;
    portrait->reach = graph.reach;
    graph.index = (struct hs_index){0};
    graph.reach = NULL;
    return NULL;
}
