/*
 * A chunk of glibc's is a word with its size, and then the block. The lowest bit of that word says
 * whether the chunk before it is in use. Sizes are believed only if they lead from the object below
 * an address exactly to the object above it.
 */
#include "core/analysis/chunks.h"

enum { PREVIOUS_IN_USE = 1, FLAGS = 7, GRAIN = 16, MOST_CHUNKS = 1024 };

/* A freed chunk of up to this size may wait in a cache, and is still marked as in use there. */
enum { LARGEST_CACHED = 1040, LINK_SHIFT = 12 };

static bool read_word(const struct hs_heap *heap, hs_address address, uint64_t *out)
{
    return hs_read_number(&heap->memory, address, heap->runtime->word_size, out);
}

/* The size word of the chunk around a block, or 0. */
static uint64_t size_word(const struct hs_heap *heap, hs_address block)
{
    uint64_t word;
    return read_word(heap, block - heap->runtime->word_size, &word) ? word : 0;
}

static uint64_t chunk_size(const struct hs_heap *heap, hs_address block)
{
    return size_word(heap, block) & ~(uint64_t)FLAGS;
}

/* A cache links chunks of one size. From glibc 2.32, a link is mixed with its own address. */
static bool may_be_cached(const struct hs_heap *heap, hs_address block)
{
    uint64_t size = chunk_size(heap, block), word;
    if (size > LARGEST_CACHED)
        return false;
    if (!read_word(heap, block, &word))
        return true;
    const hs_address links[] = {word, word ^ block >> LINK_SHIFT};
    for (size_t i = 0; i < HS_COUNT(links); i++) {
        /* The threads' caches point at a block, and the fast bins two words before it. */
        if (!links[i] || chunk_size(heap, links[i]) == size ||
            chunk_size(heap, links[i] + 2 * (uint64_t)heap->runtime->word_size) == size)
            return true;
    }
    return false;
}

/* The block whose chunk holds `address`, or 0 unless chunks fill the range from block to block. */
static hs_address find_block(const struct hs_heap *heap, struct hs_range range, hs_address address)
{
    hs_address block = range.start, found = 0;
    for (unsigned count = 0; count < MOST_CHUNKS && block < range.end; count++) {
        uint64_t size = chunk_size(heap, block);
        if (!size || size % GRAIN || size > range.end - block)
            return 0;
        found = block - heap->runtime->word_size <= address ? block : found;
        block += size;
    }
    if (block != range.end)
        return 0;
    return block - heap->runtime->word_size <= address ? block : found;
}

enum hs_chunk_use hs_chunk_use_at(const struct hs_graph *graph, hs_address address)
{
    const struct hs_heap *heap = graph->heap;
    uint32_t above = hs_index_from(&graph->index, address);
    if (!above || above == graph->index.count)
        return HS_USE_UNKNOWN;
    struct hs_object below = hs_index_object(&graph->index, above - 1);
    struct hs_range range = {below.address, hs_index_object(&graph->index, above).address};
    hs_address block = find_block(heap, range, address);
    if (!block || chunk_size(heap, below.address) < below.size)
        return HS_USE_UNKNOWN;
    if (block == range.start || block == range.end)
        return HS_IN_USE;
    if (!(size_word(heap, block + chunk_size(heap, block)) & PREVIOUS_IN_USE))
        return HS_NOT_IN_USE;
    return may_be_cached(heap, block) ? HS_USE_UNKNOWN : HS_IN_USE;
}
