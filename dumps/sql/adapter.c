/* Any of our table definitions as a virtual table of SQLite's. */
#include <math.h>

#include "core/base/unicode.h"
#include "dumps/sql/database.h"

/* Each has INT or TEXT in it, which is how SQLite tells what to compare it as. */
static const char *const declared_types[] = {[HS_FACT_NUMBER] = "INTEGER",
                                             [HS_FACT_ADDRESS] = "INTEGER ADDRESS",
                                             [HS_FACT_WORD] = "INTEGER WORD",
                                             [HS_FACT_TEXT] = "TEXT"};

enum hs_fact_type hs_declared_type(const char *declared)
{
    if (strcmp(declared, declared_types[HS_FACT_ADDRESS]) == 0)
        return HS_FACT_ADDRESS;
    return strcmp(declared, declared_types[HS_FACT_WORD]) == 0 ? HS_FACT_WORD : HS_FACT_NUMBER;
}

/* SQL's text is UTF-8 with no NUL. Other bytes are escaped, so that they are still text. */
void hs_give_text(sqlite3_context *context, struct hs_slice text)
{
    HS_AUTO_TEXT struct hs_text escaped = {0};
    size_t plain = 0;
    while (plain < text.length && (signed char)text.bytes[plain] > 0)
        plain++;
    if (plain < text.length && (memchr(text.bytes, 0, text.length) || !hs_utf8_is_valid(text))) {
        hs_text_escape(&escaped, text);
        text = hs_text_slice(&escaped);
    }
    if (escaped.failed)
        sqlite3_result_error_nomem(context);
    else /* NOLINTNEXTLINE(performance-no-int-to-ptr): SQLite's own constant */
        sqlite3_result_text64(context, text.bytes, text.length, SQLITE_TRANSIENT, SQLITE_UTF8);
}

bool hs_take_integer(sqlite3_value *value, uint64_t *out)
{
    int type = sqlite3_value_numeric_type(value);
    double real = sqlite3_value_double(value);
    *out = (uint64_t)sqlite3_value_int64(value);
    return type == SQLITE_INTEGER ||
           (type == SQLITE_FLOAT && real == floor(real) && fabs(real) < 0x1p63);
}

struct table {
    sqlite3_vtab base;
    const struct hs_table *definition;
    struct hs_database *database;
};

struct cursor {
    sqlite3_vtab_cursor base;
    struct hs_row row;
    bool has_row;
};

static struct table *table_of(const sqlite3_vtab_cursor *cursor)
{
    return (struct table *)cursor->pVtab;
}

static int connect_table(sqlite3 *sqlite, void *database, int count, const char *const *arguments,
                         sqlite3_vtab **out, char **message)
{
    enum { TABLE_NAME = 2 };
    const struct hs_table *definition = hs_tables;
    while (strcmp(definition->name, arguments[TABLE_NAME]) != 0)
        definition++;
    HS_AUTO_TEXT struct hs_text sql = {0};
    HS_EACH_COLUMN (column, definition)
        hs_text_printf(&sql, "%s%s %s", sql.length ? ", " : "CREATE TABLE x(", column->name,
                       declared_types[column->type]);
    hs_text_add(&sql, ")");
    int status = sql.failed ? SQLITE_NOMEM : sqlite3_declare_vtab(sqlite, sql.bytes);
    if (status != SQLITE_OK)
        return status;
    struct table *table = malloc(sizeof *table);
    if (!table)
        return SQLITE_NOMEM;
    *table = (struct table){.definition = definition, .database = database};
    *out = &table->base;
    return SQLITE_OK;
}

/* If the two were one function, SQLite would also make a table under the module's own name. */
static int create_table(sqlite3 *sqlite, void *database, int count, const char *const *arguments,
                        sqlite3_vtab **out, char **message)
{
    return connect_table(sqlite, database, count, arguments, out, message);
}

static int disconnect_table(sqlite3_vtab *table)
{
    free(table);
    return SQLITE_OK;
}

/* The column of the best equality that can be looked up. One that needs nothing built is better. */
static const struct hs_column *choose_look_up(const struct hs_table *table,
                                              sqlite3_index_info *info)
{
    const struct hs_column *best = NULL;
    int chosen = 0;
    for (int i = 0; i < info->nConstraint; i++) {
        const struct sqlite3_index_constraint *constraint = &info->aConstraint[i];
        if (!constraint->usable || constraint->op != SQLITE_INDEX_CONSTRAINT_EQ ||
            constraint->iColumn < 0)
            continue;
        const struct hs_column *column = &table->columns[constraint->iColumn];
        if (column->look_up && (!best || (best->access_needs && !column->access_needs))) {
            best = column;
            chosen = i;
        }
    }
    if (best)
        info->aConstraintUsage[chosen] = (struct sqlite3_index_constraint_usage){1, .omit = true};
    return best;
}

