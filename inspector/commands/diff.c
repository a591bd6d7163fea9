#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    HS_AUTO_DUMP struct hs_dump old = {0};
    invocation->source.is_one_of_two = true;
    struct hs_source source = invocation->source;
    const struct hs_heap *heap = &invocation->dump.heap;
    source.pid = 0;
    HS_TRY(require_operand(invocation, "the OLD dump", &source.path));
    if (!invocation->source.pid)
        HS_TRY(require_operand(invocation, "the NEW dump", &invocation->source.path));
    HS_TRY(open_heap(invocation));
    HS_TRY(open_and_run(invocation, &source, &old));
    console_warn(&old.task, &(size_t){0});
    HS_TRY(report_diff(begin_report(invocation, heap), &old.graph, &invocation->dump.graph));
    return hs_inputs_verify(&old.inputs);
}

const struct command command_diff = {
    .name = "diff",
    .operands = "OLD NEW",
    .summary = "Show what appeared, went, moved and changed",
    .example = "before.json after.json",
    .options = DUMP_OPTIONS | TAKES(LIMIT) | TAKES(JSON),
    .limit = 100,
    .run = run,
};
