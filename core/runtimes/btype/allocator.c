/* Making the buffer, and making and freeing objects in its blocks. */
#include "core/runtimes/btype/btype.h"
#include "core/step/machine.h"

struct hs_error *btype_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    enum { SMALLEST = 64 };
    uint64_t *registers = heap->state.registers;
    HS_TRY(btype_choose_allocator(heap, settings, &(bool){false}));
    bool is_buddy = registers[ALLOCATOR] == BUDDY;
    size = size ? size : HS_MIB(16);
    if (size < SMALLEST || size > BTYPE_LARGEST_HEAP ||
        (is_buddy ? !is_power_of_two(size) : size % HEADER))
        return hs_bad_input(
            "the %s allocator cannot manage %" PRIu64 " bytes; give a %s from %d to %s",
            btype_allocator(heap)->name, size, is_buddy ? "power of two" : "multiple of 8",
            SMALLEST, hs_bytes(BTYPE_LARGEST_HEAP).text);
    registers[HEAP_SIZE] = size;
    registers[OWN_TYPE_IDS] = btype_rules(heap)->writes_type_ids;
    /* Unlike the real runtime, leave room for every flag. */
    registers[BUDDY_SPACE] = is_buddy ? buddy_flags_address(heap, size) : 0;
    HS_TRY(hs_memory_reserve(&heap->memory, 0, btype_heap_range(heap).end));
    if (!is_buddy)
        chain_format(heap);
    return NULL;
}

static void describe_overrun(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t requested = operands[0], filled = operands[1];
    hs_text_printf(out,
                   "This compiler would request %" PRIu64 " bytes and fill %" PRIu64
                   ", over the next block's header, and break the chain allocator. Use `allocator "
                   "buddy`.",
                   requested, filled);
}

static const struct hs_event_type overrun_event = {
    "overrun", describe_overrun, {{"requested", HS_FACT_NUMBER}, {"filled", HS_FACT_NUMBER}}};

static struct hs_error *take_block(struct hs_heap *heap, const struct hs_object *object,
                                   struct hs_range *block)
{
    uint64_t *in_use = &heap->state.registers[BYTES_IN_USE], extent = btype_extent(heap, object);
    uint64_t size = hs_range_size(btype_heap_range(heap));
    if (btype_allocator(heap) == &chain_allocator && extent > hs_round_up(object->size, HEADER))
        return HS_FAIL(heap, overrun_event, object->size, extent);
    HS_TRY(btype_allocator(heap)->allocate(heap, object->size, block));
    if (!block->end)
        return HS_FAIL(heap, hs_out_of_room, object->size, size - HS_MIN(size, *in_use));
    *in_use += hs_range_size(*block);
    return NULL;
}

struct hs_error *btype_allocate(struct hs_heap *heap, uint32_t type, uint64_t length,
                                hs_address *out)
{
    const struct btype_rules *rules = btype_rules(heap);
    struct hs_object object = btype_outline(heap, type, length);
    struct hs_range block = {0};
    HS_TRY(take_block(heap, &object, &block));
    *out = block.start;
    uint64_t filled = HS_MAX(object.size, btype_extent(heap, &object));
    hs_store_fill(&heap->memory, *out, 0, HS_MIN(filled, hs_range_size(block)));
    if (rules->writes_type_ids)
        btype_store(heap, *out + TYPE_ID, type);
    if (btype_has_header(heap, &object))
        btype_store(heap, *out + COUNT, 1);
    if (btype_is_sequence(&object)) {
        uint64_t capacity = btype_capacity(heap, &object, hs_range_size(block));
        btype_store(heap, *out + ASSUMED_LENGTH, length);
        btype_store(heap, *out + ACTUAL_LENGTH, rules->records_room ? capacity : length);
    }
    return NULL;
}

static void forget_context(struct hs_heap *heap, hs_address address)
{
    hs_words *contexts = &heap->state.lists[CONTEXTS];
    size_t kept = 0;
    for (size_t i = 0; i + 1 < contexts->count; i += 2) {
        if (contexts->items[i] != address) {
            contexts->items[kept++] = contexts->items[i];
            contexts->items[kept++] = contexts->items[i + 1];
        }
    }
    contexts->count = kept;
}

struct hs_error *btype_release(struct hs_heap *heap, const struct hs_object *object)
{
    uint64_t *in_use = &heap->state.registers[BYTES_IN_USE];
    struct hs_range block;
    btype_block_at(heap, object->address, &block);
    HS_TRY(btype_allocator(heap)->release(heap, block));
    *in_use -= HS_MIN(*in_use, hs_range_size(block));
    forget_context(heap, object->address);
    return NULL;
}
