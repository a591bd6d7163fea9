#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    const struct hs_heap *heap = &invocation->dump.heap;
    hs_address address;
    HS_TRY(open_at_address(invocation, &address));
    return report_why(begin_report(invocation, heap), &invocation->dump.graph, address);
}

const struct command command_why = {
    .name = "why",
    .operands = "DUMP ADDRESS",
    .summary = "Show why an object is alive, and all that refers to it",
    .example = "core.1234 0x7f0000000048",
    .options = DUMP_OPTIONS | TAKES(LIMIT) | TAKES(JSON),
    .limit = 40,
    .run = run,
};
