/* BType's side of reference counting: which references count, in each dialect. */
#include "core/runtimes/btype/btype.h"

struct hs_error *btype_share(struct hs_heap *heap, struct hs_value value, uint32_t holder)
{
    bool borrows =
        btype_rules(heap)->tuples_borrow && hs_type(heap->types, holder)->form == HS_FORM_TUPLE;
    return borrows ? NULL : hs_count_up(heap, value);
}

struct hs_error *btype_overwrote(struct hs_heap *heap, struct hs_value value)
{
    return btype_rules(heap)->keeps_overwritten ? NULL : hs_count_down_later(heap, value);
}

/* A name that shares an older object has already raised its count above 1. */
struct hs_error *btype_bind(struct hs_heap *heap, struct hs_binding *binding)
{
    struct hs_object object;
    bool counts_again = btype_rules(heap)->counts_new_twice &&
                        hs_inspect(heap, binding->value, &object) &&
                        (object.kind == BTYPE_OBJECT || object.kind == BTYPE_TUPLE) &&
                        hs_status(heap, &object).count == 1;
    return counts_again ? hs_count_up(heap, binding->value) : NULL;
}

static bool is_live(const struct hs_heap *heap, hs_address address)
{
    return btype_block_at(heap, address, &(struct hs_range){0});
}

static bool never_frees(const struct hs_heap *heap)
{
    return btype_rules(heap)->never_frees;
}

const struct hs_counter btype_counter = {
    .offset = COUNT,
    .width = WORD,
    .is_live = is_live,
    .release = btype_release,
    .never_frees = never_frees,
};
