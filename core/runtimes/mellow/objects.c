/* Every object is in one thread's list, but for the channels of 2019-09. */
#include "core/runtimes/mellow/threads.h"

void mellow_ask_for_type(const struct hs_heap *heap, struct hs_task *task,
                         const struct hs_object *object)
{
    /* File is the library's, written in C, and has no declaration to give. */
    if (object->damage || strcmp(hs_type(heap->types, object->type)->base, "File") == 0)
        return;
    if (object->type)
        hs_typed_ask_for(heap, task, object->type);
    else
        hs_advise(task,
                  "without symbols the objects' types are unknown, and strings and "
                  "references are guessed; give option 'symbols' with the executable or its nm "
                  "listing, and option 'types' with the .mlo source");
}

/* Nothing lists a channel, so it is known only from the type of something that refers to it. */
static struct hs_error *add_channels(const struct hs_heap *heap, struct hs_value value,
                                     struct hs_index *index)
{
    struct hs_object channel;
    struct hs_field queued;
    while (mellow_is_channel(heap, value) && hs_inspect(heap, value, &channel) &&
           channel.flags & HS_UNLISTED && !channel.damage) {
        HS_TRY(hs_index_add(index, &channel));
        hs_field(heap, &channel, FIRST_MEMBER, &queued);
        value = queued.points ? queued.value : (struct hs_value){0};
    }
    return NULL;
}

static bool may_hold_channels(const struct hs_heap *heap, const struct hs_object *object)
{
    const struct hs_arrangement *members = mellow_arrangement(heap, object);
    if (!members)
        return mellow_is_channel(
            heap, (struct hs_value){0, hs_type_element(hs_type(heap->types, object->type))});
    HS_EACH (slot, &members->slots)
        if (mellow_is_channel(heap, (struct hs_value){0, slot->type}))
            return true;
    return false;
}

static struct hs_error *add_objects_of(const struct hs_heap *heap, struct hs_task *task,
                                       uint32_t thread, struct hs_index *index)
{
    struct mellow_allocations list = mellow_allocations(heap, thread);
    for (uint64_t i = 0; i < list.count; i++) {
        struct mellow_entry entry = mellow_entry(heap, &list, i);
        HS_TRY(hs_tick(task, "reading the allocation lists", i, list.count));
        struct hs_object object = mellow_listed_object(heap, entry.object, entry.size, 0);
        if (object.damage == HS_LOST && !hs_memory_mapping(&heap->memory, entry.object))
            continue;
        HS_TRY(hs_index_add(index, &object));
        if (!may_hold_channels(heap, &object))
            continue;
        HS_EACH_FIELD (field, heap, task, &object)
            if (field.points)
                HS_TRY(add_channels(heap, field.value, index));
    }
    return NULL;
}

struct hs_error *mellow_objects(struct hs_graph *graph, struct hs_index *index)
{
    const struct hs_heap *heap = graph->heap;
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++)
        HS_TRY(add_objects_of(heap, graph->task, thread, index));
    HS_EACH (binding, &heap->state.bindings)
        if (binding->status == HS_BOUND)
            HS_TRY(add_channels(heap, binding->value, index));
    HS_EACH (shape, &index->shapes)
        if (mellow_is_opaque(heap, &shape->like))
            mellow_ask_for_type(heap, graph->task, &shape->like);
    return NULL;
}
