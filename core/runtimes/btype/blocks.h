/*
 * The two allocators that a BType program can be linked with. A block is the range that its owner
 * may use, so it starts where the object does and leaves out any header of the allocator's.
 */
#ifndef HS_BTYPE_BLOCKS_H
#define HS_BTYPE_BLOCKS_H

#include "core/heap/heap.h"

#define BTYPE_LARGEST_HEAP (UINT64_C(1) << 31)

enum btype_allocator_number { BUDDY, CHAIN, ALLOCATORS };

enum { CHAIN_HEADER = 8, SMALLEST_BUDDY = 16, BUDDY_FLAGS = 3 };

enum free_list_state { FREE_LIST_SOUND, FREE_LIST_BROKEN, FREE_LIST_NOT_SAVED };

/* What a walk of the heap finds. Both lists are in address order. */
struct btype_blocks {
    hs_ranges used, holes;
    enum free_list_state state;
    hs_address stop;       /* the header at which a free list that is not sound ends */
    hs_address swallowed;  /* a free header inside another free block, or 0 */
    bool lacks_records;    /* the walk needed bytes that the image does not have */
    struct hs_stamp stamp; /* of the timeline: an allocator keeps this up to date, or zeroes it */
};

/* For each power of two, the offset below which no free block is that large. */
struct buddy_cursors {
    uint64_t from[64];
    struct hs_stamp stamp; /* of the timeline */
};

struct btype_allocator {
    const char *name;

    /* Whether an image of this size is its own. If so it fills in the registers left at 0. */
    bool (*recognize)(struct hs_heap *heap, uint64_t image_size, bool named);

    /* Fills in empty `blocks`. */
    struct hs_error *(*walk)(const struct hs_heap *heap, struct hs_task *task,
                             struct btype_blocks *blocks);

    /* The block in use that starts at `address`. */
    bool (*find)(const struct hs_heap *heap, hs_address address, struct hs_range *out);

    /* The size of the largest block that a request can get. */
    uint64_t (*most_for)(const struct hs_heap *heap, uint64_t request);

    /* `out` stays empty where there is no room. */
    struct hs_error *(*allocate)(struct hs_heap *heap, uint64_t request, struct hs_range *out);
    struct hs_error *(*release)(struct hs_heap *heap, struct hs_range block);

    /* Names a word of its own that lies outside the blocks. */
    void (*name_word)(const struct hs_heap *heap, hs_address address, struct hs_field *out);
};

extern const struct btype_allocator buddy_allocator, chain_allocator;

const struct btype_allocator *btype_allocator(const struct hs_heap *heap);

/* Sets the register from the setting `allocator`, and says whether that was given. */
struct hs_error *btype_choose_allocator(struct hs_heap *heap, struct hs_settings *settings,
                                        bool *given);

/* Where blocks can lie. */
struct hs_range btype_heap_range(const struct hs_heap *heap);

/* Finds all the blocks, unless they are known. */
struct hs_error *btype_walk(struct hs_heap *heap, struct hs_task *task);

/* What that found. The chain allocator keeps it up to date, and the buddy allocator does not. */
const struct btype_blocks *btype_blocks(const struct hs_heap *heap);

/* The block in use that starts here. In a partial heap, it is the rest of the mapping. */
bool btype_block_at(const struct hs_heap *heap, hs_address address, struct hs_range *out);

/* The one of some sorted ranges that holds an address, or NULL. */
const struct hs_range *btype_range_holding(const hs_ranges *ranges, hs_address address);

/* The buffer is twice the heap, so a whole one is a power of two that ends in zeros. */
bool btype_image_looks_whole(const struct hs_heap *heap, uint64_t image_size);

/* Whether an object here would have a likely count. */
bool btype_looks_counted(const struct hs_heap *heap, hs_address address);

static inline bool is_power_of_two(uint64_t number)
{
    return number && !(number & (number - 1));
}

static inline uint64_t power_of_two_from(uint64_t number)
{
    return number > 1 ? UINT64_C(2) << (63 - __builtin_clzll(number - 1)) : 1;
}

/* chain.c: writes the records of a heap that is all free. */
void chain_format(struct hs_heap *heap);

/* buddy.c: the address of the flags for the block that starts at `address`. */
hs_address buddy_flags_address(const struct hs_heap *heap, hs_address address);

uint64_t buddy_least_block(const struct hs_heap *heap);

/* Whether the first byte of the object here is also one of the flags. */
bool buddy_flags_cover(const struct hs_heap *heap, hs_address address);

#endif
