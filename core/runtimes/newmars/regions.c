/* What the frames hold, told to the rest of Heapscope: spans, their words, and what to keep. */
#include "core/graph/graph.h"
#include "core/graph/keep.h"
#include "core/graph/spans.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/context.h"
#include "core/runtimes/newmars/nock.h"
#include "core/runtimes/newmars/records.h"
#include "core/runtimes/newmars/tables.h"

static struct hs_range without(struct hs_range range, struct hs_range end_part)
{
    if (end_part.start < end_part.end && end_part.start == range.start)
        range.start = HS_MIN(end_part.end, range.end);
    else if (end_part.start < end_part.end && end_part.end == range.end)
        range.end = HS_MAX(end_part.start, range.start);
    return range;
}

/* Beyond a break in the chain lie the older frames, as two stretches with no owner. */
static struct hs_error *add_lost_frames(const struct hs_heap *heap, hs_spans *out)
{
    struct hs_range arena = newmars_stack(heap).arena, known = {arena.end, arena.start};
    HS_EACH (span, out)
        known = (struct hs_range){HS_MIN(known.start, span->range.start),
                                  HS_MAX(known.end, span->range.end)};
    HS_TRY(hs_spans_add(
        out, (struct hs_span){{arena.start, known.start}, HS_SPAN_OBJECTS, HS_NONE, false}));
    return hs_spans_add(
        out, (struct hs_span){
                 {HS_MAX(known.start, known.end), arena.end}, HS_SPAN_OBJECTS, HS_NONE, false});
}

/* What a span must say of its frame, for its words to be named. */
enum {
    IS_WEST_FRAME = 1,
    IS_NOCK_FRAME = 2,
    IS_GUESSED_FRAME = 4,
    IS_PUSHED = 8,
    HAS_RECORDS = 16
};

static struct hs_error *add_frame(const struct newmars_frame *frame, uint32_t depth, bool dying,
                                  struct hs_range copies, hs_spans *out)
{
    uint8_t traits = (uint8_t)((frame->own.west ? IS_WEST_FRAME : 0) |
                               (frame->flags & FRAME_IS_NOCK ? IS_NOCK_FRAME : 0) |
                               (frame->flags & FRAME_IS_GUESSED ? IS_GUESSED_FRAME : 0) |
                               (frame->flags & FRAME_HAS_RECORDS ? HAS_RECORDS : 0));
    const struct hs_span parts[] = {
        {frame->saved, HS_SPAN_LINKS, depth, dying, traits},
        {frame->slots, HS_SPAN_SLOTS, depth, dying, traits},
        {frame->pushed, HS_SPAN_SLOTS, depth, dying, traits | IS_PUSHED},
        {without(frame->nouns, copies), HS_SPAN_OBJECTS, depth, dying},
    };
    for (size_t i = 0; i < HS_COUNT(parts); i++)
        HS_TRY(hs_spans_add(out, parts[i]));
    return NULL;
}

static struct hs_error *add_stack(const struct hs_heap *heap, hs_spans *out)
{
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    struct hs_range copies = newmars_copies(heap);
    uint32_t last = (uint32_t)frames.count - 1;
    for (uint32_t depth = 0; depth < frames.count; depth++) {
        bool dying =
            depth == last && (heap->state.registers[COPY_START] || heap->state.phase == POPPING);
        HS_TRY(add_frame(&frames.items[depth], depth, dying, copies, out));
    }
    HS_TRY(hs_spans_add(out, (struct hs_span){copies, HS_SPAN_COPIES,
                                              frames.count > 1 ? last - 1 : HS_NONE, false}));
    HS_TRY(hs_spans_add(out,
                        (struct hs_span){newmars_work_range(heap), HS_SPAN_WORK, HS_NONE, false}));
    HS_TRY(hs_spans_add(out,
                        (struct hs_span){newmars_free_space(heap), HS_SPAN_FREE, HS_NONE, false}));
    return frames.count && frames.items[0].oldest ? NULL : add_lost_frames(heap, out);
}

static struct hs_range pma_room(const struct hs_heap *heap)
{
    return (struct hs_range){heap->state.registers[PMA_END], heap->state.registers[PMA_LIMIT]};
}

static struct hs_error *spans(const struct hs_heap *heap, hs_spans *out)
{
    HS_TRY(add_stack(heap, out));
    HS_TRY(hs_spans_add(
        out, (struct hs_span){newmars_pma(heap), HS_SPAN_OBJECTS, HS_NONE, .space = SPACE_PMA}));
    return hs_spans_add(
        out, (struct hs_span){pma_room(heap), HS_SPAN_FREE, HS_NONE, .space = SPACE_PMA});
}

static bool is_filled(const struct hs_heap *heap, hs_address slot)
{
    HS_EACH (filled, &heap->state.lists[FILLED_SLOTS])
        if (*filled == slot)
            return true;
    return false;
}

/* The number of a word in its span, counting from the low end or from the high. */
static uint64_t number_in(const struct hs_span *span, hs_address address, bool upward)
{
    return (upward ? address - span->range.start : span->range.end - 1 - address) / 8;
}

