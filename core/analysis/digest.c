#include "core/analysis/digest.h"

#include "core/base/pieces.h"
#include "core/graph/adjacency.h"
#include "core/heap/print.h"

/* Without this bit, a digest is still that of the object alone. */
#define FINISHED (UINT64_C(1) << 63)

/* Bytes from which an object is slow to read. */
#define LARGE HS_KIB(4)

/* Clears `*is_whole` on meeting a byte that was not saved. */
static struct hs_error *hash_memory(const struct hs_heap *heap, struct hs_task *task,
                                    hs_address start, uint64_t size, uint64_t *hash, bool *is_whole)
{
    uint8_t block[HS_PAGE];
    for (uint64_t done = 0; *is_whole && done < size; done += HS_PAGE) {
        HS_TRY(hs_tick_at(task, done / HS_PAGE, "reading a large value", done, size));
        if ((*is_whole = hs_read(&heap->memory, start + done, HS_MIN(size - done, HS_PAGE), block)))
            *hash = hs_hash_bytes(*hash, block, HS_MIN(size - done, HS_PAGE));
    }
    return NULL;
}

static uint64_t hash_printed(const struct hs_heap *heap, uint64_t hash,
                             const struct hs_object *object)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    hs_preview(heap, hs_pointer(heap, object), HS_MIB(64), &text);
    return hs_hash_bytes(hash, text.bytes, text.length);
}

/* A digest that is shared only with the object at the same address of another heap. */
static uint64_t digest_of_place(const struct hs_object *object)
{
    return hs_hash_word(object->size, object->address) & ~FINISHED;
}

static uint64_t size_and_class(const struct hs_heap *heap, const struct hs_object *object)
{
    const char *name = hs_class_name(heap, object);
    return hs_hash_bytes(object->size, name, strlen(name));
}

/* Adds to its shape's hash all that is the object's own. Of its references to objects, only their
 * places count. */
static struct hs_error *digest_alone(const struct hs_graph *graph, const hs_adjacency *pairs,
                                     const struct hs_cursor *at, uint64_t hash, uint64_t *out)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_object *object = &at->object;
    struct hs_successors refs = {at->id};
    bool has_native = false, is_leaf = true, is_whole = true;
    HS_EACH_FIELD (field, heap, graph->task, object) {
        uint32_t child = HS_NONE;
        if (hs_field_holds(graph, object, &field))
            hs_successors_next(graph, pairs, &refs, &child);
        is_leaf &= !field.points;
        is_whole &= field.saved;
        has_native |= field.role == HS_ROLE_NATIVE;
        if (field.role == HS_ROLE_TEXT || field.role == HS_ROLE_BYTES)
            HS_TRY(hash_memory(heap, graph->task, object->address + field.offset, field.size, &hash,
                               &is_whole));
        else if (field.role == HS_ROLE_VALUE)
            hash = hs_hash_word(hash + field.points,
                                child != HS_NONE ? HS_NONE + (field.value.word & field.identity)
                                                 : field.value.word);
        else
            hash = hs_hash_word(hash, field.value.word & field.identity);
    }
    if (has_native && is_leaf)
        hash = hash_printed(heap, hash, object);
    *out = is_whole ? hash & ~FINISHED : digest_of_place(object);
    return NULL;
}

/* Its children are finished, but for those on the path. */
static void finish(const struct hs_graph *graph, const hs_adjacency *pairs, uint32_t id,
                   uint64_t *digests)
{
    uint64_t hash = digests[id], cyclic = 0;
    struct hs_successors refs = {id};
    for (uint32_t child; hs_successors_next(graph, pairs, &refs, &child);) {
        if (child == HS_NONE)
            continue;
        uint64_t digest = digests[child] & FINISHED ? digests[child] : HS_DIGEST_CYCLIC;
        hash = hs_hash_word(hash, digest);
        cyclic |= digest & HS_DIGEST_CYCLIC;
    }
    digests[id] = hash << 1 | FINISHED | cyclic;
}

/* The search starts from each object in turn, so one that holds only earlier ones needs none. */
static inline bool is_ready(const hs_adjacency *pairs, uint32_t id)
{
    const uint32_t *refs = pairs->items[id].refs;
    return (refs[0] + 1 <= id) & (refs[1] + 1 <= id); /* HS_NONE becomes 0 */
}

/* The objects wait in `ready`, children first, so that their reads of `digests` can overlap. */
static struct hs_error *finish_all(const struct hs_graph *graph, const hs_adjacency *pairs,
                                   uint64_t *digests)
{
    enum { BATCH = 64 };
    struct visit {
        uint32_t id;
        struct hs_successors refs;
    };
    HS_AUTO HS_VEC(struct visit) path = {0};
    HS_AUTO uint64_t *entered = hs_marks_create(graph->index.count);
    if (!entered)
        return hs_no_memory();
    uint32_t ready[BATCH], waiting = 0, done = 0, start = 0;
    for (uint64_t turn = 0; done < graph->index.count; turn++) {
        HS_TRY(hs_tick_at(graph->task, turn, "comparing values", done, graph->index.count));
        uint32_t id;
        if (!path.count && !hs_is_marked(entered, start) && is_ready(pairs, start)) {
            id = HS_NONE;
            hs_mark(entered, ready[waiting++] = start++);
        } else if (!path.count)
            id = start++;
        else if (!hs_successors_next(graph, pairs, &HS_LAST(&path).refs, &id))
            ready[waiting++] = HS_POP(&path).id;
        if (id != HS_NONE && hs_mark(entered, id))
            HS_TRY(HS_PUSH(&path, (struct visit){id, {id}}));
        if (waiting < BATCH && done + waiting < graph->index.count)
            continue;
        for (uint32_t i = 0; i < 2 * waiting; i++)
            __builtin_prefetch(
                &digests[HS_MIN(pairs->items[ready[i / 2]].refs[i % 2], graph->index.count)]);
        for (uint32_t i = 0; i < waiting; i++)
            finish(graph, pairs, ready[i], digests);
        done += waiting;
        waiting = 0;
    }
    return NULL;
}

