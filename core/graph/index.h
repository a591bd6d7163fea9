/*
 * The compact index: every object, numbered in address order. An object costs a bit for each word
 * of heap and a four-byte shape, since a heap has few distinct combinations of kind, type and size.
 */
#ifndef HS_INDEX_H
#define HS_INDEX_H

#include "core/heap/object.h"

#define HS_MOST_OBJECTS (UINT32_C(1) << 31)

struct hs_shape {
    struct hs_object like; /* with no address */
    uint64_t count;
};

struct hs_index {
    uint32_t count;
    bool has_forwarded; /* some object is HS_FORWARDED */
    bool has_unlisted;  /* or HS_UNLISTED */
    bool has_lost;      /* or HS_LOST */
    struct hs_set starts;
    hs_ids shape_of; /* by object */
    HS_VEC(struct hs_shape) shapes;

    /* Only while it is built: */
    struct hs_map shape_numbers;
    hs_address last_address;
    hs_words arrivals; /* the addresses in the order added, once that order has not been rising */
};

void hs_index_init(struct hs_index *index, unsigned word_size);
void hs_index_deinit(struct hs_index *index);

/* Rising order is cheapest. A second object at one address, or an unaligned one, is ignored. */
struct hs_error *hs_index_add(struct hs_index *index, const struct hs_object *object);
struct hs_error *hs_index_seal(struct hs_index *index);

/* The number of the object that starts here, or HS_NONE. */
static inline uint32_t hs_index_find(const struct hs_index *index, hs_address address)
{
    return hs_set_rank(&index->starts, address);
}

static inline const struct hs_object *hs_index_shape(const struct hs_index *index, uint32_t id)
{
    return &index->shapes.items[index->shape_of.items[id]].like;
}

/* For callers who know the address, which saves a search. */
static inline struct hs_object hs_index_object_at(const struct hs_index *index, uint32_t id,
                                                  hs_address address)
{
    struct hs_object object = *hs_index_shape(index, id);
    object.address = address;
    return object;
}

struct hs_object hs_index_object(const struct hs_index *index, uint32_t id);

/* The number of the object that holds this byte, or HS_NONE. */
uint32_t hs_index_containing(const struct hs_index *index, hs_address address);

/* The number of the first object that starts at or after `address`; `count` if there is none. */
uint32_t hs_index_from(const struct hs_index *index, hs_address address);

struct hs_cursor {
    uint32_t id;
    struct hs_object object;
    struct hs_set_cursor position;
};

static inline bool hs_index_advance(const struct hs_index *index, struct hs_cursor *cursor)
{
    hs_address address;
    if (!hs_set_advance(&index->starts, &cursor->position, &address))
        return false;
    cursor->object = hs_index_object_at(index, ++cursor->id, address);
    return true;
}

/* `at.id` and `at.object` are each object in address order. */
#define HS_EACH_OBJECT(at, index)                                                                  \
    for (struct hs_cursor at = {.id = HS_NONE}; hs_index_advance(index, &(at));)

#endif
