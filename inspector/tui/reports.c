/* The reports as views, and the other things that need more than the heap on show. */
#include <unistd.h>

#include "core/base/number.h"
#include "dumps/export/export.h"
#include "dumps/io/output.h"
#include "dumps/snapshot/snapshot.h"
#include "inspector/options.h"
#include "inspector/reports/reports.h"
#include "inspector/tui/screen.h"

static void report_warnings(struct report *report, const struct hs_task *task)
{
    HS_EACH (warning, &task->warnings.all) {
        HS_AUTO_TEXT struct hs_text text = {0};
        hs_text_add(&text, *warning);
        options_reword(&text);
        report_line(report, TONE_NOTABLE, 0, "warning: %s", hs_text_string(&text));
    }
}

static struct hs_error *report_sentence(struct report *report, struct screen *screen)
{
    const hs_frames *frames = stack_frames(screen);
    if (!screen->machine->at.event.type)
        return hs_bad_input("no step has been taken yet");
    report_step(report, screen->machine, screen->machine->at.failed ? TONE_GRAVE : TONE_HEADING,
                "");
    if (frames->count)
        report_heading(report, "C stack");
    HS_EACH (frame, frames)
        report_frame(report, (size_t)(frame - frames->items), frame);
    return NULL;
}

struct hs_error *open_report(struct screen *screen, enum request request)
{
    struct report *report = begin_view(screen);
    const struct hs_heap *heap = screen->heap;
    struct hs_graph *graph = screen->graph;
    hs_address cursor = screen->cursor;
    struct hs_value value;
    switch (request) {
    case REQUEST_SENTENCE:
        return show_view(screen, hs_label("Step %" PRIu64, screen->machine->at.step).text,
                         report_sentence(report, screen));
    case REQUEST_INFO:
        report_warnings(report, screen->task);
        return show_view(screen, "Info", report_info(report, screen->dump));
    case REQUEST_OBJECTS:
        return show_view(screen, "Objects", report_objects(report, graph, &(struct hs_filter){0}));
    case REQUEST_CHECK:
        return show_view(screen, "Check", report_check(report, graph, &(struct check_totals){0}));
    case REQUEST_TOP_REPORT:
        report->limit = 20;
        return show_view(screen, "Top", report_top(report, graph, (struct top_options){HS_NONE}));
    case REQUEST_WHY:
        if (value_under_cursor(screen, &value) && !hs_target(heap, value, &cursor))
            cursor = screen->cursor;
        return show_view(screen, "Why", report_why(report, graph, cursor));
    case REQUEST_EXPLAIN:
        return show_view(screen, "Explain", report_explain(report, graph, cursor));
    default:
        report_keys(report);
        return show_view(screen, "Help: keys and signs", NULL);
    }
}

/* A second heap, as this one stands, by way of a snapshot. */
static struct hs_error *duplicate(struct hs_machine *machine, struct hs_dump *out)
{
    HS_AUTO_FILE struct hs_file file = {.name = "the earlier step"};
    FILE *stream = open_memstream(&file.converted.bytes, &file.converted.length);
    if (!stream)
        return hs_no_memory();
    struct hs_error *error = hs_snapshot_write(machine, stream);
    if (fclose(stream) != 0 && !error)
        error = hs_no_memory();
    HS_TRY(error);
    hs_dump_init(out);
    HS_TRY(hs_snapshot_read(&file, hs_text_slice(&file.converted), &out->machine));
    return hs_heap_prepare(&out->heap, &out->task, HS_FOR_READING);
}

static struct hs_error *duplicate_step(struct screen *screen, struct hs_slice number,
                                       struct hs_dump *out, struct hs_label *title)
{
    uint64_t now = screen->machine->at.step, step = 0;
    const struct hs_breakpoint *hit;
    if (number.length)
        HS_TRY(hs_parse_word(number, &step));
    struct hs_error *error =
        number.length
            ? hs_history_seek(&screen->history, step)
            : hs_history_run_backward(
                  &screen->history,
                  &(hs_breakpoints){&(struct hs_breakpoint){HS_ON_STATEMENT_END}, 1}, &hit);
    *title = hs_label("Diff from step %" PRIu64 " to step %" PRIu64, screen->machine->at.step, now);
    if (!error)
        error = duplicate(screen->machine, out);
    struct hs_error *unreturned = hs_history_seek(&screen->history, now);
    if (!error)
        return unreturned;
    hs_error_ignore(unreturned, "the first error is told, and the title shows the step");
    return error;
}

