/* The part of `top` that says who holds the memory, and what fills the heap. */
#include "core/analysis/usage.h"
#include "inspector/reports/reports.h"

static void report_holder(struct report *report, const char *name, uint64_t bytes)
{
    if (!report->facts) {
        report_line(report, TONE_PLAIN, 0, "  %10s  %s", hs_bytes(bytes).text, name);
        return;
    }
    hs_open_record(report->facts, NULL);
    hs_put_string(report->facts, "name", name);
    hs_put_number(report->facts, "bytes", bytes);
    hs_close(report->facts);
}

static void report_holders(struct report *report, const char *const *names,
                           const struct hs_usage *usage)
{
    uint64_t total = 0;
    for (size_t i = 0; names[i]; i++)
        total += usage->held[i];
    if (!total)
        return;
    if (report->facts)
        hs_open_list(report->facts, "holders");
    else
        report_heading(report, "        live  holder, beyond what those above it hold");
    for (size_t i = 0; names[i]; i++)
        report_holder(report, names[i], usage->held[i]);
    if (usage->held_by_others)
        report_holder(report, "other roots", usage->held_by_others);
    if (report->facts)
        hs_close(report->facts);
}

static void report_space(struct report *report, const char *name,
                         const struct hs_space_usage *space)
{
    struct hs_facts *facts = report->facts;
    if (!facts) {
        report_line(report, TONE_PLAIN, 0, "  %10s %10s %10s %10s  %s", hs_bytes(space->live).text,
                    hs_bytes(space->dead).text, hs_bytes(space->records).text,
                    hs_bytes(space->free).text, name);
        return;
    }
    hs_open_record(facts, NULL);
    hs_put_string(facts, "name", name);
    hs_put_number(facts, "live", space->live);
    hs_put_number(facts, "dead", space->dead);
    hs_put_number(facts, "records", space->records);
    hs_put_number(facts, "free", space->free);
    hs_close(facts);
}

static void report_spaces(struct report *report, const char *const *names,
                          const struct hs_usage *usage)
{
    if (report->facts)
        hs_open_list(report->facts, "spaces");
    else
        report_heading(report, "        live       dead    records       free  space");
    for (size_t i = 0; names[i]; i++)
        if (hs_space_used(&usage->spaces[i]) || usage->spaces[i].free)
            report_space(report, names[i], &usage->spaces[i]);
    if (report->facts)
        hs_close(report->facts);
}

static void report_diagnosis(struct report *report, const struct hs_heap *heap,
                             const struct hs_usage *usage)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    const char *cause = heap->runtime->usage->diagnose(heap, usage, &sentence);
    if (cause && report->facts) {
        hs_put_string(report->facts, "filled_by", cause);
        hs_put_text(report->facts, "diagnosis", hs_text_slice(&sentence));
    } else if (cause) {
        report_line(report, TONE_PLAIN, 0, " ");
        report_line(report, TONE_NOTABLE, 0, "%s", hs_text_string(&sentence));
    }
}

struct hs_error *report_usage(struct report *report, struct hs_graph *graph,
                              struct hs_dominators *tree)
{
    const struct hs_usage_ops *ops = graph->heap->runtime->usage;
    struct hs_usage usage;
    HS_TRY(hs_usage_init(&usage, graph, tree));
    if (!usage.is_known)
        return NULL;
    report_holders(report, ops->holders, &usage);
    report_spaces(report, ops->spaces, &usage);
    report_diagnosis(report, graph->heap, &usage);
    return NULL;
}
