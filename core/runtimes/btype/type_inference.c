/* No real compiler writes a type id, so an object has the type of the first path to it. */
#include "core/runtimes/btype/btype.h"

typedef HS_VEC(struct hs_value) values;

/* A name that owns nothing still knows a type. They go on a stack, so the first comes last. */
static struct hs_error *list_sources(struct hs_heap *heap, values *out)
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

static void warn_about(struct hs_heap *heap, const struct hs_object *object)
{
    if (object->kind == BTYPE_UNTYPED)
        hs_typed_ask_for(heap, object->type);

    unsigned most = btype_rules(heap)->layout.most_members;
    if (object->kind == BTYPE_OBJECT && most && btype_member(heap, object, most, &(uint64_t){0}))
        hs_heap_advise(
            heap,
            "%s has more than %u members, whose order in this compiler is not known; they "
            "may be shown under the wrong names",
            hs_class_name(heap, object), most);
}

static struct hs_error *visit(struct hs_heap *heap, struct hs_value value, values *stack)
{
    struct btype_context *context = btype_context(heap);
    struct hs_object object;
    if (!value.type || hs_map_find(&context->flow.types, value.word) ||
        !btype_block_at(heap, value.word, &(struct hs_range){0}) ||
        !hs_inspect(heap, value, &object))
        return NULL;
    HS_TRY(hs_heap_tick(heap, "following types from the roots", context->flow.types.count, 0));
    HS_TRY(hs_map_put(&context->flow.types, object.address, object.type));
    if (!heap->is_partial && !btype_range_holding(&context->blocks.used, object.address))
        HS_TRY(HS_PUSH(&context->flow.strays, object.address));
    warn_about(heap, &object);
    if (!btype_layout.targets(heap, &object, (hs_address[HS_EDGE_BATCH]){0}))
        return NULL;
    HS_EACH_FIELD (field, heap, &object)
        if (field.points)
            HS_TRY(HS_PUSH(stack, field.value));
    return NULL;
}

struct hs_error *btype_find_types(struct hs_heap *heap)
{
    struct btype_flow *flow = &btype_context(heap)->flow;
    if (flow->stamp.age == heap->age || heap->state.registers[OWN_TYPE_IDS])
        return NULL;
    HS_AUTO values stack = {0};
    hs_map_deinit(&flow->types);
    flow->strays.count = 0;
    if (!heap->is_partial)
        HS_TRY(btype_walk(heap, &(struct btype_blocks *){NULL}));
    HS_TRY(list_sources(heap, &stack));
    while (stack.count)
        HS_TRY(visit(heap, HS_POP(&stack), &stack));
    flow->stamp.age = heap->age;
    return NULL;
}

uint32_t btype_type_at(struct hs_heap *heap, hs_address address)
{
    hs_error_destroy(btype_find_types(heap));
    const uint64_t *type = hs_map_find(&btype_context(heap)->flow.types, address);
    return type ? (uint32_t)*type : 0;
}
