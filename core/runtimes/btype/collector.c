/* BType's side of reference counting: making objects, which references count, and freeing. */
#include "core/runtimes/btype/btype.h"
#include "core/sim/machine.h"

static void describe_overrun(struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_printf(out,
                   "This compiler would request %" PRIu64 " bytes and fill %" PRIu64
                   ", over the next block's header, and break the chain allocator. Use `allocator "
                   "buddy`.",
                   operands[0], operands[1]);
}

static const struct hs_event_type overrun = {
    "overrun", describe_overrun, {{"requested", HS_FACT_NUMBER}, {"filled", HS_FACT_NUMBER}}};

static struct hs_error *allocate(struct hs_heap *heap, const struct hs_object *object,
                                 struct hs_range *block)
{
    uint64_t *in_use = &heap->state.registers[BYTES_IN_USE], extent = btype_extent(heap, object);
    uint64_t size = hs_range_size(btype_heap_range(heap));
    if (btype_allocator(heap) == &chain_allocator && extent > hs_round_up(object->size, HEADER))
        return HS_FAIL(heap, overrun, object->size, extent);
    HS_TRY(btype_allocator(heap)->allocate(heap, object->size, block));
    if (!block->end)
        return HS_FAIL(heap, hs_out_of_room, object->size, size - HS_MIN(size, *in_use));
    *in_use += hs_range_size(*block);
    return NULL;
}

struct hs_error *btype_create(struct hs_heap *heap, uint32_t type, uint64_t length, hs_address *out)
{
    const struct btype_rules *rules = btype_rules(heap);
    struct hs_object object = btype_outline(heap, type, length);
    struct hs_range block = {0};
    HS_TRY(allocate(heap, &object, &block));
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

struct hs_error *btype_share(struct hs_heap *heap, struct hs_value value, uint32_t holder)
{
    bool borrows =
        btype_rules(heap)->tuples_borrow && hs_type(heap->types, holder)->form == HS_FORM_TUPLE;
    return borrows ? NULL : hs_count_up(heap, value);
}

struct hs_error *btype_overwrote(struct hs_heap *heap, struct hs_value value)
{
    return btype_rules(heap)->keeps_overwritten ? NULL : hs_count_down_later(heap, value);
}

/* A name that shares an older object has already raised its count above 1. */
static struct hs_error *bind(struct hs_heap *heap, struct hs_binding *binding)
{
    struct hs_object object;
    bool counts_again = btype_rules(heap)->counts_new_twice &&
                        hs_inspect(heap, binding->value, &object) &&
                        (object.kind == BTYPE_OBJECT || object.kind == BTYPE_TUPLE) &&
                        hs_status(heap, &object).count == 1;
    return counts_again ? hs_count_up(heap, binding->value) : NULL;
}

static bool is_live(struct hs_heap *heap, hs_address address)
{
    return btype_block_at(heap, address, &(struct hs_range){0});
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

static struct hs_error *release(struct hs_heap *heap, const struct hs_object *object)
{
    uint64_t *in_use = &heap->state.registers[BYTES_IN_USE];
    struct hs_range block;
    btype_block_at(heap, object->address, &block);
    HS_TRY(btype_allocator(heap)->release(heap, block));
    *in_use -= HS_MIN(*in_use, hs_range_size(block));
    forget_context(heap, object->address);
    return NULL;
}

static bool never_frees(const struct hs_heap *heap)
{
    return btype_rules(heap)->never_frees;
}

const struct hs_counter btype_counter = {.offset = COUNT,
                                         .width = WORD,
                                         .is_live = is_live,
                                         .release = release,
                                         .never_frees = never_frees};

static struct hs_error *create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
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

static uint64_t used(struct hs_heap *heap)
{
    return heap->state.registers[BYTES_IN_USE];
}

const struct hs_sim_ops btype_sim = {
    .create = create,
    .statements = btype_statements,
    .assign = hs_typed_assign,
    .bind = bind,
    .step = hs_counting_step,
    .work = hs_counting_work,
    .used = used,
    .phases = (const char *const[]){HS_COUNTING_PHASES, NULL},
    .registers = (const char *const[]){"allocator", "heap_size", "buddy_space", "own_type_ids",
                                       "bytes_in_use", NULL},
    .lists = (const char *const[]){HS_COUNTING_LISTS, "contexts", NULL},
    .events = (const char *const[]){HS_COUNTING_EVENTS, "assign", "grow", "copy", "overrun", NULL},
    .work_title = "Pending drops",
};