/* Counts the large, reachable objects of each size and class. */
static struct hs_error *count_large(const struct hs_graph *graph, struct hs_map *counts)
{
    for (uint32_t id = 0; id < graph->index.count; id++) {
        const struct hs_object *shape = hs_index_shape(&graph->index, id);
        if (shape->size < LARGE || !graph->reach[id])
            continue;
        const uint64_t *count = hs_map_find(counts, size_and_class(graph->heap, shape));
        HS_TRY(hs_map_put(counts, size_and_class(graph->heap, shape), count ? *count + 1 : 1));
    }
    return NULL;
}

struct job {
    const struct hs_graph *graph;
    const struct hs_map *large;
    hs_adjacency pairs;
    hs_words shape_hashes;
    uint64_t *digests;
};

static void job_deinit(struct job *job)
{
    free(job->pairs.items);
    free(job->shape_hashes.items);
}

static struct hs_error *digest_piece(void *context, const struct hs_piece *piece)
{
    const struct job *job = context;
    const struct hs_graph graph = hs_graph_for(job->graph, piece->task);
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        uint64_t hash = job->shape_hashes.items[hs_index_shape_number(&graph.index, at.id)];
        bool is_large = at.object.size >= LARGE;
        HS_TRY(is_large ? hs_show_progress(graph.task, "reading values", at.id, 0) : NULL);
        if (job->large && is_large && (!graph.reach[at.id] || *hs_map_find(job->large, hash) == 1))
            job->digests[at.id] = digest_of_place(&at.object);
        else
            HS_TRY(digest_alone(&graph, &job->pairs, &at, hash, &job->digests[at.id]));
    }
    return NULL;
}

/* With `large` from count_large(), it does not read an object that can have no reachable twin. */
static struct hs_error *digest_all(const struct hs_graph *graph, struct hs_map *large,
                                   uint64_t **out)
{
    __attribute__((cleanup(job_deinit))) struct job job = {graph, large};
    if (!(job.digests = *out = hs_array_create(graph->index.count, sizeof **out)))
        return hs_no_memory();
    HS_TRY(hs_adjacency_build(graph, &job.pairs));
    HS_EACH (shape, &graph->index.shapes)
        HS_TRY(HS_PUSH(&job.shape_hashes, size_and_class(graph->heap, &shape->like)));
    HS_TRY(hs_work_in_pieces(&(struct hs_piecework){"reading values", 0, digest_piece}, &job,
                             hs_index_pieces(&graph->index), graph->task));
    return finish_all(graph, &job.pairs, job.digests);
}

struct hs_error *hs_digest_objects(const struct hs_graph *graph, uint64_t **out)
{
    return digest_all(graph, NULL, out);
}

static int compare_duplicates(const void *left, const void *right)
{
    const struct hs_duplicate *a = left, *b = right;
    return a->saving != b->saving ? HS_ORDER(b->saving, a->saving) : HS_ORDER(a->first, b->first);
}

struct hs_error *hs_find_duplicates(struct hs_graph *graph, struct hs_duplicates *out)
{
    HS_AUTO uint64_t *digests = NULL;
    HS_AUTO_MAP struct hs_map seen = {
        0}; /* digest -> the first object, and above it 1 + its group */
    *out = (struct hs_duplicates){0};
    HS_TRY(hs_graph_find_reach(graph));
    HS_AUTO_MAP struct hs_map large = {0};
    HS_TRY(count_large(graph, &large));
    HS_TRY(digest_all(graph, &large, &digests));
    for (uint32_t id = 0; id < graph->index.count; id++) {
        const struct hs_object *shape = hs_index_shape(&graph->index, id);
        HS_TRY(hs_tick(graph->task, "finding duplicates", id, graph->index.count));
        if (!graph->reach[id] || digests[id] & HS_DIGEST_CYCLIC || shape->flags || shape->damage)
            continue;
        uint64_t *entry = hs_map_find(&seen, digests[id]);
        if (!entry) {
            HS_TRY(hs_map_put(&seen, digests[id], id));
            continue;
        }
        if (!(*entry >> 32)) {
            HS_TRY(HS_PUSH(&out->groups, (struct hs_duplicate){0, (uint32_t)*entry, 1}));
            *entry |= (uint64_t)out->groups.count << 32;
        }
        struct hs_duplicate *group = &out->groups.items[(*entry >> 32) - 1];
        group->count++;
        group->saving += hs_object_bytes(shape);
        out->saving += hs_object_bytes(shape);
    }
    HS_SORT(&out->groups, compare_duplicates);
    return NULL;
}
