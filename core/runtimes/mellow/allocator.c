/* What a script asks of the runtime: objects, stack slots and threads. */
#include "core/runtimes/mellow/threads.h"

enum { FIRST_CAPACITY = 64, FIRST_LOG_SIZE = 12, MUTEXES = 8 };

static struct hs_error *require_running(const struct hs_heap *heap)
{
    uint64_t number = heap->state.registers[CURRENT_THREAD];
    struct mellow_thread thread = mellow_thread(heap, number);
    if (mellow_was_collecting(thread))
        return hs_error_create(HS_ERROR_FAULT,
                               "thread %" PRIu64 " was stopped inside its collector; run `collect` "
                               "first, to finish that",
                               number);
    if ((thread.state != RUNNING && thread.state != SUSPENDED) ||
        !mellow_allocations(heap, number).env)
        return hs_error_create(HS_ERROR_FAULT,
                               "thread %" PRIu64 " is %s; choose another with `thread N`", number,
                               mellow_state_name(thread));
    return NULL;
}

static struct hs_error *grow_list(struct hs_heap *heap, struct mellow_allocations *list)
{
    struct hs_memory *memory = &heap->memory;
    uint64_t capacity = HS_MAX(FIRST_CAPACITY, list->count + list->count / 2);
    hs_address old = list->entries;
    HS_TRY(hs_malloc(heap, HS_TABLES, capacity * ENTRY_SIZE, &list->entries));
    if (old) {
        hs_store_copy(memory, list->entries, old, list->count * ENTRY_SIZE);
        hs_free(heap, old);
    }
    hs_store(memory, list->env + ENV_LIST, list->entries);
    hs_store(memory, list->env + ENV_CAPACITY, capacity);
    return NULL;
}

struct hs_error *mellow_allocate(struct hs_heap *heap, uint32_t type, uint64_t size,
                                 uint64_t header, hs_address *out)
{
    struct hs_memory *memory = &heap->memory;
    uint32_t thread = (uint32_t)heap->state.registers[CURRENT_THREAD];
    hs_address mark_function = 0;
    HS_TRY(require_running(heap));
    HS_TRY(mellow_mark_function(heap, type, &mark_function));
    struct mellow_allocations list = mellow_allocations(heap, thread);
    if (list.count >= hs_load(memory, list.env + ENV_CAPACITY))
        HS_TRY(grow_list(heap, &list));
    HS_TRY(hs_calloc(heap, HS_ARENA, size, out));

    hs_store_bytes(memory, list.entries + list.count * ENTRY_SIZE, (uint64_t[]){*out, size},
                   ENTRY_SIZE);
    hs_store(memory, list.env + ENV_COUNT, list.count + 1);
    hs_store(memory, list.env + ENV_ALLOCATED, hs_load(memory, list.env + ENV_ALLOCATED) + size);
    hs_store_bytes(memory, *out, (uint64_t[]){mark_function, header}, CONTENT);
    heap->state.registers[BYTES_IN_USE] += size;
    return mellow_note_owner(heap, *out, (struct mellow_owner){thread, size});
}

struct hs_error *mellow_allocate_channel(struct hs_heap *heap, uint32_t type, hs_address *out)
{
    uint64_t width = hs_type_width(heap->types, hs_type_element(hs_type(heap->types, type)));
    uint64_t header = heap->state.registers[NEXT_MUTEX]++ % MUTEXES << MUTEX_SHIFT;
    if (mellow_rules(heap)->lists_channels)
        return mellow_allocate(heap, type, CONTENT + width, header, out);
    /* A plain malloc: the first word keeps whatever was there. */
    HS_TRY(require_running(heap));
    HS_TRY(hs_malloc(heap, HS_ARENA, CONTENT + width, out));
    hs_store(&heap->memory, *out + HEADER_WORD, header);
    heap->state.registers[BYTES_IN_USE] += CONTENT + width;
    return NULL;
}

static struct hs_error *map_stack(struct hs_heap *heap, hs_address record, unsigned log_size)
{
    uint64_t size = HS_PAGE + (UINT64_C(1) << log_size);
    hs_address mapping;
    HS_TRY(hs_malloc_pages(heap, size, &mapping));
    hs_store(&heap->memory, record + THREAD_MAPPING, mapping);
    hs_store(&heap->memory, record + THREAD_BOTTOM, mapping + size);
    hs_store_number(&heap->memory, record + THREAD_LOG_SIZE, 1, log_size);
    return NULL;
}

