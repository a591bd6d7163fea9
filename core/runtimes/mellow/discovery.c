/*
 * Finding the green threads in a process, and working out what each was doing. Every thread lists
 * its own objects, so the threads are all that has to be found. The evidence is taken in order of
 * strength: the manager's symbol; a manager's shape, a vector of records; and records alone, each
 * known by the stack that it has mapped. A record says where its thread last stopped, and not
 * whether it runs now, so that is worked out from the OS threads' registers.
 */
#include "core/memory/search.h"
#include "core/runtimes/mellow/threads.h"

enum { SAMPLED_THREADS = 8, SAMPLED_OBJECTS = 4096 };

static bool is_record(const struct hs_heap *heap, hs_address address)
{
    return mellow_stack(heap, address).end != 0;
}

static uint32_t count_of(const struct hs_heap *heap, hs_address manager)
{
    return (uint32_t)(mellow_word(heap, manager + MANAGER_CAPACITY) >> 32);
}

static bool is_capacity_and_count(uint64_t word)
{
    return word >> 32 && word >> 32 <= (uint32_t)word && (uint32_t)word <= MOST_THREADS;
}

/* At least half of its first threads must be sound, so that one corrupt record hides no others. */
static bool is_manager(const struct hs_heap *heap, hs_address address)
{
    hs_address threads = mellow_word(heap, address + MANAGER_THREADS);
    if (!is_capacity_and_count(mellow_word(heap, address + MANAGER_CAPACITY)) || threads % 16)
        return false;
    uint64_t count = count_of(heap, address), sampled = HS_MIN(count, SAMPLED_THREADS), sound = 0;
    if (!hs_is_saved(&heap->memory, threads, 8 * count))
        return false;
    for (uint64_t i = 0; i < sampled; i++)
        sound += is_record(heap, mellow_word(heap, threads + 8 * i));
    return 2 * sound >= sampled;
}

/* The word in a global variable, or 0. */
static uint64_t global(const struct hs_heap *heap, const char *name)
{
    const struct hs_symbol *symbol = hs_symbol_named(&heap->symbols, hs_slice_of(name), 0);
    return symbol ? mellow_word(heap, symbol->address) : 0;
}

/* Stops at the manager. Until then it gathers records, which have to do if there is none. */
static struct hs_error *search(const struct hs_heap *heap, struct hs_task *task,
                               hs_address *manager, hs_words *records)
{
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_ranges(&heap->memory, &ranges));
    struct hs_sweep sweep = {&heap->memory, &ranges};
    uint64_t done = 0, word;
    for (hs_address at; !*manager && hs_sweep_next(&sweep, &at, &word);) {
        HS_TRY(hs_tick(task, "looking for Mellow's threads", done++, 0));
        if (at % 16 == 0 && word % HS_PAGE == 0 && is_record(heap, at - THREAD_MAPPING))
            HS_TRY(HS_PUSH(records, at - THREAD_MAPPING));
        else if (at % 16 && is_capacity_and_count(word) && is_manager(heap, at - MANAGER_CAPACITY))
            *manager = at - MANAGER_CAPACITY;
    }
    HS_SORT(records, hs_compare_keys);
    return NULL;
}

static struct hs_error *find_records(struct hs_heap *heap, struct hs_task *task, hs_words *records)
{
    hs_address *manager = &heap->state.registers[MANAGER];
    *manager = global(heap, "g_threadManager");
    heap->found_by = hs_label("the symbol g_threadManager");
    if (!is_manager(heap, *manager)) {
        *manager = 0;
        HS_TRY(search(heap, task, manager, records));
        heap->found_by = hs_label("the shape of its thread %s", *manager ? "manager" : "records");
    }
    if (!*manager)
        return NULL;
    hs_address threads = mellow_word(heap, *manager + MANAGER_THREADS);
    for (records->count = 0; records->count < count_of(heap, *manager);)
        HS_TRY(HS_PUSH(records, mellow_word(heap, threads + 8 * records->count)));
    return NULL;
}

/* A record cannot tell a running thread from a finished one, so both start out as finished. */
static struct mellow_thread read_record(const struct hs_heap *heap, hs_address record)
{
    if (!is_record(heap, record))
        return (struct mellow_thread){record, 0, UNREADABLE};
    if (!mellow_word(heap, record + THREAD_RESUME))
        return (struct mellow_thread){record, 0, NOT_STARTED};
    if ((uint8_t)mellow_word(heap, record + THREAD_YIELDED))
        return (struct mellow_thread){record, mellow_word(heap, record + THREAD_SAVED_RSP),
                                      SUSPENDED};
    return (struct mellow_thread){record, 0, FINISHED};
}