static void name_slot(const struct hs_heap *heap, const struct hs_span *span, uint64_t index,
                      hs_address address, struct hs_field *out)
{
    static const char *const nock_names[NOCK_SLOTS] = {"return point", "subject", "formula",
                                                       "first product"};
    out->name = span->traits & IS_PUSHED ? "pushed" : "slot";
    out->position = index + 1;
    if (span->traits & IS_NOCK_FRAME && index < NOCK_SLOTS) {
        out->name = nock_names[index];
        out->position = 0;
        out->note = index == SLOT_RETURN ? newmars_return_point_name(out->value.word) : NULL;
    } else if (!(span->traits & (IS_NOCK_FRAME | IS_GUESSED_FRAME)) && !is_filled(heap, address)) {
        out->role = HS_ROLE_SPENT;
        out->note = "not set";
    }
}

static void name_interpreter_word(const struct hs_heap *heap, const struct hs_span *span,
                                  uint64_t index, hs_address address, struct hs_field *out)
{
    if (span->traits & IS_PUSHED) {
        struct newmars_record record = newmars_read_record(
            &heap->memory, newmars_record_address(span->range, span->traits & IS_WEST_FRAME,
                                                  8 * index / RECORD_SIZE));
        newmars_name_record_word(&record, address, out);
    } else {
        out->name = index ? "profile" : "trace";
        out->role = index ? HS_ROLE_HEX : HS_ROLE_VALUE;
    }
}

static void span_word(const struct hs_graph *graph, const struct hs_span *span, hs_address address,
                      struct hs_field *out)
{
    const struct hs_heap *heap = graph->heap;
    static const char *const saved_names[][3] = {{"saved sp", "saved fp"},
                                                 {"saved fp", "saved sp", "saved alloc"}};
    bool split = newmars_rules(heap)->split, west = span->traits & IS_WEST_FRAME;
    /* Saved words and slots count away from fp, and pushed words the other way; see stack.h. */
    uint64_t index = number_in(span, address, span->traits & IS_PUSHED ? west : west != split);
    if (span->role == HS_SPAN_WORK) {
        bool swapped = split && heap->state.registers[IS_WEST];
        bool is_destination = (address - span->range.start) / 8 % 2 != swapped;
        out->name = is_destination ? "copy to" : "noun";
        out->role = is_destination ? HS_ROLE_HEX : HS_ROLE_VALUE;
    } else if (span->role == HS_SPAN_SLOTS && span->traits & HAS_RECORDS) {
        name_interpreter_word(heap, span, index, address, out);
    } else if (span->role == HS_SPAN_SLOTS) {
        name_slot(heap, span, index, address, out);
    } else if (span->role == HS_SPAN_LINKS && index < 2U + split) {
        out->name = saved_names[split][index];
    }
}

static void put_table(const struct hs_heap *heap, const struct hs_root *root,
                      struct hs_facts *facts)
{
    struct newmars_table_size size;
    hs_error_ignore(newmars_measure_table(heap, root->value, &size),
                    "it tells of as much as there was memory to count");
    hs_open_record(facts, root->name);
    hs_put_number(facts, "pairs", size.pairs);
    hs_put_number(facts, "nodes", size.nodes);
    hs_put_number(facts, "bytes", size.bytes);
    hs_close(facts);
}

static void heap_facts(const struct hs_heap *heap, struct hs_facts *facts)
{
    struct hs_range arena = newmars_stack(heap).arena;
    hs_put_address(facts, "base", arena.start);
    hs_put_number(facts, "size", hs_range_size(arena));
    hs_put_number(facts, "free", hs_range_size(newmars_free_space(heap)));
    hs_put_flag(facts, "copy_in_progress",
                heap->state.registers[COPY_START] || newmars_has_work(heap));
    struct hs_range pma = newmars_pma(heap);
    if (pma.start) {
        hs_open_record(facts, "persistent_arena");
        hs_put_address(facts, "base", pma.start);
        hs_put_number(facts, "used", hs_range_size(pma));
        hs_put_number(facts, "size", pma_room(heap).end - pma.start);
        hs_close(facts);
    }
    struct hs_root roots[CONTEXT_ROOTS];
    for (size_t i = 0, count = newmars_context_roots(heap, roots); i < count; i++)
        if (roots[i].value.tag)
            put_table(heap, &roots[i], facts);
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_range arena = newmars_stack(heap).arena, room = newmars_free_space(heap);
    if (heap->is_partial || !hs_range_has(arena, room.start))
        room = (struct hs_range){arena.end, arena.end};
    struct hs_root roots[CONTEXT_ROOTS];
    for (size_t i = 0, count = newmars_context_roots(heap, roots); i < count; i++)
        HS_TRY(hs_keep(keeper, roots[i].held_at, 8));
    struct hs_range pma = newmars_pma(heap);
    if (pma.start < pma.end)
        HS_TRY(hs_keep(keeper, pma.start, hs_range_size(pma)));
    HS_TRY(hs_keep_room(keeper, pma_room(heap)));
    HS_TRY(hs_keep(keeper, arena.start, room.start - arena.start));
    HS_TRY(hs_keep_room(keeper, room));
    return hs_keep(keeper, room.end, arena.end - room.end);
}

const struct hs_discovery_ops newmars_discovery = {
    .discover = newmars_discover,
    .objects = newmars_objects,
    .roots = newmars_roots,
    .groups = newmars_groups,
    .spans = spans,
    .span_word = span_word,
    .facts = heap_facts,
    .backtrace = newmars_backtrace,
    .keep = keep,
};
