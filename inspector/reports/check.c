#include "core/analysis/check.h"
#include "inspector/reports/reports.h"

static const char *const severities[] = {[HS_ERROR] = "error", [HS_WARNING] = "warning"};

static void put_findings(struct hs_facts *facts, const struct hs_checker *checker)
{
    hs_open_record(facts, NULL);
    hs_open_list(facts, "findings");
    HS_EACH (finding, &checker->findings) {
        hs_open_record(facts, NULL);
        hs_put_string(facts, "code", finding->code);
        hs_put_string(facts, "severity", severities[finding->severity]);
        hs_put_address(facts, "address", finding->address);
        hs_put_text(facts, "message", hs_text_slice(&finding->message));
        hs_close(facts);
    }
    hs_close(facts);
    hs_put_number(facts, "errors", checker->totals[HS_ERROR]);
    hs_put_number(facts, "warnings", checker->totals[HS_WARNING]);
    put_rest(facts, "findings", checker->totals[HS_ERROR] + checker->totals[HS_WARNING],
             checker->findings.count);
    hs_close(facts);
}

static void show_findings(struct report *report, const struct hs_checker *checker)
{
    HS_EACH (finding, &checker->findings)
        report_line(report, finding->severity == HS_ERROR ? TONE_GRAVE : TONE_NOTABLE,
                    finding->address, "%s: %s at " HS_ADDRESS ": %s", severities[finding->severity],
                    finding->code, finding->address, hs_text_string(&finding->message));
    report_rest(report, checker->totals[HS_ERROR] + checker->totals[HS_WARNING],
                checker->findings.count, "finding");
    report_line(report, TONE_HEADING, 0, "%s and %s in %s.",
                hs_counted(checker->totals[HS_ERROR], "error").text,
                hs_counted(checker->totals[HS_WARNING], "warning").text,
                hs_counted(checker->heap->index.count, "object").text);
}

struct hs_error *report_check(struct report *report, struct hs_heap *heap, struct check_totals *out)
{
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker checker = {0};
    HS_TRY(hs_check(&checker, heap, report->limit));
    *out = (struct check_totals){checker.totals[HS_ERROR], checker.totals[HS_WARNING]};
    HS_EACH (finding, &checker.findings)
        if (strcmp(finding->code, "not-saved") == 0 &&
            hs_memory_presence(&heap->memory, finding->address) != HS_UNMAPPED)
            hs_heap_advise(
                heap,
                "part of the heap is not in the dump, and was not checked; " HS_WHY_NOT_SAVED);
    if (report->facts)
        put_findings(report->facts, &checker);
    else
        show_findings(report, &checker);
    return NULL;
}