/* Rows that come in order spare SQLite the sort behind a GROUP BY. */
static const struct hs_column *choose_order(const struct hs_table *table, sqlite3_index_info *info)
{
    if (info->nOrderBy != 1 || info->aOrderBy->desc || info->aOrderBy->iColumn < 0)
        return NULL;
    const struct hs_column *column = &table->columns[info->aOrderBy->iColumn];
    info->orderByConsumed = column->in_order != NULL;
    return column->in_order ? column : NULL;
}

/* A plan's number is what it needs, and its string names the column by which it goes, if any. */
static int plan(sqlite3_vtab *base, sqlite3_index_info *info)
{
    enum { USUAL_MATCHES = 4 };
    const struct hs_table *table = ((struct table *)base)->definition;
    const struct hs_column *looked_up = choose_look_up(table, info);
    const struct hs_column *way = looked_up ? looked_up : choose_order(table, info);
    unsigned needs = table->needs | (way ? way->access_needs : 0);
    HS_EACH_COLUMN (column, table)
        needs |= info->colUsed >> (column - table->columns) & 1 ? column->needs : 0;
    double rows = !looked_up ? table->usual_rows : looked_up->is_key ? 1 : USUAL_MATCHES;
    info->idxNum = (int)needs;
    info->idxStr = way ? (char *)way->name : NULL;
    info->estimatedRows = (sqlite3_int64)rows;
    info->estimatedCost = looked_up && looked_up->access_needs ? 2 * rows : rows;
    return SQLITE_OK;
}

static int open_cursor(sqlite3_vtab *table, sqlite3_vtab_cursor **out)
{
    struct cursor *cursor = calloc(1, sizeof *cursor);
    *out = (sqlite3_vtab_cursor *)cursor;
    return cursor ? SQLITE_OK : SQLITE_NOMEM;
}

static int close_cursor(sqlite3_vtab_cursor *cursor)
{
    hs_text_deinit(&((struct cursor *)cursor)->row.text);
    free(cursor);
    return SQLITE_OK;
}

static int advance(sqlite3_vtab_cursor *base)
{
    struct cursor *cursor = (struct cursor *)base;
    struct table *table = table_of(base);
    table->database->rows++;
    return hs_database_fail(table->database,
                            table->definition->advance(&cursor->row, &cursor->has_row));
}

/* `way` is the plan's string, and `value` that of its equality. Either may be NULL. */
static struct hs_items find_items(const struct table *table, const char *way, sqlite3_value *value)
{
    const struct hs_derived *derived = &table->database->derived;
    const struct hs_column *column = table->definition->columns;
    uint64_t key;
    if (!way)
        return (struct hs_items){.end = table->definition->count_items(derived)};
    while (strcmp(column->name, way) != 0)
        column++;
    if (!value)
        return column->in_order(derived);
    return hs_take_integer(value, &key) ? column->look_up(derived, key) : (struct hs_items){0};
}

static int start(sqlite3_vtab_cursor *base, int needs, const char *way, int count,
                 sqlite3_value **values)
{
    struct hs_row *row = &((struct cursor *)base)->row;
    struct table *table = table_of(base);
    struct hs_derived *derived = &table->database->derived;
    struct hs_error *error = hs_derived_meet(derived, (unsigned)needs);
    if (error)
        return hs_database_fail(table->database, error);
    *row =
        (struct hs_row){derived, find_items(table, way, count ? *values : NULL), .text = row->text};
    return advance(base);
}

static int is_at_end(sqlite3_vtab_cursor *cursor)
{
    return !((struct cursor *)cursor)->has_row;
}

static int read_column(sqlite3_vtab_cursor *cursor, sqlite3_context *context, int number)
{
    struct hs_row *row = &((struct cursor *)cursor)->row;
    const struct hs_column *column = &table_of(cursor)->definition->columns[number];
    hs_text_truncate(&row->text, 0);
    struct hs_cell cell = column->read(row);
    if (cell.is_known && column->type == HS_FACT_TEXT)
        hs_give_text(context, cell.text);
    else if (cell.is_known)
        sqlite3_result_int64(context, (sqlite3_int64)cell.number);
    return row->text.failed ? SQLITE_NOMEM : SQLITE_OK;
}

static int read_identity(sqlite3_vtab_cursor *cursor, sqlite3_int64 *out)
{
    *out = (sqlite3_int64)((struct cursor *)cursor)->row.identity;
    return SQLITE_OK;
}

static const sqlite3_module module = {
    .xCreate = create_table,
    .xConnect = connect_table,
    .xBestIndex = plan,
    .xDisconnect = disconnect_table,
    .xDestroy = disconnect_table,
    .xOpen = open_cursor,
    .xClose = close_cursor,
    .xFilter = start,
    .xNext = advance,
    .xEof = is_at_end,
    .xColumn = read_column,
    .xRowid = read_identity,
};

struct hs_error *hs_database_add_tables(struct hs_database *database)
{
    HS_TRY(hs_database_error(database,
                             sqlite3_create_module(database->sqlite, "heap", &module, database)));
    HS_EACH_TABLE (table)
        HS_TRY(hs_database_run(database, "CREATE VIRTUAL TABLE temp.%s USING heap", table->name));
    return NULL;
}
