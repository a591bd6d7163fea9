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
    hs_words *list = &heap->state.lists[THREADS];
    HS_TRY(HS_RESERVE(list, list->count + THREAD_WORDS));
    list->count += THREAD_WORDS;
    mellow_set_thread(heap, mellow_thread_count(heap) - 1, thread);
    return NULL;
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

struct hs_range mellow_stack(struct hs_heap *heap, hs_address record)
{
    hs_address mapping = mellow_word(heap, record + THREAD_MAPPING);
    struct hs_range stack = {mapping + HS_PAGE, mellow_word(heap, record + THREAD_BOTTOM)};
    uint8_t log_size = (uint8_t)mellow_word(heap, record + THREAD_LOG_SIZE);
    bool sound = record % 16 == 0 && mapping && mapping % HS_PAGE == 0 && stack.end > mapping &&
                 log_size >= SMALLEST_LOG_SIZE && log_size <= LARGEST_LOG_SIZE &&
                 hs_range_size(stack) == UINT64_C(1) << log_size;
    return sound ? stack : (struct hs_range){0};
}

struct hs_range mellow_live_stack(struct hs_heap *heap, uint64_t number)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    struct hs_range stack = mellow_stack(heap, thread.record);
    stack.start =
        hs_range_has(stack, thread.scan_from) ? hs_round_up(thread.scan_from, 8) : stack.end;
    return stack;
}

struct mellow_allocations mellow_allocations(struct hs_heap *heap, uint64_t number)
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
    return list;
}

struct mellow_entry mellow_entry(struct hs_heap *heap, const struct mellow_allocations *list,
                                 uint64_t index)
{
    hs_address entry = list->entries + index * ENTRY_SIZE;
    return (struct mellow_entry){mellow_word(heap, entry + ENTRY_OBJECT),
                                 mellow_word(heap, entry + ENTRY_BYTES)};
}

/*
 * `owners` stands in for the runtime's hash sets. It has each object's thread and, below that, its
 * size. Steps forward keep it up to date; any other change makes it start again from the lists.
 */
enum { SIZE_BITS = 40 };

static struct hs_error *put_owner(struct mellow_context *context, hs_address object,
                                  struct mellow_owner owner)
{
    return hs_map_put(&context->owners, object,
                      (uint64_t)owner.thread << SIZE_BITS |
                          HS_MIN(owner.size, hs_low_mask(SIZE_BITS)));
}

struct hs_error *mellow_index_owners(struct hs_heap *heap)
{
    struct mellow_context *context = heap->context;
    if (context->owners_stamp.age == heap->timeline)
        return NULL;
    hs_map_deinit(&context->owners);
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct mellow_allocations list = mellow_allocations(heap, thread);
        for (uint64_t i = 0; i < list.count; i++) {
            struct mellow_entry entry = mellow_entry(heap, &list, i);
            if (entry.object && entry.object % 8 == 0)
                HS_TRY(put_owner(context, entry.object, (struct mellow_owner){thread, entry.size}));
        }
    }
    context->owners_stamp.age = heap->timeline;
    return NULL;
}

bool mellow_find_owner(struct hs_heap *heap, hs_address object, struct mellow_owner *out)
{
    hs_error_destroy(mellow_index_owners(heap));
    const uint64_t *found = hs_map_find(&((struct mellow_context *)heap->context)->owners, object);
    if (found && out)
        *out =
            (struct mellow_owner){(uint32_t)(*found >> SIZE_BITS), *found & hs_low_mask(SIZE_BITS)};
    return found != NULL;
}

struct hs_error *mellow_note_owner(struct hs_heap *heap, hs_address object,
                                   struct mellow_owner owner)
{
    HS_TRY(mellow_index_owners(heap));
    return put_owner(heap->context, object, owner);
}

void mellow_forget_owner(struct hs_heap *heap, hs_address object)
{
    hs_map_remove(&((struct mellow_context *)heap->context)->owners, object);
}
