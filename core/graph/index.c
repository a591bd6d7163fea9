#include "core/graph/index.h"

void hs_index_init(struct hs_index *index, unsigned word_size)
{
    *index =
        (struct hs_index){.starts.shift = (unsigned)__builtin_ctz(word_size), .shape_width = 1};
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

/*
 * Numbers are written in rising order, each as four bytes, so that the next overwrites the excess.
 */
static inline void put_shape_number(struct hs_index *index, uint32_t id, uint32_t number)
{
    memcpy(index->shape_of.items + (size_t)id * index->shape_width, &number, sizeof number);
}

static inline struct hs_error *reserve_numbers(struct hs_index *index, uint64_t count)
{
    return HS_RESERVE(&index->shape_of, count * index->shape_width + sizeof(uint32_t));
}

static struct hs_error *widen_numbers(struct hs_index *index)
{
    struct hs_index wide = {.shape_width = 2 * index->shape_width};
    HS_TRY(reserve_numbers(&wide, index->count));
    for (uint32_t id = 0; id < index->count; id++)
        put_shape_number(&wide, id, hs_index_shape_number(index, id));
    free(index->shape_of.items);
    index->shape_of = wide.shape_of;
    index->shape_width = wide.shape_width;
    return NULL;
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
    HS_TRY((uint64_t)*out >> 8 * index->shape_width ? widen_numbers(index) : NULL);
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
    struct hs_set_cursor cursor = {0};
    hs_address address;
    index->is_unsorted = true;
    hs_set_seal(&index->starts);
    for (uint32_t id = 0; id < index->count && hs_set_advance(&index->starts, &cursor, &address);
         id++)
        HS_TRY(hs_index_shape_number(index, id) ? HS_PUSH(&index->arrivals, address) : NULL);
    return NULL;
}

/* For so many more objects of the last shape. */
static inline struct hs_error *add_numbers(struct hs_index *index, uint32_t count)
{
    if (count > HS_MOST_OBJECTS - index->count)
        return hs_bad_input("the heap has more than %" PRIu32 " objects, the most that can be "
                            "indexed; use print, which needs no index",
                            HS_MOST_OBJECTS);
    HS_TRY(reserve_numbers(index, (uint64_t)index->count + count));
    index->shapes.items[index->last_shape].count += count;
    while (count--)
        put_shape_number(index, index->count++, index->last_shape);
    return NULL;
}

static inline struct hs_error *add_shape(struct hs_index *index, const struct hs_object *object)
{
    if (!index->shapes.count ||
        !hs_same_shape(&index->shapes.items[index->last_shape].like, object))
        HS_TRY(find_shape(index, object, &index->last_shape));
    HS_TRY(add_numbers(index, 1));
    index->last_address = object->address;
    return index->is_unsorted && index->last_shape ? HS_PUSH(&index->arrivals, object->address)
                                                   : NULL;
}

struct hs_error *hs_index_add(struct hs_index *index, const struct hs_object *object)
{
    hs_address address = object->address;
    if (address & hs_low_mask(index->starts.shift))
        return NULL;
    if (index->is_unsorted || (index->count && address <= index->last_address)) {
        if (hs_set_has(&index->starts, address))
            return NULL;
        HS_TRY(index->is_unsorted ? NULL : start_recording(index));
    }
    HS_TRY(add_shape(index, object));
    return hs_set_add(&index->starts, address);
}

struct hs_error *hs_index_add_found(struct hs_index *index, const struct hs_object *object)
{
    assert(index->is_unsorted || !index->count);
    index->is_unsorted = true;
    return add_shape(index, object);
}

struct hs_error *hs_index_repeat(struct hs_index *index, uint32_t count)
{
    struct hs_object next = index->shapes.items[index->last_shape].like;
    next.address = index->last_address;
    for (; count && index->is_unsorted; count--) {
        next.address += next.size;
        HS_TRY(hs_index_add(index, &next));
    }
    HS_TRY(add_numbers(index, count));
    while (count--)
        HS_TRY(hs_set_add(&index->starts, index->last_address += next.size));
    return NULL;
}

struct hs_error *hs_index_seal(struct hs_index *index)
{
    hs_set_seal(&index->starts);
    if (!index->is_unsorted)
        return NULL;
    index->is_unsorted = false;
    index->last_address = hs_set_select(&index->starts, index->count - 1);

    size_t width = index->shape_width, size = index->count * width + sizeof(uint32_t);
    uint8_t *sorted = hs_array_create(size, 1);
    if (!sorted)
        return hs_no_memory();
    /* The first shape has the number 0, and so is in its place already. */
    const hs_address *arrival = index->arrivals.items;
    for (uint32_t i = 0; i < index->count; i++) {
        uint32_t number = hs_index_shape_number(index, i);
        if (number)
            memcpy(sorted + hs_index_find(index, *arrival++) * width, &number, width);
    }
    free(index->shape_of.items);
    free(index->arrivals.items);
    index->shape_of.items = sorted;
    index->shape_of.capacity = size;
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
