#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    struct hs_heap *heap;
    uint64_t errors = 0;
    HS_TRY(take_dump(invocation));
    HS_TRY(open_heap(invocation, &heap));
    HS_TRY(report_check(begin_report(invocation, heap), heap, &errors));
    if (errors || invocation->dump.machine.at.failed)
        invocation->status = EXIT_FAULT;
    return NULL;
}

const struct command command_check = {
    .name = "check",
    .operands = "DUMP",
    .summary = "Find broken invariants; the status is 1 on an error",
    .example = "core.1234 --roots roots.txt",
    .options = DUMP_OPTIONS | TAKES(LIMIT) | TAKES(JSON),
    .limit = 100,
    .run = run,
};
