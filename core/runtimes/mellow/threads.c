#include "core/runtimes/mellow/threads.h"

enum { SMALLEST_LOG_SIZE = 8, LARGEST_LOG_SIZE = 34 };

struct mellow_thread mellow_thread(const struct hs_heap *heap, uint64_t number)
{
    struct mellow_thread thread = {.state = UNREADABLE};
    if (number < mellow_thread_count(heap))
        memcpy(&thread, heap->state.lists[THREADS].items + number * THREAD_WORDS, sizeof thread);
    thread.state = HS_MIN(thread.state, UNREADABLE);
    return thread;
}

void mellow_set_thread(struct hs_heap *heap, uint64_t number, struct mellow_thread thread)
{
    if (number < mellow_thread_count(heap))
        memcpy(heap->state.lists[THREADS].items + number * THREAD_WORDS, &thread, sizeof thread);
}

struct hs_error *mellow_add_thread(struct hs_heap *heap, struct mellow_thread thread)
{
    return hs_list_add(&heap->state.lists[THREADS], &thread, sizeof thread);
}

const char *mellow_state_name(struct mellow_thread thread)
{
    static const char *const names[] = {
        [NOT_STARTED] = "not started", [RUNNING] = "running",         [SUSPENDED] = "suspended",
        [FINISHED] = "finished",       [IN_COLLECTOR] = "collecting", [BEFORE_SWEEP] = "collecting",
        [UNREADABLE] = "unreadable",
    };
    return names[thread.state];
}

struct hs_range mellow_stack(const struct hs_heap *heap, hs_address record)
{
    hs_address mapping = mellow_word(heap, record + THREAD_MAPPING);
    struct hs_range stack = {mapping + HS_PAGE, mellow_word(heap, record + THREAD_BOTTOM)};
    uint8_t log_size = (uint8_t)mellow_word(heap, record + THREAD_LOG_SIZE);
    bool sound = record % 16 == 0 && mapping && mapping % HS_PAGE == 0 && stack.end > mapping &&
                 log_size >= SMALLEST_LOG_SIZE && log_size <= LARGEST_LOG_SIZE &&
                 hs_range_size(stack) == UINT64_C(1) << log_size;
    return sound ? stack : (struct hs_range){0};
}

struct hs_range mellow_live_stack(const struct hs_heap *heap, uint64_t number)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct hs_range stack = mellow_stack(heap, thread.record);
    stack.start =
        hs_range_has(stack, thread.scan_from) ? hs_round_up(thread.scan_from, 8) : stack.end;
    return stack;
}

struct mellow_allocations mellow_allocations(const struct hs_heap *heap, uint64_t number)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct mellow_allocations list = {0};
    if (thread.state == NOT_STARTED || thread.state == UNREADABLE ||
        !(list.env = mellow_word(heap, thread.record + THREAD_ENV)))
        return list;
    list.entries = mellow_word(heap, list.env + ENV_LIST);
    uint64_t count = mellow_word(heap, list.env + ENV_COUNT);
    uint64_t capacity = mellow_word(heap, list.env + ENV_CAPACITY);
    count = HS_MIN(HS_MIN(count, capacity), HS_MOST_OBJECTS);
    list.count = hs_memory_saved(&heap->memory, list.entries, count * ENTRY_SIZE) / ENTRY_SIZE;
    list.is_cut =
        list.count < count && hs_memory_lacks(&heap->memory, list.entries, count * ENTRY_SIZE);
    return list;
}

struct mellow_entry mellow_entry(const struct hs_heap *heap, const struct mellow_allocations *list,
                                 uint64_t index)
{
    hs_address entry = list->entries + index * ENTRY_SIZE;
    return (struct mellow_entry){mellow_word(heap, entry + ENTRY_OBJECT),
                                 mellow_word(heap, entry + ENTRY_BYTES)};
}

bool mellow_lacks_records(const struct hs_heap *heap, uint64_t number)
{
    hs_address env = mellow_allocations(heap, number).env;
    return hs_memory_lacks(&heap->memory, mellow_thread(heap, number).record, THREAD_SIZE) ||
           (env && hs_memory_lacks(&heap->memory, env, ENV_SIZE));
}
