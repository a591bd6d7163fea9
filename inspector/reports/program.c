/* The program behind a dump: where each thread stopped, and what was found of each module. */
#include "dumps/program/backtrace.h"
#include "dumps/program/image.h"
#include "inspector/reports/reports.h"

void put_if_known(struct hs_facts *facts, const char *key, const char *string)
{
    if (string)
        hs_put_string(facts, key, string);
}

void put_program_summary(struct hs_facts *facts, const struct hs_program *program)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    const struct hs_signal *signal = &program->signal;
    if (program->command.length) {
        hs_text_printf(&text, "%.200s (%s)", hs_text_string(&program->command),
                       hs_program_processor_name(program).text);
        hs_put_text(facts, "program", hs_text_slice(&text));
    }
    if (signal->number)
        hs_put_string(
            facts, "stopped_by",
            hs_label("%s%s", hs_signal_name(signal->number).text,
                     signal->has_address ? hs_label(" at " HS_ADDRESS, signal->address).text : "")
                .text);
}

void put_frame(struct hs_facts *facts, const struct hs_frame *frame)
{
    hs_open_record(facts, NULL);
    hs_put_address(facts, "address", frame->address);
    put_if_known(facts, "function", frame->function);
    put_if_known(facts, "file", frame->file);
    if (frame->line)
        hs_put_number(facts, "line", frame->line);
    put_if_known(facts, "module", frame->module);
    if (frame->is_inlined)
        hs_put_flag(facts, "inlined", true);
    hs_close(facts);
}

static struct hs_error *put_threads(struct hs_facts *facts, struct hs_program *program)
{
    HS_AUTO hs_frames frames = {0};
    const char *obstacle;
    hs_open_list(facts, "threads");
    for (size_t i = 0; i < program->threads.count; i++) {
        HS_TRY(hs_program_backtrace(program, i, &frames, &obstacle));
        hs_open_record(facts, NULL);
        hs_put_number(facts, "id", (uint32_t)program->threads.items[i].id);
        hs_open_list(facts, "frames");
        HS_EACH (frame, &frames)
            put_frame(facts, frame);
        hs_close(facts);
        put_if_known(facts, "incomplete", obstacle);
        hs_close(facts);
    }
    hs_close(facts);
    return NULL;
}

static void put_module(struct hs_facts *facts, const struct hs_module_summary *module)
{
    HS_AUTO_TEXT struct hs_text id = {0};
    hs_build_id_print(module->build_id, &id);
    hs_open_record(facts, NULL);
    hs_put_string(facts, "path", module->path);
    hs_put_address(facts, "address", module->range.start);
    hs_put_number(facts, "size", hs_range_size(module->range));
    hs_put_flag(facts, "executable", module->is_executable);
    put_if_known(facts, "build_id", id.bytes);
    put_if_known(facts, "file", module->file);
    put_if_known(facts, "symbols_from", module->symbols);
    put_if_known(facts, "debug_info_from", module->debug_info);
    put_if_known(facts, "problem", module->problem);
    hs_close(facts);
}

struct hs_error *put_program(struct hs_facts *facts, struct hs_program *program)
{
    HS_AUTO hs_module_summaries modules = {0};
    if (!program->word_size)
        return NULL;
    hs_open_record(facts, "program");
    hs_put_string(facts, "processor", hs_program_processor_name(program).text);
    if (program->command.length)
        hs_put_text(facts, "command", hs_text_slice(&program->command));
    if (program->signal.number) {
        hs_open_record(facts, "signal");
        hs_put_number(facts, "number", (uint32_t)program->signal.number);
        hs_put_string(facts, "name", hs_signal_name(program->signal.number).text);
        if (program->signal.has_address)
            hs_put_address(facts, "address", program->signal.address);
        hs_close(facts);
    }
    HS_TRY(put_threads(facts, program));
    HS_TRY(hs_program_modules(program, &modules));
    hs_open_list(facts, "modules");
    HS_EACH (module, &modules)
        put_module(facts, module);
    hs_close(facts);
    hs_close(facts);
    return NULL;
}

/* Threads that stand at the same place, as the idle ones of a pool do, are shown together. */
struct stack {
    hs_frames frames;
    const char *obstacle;
    hs_ids threads;
};

typedef HS_VEC(struct stack) stacks;

static void release_stacks(stacks *all)
{
    HS_EACH (stack, all) {
        free(stack->frames.items);
        free(stack->threads.items);
    }
    free(all->items);
}

static bool are_alike(const struct hs_frame *a, const struct hs_frame *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i].address != b[i].address || a[i].function != b[i].function)
            return false;
    return true;
}

static struct hs_error *add_stack(stacks *all, struct hs_program *program, uint32_t thread)
{
    HS_AUTO hs_frames frames = {0};
    const char *obstacle;
    HS_TRY(hs_program_backtrace(program, thread, &frames, &obstacle));
    HS_EACH (stack, all)
        if (stack->frames.count == frames.count &&
            are_alike(stack->frames.items, frames.items, frames.count))
            return HS_PUSH(&stack->threads, thread);
    HS_TRY(HS_PUSH(all, (struct stack){.obstacle = obstacle}));
    HS_TRY(HS_COPY(&HS_LAST(all).frames, &frames));
    return HS_PUSH(&HS_LAST(all).threads, thread);
}

