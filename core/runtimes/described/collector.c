#include "core/runtimes/described/collector.h"

#include "core/graph/graph.h"
#include "core/heap/print.h"

/* Until the first `collect`, only a statement needs them. */
static struct hs_error *prepare(struct hs_heap *heap, struct hs_task *task, enum hs_purpose purpose)
{
    struct described_cache *cache = heap->cache;
    bool is_marking = heap->state.phase || heap->state.lists[MARKS].count;
    if (cache->stamp.age == heap->timeline ||
        ((purpose == HS_FOR_READING || heap->is_mid_call) && !is_marking))
        return NULL;

    /* The graph is of the heap without its marks, since reading those needs what is being built. */
    struct hs_heap unmarked = *heap;
    unmarked.state.lists[MARKS].count = 0;
    unmarked.prepared.age = unmarked.age;
    HS_AUTO_GRAPH struct hs_graph own = {&unmarked, task};
    HS_TRY(hs_graph_find_objects(&own));
    hs_index_deinit(&cache->objects);
    *cache = (struct described_cache){own.index, {heap->timeline}};
    own.index = (struct hs_index){0};
    HS_EACH (shape, &cache->objects.shapes)
        cache->bytes += shape->count * hs_object_bytes(&shape->like);
    return NULL;
}

static void cache_deinit(void *cache)
{
    hs_index_deinit(&((struct described_cache *)cache)->objects);
}

const struct hs_cache_ops described_cache_ops = {sizeof(struct described_cache), prepare,
                                                 cache_deinit};

static const struct hs_index *objects_of(const struct hs_heap *heap)
{
    assert(described_cache(heap)->stamp.age == heap->timeline);
    return &described_cache(heap)->objects;
}

static bool has_mark(const struct hs_heap *heap, uint32_t id)
{
    const hs_words *marks = &heap->state.lists[MARKS];
    return id / 64 < marks->count && marks->items[id / 64] >> id % 64 & 1;
}

static uint32_t id_at(const struct hs_heap *heap, hs_address address, struct hs_object *out)
{
    const struct hs_index *objects = objects_of(heap);
    uint32_t id = hs_index_find(objects, address);
    if (id != HS_NONE)
        *out = hs_index_object_at(objects, id, address);
    return id;
}

bool described_is_marked(const struct hs_heap *heap, hs_address address)
{
    return has_mark(heap, id_at(heap, address, &(struct hs_object){0}));
}

void described_name_object(const struct hs_heap *heap, hs_address address, struct hs_text *out)
{
    struct hs_object object;
    if (id_at(heap, address, &object) == HS_NONE)
        hs_text_printf(out, "no object at %s", hs_short(heap, address).text);
    else
        hs_text_printf(out, "%s at %s, %s", hs_class_name(heap, &object),
                       hs_short(heap, address).text,
                       hs_glimpse(heap, hs_pointer(heap, &object)).text);
}

static struct hs_error *add_pending(struct hs_heap *heap, struct hs_value value)
{
    struct hs_object object;
    hs_address target;
    if (!hs_target(heap, value, &target))
        return NULL;
    if (id_at(heap, target, &object) != HS_NONE && object.flags & HS_FORWARDED)
        hs_target(heap, hs_settle(heap, hs_pointer(heap, &object)), &target);
    return described_is_marked(heap, target) ? NULL : HS_PUSH(&heap->state.lists[PENDING], target);
}

/* Turns the newest entries over, so that the first to be added is the first to be taken. */
static uint64_t reverse_from(hs_words *pending, size_t first)
{
    for (size_t low = first, high = pending->count; low + 1 < high; low++, high--) {
        uint64_t swapped = pending->items[low];
        pending->items[low] = pending->items[high - 1];
        pending->items[high - 1] = swapped;
    }
    return pending->count - first;
}

struct hs_error *described_collect(struct hs_stepper *stepper, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_state *state = &heap->state;
    const struct hs_index *objects = objects_of(heap);
    HS_TRY(hs_heap_prepare(heap, stepper->task, HS_FOR_READING));
    HS_TRY(hs_graph_find_roots(stepper->graph));
    state->lists[MARKS].count = state->lists[PENDING].count = 0;
    state->registers[LIVE_OBJECTS] = state->registers[LIVE_BYTES] = 0;
    while (state->lists[MARKS].count <= objects->count / 64)
        HS_TRY(HS_PUSH(&state->lists[MARKS], 0));
    HS_EACH (root, &stepper->graph->roots)
        HS_TRY(add_pending(heap, root->value));
    state->phase = MARKING;
    return HS_EMIT(event, described_begin_event, stepper->graph->roots.count,
                   reverse_from(&state->lists[PENDING], 0));
}

