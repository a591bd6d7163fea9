/* Green threads. Each has a record, a stack, and a heap of its own: a list of allocations. */
#ifndef HS_MELLOW_THREADS_H
#define HS_MELLOW_THREADS_H

#include "core/runtimes/mellow/mellow.h"

/* The runtime's own records. */
enum { MANAGER_THREADS = 0, MANAGER_CAPACITY = 8 }; /* the count shares the capacity's word */

enum {
    THREAD_ENV = 0, /* the entry function, until the thread has started */
    THREAD_RESUME = 8,
    THREAD_BOTTOM = 16,
    THREAD_SAVED_RSP = 24,
    THREAD_MAPPING = 32, /* a guard page, and then the stack */
    THREAD_YIELDED = 48,
    THREAD_LOG_SIZE = 49,
    THREAD_SIZE = 64,
};

enum {
    ENV_LIST = 0,
    ENV_COUNT = 8,
    ENV_CAPACITY = 16,
    ENV_LAST_COLLECTION = 32,
    ENV_ALLOCATED = 40,
    ENV_SIZE = 48,
};

enum { ENTRY_OBJECT = 0, ENTRY_BYTES = 8, ENTRY_SIZE = 16 };

enum mellow_thread_state {
    NOT_STARTED,
    RUNNING,
    SUSPENDED,
    FINISHED,
    IN_COLLECTOR, /* the dump was taken there */
    BEFORE_SWEEP, /* the same, where it is certain that marking was over */
    UNREADABLE,   /* its record is corrupt or was not saved */
};

/* An item of the THREADS list: what a thread's record does not tell. */
struct mellow_thread {
    hs_address record;
    hs_address scan_from;
    uint64_t state;
};

enum { MOST_THREADS = 1 << 24, THREAD_WORDS = sizeof(struct mellow_thread) / 8 };

static inline uint32_t mellow_thread_count(const struct hs_heap *heap)
{
    return (uint32_t)(heap->state.lists[THREADS].count / THREAD_WORDS);
}

/* A number that is no thread's gives an unreadable one. */
struct mellow_thread mellow_thread(const struct hs_heap *heap, uint64_t number);
void mellow_set_thread(struct hs_heap *heap, uint64_t number, struct mellow_thread thread);
struct hs_error *mellow_add_thread(struct hs_heap *heap, struct mellow_thread thread);

static inline bool mellow_was_collecting(struct mellow_thread thread)
{
    return thread.state == IN_COLLECTOR || thread.state == BEFORE_SWEEP;
}

const char *mellow_state_name(struct mellow_thread thread);

/* The whole stack of a thread's record, or an empty range if it is no such record. */
struct hs_range mellow_stack(const struct hs_heap *heap, hs_address record);

/* The part of a thread's stack that a collection reads. */
struct hs_range mellow_live_stack(const struct hs_heap *heap, uint64_t thread);

/* Slots are counted from the bottom of the stack, so that they keep their numbers. */
static inline uint32_t mellow_slot_number(struct hs_range stack, hs_address slot)
{
    return (uint32_t)((stack.end - slot) / 8 - 1);
}

/* A thread's heap. `count` is cut down to the entries that can be read. */
struct mellow_allocations {
    hs_address env, entries;
    uint64_t count;
    bool is_cut; /* the dump lacks the rest of them */
};

struct mellow_allocations mellow_allocations(const struct hs_heap *heap, uint64_t thread);

struct mellow_entry {
    hs_address object; /* 0 in the hole that a sweep has yet to fill */
    uint64_t size;
};

/* Whether the dump left out part of the thread's record or of its GC env. */
bool mellow_lacks_records(const struct hs_heap *heap, uint64_t number);

struct mellow_entry mellow_entry(const struct hs_heap *heap, const struct mellow_allocations *list,
                                 uint64_t index);

/* owners.c: */

struct mellow_owner {
    uint32_t thread;
    uint64_t size;
};

/* Whether some thread lists an object at this address. `out` may be NULL. */
bool mellow_find_owner(const struct hs_heap *heap, hs_address object, struct mellow_owner *out);

/* Builds the table in which that looks, unless it is up to date. */
struct hs_error *mellow_index_owners(struct hs_heap *heap);

/* A step that lists or frees an object says so here. */
struct hs_error *mellow_note_owner(struct hs_heap *heap, hs_address object,
                                   struct mellow_owner owner);
void mellow_forget_owner(struct hs_heap *heap, hs_address object);

/* allocator.c: these fail the step where the current thread cannot run, or there is no room. */

/* An arena with one running thread. */
struct hs_error *mellow_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings);

/* A zeroed object of the current thread's, with its mark function and header word. */
struct hs_error *mellow_allocate(struct hs_heap *heap, uint32_t type, uint64_t size,
                                 uint64_t header, hs_address *out);

/* An empty channel. */
struct hs_error *mellow_allocate_channel(struct hs_heap *heap, uint32_t type, hs_address *out);

/* Gives the current thread's stack one more slot, and moves the stack if it is full. */
struct hs_error *mellow_push_slot(struct hs_heap *heap, hs_address *out);

/* Adds a thread that has not started. */
struct hs_error *mellow_spawn(struct hs_heap *heap, struct hs_slice function);

/* Suspends the current thread, and starts or resumes another. */
struct hs_error *mellow_switch(struct hs_heap *heap, uint64_t thread);

#endif