/* A collection begins when the heap has doubled, and only then are there marks. */
static bool looks_collecting(const struct hs_heap *heap, uint32_t thread)
{
    struct mellow_allocations list = mellow_allocations(heap, thread);
    if (mellow_word(heap, list.env + ENV_ALLOCATED) <=
        2 * mellow_word(heap, list.env + ENV_LAST_COLLECTION))
        return false;
    for (uint64_t i = 0; i < list.count; i++)
        if (mellow_is_marked(heap, mellow_entry(heap, &list, i).object))
            return true;
    return false;
}

static bool may_be_in_c(const struct hs_heap *heap, uint32_t thread)
{
    return mellow_thread(heap, thread).state == FINISHED && mellow_allocations(heap, thread).env;
}

/* C code runs on the OS stack. The green stack's top word is then the way back from it. */
static void set_running_in_c(struct hs_heap *heap, uint32_t number)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    thread.scan_from = mellow_word(heap, thread.record + THREAD_SAVED_RSP) + 8;
    thread.state = looks_collecting(heap, number) ? IN_COLLECTOR : RUNNING;
    mellow_set_thread(heap, number, thread);
}

static bool place_stack_pointer(struct hs_heap *heap, hs_address stack_pointer)
{
    for (uint32_t i = 0; i < mellow_thread_count(heap); i++) {
        hs_address record = mellow_thread(heap, i).record;
        if (hs_range_has(mellow_stack(heap, record), stack_pointer)) {
            mellow_set_thread(heap, i, (struct mellow_thread){record, stack_pointer, RUNNING});
            return true;
        }
    }
    return false;
}

/* In order of certainty: by a stack pointer, by `currentthread`, by its marks, by elimination. */
static void find_running(struct hs_heap *heap, const struct hs_hints *hints)
{
    size_t running = 0, most = HS_MAX(hints->threads.count, 1);
    HS_EACH (thread, &hints->threads)
        running += place_stack_pointer(heap, thread->stack_pointer);
    hs_address current = heap->state.registers[UNTYPED] ? 0 : global(heap, "currentthread");
    bool is_told = is_record(heap, current);
    for (uint32_t i = 0; i < mellow_thread_count(heap) && running < most; i++) {
        if (may_be_in_c(heap, i) &&
            (is_told ? mellow_thread(heap, i).record == current : looks_collecting(heap, i))) {
            set_running_in_c(heap, i);
            running++;
        }
    }
    for (uint32_t i = 0; i < mellow_thread_count(heap) && !running && !is_told; i++)
        if (may_be_in_c(heap, i))
            set_running_in_c(heap, i);
}

/* Marks alone cannot always tell that marking was over. Being in the sweep does. */
static void notice_sweep(struct hs_heap *heap, const struct hs_hints *hints)
{
    size_t sweeping = 0, collecting = 0;
    uint32_t last = 0;
    HS_EACH (thread, &hints->threads)
        sweeping +=
            strcmp(mellow_function_name(heap, thread->instruction_pointer).text, "__GC_sweep") == 0;
    for (uint32_t i = 0; i < mellow_thread_count(heap); i++) {
        if (mellow_thread(heap, i).state == IN_COLLECTOR) {
            collecting++;
            last = i;
        }
    }
    struct mellow_thread thread = mellow_thread(heap, last);
    thread.state = BEFORE_SWEEP;
    if (sweeping && collecting == 1)
        mellow_set_thread(heap, last, thread);
}

static void choose_current(struct hs_heap *heap)
{
    static const int ranks[UNREADABLE + 1] = {
        [SUSPENDED] = 1, [RUNNING] = 2, [IN_COLLECTOR] = 3, [BEFORE_SWEEP] = 3};
    uint64_t *current = &heap->state.registers[CURRENT_THREAD];
    for (uint32_t i = 0; i < mellow_thread_count(heap); i++)
        if (ranks[mellow_thread(heap, i).state] > ranks[mellow_thread(heap, *current).state])
            *current = i;
}

typedef HS_VEC(struct mellow_entry) entries;

static struct hs_error *sample_objects(const struct hs_heap *heap, entries *out)
{
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct mellow_allocations list = mellow_allocations(heap, thread);
        for (uint64_t i = 0; i < list.count; i += 1 + list.count / SAMPLED_OBJECTS) {
            struct mellow_entry entry = mellow_entry(heap, &list, i);
            if (mellow_word(heap, entry.object + MARK_FUNCTION))
                HS_TRY(HS_PUSH(out, entry));
        }
    }
    return NULL;
}

