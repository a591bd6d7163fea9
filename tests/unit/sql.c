/*
 * What a query costs, and that it can be cancelled. tests/commands/test_query.py has its answers.
 */
#include "dumps/sql/query.h"
#include "tests/unit/support.h"

/* Enough cells for every long loop to report. */
static struct hs_heap *long_list(void)
{
    HS_AUTO_TEXT struct hs_text script = {0};
    hs_text_add(&script, "list = [");
    hs_text_repeat(&script, "1 ", 2 * (size_t)HS_TURNS_A_REPORT);
    hs_text_add(&script, "0]");
    return heap_after("newmars", hs_text_string(&script));
}

static struct hs_error *run(struct hs_graph *graph, const char *sql)
{
    HS_AUTO_QUERY struct hs_query *query = NULL;
    HS_TRY(hs_query_create(graph, sql, &query));
    for (bool has_row = true; has_row;)
        HS_TRY(hs_query_advance(query, &has_row));
    return NULL;
}

static bool cancel_at(void *work, const char *doing, uint64_t done, uint64_t total)
{
    return strcmp(doing, work) != 0;
}

TEST(costly_work_is_done_only_if_needed_and_can_be_cancelled)
{
    static const struct {
        const char *work, *without, *with;
    } cases[] = {
        {"adding up sizes", "SELECT address, kind, size, reachable FROM objects",
         "SELECT retained FROM objects"},
        {"finding what is reachable", "SELECT kind, sum(size) FROM objects GROUP BY kind",
         "SELECT count(*) FROM objects WHERE reachable"},
        {"finding referrers", "SELECT * FROM refs JOIN roots ON source = roots.target",
         "SELECT source FROM refs WHERE target = 8"},
        {"reading rows", "SELECT * FROM objects WHERE address = 8",
         "WITH RECURSIVE ever(n) AS (SELECT 1 UNION ALL SELECT n FROM ever) SELECT max(n) FROM "
         "ever"},
    };
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = long_list();
        struct hs_graph *graph = graph_of(heap);
        graph->task->progress = (struct hs_progress){cancel_at, (void *)cases[i].work};
        assert_ok(run(graph, cases[i].without));
        struct hs_error *error = run(graph, cases[i].with);
        ck_assert(error && error->code == HS_ERROR_CANCELLED);
        assert_fails(error, cases[i].work);
    }
}
