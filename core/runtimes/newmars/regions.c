/* What the frames hold, told to the rest of Heapscope: spans, roots, groups and what to keep. */
#include "core/graph/graph.h"
#include "core/graph/keep.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/nock.h"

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
enum { IS_WEST_FRAME = 1, IS_NOCK_FRAME = 2, IS_GUESSED_FRAME = 4, IS_PUSHED = 8 };

static struct hs_error *add_frame(const struct newmars_frame *frame, uint32_t depth, bool dying,
                                  struct hs_range copies, hs_spans *out)
{
    uint8_t traits = (uint8_t)((frame->own.west ? IS_WEST_FRAME : 0) |
                               (frame->flags & FRAME_IS_NOCK ? IS_NOCK_FRAME : 0) |
                               (frame->flags & FRAME_IS_GUESSED ? IS_GUESSED_FRAME : 0));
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

static struct hs_error *spans(const struct hs_heap *heap, hs_spans *out)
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

static bool is_filled(const struct hs_heap *heap, hs_address slot)
{
    HS_EACH (filled, &heap->state.lists[FILLED_SLOTS])
        if (*filled == slot)
            return true;
    return false;
}

static hs_address pushed_address(const struct newmars_frame *frame, uint64_t index)
{
    return newmars_word_from(frame->own.frame, frame->own.west, index);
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
    } else if (span->role == HS_SPAN_SLOTS) {
        name_slot(heap, span, index, address, out);
    } else if (span->role == HS_SPAN_LINKS && index < 2U + split) {
        out->name = saved_names[split][index];
    }
}

/* A slot is not cleared when its frame is pushed, so in a dump it may hold any old thing. */
static bool may_be_live(const struct hs_heap *heap, uint64_t word)
{
    hs_address address = noun_address(word);
    return noun_is_direct(word) ||
           (noun_is_pointer(word) && hs_memory_mapping(&heap->memory, address) &&
            !hs_range_has(newmars_free_space(heap), address));
}

static struct hs_error *add_held(const struct hs_heap *heap, struct hs_root root, hs_roots *out)
{
    if (!hs_read_word(&heap->memory, root.held_at, &root.value.word) ||
        (root.guessed && !may_be_live(heap, root.value.word)))
        return NULL;
    return HS_PUSH(out, root);
}

/* A corrupt frame can claim the whole arena as slots. */
static uint64_t roots_in(struct hs_range words)
{
    enum { MOST = 1 << 20 };
    return HS_MIN(hs_range_size(words) / 8, MOST);
}

static struct hs_error *frame_roots(const struct hs_heap *heap, const struct newmars_frame *frame,
                                    uint32_t depth, struct hs_set *filled, hs_roots *out)
{
    struct newmars_stack stack = newmars_stack(heap);
    struct hs_root slot = {.name = "slot", .group = depth, .weight = 1};
    for (; slot.number < roots_in(frame->slots); slot.number++) {
        slot.held_at = newmars_slot_address(&stack, frame, slot.number);
        slot.guessed = frame->flags & FRAME_IS_NOCK ? slot.number == SLOT_RETURN
                                                    : !hs_set_has(filled, slot.held_at);
        if (!slot.guessed || frame->flags & FRAME_IS_GUESSED)
            HS_TRY(add_held(heap, slot, out));
    }
    struct hs_root pushed = {.name = "pushed", .group = depth, .weight = 1, .guessed = true};
    for (; pushed.number < roots_in(frame->pushed); pushed.number++) {
        pushed.held_at = pushed_address(frame, pushed.number);
        HS_TRY(add_held(heap, pushed, out));
    }
    return NULL;
}

static struct hs_error *add_register(const struct hs_heap *heap, enum newmars_register which,
                                     hs_roots *out)
{
    struct hs_root root = {
        .value = noun_value(heap->state.registers[which]),
        .name = heap->runtime->sim->registers[which],
        .group = HS_NONE,
        .number = HS_NONE,
        .weight = 1,
        .guessed = heap->state.phase == IDLE,
    };
    return HS_PUSH(out, root);
}

