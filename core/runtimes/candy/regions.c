/* What the Heaps hold, told to the rest of Heapscope. */
#include "core/graph/spans.h"
#include "core/runtimes/candy/rust.h"

static void put_channels(const struct hs_heap *heap, hs_address at, struct hs_facts *facts)
{
    struct rust_table table;
    hs_open_record(facts, "channel_refcounts");
    for (uint64_t slot = 0, pair[2];
         candy_read_channels(heap, at, &table) && slot < rust_table_slots(&table); slot++) {
        hs_address entry = rust_table_entry(heap, &table, slot);
        if (entry && hs_read(&heap->memory, entry, sizeof pair, pair))
            hs_put_number(facts, hs_label("%" PRIu64, pair[0]).text, pair[1]);
    }
    hs_close(facts);
}

static struct hs_error *groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    HS_EACH (at, &heap->state.lists[HEAPS]) {
        struct rust_table set;
        uint64_t count = candy_read_objects(heap, *at, &set) ? set.items : 0;
        bool constant = *at == heap->state.registers[CONSTANT_HEAP];
        HS_TRY(HS_PUSH(
            out, (struct hs_group){.summary = hs_counted(count, constant ? "constant" : "object"),
                                   .address = *at,
                                   .current = *at == heap->state.registers[MAIN_HEAP]}));
        if (!facts)
            continue;
        hs_open_record(facts, NULL);
        hs_put_address(facts, "address", *at);
        hs_put_number(facts, "object_count", count);
        hs_put_flag(facts, "constants", constant);
        put_channels(heap, *at, facts);
        hs_close(facts);
    }
    return NULL;
}

static void heap_facts(const struct hs_heap *heap, struct hs_facts *facts)
{
    const uint64_t *registers = heap->state.registers;
    hs_put_string(facts, "vec_order", rust_vec_order_name(heap).text);
    hs_put_string(facts, "table_order", registers[MASK_FIRST] ? "mask, control" : "control, mask");
    if (candy_rules(heap)->version == 1 || candy_rules(heap)->symbols_are_texts)
        return;
    if (registers[SYMBOL_TABLE])
        hs_put_address(facts, "symbol_table", registers[SYMBOL_TABLE]);
    hs_open_list(facts, "symbols");
    HS_AUTO_TEXT struct hs_text name = {0};
    for (uint64_t id = 0; candy_symbol_name(heap, id, &name); id++, hs_text_truncate(&name, 0))
        hs_put_text(facts, NULL, hs_text_slice(&name));
    hs_close(facts);
}

/* `at` is in the list of Heaps. Read in the wrong dialect, one could run into the next. */
static struct hs_range heap_range(const struct hs_heap *heap, const hs_address *at)
{
    uint64_t size = candy_heap_size(heap);
    if (at < &HS_LAST(&heap->state.lists[HEAPS]))
        size = HS_MIN(size, at[1] - *at);
    return (struct hs_range){*at, *at + size};
}

/* A stretch of the runtime's own bookkeeping. */
struct record {
    struct hs_range range;
    const char *name;
};

typedef HS_VEC(struct record) records;

static struct hs_error *add_table(const struct hs_heap *heap, hs_address at, uint64_t entry_size,
                                  const char *name, records *out)
{
    struct rust_table table;
    return rust_table_read(heap, at, entry_size, &table) && table.mask
               ? HS_PUSH(out, (struct record){rust_table_block(&table), name})
               : NULL;
}

static struct hs_error *list_records(const struct hs_heap *heap, records *out)
{
    HS_EACH (at, &heap->state.lists[HEAPS]) {
        HS_TRY(HS_PUSH(out, (struct record){heap_range(heap, at), "Heap"}));
        HS_TRY(add_table(heap, *at + HEAP_OBJECTS, OBJECT_ENTRY, "object set", out));
        HS_TRY(add_table(heap, *at + HEAP_CHANNELS, CHANNEL_ENTRY, "channel counts", out));
    }
    HS_AUTO hs_ranges blocks = {0};
    hs_address table = heap->state.registers[SYMBOL_TABLE];
    struct rust_vec symbols;
    if (!table || !rust_vec_read(heap, table, VEC_SIZE, &symbols))
        return NULL;
    HS_TRY(HS_PUSH(&blocks, (struct hs_range){table, table + VEC_SIZE}));
    HS_TRY(rust_vec_block(heap, table, VEC_SIZE, &blocks));
    for (uint64_t id = 0; id < symbols.length; id++)
        HS_TRY(rust_vec_block(heap, symbols.pointer + VEC_SIZE * id, 1, &blocks));
    HS_EACH (block, &blocks)
        HS_TRY(HS_PUSH(out, (struct record){*block, "symbol table"}));
    return NULL;
}

/* The records lie scattered among the objects, so they have names but no spans of their own. */
static void span_word(const struct hs_graph *graph, const struct hs_span *span, hs_address address,
                      struct hs_field *out)
{
    HS_AUTO records all = {0};
    hs_malloc_span_word(graph, span, address, out);
    hs_error_ignore(list_records(graph->heap, &all), "the word then only goes without its name");
    HS_EACH (record, &all)
        if (hs_range_has(record->range, address))
            out->name = record->name;
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    HS_AUTO records all = {0};
    HS_TRY(hs_malloc_keep(graph, keeper));
    HS_TRY(list_records(graph->heap, &all));
    HS_EACH (record, &all)
        HS_TRY(hs_keep(keeper, record->range.start, hs_range_size(record->range)));
    return NULL;
}

/* In a process, a Heap itself may lie anywhere. An arena's map is kept to its objects. */
static struct hs_error *spans(const struct hs_heap *heap, hs_spans *out)
{
    HS_EACH (at, &heap->state.lists[HEAPS])
        if (!hs_malloc_owns(heap, *at))
            HS_TRY(hs_spans_add(
                out, (struct hs_span){heap_range(heap, at), HS_SPAN_LINKS, HS_NONE, false}));
    return hs_malloc_spans(heap, out);
}

const struct hs_discovery_ops candy_discovery = {
    .discover = candy_discover,
    .objects = candy_objects,
    .roots = hs_counting_roots,
    .groups = groups,
    .spans = spans,
    .span_word = span_word,
    .facts = heap_facts,
    .keep = keep,
};
