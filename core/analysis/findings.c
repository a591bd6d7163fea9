#include "core/analysis/findings.h"

#include "core/graph/graph.h"

void hs_checker_deinit(struct hs_checker *checker)
{
    HS_EACH (finding, &checker->findings)
        hs_text_deinit(&finding->message);
    free(checker->findings.items);
}

struct hs_error *hs_report(struct hs_checker *checker, const char *code, enum hs_severity severity,
                           hs_address address, const char *format, ...)
{
    if (checker->totals[severity]++ >= checker->limit)
        return NULL;
    HS_TRY(HS_PUSH(&checker->findings,
                   (struct hs_finding){.address = address, .code = code, .severity = severity}));
    struct hs_text *message = &HS_LAST(&checker->findings).message;
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(message, format, arguments);
    va_end(arguments);
    return hs_text_status(message);
}

enum hs_severity hs_severity_in(struct hs_checker *checker, hs_address object)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    uint32_t id = hs_index_find(&graph->index, object);
    if (id == HS_NONE)
        return HS_WARNING;
    /* A counted object is in use until it is freed, whether or not a root is known for it. */
    bool in_use = graph->reach[id] || heap->runtime->counts_references;
    bool listed = heap->runtime->lists_objects && !heap->is_partial;
    return graph->reach[id] == HS_FROM_A_ROOT || (listed && in_use) ? HS_ERROR : HS_WARNING;
}