static struct hs_error *double_stack(struct hs_heap *heap, hs_address record, struct hs_range *live)
{
    unsigned log_size = (unsigned)hs_load_number(&heap->memory, record + THREAD_LOG_SIZE, 1);
    HS_TRY(map_stack(heap, record, HS_MAX(log_size + 1, FIRST_LOG_SIZE)));
    uint64_t distance = mellow_stack(heap, record).end - live->end;
    hs_store_copy(&heap->memory, live->start + distance, live->start, hs_range_size(*live));
    HS_EACH (binding, &heap->state.bindings)
        if (hs_range_has(*live, binding->slot))
            binding->slot += distance;
    *live = (struct hs_range){live->start + distance, live->end + distance};
    return NULL;
}

struct hs_error *mellow_push_slot(struct hs_heap *heap, hs_address *out)
{
    HS_TRY(require_running(heap));
    uint64_t number = heap->state.registers[CURRENT_THREAD];
    struct mellow_thread thread = mellow_thread(heap, number);
    struct hs_range live = mellow_live_stack(heap, number);
    if (!live.end)
        return hs_error_create(HS_ERROR_FAULT,
                               "thread %" PRIu64 "'s record is damaged, so its stack cannot take a "
                               "value; run `check`, or choose another `thread`",
                               number);
    if (live.start == mellow_stack(heap, thread.record).start)
        HS_TRY(double_stack(heap, thread.record, &live));
    thread.scan_from = *out = live.start - 8;
    mellow_set_thread(heap, number, thread);
    return NULL;
}

struct hs_error *mellow_spawn(struct hs_heap *heap, struct hs_slice function)
{
    hs_address record, entry = 0;
    HS_TRY(mellow_function(heap, function, &entry));
    HS_TRY(hs_calloc(heap, HS_TABLES, THREAD_SIZE, &record));
    HS_TRY(map_stack(heap, record, FIRST_LOG_SIZE));
    hs_store(&heap->memory, record + THREAD_ENV, entry);
    return mellow_add_thread(heap, (struct mellow_thread){record, 0, NOT_STARTED});
}

static void set_state(struct hs_heap *heap, uint64_t number, enum mellow_thread_state state)
{
    struct mellow_thread thread = mellow_thread(heap, number);
    thread.state = state;
    mellow_set_thread(heap, number, thread);
    hs_store_number(&heap->memory, thread.record + THREAD_YIELDED, 1, state == SUSPENDED);
    if (state == SUSPENDED)
        hs_store(&heap->memory, thread.record + THREAD_SAVED_RSP,
                 mellow_live_stack(heap, number).start);
}

struct hs_error *mellow_switch(struct hs_heap *heap, uint64_t number)
{
    struct hs_memory *memory = &heap->memory;
    uint64_t *current = &heap->state.registers[CURRENT_THREAD];
    struct mellow_thread thread = mellow_thread(heap, number);
    if (thread.state == FINISHED || thread.state == UNREADABLE)
        return hs_error_create(HS_ERROR_FAULT, "thread %" PRIu64 " is %s; choose another", number,
                               mellow_state_name(thread));
    if (thread.state == NOT_STARTED) {
        hs_address env;
        HS_TRY(hs_calloc(heap, HS_TABLES, ENV_SIZE, &env));
        hs_store(memory, thread.record + THREAD_RESUME,
                 hs_load(memory, thread.record + THREAD_ENV));
        hs_store(memory, thread.record + THREAD_ENV, env);
    }
    if (mellow_thread(heap, *current).state == RUNNING)
        set_state(heap, *current, SUSPENDED);
    if (!mellow_was_collecting(thread))
        set_state(heap, number, RUNNING);
    *current = number;
    return NULL;
}

struct hs_error *mellow_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    heap->guesses_roots = true; /* a stale slot is a root too */
    HS_TRY(hs_malloc_create(heap, size, settings));
    HS_TRY(mellow_spawn(heap, hs_slice_of("main")));
    return mellow_switch(heap, 0);
}