/* How many frames from `at` on repeat the `period` before them, in whole rounds. */
static size_t count_repeats(const hs_frames *frames, size_t at, size_t *period)
{
    enum { LONGEST_PERIOD = 16, FEWEST = 4 };
    for (*period = 1; *period <= HS_MIN(at, LONGEST_PERIOD); ++*period) {
        const struct hs_frame *round = &frames->items[at - *period];
        size_t count = 0;
        while (at + count + *period <= frames->count &&
               are_alike(round, &frames->items[at + count], *period))
            count += *period;
        if (count >= FEWEST)
            return count;
    }
    return 0;
}

void report_frame(struct report *report, size_t number, const struct hs_frame *frame)
{
    HS_AUTO_TEXT struct hs_text place = {0};
    struct hs_label address = hs_label(HS_ADDRESS, frame->address);
    const char *name = frame->function ? frame->function : address.text;
    if (frame->file)
        hs_text_printf(&place, "%s:%u", basename(frame->file), frame->line);
    else if (frame->module)
        hs_text_printf(&place, "in %s", basename(frame->module));
    report_line(report, frame->file ? TONE_PLAIN : TONE_FAINT, 0, "  #%-3zu %s%*s %s%s", number,
                name, place.length ? blanks_after(name, 28) : 0, "", hs_text_string(&place),
                frame->is_inlined ? ", inlined" : "");
}

void report_frames(struct report *report, const hs_frames *frames)
{
    size_t at = 0, period;
    for (uint64_t lines = 0; at < frames->count && lines < report->limit; lines++) {
        size_t repeats = count_repeats(frames, at, &period);
        if (repeats)
            report_line(report, TONE_FAINT, 0, "       the %s above, %zu more times",
                        period > 1 ? hs_counted(period, "frame").text : "frame", repeats / period);
        else
            report_frame(report, at, &frames->items[at]);
        at += HS_MAX(repeats, 1);
    }
    report_rest(report, frames->count, at, "frame");
}

static void show_stack(struct report *report, const struct hs_program *program,
                       const struct stack *stack)
{
    enum { MOST_NAMED = 8 };
    HS_AUTO_TEXT struct hs_text heading = {0};
    const hs_ids *threads = &stack->threads;
    hs_text_printf(&heading, "C stack of thread%s ", threads->count > 1 ? "s" : "");
    for (size_t i = 0; i < HS_MIN(threads->count, MOST_NAMED); i++)
        hs_text_printf(&heading, "%s%" PRIu32, i ? ", " : "", threads->items[i]);
    if (threads->count > MOST_NAMED)
        hs_text_printf(&heading, " and %zu more", threads->count - MOST_NAMED);
    else if (threads->count == 1)
        hs_text_printf(&heading, " (id %d)", program->threads.items[*threads->items].id);
    report_heading(report, hs_text_string(&heading));

    report_frames(report, &stack->frames);
    if (stack->obstacle)
        report_line(report, TONE_FAINT, 0, "  %s", stack->obstacle);
}

static void show_source(struct report *report, const char *what, const char *source)
{
    report_line(report, TONE_FAINT, 0, "      %s from %s", what, source);
}

static void show_module(struct report *report, const struct hs_module_summary *module)
{
    const char *file = module->file ? module->file : "";
    report_line(report, TONE_PLAIN, 0, "  %s: %s", module->path,
                module->debug_info ? "symbols and debug information"
                : module->symbols  ? "symbols, no debug information"
                : module->file     ? "stripped"
                                   : "not read");
    if (module->file && strcmp(file, module->path) != 0)
        show_source(report, "read", file);
    if (module->debug_info && strcmp(module->debug_info, file) != 0)
        show_source(report, "debug information", module->debug_info);
    if (module->symbols && module->symbols != module->debug_info &&
        strcmp(module->symbols, file) != 0)
        show_source(report, "symbols", module->symbols);
    if (module->problem)
        report_line(report, TONE_NOTABLE, 0, "      %s", module->problem);
}

/* The system's libraries matter only when one is lacking that a stack runs through. */
static struct hs_error *show_modules(struct report *report, struct hs_program *program)
{
    HS_AUTO hs_module_summaries modules = {0};
    uint64_t count = 0;
    HS_TRY(hs_program_modules(program, &modules));
    HS_EACH (module, &modules) {
        if (module->is_system && !module->is_executable && !(module->is_used && !module->file))
            continue;
        if (!count)
            report_heading(report, "Modules");
        if (count++ < report->limit)
            show_module(report, module);
    }
    report_rest(report, count, report->limit, "module");
    return NULL;
}

struct hs_error *show_program(struct report *report, struct hs_program *program)
{
    __attribute__((cleanup(release_stacks))) stacks all = {0};
    uint32_t thread = 0;
    if (!program->word_size)
        return NULL;
    for (; thread < program->threads.count && all.count < report->limit; thread++)
        HS_TRY(add_stack(&all, program, thread));
    HS_EACH (stack, &all)
        show_stack(report, program, stack);
    report_rest(report, program->threads.count, thread, "thread");
    return show_modules(report, program);
}
