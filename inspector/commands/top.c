#include "core/heap/names.h"
#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    struct hs_heap *heap;
    struct top_options options = {HS_NONE, given(invocation, OPTION_DUPLICATES)};
    hs_address address;
    HS_TRY(take_dump(invocation));
    const char *under = take_operand(invocation);
    HS_TRY(open_heap(invocation, &heap));
    if (under) {
        HS_TRY(hs_parse_address(heap, hs_slice_of(under), &address));
        HS_TRY(find_object(heap, address, &options.under));
    }
    return report_top(begin_report(invocation, heap), heap, options);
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
