#include "core/analysis/findings.h"

#include "core/base/pieces.h"
#include "core/graph/graph.h"

void hs_put_finding(struct hs_facts *facts, const struct hs_finding *finding)
{
    hs_put_string(facts, "code", finding->code);
    hs_put_string(facts, "severity", hs_severity_name(finding->severity));
    hs_put_address(facts, "address", finding->address);
    hs_put_text(facts, "message", hs_text_slice(&finding->message));
}

void hs_checker_deinit(struct hs_checker *checker)
{
    HS_EACH (finding, &checker->findings)
        hs_text_deinit(&finding->message);
    free(checker->findings.items);
    hs_misfits_deinit(&checker->misfits);
    free(checker->adjacency.items);
}

HS_PRINTF(4, 0)
static struct hs_error *add(struct hs_checker *checker, struct hs_finding finding, bool is_evidence,
                            const char *format, va_list arguments)
{
    enum hs_misfit what = is_evidence ? hs_misfit_of(finding.code) : HS_MISFITS;
    if (what != HS_MISFITS)
        HS_TRY(hs_misfits_add(&checker->misfits, checker->graph, what, finding.address,
                              finding.severity == HS_ERROR));
    if (checker->totals[finding.severity]++ >= checker->limit)
        return NULL;
    HS_TRY(HS_PUSH(&checker->findings, finding));
    struct hs_text *message = &HS_LAST(&checker->findings).message;
    hs_text_vprintf(message, format, arguments);
    return hs_text_status(message);
}

struct hs_error *hs_report(struct hs_checker *checker, const char *code, enum hs_severity severity,
                           hs_address address, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct hs_error *error =
        add(checker, (struct hs_finding){address, code, severity}, true, format, arguments);
    va_end(arguments);
    return error;
}

struct hs_error *hs_report_caused(struct hs_checker *checker, uint64_t cause, const char *code,
                                  enum hs_severity severity, hs_address address, const char *format,
                                  ...)
{
    bool is_new;
    HS_TRY(hs_misfits_meet(&checker->misfits, cause, &is_new));
    va_list arguments;
    va_start(arguments, format);
    struct hs_error *error =
        add(checker, (struct hs_finding){address, code, severity}, is_new, format, arguments);
    va_end(arguments);
    return error;
}

struct sweep {
    struct hs_checker *checker;
    hs_object_check *check;
    void *context;
};

struct screening {
    bool is_clean;
    uint64_t checked; /* see struct hs_misfits */
};

static struct hs_error *screen_piece(void *context, const struct hs_piece *piece)
{
    const struct sweep *sweep = context;
    struct hs_graph graph = hs_graph_for(sweep->checker->graph, piece->task);
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker trial = {graph.heap, &graph};
    struct screening *out = piece->result;
    out->is_clean = false;
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        HS_TRY(sweep->check(&trial, &at, NULL));
        if (trial.totals[HS_ERROR] || trial.totals[HS_WARNING])
            return NULL;
    }
    *out = (struct screening){true, trial.misfits.checked};
    return NULL;
}

static struct hs_error *check_piece(void *context, const struct hs_piece *piece)
{
    const struct sweep *sweep = context;
    const struct screening *screening = piece->result;
    if (screening->is_clean) {
        sweep->checker->misfits.checked += screening->checked;
        return NULL;
    }
    HS_EACH_OBJECT_IN (at, &sweep->checker->graph->index, piece->number)
        HS_TRY(sweep->check(sweep->checker, &at, sweep->context));
    return NULL;
}

struct hs_error *hs_check_each(struct hs_checker *checker, const char *doing,
                               hs_object_check *check, void *context)
{
    return hs_work_in_pieces(
        &(struct hs_piecework){doing, sizeof(struct screening), screen_piece, check_piece},
        &(struct sweep){checker, check, context}, hs_index_pieces(&checker->graph->index),
        checker->graph->task);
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
