/* A script's names are variables on the current thread's stack. These statements do the rest. */
#include "core/graph/graph.h"
#include "core/graph/lookup.h"
#include "core/runtimes/mellow/collector.h"

/* A name keeps its slot for as long as it is bound in the same thread. */
static struct hs_error *bind(struct hs_heap *heap, struct hs_binding *binding)
{
    uint64_t thread = heap->state.registers[CURRENT_THREAD];
    if (!hs_range_has(mellow_live_stack(heap, thread), binding->slot)) {
        if (binding->slot)
            hs_store(&heap->memory, binding->slot, 0);
        HS_TRY(mellow_push_slot(heap, &binding->slot));
    }
    hs_store(&heap->memory, binding->slot, binding->value.word);
    return NULL;
}

/* Letting go. */

static void describe_drop(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t first = operands[0], word = operands[1], slots = operands[2];
    struct hs_object object;
    if (slots == 1)
        hs_text_printf(out, "The stack slot at %s is zeroed.", hs_short(heap, first).text);
    else
        hs_text_printf(out, "%s are zeroed.", hs_counted(slots, "stack slot").text);
    if (mellow_find_owner(heap, word, NULL) &&
        hs_inspect(heap, (struct hs_value){word, 0}, &object))
        hs_text_printf(out, " The %s stays until a collection finds it unreachable.",
                       mellow_title(heap, object.type, object.address).text);
}

static void describe_forget(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t slot = operands[0], name = operands[2];
    hs_text_printf(out,
                   "%s goes out of scope, but nothing overwrites its stack slot at %s, which "
                   "still holds the same word.",
                   heap->names.all.items[name], hs_short(heap, slot).text);
}

