#include "dumps/sql/query.h"

#include <math.h>

#include "dumps/sql/advice.h"
#include "dumps/sql/database.h"

struct hs_query {
    struct hs_database database;
    sqlite3_stmt *statement;
    bool was_refused;
    struct hs_strings names;
    HS_VEC(enum hs_fact_type) integer_types; /* by column */
    struct hs_text text;                     /* of a cell */
};

void hs_query_destroy(struct hs_query *const *query)
{
    if (!*query)
        return;
    sqlite3_finalize((*query)->statement);
    hs_database_deinit(&(*query)->database);
    hs_strings_deinit(&(*query)->names);
    free((*query)->integer_types.items);
    hs_text_deinit(&(*query)->text);
    free(*query);
}

static bool is_harmless(int action, const char *subject, const char *detail)
{
    switch (action) {
    case SQLITE_SELECT:
    case SQLITE_READ:
    case SQLITE_RECURSIVE:
        return true;
    case SQLITE_FUNCTION: /* these two run native code of the caller's choice */
        return strcasecmp(detail, "load_extension") != 0 &&
               strcasecmp(detail, "fts3_tokenizer") != 0;
    case SQLITE_UPDATE: /* SQLite asks this as it declares json_each, and lets no statement do it */
        return strcmp(subject, "sqlite_master") == 0;
    default:
        return false;
    }
}

static int authorize(void *query, int action, const char *subject, const char *detail,
                     const char *schema, const char *trigger)
{
    if (is_harmless(action, subject, detail))
        return SQLITE_OK;
    ((struct hs_query *)query)->was_refused = true;
    return SQLITE_DENY;
}

static void restrict_to_reading(struct hs_query *query)
{
    sqlite3 *sqlite = query->database.sqlite;
    sqlite3_set_authorizer(sqlite, authorize, query);
    sqlite3_limit(sqlite, SQLITE_LIMIT_ATTACHED, 0);
    /* SQLite would otherwise take a mistyped "column" for a string. */
    sqlite3_db_config(sqlite, SQLITE_DBCONFIG_DQS_DML, 0, NULL);
}

/* What follows the statement may be blanks, semicolons and comments. */
static bool has_statement(sqlite3 *sqlite, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    bool found = sqlite3_prepare_v2(sqlite, sql, -1, &statement, NULL) != SQLITE_OK || statement;
    sqlite3_finalize(statement);
    return found;
}

static struct hs_error *refuse(void)
{
    return hs_bad_input("a query can only read the heap, so give a SELECT from its tables; for "
                        "anything else, export the heap to sqlite and open that file");
}

static struct hs_error *prepare(struct hs_query *query, const char *sql)
{
    sqlite3 *sqlite = query->database.sqlite;
    const char *rest;
    int status = sqlite3_prepare_v2(sqlite, sql, -1, &query->statement, &rest);
    if (query->was_refused || (query->statement && !sqlite3_stmt_readonly(query->statement)))
        return refuse();
    if (status == SQLITE_ERROR)
        return hs_sql_advise(sql, sqlite3_errmsg(sqlite));
    HS_TRY(hs_database_error(&query->database, status));
    if (!query->statement)
        return hs_sql_advise(sql, "the query is empty");
    if (has_statement(sqlite, rest))
        return hs_bad_input("a query is one statement, and this goes on with '%.40s'; give that as "
                            "another query, or join the two with WITH",
                            hs_slice_trim(hs_slice_of(rest)).bytes);
    if (sqlite3_bind_parameter_count(query->statement))
        return hs_bad_input("the query has a parameter, which nothing fills in; write its value");
    return NULL;
}

/* An expression has no declared type, so it is taken for what the column of its name is. */
static enum hs_fact_type type_by_name(const char *name)
{
    struct hs_slice rest = hs_slice_of(name);
    if (strncasecmp(name, "object_at(", strlen("object_at(")) == 0 &&
        strchr(name, ')') == name + rest.length - 1)
        return HS_FACT_ADDRESS;
    if (strncasecmp(name, "min(", 4) == 0 || strncasecmp(name, "max(", 4) == 0)
        rest = (struct hs_slice){name + 4, rest.length - HS_MIN(rest.length, 5)};
    const char *dot = memchr(rest.bytes, '.', rest.length);
    rest = hs_slice_after(rest, dot ? (size_t)(dot + 1 - rest.bytes) : 0);
    HS_EACH_TABLE (table)
        HS_EACH_COLUMN (column, table)
            if (column->type != HS_FACT_TEXT && hs_slice_is(rest, column->name))
                return column->type;
    return HS_FACT_NUMBER;
}

