#include <unistd.h>

#include "core/graph/lookup.h"
#include "core/heap/print.h"
#include "core/step/history.h"
#include "dumps/export/export.h"
#include "dumps/io/output.h"
#include "dumps/io/text.h"
#include "dumps/json/records.h"
#include "dumps/load/hex.h"
#include "dumps/load/unknown_format.h"
#include "inspector/commands/command.h"

struct run {
    struct invocation *invocation;
    struct hs_machine *machine;
    struct hs_history history; /* only where a watchpoint or going back needs it */
    hs_breakpoints breakpoints;
    struct hs_label stopped_by;
};

static void run_deinit(struct run *run)
{
    hs_history_deinit(&run->history);
    free(run->breakpoints.items);
}

static struct hs_error *read_script(struct invocation *invocation)
{
    struct hs_script *script = &invocation->dump.machine.script;
    const hs_arguments *statements = &invocation->options.values[OPTION_EXECUTE];
    const char *path = take_operand(invocation);
    HS_TRY(end_operands(invocation));
    if (!path && !statements->count && !invocation->source.path && !invocation->source.pid) {
        if (isatty(STDIN_FILENO))
            return require_operand(invocation, "a SCRIPT or -e STATEMENT", &path);
        path = "-";
    }
    if (path) {
        HS_AUTO_FILE struct hs_file file = {&invocation->dump.inputs, .is_dump = true};
        struct hs_slice text;
        HS_TRY(hs_file_open_text(&file, path, "a script; a dump comes after --from", &text));
        if (*hs_slice_trim(text).bytes == '{')
            return hs_bad_input("%s is JSON, not a script; a snapshot comes after --from",
                                file.name);
        if (hs_looks_like_hex(text))
            return hs_bad_input("%s is memory, not a script; a dump comes after --from", file.name);
        /* On a dump, a script may be nothing but assignments, which that test does not know. */
        if (!invocation->source.path && !invocation->source.pid)
            HS_TRY(hs_refuse_unread_memory(text, file.name));
        HS_TRY(hs_script_insert(script, 0, text, file.name, 1));
    }
    return take_statements(invocation);
}

static struct hs_error *parse_breakpoint(struct hs_machine *machine, enum option option,
                                         struct hs_slice text, struct hs_breakpoint *out)
{
    *out = (struct hs_breakpoint){HS_ON_WRITE};
    return hs_error_within(option == OPTION_WATCH
                               ? hs_parse_address(machine->heap, machine->graph, text, &out->number)
                               : hs_breakpoint_parse(machine, text, out),
                           "%s", option_specs[option].name);
}

static struct hs_error *keep_history(struct run *run)
{
    return run->history.machine ? NULL : hs_history_init(&run->history, run->machine);
}

/* A name that the script has yet to bind is learnt by running ahead to it, and coming back. */
static struct hs_error *read_breakpoint(struct run *run, enum option option, struct hs_slice text)
{
    struct hs_machine *machine = run->machine;
    struct hs_breakpoint breakpoint;
    struct hs_error *error = parse_breakpoint(machine, option, text, &breakpoint);
    if (error) {
        hs_error_ignore(error, "it is parsed again below");
        HS_TRY(keep_history(run));
        while (!hs_machine_is_done(machine) && !hs_name_find(machine->heap, text))
            HS_TRY(hs_history_step(&run->history));
        HS_TRY(parse_breakpoint(machine, option, text, &breakpoint));
        HS_TRY(hs_history_seek(&run->history, run->history.first_step));
    }
    return HS_PUSH(&run->breakpoints, breakpoint);
}

