/*
 * The compact index: every object, numbered in address order. An object costs a bit for each word
 * of heap and the number of its shape, since a heap has few distinct combinations of kind, type and
 * size.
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
    HS_VEC(uint8_t) shape_of; /* by object: a number of as few bytes as will do */
    unsigned shape_width;
    HS_VEC(struct hs_shape) shapes;

    /* Only while it is built: */
    struct hs_map shape_numbers;
    hs_address last_address;
    uint32_t last_shape;
    bool is_unsorted;  /* `shape_of` is in the order of arrival, which has not been rising */
    hs_words arrivals; /* then the addresses in that order, but for those of the first shape */
};

void hs_index_init(struct hs_index *index, unsigned word_size);
void hs_index_deinit(struct hs_index *index);

/* Rising order is cheapest. A second object at one address, or an unaligned one, is ignored. */
struct hs_error *hs_index_add(struct hs_index *index, const struct hs_object *object);

/*
 * The same in any order, for a search that uses `starts` as its own set and has put this one there.
 */
struct hs_error *hs_index_add_found(struct hs_index *index, const struct hs_object *object);

/* Adds `count` objects like the last one that was added, which follow it with no gaps. */
struct hs_error *hs_index_repeat(struct hs_index *index, uint32_t count);

/* Call before reading it. More may be added afterwards, and then it must be sealed again. */
struct hs_error *hs_index_seal(struct hs_index *index);

/* The number of the object that starts here, or HS_NONE. */
static inline uint32_t hs_index_find(const struct hs_index *index, hs_address address)
{
    return hs_set_rank(&index->starts, address);
}

/* There is room to read four bytes at the last number too. */
static inline uint32_t hs_index_shape_number(const struct hs_index *index, uint32_t id)
{
    uint32_t bytes;
    memcpy(&bytes, index->shape_of.items + (size_t)id * index->shape_width, sizeof bytes);
    return bytes & UINT32_MAX >> (32 - 8 * index->shape_width);
}

static inline const struct hs_object *hs_index_shape(const struct hs_index *index, uint32_t id)
{
    return &index->shapes.items[hs_index_shape_number(index, id)].like;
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

/* For work that is shared out (core/base/pieces.h): a piece is so many objects in a row. */
enum { HS_PIECE_OBJECTS = 8192 };

static inline uint64_t hs_index_pieces(const struct hs_index *index)
{
    return (index->count + (uint64_t)HS_PIECE_OBJECTS - 1) / HS_PIECE_OBJECTS;
}

static inline struct hs_cursor hs_index_piece(const struct hs_index *index, uint64_t piece)
{
    uint32_t first = (uint32_t)piece * HS_PIECE_OBJECTS;
    return (struct hs_cursor){first - 1, .position = hs_set_cursor_at(&index->starts, first)};
}

#define HS_EACH_OBJECT_IN(at, index, piece)                                                        \
    for (struct hs_cursor at = hs_index_piece(index, piece);                                       \
         hs_index_advance(index, &(at)) && (at).id / HS_PIECE_OBJECTS == (piece);)

#endif
