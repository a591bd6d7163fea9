#include "inspector/commands/command.h"

#include "dumps/io/text.h"

static struct hs_error *take_sql(struct invocation *invocation, struct hs_text *out)
{
    HS_AUTO_FILE struct hs_file file = {0};
    const char *operand, *path = invocation->source.path;
    HS_TRY(require_operand(invocation, "the SQL", &operand));
    struct hs_slice sql = hs_slice_of(operand);
    if (hs_slice_is(sql, "-") && path && strcmp(path, "-") == 0)
        return hs_bad_input("the dump and the SQL cannot both be standard input; name a file for "
                            "the dump, or give the SQL itself");
    if (hs_slice_is(sql, "-"))
        HS_TRY(hs_file_open_text(&file, "-", "the SQL", &sql));
    hs_text_append(out, sql.bytes, sql.length);
    return hs_text_status(out);
}

static struct hs_error *run(struct invocation *invocation)
{
    HS_AUTO_TEXT struct hs_text sql = {0};
    HS_TRY(take_dump(invocation));
    HS_TRY(take_sql(invocation, &sql));
    HS_TRY(open_heap(invocation));
    return report_query(begin_report(invocation, &invocation->dump.heap), &invocation->dump.graph,
                        hs_text_string(&sql));
}

const struct command command_query = {
    .name = "query",
    .operands = "DUMP SQL",
    .summary = "Ask in SQL, of objects, refs, roots, fields and frames",
    .example = "core.1234 'SELECT kind, sum(size) FROM objects GROUP BY kind'",
    .options = DUMP_OPTIONS | TAKES(LIMIT) | TAKES(JSON),
    .run = run,
};
