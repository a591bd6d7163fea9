/*
 * What a public `struct hs_heap *` leads to, and how threads share it.
 *
 * The heap is the first member of a handle. A function that only reads holds the lock just while it
 * has the graph found. It then works on a copy of the graph's struct, with a task of its own. Since
 * nothing in that graph is out of date, nothing writes to what the copies share.
 */
#ifndef HS_HANDLE_H
#define HS_HANDLE_H

#include <pthread.h>

#include "core/analysis/paths.h"
#include "core/step/history.h"
#include "dumps/dump.h"

struct hs_handle {
    struct hs_dump dump;
    struct hs_history history; /* from the first hs_heap_step() on */
    struct hs_progress progress;
    uint64_t limit;    /* 0 where the option was not given */
    bool has_one_root; /* given as an option; it is then the value that a codec exports */

    pthread_mutex_t lock; /* of the dump's graph and task, and of the rest below */
    struct hs_paths paths;
    uint64_t *retained; /* by object */
    struct hs_stamp paths_stamp, retained_stamp;
};

static inline struct hs_handle *hs_handle_of(struct hs_heap *heap)
{
    return (struct hs_handle *)heap;
}

/* Its dump is closed. hs_heap_destroy() ends it. */
struct hs_error *hs_handle_create(struct hs_heap **out);

#define HS_AUTO_HEAP __attribute__((cleanup(hs_heap_release)))
void hs_heap_release(struct hs_heap **heap);

/* One call of a public function. It must not move. */
struct hs_request {
    struct hs_handle *handle;
    bool is_locked, is_cancelled;
    struct hs_task task;
    struct hs_graph graph;
};

#define HS_AUTO_REQUEST __attribute__((cleanup(hs_request_end)))

/* Takes the lock, and has the dump's own task report the call's progress. */
void hs_request_begin(struct hs_request *request, struct hs_heap *heap);

/* Finds all of the dump's graph. The lock must be held. */
struct hs_error *hs_request_find_graph(struct hs_request *request);

/* Gives up the lock. From then on, use only the call's own task and graph. */
void hs_request_unlock(struct hs_request *request);

/* All three in turn. */
struct hs_error *hs_request_begin_reading(struct hs_request *request, struct hs_heap *heap);

/* The object that holds this byte. The graph must have been found. */
struct hs_error *hs_request_object(const struct hs_request *request, hs_address address,
                                   struct hs_node *out);

/* Hands the call's warnings on to the dump. */
void hs_request_end(struct hs_request *request);

#endif
