#include "core/heap/vetting.h"

#include "core/heap/graph.h"

void hs_vetter_init(struct hs_vetter *vetter, struct hs_heap *heap)
{
    *vetter =
        (struct hs_vetter){heap, hs_object_set(heap), hs_object_set(heap), hs_object_set(heap)};
}

void hs_vetter_deinit(struct hs_vetter *vetter)
{
    hs_set_deinit(&vetter->covered);
    hs_set_deinit(&vetter->seen);
    hs_set_deinit(&vetter->refuted);
}

static struct hs_error *cover(const struct hs_object *object, void *context)
{
    struct hs_vetter *vetter = context;
    struct hs_range range = hs_object_range(object);
    return object->damage ? NULL : hs_set_add_range(&vetter->covered, range.start, range.end);
}

struct hs_error *hs_vetter_add_object(struct hs_vetter *vetter, const struct hs_object *object)
{
    HS_TRY(hs_set_add(&vetter->seen, object->address));
    return cover(object, vetter);
}

struct hs_error *hs_vetter_add_root(struct hs_vetter *vetter, struct hs_value root)
{
    return hs_trace(vetter->heap, &root, 1, &vetter->seen, cover, vetter);
}

/* An object that a guess leads to, and the number of the lead by which it was reached. */
struct lead {
    struct hs_value value;
    hs_address address;
    size_t before;
};

typedef HS_VEC(struct lead) leads;

static struct hs_error *follow(struct hs_vetter *vetter, struct hs_value value, size_t before,
                               leads *found)
{
    hs_address address;
    if (!hs_target(vetter->heap, value, &address) || hs_set_has(&vetter->seen, address) ||
        address % vetter->heap->runtime->word_size)
        return NULL;
    HS_TRY(hs_set_add(&vetter->seen, address));
    return HS_PUSH(found, (struct lead){value, address, before});
}

static bool conflicts(struct hs_vetter *vetter, const struct hs_object *object)
{
    hs_address end = hs_round_up(object->address + object->size, vetter->heap->runtime->word_size);
    return hs_set_has(&vetter->refuted, object->address) ||
           hs_set_next(&vetter->covered, object->address, end) < end;
}

/* The way to the conflict is remembered, so that the next guess to get there ends sooner. */
static struct hs_error *refute(struct hs_vetter *vetter, const leads *found, size_t conflict)
{
    HS_EACH (lead, found)
        hs_set_remove(&vetter->seen, lead->address);
    for (size_t i = conflict; i != SIZE_MAX; i = found->items[i].before)
        HS_TRY(hs_set_add(&vetter->refuted, found->items[i].address));
    return NULL;
}

struct hs_error *hs_vet(struct hs_vetter *vetter, struct hs_value guess, bool *is_sound)
{
    struct hs_heap *heap = vetter->heap;
    HS_AUTO leads found = {0};
    *is_sound = false;
    HS_TRY(follow(vetter, guess, SIZE_MAX, &found));
    for (size_t i = 0; i < found.count; i++) {
        struct hs_object object;
        HS_TRY(hs_heap_tick(heap, "testing guessed roots", i, 0));
        hs_inspect(heap, found.items[i].value, &object);
        if (conflicts(vetter, &object))
            return refute(vetter, &found, i);
        HS_EACH_FIELD (field, heap, &object)
            if (field.points)
                HS_TRY(follow(vetter, field.value, i, &found));
    }
    *is_sound = true;
    return NULL;
}
