/* A connection to SQLite whose temporary schema has a heap's tables. Nothing is copied into it. */
#ifndef HS_SQL_DATABASE_H
#define HS_SQL_DATABASE_H

#include <sqlite3.h>

#include "dumps/sql/tables.h"

/* A zeroed one is closed. An open one must not move. */
struct hs_database {
    sqlite3 *sqlite;
    struct hs_derived derived;
    struct hs_error *failure; /* of one of our callbacks, on its way out through SQLite */
    uint64_t rows, calls;     /* of our tables and functions, so far */
};

/* The main schema is in memory if `vfs` is NULL, and otherwise in that file system's one file. */
struct hs_error *hs_database_open(struct hs_database *database, struct hs_graph *graph,
                                  const char *vfs);
void hs_database_deinit(struct hs_database *database);

/* For a callback: keeps the error, and gives the status to return to SQLite. */
int hs_database_fail(struct hs_database *database, struct hs_error *error);

/* The other way: the error behind a status, or NULL. */
struct hs_error *hs_database_error(struct hs_database *database, int status);

struct hs_error *hs_database_show_progress(const struct hs_database *database);

struct hs_error *hs_database_run(struct hs_database *database, const char *format, ...)
    HS_PRINTF(2, 3);

/* adapter.c: */
struct hs_error *hs_database_add_tables(struct hs_database *database);

/* What a column's declared type says that its integers are. */
enum hs_fact_type hs_declared_type(const char *declared);

/* Sets the result of a column or a function. */
void hs_give_text(sqlite3_context *context, struct hs_slice text);

/* An argument that is a whole number. One from 2^63 up is negative in SQL. */
bool hs_take_integer(sqlite3_value *value, uint64_t *out);

/* functions.c: */
struct hs_error *hs_database_add_functions(struct hs_database *database);

/* "print, path, ..." */
void hs_list_functions(struct hs_text *out);

#endif
