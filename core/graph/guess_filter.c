#include "core/graph/guess_filter.h"

#include "core/graph/graph.h"

void hs_guess_filter_init(struct hs_guess_filter *filter, const struct hs_heap *heap,
                          struct hs_task *task)
{
    *filter = (struct hs_guess_filter){heap, task, hs_object_set(heap), hs_object_set(heap),
                                       hs_object_set(heap)};
}

void hs_guess_filter_deinit(struct hs_guess_filter *filter)
{
    hs_set_deinit(&filter->covered);
    hs_set_deinit(&filter->seen);
    hs_set_deinit(&filter->refuted);
}

static struct hs_error *cover(const struct hs_object *object, void *context)
{
    struct hs_guess_filter *filter = context;
    struct hs_range range = hs_object_range(object);
    return object->damage ? NULL : hs_set_add_range(&filter->covered, range.start, range.end);
}

struct hs_error *hs_guess_filter_add_object(struct hs_guess_filter *filter,
                                            const struct hs_object *object)
{
    HS_TRY(hs_set_add(&filter->seen, object->address));
    return cover(object, filter);
}

struct hs_error *hs_guess_filter_add_root(struct hs_guess_filter *filter, struct hs_value root)
{
    return hs_trace(filter->heap, filter->task, &root, 1, &filter->seen, cover, filter);
}

/* An object that a guess leads to, and the number of the lead by which it was reached. */
struct lead {
    struct hs_value value;
    hs_address address;
    size_t before;
};

typedef HS_VEC(struct lead) leads;

static struct hs_error *follow(struct hs_guess_filter *filter, struct hs_value value, size_t before,
                               leads *found)
{
    hs_address address;
    if (!hs_target(filter->heap, value, &address) || hs_set_has(&filter->seen, address) ||
        address % filter->heap->runtime->word_size)
        return NULL;
    HS_TRY(hs_set_add(&filter->seen, address));
    return HS_PUSH(found, (struct lead){value, address, before});
}

static bool conflicts(struct hs_guess_filter *filter, const struct hs_object *object)
{
    hs_address end = hs_round_up(object->address + object->size, filter->heap->runtime->word_size);
    return hs_set_has(&filter->refuted, object->address) ||
           hs_set_next(&filter->covered, object->address, end) < end;
}

/* The way to the conflict is remembered, so that the next guess to get there ends sooner. */
static struct hs_error *refute(struct hs_guess_filter *filter, const leads *found, size_t conflict)
{
    HS_EACH (lead, found)
        hs_set_remove(&filter->seen, lead->address);
    for (size_t i = conflict; i != SIZE_MAX; i = found->items[i].before)
        HS_TRY(hs_set_add(&filter->refuted, found->items[i].address));
    return NULL;
}

struct hs_error *hs_guess_filter_test(struct hs_guess_filter *filter, struct hs_value guess,
                                      bool *is_sound)
{
    const struct hs_heap *heap = filter->heap;
    HS_AUTO leads found = {0};
    *is_sound = false;
    HS_TRY(follow(filter, guess, SIZE_MAX, &found));
    for (size_t i = 0; i < found.count; i++) {
        struct hs_object object;
        HS_TRY(hs_tick(filter->task, "testing guessed roots", i, 0));
        hs_inspect(heap, found.items[i].value, &object);
        if (conflicts(filter, &object))
            return refute(filter, &found, i);
        HS_EACH_FIELD (field, heap, filter->task, &object)
            if (field.points)
                HS_TRY(follow(filter, field.value, i, &found));
    }
    *is_sound = true;
    return NULL;
}
