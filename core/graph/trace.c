/*
 * Following pointers from some values, with no index to go by. The search is depth first. But where
 * the order does not matter, many leads are taken off the stack at once and read as pieces of work,
 * so that their waits for memory overlap and threads can share them.
 */
#include "core/base/pieces.h"
#include "core/graph/graph.h"

enum { FEWEST_AT_ONCE = 16, PIECE_LEADS = 1024, MOST_AT_ONCE = 8 * PIECE_LEADS };
enum { LOOKAHEAD = 16, SMALL_OBJECT = 24 };

typedef HS_VEC(struct hs_lead) leads;

struct tracer {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_set *seen;
    struct hs_error *(*visit)(const struct hs_object *object, void *context);
    void *context;
    leads stack, batch;
};

static void tracer_deinit(struct tracer *tracer)
{
    free(tracer->stack.items);
    free(tracer->batch.items);
}

static struct hs_error *add_value(const struct hs_heap *heap, struct hs_value value, leads *out)
{
    struct hs_lead lead = {value};
    return hs_target(heap, value, &lead.target) ? HS_PUSH(out, lead) : NULL;
}

/* Decodes what a lead points at, and adds the leads that go on from there. */
static inline struct hs_error *read_lead(const struct hs_heap *heap, struct hs_task *task,
                                         const struct hs_lead *lead, struct hs_object *object,
                                         leads *out)
{
    const struct hs_layout_ops *layout = heap->runtime->layout;
    *object = (struct hs_object){lead->target};
    layout->inspect(heap, lead->value, object);
    if (object->damage == HS_LOST)
        return NULL;
    if (object->flags & HS_FORWARDED)
        HS_TRY(add_value(heap, hs_settle(heap, lead->value), out));
    HS_TRY(HS_RESERVE(out, out->count + HS_EDGE_BATCH));
    unsigned count =
        layout->pointers ? layout->pointers(heap, object, &out->items[out->count]) : UINT32_MAX;
    if (count <= HS_EDGE_BATCH)
        out->count += count;
    else
        HS_EACH_POINTER (field, heap, task, object)
            HS_TRY(HS_PUSH(out, (struct hs_lead){field.value, field.target}));
    return NULL;
}

/* What the dump lacks was taken for seen too soon. */
static inline struct hs_error *visit_object(struct tracer *tracer, const struct hs_object *object)
{
    if (object->damage != HS_LOST)
        return tracer->visit(object, tracer->context);
    hs_set_remove(tracer->seen, object->address);
    return NULL;
}

/* Moves so many leads from the stack to the batch, but for those that have been seen. */
static struct hs_error *fill_batch(struct tracer *tracer, size_t count)
{
    const struct hs_lead *taken = &tracer->stack.items[tracer->stack.count -= count];
    struct hs_set *seen = tracer->seen;
    size_t kept = 0;
    HS_TRY(HS_RESERVE(&tracer->batch, count));
    for (size_t i = 0; i < count; i++) {
        uint64_t before = seen->count;
        if (i + LOOKAHEAD < count)
            hs_set_prefetch(seen, taken[i + LOOKAHEAD].target);
        if (!(taken[i].target & hs_low_mask(seen->shift)))
            HS_TRY(hs_set_add(seen, taken[i].target));
        tracer->batch.items[kept] = taken[i];
        kept += seen->count - before;
    }
    tracer->batch.count = kept;
    return NULL;
}

struct reading {
    HS_VEC(struct hs_object) objects;
    leads further;
};

static struct hs_error *read_piece(void *context, const struct hs_piece *piece)
{
    const struct tracer *tracer = context;
    const struct hs_lead *own = &tracer->batch.items[piece->number * PIECE_LEADS];
    size_t count = HS_MIN(tracer->batch.count - piece->number * PIECE_LEADS, PIECE_LEADS);
    struct reading *out = piece->result;
    HS_TRY(HS_RESERVE(&out->objects, count));
    out->objects.count = count;
    out->further.count = 0;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *ahead =
            i + LOOKAHEAD < count
                ? hs_memory_at(&tracer->heap->memory, own[i + LOOKAHEAD].target, SMALL_OBJECT)
                : NULL;
        if (ahead) {
            __builtin_prefetch(ahead);
            __builtin_prefetch(ahead + SMALL_OBJECT - 1);
        }
        HS_TRY(
            read_lead(tracer->heap, piece->task, &own[i], &out->objects.items[i], &out->further));
    }
    return NULL;
}

static struct hs_error *take_piece(void *context, const struct hs_piece *piece)
{
    struct tracer *tracer = context;
    const struct reading *reading = piece->result;
    leads *stack = &tracer->stack;
    HS_EACH (object, &reading->objects)
        HS_TRY(visit_object(tracer, object));
    HS_TRY(HS_RESERVE(stack, stack->count + reading->further.count));
    HS_EACH (lead, &reading->further)
        stack->items[stack->count++] = *lead;
    return NULL;
}

static void reading_deinit(void *result)
{
    free(((struct reading *)result)->objects.items);
    free(((struct reading *)result)->further.items);
}

static struct hs_error *follow_some(struct tracer *tracer)
{
    static const struct hs_piecework work = {"following references", sizeof(struct reading),
                                             read_piece, take_piece, reading_deinit};
    bool is_batch =
        tracer->heap->runtime->traces_in_any_order && tracer->stack.count >= FEWEST_AT_ONCE;
    struct hs_object object;
    HS_TRY(fill_batch(tracer, is_batch ? HS_MIN(tracer->stack.count, MOST_AT_ONCE) : 1));
    if (is_batch)
        return hs_work_in_pieces(
            &work, tracer, (tracer->batch.count + PIECE_LEADS - 1) / PIECE_LEADS, tracer->task);
    if (!tracer->batch.count)
        return NULL;
    HS_TRY(read_lead(tracer->heap, tracer->task, tracer->batch.items, &object, &tracer->stack));
    return visit_object(tracer, &object);
}

struct hs_error *hs_trace(const struct hs_heap *heap, struct hs_task *task,
                          const struct hs_value *values, size_t count, struct hs_set *seen,
                          struct hs_error *(*visit)(const struct hs_object *object, void *context),
                          void *context)
{
    __attribute__((cleanup(tracer_deinit))) struct tracer tracer = {heap, task, seen, visit,
                                                                    context};
    while (count)
        HS_TRY(add_value(heap, values[--count], &tracer.stack));
    for (uint64_t told = seen->count; tracer.stack.count;) {
        HS_TRY(follow_some(&tracer));
        if (seen->count < told + HS_TURNS_A_REPORT)
            continue;
        told = seen->count;
        HS_TRY(hs_show_progress(task, "following references", told, 0));
    }
    return NULL;
}
