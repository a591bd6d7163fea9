/* What each step of a collection says. collector.h lists the operands. */
#include "core/heap/names.h"
#include "core/runtimes/mellow/collector.h"

static struct hs_label title(const struct hs_heap *heap, hs_address address)
{
    struct hs_object object = hs_object_of(heap, address);
    return mellow_title(heap, object.type, address);
}

static struct hs_field field_of(const struct hs_heap *heap, hs_address holder, uint64_t index)
{
    struct hs_object object;
    struct hs_field field = {.name = "a field"};
    if (hs_inspect(heap, (struct hs_value){holder, 0}, &object))
        hs_field(heap, &object, index, &field);
    return field;
}

/* "next of …0040", which lasts as long as `room`. */
static const char *source(const struct hs_heap *heap, hs_address holder, uint64_t index,
                          struct hs_text *room)
{
    struct hs_field field = field_of(heap, holder, index);
    if (holder)
        hs_text_printf(room, "%s of %s", hs_field_name(&field), hs_short(heap, holder).text);
    return holder ? hs_text_string(room) : "a root";
}

static void describe_collect(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t thread = operands[0], start = operands[1], count = operands[2];
    uint64_t doomed = heap->state.lists[DOOMED].count;
    struct hs_label objects = hs_counted(count, "object");
    if (start == AT_THE_SWEEP)
        hs_text_printf(out,
                       "Thread %" PRIu64 " was stopped after marking, so its collection carries on "
                       "with the sweep of %s%s.",
                       thread, objects.text,
                       doomed ? hs_label(". Marking missed %" PRIu64 " still in use", doomed).text
                              : "");
    else if (start == MARKING_AGAIN)
        hs_text_printf(out,
                       "Thread %" PRIu64 " was stopped with its marking unfinished. The marks are "
                       "cleared, and marking starts again from the stack.",
                       thread);
    else
        hs_text_printf(out,
                       "Collecting thread %" PRIu64 "'s heap of %s. First %s scanned for words "
                       "that are an object's address.",
                       thread, objects.text,
                       mellow_rules(heap)->marks_exactly && mellow_thread_count(heap) > 1
                           ? "the stacks of all threads are"
                           : "its stack, and nothing else, is");
}

static const struct hs_binding *binding_in(const struct hs_heap *heap, hs_address slot)
{
    HS_EACH (binding, &heap->state.bindings)
        if (binding->slot == slot && binding->status == HS_BOUND)
            return binding;
    return NULL;
}

/* "Slot 2 (tree)" */
static void name_slot(const struct hs_heap *heap, uint64_t thread, hs_address slot,
                      struct hs_text *out)
{
    const struct hs_binding *binding = binding_in(heap, slot);
    hs_text_printf(out, "Slot %" PRIu32, mellow_slot_number(mellow_live_stack(heap, thread), slot));
    if (mellow_thread_count(heap) > 1)
        hs_text_printf(out, " of thread %" PRIu64, thread);
    if (binding)
        hs_text_printf(out, binding->owned ? " (%s)" : " (once %s)",
                       hs_binding_name(heap, binding));
}

static void describe_scan(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t slot = operands[0], word = operands[1], thread = operands[2], passed = operands[3];
    const struct hs_binding *binding = binding_in(heap, slot);
    name_slot(heap, thread, slot, out);
    hs_text_printf(out, " holds the address of the %s", title(heap, word).text);
    if (binding && !binding->owned)
        hs_text_add(out, ". The slot is stale, but the scan cannot tell: it is a root.");
    else if (passed)
        hs_text_printf(out, ": a root. The scan passed over %s on the way.",
                       hs_counted(passed, "other word").text);
    else
        hs_text_add(out, ", which makes that a root.");
}

static void describe_ignore(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t slot = operands[0], word = operands[1], thread = operands[2];
    struct mellow_owner owner;
    name_slot(heap, thread, slot, out);
    if (mellow_find_owner(heap, word, &owner))
        hs_text_printf(out,
                       " holds the %s, but that is in thread %" PRIu32 "'s heap, so the scan "
                       "ignores it.",
                       title(heap, word).text, owner.thread);
    else
        hs_text_add(out,
                    " holds a channel. Channels are in no allocation list, so the scan ignores "
                    "it and any value that waits in it.");
}

static void describe_mark(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t object = operands[0], holder = operands[1], field = operands[2];
    uint64_t is_foreign = operands[3];
    const hs_words *stack = &heap->state.lists[MARK_STACK];
    bool has_more = stack->count >= FRAME_WORDS &&
                    stack->items[stack->count - FRAME_WORDS + FRAME_OBJECT] == object;
    HS_AUTO_TEXT struct hs_text room = {0};
    hs_text_printf(out, "Marked the %s, %s%s. %s", title(heap, object).text,
                   holder ? "reached through " : "", source(heap, holder, field, &room),
                   is_foreign ? "It is another thread's, so this mark will not be cleared."
                   : has_more ? "Its references are followed next."
                              : "It has no references to follow.");
}

static void describe_revisit(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t object = operands[0], holder = operands[1], field = operands[2];
    HS_AUTO_TEXT struct hs_text room = {0};
    hs_text_printf(out, "The %s, %s%s, is marked already, so it is not traced again.",
                   title(heap, object).text, holder ? "reached through " : "",
                   source(heap, holder, field, &room));
}

static void describe_gap(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t holder = operands[0], index = operands[1];
    struct hs_field field = field_of(heap, holder, index);
    hs_text_printf(out,
                   "In the %s, %s is null. The mark function returns at the first null, so the "
                   "references after it are never followed.",
                   title(heap, holder).text, hs_field_name(&field));
}