static struct hs_error *roots(const struct hs_heap *heap, hs_roots *out)
{
    if (heap->state.phase == EVALUATING) {
        HS_TRY(add_register(heap, SUBJECT, out));
        HS_TRY(add_register(heap, FORMULA, out));
    } else if (heap->state.phase != IDLE ||
               (heap->state.registers[COPY_START] && heap->state.registers[RESULT])) {
        HS_TRY(add_register(heap, RESULT, out));
    }
    HS_AUTO newmars_frames frames = {0};
    HS_AUTO_SET struct hs_set filled = hs_object_set(heap);
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_EACH (slot, &heap->state.lists[FILLED_SLOTS])
        HS_TRY(hs_set_add(&filled, *slot));
    for (uint32_t depth = 0; depth < frames.count; depth++)
        HS_TRY(frame_roots(heap, &frames.items[depth], depth, &filled, out));
    return NULL;
}

static void put_frame(const struct hs_heap *heap, const struct newmars_frame *frame,
                      struct hs_facts *facts)
{
    hs_open_record(facts, NULL);
    hs_put_address(facts, "frame_pointer", frame->own.frame);
    hs_put_address(facts, "stack_pointer", frame->own.stack);
    hs_put_string(facts, "polarity", frame->own.west ? "west" : "east");
    if (newmars_rules(heap)->split) {
        hs_put_address(facts, "alloc_pointer", frame->own.alloc);
        hs_put_flag(facts, "pre_copy", frame->own.pre_copy);
    }
    hs_put_number(facts, "slot_count", hs_range_size(frame->slots) / 8);
    hs_close(facts);
}

/* The screen shows the newest frames, and a formula is slow to preview. */
enum { FRAMES_WITH_FORMULAS = 200 };

static struct hs_error *groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    struct newmars_stack stack = newmars_stack(heap);
    HS_EACH (frame, &frames) {
        size_t younger = (size_t)(&HS_LAST(&frames) - frame);
        uint64_t formula, size = hs_range_size(frame->saved) + hs_range_size(frame->slots) +
                                 hs_range_size(frame->pushed) + hs_range_size(frame->nouns);
        struct hs_group group = {.address = frame->saved.start, .current = !younger};
        group.summary = hs_label("%s %s%s", frame->own.west ? "west" : "east", hs_bytes(size).text,
                                 !younger && heap->state.registers[COPY_START] ? " dying" : "");
        if (frame->flags & FRAME_IS_NOCK && !frame->own.pre_copy &&
            younger < FRAMES_WITH_FORMULAS &&
            hs_read_word(&heap->memory, newmars_slot_address(&stack, frame, SLOT_FORMULA),
                         &formula))
            group.task = hs_glimpse(heap, noun_value(formula));
        HS_TRY(HS_PUSH(out, group));
        if (facts)
            put_frame(heap, frame, facts);
    }
    return NULL;
}

static void heap_facts(const struct hs_heap *heap, struct hs_facts *facts)
{
    struct hs_range arena = newmars_stack(heap).arena;
    hs_put_address(facts, "base", arena.start);
    hs_put_number(facts, "size", hs_range_size(arena));
    hs_put_number(facts, "free", hs_range_size(newmars_free_space(heap)));
    hs_put_flag(facts, "copy_in_progress", heap->state.registers[COPY_START]);
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_range arena = newmars_stack(heap).arena, room = newmars_free_space(heap);
    if (heap->is_partial || !hs_range_has(arena, room.start))
        room = (struct hs_range){arena.end, arena.end};
    HS_TRY(hs_keep(keeper, arena.start, room.start - arena.start));
    HS_TRY(hs_keep_room(keeper, room));
    return hs_keep(keeper, room.end, arena.end - room.end);
}

const struct hs_discovery_ops newmars_discovery = {
    .discover = newmars_discover,
    .objects = newmars_objects,
    .roots = roots,
    .groups = groups,
    .spans = spans,
    .span_word = span_word,
    .facts = heap_facts,
    .keep = keep,
};
