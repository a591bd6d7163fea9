/* What the threads hold, told to the rest of Heapscope. */
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "core/heap/names.h"
#include "core/runtimes/mellow/threads.h"

/* Stacks. */

/* Whether the word has what a channel has: a chunk of its size, its header, and no list entry. */
static bool looks_like_channel(const struct hs_heap *heap, uint64_t word)
{
    uint64_t header;
    return word % 16 == 0 && hs_malloc_fits(heap, word, CONTENT + 8) &&
           !mellow_find_owner(heap, word, NULL) &&
           hs_read_word(&heap->memory, word + HEADER_WORD, &header) &&
           mellow_is_channel_header(header);
}

/* The stack as far as it was saved. */
static struct hs_range readable_stack(const struct hs_heap *heap, uint32_t thread)
{
    struct hs_range stack = mellow_live_stack(heap, thread);
    stack.end =
        stack.start + hs_memory_saved(&heap->memory, stack.start, hs_range_size(stack)) / 8 * 8;
    return stack;
}

static struct hs_error *roots(const struct hs_heap *heap, hs_roots *out)
{
    HS_AUTO_SET struct hs_set named = hs_object_set(heap);
    if (!heap->guesses_roots)
        return NULL;
    HS_EACH (root, out)
        HS_TRY(hs_set_add(&named, root->held_at));
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct hs_range live = mellow_live_stack(heap, thread);
        struct hs_range stack = readable_stack(heap, thread);
        struct hs_root root = {.name = "slot", .group = thread, .weight = 1, .guessed = true};
        for (hs_address end = stack.end; end > stack.start; end -= 8) {
            root.held_at = end - 8;
            root.value.word = mellow_word(heap, root.held_at);
            root.number = mellow_slot_number(live, root.held_at);
            if (mellow_find_owner(heap, root.value.word, NULL) && !hs_set_has(&named, root.held_at))
                HS_TRY(HS_PUSH(out, root));
        }
    }
    return NULL;
}

/* Threads. */

static hs_address code_of(const struct hs_heap *heap, struct mellow_thread thread)
{
    if (thread.state == UNREADABLE)
        return 0;
    return mellow_word(heap,
                       thread.record + (thread.state == NOT_STARTED ? THREAD_ENV : THREAD_RESUME));
}

static void put_possible_channels(const struct hs_heap *heap, uint32_t thread,
                                  struct hs_facts *facts)
{
    struct hs_range stack = readable_stack(heap, thread);
    hs_open_list(facts, "possible_channels");
    for (hs_address slot = stack.start; slot < stack.end; slot += 8)
        if (looks_like_channel(heap, mellow_word(heap, slot)))
            hs_put_address(facts, NULL, mellow_word(heap, slot));
    hs_close(facts);
}

static void put_thread(const struct hs_heap *heap, uint32_t number, struct hs_facts *facts)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct mellow_allocations list = mellow_allocations(heap, number);
    struct hs_range stack = mellow_stack(heap, thread.record);
    struct hs_label function = mellow_function_name(heap, code_of(heap, thread));
    hs_open_record(facts, NULL);
    hs_put_address(facts, "address", thread.record);
    hs_put_string(facts, "state", mellow_state_name(thread));
    if (*function.text)
        hs_put_string(facts, "function", function.text);
    hs_put_address(facts, "stack_bottom", stack.end);
    hs_put_number(facts, "stack_size", hs_range_size(stack));
    if (thread.scan_from)
        hs_put_address(facts, "scan_from", thread.scan_from);
    hs_put_number(facts, "object_count", list.count);
    if (list.env) {
        hs_put_address(facts, "gc_env", list.env);
        hs_put_number(facts, "total_allocated", mellow_word(heap, list.env + ENV_ALLOCATED));
        hs_put_number(facts, "last_collection", mellow_word(heap, list.env + ENV_LAST_COLLECTION));
    }
    if (heap->state.registers[MANAGER])
        put_possible_channels(heap, number, facts);
    hs_close(facts);
}

