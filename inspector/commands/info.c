#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    const struct hs_heap *heap = &invocation->dump.heap;
    HS_TRY(take_dump(invocation));
    HS_TRY(open_heap(invocation));
    return report_info(begin_report(invocation, heap), &invocation->dump);
}

const struct command command_info = {
    .name = "info",
    .operands = "DUMP",
    .summary = "Say what was found in a dump, and how",
    .example = "core.1234",
    .options = DUMP_OPTIONS | TAKES(LIMIT) | TAKES(JSON),
    .limit = 40,
    .run = run,
};
