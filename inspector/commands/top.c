#include "core/graph/lookup.h"
#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    struct hs_heap *heap = &invocation->dump.heap;
    struct hs_graph *graph = &invocation->dump.graph;
    struct top_options options = {HS_NONE, given(invocation, OPTION_DUPLICATES)};
    hs_address address;
    HS_TRY(take_dump(invocation));
    const char *under = take_operand(invocation);
    HS_TRY(open_heap(invocation));
    if (under) {
        HS_TRY(hs_parse_address(heap, graph, hs_slice_of(under), &address));
        HS_TRY(find_object(graph, address, &options.under));
    }
    return report_top(begin_report(invocation, heap), graph, options);
}

const struct command command_top = {
    .name = "top",
    .operands = "DUMP [ADDRESS]",
    .summary = "Count the objects by kind, and find what retains most",
    .example = "core.1234 --limit 5",
    .options = DUMP_OPTIONS | TAKES(DUPLICATES) | TAKES(LIMIT) | TAKES(JSON),
    .limit = 20,
    .run = run,
};
