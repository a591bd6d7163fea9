/* Candy's side of reference counting: its Heaps, what a free gives back, and the ports' counts. */
#include "core/heap/print.h"
#include "core/runtimes/candy/rust.h"

static hs_address find_entry(struct hs_heap *heap, hs_address at, uint64_t entry_size, uint64_t key,
                             struct rust_table *table)
{
    return rust_table_read(heap, at, entry_size, table) ? rust_table_find(heap, table, key) : 0;
}

hs_address candy_heap_of(struct hs_heap *heap, hs_address object)
{
    const hs_words *heaps = &heap->state.lists[HEAPS];
    size_t *recent = &((struct candy_context *)heap->context)->recent_heap;
    struct rust_table set;
    for (size_t i = 0; i < heaps->count; i++) {
        size_t which = (*recent + i) % heaps->count;
        if (find_entry(heap, heaps->items[which] + HEAP_OBJECTS, 8, object, &set))
            return heaps->items[*recent = which];
    }
    return 0;
}

/* One of a Heap's tables. The Heap is made if the register names none. */
static struct hs_error *open_table(struct hs_heap *heap, enum candy_register which, unsigned offset,
                                   struct rust_table *out)
{
    uint64_t *record = &heap->state.registers[which], entry_size = offset == HEAP_OBJECTS ? 8 : 16;
    if (!*record) {
        HS_TRY(hs_calloc(heap, HS_BOOKS, HEAP_SIZE, record));
        HS_TRY(HS_PUSH(&heap->state.lists[HEAPS], *record));
    }
    if (!rust_table_read(heap, *record + offset, entry_size, out))
        return hs_error_create(
            HS_ERROR_FAULT, "the Heap at " HS_ADDRESS " is corrupt, so nothing can be added to it",
            *record);
    return NULL;
}

struct hs_error *candy_allocate(struct hs_heap *heap, const struct candy_header *header,
                                hs_address *out)
{
    uint64_t word = 0, size = candy_size(heap, header);
    struct rust_table set;
    hs_address entry;
    candy_header_encode(candy_rules(heap), header, &word);
    HS_TRY(open_table(heap, header->counted ? MAIN_HEAP : CONSTANT_HEAP, HEAP_OBJECTS, &set));
    HS_TRY(hs_malloc(heap, HS_ARENA, size, out));
    hs_store_bytes(&heap->memory, *out, (uint64_t[]){word, 1}, candy_content(header));
    heap->state.registers[BYTES_IN_USE] += size;
    return rust_table_insert(heap, &set, *out, &entry);
}

static bool is_live(struct hs_heap *heap, hs_address address)
{
    return candy_heap_of(heap, address) != 0;
}

static struct hs_error *release(struct hs_heap *heap, const struct hs_object *object)
{
    HS_AUTO hs_ranges blocks = {0};
    struct rust_table set;
    HS_TRY(candy_layout.attachments(heap, object, &blocks));
    HS_EACH (block, &blocks)
        if (hs_range_size(*block) >= 8 || hs_range_size(hs_malloc_chunk(heap, block->start)))
            hs_free(heap, block->start);
    hs_address entry = find_entry(heap, candy_heap_of(heap, object->address) + HEAP_OBJECTS, 8,
                                  object->address, &set);
    if (entry)
        rust_table_remove(heap, &set, entry);
    hs_free(heap, object->address);
    heap->state.registers[BYTES_IN_USE] -= object->size;
    return NULL;
}

static void describe_channel(struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_printf(out, "The %s is %s. Both directions share one count, now %" PRIu64 "%s.",
                   hs_glimpse(heap, (struct hs_value){operands[2], 0}).text,
                   operands[3] ? "duplicated" : "dropped", operands[1],
                   operands[1] ? "" : ", so the heap forgets the channel");
}

static void describe_no_channel(struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_printf(out,
                   "Double drop: no heap has a count for channel_%" PRIx64
                   ". A drop is one too many, or a dup is missing.",
                   operands[0]);
}

static const struct hs_event_type channel_event = {"channel",
                                                   describe_channel,
                                                   {{"channel", HS_FACT_NUMBER},
                                                    {"count", HS_FACT_NUMBER},
                                                    {"word", HS_FACT_WORD}}},
                                  no_channel = {"double-drop",
                                                describe_no_channel,
                                                {{"channel", HS_FACT_NUMBER}}};

static bool is_port(struct hs_heap *heap, struct hs_value value)
{
    enum candy_inline kind;
    return candy_inline_decode(heap, value.word, &kind, &(uint64_t){0}) &&
           (kind == INLINE_SEND || kind == INLINE_RECEIVE);
}

uint64_t candy_channel_count(struct hs_heap *heap, uint64_t channel)
{
    uint64_t total = 0, count;
    struct rust_table table;
    HS_EACH (record, &heap->state.lists[HEAPS]) {
        hs_address entry = find_entry(heap, *record + HEAP_CHANNELS, 16, channel, &table);
        if (entry && hs_read_word(&heap->memory, entry + 8, &count))
            total += count;
    }
    return total;
}

static struct hs_error *count_port(struct hs_heap *heap, struct hs_value port, bool up,
                                   struct hs_event *event)
{
    uint64_t channel;
    struct rust_table table;
    hs_address entry = 0;
    candy_inline_decode(heap, port.word, &(enum candy_inline){0}, &channel);
    HS_EACH (record, &heap->state.lists[HEAPS])
        entry = entry ? entry : find_entry(heap, *record + HEAP_CHANNELS, 16, channel, &table);
    if (!entry && !up)
        return HS_FAIL(heap, no_channel, channel);

    uint64_t count = entry ? hs_load(&heap->memory, entry + 8) : 0;
    if (!entry) {
        HS_TRY(open_table(heap, MAIN_HEAP, HEAP_CHANNELS, &table));
        HS_TRY(rust_table_insert(heap, &table, channel, &entry));
    }
    count = up ? count + 1 : count - 1;
    hs_store(&heap->memory, entry + 8, count);
    if (!count)
        rust_table_remove(heap, &table, entry);
    return HS_EMIT(event, channel_event, channel, count, port.word, up);
}

const struct hs_counter candy_counter = {.offset = 8,
                                         .width = 8,
                                         .is_live = is_live,
                                         .release = release,
                                         .is_counted_inline = is_port,
                                         .count_inline = count_port};

static struct hs_error *create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    HS_TRY(hs_malloc_create(heap, size, settings));
    return open_table(heap, MAIN_HEAP, HEAP_OBJECTS, &(struct rust_table){0});
}

static uint64_t used(struct hs_heap *heap)
{
    return heap->state.registers[BYTES_IN_USE];
}

const struct hs_sim_ops candy_sim = {
    .create = create,
    .statements = (const struct hs_statement[]){HS_COUNTING_STATEMENTS, {0}},
    .step = hs_counting_step,
    .work = hs_counting_work,
    .used = used,
    .phases = (const char *const[]){HS_COUNTING_PHASES, NULL},
    .registers = (const char *const[]){HS_POOL_REGISTERS, "vec_order", "mask_first",
                                       "wide_instructions", "seen_inline_tags", "symbol_table",
                                       "main_heap", "constant_heap", "bytes_in_use", NULL},
    .lists = (const char *const[]){HS_COUNTING_LISTS, "heaps", NULL},
    .events = (const char *const[]){HS_COUNTING_EVENTS, "channel", NULL},
    .work_title = "Pending drops",
};