static void describe_crash(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t target = operands[0], holder = operands[1], index = operands[2];
    struct hs_field field = field_of(heap, holder, index);
    HS_AUTO_TEXT struct hs_text room = {0};
    const char *from = source(heap, holder, index, &room);
    if (hs_memory_presence(&heap->memory, target) == HS_NOT_SAVED)
        hs_text_printf(out, "Marking cannot go on: %s leads to %s, which the dump did not save.",
                       from, hs_short(heap, target).text);
    else if (mellow_is_channel(heap, field.value) && !mellow_rules(heap)->marks_exactly)
        hs_text_printf(
            out,
            "Crash: %s is the channel at %s. The collector calls its first word, 0x%" PRIx64
            ", as a mark function, but that was never set.",
            from, hs_short(heap, target).text, mellow_word(heap, target));
    else
        hs_text_printf(out,
                       "Crash: %s leads to %s, which is freed or corrupt, so no mark function can "
                       "trace it. Run `check` to see more.",
                       from, hs_short(heap, target).text);
}

static void describe_sweep(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t objects = operands[1], doomed = operands[2];
    hs_text_add(out, "Marking is over");
    if (doomed)
        hs_text_printf(out, ", and it missed %s still in use", hs_counted(doomed, "object").text);
    if (objects)
        hs_text_printf(out, ". The sweep puts a cursor at each end of the list of %s.",
                       hs_counted(objects, "allocation").text);
    else
        hs_text_add(out, ". The heap is empty, so there is nothing to sweep.");
}

static void describe_keep(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t object = operands[0], entry = operands[1];
    hs_text_printf(out,
                   "Entry %" PRIu64 ", the %s, is marked. It stays, and the low cursor moves up.",
                   entry, title(heap, object).text);
}

static void describe_spare(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t object = operands[0], entry = operands[1], is_doomed = operands[2];
    hs_text_printf(
        out, "The cursors meet on entry %" PRIu64 " and stop without testing it, so the %s %s",
        entry, title(heap, object).text,
        is_doomed ? "survives by luck: it is unmarked, yet reachable."
                  : "is spared although it is dead.");
}

static void describe_free(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t object = operands[0], size = operands[1], is_doomed = operands[2], type = operands[3];
    uint64_t by_high = operands[4];
    hs_text_printf(out, "The %s cursor frees the unmarked %s (%s)", by_high ? "high" : "low",
                   mellow_title(heap, (uint32_t)type, object).text, hs_bytes(size).text);
    hs_text_add(out,
                is_doomed ? ", which is still reachable. Whatever refers to it now dangles."
                : heap->state.phase != FILLING ? ". The cursors have met, so the sweep is over."
                : by_high ? " and moves down, still looking for a marked entry."
                          : ". The high cursor will look for a marked entry to fill the hole.");
}

static void describe_move(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t object = operands[0], old_entry = operands[1], new_entry = operands[2];
    hs_text_printf(out,
                   "Entry %" PRIu64 ", the %s, is marked, so it fills the hole at entry %" PRIu64
                   ". Only the entry moves; the object stays where it is.",
                   old_entry, title(heap, object).text, new_entry);
}

static void describe_clear(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t thread = operands[0], freed = operands[1], bytes = operands[2];
    uint64_t survivors = operands[3], stale = operands[4];
    hs_text_printf(out,
                   "The marks are cleared. Thread %" PRIu64 " freed %s (%s) and keeps %" PRIu64 ".",
                   thread, hs_counted(freed, "object").text, hs_bytes(bytes).text, survivors);
    if (stale)
        hs_text_printf(out, " It leaves %s in other threads' heaps.",
                       hs_counted(stale, "stale mark").text);
}

/* clang-format off */
#define ADDRESS(key) {key, HS_FACT_ADDRESS}
#define NUMBER(key) {key, HS_FACT_NUMBER}
#define FLAG(key) {key, HS_FACT_FLAG}
#define WORD(key) {key, HS_FACT_WORD}
/* clang-format on */

const struct hs_event_type mellow_collect_event = {
    "collect", describe_collect, {NUMBER("thread"), FLAG("resumed"), NUMBER("objects")}};
const struct hs_event_type mellow_scan_event = {
    "scan", describe_scan, {ADDRESS("at"), WORD("word"), NUMBER("thread")}};
const struct hs_event_type mellow_ignore_event = {
    "ignore", describe_ignore, {ADDRESS("at"), WORD("word"), NUMBER("thread")}};
const struct hs_event_type mellow_mark_event = {"mark", describe_mark, {ADDRESS("address")}};
const struct hs_event_type mellow_revisit_event = {
    "revisit", describe_revisit, {ADDRESS("address")}};
const struct hs_event_type mellow_gap_event = {"null-gap", describe_gap, {ADDRESS("address")}};
const struct hs_event_type mellow_crash_event = {"crash", describe_crash, {ADDRESS("address")}};
const struct hs_event_type mellow_sweep_event = {
    "sweep", describe_sweep, {NUMBER("thread"), NUMBER("objects"), NUMBER("missed")}};
const struct hs_event_type mellow_keep_event = {
    "keep", describe_keep, {ADDRESS("address"), NUMBER("entry")}};
const struct hs_event_type mellow_spare_event = {
    "spare", describe_spare, {ADDRESS("address"), NUMBER("entry"), FLAG("reachable")}};
const struct hs_event_type mellow_free_event = {
    "free", describe_free, {ADDRESS("address"), NUMBER("size"), FLAG("reachable")}};
const struct hs_event_type mellow_move_event = {
    "move", describe_move, {ADDRESS("address"), NUMBER("from_entry"), NUMBER("to_entry")}};
const struct hs_event_type mellow_clear_event = {
    "clear",
    describe_clear,
    {NUMBER("thread"), NUMBER("freed"), NUMBER("freed_bytes"), NUMBER("survivors")}};
