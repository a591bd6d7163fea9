/*
 * A set of aligned addresses: a bitmap, in pages that exist only where members do. Once sealed it
 * also numbers its members in address order, which is what lets analyses use flat arrays.
 */
#ifndef HS_SET_H
#define HS_SET_H

#include "core/base/map.h"

#define HS_NO_RANK UINT32_MAX

enum {
    HS_SET_PAGE_BITS = 15,
    HS_SET_PAGE_WORDS = 1 << (HS_SET_PAGE_BITS - 6),
    HS_SET_CACHE = 4096
};

struct hs_set_page {
    uint64_t number;
    uint32_t rank; /* members in earlier pages */
    uint16_t ranks[HS_SET_PAGE_WORDS];
    uint64_t bits[HS_SET_PAGE_WORDS];
};

struct hs_set_entry {
    uint64_t number;
    struct hs_set_page *page;
};

/* Initialise with `{.shift = N}`: members are multiples of 2^N. */
struct hs_set {
    unsigned shift;
    uint64_t count;
    HS_VEC(struct hs_set_entry) pages; /* in address order once sealed */
    struct hs_map positions;           /* page number -> index in `pages` */
    struct hs_set_entry *cache; /* direct-mapped, in front of `positions`; only adding fills it */
};

#define HS_AUTO_SET __attribute__((cleanup(hs_set_deinit)))

/* Leaves the set empty and ready again. */
void hs_set_deinit(struct hs_set *set);

struct hs_set_page *hs_set_look_up(const struct hs_set *set, uint64_t number);
struct hs_set_page *hs_set_add_page(struct hs_set *set, uint64_t number);

static inline struct hs_set_page *hs_set_page(const struct hs_set *set, uint64_t bit)
{
    uint64_t number = bit >> HS_SET_PAGE_BITS;
    if (!set->cache)
        return NULL;
    const struct hs_set_entry *cached = &set->cache[number % HS_SET_CACHE];
    return cached->number == number || !cached->page ? cached->page : hs_set_look_up(set, number);
}

static inline size_t hs_set_word(uint64_t bit)
{
    return bit / 64 % HS_SET_PAGE_WORDS;
}

static inline bool hs_set_has(const struct hs_set *set, uint64_t address)
{
    uint64_t bit = address >> set->shift;
    const struct hs_set_page *page = hs_set_page(set, bit);
    return page && bit << set->shift == address && page->bits[hs_set_word(bit)] >> bit % 64 & 1;
}

/* An unaligned address is rounded down. */
static inline struct hs_error *hs_set_add(struct hs_set *set, uint64_t address)
{
    uint64_t bit = address >> set->shift;
    struct hs_set_page *page = hs_set_page(set, bit);
    if (!page && !(page = hs_set_add_page(set, bit >> HS_SET_PAGE_BITS)))
        return hs_no_memory();
    uint64_t *word = &page->bits[hs_set_word(bit)];
    set->count += ~*word >> bit % 64 & 1;
    *word |= UINT64_C(1) << bit % 64;
    return NULL;
}

/* Adds every possible member in [from, end). */
struct hs_error *hs_set_add_range(struct hs_set *set, uint64_t from, uint64_t end);

void hs_set_remove(struct hs_set *set, uint64_t address);

/* The least member in [from, end), or `end`. */
uint64_t hs_set_next(const struct hs_set *set, uint64_t from, uint64_t end);

/* Numbers the members, of which there must be fewer than HS_NO_RANK. The rest needs this. */
void hs_set_seal(struct hs_set *set);

/* Compilers turn this into one instruction where the target has it, and never into a call. */
static inline uint32_t hs_count_bits(uint64_t word)
{
    word -= word >> 1 & UINT64_C(0x5555555555555555);
    word = (word & UINT64_C(0x3333333333333333)) + (word >> 2 & UINT64_C(0x3333333333333333));
    word = (word + (word >> 4)) & UINT64_C(0x0f0f0f0f0f0f0f0f);
    return (uint32_t)(word * UINT64_C(0x0101010101010101) >> 56);
}

/* A member's number, or HS_NO_RANK. */
static inline uint32_t hs_set_rank(const struct hs_set *set, uint64_t address)
{
    uint64_t bit = address >> set->shift;
    const struct hs_set_page *page = hs_set_page(set, bit);
    if (!page || bit << set->shift != address)
        return HS_NO_RANK;
    uint64_t through = page->bits[hs_set_word(bit)] << (63 - bit % 64);
    if (!(through >> 63))
        return HS_NO_RANK;
    return page->rank + page->ranks[hs_set_word(bit)] + hs_count_bits(through) - 1;
}

/* Asks early for the memory that hs_set_rank() will read. */
static inline void hs_set_prefetch(const struct hs_set *set, uint64_t address)
{
    uint64_t bit = address >> set->shift;
    const struct hs_set_page *page = hs_set_page(set, bit);
    if (page) {
        __builtin_prefetch(&page->bits[hs_set_word(bit)]);
        __builtin_prefetch(&page->ranks[hs_set_word(bit)]);
    }
}

/* How many members are at most `address`. */
uint32_t hs_set_count_through(const struct hs_set *set, uint64_t address);

/* The member with this number. */
uint64_t hs_set_select(const struct hs_set *set, uint32_t rank);

/* Walks the members in order. Start from a zeroed cursor. */
struct hs_set_cursor {
    size_t next_word;
    uint64_t bits, first;
};

/* A cursor whose first member is the one with this number. */
struct hs_set_cursor hs_set_cursor_at(const struct hs_set *set, uint32_t rank);

static inline bool hs_set_advance(const struct hs_set *set, struct hs_set_cursor *cursor,
                                  uint64_t *address)
{
    while (!cursor->bits) {
        size_t page = cursor->next_word / HS_SET_PAGE_WORDS;
        size_t word = cursor->next_word++ % HS_SET_PAGE_WORDS;
        if (page >= set->pages.count)
            return false;
        cursor->bits = set->pages.items[page].page->bits[word];
        cursor->first = (set->pages.items[page].number << HS_SET_PAGE_BITS) + word * 64;
    }
    *address = (cursor->first + (unsigned)__builtin_ctzll(cursor->bits)) << set->shift;
    cursor->bits &= cursor->bits - 1;
    return true;
}

#endif
