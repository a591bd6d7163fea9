/* No real compiler writes a type id, so an object has the type of the first path to it. */
#include "core/runtimes/btype/btype.h"

typedef HS_VEC(struct hs_value) values;

/* A name that owns nothing still knows a type. They go on a stack, so the first comes last. */
static struct hs_error *list_sources(const struct hs_heap *heap, values *out)
{
    const hs_words *contexts = &heap->state.lists[CONTEXTS];
    for (size_t i = 0; i + 1 < contexts->count; i += 2)
        if (contexts->items[i + 1] < heap->types->all.count)
            HS_TRY(HS_PUSH(
                out, (struct hs_value){contexts->items[i], (uint32_t)contexts->items[i + 1]}));
    HS_AUTO hs_roots pending = {0};
    HS_TRY(hs_counting_roots(heap, &pending));
    HS_EACH (root, &pending)
        HS_TRY(HS_PUSH(out, root->value));
    for (size_t i = heap->state.bindings.count; i--;)
        if (heap->state.bindings.items[i].status == HS_BOUND)
            HS_TRY(HS_PUSH(out, heap->state.bindings.items[i].value));
    return NULL;
}

static struct hs_error *visit(struct hs_heap *heap, struct hs_task *task, struct hs_value value,
                              values *stack)
{
    struct btype_inference *inferred = &btype_cache_to_change(heap)->inferred;
    struct hs_object object;
    if (!value.type || hs_map_find(&inferred->types, value.word) ||
        !btype_block_at(heap, value.word, &(struct hs_range){0}) ||
        !hs_inspect(heap, value, &object))
        return NULL;
    HS_TRY(hs_tick(task, "following types from the roots", inferred->types.count, 0));
    HS_TRY(hs_map_put(&inferred->types, object.address, object.type));
    if (!heap->is_partial && !btype_range_holding(&btype_blocks(heap)->used, object.address))
        HS_TRY(HS_PUSH(&inferred->strays, object.address));

    if (!btype_layout.targets(heap, &object, (hs_address[HS_EDGE_BATCH]){0}))
        return NULL;
    HS_EACH_FIELD (field, heap, task, &object)
        if (field.points)
            HS_TRY(HS_PUSH(stack, field.value));
    return NULL;
}

struct hs_error *btype_infer_types(struct hs_heap *heap, struct hs_task *task)
{
    struct btype_inference *inferred = &btype_cache_to_change(heap)->inferred;
    if (inferred->stamp.age == heap->age || heap->state.registers[OWN_TYPE_IDS])
        return NULL;
    HS_AUTO values stack = {0};
    hs_map_deinit(&inferred->types);
    inferred->strays.count = 0;

    HS_TRY(list_sources(heap, &stack));
    while (stack.count)
        HS_TRY(visit(heap, task, HS_POP(&stack), &stack));
    inferred->stamp.age = heap->age;
    return NULL;
}

uint32_t btype_type_at(const struct hs_heap *heap, hs_address address)
{
    const struct btype_inference *inferred = &btype_cache(heap)->inferred;
    /* A step goes without them only where the untyped values that it meets have no type at all. */
    const uint64_t *type =
        inferred->stamp.age == heap->age ? hs_map_find(&inferred->types, address) : NULL;
    return type ? (uint32_t)*type : 0;
}

/* The one such field is a function's context. */
bool btype_has_untyped_values(const struct hs_heap *heap)
{
    if (heap->state.registers[OWN_TYPE_IDS])
        return false;
    HS_EACH (type, &heap->types->all)
        if ((*type)->form == HS_FORM_FUNCTION)
            return true;
    HS_EACH (binding, &heap->state.bindings)
        if (binding->status != HS_UNBOUND && !binding->value.type)
            return true;
    return false;
}
