#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    const struct hs_heap *heap = &invocation->dump.heap;
    struct hs_filter filter = {
        .kind = given(invocation, OPTION_KIND),
        .text = given(invocation, OPTION_TEXT),
        .only_reachable = given(invocation, OPTION_REACHABLE),
        .only_unreachable = given(invocation, OPTION_UNREACHABLE),
    };
    HS_TRY(option_size(&invocation->options, OPTION_MIN_SIZE, &filter.least_size));
    HS_TRY(option_size(&invocation->options, OPTION_MAX_SIZE, &filter.greatest_size));
    if (given(invocation, OPTION_MAX_SIZE) && !filter.greatest_size)
        return hs_bad_input("no object is smaller than a byte; give a --max-size above 0");
    if (filter.only_reachable && filter.only_unreachable)
        return hs_bad_input("no object is both --reachable and --unreachable; leave one out");
    HS_TRY(take_dump(invocation));
    HS_TRY(open_heap(invocation));
    return report_objects(begin_report(invocation, heap), &invocation->dump.graph, &filter);
}

const struct command command_objects = {
    .name = "objects",
    .operands = "DUMP",
    .summary = "List the objects, one a line",
    .example = "core.1234 --kind cell --unreachable",
    .options = DUMP_OPTIONS | TAKES(KIND) | TAKES(MIN_SIZE) | TAKES(MAX_SIZE) | TAKES(REACHABLE) |
               TAKES(UNREACHABLE) | TAKES(TEXT) | TAKES(LIMIT) | TAKES(JSON),
    .run = run,
};
