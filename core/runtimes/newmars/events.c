/* What each step of a collection says. collector.h lists the operands. */
#include "core/heap/print.h"
#include "core/runtimes/newmars/collector.h"

static struct hs_label place_of(const struct hs_heap *heap, hs_address destination)
{
    if (destination == heap->state.registers[RESULT_VARIABLE])
        return hs_label("the result");
    bool is_tail = newmars_wrote_tail(heap, destination);
    return hs_label("the %s of %s", is_tail ? "tail" : "head",
                    hs_short(heap, destination - (is_tail ? TAIL : HEAD)).text);
}

static void describe_collect(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t frame = operands[0], result = operands[1];
    uint64_t sequel = heap->state.registers[SEQUEL];
    bool is_tail_call = sequel == SEQUEL_SUBJECT || sequel == SEQUEL_SUBJECT_AND_FORMULA;
    hs_text_printf(out, "%s %" PRIu64 " returns %s%s %s",
                   is_tail_call ? "Before a tail call, frame" : "Frame", frame,
                   is_tail_call ? "the subject " : "", hs_glimpse(heap, noun_value(result)).text,
                   heap->state.registers[PRE_COPY]
                       ? "and first moves its saved words out of the way of the copies."
                   : heap->state.phase == POPPING ? "which lies outside it, so no copy is begun."
                                                  : "and only what that reaches will survive.");
}

static void describe_forward(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t original = operands[0], copy = operands[1], noun = operands[2];
    bool is_cell = noun_is_cell(noun);
    hs_text_printf(out, "Copied %s %s to %s in frame %" PRIu64 "; its %s now forwards there%s.",
                   is_cell ? "cell" : "atom", hs_short(heap, original).text,
                   hs_short(heap, copy).text, newmars_depth(heap) - 1, is_cell ? "head" : "length",
                   is_cell ? ". Its two parts join the work stack" : "");
}

static void describe_direct(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t destination = operands[0], noun = operands[1];
    hs_text_printf(out, "%s is a direct atom, with nothing to copy: it is written to %s.",
                   hs_glimpse(heap, noun_value(noun)).text, place_of(heap, destination).text);
}

static void describe_senior(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t destination = operands[0], noun = operands[1];
    hs_text_printf(out,
                   "%s is senior: it lies outside the dying frame, so only a pointer is written "
                   "to %s.",
                   hs_glimpse(heap, noun_value(noun)).text, place_of(heap, destination).text);
}

static void describe_shared(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t destination = operands[0], noun = operands[1], original = operands[2];
    hs_text_printf(out,
                   "%s was copied already. Its forwarding pointer leads to %s, which is written to "
                   "%s, so sharing is kept.",
                   hs_short(heap, original).text, hs_short(heap, noun_target(heap, noun)).text,
                   place_of(heap, destination).text);
}

static void describe_copied(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t bytes = operands[0], end = operands[1];
    if (!bytes) {
        hs_text_add(out, "The work stack is empty, and nothing had to be copied.");
        return;
    }
    hs_text_printf(
        out, "The work stack is empty. %s went to frame %" PRIu64 ", whose nouns now end at %s.",
        hs_bytes(bytes).text, newmars_depth(heap) - 1, hs_short(heap, end).text);
}

static void describe_pop(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t frame = operands[0], freed = operands[2];
    hs_text_printf(out, "Popped frame %" PRIu64, frame);
    if (freed)
        hs_text_printf(out, ": its %s of nouns are free at a stroke, with nothing erased",
                       hs_bytes(freed).text);
    hs_text_printf(out, ". The polarity is %s again.",
                   heap->state.registers[IS_WEST] ? "west" : "east");
}

static void describe_bad_noun(const struct hs_heap *heap, const uint64_t *operands,
                              struct hs_text *out)
{
    hs_text_printf(out,
                   "The copy met 0x%016" PRIx64
                   ", which is no noun or does not fit in its frame. Run `check`.",
                   operands[0]);
}

static void describe_oldest(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    hs_text_add(out, "Frame 0 is the oldest and has no parent to return to; `push` a frame first.");
}

const struct hs_event_type newmars_collect_event = {
    "collect", describe_collect, {{"frame", HS_FACT_NUMBER}, {"word", HS_FACT_WORD}}};
const struct hs_event_type newmars_forward_event = {
    "forward", describe_forward, {{"from", HS_FACT_ADDRESS}, {"to", HS_FACT_ADDRESS}}};
const struct hs_event_type newmars_direct_event = {
    "direct", describe_direct, {{"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};
const struct hs_event_type newmars_senior_event = {
    "senior", describe_senior, {{"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};
const struct hs_event_type newmars_shared_event = {
    "shared",
    describe_shared,
    {{"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}, {"address", HS_FACT_ADDRESS}}};
const struct hs_event_type newmars_copied_event = {
    "copied", describe_copied, {{"bytes", HS_FACT_NUMBER}}};
const struct hs_event_type newmars_pop_event = {
    "pop", describe_pop, {{"frame", HS_FACT_NUMBER}, {"word", HS_FACT_WORD}}};
const struct hs_event_type newmars_bad_noun_event = {
    "fault", describe_bad_noun, {{"word", HS_FACT_WORD}}};
const struct hs_event_type newmars_oldest_event = {"fault", describe_oldest};

static void describe_table(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    hs_text_printf(
        out, "The interpreter's tables outlive the frame, so their %s node at %s is copied to %s.",
        heap->runtime->kinds[operands[2]], hs_short(heap, operands[0]).text,
        hs_short(heap, operands[1]).text);
}

static void describe_lost(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_printf(
        out,
        "The copy cannot be finished. The process stopped before it wrote the head at " HS_ADDRESS
        ", and that noun was not found in the copier's list of work. Take a "
        "whole core, or one from before or after the copy.",
        operands[0]);
}

const struct hs_event_type newmars_table_event = {
    "table", describe_table, {{"from", HS_FACT_ADDRESS}, {"to", HS_FACT_ADDRESS}}};
const struct hs_event_type newmars_lost_event = {
    "fault", describe_lost, {{"address", HS_FACT_ADDRESS}}};
