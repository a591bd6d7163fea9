#include "core/analysis/check.h"
#include "dumps/json/records.h"
#include "inspector/options.h"
#include "inspector/reports/reports.h"

void report_finding(struct report *report, const struct hs_finding *finding)
{
    report_line(report, finding->severity == HS_ERROR ? TONE_GRAVE : TONE_NOTABLE, finding->address,
                "%s: %s at " HS_ADDRESS ": %s", hs_severity_name(finding->severity), finding->code,
                finding->address, hs_text_string(&finding->message));
}

/* As every other total, it leaves out what the runtime's heap does not own. */
static uint64_t count_listed(const struct hs_index *index)
{
    uint64_t count = 0;
    HS_EACH (shape, &index->shapes)
        count += shape->like.flags & HS_UNLISTED ? 0 : shape->count;
    return count;
}

static void show_findings(struct report *report, const struct hs_checker *checker)
{
    HS_EACH (finding, &checker->findings)
        report_finding(report, finding);
    report_rest(report, checker->totals[HS_ERROR] + checker->totals[HS_WARNING],
                checker->findings.count, "finding");
    report_line(report, TONE_HEADING, 0, "%s and %s in %s.",
                hs_counted(checker->totals[HS_ERROR], "error").text,
                hs_counted(checker->totals[HS_WARNING], "warning").text,
                hs_counted(count_listed(&checker->graph->index), "object").text);
}

/* A heap that is half updated is not corrupt, and is not known to be sound either. */
static void report_unchecked(struct report *report, const struct hs_checker *empty)
{
    if (!report->facts) {
        report_line(report, TONE_NOTABLE, 0,
                    "Nothing was checked: the program's own code is halfway through changing this "
                    "heap. Check a step before the call, or after its return.");
        return;
    }
    hs_open_record(report->facts, NULL);
    hs_put_flag(report->facts, "unchecked", true);
    hs_put_findings(report->facts, empty);
    hs_close(report->facts);
}

struct hs_error *report_check(struct report *report, struct hs_graph *graph,
                              struct check_totals *out)
{
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker checker = {0};
    *out = (struct check_totals){0};
    if (graph->heap->is_mid_call) {
        report_unchecked(report, &checker);
        return NULL;
    }
    HS_TRY(hs_check(&checker, graph, report->limit));
    /* The other findings name no option, and may quote the dump. */
    if (checker.findings.count && strcmp(checker.findings.items->code, HS_UNKNOWN_VERSION) == 0)
        options_reword(&checker.findings.items->message);
    *out = (struct check_totals){checker.totals[HS_ERROR], checker.totals[HS_WARNING]};
    if (!report->facts) {
        show_findings(report, &checker);
        return NULL;
    }
    hs_open_record(report->facts, NULL);
    hs_put_findings(report->facts, &checker);
    hs_close(report->facts);
    return NULL;
}
