/* What the allocator has given out, told to the rest of Heapscope. */
#include "core/graph/keep.h"
#include "core/graph/spans.h"
#include "core/runtimes/btype/btype.h"

/* Lengthens the last span if it has the same role. */
static struct hs_error *add_span(hs_spans *spans, hs_address end, enum hs_span_role role)
{
    struct hs_span *last = spans->count ? &HS_LAST(spans) : NULL;
    if (last && last->role == role) {
        last->range.end = HS_MAX(last->range.end, end);
        return NULL;
    }
    return hs_spans_add(spans, (struct hs_span){{last ? last->range.end : 0, end}, role, HS_NONE});
}

static struct hs_error *spans(const struct hs_heap *heap, hs_spans *out)
{
    const struct btype_blocks *blocks = btype_blocks(heap);
    struct hs_range range = btype_heap_range(heap);
    HS_TRY(add_span(out, HS_MAX(range.start, CHAIN_HEADER), HS_SPAN_LINKS));
    HS_EACH (hole, &blocks->holes) {
        HS_TRY(add_span(out, hole->start, HS_SPAN_BLOCKS));
        HS_TRY(add_span(out, hole->end, HS_SPAN_FREE));
    }
    return add_span(out, range.end, HS_SPAN_BLOCKS);
}

/* What lies in a block past the bytes requested: room to spare, or what a compiler wrote there. */
static void name_excess(const struct hs_heap *heap, struct hs_range block, hs_address address,
                        struct hs_field *out)
{
    struct hs_object object = hs_object_of(heap, block.start);
    uint64_t offset = address - block.start;
    if (offset >= btype_extent(heap, &object)) {
        bool is_room = btype_is_sequence(&object) && btype_rules(heap)->records_room;
        out->name = is_room ? "spare" : "slack";
        out->note = is_room ? "room to grow" : NULL;
        return;
    }
    out->name = "overrun";
    out->note = "past the bytes requested";
    /* The elements of a sequence that overruns are a word each, as are its lengths. */
    uint64_t index = btype_is_sequence(&object) ? offset / WORD : 0;
    for (struct hs_field field; hs_field(heap, &object, index, &field); index++) {
        if (field.offset == offset && field.size <= WORD && field.saved) {
            field.note = out->note;
            *out = field;
            return;
        }
    }
}

static void span_word(const struct hs_graph *graph, const struct hs_span *span, hs_address address,
                      struct hs_field *out)
{
    const struct hs_heap *heap = graph->heap;
    const struct btype_blocks *blocks = btype_blocks(heap);
    const struct hs_range *block = btype_range_holding(&blocks->used, address);
    if (block)
        name_excess(heap, *block, address, out);
    else
        btype_allocator(heap)->name_word(heap, address, out);
}

static void heap_facts(const struct hs_heap *heap, struct hs_facts *facts)
{
    const struct btype_blocks *blocks = btype_blocks(heap);
    struct hs_range range = btype_heap_range(heap);
    hs_put_string(facts, "allocator", btype_allocator(heap)->name);
    hs_put_number(facts, "heap_size", hs_range_size(range));
    if (btype_allocator(heap) == &buddy_allocator) {
        hs_put_number(facts, "buddy_space", range.start);
        hs_put_number(facts, "min_block", buddy_least_block(heap));
    }
    uint64_t free_bytes = 0;
    HS_EACH (hole, &blocks->holes)
        free_bytes += hs_range_size(*hole);
    hs_put_number(facts, "used_blocks", blocks->used.count);
    hs_put_number(facts, "free_blocks", blocks->holes.count);
    hs_put_number(facts, "free_bytes", free_bytes);
}

/* The allocator's record of a block: its header, or its flags. */
static struct hs_error *keep_record(const struct hs_heap *heap, hs_address block,
                                    struct hs_keeper *keeper)
{
    if (btype_allocator(heap) == &chain_allocator)
        return hs_keep(keeper, block - CHAIN_HEADER, CHAIN_HEADER);
    return hs_keep(keeper, buddy_flags_address(heap, block), 1);
}

static struct hs_error *keep_blocks(const struct hs_heap *heap, struct hs_keeper *keeper)
{
    const struct btype_blocks *blocks = btype_blocks(heap);
    struct hs_range rest = {0, btype_heap_range(heap).end};
    for (struct hs_region saved; hs_memory_next_saved(&heap->memory, &rest, &saved);)
        HS_TRY(HS_PUSH(&keeper->extent, (struct hs_range){saved.start, saved.start + saved.size}));

    hs_address at = btype_heap_range(heap).start;
    HS_EACH (block, &blocks->used) {
        HS_TRY(hs_keep_room(keeper, (struct hs_range){at, block->start}));
        HS_TRY(hs_keep(keeper, block->start, hs_range_size(*block)));
        at = block->end;
    }
    HS_TRY(hs_keep(keeper, 0, CHAIN_HEADER));
    if (btype_allocator(heap) == &buddy_allocator)
        HS_TRY(hs_keep(keeper, 0, buddy_flags_address(heap, at)));
    HS_EACH (hole, &blocks->holes)
        HS_TRY(keep_record(heap, hole->start, keeper));
    HS_EACH (block, &blocks->used)
        HS_TRY(keep_record(heap, block->start, keeper));
    HS_TRY(hs_keep(keeper, blocks->stop, CHAIN_HEADER));
    return hs_keep(keeper, blocks->swallowed, CHAIN_HEADER);
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    HS_EACH_OBJECT (at, &graph->index)
        HS_TRY(hs_keep(keeper, at.object.address, btype_extent(heap, &at.object)));
    return heap->is_partial ? NULL : keep_blocks(heap, keeper);
}

const struct hs_discovery_ops btype_discovery = {
    .discover = btype_discover,

    .objects = btype_objects,
    .roots = hs_counting_roots,
    .spans = spans,
    .span_word = span_word,
    .facts = heap_facts,
    .keep = keep,
};
