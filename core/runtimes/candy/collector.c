/*
 * Candy's side of reference counting: which objects are live, and the counts of ports and handles.
 */
#include "core/heap/print.h"
#include "core/runtimes/candy/rust.h"

static void describe_channel(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t count = operands[1], port = operands[2], up = operands[3];
    hs_text_printf(out, "The %s is %s. Both directions share one count, now %" PRIu64 "%s.",
                   hs_glimpse(heap, (struct hs_value){port, 0}).text, up ? "duplicated" : "dropped",
                   count, count ? "" : ", so the heap forgets the channel");
}

static void describe_handle(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t id = operands[0], count = operands[1], up = operands[3];
    hs_text_printf(out, "One %s handle_%" PRIx64 ": the heap's count for it is now %" PRIu64 "%s.",
                   up ? "more" : "fewer", id, count, count ? "" : ", so the heap forgets it");
}

static void describe_no_count(const struct hs_heap *heap, const uint64_t *operands,
                              struct hs_text *out)
{
    hs_text_printf(out,
                   "Double drop: no heap has a count for %s_%" PRIx64
                   ". A drop is one too many, or a dup is missing.",
                   candy_handle_arguments(heap) ? "handle" : "channel", operands[0]);
}

static const struct hs_event_type channel_event = {
    "channel",
    describe_channel,
    {{"channel", HS_FACT_NUMBER}, {"count", HS_FACT_NUMBER}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type no_channel_event = {
    "double-drop", describe_no_count, {{"channel", HS_FACT_NUMBER}}};
static const struct hs_event_type handle_event = {
    "handle",
    describe_handle,
    {{"handle", HS_FACT_NUMBER}, {"count", HS_FACT_NUMBER}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type no_handle_event = {
    "double-drop", describe_no_count, {{"handle", HS_FACT_NUMBER}}};

static bool has_channel(const struct hs_heap *heap, struct hs_value value)
{
    enum candy_inline kind;
    return candy_inline_decode(heap, value.word, &kind, &(uint64_t){0}) && candy_has_channel(kind);
}

static struct hs_error *count_channel(struct hs_heap *heap, struct hs_value value, bool up,
                                      struct hs_event *event)
{
    uint64_t channel, count = 0;
    struct rust_table table;
    enum candy_inline kind;
    candy_inline_decode(heap, value.word, &kind, &channel);
    hs_address entry = candy_find_channel(heap, channel, &table);
    if (entry)
        count = hs_load(&heap->memory, entry + CHANNEL_COUNT);
    else if (up)
        HS_TRY(candy_add_channel(heap, channel, &table, &entry));
    else
        return HS_FAIL(heap, *(kind == INLINE_HANDLE ? &no_handle_event : &no_channel_event),
                       channel);

    count = up ? count + 1 : count - 1;
    hs_store(&heap->memory, entry + CHANNEL_COUNT, count);
    if (!count)
        rust_table_remove(heap, &table, entry);
    return HS_EMIT(event, *(kind == INLINE_HANDLE ? &handle_event : &channel_event), channel, count,
                   value.word, up);
}

static bool is_live(const struct hs_heap *heap, hs_address address)
{
    return candy_heap_of(heap, address, &(size_t){candy_cache(heap)->recent_heap}) != 0;
}

const struct hs_counter candy_counter = {
    .offset = COUNT,
    .width = 8,
    .is_live = is_live,
    .release = candy_release,
    .is_counted_inline = has_channel,
    .count_inline = count_channel,
};
