/* `heapscope [FILE]`: the command that has no name. */
#include "inspector/commands/command.h"
#include "inspector/tui/menu.h"
#include "inspector/tui/opening.h"

static struct hs_error *run(struct invocation *invocation)
{
    struct hs_source *source = &invocation->source;
    struct hs_dump *dump = &invocation->dump;

    if (!source->pid)
        source->path = take_operand(invocation);
    HS_TRY(end_operands(invocation));
    HS_TRY(take_statements(invocation));
    if (!source->path && !source->pid && !source->runtime)
        return tui_run(NULL, source, "", 0,
                       "run `heapscope --help` for the commands that work without one, such as "
                       "`sim` and `info`");

    struct hs_label title = source->path  ? hs_label("%s", basename(source->path))
                            : source->pid ? hs_label("process %d", source->pid)
                                          : hs_label("empty arena");
    struct hs_error *error = tui_open_dump(dump, source, title.text);
    if (error && error->code == HS_ERROR_CANCELLED) {
        hs_error_ignore(error, "the user has quit");
        return NULL;
    }
    HS_TRY(error);
    HS_AUTO_TEXT struct hs_text instead = {0};
    hs_text_printf(&instead, "run `heapscope %s %s` instead",
                   dump->is_script ? "sim --verbose" : "info",
                   source->pid    ? hs_label("--pid %d", source->pid).text
                   : source->path ? source->path
                                  : "SCRIPT");
    HS_TRY(tui_run(dump, source, title.text, source->stop, hs_text_string(&instead)));
    /* The screen has told of the warnings, and of any change to a file. */
    invocation->warnings_said = dump->task.warnings.all.count;
    hs_inputs_deinit(&dump->inputs);
    return NULL;
}

const struct command command_screen = {
    .name = "", .operands = "[FILE]", .options = DUMP_OPTIONS | TAKES(EXECUTE), .run = run};
