#include "core/runtimes/newmars/reach.h"

#include "core/memory/search.h"
#include "core/runtimes/newmars/noun.h"

struct newmars_starts newmars_starts_of(const struct hs_heap *heap)
{
    return (struct newmars_starts){hs_object_set(heap), hs_object_set(heap), hs_object_set(heap)};
}

void newmars_starts_deinit(struct newmars_starts *starts)
{
    hs_set_deinit(&starts->all);
    hs_set_deinit(&starts->atoms);
    hs_set_deinit(&starts->nodes);
    hs_map_deinit(&starts->tags);
}

struct tracer {
    const struct hs_heap *heap;
    struct newmars_used used;
    struct newmars_starts *starts;
    HS_VEC(struct hs_value) stack; /* of objects that are among the starts, to be looked into */
};

static inline struct hs_error *meet(struct tracer *tracer, struct hs_value value)
{
    struct hs_set *all = &tracer->starts->all;
    hs_address address = value.tag ? value.word : noun_target(tracer->heap, value.word);
    if ((value.tag ? !address || address % 8 : !noun_is_pointer(value.word)) ||
        !newmars_is_used(&tracer->used, address))
        return NULL;
    uint64_t before = all->count;
    HS_TRY(hs_set_add(all, address));
    if (all->count == before)
        return NULL;
    __builtin_prefetch(hs_memory_at(&tracer->heap->memory, address + HEAD, 8));
    return HS_PUSH(&tracer->stack, value);
}

/* For any object, at any moment of a copy. */
__attribute__((noinline)) static struct hs_error *look_into(struct tracer *tracer,
                                                            struct hs_value value)
{
    const struct hs_heap *heap = tracer->heap;
    struct hs_object object;
    hs_inspect(heap, value, &object);
    if (value.tag) {
        HS_TRY(hs_set_add(&tracer->starts->nodes, object.address));
        HS_TRY(hs_map_put(&tracer->starts->tags, object.address, value.tag));
    } else if (object.kind == NEWMARS_ATOM) {
        HS_TRY(hs_set_add(&tracer->starts->atoms, object.address));
    }
    if (object.flags & HS_FORWARDED)
        return meet(tracer, hs_settle(heap, value));
    HS_EACH_FIELD (field, heap, NULL, &object)
        if (field.points)
            HS_TRY(meet(tracer, field.value));
    return NULL;
}

/* Nearly every object is a cell whose two words can be taken as they stand. */
static inline const uint8_t *plain_parts(const struct hs_heap *heap, struct hs_value value)
{
    if (value.tag || !noun_is_cell(value.word) || newmars_has_work(heap))
        return NULL;
    const uint8_t *parts = hs_memory_at(&heap->memory, noun_target(heap, value.word) + HEAD, 16);
    return parts && !noun_is_forwarding(hs_word_at(parts)) ? parts : NULL;
}

/* The order does not matter, so it takes many at a time, and their waits for memory overlap. */
__attribute__((flatten)) static struct hs_error *drain(struct tracer *tracer, struct hs_task *task)
{
    enum { BATCH = 32 };
    for (uint64_t turn = 0; tracer->stack.count;) {
        uint64_t nouns[2 * BATCH], count = 0;
        for (unsigned i = 0; i < BATCH && tracer->stack.count; i++) {
            HS_TRY(hs_tick(task, "following references", turn++, 0));
            struct hs_value value = HS_POP(&tracer->stack);
            const uint8_t *parts = plain_parts(tracer->heap, value);
            if (!parts)
                HS_TRY(look_into(tracer, value));
            for (size_t side = 0; parts && side < 2; side++) {
                nouns[count] = hs_word_at(parts + 8 * side);
                count += !noun_is_direct(nouns[count]);
            }
        }
        while (count)
            HS_TRY(meet(tracer, noun_value(nouns[--count])));
    }
    return NULL;
}

struct hs_error *newmars_trace(const struct hs_heap *heap, struct hs_task *task,
                               const struct newmars_used *used, struct hs_value value,
                               struct newmars_starts *starts)
{
    struct tracer tracer = {heap, *used, starts};
    HS_TRY(meet(&tracer, value));
    struct hs_error *error = drain(&tracer, task);
    free(tracer.stack.items);
    return error;
}

/* A pointer into the middle of a cell takes a small atom for the metadata, and so for a mug. */
static bool contradicts_its_mug(const struct hs_heap *heap, uint64_t cell, const uint64_t parts[2])
{
    uint32_t cached = newmars_mug_at_hand(heap, cell);
    if (!cached)
        return false;
    uint32_t head = newmars_mug_at_hand(heap, parts[0]), tail = newmars_mug_at_hand(heap, parts[1]);
    /* Unifying equality can give a cell a part that has no mug yet. */
    return head && tail ? newmars_mug_pair(head, tail) != cached : cached <= UINT16_MAX;
}

bool newmars_looks_live(const struct hs_heap *heap, const struct newmars_used *used, uint64_t word,
                        enum newmars_scrutiny judged)
{
    uint64_t queue[JUDGE_CLOSELY + 2];
    queue[0] = word;
    for (size_t next = 0, count = 1; next < count; next++) {
        uint64_t noun = hs_settle(heap, noun_value(queue[next])).word;
        struct hs_object object;
        if (noun_is_direct(noun))
            continue;
        if (!hs_inspect(heap, noun_value(noun), &object) ||
            !newmars_is_used(used, object.address) || (object.damage && object.damage != HS_LOST) ||
            !newmars_is_used(used, object.address + object.size - 1))
            return false;
        if (count > judged || !newmars_split(heap, noun, &queue[count], &queue[count + 1]))
            continue;
        if (contradicts_its_mug(heap, noun, &queue[count]))
            return false;
        count += 2;
    }
    return true;
}
