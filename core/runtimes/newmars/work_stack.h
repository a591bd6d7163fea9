/*
 * The copier's stack of nouns that are yet to be dealt with. It lies in the free space and grows to
 * meet the copies, unless the dialect keeps it outside the arena.
 *
 *     copies rise:   | parent's nouns | copies ->     <- work | dying frame's nouns |
 *     copies fall:   | dying frame's nouns | work ->     <- copies | parent's nouns |
 */
#ifndef NEWMARS_WORK_STACK_H
#define NEWMARS_WORK_STACK_H

#include "core/runtimes/newmars/stack.h"

struct newmars_work {
    uint64_t noun;
    hs_address destination;
};

/* It follows from the dialect and the dying frame's polarity. */
struct copy_geometry {
    bool split, work_outside, copies_rise;
};

static inline struct copy_geometry copy_geometry_of(const struct hs_heap *heap)
{
    const struct newmars_rules *rules = newmars_rules(heap);
    return (struct copy_geometry){rules->split, rules->work_outside,
                                  (heap->state.registers[IS_WEST] != 0) == rules->split};
}

/* Where a work stack of `count` entries ends. */
static inline hs_address work_edge(const struct hs_heap *heap, struct copy_geometry geometry,
                                   uint64_t count)
{
    uint64_t size = geometry.work_outside ? 0 : WORK_ENTRY * count;
    return heap->state.registers[WORK_ORIGIN] + (geometry.copies_rise ? -size : size);
}

/* The noun comes first, but for a split stack that grows downward. */
static inline hs_address work_word(const struct hs_heap *heap, struct copy_geometry geometry,
                                   uint64_t index, bool destination)
{
    bool swapped = geometry.split && geometry.copies_rise;
    return work_edge(heap, geometry, index + geometry.copies_rise) +
           (destination != swapped ? 8 : 0);
}

static inline bool read_work(const struct hs_heap *heap, struct copy_geometry geometry,
                             uint64_t index, struct newmars_work *out)
{
    const hs_words *list = &heap->state.lists[WORK_LIST];
    if (!geometry.work_outside)
        return hs_read_word(&heap->memory, work_word(heap, geometry, index, false), &out->noun) &&
               hs_read_word(&heap->memory, work_word(heap, geometry, index, true),
                            &out->destination);
    if (index >= list->count / 2)
        return false;
    *out = (struct newmars_work){list->items[2 * index], list->items[2 * index + 1]};
    return true;
}

static inline void set_work_count(struct hs_heap *heap, struct copy_geometry geometry,
                                  uint64_t count)
{
    heap->state.registers[WORK_COUNT] = count;
    if (geometry.work_outside)
        heap->state.lists[WORK_LIST].count = 2 * count;
    else if (geometry.split)
        heap->state.registers[STACK_POINTER] = work_edge(heap, geometry, count);
}

static inline void pop_work(struct hs_heap *heap, struct copy_geometry geometry)
{
    assert(heap->state.registers[WORK_COUNT] > 0);
    set_work_count(heap, geometry, heap->state.registers[WORK_COUNT] - 1);
}

static inline struct hs_error *push_work(struct hs_heap *heap, struct copy_geometry geometry,
                                         struct newmars_work work)
{
    uint64_t index = heap->state.registers[WORK_COUNT];
    if (geometry.work_outside) {
        HS_TRY(HS_PUSH(&heap->state.lists[WORK_LIST], work.noun));
        HS_TRY(HS_PUSH(&heap->state.lists[WORK_LIST], work.destination));
    } else {
        hs_store(&heap->memory, work_word(heap, geometry, index, false), work.noun);
        hs_store(&heap->memory, work_word(heap, geometry, index, true), work.destination);
    }
    set_work_count(heap, geometry, index + 1);
    return NULL;
}

#endif
