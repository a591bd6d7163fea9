/* What each step of the marking says. collector.h lists the operands. */
#include "core/runtimes/described/collector.h"

static void describe_begin(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t roots = operands[0], pointers = operands[1];
    hs_text_printf(out,
                   "Marking begins with nothing marked. Of %s, %" PRIu64 " point%s into the heap.",
                   hs_counted(roots, "root").text, pointers, pointers == 1 ? "s" : "");
}

static void describe_mark(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t object = operands[0], unmarked = operands[2];
    hs_text_add(out, "Marked the ");
    described_name_object(heap, object, out);
    if (unmarked)
        hs_text_printf(out, ". It leads to %s.", hs_counted(unmarked, "unmarked object").text);
    else
        hs_text_add(out, ". It leads to nothing new.");
}

static void describe_stray(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    hs_text_printf(out,
                   "A pointer leads to %s, where no object is known, so it is passed over. `check` "
                   "tells if it dangles.",
                   hs_short(heap, operands[0]).text);
}

static void describe_live(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t live = operands[0], live_bytes = operands[1], garbage = operands[2];
    uint64_t garbage_bytes = operands[3];
    hs_text_printf(out, "Marking is done. Live: %s, %s.", hs_counted(live, "object").text,
                   hs_bytes(live_bytes).text);
    if (heap->runtime->lists_objects)
        hs_text_printf(out, " Garbage: %s, %s.", hs_counted(garbage, "object").text,
                       hs_bytes(garbage_bytes).text);
    else
        hs_text_add(out, " Garbage is not known, since the description has no `heap`.");
}

const struct hs_event_type described_begin_event = {
    "begin", describe_begin, {{"roots", HS_FACT_NUMBER}}};
const struct hs_event_type described_mark_event = {
    "mark", describe_mark, {{"address", HS_FACT_ADDRESS}, {"size", HS_FACT_NUMBER}}};
const struct hs_event_type described_stray_event = {
    "stray", describe_stray, {{"address", HS_FACT_ADDRESS}}};
const struct hs_event_type described_live_event = {
    "live",
    describe_live,
    {{"objects", HS_FACT_NUMBER},
     {"bytes", HS_FACT_NUMBER},
     {"garbage_objects", HS_FACT_NUMBER},
     {"garbage_bytes", HS_FACT_NUMBER}},
};
