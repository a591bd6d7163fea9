#include "inspector/commands/command.h"

#include <unistd.h>

#include "core/graph/lookup.h"
#include "dumps/io/text.h"

struct hs_error *invocation_init(struct invocation *invocation, const struct command *command,
                                 char **arguments)
{
    invocation->command = command;
    invocation->report = console_report();
    invocation->report.limit = command->limit;
    invocation->report.more = command->options & TAKES(LIMIT) ? "; --limit 0 shows all" : "";
    HS_TRY(options_parse(arguments, command->options, command->runs_program, &invocation->options));
    HS_TRY(option_count(&invocation->options, OPTION_LIMIT, &invocation->report.limit));
    HS_TRY(options_source(&invocation->options, &invocation->source));
    invocation->source.progress = console_progress();
    if (!invocation->report.limit)
        invocation->report.limit = UINT64_MAX;
    return NULL;
}

void invocation_deinit(struct invocation *invocation)
{
    console_warn(&invocation->dump.task, &invocation->warnings_said);
    hs_dump_deinit(&invocation->dump);
    hs_source_deinit(&invocation->source);
    options_deinit(&invocation->options);
}

const char *take_operand(struct invocation *invocation)
{
    const hs_arguments *operands = &invocation->options.operands;
    return invocation->operands_taken < operands->count
               ? operands->items[invocation->operands_taken++]
               : NULL;
}

static struct hs_error *show_usage(const struct invocation *invocation, const char *problem)
{
    const struct command *command = invocation->command;
    return hs_bad_input("%s; the usage is `heapscope %s%s%s`, and --help tells more", problem,
                        command->name, *command->name ? " " : "", command->operands);
}

struct hs_error *require_operand(struct invocation *invocation, const char *what, const char **out)
{
    *out = take_operand(invocation);
    return *out ? NULL : show_usage(invocation, hs_label("%s is missing", what).text);
}

struct hs_error *end_operands(const struct invocation *invocation)
{
    const hs_arguments *operands = &invocation->options.operands;
    if (invocation->operands_taken == operands->count)
        return NULL;
    return show_usage(invocation, hs_label("'%.30s' is one operand too many",
                                           operands->items[invocation->operands_taken])
                                      .text);
}

struct hs_error *take_text(struct invocation *invocation, const char *what, struct hs_text *out)
{
    for (const char *operand; (operand = take_operand(invocation));)
        hs_text_printf(out, "%s%s", out->length ? " " : "", operand);
    if (!invocation->options.operands.count && isatty(STDIN_FILENO))
        return require_operand(invocation, what, &(const char *){NULL});
    if (invocation->options.operands.count && strcmp(hs_text_string(out), "-") != 0)
        return hs_text_status(out);

    HS_AUTO_FILE struct hs_file file = {0};
    struct hs_slice text;
    HS_TRY(hs_file_open_text(&file, "-", what, &text));
    hs_text_truncate(out, 0);
    hs_text_append(out, text.bytes, text.length);
    return hs_slice_trim(text).length ? hs_text_status(out)
                                      : require_operand(invocation, what, &(const char *){NULL});
}

struct hs_error *take_statements(struct invocation *invocation)
{
    struct hs_script *script = &invocation->dump.machine.script;
    const hs_arguments *statements = &invocation->options.values[OPTION_EXECUTE];
    for (size_t i = 0; i < statements->count; i++)
        HS_TRY(hs_script_insert(script, script->lines.count, hs_slice_of(statements->items[i]),
                                "-e", i + 1));
    return NULL;
}

struct hs_error *take_dump(struct invocation *invocation)
{
    return invocation->source.pid
               ? NULL
               : require_operand(invocation, "the DUMP", &invocation->source.path);
}

struct hs_error *open_and_run(struct invocation *invocation, const struct hs_source *source,
                              struct hs_dump *out)
{
    struct hs_error *failure, *error = hs_dump_open_and_run(out, *source, &failure);
    if (failure) {
        console_say(NULL, "%s", failure->message);
        hs_error_destroy(failure);
        invocation->status = EXIT_FAULT;
    }
    return error;
}

struct hs_error *open_heap(struct invocation *invocation)
{
    HS_TRY(end_operands(invocation));
    HS_TRY(open_and_run(invocation, &invocation->source, &invocation->dump));
    console_warn(&invocation->dump.task, &invocation->warnings_said);
    return NULL;
}

struct hs_error *open_at_address(struct invocation *invocation, hs_address *address)
{
    const char *text;
    HS_TRY(take_dump(invocation));
    HS_TRY(require_operand(invocation, "the ADDRESS", &text));
    HS_TRY(open_heap(invocation));
    return hs_parse_address(&invocation->dump.heap, &invocation->dump.graph, hs_slice_of(text),
                            address);
}

struct report *begin_report(struct invocation *invocation, const struct hs_heap *heap)
{
    if (given(invocation, OPTION_JSON))
        invocation->report.facts =
            hs_writer_init(&invocation->writer, stdout, heap ? heap->runtime->word_size : 8, 2);
    return &invocation->report;
}

struct hs_error *refuse_overwrite(const struct invocation *invocation, const char *path)
{
    HS_AUTO_INPUTS struct hs_inputs named = {0};
    struct stat status;
    if (!path || strcmp(path, "-") == 0 || stat(path, &status) != 0)
        return NULL;
    HS_TRY(hs_source_list_inputs(&invocation->source, &named));
    HS_EACH (operand, &invocation->options.operands)
        HS_TRY(hs_inputs_add_path(&named, *operand));
    return hs_inputs_protect(&named, &status, path);
}
