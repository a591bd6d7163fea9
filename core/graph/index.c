#include "core/graph/index.h"

void hs_index_init(struct hs_index *index, unsigned word_size)
{
    *index = (struct hs_index){.starts.shift = (unsigned)__builtin_ctz(word_size)};
}

void hs_index_deinit(struct hs_index *index)
{
    hs_set_deinit(&index->starts);
    hs_map_deinit(&index->shape_numbers);
    free(index->shape_of.items);
    free(index->shapes.items);
    free(index->arrivals.items);
    *index = (struct hs_index){0};
}

static struct hs_error *find_shape(struct hs_index *index, const struct hs_object *object,
                                   uint32_t *out)
{
    uint64_t key = hs_hash_word(object->size ^ object->owned << 16 ^ (uint64_t)object->tag << 32,
                                (uint64_t)object->type << 32 | (unsigned)object->kind << 16 |
                                    (unsigned)object->flags << 8 | object->damage);
    for (const uint64_t *number; (number = hs_map_find(&index->shape_numbers, key)); key++) {
        *out = (uint32_t)*number;
        if (hs_same_shape(&index->shapes.items[*out].like, object))
            return NULL;
    }
    *out = (uint32_t)index->shapes.count;
    index->has_forwarded |= object->flags & HS_FORWARDED;
    index->has_unlisted |= object->flags & HS_UNLISTED;
    index->has_lost |= object->damage == HS_LOST;
    struct hs_shape shape = {.like = *object};
    shape.like.address = 0;
    HS_TRY(HS_PUSH(&index->shapes, shape));
    return hs_map_put(&index->shape_numbers, key, *out);
}

/* Until now the order of arrival was that of the set, so the set can tell it. */
static struct hs_error *start_recording(struct hs_index *index)
{
    hs_set_seal(&index->starts);
    struct hs_set_cursor cursor = {0};
    for (hs_address address; hs_set_advance(&index->starts, &cursor, &address);)
        HS_TRY(HS_PUSH(&index->arrivals, address));
    return NULL;
}

struct hs_error *hs_index_add(struct hs_index *index, const struct hs_object *object)
{
    hs_address address = object->address;
    if (address & hs_low_mask(index->starts.shift))
        return NULL;
    if (index->arrivals.count || (index->count && address <= index->last_address)) {
        if (hs_set_has(&index->starts, address))
            return NULL;
        if (!index->arrivals.count)
            HS_TRY(start_recording(index));
        HS_TRY(HS_PUSH(&index->arrivals, address));
    }
    if (index->count == HS_MOST_OBJECTS)
        return hs_bad_input("the heap has more than %" PRIu32 " objects, the most that can be "
                            "indexed; use print, which needs no index",
                            HS_MOST_OBJECTS);

    uint32_t shape = index->count ? HS_LAST(&index->shape_of) : 0;
    if (!index->count || !hs_same_shape(&index->shapes.items[shape].like, object))
        HS_TRY(find_shape(index, object, &shape));
    HS_TRY(HS_PUSH(&index->shape_of, shape));
    index->shapes.items[shape].count++;
    index->count++;
    index->last_address = address;
    return hs_set_add(&index->starts, address);
}

struct hs_error *hs_index_seal(struct hs_index *index)
{
    hs_set_seal(&index->starts);
    hs_map_deinit(&index->shape_numbers);
    if (!index->arrivals.count)
        return NULL;

    uint32_t *sorted = hs_array_create(index->count, sizeof *sorted);
    if (!sorted)
        return hs_no_memory();
    for (uint32_t i = 0; i < index->count; i++)
        sorted[hs_index_find(index, index->arrivals.items[i])] = index->shape_of.items[i];
    free(index->shape_of.items);
    free(index->arrivals.items);
    index->shape_of = (hs_ids){sorted, index->count, index->count};
    index->arrivals = (hs_words){0};
    return NULL;
}

struct hs_object hs_index_object(const struct hs_index *index, uint32_t id)
{
    return hs_index_object_at(index, id, hs_set_select(&index->starts, id));
}

uint32_t hs_index_containing(const struct hs_index *index, hs_address address)
{
    uint32_t through = hs_set_count_through(&index->starts, address);
    if (!through)
        return HS_NONE;
    struct hs_object object = hs_index_object(index, through - 1);
    return address - object.address < object.size ? through - 1 : HS_NONE;
}

uint32_t hs_index_from(const struct hs_index *index, hs_address address)
{
    return address ? hs_set_count_through(&index->starts, address - 1) : 0;
}
