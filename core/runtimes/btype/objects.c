/* Each block in use is an object, as is whatever else the types lead to. */
#include "core/runtimes/btype/btype.h"

static struct hs_error *add_object(const struct hs_heap *heap, hs_address address,
                                   struct hs_index *index)
{
    struct hs_object object = hs_object_of(heap, address);
    return address ? hs_index_add(index, &object) : NULL; /* 0 is null, whatever the records say */
}

static void warn_about(const struct hs_heap *heap, struct hs_task *task,
                       const struct hs_object *object)
{
    if (object->kind == BTYPE_UNTYPED && object->type)
        hs_typed_ask_for(heap, task, object->type);

    unsigned most = btype_rules(heap)->layout.most_members;
    if (object->kind == BTYPE_OBJECT && most && btype_member(heap, object, most, &(uint64_t){0}))
        hs_advise(task,
                  "%s has more than %u members, whose order in this compiler is not known; they "
                  "may be shown under the wrong names",
                  hs_class_name(heap, object), most);
}

struct hs_error *btype_objects(struct hs_graph *graph, struct hs_index *index)
{
    const struct hs_heap *heap = graph->heap;
    const struct btype_blocks *blocks = btype_blocks(heap);

    HS_EACH (block, &blocks->used) {
        HS_TRY(hs_tick(graph->task, "finding objects", index->count, blocks->used.count));
        HS_TRY(add_object(heap, block->start, index));
    }
    HS_EACH (stray, &btype_cache(heap)->inferred.strays)
        HS_TRY(add_object(heap, *stray, index));
    HS_EACH (shape, &index->shapes)
        warn_about(heap, graph->task, &shape->like);
    return NULL;
}