static struct hs_error *read_breakpoints(struct run *run)
{
    const struct options *options = &run->invocation->options;
    HS_EACH (text, &options->values[OPTION_BREAK])
        HS_TRY(read_breakpoint(run, OPTION_BREAK, hs_slice_of(*text)));
    HS_EACH (text, &options->values[OPTION_WATCH])
        HS_TRY(read_breakpoint(run, OPTION_WATCH, hs_slice_of(*text)));
    if (option_value(options, OPTION_BACK) && !run->breakpoints.count)
        return hs_bad_input("--back needs somewhere to stop; give --break or --watch");
    bool goes_back = option_value(options, OPTION_BACK) || option_value(options, OPTION_LAST_WRITE);
    return goes_back || option_value(options, OPTION_WATCH) ? keep_history(run) : NULL;
}

static void show_step(struct run *run)
{
    report_step(&run->invocation->report, run->machine, TONE_PLAIN,
                hs_label("%5" PRIu64 "  ", run->machine->at.step).text);
}

static struct hs_error *run_forward(struct run *run, uint64_t stop)
{
    struct invocation *invocation = run->invocation;
    struct hs_machine *machine = run->machine;
    struct hs_facts *trace =
        given(invocation, OPTION_TRACE)
            ? hs_writer_init(&invocation->writer, stdout, machine->heap->runtime->word_size, 0)
            : NULL;
    bool verbose = given(invocation, OPTION_VERBOSE),
         breaks = run->breakpoints.count && !given(invocation, OPTION_BACK);
    if (!trace && !verbose && !breaks)
        return run->history.machine ? hs_history_seek(&run->history, HS_MAX(stop, machine->at.step))
                                    : hs_machine_advance(machine, stop);

    while (machine->at.step < stop && !hs_machine_is_done(machine) && !*run->stopped_by.text) {
        HS_TRY(run->history.machine ? hs_history_step(&run->history) : hs_machine_step(machine));
        if (trace || verbose)
            HS_TRY(hs_heap_prepare(machine->heap, machine->task, HS_FOR_STEPPING));
        if (trace) {
            hs_open_record(trace, NULL);
            hs_machine_facts(machine, trace);
            hs_close(trace);
        } else if (verbose) {
            show_step(run);
        }
        const struct hs_breakpoint *hit =
            breaks ? hs_breakpoint_hit(machine, &run->breakpoints) : NULL;
        if (hit)
            run->stopped_by = hs_breakpoint_name(hit);
    }
    return hs_machine_pause(machine, NULL);
}

static struct hs_error *run_backward(struct run *run)
{
    const char *word = given(run->invocation, OPTION_LAST_WRITE);
    const struct hs_breakpoint *hit = NULL;
    hs_address address;
    bool found = false;
    if (given(run->invocation, OPTION_BACK)) {
        if (!(hit = hs_breakpoint_hit(run->machine, &run->breakpoints)))
            HS_TRY(hs_history_run_backward(&run->history, &run->breakpoints, &hit));
        if (hit)
            run->stopped_by = hs_breakpoint_name(hit);
    }
    if (run->breakpoints.count && !*run->stopped_by.text)
        console_say("note", "no step hit a breakpoint");
    if (!word)
        return NULL;
    HS_TRY(hs_error_within(
        hs_parse_address(run->machine->heap, run->machine->graph, hs_slice_of(word), &address),
        "--last-write"));
    HS_TRY(hs_history_last_write(&run->history, address, &found));
    if (found)
        run->stopped_by = hs_label("the last write to " HS_ADDRESS, address);
    else
        console_say("note", "no step wrote " HS_ADDRESS, address);
    return NULL;
}

static void put_outcome(struct run *run, struct hs_facts *facts)
{
    const struct hs_heap *heap = run->machine->heap;
    hs_open_record(facts, NULL);
    hs_put_number(facts, "step", run->machine->at.step);
    hs_put_flag(facts, "finished", hs_machine_is_done(run->machine));
    if (*run->stopped_by.text)
        hs_put_string(facts, "stopped_by", run->stopped_by.text);
    if (run->machine->at.event.type) {
        hs_open_record(facts, "event");
        hs_machine_facts(run->machine, facts);
        hs_close(facts);
    }
    hs_open_list(facts, "names");
    HS_EACH (binding, &heap->state.bindings) {
        if (binding->status != HS_BOUND)
            continue;
        hs_open_record(facts, NULL);
        hs_put_string(facts, "name", hs_binding_name(heap, binding));
        hs_put_value(facts, heap, binding->value);
        hs_close(facts);
    }
    hs_close(facts);
    hs_close(facts);
}

