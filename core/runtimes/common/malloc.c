#include "core/runtimes/common/malloc.h"

#include "core/graph/spans.h"
#include "core/step/machine.h"

/* A pool's record. Bin N lists the free chunks of 16 N bytes, and bin 0 all that are larger. */
enum {
    START = 0,
    TOP = 8,
    LIMIT = 16,
    END = 24,
    BINS = 32,
    BIN_COUNT = 64,
    RECORD_SIZE = BINS + 8 * BIN_COUNT
};

enum { SIZE_WORD = 8, GRAIN = 16, SMALLEST_CHUNK = 32, LONGEST_SEARCH = 4096 };

/* The low bits of a size word. */
enum { PREVIOUS_IN_USE = 1, MAPPED = 2, FLAGS = 7 };

/* 0 for a pool that has not been opened. */
static uint64_t get(const struct hs_heap *heap, enum hs_pool pool, unsigned offset)
{
    hs_address record = heap->state.registers[pool];
    return record ? hs_read_word_or(&heap->memory, record + offset, 0) : 0;
}

static void set(struct hs_heap *heap, enum hs_pool pool, unsigned offset, uint64_t word)
{
    hs_store(&heap->memory, heap->state.registers[pool] + offset, word);
}

static void open_pool(struct hs_heap *heap, enum hs_pool pool, hs_address record,
                      struct hs_range range)
{
    heap->state.registers[pool] = record;
    hs_store_bytes(&heap->memory, record,
                   (uint64_t[]){range.start, range.start + SIZE_WORD, range.end, range.end}, BINS);
}

static struct hs_range tables_for(struct hs_range arena)
{
    hs_address start = hs_round_up(arena.end, HS_MIB(1)) + HS_MIB(1);
    return (struct hs_range){start,
                             start + hs_round_up(4 * hs_range_size(arena), HS_MIB(1)) + HS_MIB(1)};
}

static void open_pools(struct hs_heap *heap, struct hs_range arena)
{
    struct hs_range tables = tables_for(arena);
    open_pool(heap, HS_ARENA, tables.start, arena);
    open_pool(heap, HS_TABLES, tables.start + RECORD_SIZE,
              (struct hs_range){tables.start + 2 * (uint64_t)RECORD_SIZE, tables.end});
}

struct hs_error *hs_malloc_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    hs_address base = UINT64_C(0x7f0000000000);
    size = size ? size : HS_MIB(1);
    HS_TRY(hs_heap_reserve_arena(heap, size, settings, &base));
    struct hs_range arena = {base, base + size}, tables = tables_for(arena);
    HS_TRY(hs_memory_reserve(&heap->memory, tables.start, hs_range_size(tables)));
    open_pools(heap, arena);
    return NULL;
}

/* Going back unsets the registers but unmaps nothing, so the heap remembers the place. */
static struct hs_error *open_scratch(struct hs_heap *heap)
{
    const uint64_t size = HS_MIB(16);
    if (!heap->scratch) {
        hs_address base = UINT64_C(0x600000000000);
        HS_EACH (mapping, &heap->memory.mappings)
            if (mapping->range.end > base && mapping->range.start < base + 8 * size &&
                !(mapping->range.end >> 56))
                base = hs_round_up(mapping->range.end, size);
        struct hs_range tables = tables_for((struct hs_range){base, base + size});
        HS_TRY(hs_memory_reserve(&heap->memory, base, size));
        HS_TRY(hs_memory_reserve(&heap->memory, tables.start, hs_range_size(tables)));
        heap->scratch = base;
    }
    open_pools(heap, (struct hs_range){heap->scratch, heap->scratch + size});
    return NULL;
}

static uint64_t chunk_size_for(uint64_t size)
{
    return HS_MAX(SMALLEST_CHUNK,
                  hs_round_up(HS_MIN(size, 4 * HS_LARGEST_ARENA) + SIZE_WORD, GRAIN));
}