static struct hs_error *mark(struct hs_heap *heap, struct hs_task *task, uint32_t id,
                             const struct hs_object *object, struct hs_event *event)
{
    struct hs_state *state = &heap->state;
    size_t first = state->lists[PENDING].count;
    while (state->lists[MARKS].count <= id / 64)
        HS_TRY(HS_PUSH(&state->lists[MARKS], 0));
    state->lists[MARKS].items[id / 64] |= UINT64_C(1) << id % 64;
    if (!(object->flags & HS_UNLISTED)) {
        state->registers[LIVE_OBJECTS]++;
        state->registers[LIVE_BYTES] += hs_object_bytes(object);
    }
    HS_EACH_POINTER (field, heap, task, object)
        HS_TRY(field.hold == HS_STRONG ? add_pending(heap, field.value) : NULL);
    return HS_EMIT(event, described_mark_event, object->address, hs_object_bytes(object),
                   reverse_from(&state->lists[PENDING], first));
}

static bool is_dead(const struct hs_heap *heap, struct hs_value key)
{
    hs_address target;
    uint32_t id = hs_target(heap, hs_settle(heap, key), &target)
                      ? hs_index_find(objects_of(heap), target)
                      : HS_NONE;
    return id != HS_NONE && !has_mark(heap, id);
}

static bool has_dead_key(const struct hs_heap *heap, struct hs_task *task,
                         const struct hs_object *object, const struct hs_field *ephemeral)
{
    if (hs_has_partner(ephemeral))
        return is_dead(heap, ephemeral->partner);
    HS_EACH_POINTER (field, heap, task, object)
        if (field.hold == HS_WEAK && is_dead(heap, field.value))
            return true;
    return false;
}

/* When nothing else is left to mark, the values of the ephemerons whose keys now are. */
static struct hs_error *add_ephemeral_values(struct hs_heap *heap, struct hs_task *task)
{
    HS_EACH_OBJECT (at, objects_of(heap)) {
        if (at.object.damage || !described_kind_of(heap, &at.object)->has_ephemerons ||
            !has_mark(heap, at.id))
            continue;
        HS_EACH_POINTER (field, heap, task, &at.object)
            if (field.hold == HS_EPHEMERAL && is_dead(heap, field.value) &&
                !has_dead_key(heap, task, &at.object, &field))
                HS_TRY(add_pending(heap, field.value));
    }
    reverse_from(&heap->state.lists[PENDING], 0);
    return NULL;
}

static struct hs_error *finish(struct hs_heap *heap, const struct hs_index *objects,
                               struct hs_event *event)
{
    uint64_t count = 0, bytes = 0;
    HS_EACH_OBJECT (at, objects) {
        bool is_garbage = !has_mark(heap, at.id) && !at.object.flags;
        count += is_garbage;
        bytes += is_garbage ? hs_object_bytes(&at.object) : 0;
    }
    heap->state.phase = IDLE;
    return HS_EMIT(event, described_live_event, heap->state.registers[LIVE_OBJECTS],
                   heap->state.registers[LIVE_BYTES], count, bytes);
}

struct hs_error *described_step(struct hs_stepper *stepper, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    const struct hs_index *objects = objects_of(heap);
    for (;;) {
        if (!heap->state.lists[PENDING].count && heap->runtime->needs_reach)
            HS_TRY(add_ephemeral_values(heap, stepper->task));
        if (!heap->state.lists[PENDING].count)
            return finish(heap, objects, event);
        hs_address address = HS_POP(&heap->state.lists[PENDING]);
        struct hs_object object;
        uint32_t id = id_at(heap, address, &object);
        if (id == HS_NONE)
            return HS_EMIT(event, described_stray_event, address);
        if (!has_mark(heap, id))
            return mark(heap, stepper->task, id, &object, event);
    }
}

bool described_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out)
{
    const hs_words *pending = &stepper->heap->state.lists[PENDING];
    if (index >= pending->count)
        return false;
    out->address = pending->items[pending->count - 1 - index];
    described_name_object(stepper->heap, out->address, out->text);
    return true;
}

/* Marking frees nothing, so the objects are added up once. */
uint64_t described_used(const struct hs_heap *heap)
{
    return described_cache(heap)->bytes;
}
