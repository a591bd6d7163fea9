/* What `verify` has found: each incident as it happens, and a table at the end. */
#include <sys/wait.h>

#include "inspector/reports/reports.h"

enum { FRAMES_SHOWN = 24 };

static void show_crash(struct report *report, const struct hs_incident *crash)
{
    const struct hs_signal *signal = &crash->signal;
    report_line(report, TONE_GRAVE, 0, "The program crashed with %s%s, %s.",
                hs_signal_name(signal->number).text,
                signal->has_address ? hs_label(" at " HS_ADDRESS, signal->address).text : "",
                crash->collection
                    ? hs_label("%s collection %" PRIu64, crash->is_within ? "within" : "after",
                               crash->collection)
                          .text
                    : "before any collection");
}

void report_incident(struct report *report, const struct hs_incident *incident)
{
    report_line(report, TONE_PLAIN, 0, "%s", "");
    if (incident->signal.number)
        show_crash(report, incident);
    else
        report_line(report, TONE_HEADING, 0, "Collection %" PRIu64 ":", incident->collection);
    HS_EACH (each, &incident->findings)
        report_finding(report, &each->finding);
    report_line(report, TONE_PLAIN, 0,
                incident->signal.number ? "It was in:" : "It was started by:");
    struct report deeper = *report;
    deeper.limit = HS_MAX(report->limit, FRAMES_SHOWN);
    report_frames(&deeper, &incident->stack);
}

static struct hs_collection total_of(const struct hs_verify_results *results)
{
    struct hs_collection total = {0};
    HS_EACH (each, &results->checked) {
        total.objects_before += each->objects_before;
        total.objects_after += each->objects_after;
        total.bytes_before += each->bytes_before;
        total.bytes_after += each->bytes_after;
        total.surviving_garbage += each->surviving_garbage;
    }
    return total;
}

/* A table that is cut keeps its first rows and its last. */
static bool is_shown(const struct report *report, size_t row, size_t count)
{
    return row < report->limit / 2 || count - row <= report->limit - report->limit / 2;
}

static void show_row(struct report *report, const char *name, const struct hs_collection *row)
{
    report_line(report, TONE_PLAIN, 0, "%10s %15" PRIu64 " %11" PRIu64 " %13s %10s %13" PRIu64,
                name, row->objects_before, row->objects_after, hs_bytes(row->bytes_before).text,
                hs_bytes(row->bytes_after).text, row->surviving_garbage);
}

static void show_table(struct report *report, const struct hs_verify_results *results)
{
    const struct hs_collection *rows = results->checked.items, total = total_of(results);
    size_t count = results->checked.count;
    report_line(report, TONE_HEADING, 0, "%10s %15s %11s %13s %10s %13s", "collection",
                "objects before", "after", "bytes before", "after", "garbage kept");
    for (size_t i = 0; i < count; i++) {
        if (is_shown(report, i, count))
            show_row(report, hs_label("%" PRIu64, rows[i].number).text, &rows[i]);
        else if (i == report->limit / 2)
            report_line(report, TONE_FAINT, 0, "%10s", "...");
    }
    if (count > 1)
        show_row(report, "sum", &total);
}

static void show_gaps(struct report *report, const struct hs_verify_results *results)
{
    static const char *const reasons[HS_HINDRANCES] = {
        [HS_OVERLAPPED] = "another thread was in the collector already",
        [HS_NOT_ALONE] = "objects may have moved while other code ran",
        [HS_JUMPED_OUT] = "it was left by longjmp, and objects may have been half moved",
        [HS_LEFT_UNSEEN] = "it did not return",
        [HS_NEVER_ENDED] = "the program ended within it",
        [HS_UNREADABLE] = "the heap could not be read",
    };
    for (size_t i = 0; i < HS_HINDRANCES; i++) {
        const struct hs_unchecked *each = &results->unchecked[i];
        if (each->count)
            report_line(report, TONE_NOTABLE, 0, "Collection %" PRIu64 " was not checked: %s.%s",
                        each->first, reasons[i],
                        each->count > 1
                            ? hs_label(" Likewise %" PRIu64 " more.", each->count - 1).text
                            : "");
    }
    if (!results->collections)
        report_line(report, TONE_NOTABLE, 0,
                    "The collector was never called; give the program more to do, or turn on its "
                    "stress mode.");
    else if (results->obstacle && !results->has_errors)
        report_line(report, TONE_NOTABLE, 0, "A freed object may have gone unnoticed: %s.",
                    results->obstacle);
    else if (results->checked.count && !results->has_seen_life)
        report_line(
            report, TONE_NOTABLE, 0,
            "No root ever led to an object, so this proves nothing; check the description's "
            "roots.");
}