static unsigned bin_offset(uint64_t chunk_size)
{
    uint64_t bin = chunk_size / GRAIN;
    return BINS + (bin < BIN_COUNT ? 8 * (unsigned)bin : 0);
}

static uint64_t size_of(struct hs_heap *heap, hs_address block)
{
    return hs_load(&heap->memory, block - SIZE_WORD) & ~(uint64_t)FLAGS;
}

static void put_in_bin(struct hs_heap *heap, enum hs_pool pool, hs_address block)
{
    unsigned bin = bin_offset(size_of(heap, block));
    hs_store(&heap->memory, block, get(heap, pool, bin));
    set(heap, pool, bin, block);
}

/* The first block of a bin that is large enough, less what can be split off it; or 0. */
static hs_address take_from_bin(struct hs_heap *heap, enum hs_pool pool, unsigned bin,
                                uint64_t size)
{
    struct hs_memory *memory = &heap->memory;
    hs_address link = heap->state.registers[pool] + bin, block = hs_load(memory, link);
    for (unsigned tries = 1; block && size_of(heap, block) < size; tries++) {
        link = block;
        block = tries < LONGEST_SEARCH ? hs_load(memory, link) : 0;
    }
    if (!block)
        return 0;
    hs_store(memory, link, hs_load(memory, block));
    uint64_t spare = size_of(heap, block) - size;
    if (spare >= SMALLEST_CHUNK) {
        hs_store(memory, block - SIZE_WORD, size | PREVIOUS_IN_USE);
        hs_store(memory, block + size - SIZE_WORD, spare | PREVIOUS_IN_USE);
        put_in_bin(heap, pool, block + size);
    }
    return block;
}

struct hs_error *hs_malloc(struct hs_heap *heap, enum hs_pool pool, uint64_t size, hs_address *out)
{
    if (!heap->state.registers[pool])
        HS_TRY(open_scratch(heap));
    size = chunk_size_for(size);
    if ((*out = take_from_bin(heap, pool, bin_offset(size), size)) ||
        (*out = take_from_bin(heap, pool, BINS, size)))
        return NULL;
    hs_address top = get(heap, pool, TOP), limit = HS_MAX(get(heap, pool, LIMIT), top);
    if (size <= limit - top) {
        hs_store(&heap->memory, top, size | PREVIOUS_IN_USE);
        set(heap, pool, TOP, top + size);
        *out = top + SIZE_WORD;
        return NULL;
    }
    for (uint64_t larger = size + GRAIN; larger / GRAIN < BIN_COUNT; larger += GRAIN)
        if ((*out = take_from_bin(heap, pool, bin_offset(larger), size)))
            return NULL;
    return HS_FAIL(heap, hs_out_of_room, size, limit - top);
}

struct hs_error *hs_calloc(struct hs_heap *heap, enum hs_pool pool, uint64_t size, hs_address *out)
{
    HS_TRY(hs_malloc(heap, pool, size, out));
    hs_store_fill(&heap->memory, *out, 0, size);
    return NULL;
}

struct hs_error *hs_malloc_pages(struct hs_heap *heap, uint64_t size, hs_address *out)
{
    if (!heap->state.registers[HS_TABLES])
        HS_TRY(open_scratch(heap));
    hs_address top = get(heap, HS_TABLES, TOP), limit = HS_MAX(get(heap, HS_TABLES, LIMIT), top);
    if (size > limit - top)
        return HS_FAIL(heap, hs_out_of_room, size, limit - top);
    *out = limit - size;
    set(heap, HS_TABLES, LIMIT, *out);
    return NULL;
}

/* HS_POOLS for a block of the dump's own. */
static enum hs_pool pool_of(const struct hs_heap *heap, hs_address block)
{
    enum hs_pool pool = HS_ARENA;
    while (pool < HS_POOLS && (block <= get(heap, pool, START) || block >= get(heap, pool, TOP)))
        pool++;
    return pool;
}

bool hs_malloc_owns(const struct hs_heap *heap, hs_address block)
{
    return pool_of(heap, block) < HS_POOLS;
}