/* Objects vote on their mark function: a fitting length and NUL for it, a misfit to veto it. */
static struct hs_error *guess_string_mark(struct hs_heap *heap, const entries *sample)
{
    const uint64_t vetoed = UINT64_MAX;
    HS_AUTO_MAP struct hs_map votes = {0};
    HS_EACH (entry, sample) {
        hs_address function = mellow_word(heap, entry->object + MARK_FUNCTION);
        uint64_t length = mellow_word(heap, entry->object + HEADER_WORD) & LENGTH_MASK, last = 0;
        hs_read_number(&heap->memory, entry->object + CONTENT + length - 1, 2, &last);
        const uint64_t *found = hs_map_find(&votes, function);
        uint64_t count = found ? *found : 0;
        if (!length && entry->size <= CONTENT + 1)
            continue;
        bool fits = entry->size == CONTENT + length + 1 && last && last <= UINT8_MAX;
        HS_TRY(hs_map_put(&votes, function, fits && count != vetoed ? count + 1 : vetoed));
    }
    uint64_t most = 0;
    HS_EACH (entry, sample) {
        hs_address function = mellow_word(heap, entry->object + MARK_FUNCTION);
        const uint64_t *count = hs_map_find(&votes, function);
        if (count && *count != vetoed && *count > most) {
            most = *count;
            heap->state.registers[STRING_MARK] = function;
        }
    }
    return NULL;
}

/* Another program's symbols would name a few objects wrongly, so all count or none do. */
static struct hs_error *judge_symbols(struct hs_heap *heap, struct hs_task *task)
{
    HS_AUTO entries sample = {0};
    size_t named = 0;
    HS_TRY(mellow_want_symbols(heap));
    HS_TRY(mellow_read_symbols(heap));
    HS_TRY(sample_objects(heap, &sample));
    HS_EACH (entry, &sample)
        named += mellow_identify(heap, mellow_word(heap, entry->object + MARK_FUNCTION),
                                 &(struct hs_object){0});
    bool is_vouched_for = heap->state.registers[MANAGER] &&
                          heap->state.registers[MANAGER] == global(heap, "g_threadManager");
    if (2 * named > sample.count || (is_vouched_for && sample.count <= 2))
        return NULL;
    heap->state.registers[UNTYPED] = true;
    if (heap->symbols.all.count && sample.count)
        hs_warn(task,
                "the symbols name the mark function of only %zu of %s, so they are not used; "
                "they must come from the very executable that was dumped",
                named, hs_counted(sample.count, "object").text);
    return guess_string_mark(heap, &sample);
}

/* Whether the dump left out part of the thread's records, stack or list of objects. */
static bool lacks_part_of(const struct hs_heap *heap, uint32_t thread)
{
    struct hs_range stack = mellow_live_stack(heap, thread);
    return mellow_lacks_records(heap, thread) || mellow_allocations(heap, thread).is_cut ||
           hs_memory_lacks(&heap->memory, stack.start, hs_range_size(stack));
}

struct hs_error *mellow_discover(const struct hs_hints *hints, struct hs_task *task,
                                 struct hs_candidate *out)
{
    struct hs_heap *heap = &out->heap;
    HS_AUTO hs_words records = {0};
    out->wants_symbols = true;
    if (!hints->whole_process && !hints->placed)
        return NULL;
    HS_TRY(find_records(heap, task, &records));
    out->is_found = records.count > 0;
    if (!out->is_found)
        return NULL;
    if (!heap->dialect)
        heap->dialect = &mellow_dialects[MELLOW_AS_BUILT];
    if (!heap->state.registers[MANAGER])
        hs_warn(task, "the thread manager was not found, so threads are numbered by address "
                      "and some may be missing");
    HS_EACH (record, &records)
        HS_TRY(mellow_add_thread(heap, read_record(heap, *record)));
    HS_TRY(judge_symbols(heap, task));
    find_running(heap, hints);
    notice_sweep(heap, hints);
    choose_current(heap);
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        heap->state.registers[BYTES_IN_USE] +=
            mellow_word(heap, mellow_allocations(heap, thread).env + ENV_ALLOCATED);
        heap->memory.is_cut |= lacks_part_of(heap, thread);
    }
    hs_heap_changed(heap);
    return NULL;
}