static struct hs_error *add_column(struct hs_query *query, int column)
{
    const char *name = sqlite3_column_name(query->statement, column);
    const char *declared = sqlite3_column_decltype(query->statement, column);
    HS_AUTO_TEXT struct hs_text unique = {0};
    if (!name)
        return hs_no_memory();
    hs_text_add(&unique, name);
    for (unsigned number = 2;
         !unique.failed && hs_strings_find(&query->names, hs_text_slice(&unique)) < (size_t)column;
         number++) {
        hs_text_truncate(&unique, strlen(name));
        hs_text_printf(&unique, "_%u", number);
    }
    HS_TRY(hs_text_status(&unique));
    HS_TRY(hs_strings_intern(&query->names, hs_text_slice(&unique), &(uint32_t){0}));
    return HS_PUSH(&query->integer_types,
                   declared ? hs_declared_type(declared) : type_by_name(name));
}

struct hs_error *hs_query_create(struct hs_graph *graph, const char *sql, struct hs_query **out)
{
    HS_AUTO_QUERY struct hs_query *query = calloc(1, sizeof *query);
    *out = NULL;
    if (!query)
        return hs_no_memory();
    HS_TRY(hs_database_open(&query->database, graph, NULL));
    HS_TRY(hs_database_add_functions(&query->database));
    restrict_to_reading(query);
    HS_TRY(prepare(query, sql));
    for (int column = 0; column < sqlite3_column_count(query->statement); column++)
        HS_TRY(add_column(query, column));
    *out = query;
    query = NULL;
    return NULL;
}

size_t hs_query_columns(const struct hs_query *query)
{
    return query->names.all.count;
}

const char *hs_query_column_name(const struct hs_query *query, size_t column)
{
    return query->names.all.items[column];
}

struct hs_error *hs_query_advance(struct hs_query *query, bool *has_row)
{
    HS_TRY(hs_text_status(&query->text));
    int status = sqlite3_step(query->statement);
    *has_row = status == SQLITE_ROW;
    return query->was_refused ? refuse() : hs_database_error(&query->database, status);
}

/* Writes a cell that is no fact of its own, and says what it is. */
static enum hs_fact_type spell_out(sqlite3_value *value, struct hs_text *out)
{
    const int64_t least_exact = -(INT64_C(1) << 53);
    if (sqlite3_value_type(value) == SQLITE_INTEGER) {
        hs_text_printf(out, "%" PRId64, (int64_t)sqlite3_value_int64(value));
        return sqlite3_value_int64(value) < least_exact ? HS_FACT_TEXT : HS_FACT_DECIMAL;
    }
    if (sqlite3_value_type(value) == SQLITE_FLOAT) {
        hs_text_float(out, sqlite3_value_double(value), false);
        return isfinite(sqlite3_value_double(value)) ? HS_FACT_DECIMAL : HS_FACT_TEXT;
    }
    const void *bytes = sqlite3_value_blob(value);
    if (bytes)
        hs_text_append(out, bytes, (size_t)sqlite3_value_bytes(value));
    return HS_FACT_TEXT;
}

struct hs_fact hs_query_cell(struct hs_query *query, size_t column)
{
    sqlite3_value *value = sqlite3_column_value(query->statement, (int)column);
    const char *name = hs_query_column_name(query, column);
    enum hs_fact_type type = query->integer_types.items[column];
    if (sqlite3_value_type(value) == SQLITE_NULL)
        return (struct hs_fact){name, HS_FACT_NOTHING};
    if (sqlite3_value_type(value) == SQLITE_INTEGER &&
        (type != HS_FACT_NUMBER || sqlite3_value_int64(value) >= 0))
        return (struct hs_fact){name, type, (uint64_t)sqlite3_value_int64(value)};
    hs_text_truncate(&query->text, 0);
    type = spell_out(value, &query->text);
    return (struct hs_fact){name, type, .text = hs_text_slice(&query->text)};
}