/* "suspended 64 B, reader" */
static struct hs_label summarize(const struct hs_heap *heap, uint32_t number)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    hs_address env = mellow_allocations(heap, number).env;
    bool collecting = heap->state.phase && number == heap->state.registers[COLLECTED_THREAD];
    struct hs_label function = mellow_function_name(heap, code_of(heap, thread));
    return hs_label("%s%s%s%s%s", collecting ? "collecting" : mellow_state_name(thread),
                    env ? " " : "",
                    env ? hs_bytes(mellow_word(heap, env + ENV_ALLOCATED)).text : "",
                    *function.text ? ", " : "", function.text);
}

static struct hs_error *groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    uint64_t current = heap->state.registers[heap->state.phase ? COLLECTED_THREAD : CURRENT_THREAD];
    for (uint32_t i = 0; i < mellow_thread_count(heap); i++) {
        struct hs_range stack = mellow_live_stack(heap, i);
        struct hs_group group = {
            .summary = summarize(heap, i),
            .address = hs_range_size(stack) ? stack.start : mellow_thread(heap, i).record,
            .current = i == current,
        };
        HS_TRY(HS_PUSH(out, group));
        if (facts)
            put_thread(heap, i, facts);
    }
    return NULL;
}

enum { THREAD_RECORD, ENV_RECORD, LIST_RECORD, RECORDS };

/* A thread's own blocks. Those that it lacks are empty. */
static void find_records(const struct hs_heap *heap, uint32_t number, struct hs_range out[RECORDS])
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct mellow_allocations list = mellow_allocations(heap, number);
    out[THREAD_RECORD] = (struct hs_range){
        thread.record, thread.record + hs_memory_saved(&heap->memory, thread.record, THREAD_SIZE)};
    out[ENV_RECORD] =
        (struct hs_range){list.env, list.env + hs_memory_saved(&heap->memory, list.env, ENV_SIZE)};
    out[LIST_RECORD] = (struct hs_range){list.entries, list.entries + list.count * ENTRY_SIZE};
}

static struct hs_error *spans(const struct hs_heap *heap, hs_spans *out)
{
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct hs_range records[RECORDS];
        find_records(heap, thread, records);
        for (size_t i = 0; i < RECORDS; i++)
            HS_TRY(hs_spans_add(out, (struct hs_span){records[i], HS_SPAN_LINKS, thread}));
        HS_TRY(hs_spans_add(
            out, (struct hs_span){mellow_live_stack(heap, thread), HS_SPAN_SLOTS, thread}));
    }
    return hs_malloc_spans(heap, out);
}

static void name_slot(const struct hs_heap *heap, const struct hs_span *span, hs_address address,
                      struct hs_field *out)
{
    out->position = mellow_slot_number(span->range, address) + 1;
    HS_EACH (binding, &heap->state.bindings) {
        if (binding->status != HS_BOUND || binding->value.word != out->value.word ||
            (binding->slot ? binding->slot != address : !mellow_is_channel(heap, binding->value)))
            continue;
        out->value = binding->value;
        out->name = binding->owned ? out->name : "stale slot";
        out->note = hs_binding_name(heap, binding);
        return;
    }
    if (mellow_find_owner(heap, out->value.word, NULL))
        return;
    out->role = HS_ROLE_HEX;
    if (looks_like_channel(heap, out->value.word))
        out->note = "perhaps a channel";
}

struct record_word {
    const char *name;
    enum hs_role role;
};

static const struct record_word thread_words[THREAD_SIZE / 8] = {
    {"gc env", HS_ROLE_HEX},        {"resume at", HS_ROLE_HEX},     {"stack bottom", HS_ROLE_HEX},
    {"saved rsp", HS_ROLE_HEX},     {"stack mapping", HS_ROLE_HEX}, {"saved rbp", HS_ROLE_HEX},
    {"yielded, size", HS_ROLE_HEX}, {"arguments", HS_ROLE_HEX},
};

static const struct record_word env_words[ENV_SIZE / 8] = {
    {"list", HS_ROLE_HEX},     {"count", HS_ROLE_NUMBER},           {"capacity", HS_ROLE_NUMBER},
    {"hash set", HS_ROLE_HEX}, {"last collection", HS_ROLE_NUMBER}, {"allocated", HS_ROLE_NUMBER},
};

