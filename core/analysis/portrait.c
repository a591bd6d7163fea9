#include "core/analysis/portrait.h"
#include "core/base/pieces.h"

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

struct sitting {
    struct hs_portrait *portrait;
    const struct hs_graph *graph;
};

static struct hs_error *add_object(const struct hs_graph *graph, const struct hs_object *object,
                                   uint64_t *digest, hs_past_references *out)
{
    HS_EACH_FIELD (field, graph->heap, graph->task, object) {
        if (!field.points) {
            *digest += hs_field_digest(graph->heap, object, &field);
            continue;
        }
        uint32_t target =
            hs_field_holds(graph, object, &field) ? hs_node_at(graph, field.target).id : HS_NONE;
        HS_TRY(HS_PUSH(out, (struct hs_past_reference){hs_field_key(&field), target}));
    }
    return NULL;
}

/* Until the piece is taken, its `first_references` count from its own first. */
static struct hs_error *describe_piece(void *context, const struct hs_piece *piece)
{
    const struct sitting *sitting = context;
    const struct hs_graph graph = hs_graph_for(sitting->graph, piece->task);
    hs_past_references *references = piece->result;
    references->count = 0;
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        sitting->portrait->first_references[at.id] = references->count;
        if (graph.reach[at.id])
            HS_TRY(add_object(&graph, &at.object, &sitting->portrait->digests[at.id], references));
    }
    return NULL;
}

static struct hs_error *add_piece(void *context, const struct hs_piece *piece)
{
    const struct sitting *sitting = context;
    const struct hs_graph *graph = sitting->graph;
    struct hs_portrait *portrait = sitting->portrait;
    const hs_past_references *references = piece->result;
    hs_past_references *all = &portrait->references;
    HS_EACH_OBJECT_IN (at, &graph->index, piece->number) {
        portrait->first_references[at.id] += all->count;
        portrait->reachable += graph->reach[at.id] == HS_FROM_A_ROOT;
        portrait->objects += !at.object.flags;
        portrait->bytes += at.object.flags & HS_UNLISTED ? 0 : hs_object_bytes(&at.object);
    }
    HS_TRY(HS_RESERVE(all, all->count + references->count));
    HS_EACH (reference, references)
        all->items[all->count++] = *reference;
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
    static const struct hs_piecework work = {"recording the heap as it is",
                                             sizeof(hs_past_references), describe_piece, add_piece,
                                             hs_auto_free};
    HS_AUTO_GRAPH struct hs_graph graph = {heap, task};
    *portrait = (struct hs_portrait){0};
    HS_TRY(hs_graph_find_reach(&graph));
    uint32_t count = graph.index.count;
    portrait->digests = hs_array_create(count + 1, sizeof(uint64_t));
    portrait->first_references = hs_array_create(count + 1, sizeof(uint64_t));
    if (!portrait->digests || !portrait->first_references)
        return hs_no_memory();
    HS_TRY(hs_work_in_pieces(&work, &(struct sitting){portrait, &graph},
                             hs_index_pieces(&graph.index), task));
    portrait->first_references[count] = portrait->references.count;
    HS_TRY(add_roots(portrait, &graph));
    portrait->index = graph.index;
    portrait->reach = graph.reach;
    graph.index = (struct hs_index){0};
    graph.reach = NULL;
    return NULL;
}

struct comparison {
    const struct hs_portrait *portrait;
    const struct hs_graph *now;
    const hs_address *places;
    hs_ids *changed;
};

static bool is_intact(const struct hs_portrait *portrait, const struct hs_graph *now, uint32_t id,
                      hs_address address)
{
    const struct hs_object object = hs_node_object(now, hs_node_at(now, address));
    uint64_t next = portrait->first_references[id], end = portrait->first_references[id + 1],
             digest = 0;
    HS_EACH_FIELD (field, now->heap, now->task, &object) {
        if (!field.points) {
            digest += hs_field_digest(now->heap, &object, &field);
            continue;
        }
        if (next == end)
            return false;
        uint32_t was = portrait->references.items[next++].target;
        if (was != HS_NONE && was != hs_index_find(&portrait->index, field.target))
            return false;
    }
    return next == end && digest == portrait->digests[id];
}

static struct hs_error *compare_piece(void *context, const struct hs_piece *piece)
{
    const struct comparison *comparison = context;
    const struct hs_portrait *portrait = comparison->portrait;
    const struct hs_graph now = hs_graph_for(comparison->now, piece->task);
    hs_ids *changed = piece->result;
    changed->count = 0;
    HS_EACH_OBJECT_IN (at, &portrait->index, piece->number)
        if (portrait->reach[at.id] == HS_FROM_A_ROOT && comparison->places[at.id] &&
            !is_intact(portrait, &now, at.id, comparison->places[at.id]))
            HS_TRY(HS_PUSH(changed, at.id));
    return NULL;
}

static struct hs_error *add_changed(void *context, const struct hs_piece *piece)
{
    const struct comparison *comparison = context;
    const hs_ids *changed = piece->result;
    HS_EACH (id, changed)
        HS_TRY(HS_PUSH(comparison->changed, *id));
    return NULL;
}

struct hs_error *hs_portrait_compare(const struct hs_portrait *portrait, const struct hs_graph *now,
                                     const hs_address *places, hs_ids *changed)
{
    static const struct hs_piecework work = {"comparing the heap with what it was", sizeof(hs_ids),
                                             compare_piece, add_changed, hs_auto_free};
    return hs_work_in_pieces(&work, &(struct comparison){portrait, now, places, changed},
                             hs_index_pieces(&portrait->index), now->task);
}