static void show_outcome(struct report *report, const struct hs_verify_results *results)
{
    HS_AUTO_TEXT struct hs_text line = {0};
    hs_text_printf(&line, "%s, %zu checked: ", hs_counted(results->collections, "collection").text,
                   results->checked.count);
    if (results->has_errors)
        hs_text_printf(&line, "collection %" PRIu64 " harmed the heap, and the program was killed.",
                       HS_LAST(&results->incidents).collection);
    else
        hs_text_printf(&line, "0 errors and %s.", hs_counted(results->warnings, "warning").text);
    if (!results->has_errors && WIFSIGNALED(results->status))
        hs_text_printf(&line, " The program was ended by %s.",
                       hs_signal_name(WTERMSIG(results->status)).text);
    report_line(report, TONE_HEADING, 0, "%s", hs_text_string(&line));
    show_gaps(report, results);
}

static void put_stack(struct hs_facts *facts, const hs_frames *stack)
{
    hs_open_list(facts, "backtrace");
    HS_EACH (frame, stack)
        put_frame(facts, frame);
    hs_close(facts);
}

static void put_finding(struct hs_facts *facts, const struct hs_incident *incident,
                        const struct hs_verify_finding *each)
{
    hs_open_record(facts, NULL);
    hs_put_finding(facts, &each->finding);
    hs_put_number(facts, "collection", incident->collection);
    hs_put_number(facts, "count", each->count);
    put_if_known(facts, "variable", each->variable);
    put_if_known(facts, "function", each->place.function);
    put_if_known(facts, "file", each->place.file);
    if (each->place.line)
        hs_put_number(facts, "line", each->place.line);
    put_stack(facts, &incident->stack);
    hs_close(facts);
}

static void put_crash(struct hs_facts *facts, const struct hs_incident *crash)
{
    hs_open_record(facts, "crash");
    hs_put_string(facts, "signal", hs_signal_name(crash->signal.number).text);
    hs_put_number(facts, "collection", crash->collection);
    hs_put_flag(facts, "within", crash->is_within);
    put_stack(facts, &crash->stack);
    hs_close(facts);
}

static void put_row(struct hs_facts *facts, const char *key, const struct hs_collection *row)
{
    hs_open_record(facts, key);
    if (row->number)
        hs_put_number(facts, "collection", row->number);
    hs_put_number(facts, "objects_before", row->objects_before);
    hs_put_number(facts, "objects_after", row->objects_after);
    hs_put_number(facts, "bytes_before", row->bytes_before);
    hs_put_number(facts, "bytes_after", row->bytes_after);
    hs_put_number(facts, "surviving_garbage", row->surviving_garbage);
    hs_close(facts);
}

static void put_results(const struct report *report, const struct hs_verify_results *results)
{
    struct hs_facts *facts = report->facts;
    const struct hs_collection total = total_of(results);
    const struct hs_incident *crash = NULL;
    hs_open_record(facts, NULL);
    hs_put_number(facts, "collections", results->collections);
    hs_put_number(facts, "checked", results->checked.count);
    hs_put_flag(facts, "inconclusive", !results->has_errors && hs_is_inconclusive(results));
    hs_open_list(facts, "findings");
    HS_EACH (incident, &results->incidents) {
        crash = incident->signal.number && !crash ? incident : crash;
        HS_EACH (each, &incident->findings)
            put_finding(facts, incident, each);
    }
    hs_close(facts);
    if (crash)
        put_crash(facts, crash);
    put_row(facts, "sum", &total);
    hs_open_list(facts, "table");
    for (size_t i = 0; i < results->checked.count; i++)
        if (is_shown(report, i, results->checked.count))
            put_row(facts, NULL, &results->checked.items[i]);
    hs_close(facts);
    hs_close(facts);
}

void report_verification(struct report *report, const struct hs_verify_results *results)
{
    if (report->facts) {
        put_results(report, results);
        return;
    }
    report_line(report, TONE_PLAIN, 0, "%s", "");
    if (results->checked.count && !results->has_errors)
        show_table(report, results);
    show_outcome(report, results);
}
