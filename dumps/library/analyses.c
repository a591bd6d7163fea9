/* The public functions that judge a whole heap. What they work out is kept until it changes. */
#include "core/analysis/check.h"
#include "core/analysis/dominators.h"
#include "dumps/json/records.h"
#include "dumps/library/handle.h"
#include "dumps/library/record.h"

enum { USUAL_LIMIT = 1000 };

static size_t limit_of(const struct hs_request *request)
{
    return request->handle->limit ? request->handle->limit : USUAL_LIMIT;
}

struct hs_error *hs_heap_check(struct hs_heap *heap, struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker checker = {0};
    struct hs_recorder recorder;
    *out = NULL;
    HS_TRY(hs_request_begin_reading(&request, heap));
    HS_TRY(hs_check(&checker, &request.graph, limit_of(&request)));
    HS_TRY(hs_inputs_verify(&request.handle->dump.inputs));
    if (hs_garbage_obstacle(&request.graph))
        hs_advise(&request.task, "leaks cannot be ruled out here: %s",
                  hs_garbage_obstacle(&request.graph));
    hs_put_findings(hs_recorder_init(&recorder), &checker);
    return hs_recorder_finish(&recorder, NULL, out);
}

static struct hs_error *find_retained(struct hs_handle *handle)
{
    __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
    if (handle->retained_stamp.age == handle->dump.heap.age)
        return NULL;
    HS_TRY(hs_dominators_init(&tree, &handle->dump.graph));
    free(handle->retained);
    if (!(handle->retained =
              hs_array_create(handle->dump.graph.index.count, sizeof *handle->retained)))
        return hs_no_memory();
    for (uint32_t node = 1; node < tree.count; node++)
        if (!(tree.subject[node] & HS_ROOT_NODE))
            handle->retained[tree.subject[node]] = tree.retained[node];
    handle->retained_stamp.age = handle->dump.heap.age;
    return NULL;
}

struct hs_error *hs_heap_retained(struct hs_heap *heap, uint64_t address, uint64_t *bytes)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_node node;
    hs_request_begin(&request, heap);
    HS_TRY(hs_request_find_graph(&request));
    HS_TRY(hs_request_object(&request, address, &node));
    HS_TRY(find_retained(request.handle));
    *bytes = request.handle->retained[hs_node_at(&request.handle->dump.graph, node.address).id];
    return NULL;
}

static struct hs_error *find_paths(struct hs_handle *handle)
{
    if (handle->paths_stamp.age == handle->dump.heap.age)
        return NULL;
    hs_paths_deinit(&handle->paths);
    HS_TRY(hs_paths_init(&handle->paths, &handle->dump.graph));
    handle->paths_stamp.age = handle->dump.heap.age;
    return NULL;
}

struct hs_error *hs_heap_path(struct hs_heap *heap, uint64_t address, struct hs_record **out)
{
    HS_AUTO_REQUEST struct hs_request request;
    struct hs_recorder recorder;
    struct hs_node node;
    struct hs_path path = {0};
    *out = NULL;
    hs_request_begin(&request, heap);
    HS_TRY(hs_request_find_graph(&request));
    HS_TRY(hs_request_object(&request, address, &node));
    HS_TRY(find_paths(request.handle));
    struct hs_paths paths = {&request.graph, request.handle->paths.before};
    hs_request_unlock(&request);

    struct hs_facts *facts = hs_recorder_init(&recorder);
    struct hs_error *error = hs_path_to(&paths, hs_node_at(&request.graph, node.address).id,
                                        HS_MAX(limit_of(&request), 2), &path);
    if (!error)
        hs_put_path(facts, heap, &path);
    free(path.hops.items);
    return hs_recorder_finish(&recorder, error, out);
}