void hs_free(struct hs_heap *heap, hs_address block)
{
    enum hs_pool pool = pool_of(heap, block);
    if (pool < HS_POOLS)
        put_in_bin(heap, pool, block);
    else
        hs_store(&heap->memory, block, 0);
}

struct hs_range hs_malloc_chunk(const struct hs_heap *heap, hs_address block)
{
    uint64_t word = 0;
    hs_read_word(&heap->memory, block - SIZE_WORD, &word);
    uint64_t size = word & ~(uint64_t)FLAGS;
    hs_address start = block - SIZE_WORD, end = start + size - (word & MAPPED ? SIZE_WORD : 0);
    bool sound = size >= SMALLEST_CHUNK && size % GRAIN == 0 && end > start &&
                 hs_memory_mapping(&heap->memory, end - 1);
    return (struct hs_range){start, sound ? end : start};
}

bool hs_malloc_fits(const struct hs_heap *heap, hs_address block, uint64_t size)
{
    uint64_t given = hs_range_size(hs_malloc_chunk(heap, block)), needed = chunk_size_for(size);
    /* Large blocks are mapped by the page, which on AArch64 may have 64 KiB. */
    uint64_t page = given % HS_KIB(64) ? HS_PAGE : HS_KIB(64);
    uint64_t slack = given >= HS_KIB(64) ? page + HS_PAGE : GRAIN;
    return given >= size + SIZE_WORD && given <= needed + slack;
}

struct hs_error *hs_malloc_spans(const struct hs_heap *heap, hs_spans *out)
{
    hs_address top = get(heap, HS_ARENA, TOP);
    HS_TRY(hs_spans_add(
        out, (struct hs_span){{get(heap, HS_ARENA, START), top}, HS_SPAN_BLOCKS, HS_NONE, false}));
    return hs_spans_add(
        out, (struct hs_span){{top, get(heap, HS_ARENA, END)}, HS_SPAN_FREE, HS_NONE, false});
}

void hs_malloc_span_word(const struct hs_graph *graph, const struct hs_span *span,
                         hs_address address, struct hs_field *out)
{
    if (span->role == HS_SPAN_BLOCKS &&
        hs_index_find(&graph->index, address + SIZE_WORD) != HS_NONE) {
        out->name = "chunk size";
        out->note = "malloc's";
    }
}

static struct hs_error *keep_pool(const struct hs_heap *heap, enum hs_pool pool,
                                  struct hs_keeper *keeper)
{
    hs_address start = get(heap, pool, START), top = get(heap, pool, TOP);
    if (!start)
        return NULL;
    HS_TRY(hs_keep(keeper, heap->state.registers[pool], RECORD_SIZE));
    HS_TRY(hs_keep(keeper, start, top - start));
    return HS_PUSH(&keeper->extent, (struct hs_range){top, get(heap, pool, END)});
}

struct hs_error *hs_malloc_keep(const struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO hs_ranges attached = {0}, blocks = {0};
    HS_EACH_OBJECT (at, &graph->index) {
        struct hs_range chunk = hs_malloc_chunk(heap, at.object.address);
        /* A damaged object's size is unknown; keep enough to give the same verdict again. */
        bool whole = hs_malloc_fits(heap, at.object.address, at.object.size);
        HS_TRY(hs_keep(keeper, chunk.start,
                       whole ? hs_range_size(chunk)
                             : HS_MAX(SIZE_WORD + at.object.size, SMALLEST_CHUNK)));
        HS_TRY(hs_blocks(heap, &at.object, &blocks));
        for (size_t i = 1; i < blocks.count; i++)
            HS_TRY(HS_PUSH(&attached, blocks.items[i]));
    }
    HS_EACH (range, &attached)
        HS_TRY(hs_keep(keeper, range->start, hs_range_size(*range)));
    HS_TRY(keep_pool(heap, HS_ARENA, keeper));
    return keep_pool(heap, HS_TABLES, keeper);
}
