#include "dumps/sql/query.h"
#include "core/base/unicode.h"
#include "inspector/reports/reports.h"

/* The columns are made wide enough for the first rows. Later rows are not held back. */
enum { MEASURED_ROWS = 1000 };

struct cell {
    struct hs_text text; /* fit to show */
    bool is_number;
    hs_address address; /* or 0 */
};

struct column {
    size_t width;
    bool has_numbers;
};

struct table {
    struct report *report;
    HS_VEC(struct column) columns;
    HS_VEC(struct cell) cells; /* of the rows that are yet to be shown, the heading among them */
    uint64_t shown;
};

static void drop_cells(struct table *table)
{
    HS_EACH (cell, &table->cells)
        hs_text_deinit(&cell->text);
    table->cells.count = 0;
}

static void table_deinit(struct table *table)
{
    drop_cells(table);
    free(table->cells.items);
    free(table->columns.items);
}

static struct hs_error *add_cell(struct table *table, struct column *column, struct hs_fact fact)
{
    HS_TRY(HS_PUSH(&table->cells, (struct cell){0}));
    struct cell *cell = &HS_LAST(&table->cells);
    cell->is_number = fact.type == HS_FACT_NUMBER || fact.type == HS_FACT_DECIMAL;
    cell->address = fact.type == HS_FACT_ADDRESS ? fact.number : 0;
    if (fact.type == HS_FACT_NUMBER)
        hs_text_printf(&cell->text, "%" PRIu64, fact.number);
    else if (fact.type == HS_FACT_ADDRESS || fact.type == HS_FACT_WORD)
        hs_text_printf(&cell->text, HS_ADDRESS, fact.number);
    else if (fact.type != HS_FACT_NOTHING)
        hs_text_escape(&cell->text, fact.text);
    if (!table->shown) {
        size_t width = text_columns(hs_text_slice(&cell->text));
        column->width = HS_MAX(column->width, HS_MIN(width, REPORT_PREVIEW + WIDEST_NAME));
        column->has_numbers |= cell->is_number;
    }
    return hs_text_status(&cell->text);
}

/* A row is about the first address in it. */
static void show_row(struct table *table, const struct cell *cell)
{
    HS_AUTO_TEXT struct hs_text line = {0};
    hs_address address = 0;
    HS_EACH (column, &table->columns) {
        size_t blanks =
            column->width - HS_MIN(column->width, text_columns(hs_text_slice(&cell->text)));
        hs_text_repeat(&line, " ", column->has_numbers ? blanks : 0);
        hs_text_add(&line, hs_text_string(&cell->text));
        hs_text_repeat(&line, " ", column->has_numbers ? 2 : 2 + blanks);
        address = address ? address : cell->address;
        cell++;
    }
    report_line(table->report, table->shown++ ? TONE_PLAIN : TONE_HEADING, address, "%s",
                hs_text_string(&line));
}

static void show_rows(struct table *table)
{
    for (size_t first = 0; first < table->cells.count; first += table->columns.count)
        show_row(table, &table->cells.items[first]);
    drop_cells(table);
}

static struct hs_error *add_heading(struct table *table, const struct hs_query *query)
{
    for (size_t i = 0; i < hs_query_columns(query); i++) {
        struct hs_fact name = {.type = HS_FACT_TEXT,
                               .text = hs_slice_of(hs_query_column_name(query, i))};
        HS_TRY(HS_PUSH(&table->columns, (struct column){0}));
        HS_TRY(add_cell(table, &HS_LAST(&table->columns), name));
    }
    return NULL;
}

static struct hs_error *add_row(struct table *table, struct hs_query *query)
{
    for (size_t i = 0; i < table->columns.count; i++)
        HS_TRY(add_cell(table, &table->columns.items[i], hs_query_cell(query, i)));
    if (table->shown || table->cells.count > MEASURED_ROWS * table->columns.count)
        show_rows(table);
    return NULL;
}

/* An address is an integer here, as it is in the query. */
static void put_row(struct hs_facts *facts, struct hs_query *query)
{
    hs_open_record(facts, NULL);
    for (size_t i = 0; i < hs_query_columns(query); i++) {
        struct hs_fact fact = hs_query_cell(query, i);
        fact.type = fact.type == HS_FACT_ADDRESS ? HS_FACT_NUMBER : fact.type;
        facts->put(facts, &fact);
    }
    hs_close(facts);
}

struct hs_error *report_query(struct report *report, struct hs_graph *graph, const char *sql)
{
    HS_AUTO_QUERY struct hs_query *query = NULL;
    __attribute__((cleanup(table_deinit))) struct table table = {report};
    uint64_t total = 0;
    HS_TRY(hs_query_create(graph, sql, &query));
    if (report->facts)
        hs_open_list(report->facts, NULL);
    else
        HS_TRY(add_heading(&table, query));
    for (bool has_row;; total++) {
        HS_TRY(hs_query_advance(query, &has_row));
        if (!has_row)
            break;
        if (total < report->limit && report->facts)
            put_row(report->facts, query);
        else if (total < report->limit)
            HS_TRY(add_row(&table, query));
    }
    if (!report->facts) {
        show_rows(&table);
        if (!total)
            report_line(report, TONE_FAINT, 0, "No rows.");
        report_rest(report, total, report->limit, "row");
        return NULL;
    }
    hs_close(report->facts);
    if (total > report->limit)
        hs_advise(graph->task, "%s left out%s", hs_counted(total - report->limit, "more row").text,
                  report->more);
    return NULL;
}