struct hs_error *compare(struct screen *screen, enum request request)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_AUTO_DUMP struct hs_dump old = {0};
    if (!prompt(screen,
                (struct question){
                    "Compare with: ",
                    "The number of a step, or the file of a dump or snapshot. Enter alone compares "
                    "with the heap before this statement.",
                    complete_file},
                &text))
        return NULL;
    struct hs_label title = hs_label("Diff from %.50s", hs_text_string(&text));
    struct hs_source source = {
        .path = text.bytes, .types = screen->source->types, .progress = screen->task->progress};
    long_work_begin(screen, 0);
    if (strspn(hs_text_string(&text), "0123456789") == text.length) {
        HS_TRY(duplicate_step(screen, hs_text_slice(&text), &old, &title));
    } else if (strcmp(text.bytes, "-") == 0) {
        return hs_bad_input("standard input is the keyboard here; name a file");
    } else {
        HS_TRY(hs_dump_open(&old, &source));
        HS_EACH (input, &old.inputs.files)
            HS_TRY(hs_inputs_add_path(&screen->compared, input->path));
        HS_TRY(old.is_script ? hs_machine_advance(&old.machine, UINT64_MAX) : NULL);
    }
    return show_view(screen, title.text,
                     report_diff(begin_view(screen), &old.graph, screen->graph));
}

struct hs_error *ask_in_sql(struct screen *screen, enum request request)
{
    HS_AUTO_TEXT struct hs_text sql = {0};
    if (!prompt(screen,
                (struct question){"SQL: ", "A SELECT from objects, refs, roots, fields or frames."},
                &sql) ||
        !sql.length)
        return NULL;
    long_work_begin(screen, 0);
    return show_view(screen, "Query", report_query(begin_view(screen), screen->graph, sql.bytes));
}

struct hs_error *look_again(struct screen *screen, enum request request)
{
    if (!screen->source->pid && !screen->change)
        return hs_bad_input("nothing has changed; L takes a new look at a process opened with "
                            "--pid, or at a file that has been written since");
    struct hs_dump *old = NULL;
    struct hs_error *error = reopen(screen, &old);
    if (!error && !old->is_script)
        error = show_view(screen, "Diff from the last look",
                          report_diff(begin_view(screen), &old->graph, screen->graph));
    if (old)
        hs_dump_deinit(old);
    return error;
}

struct hs_error *export_heap(struct screen *screen, enum request request)
{
    HS_AUTO_TEXT struct hs_text text = {0}, hint = {0};
    struct hs_label usual = hs_label("snapshot.json");
    for (unsigned number = 2; access(usual.text, F_OK) == 0; number++)
        usual = hs_label("snapshot-%u.json", number);
    const struct hs_codec *codec = screen->heap->runtime->codec;
    hs_text_printf(
        &hint,
        "A file that ends in .json, .heapsnapshot, .sqlite or .dot%s. Enter alone writes %s.",
        codec ? hs_label(", or in .%s for the value under the cursor", codec->name).text : "",
        usual.text);
    if (!prompt(screen, (struct question){"Export to: ", hs_text_string(&hint), complete_file},
                &text))
        return NULL;
    const char *path = text.length ? text.bytes : usual.text;
    if (hs_is_standard_output(path))
        return hs_bad_input("standard output is the screen here; name a file");
    struct stat status;
    if (stat(path, &status) == 0)
        HS_TRY(hs_inputs_protect(&screen->compared, &status, path));
    struct hs_value value;
    struct hs_export export = {hs_export_format_of(screen->heap, path),
                               value_under_cursor(screen, &value) ? &value : NULL, HS_DOT_OBJECTS};
    long_work_begin(screen, 0);
    HS_TRY(hs_export(screen->dump, &export, path));
    screen_say(screen, STYLE_WRITTEN, "Exported step %" PRIu64 " as %s to %s.",
               screen->machine->at.step, export.format, path);
    return NULL;
}
