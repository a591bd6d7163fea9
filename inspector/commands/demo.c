#include "inspector/commands/command.h"
#include "inspector/demos.h"
#include "inspector/tui/menu.h"

static void list_demos(struct report *report)
{
    struct hs_facts *facts = report->facts;
    if (facts)
        hs_open_list(facts, NULL);
    for (size_t i = 0; i < demo_count(); i++) {
        struct demo demo = demo_at(i);
        if (!facts) {
            report_line(report, TONE_PLAIN, 0, "%-21s %.*s", demo.name, HS_SLICE(demo.summary));
            continue;
        }
        hs_open_record(facts, NULL);
        hs_put_string(facts, "name", demo.name);
        hs_put_text(facts, "runtime", demo.runtime);
        hs_put_text(facts, "summary", demo.summary);
        hs_close(facts);
    }
    if (facts)
        hs_close(facts);
}

static struct hs_error *run(struct invocation *invocation)
{
    const char *name = NULL;

    struct demo demo;
    if (!invocation->options.operands.count && !given(invocation, OPTION_SCRIPT)) {
        list_demos(begin_report(invocation, NULL));
        return NULL;
    }
    HS_TRY(require_operand(invocation, "the demo's NAME", &name));
    HS_TRY(end_operands(invocation));
    HS_TRY(demo_find(name, &demo));
    if (given(invocation, OPTION_SCRIPT)) {
        fputs(demo.script, stdout);
        return NULL;
    }
    HS_AUTO_TEXT struct hs_text instead = {0};
    hs_text_printf(&instead, "run `heapscope demo %s --script | heapscope sim --verbose` instead",
                   demo.name);

    HS_TRY(demo_open(&demo, &invocation->source, &invocation->dump));
    return tui_run(&invocation->dump, &invocation->source, demo.name, invocation->source.stop,
                   hs_text_string(&instead));
}

const struct command command_demo = {
    .name = "demo",
    .operands = "[NAME]",
    .summary = "List the demos, or open one on the screen",
    .example = "pop-shared",
    .options = TAKES(SCRIPT) | TAKES(RUNTIME) | TAKES(STOP) | TAKES(JSON),
    .run = run,
};
