/* What the two allocators share, and the choice between them. */
#include "core/runtimes/btype/btype.h"

static const struct btype_allocator *const allocators[] = {
    [BUDDY] = &buddy_allocator, [CHAIN] = &chain_allocator};

const struct btype_allocator *btype_allocator(const struct hs_heap *heap)
{
    return allocators[heap->state.registers[ALLOCATOR] % ALLOCATORS];
}

struct hs_error *btype_choose_allocator(struct hs_heap *heap, struct hs_settings *settings,
                                        bool *given)
{
    const struct hs_slice *name = hs_setting(settings, "allocator");
    *given = name != NULL;
    if (!name)
        return NULL;
    for (unsigned number = 0; number < ALLOCATORS; number++) {
        if (hs_slice_is(*name, allocators[number]->name)) {
            heap->state.registers[ALLOCATOR] = number;
            return NULL;
        }
    }
    return hs_bad_input("btype has no allocator '%.*s'; choose buddy or chain", HS_SLICE(*name));
}

struct hs_range btype_heap_range(const struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    hs_address start = HS_MIN(registers[BUDDY_SPACE], BTYPE_LARGEST_HEAP);
    return (struct hs_range){start, start + HS_MIN(registers[HEAP_SIZE], BTYPE_LARGEST_HEAP)};
}

const struct btype_blocks *btype_blocks(const struct hs_heap *heap)
{
    assert(btype_cache(heap)->blocks.stamp.age == heap->timeline);
    return &btype_cache(heap)->blocks;
}

struct hs_error *btype_walk(struct hs_heap *heap, struct hs_task *task)
{
    struct btype_blocks *blocks = &btype_cache_to_change(heap)->blocks;
    if (heap->is_partial || blocks->stamp.age == heap->timeline)
        return NULL;
    blocks->used.count = blocks->holes.count = 0;
    *blocks = (struct btype_blocks){.used = blocks->used, .holes = blocks->holes};
    HS_TRY(btype_allocator(heap)->walk(heap, task, blocks));
    blocks->stamp.age = heap->timeline;
    return NULL;
}

bool btype_block_at(const struct hs_heap *heap, hs_address address, struct hs_range *out)
{
    if (!heap->is_partial)
        return btype_allocator(heap)->find(heap, address, out);
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, address);
    *out = (struct hs_range){address, mapping ? mapping->range.end : address};
    return mapping != NULL;
}

const struct hs_range *btype_range_holding(const hs_ranges *ranges, hs_address address)
{
    size_t below = HS_UPPER_BOUND(ranges, address);
    return below && address < ranges->items[below - 1].end ? &ranges->items[below - 1] : NULL;
}

bool btype_image_looks_whole(const struct hs_heap *heap, uint64_t image_size)
{
    static const uint8_t zeros[64];
    uint8_t last[sizeof zeros];
    return is_power_of_two(image_size) && image_size >= sizeof last &&
           hs_read(&heap->memory, image_size - sizeof last, sizeof last, last) &&
           memcmp(last, zeros, sizeof last) == 0;
}

bool btype_looks_counted(const struct hs_heap *heap, hs_address address)
{
    enum { LARGEST_LIKELY_COUNT = 1 << 24 };
    uint64_t count = btype_peek(heap, address + COUNT);
    return count && count < LARGEST_LIKELY_COUNT;
}
