/* Each block in use is an object, as is whatever else the types lead to. */
#include "core/runtimes/btype/btype.h"

static struct hs_error *add_object(struct hs_heap *heap, hs_address address, struct hs_index *index)
{
    struct hs_object object = hs_object_of(heap, address);
    return address ? hs_index_add(index, &object) : NULL; /* 0 is null, whatever the records say */
}

struct hs_error *btype_objects(struct hs_heap *heap, struct hs_index *index)
{
    struct btype_blocks *blocks;
    HS_TRY(btype_walk(heap, &blocks));
    HS_TRY(btype_find_types(heap));
    HS_EACH (block, &blocks->used) {
        HS_TRY(hs_heap_tick(heap, "finding objects", index->count, blocks->used.count));
        HS_TRY(add_object(heap, block->start, index));
    }
    HS_EACH (stray, &btype_context(heap)->flow.strays)
        HS_TRY(add_object(heap, *stray, index));
    return NULL;
}
