/* The Heaps: each has a set of its objects, and counts the ports of each channel. */
#include "core/heap/names.h"
#include "core/runtimes/candy/rust.h"

/* The default texts are followed by the id of the next handle. */
uint64_t candy_heap_size(const struct hs_heap *heap)
{
    uint64_t texts = candy_rules(heap)->default_texts;
    return HEAP_TABLES_END + (texts ? 8 * texts + 8 : 0);
}

bool candy_read_objects(const struct hs_heap *heap, hs_address record, struct rust_table *out)
{
    return rust_table_read(heap, record + HEAP_OBJECTS, OBJECT_ENTRY, out);
}

bool candy_read_channels(const struct hs_heap *heap, hs_address record, struct rust_table *out)
{
    return rust_table_read(heap, record + HEAP_CHANNELS, CHANNEL_ENTRY, out);
}

/* The Heap that a register names, which is made if there is none yet. */
static struct hs_error *open_heap(struct hs_heap *heap, enum candy_register which, hs_address *out)
{
    hs_address *record = &heap->state.registers[which];
    if (!*record) {
        HS_TRY(hs_calloc(heap, HS_TABLES, candy_heap_size(heap), record));
        HS_TRY(HS_PUSH(&heap->state.lists[HEAPS], *record));
    }
    *out = *record;
    return NULL;
}

static struct hs_error *refuse_corrupt(hs_address record)
{
    return hs_error_create(HS_ERROR_FAULT,
                           "the Heap at " HS_ADDRESS " is corrupt, so nothing can be added to it",
                           record);
}

struct hs_error *candy_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    HS_TRY(hs_malloc_create(heap, size, settings));
    return open_heap(heap, MAIN_HEAP, &(hs_address){0});
}

struct hs_error *candy_allocate(struct hs_heap *heap, const struct candy_header *header,
                                hs_address *out)
{
    hs_address record;
    struct rust_table set;
    HS_TRY(open_heap(heap, header->counted ? MAIN_HEAP : CONSTANT_HEAP, &record));
    if (!candy_read_objects(heap, record, &set))
        return refuse_corrupt(record);

    uint64_t word = 0, size = candy_size(heap, header);
    candy_header_encode(candy_rules(heap), header, &word);
    HS_TRY(hs_malloc(heap, HS_ARENA, size, out));
    hs_store_bytes(&heap->memory, *out, (uint64_t[]){word, 1}, candy_content(header));
    heap->state.registers[BYTES_IN_USE] += size;
    return rust_table_insert(heap, &set, *out, &(hs_address){0});
}

/* The object's entry, or 0. The search starts at Heap number `*recent`, and ends with it set. */
static hs_address find_object(const struct hs_heap *heap, hs_address object, struct rust_table *set,
                              size_t *recent)
{
    const hs_words *heaps = &heap->state.lists[HEAPS];
    for (size_t i = 0; i < heaps->count; i++) {
        size_t which = (*recent + i) % heaps->count;
        if (!candy_read_objects(heap, heaps->items[which], set))
            continue;
        hs_address entry = rust_table_find(heap, set, object);
        if (entry) {
            *recent = which;
            return entry;
        }
    }
    return 0;
}

hs_address candy_heap_of(const struct hs_heap *heap, hs_address object, size_t *recent)
{
    struct rust_table set;
    return find_object(heap, object, &set, recent) ? set.at - HEAP_OBJECTS : 0;
}

/* Frees the limbs, instructions or strings that only this object holds. */
static struct hs_error *free_attachments(struct hs_heap *heap, const struct hs_object *object)
{
    HS_AUTO hs_ranges blocks = {0};
    struct candy_header header;
    bool is_id = object->kind == CANDY_HIR_ID && !object->damage &&
                 candy_read_header(heap, object->address, &header);
    HS_TRY(is_id ? candy_hir_release(heap, object->address + candy_content(&header), &blocks)
                 : hs_blocks(heap, object, &blocks));
    /* Freeing writes a word, and a snapshot may have kept less of a short String's block. */
    for (size_t i = is_id ? 0 : 1; i < blocks.count; i++)
        if (hs_range_size(blocks.items[i]) >= 8 ||
            hs_range_size(hs_malloc_chunk(heap, blocks.items[i].start)))
            hs_free(heap, blocks.items[i].start);
    return NULL;
}

struct hs_error *candy_release(struct hs_heap *heap, const struct hs_object *object)
{
    uint64_t tag;
    HS_TRY(free_attachments(heap, object));
    /* A name that holds a tag goes stale with the tag's text. */
    if (candy_rules(heap)->symbols_are_texts && object->kind == CANDY_TEXT &&
        candy_inline_encode(heap, INLINE_TAG, object->address, &tag))
        HS_TRY(hs_names_expire(heap, tag));

    struct rust_table set;
    struct candy_cache *cache = heap->cache;
    hs_address entry = find_object(heap, object->address, &set, &cache->recent_heap);
    if (entry)
        rust_table_remove(heap, &set, entry);
    hs_free(heap, object->address);
    heap->state.registers[BYTES_IN_USE] -= object->size;
    return NULL;
}

static hs_address find_channel_in(const struct hs_heap *heap, hs_address record, uint64_t channel,
                                  struct rust_table *table)
{
    return candy_read_channels(heap, record, table) ? rust_table_find(heap, table, channel) : 0;
}

hs_address candy_find_channel(const struct hs_heap *heap, uint64_t channel,
                              struct rust_table *table)
{
    HS_EACH (record, &heap->state.lists[HEAPS]) {
        hs_address entry = find_channel_in(heap, *record, channel, table);
        if (entry)
            return entry;
    }
    return 0;
}

struct hs_error *candy_add_channel(struct hs_heap *heap, uint64_t channel, struct rust_table *table,
                                   hs_address *entry)
{
    hs_address record;
    HS_TRY(open_heap(heap, MAIN_HEAP, &record));
    if (!candy_read_channels(heap, record, table))
        return refuse_corrupt(record);
    return rust_table_insert(heap, table, channel, entry);
}

uint64_t candy_channel_count(const struct hs_heap *heap, uint64_t channel)
{
    uint64_t total = 0, count;
    HS_EACH (record, &heap->state.lists[HEAPS]) {
        hs_address entry = find_channel_in(heap, *record, channel, &(struct rust_table){0});
        if (entry && hs_read_word(&heap->memory, entry + CHANNEL_COUNT, &count))
            total += count;
    }
    return total;
}