static void show_outcome(struct run *run, struct report *report)
{
    enum { PREVIEW = 200 };
    struct hs_machine *machine = run->machine;
    const struct hs_heap *heap = machine->heap;
    uint64_t count = 0;
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_EACH (binding, &heap->state.bindings) {
        if (binding->status != HS_BOUND || count++ >= report->limit)
            continue;
        hs_text_truncate(&text, 0);
        hs_preview(heap, binding->value, PREVIEW, &text);
        report_line(report, TONE_PLAIN, 0, "%s = %s", hs_binding_name(heap, binding),
                    hs_text_string(&text));
    }
    report_rest(report, count, report->limit, "name");
    if (hs_machine_is_done(machine) && !*run->stopped_by.text) {
        /* The names tell of a binding, and the error of a failure. */
        if (machine->at.event.type && strcmp(machine->at.event.type->name, "bind") != 0 &&
            !machine->at.failed && !given(run->invocation, OPTION_VERBOSE))
            show_step(run);
        report_line(report, TONE_FAINT, 0, "%s after %s.",
                    machine->at.failed ? "Failed" : "Finished",
                    hs_counted(machine->at.step, "step").text);
        return;
    }
    report_line(report, TONE_NOTABLE, 0, "Stopped at step %" PRIu64 "%s%s.", machine->at.step,
                *run->stopped_by.text ? " by " : "", run->stopped_by.text);
    if (machine->at.event.type && !given(run->invocation, OPTION_VERBOSE))
        show_step(run);
}

static struct hs_error *simulate(struct invocation *invocation)
{
    __attribute__((cleanup(run_deinit))) struct run run = {invocation, &invocation->dump.machine};
    const char *path = given(invocation, OPTION_OUTPUT);

    invocation->source.path = given(invocation, OPTION_FROM);
    invocation->source.runs_script = true;

    HS_TRY(refuse_overwrite(invocation, path));
    HS_TRY(read_script(invocation));
    HS_TRY(hs_dump_open(&invocation->dump, &invocation->source));
    console_warn(run.machine->task, &invocation->warnings_said);
    HS_TRY(read_breakpoints(&run));
    HS_TRY(run_forward(&run, hs_source_stop(&invocation->source)));
    HS_TRY(run_backward(&run));
    if (invocation->dump.is_script)
        HS_TRY(hs_dump_add_roots(&invocation->dump, &invocation->source));

    if (path)
        HS_TRY(hs_export(&invocation->dump, &(struct hs_export){"json"}, path));
    struct report *report = begin_report(invocation, run.machine->heap);
    bool has_room = !given(invocation, OPTION_TRACE) && !(path && hs_is_standard_output(path));
    if (has_room && report->facts)
        put_outcome(&run, report->facts);
    else if (has_room)
        show_outcome(&run, report);
    invocation->status = hs_machine_has_found_errors(run.machine) ? EXIT_FAULT : invocation->status;
    return hs_machine_failure(run.machine);
}

const struct command command_sim = {
    .name = "sim",
    .operands = "[SCRIPT] [-e STATEMENT]... [--from DUMP]",
    .summary = "Run a script without the screen",
    .example = "-r newmars -e 'push 0' -e 'kept = pop [1 2 3]' --verbose",
    .options = DUMP_OPTIONS | TAKES(EXECUTE) | TAKES(FROM) | TAKES(TRACE) | TAKES(VERBOSE) |
               TAKES(BREAK) | TAKES(WATCH) | TAKES(BACK) | TAKES(LAST_WRITE) | TAKES(OUTPUT) |
               TAKES(LIMIT) | TAKES(JSON),
    .limit = 40,
    .run = simulate,
};