static const struct record_word entry_words[ENTRY_SIZE / 8] = {{"entry", HS_ROLE_VALUE},
                                                               {"size", HS_ROLE_NUMBER}};

static void name_record_word(const struct hs_heap *heap, uint32_t thread, hs_address address,
                             struct hs_field *out)
{
    struct hs_range records[RECORDS];
    find_records(heap, thread, records);
    for (size_t i = 0; i < RECORDS; i++) {
        uint64_t number = (address - records[i].start) / 8;
        if (!hs_range_has(records[i], address))
            continue;
        struct record_word word = i == THREAD_RECORD ? thread_words[number]
                                  : i == ENV_RECORD  ? env_words[number]
                                                     : entry_words[number % 2];
        bool is_entry =
            i == THREAD_RECORD && !number && mellow_thread(heap, thread).state == NOT_STARTED;
        out->name = is_entry ? "function" : word.name;
        out->role = word.role;
        out->position = i == LIST_RECORD ? number / 2 + 1 : 0;
    }
}

static void span_word(const struct hs_graph *graph, const struct hs_span *span, hs_address address,
                      struct hs_field *out)
{
    if (span->role == HS_SPAN_SLOTS)
        name_slot(graph->heap, span, address, out);
    else if (span->role == HS_SPAN_LINKS)
        name_record_word(graph->heap, span->group, address, out);
    else
        hs_malloc_span_word(graph, span, address, out);
}

static void heap_facts(const struct hs_heap *heap, struct hs_facts *facts)
{
    if (heap->state.registers[MANAGER])
        hs_put_address(facts, "thread_manager", heap->state.registers[MANAGER]);
    hs_put_number(facts, "current_thread", heap->state.registers[CURRENT_THREAD]);
}

/* Snapshots. */

static struct hs_error *keep_thread(const struct hs_heap *heap, uint32_t number,
                                    struct hs_keeper *keeper)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct hs_range records[RECORDS], stack = readable_stack(heap, number);
    find_records(heap, number, records);
    for (size_t i = 0; i < RECORDS; i++)
        HS_TRY(hs_keep(keeper, records[i].start, hs_range_size(records[i])));
    HS_TRY(hs_keep(keeper, stack.start, hs_range_size(mellow_live_stack(heap, number))));
    for (hs_address slot = stack.start; slot < stack.end; slot += 8) {
        if (!looks_like_channel(heap, mellow_word(heap, slot)))
            continue;
        struct hs_range chunk = hs_malloc_chunk(heap, mellow_word(heap, slot));
        HS_TRY(hs_keep(keeper, chunk.start, hs_range_size(chunk)));
    }

    /* A script that goes on from the snapshot needs the room that the stack and the list had. */
    struct mellow_allocations list = mellow_allocations(heap, number);
    uint64_t capacity = HS_MIN(mellow_word(heap, list.env + ENV_CAPACITY), HS_MOST_OBJECTS);
    uint64_t room = hs_memory_saved(&heap->memory, list.entries, capacity * ENTRY_SIZE);
    struct hs_range unused = {mellow_stack(heap, thread.record).start, stack.start};
    if (room)
        HS_TRY(HS_PUSH(&keeper->extent, (struct hs_range){list.entries, list.entries + room}));
    if (thread.state != FINISHED && unused.start < unused.end)
        HS_TRY(HS_PUSH(&keeper->extent, unused));
    hs_address function = mellow_function_around(heap, code_of(heap, thread));
    return function ? hs_keep_symbol(keeper, function) : NULL;
}

static struct hs_error *keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    HS_TRY(hs_malloc_keep(graph, keeper));
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++)
        HS_TRY(keep_thread(heap, thread, keeper));
    HS_EACH_OBJECT (at, &graph->index)
        if (at.object.kind == MELLOW_FUNCTION)
            HS_TRY(hs_keep_symbol(keeper, mellow_word(heap, at.object.address + CODE)));
    return mellow_keep_mark_functions(heap, keeper);
}

const struct hs_discovery_ops mellow_discovery = {
    .discover = mellow_discover,
    .objects = mellow_objects,
    .roots = roots,
    .groups = groups,
    .spans = spans,
    .span_word = span_word,
    .facts = heap_facts,
    .keep = keep,
};
