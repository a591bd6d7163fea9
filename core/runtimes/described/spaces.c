/* Finding the lists, arenas and pools that a description's `heap` names. objects.c walks them. */
#include "core/runtimes/described/discovery.h"

static const struct described_walk *walk_of(const struct described_search *search)
{
    return &described_of(search->heap)->walks[search->source];
}

static hs_address address_of(struct hs_scope *scope, const hs_expression *expression)
{
    return hs_untagged(scope->memory, hs_evaluate(scope, expression, 0));
}

static struct hs_error *add_place(struct hs_heap *heap, uint64_t source, struct hs_range range,
                                  uint64_t stride)
{
    if (!hs_bits_fit(&SOURCE_STRIDE, stride) || stride % heap->runtime->word_size)
        return hs_bad_input(
            "the cells of a pool come to %" PRIu64 " bytes, which is too many or no "
            "whole number of words; check $.heap[%" PRIu64 "].stride against the program",
            stride, source);
    struct described_place place = {source | hs_bits_put(&SOURCE_STRIDE, stride), range.start,
                                    range.end};
    return hs_list_add(&heap->state.lists[PLACES], &place, sizeof place);
}

static struct hs_error *find_free_cells(struct described_search *search)
{
    const struct described_walk *walk = walk_of(search);
    if (!hs_evaluate(&search->scope, &walk->when, 1))
        return NULL;
    hs_address cell = address_of(&search->scope, &walk->first),
               end = address_of(&search->scope, &walk->end);
    while (cell && cell != end && !search->scope.failure && !hs_set_has(search->free, cell)) {
        struct hs_scope scope = described_scope_at(search->heap, cell);
        HS_TRY(hs_tick(search->task, "following free lists", search->free->count, 0));
        HS_TRY(hs_set_add(search->free, cell));
        cell = address_of(&scope, &walk->next);
        if (scope.failure)
            search->scope = scope;
    }
    return NULL;
}

/* Each run of cells that are in use becomes a place. A last cell that is cut short is none. */
static struct hs_error *add_pool(struct described_search *search, struct hs_range pool,
                                 uint64_t stride)
{
    struct hs_scope *scope = &search->scope;
    const hs_expression *empty = &walk_of(search)->empty;
    uint64_t count = pool.end > pool.start ? hs_range_size(pool) / stride : 0;
    if (count && !described_is_mapped(scope->memory, pool.start, count * stride))
        return hs_bad_input("the pool from " HS_ADDRESS " to " HS_ADDRESS
                            " is not all mapped; check $.heap[%" PRIu64 "] against the program",
                            pool.start, pool.end, search->source);
    struct hs_range run = {pool.start, pool.start + count * stride};
    bool has_gaps = empty->count || search->free->count;
    for (uint64_t i = 0; has_gaps && i < count && !scope->failure; i++) {
        HS_TRY(hs_tick(search->task, "reading a pool", i, count));
        hs_address cell = scope->item = pool.start + i * stride;
        scope->index = i;
        if (!hs_set_has(search->free, cell) && !hs_evaluate(scope, empty, 0))
            continue;
        if (cell > run.start)
            HS_TRY(add_place(search->heap, search->source, (struct hs_range){run.start, cell},
                             stride));
        run.start = cell + stride;
    }
    return run.start < run.end ? add_place(search->heap, search->source, run, stride) : NULL;
}

static struct hs_error *find_objects(struct described_search *search)
{
    const struct described_walk *walk = walk_of(search);
    struct hs_scope *scope = &search->scope;
    if (!hs_evaluate(scope, &walk->when, 1))
        return NULL;
    struct hs_range range = {address_of(scope, &walk->first), address_of(scope, &walk->end)};
    uint64_t stride = hs_evaluate(scope, &walk->stride, 0);
    if (scope->failure || (walk->stride.count && !stride))
        return NULL;
    return stride ? add_pool(search, range, stride)
                  : add_place(search->heap, search->source, range, 0);
}

struct hs_error *described_find_walks(struct hs_heap *heap, struct hs_task *task)
{
    const struct described *description = described_of(heap);
    HS_AUTO_SET struct hs_set free = {0};
    for (int are_free = 1; are_free >= 0; are_free--) {
        for (size_t i = 0; i < description->walk_count; i++) {
            const struct described_walk *walk = &description->walks[i];
            struct described_search search = {heap, task, .list = "heap", .source = i,
                                              .free = &free};
            if (walk->is_free != are_free || !walk->first.count)
                continue;
            HS_TRY(described_repeat(&search, &walk->each, &walk->first,
                                    are_free ? find_free_cells : find_objects));
            HS_TRY(described_require(&search.scope, hs_label("$.heap[%zu]", i).text));
        }
    }
    return NULL;
}

struct hs_error *described_give_objects(struct hs_heap *heap, const char *name,
                                        struct hs_range range, uint64_t stride)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->walk_count; i++)
        if (description->walks[i].name && strcmp(description->walks[i].name, name) == 0)
            return add_place(heap, i, range, stride);
    return hs_bad_input("the helper needs an item called '%s'; add it to $.heap", name);
}