static const struct hs_event_type drop_event = {
    "drop", describe_drop, {{"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type forget_event = {
    "forget",
    describe_forget,
    {{"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}, {"name", HS_FACT_TEXT}}};

/* Zeroes every slot that holds the word or, if `only` is not 0, just that one. */
static struct hs_error *drop_word(struct hs_heap *heap, uint64_t word, hs_address only,
                                  struct hs_event *event)
{
    uint64_t slots = 0, names = 0, held;
    hs_address first = 0;
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct hs_range stack = mellow_live_stack(heap, thread);
        for (hs_address slot = stack.start;
             slot < stack.end && hs_read_word(&heap->memory, slot, &held); slot += 8) {
            if (held != word || (only && slot != only))
                continue;
            hs_store(&heap->memory, slot, 0);
            if (!slots++)
                first = slot;
        }
    }
    HS_EACH (binding, &heap->state.bindings) {
        if (binding->value.word == word && binding->owned && (!only || binding->slot == only)) {
            binding->owned = 0;
            names++;
        }
    }
    if (!slots && !names)
        return hs_error_create(HS_ERROR_FAULT,
                               "no stack slot holds 0x%" PRIx64 "; `why` shows what refers to it",
                               word);
    return HS_EMIT(event, drop_event, first, word, slots);
}

static struct hs_error *drop_root(struct hs_stepper *stepper, struct hs_slice name,
                                  struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_value value;
    hs_address slot = 0;
    HS_TRY(hs_name_look_up(heap, stepper->graph, name, &value));
    HS_TRY(hs_heap_prepare(heap, stepper->task, HS_FOR_READING));
    HS_TRY(hs_graph_find_roots(stepper->graph));
    HS_EACH (root, &stepper->graph->roots)
        if (hs_slice_is(name, hs_root_name(heap, root)))
            slot = root->held_at;
    return drop_word(heap, value.word, slot, event);
}

static struct hs_error *start_drop(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_slice name;
    hs_scan(scanner, "@");
    const char *at = scanner->at;
    if (!hs_scan_name(scanner, ".", &name)) {
        uint64_t word;
        HS_TRY(hs_scan_raw_word(heap, stepper->task, scanner, "a name or a word", &word));
        return hs_scan_locate(scanner, at, drop_word(heap, word, 0, event));
    }
    struct hs_binding *binding = hs_name_find(heap, name);
    if (!binding || !binding->slot)
        return hs_scan_locate(scanner, at, drop_root(stepper, name, event));
    if (!binding->owned && !mellow_word(heap, binding->slot))
        return hs_scan_fault(scanner, at,
                             "this name has been dropped already; bind it again first");
    binding->owned = 0;
    hs_store(&heap->memory, binding->slot, 0);
    return HS_EMIT(event, drop_event, binding->slot, binding->value.word, 1);
}

static struct hs_error *start_forget(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_slice name;
    if (!hs_scan_name(scanner, "", &name))
        return hs_scan_expected(scanner, "a name");
    HS_TRY(hs_scan_locate(scanner, name.bytes,
                          hs_name_look_up(heap, stepper->graph, name, &(struct hs_value){0})));
    struct hs_binding *binding = hs_name_find(heap, name);
    if (!binding || !binding->slot || !binding->owned)
        return hs_scan_fault(
            scanner, name.bytes,
            "this name has no stack slot of its own to leave behind; bind it first");
    binding->owned = 0;
    return HS_EMIT(event, forget_event, binding->slot, binding->value.word,
                   (uint64_t)(binding - heap->state.bindings.items));
}

/* Threads. */

static void describe_spawn(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t thread = operands[1];
    hs_text_printf(out,
                   "Green thread %" PRIu64 " gets a record and a stack. It will have a heap of its "
                   "own once `thread %" PRIu64 "` runs it.",
                   thread, thread);
}

static void describe_switch(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    hs_text_printf(out,
                   "Thread %" PRIu64 " runs now: new names go on its stack, and new objects "
                   "into its heap.",
                   operands[1]);
}

static const struct hs_event_type spawn_event = {
    "spawn", describe_spawn, {{"address", HS_FACT_ADDRESS}, {"thread", HS_FACT_NUMBER}}};
static const struct hs_event_type switch_event = {
    "thread", describe_switch, {{"address", HS_FACT_ADDRESS}, {"thread", HS_FACT_NUMBER}}};

static struct hs_error *start_spawn(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                    struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_slice function = hs_slice_of("worker");
    uint32_t thread = mellow_thread_count(heap);
    hs_scan_name(scanner, "", &function);
    HS_TRY(mellow_spawn(heap, function));
    return HS_EMIT(event, spawn_event, mellow_thread(heap, thread).record, thread);
}

static struct hs_error *scan_thread(const struct hs_heap *heap, struct hs_scanner *scanner,
                                    uint64_t *out)
{
    const char *at = hs_scan_position(scanner);
    HS_TRY(hs_scan_word(scanner, "a thread's number", out));
    if (*out < mellow_thread_count(heap))
        return NULL;
    return hs_scan_fault(scanner, at, "there is no such thread; they go from 0 to %" PRIu32,
                         mellow_thread_count(heap) - 1);
}

static struct hs_error *start_thread(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    uint64_t thread;
    HS_TRY(scan_thread(heap, scanner, &thread));
    HS_TRY(hs_scan_locate(scanner, scanner->start, mellow_switch(heap, thread)));
    return HS_EMIT(event, switch_event, mellow_thread(heap, thread).record, thread);
}

static struct hs_error *start_collect(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                      struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    uint64_t thread = heap->state.registers[CURRENT_THREAD];
    if (!hs_scan_is_done(scanner))
        HS_TRY(scan_thread(heap, scanner, &thread));
    HS_TRY(hs_scan_end(scanner));
    if (!mellow_allocations(heap, thread).env)
        return hs_scan_fault(scanner, scanner->start,
                             "thread %" PRIu64 " is %s and has no heap; choose another", thread,
                             mellow_state_name(mellow_thread(heap, thread)));
    return mellow_collect(heap, stepper->task, thread, event);
}

/* Channels. */

static void describe_send(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t channel = operands[0], word = operands[1], type = operands[2];
    hs_text_printf(out, "%s is written into the channel at %s, and its contains bit is set.",
                   hs_glimpse(heap, (struct hs_value){word, (uint32_t)type}).text,
                   hs_short(heap, channel).text);
}

static void describe_receive(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t channel = operands[0], word = operands[1], type = operands[2];
    hs_text_printf(out,
                   "%s is read from the channel at %s. Its contains bit is cleared, and the old "
                   "bytes stay.",
                   hs_glimpse(heap, (struct hs_value){word, (uint32_t)type}).text,
                   hs_short(heap, channel).text);
}

static const struct hs_event_type send_event = {
    "send", describe_send, {{"address", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type receive_event = {
    "receive", describe_receive, {{"address", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};

/* Reads the name of a channel that is full or, if not `full`, empty. */
static struct hs_error *scan_channel(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     bool full, hs_address *channel, struct hs_field *queued)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_slice name;
    struct hs_value value;
    struct hs_object object;
    if (!hs_scan_name(scanner, "", &name))
        return hs_scan_expected(scanner, "a channel's name");
    HS_TRY(
        hs_scan_locate(scanner, name.bytes, hs_name_look_up(heap, stepper->graph, name, &value)));
    if (!hs_inspect(heap, value, &object) || object.kind != MELLOW_CHANNEL || object.damage)
        return hs_scan_error(scanner, name.bytes, "expected a channel, but '%.*s' is %s",
                             HS_SLICE(name), hs_glimpse(heap, value).text);
    *channel = object.address;
    hs_field(heap, &object, FIRST_MEMBER, queued);
    if (full == (queued->role == HS_ROLE_VALUE))
        return NULL;
    return hs_scan_fault(scanner, name.bytes,
                         "the channel is %s, so the thread would wait forever; `%s` first",
                         full ? "empty" : "full", full ? "send" : "receive");
}

static void flip_contains(struct hs_heap *heap, hs_address channel)
{
    hs_address header = channel + HEADER_WORD;
    hs_store(&heap->memory, header, hs_load(&heap->memory, header) ^ CONTAINS_BIT);
}

static struct hs_error *start_send(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    hs_address channel = 0;
    struct hs_field queued = {0};
    struct hs_value value;
    HS_TRY(scan_channel(stepper, scanner, false, &channel, &queued));
    HS_TRY(hs_typed_parse(stepper, scanner, queued.value.type, &value));
    hs_store_number(&stepper->heap->memory, channel + queued.offset, queued.size, value.word);
    flip_contains(stepper->heap, channel);
    return HS_EMIT(event, send_event, channel, value.word, value.type);
}

static struct hs_error *start_receive(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                      struct hs_event *event)
{
    hs_address channel = 0;
    struct hs_field queued = {0};
    HS_TRY(scan_channel(stepper, scanner, true, &channel, &queued));
    flip_contains(stepper->heap, channel);
    stepper->heap->state.result = queued.value;
    return HS_EMIT(event, receive_event, channel, queued.value.word, queued.value.type);
}

static uint64_t used(const struct hs_heap *heap)
{
    return heap->state.registers[BYTES_IN_USE];
}

static struct hs_collection_plan collection(const struct hs_heap *heap)
{
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++)
        if (mellow_was_collecting(mellow_thread(heap, thread)))
            return (struct hs_collection_plan){hs_label("collect %" PRIu32, thread), true};
    return (struct hs_collection_plan){{"collect"}};
}

static const struct hs_statement statements[] = {
    {"drop", "drop NAME|WORD", false, start_drop},
    {"forget", "forget NAME", false, start_forget},
    {"collect", "collect [THREAD]", false, start_collect},
    {"spawn", "spawn [FUNCTION]", false, start_spawn},
    {"thread", "thread NUMBER", false, start_thread},
    {"send", "send CHANNEL VALUE", false, start_send},
    {"receive", "[NAME =] receive CHANNEL", true, start_receive},
    {0},
};

const struct hs_sim_ops mellow_sim = {
    .create = mellow_create,
    .statements = statements,
    .assign = hs_typed_assign,
    .bind = bind,
    .step = mellow_step,
    .work = mellow_work,
    .collection = collection,
    .used = used,
    .phases = (const char *const[]){"idle", "scanning", "marking", "sweeping", "filling",
                                    "clearing", NULL},
    .registers =
        (const char *const[]){HS_POOL_REGISTERS, "manager", "current_thread", "untyped",
                              "string_mark", "next_mutex", "bytes_in_use", "collected_thread",
                              "scanned_thread", "scan_cursor", "low_cursor", "freed_objects",
                              "freed_bytes", "foreign_marks", NULL},
    .lists = (const char *const[]){"threads", "mark_stack", "doomed", NULL},
    .events = (const char *const[]){MELLOW_COLLECTOR_EVENTS, "assign", "drop", "forget", "spawn",
                                    "thread", "send", "receive", NULL},
    .work_title = "Collector",
};
