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
    struct hs_request *request = context;
    struct hs_progress progress = request->handle->progress;
    if (progress.report && !request->is_cancelled)
        request->is_cancelled = !progress.report(progress.context, doing, done, total);
    return !request->is_cancelled;
}

void hs_request_begin(struct hs_request *request, struct hs_heap *heap)
{
    *request = (struct hs_request){hs_handle_of(heap), .is_locked = true,
                                   .task.progress = {go_on, request}};
    pthread_mutex_lock(&request->handle->lock);
    request->handle->dump.task.progress = request->task.progress;
}

struct hs_error *hs_request_find_graph(struct hs_request *request)
{
    struct hs_dump *dump = &request->handle->dump;
    assert(request->is_locked);
    HS_TRY(hs_heap_prepare(&dump->heap, &dump->task, HS_FOR_READING));
    HS_TRY(hs_graph_find_reach(&dump->graph));
    return hs_graph_find_spans(&dump->graph);
}

void hs_request_unlock(struct hs_request *request)
{
    assert(request->is_locked);
    request->graph = request->handle->dump.graph;
    request->graph.task = &request->task;
    request->handle->dump.task.progress = (struct hs_progress){0};
    request->is_locked = false;
    pthread_mutex_unlock(&request->handle->lock);
}

struct hs_error *hs_request_begin_reading(struct hs_request *request, struct hs_heap *heap)
{
    hs_request_begin(request, heap);
    HS_TRY(hs_request_find_graph(request));
    hs_request_unlock(request);
    return NULL;
}

struct hs_error *hs_request_object(const struct hs_request *request, hs_address address,
                                   struct hs_node *out)
{
    const struct hs_index *index = &request->handle->dump.graph.index;
    if ((out->id = hs_index_containing(index, address)) == HS_NONE)
        return hs_bad_input("no object is at " HS_ADDRESS
                            "; hs_heap_walk() gives their addresses, and hs_heap_address() that to "
                            "which a word points",
                            address);
    out->address = hs_index_object(index, out->id).address;
    return NULL;
}

void hs_request_end(struct hs_request *request)
{
    if (request->is_locked)
        hs_request_unlock(request);
    HS_EACH (warning, &request->task.warnings.all) {
        pthread_mutex_lock(&request->handle->lock);
        hs_advise(&request->handle->dump.task, "%s", *warning);
        pthread_mutex_unlock(&request->handle->lock);
    }
    hs_task_deinit(&request->task);
}
