/* Following pointers from some values, with no index to go by. */
#include "core/graph/graph.h"

enum { BATCH = 64 };

struct tracer {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_set *seen;
    struct hs_error *(*visit)(const struct hs_object *object, void *context);
    void *context;
    HS_VEC(struct hs_lead) stack;
};

static void tracer_deinit(struct tracer *tracer)
{
    free(tracer->stack.items);
}

static struct hs_error *add_value(struct tracer *tracer, struct hs_value value)
{
    struct hs_lead lead = {value};
    return hs_target(tracer->heap, value, &lead.target) ? HS_PUSH(&tracer->stack, lead) : NULL;
}

static inline struct hs_error *add_pointers(struct tracer *tracer, const struct hs_object *object)
{
    const struct hs_heap *heap = tracer->heap;
    const struct hs_layout_ops *layout = heap->runtime->layout;
    HS_TRY(HS_RESERVE(&tracer->stack, tracer->stack.count + HS_EDGE_BATCH));
    unsigned count = layout->pointers
                         ? layout->pointers(heap, object, &tracer->stack.items[tracer->stack.count])
                         : UINT32_MAX;
    if (count <= HS_EDGE_BATCH)
        tracer->stack.count += count;
    else
        HS_EACH_POINTER (field, heap, tracer->task, object)
            HS_TRY(HS_PUSH(&tracer->stack, (struct hs_lead){field.value, field.target}));
    return NULL;
}

static inline struct hs_error *follow(struct tracer *tracer, const struct hs_lead *lead)
{
    const struct hs_heap *heap = tracer->heap;
    struct hs_object object = {lead->target};
    if (hs_set_has(tracer->seen, lead->target) || lead->target & hs_low_mask(tracer->seen->shift))
        return NULL;
    heap->runtime->layout->inspect(heap, lead->value, &object);
    if (object.damage == HS_LOST)
        return NULL;
    HS_TRY(hs_tick(tracer->task, "following references", tracer->seen->count, 0));
    HS_TRY(hs_set_add(tracer->seen, object.address));
    HS_TRY(tracer->visit(&object, tracer->context));
    if (object.flags & HS_FORWARDED)
        HS_TRY(add_value(tracer, hs_settle(heap, lead->value)));
    return add_pointers(tracer, &object);
}

/* Takes leads off the stack, drops those that have been seen, and asks for the others' memory. */
static size_t take_batch(struct tracer *tracer, size_t most, struct hs_lead out[BATCH])
{
    size_t taken = HS_MIN(tracer->stack.count, most), count = 0;
    const struct hs_lead *leads = &tracer->stack.items[tracer->stack.count -= taken];
    for (size_t i = 0; i < taken; i++) {
        out[count] = leads[i];
        count += !hs_set_has(tracer->seen, leads[i].target);
    }
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(hs_memory_at(&tracer->heap->memory, out[i].target, 1));
    return count;
}

/* Where the order does not matter, many leads are taken at once so that their waits overlap. */
struct hs_error *hs_trace(const struct hs_heap *heap, struct hs_task *task,
                          const struct hs_value *values, size_t count, struct hs_set *seen,
                          struct hs_error *(*visit)(const struct hs_object *object, void *context),
                          void *context)
{
    __attribute__((cleanup(tracer_deinit))) struct tracer tracer = {heap, task, seen, visit,
                                                                    context};
    size_t most = heap->runtime->traces_in_any_order ? BATCH : 1;
    while (count)
        HS_TRY(add_value(&tracer, values[--count]));
    while (tracer.stack.count) {
        struct hs_lead batch[BATCH];
        for (size_t i = 0, taken = take_batch(&tracer, most, batch); i < taken; i++)
            HS_TRY(follow(&tracer, &batch[i]));
    }
    return NULL;
}
