#include "dumps/export/export.h"
#include "inspector/commands/command.h"

static struct hs_error *run(struct invocation *invocation)
{
    const char *path = given(invocation, OPTION_OUTPUT);
    struct hs_export export = {given(invocation, OPTION_TO), .limit = invocation->report.limit};
    const struct hs_heap *heap = &invocation->dump.heap;
    HS_TRY(take_dump(invocation));
    HS_TRY(refuse_overwrite(invocation, path));
    HS_TRY(open_heap(invocation));
    if (!export.format)
        export.format = hs_export_format_of(heap, path);
    if (invocation->source.roots.count == 1)
        export.root = &invocation->dump.first_root;
    return hs_export(&invocation->dump, &export, path);
}

const struct command command_export = {
    .name = "export",
    .operands = "DUMP",
    .summary = "Write a JSON snapshot, or a file for another tool",
    .example = "core.1234 --to heapsnapshot -o core.heapsnapshot",
    .options = DUMP_OPTIONS | TAKES(TO) | TAKES(OUTPUT) | TAKES(LIMIT) | TAKES(JSON),
    .limit = HS_DOT_OBJECTS,
    .run = run,
};
