/* Sweeping a process's memory for the values that give a runtime away. */
#ifndef HS_SEARCH_H
#define HS_SEARCH_H

#include "core/memory/memory.h"

/* Adds the parts of `range` that are not blank. */
struct hs_error *hs_search_add(const struct hs_memory *memory, struct hs_range range,
                               hs_ranges *out);

/* How many of the bytes just below `address` are blank. */
uint64_t hs_blank_before(const struct hs_memory *memory, hs_address address);

/* Lists the saved, writable, non-blank stretches of whole words, smallest first. */
struct hs_error *hs_search_ranges(const struct hs_memory *memory, hs_ranges *out);

/* The word at `bytes`, which need not be aligned in our own address space. */
static inline uint64_t hs_word_at(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Yields the non-zero words of some ranges. Set `memory` and `ranges`; zero the rest. */
struct hs_sweep {
    const struct hs_memory *memory;
    const hs_ranges *ranges;
    size_t next_range;
    struct hs_range rest;
    struct hs_region piece;
};

bool hs_sweep_refill(struct hs_sweep *sweep);

/* Goes on at `address`, if that is further on in the present range. */
void hs_sweep_skip_to(struct hs_sweep *sweep, hs_address address);

static inline bool hs_sweep_next(struct hs_sweep *sweep, hs_address *address, uint64_t *word)
{
    do {
        if (sweep->piece.size < 8 && !hs_sweep_refill(sweep))
            return false;
        *address = sweep->piece.start;
        *word = hs_word_at(sweep->piece.bytes);
        sweep->piece =
            (struct hs_region){*address + 8, sweep->piece.size - 8, sweep->piece.bytes + 8};
    } while (!*word);
    return true;
}

#endif
