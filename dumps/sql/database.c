#include "dumps/sql/database.h"

enum { INSTRUCTIONS_A_REPORT = 20000 };

int hs_database_fail(struct hs_database *database, struct hs_error *error)
{
    if (!error)
        return SQLITE_OK;
    hs_error_ignore(database->failure, "work has gone on since, so it was not the cause");
    database->failure = error;
    return SQLITE_ERROR;
}

struct hs_error *hs_database_error(struct hs_database *database, int status)
{
    struct hs_error *failure = database->failure;
    database->failure = NULL;
    if (failure || status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE)
        return failure;
    return status == SQLITE_NOMEM ? hs_no_memory()
                                  : hs_bad_input("%s", sqlite3_errmsg(database->sqlite));
}

struct hs_error *hs_database_run(struct hs_database *database, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text sql = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&sql, format, arguments);
    va_end(arguments);
    HS_TRY(hs_text_status(&sql));
    return hs_database_error(database, sqlite3_exec(database->sqlite, sql.bytes, NULL, NULL, NULL));
}

struct hs_error *hs_database_show_progress(const struct hs_database *database)
{
    return hs_show_progress(database->derived.graph->task, "reading rows", database->rows, 0);
}

static int show_progress(void *database)
{
    return hs_database_fail(database, hs_database_show_progress(database));
}

struct hs_error *hs_database_open(struct hs_database *database, struct hs_graph *graph,
                                  const char *vfs)
{
    *database = (struct hs_database){.derived.graph = graph};
    HS_TRY(hs_database_error(
        database,
        sqlite3_open_v2(vfs ? "heap" : ":memory:", &database->sqlite,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, vfs)));
    /* A sort would otherwise spill what the dump holds into files. */
    HS_TRY(hs_database_run(database, "PRAGMA temp_store = MEMORY; PRAGMA journal_mode = OFF"));
    HS_TRY(hs_database_add_tables(database));
    sqlite3_progress_handler(database->sqlite, INSTRUCTIONS_A_REPORT, show_progress, database);
    return NULL;
}

void hs_database_deinit(struct hs_database *database)
{
    sqlite3_close(database->sqlite);
    hs_derived_deinit(&database->derived);
    hs_error_ignore(database->failure, "an error that mattered has been taken");
    *database = (struct hs_database){0};
}
