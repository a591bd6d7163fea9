/* What any description implies: pointers lead to their kinds, and the walks reach their ends. */
#include "core/analysis/findings.h"
#include "core/graph/graph.h"
#include "core/runtimes/described/described.h"

/* A typed pointer can lead to a sound object, which other pointers know to be something else. */
static struct hs_error *check_kinds(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_EACH_FIELD (field, heap, graph->task, object) {
        const struct described_kind *declared =
            field.points ? described_declared(heap, field.value).kind : NULL;
        uint32_t id = declared ? hs_node_at(graph, field.target).id : HS_NONE;
        const struct hs_object *found = id == HS_NONE ? NULL : hs_index_shape(&graph->index, id);
        if (found && !found->damage && &described_of(heap)->kinds[found->kind] != declared)
            HS_TRY(hs_report_in(checker, "wrong-kind", object->address,
                                "its %s should point at a %s, but " HS_ADDRESS " holds a %s",
                                hs_field_name(&field), declared->name, field.target,
                                hs_kind_name(heap, found)));
    }
    return NULL;
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    if (described_of(checker->heap)->kinds[object->kind].is_free)
        return hs_report_in(checker, "dangling", object->address,
                            "this is free space, but something still points at it");
    if (object->flags & HS_FORWARDED)
        return hs_report_in(checker, "bad-forward", object->address,
                            "this was forwarded, but no copy is where it leads");
    return check_kinds(checker, object);
}

static struct hs_error *check_listed(const struct hs_object *object, void *context)
{
    struct hs_checker *checker = context;
    if (!object->damage)
        return NULL;
    bool is_unsaved = hs_memory_presence(&checker->heap->memory, object->address) == HS_NOT_SAVED;
    return hs_report(checker, "broken-walk", is_unsaved ? HS_WARNING : HS_ERROR, object->address,
                     "the walk of the heap cannot go on from here, so any later objects are "
                     "missing and pointers to them seem to dangle");
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    return described_walk(checker->heap, checker->graph->task, check_listed, checker);
}

const struct hs_check_ops described_check = {.object = check_object, .heap = check_heap};
