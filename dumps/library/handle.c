#include "dumps/library/handle.h"

#include "core/graph/spans.h"

_Static_assert(offsetof(struct hs_handle, dump.heap) == 0, "a heap's address is its handle's");

struct hs_error *hs_handle_create(struct hs_heap **out)
{
    struct hs_handle *handle = calloc(1, sizeof *handle);
    if (!handle)
        return hs_no_memory();
    handle->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    *out = &handle->dump.heap;
    return NULL;
}

void hs_heap_destroy(struct hs_heap *heap)
{
    struct hs_handle *handle = hs_handle_of(heap);
    if (!handle)
        return;
    hs_history_deinit(&handle->history);
    hs_paths_deinit(&handle->paths);
    hs_dump_deinit(&handle->dump);
    pthread_mutex_destroy(&handle->lock);
    free(handle->retained);
    free(handle);
}

void hs_heap_release(struct hs_heap **heap)
{
    hs_heap_destroy(*heap);
}

/* The user need say "cancel" only once, though some loops have to be told again. */
static bool go_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    struct hs_call *call = context;
    struct hs_progress progress = call->handle->progress;
    if (progress.report && !call->is_cancelled)
        call->is_cancelled = !progress.report(progress.context, doing, done, total);
    return !call->is_cancelled;
}

void hs_call_begin(struct hs_call *call, struct hs_heap *heap)
{
    *call = (struct hs_call){hs_handle_of(heap), .is_locked = true, .task.progress = {go_on, call}};
    pthread_mutex_lock(&call->handle->lock);
    call->handle->dump.task.progress = call->task.progress;
}

struct hs_error *hs_call_find_graph(struct hs_call *call)
{
    struct hs_dump *dump = &call->handle->dump;
    assert(call->is_locked);
    HS_TRY(hs_heap_prepare(&dump->heap, &dump->task, HS_FOR_READING));
    HS_TRY(hs_graph_find_reach(&dump->graph));
    return hs_graph_find_spans(&dump->graph);
}

void hs_call_unlock(struct hs_call *call)
{
    assert(call->is_locked);
    call->graph = call->handle->dump.graph;
    call->graph.task = &call->task;
    call->handle->dump.task.progress = (struct hs_progress){0};
    call->is_locked = false;
    pthread_mutex_unlock(&call->handle->lock);
}

struct hs_error *hs_call_begin_reading(struct hs_call *call, struct hs_heap *heap)
{
    hs_call_begin(call, heap);
    HS_TRY(hs_call_find_graph(call));
    hs_call_unlock(call);
    return NULL;
}

struct hs_error *hs_call_object(const struct hs_call *call, hs_address address, struct hs_node *out)
{
    const struct hs_index *index = &call->handle->dump.graph.index;
    if ((out->id = hs_index_containing(index, address)) == HS_NONE)
        return hs_bad_input("no object is at " HS_ADDRESS
                            "; hs_heap_walk() gives their addresses, and hs_heap_address() that to "
                            "which a word points",
                            address);
    out->address = hs_index_object(index, out->id).address;
    return NULL;
}

void hs_call_end(struct hs_call *call)
{
    if (call->is_locked)
        hs_call_unlock(call);
    HS_EACH (warning, &call->task.warnings.all) {
        pthread_mutex_lock(&call->handle->lock);
        hs_advise(&call->handle->dump.task, "%s", *warning);
        pthread_mutex_unlock(&call->handle->lock);
    }
    hs_task_deinit(&call->task);
}
