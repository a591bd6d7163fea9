#include "core/graph/graph.h"
#include "inspector/commands/command.h"

/* A build that leaks are meant to fail must not pass merely because none could be looked for. */
static void notice_hidden_leaks(const struct hs_graph *graph)
{
    const char *obstacle = hs_garbage_obstacle(graph);
    if (!obstacle && graph->heap->guesses_roots && graph->heap->runtime->counts_references)
        obstacle = "the roots are guessed, and a leak looks like a root; give them with --roots";
    if (obstacle)
        hs_advise(graph->task, "leaks cannot be ruled out here: %s", obstacle);
}

static struct hs_error *run(struct invocation *invocation)
{
    const struct hs_heap *heap = &invocation->dump.heap;
    struct check_totals totals = {0};
    bool is_strict = given(invocation, OPTION_STRICT);
    HS_TRY(take_dump(invocation));
    HS_TRY(open_heap(invocation));
    HS_TRY(report_check(begin_report(invocation, heap), &invocation->dump.graph, &totals));
    if (is_strict)
        notice_hidden_leaks(&invocation->dump.graph);
    if (totals.errors || (is_strict && totals.warnings) || invocation->dump.machine.at.failed)
        invocation->status = EXIT_FAULT;
    return NULL;
}

const struct command command_check = {
    .name = "check",
    .operands = "DUMP",
    .summary = "Find broken invariants; the status is 1 on an error",
    .example = "core.1234 --roots roots.txt",
    .options = DUMP_OPTIONS | TAKES(STRICT) | TAKES(LIMIT) | TAKES(JSON),
    .limit = 100,
    .run = run,
};
