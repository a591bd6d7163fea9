#include "dumps/sql/export.h"

#include <errno.h>
#include <unistd.h>

#include "dumps/io/file.h"
#include "dumps/sql/database.h"
#include "dumps/sql/descriptor.h"

/* Whatever a query can look up or group by without a scan has an index in the file. */
static struct hs_error *copy_table(struct hs_database *database, const struct hs_table *table)
{
    HS_AUTO_TEXT struct hs_text columns = {0};
    HS_EACH_COLUMN (column, table)
        hs_text_printf(&columns, "%s%s %s%s", columns.length ? ", " : "", column->name,
                       column->type == HS_FACT_TEXT ? "TEXT" : "INTEGER",
                       column->is_key ? " PRIMARY KEY" : "");
    HS_TRY(hs_text_status(&columns));
    HS_TRY(hs_database_run(database, "CREATE TABLE main.%s(%s)", table->name, columns.bytes));
    HS_TRY(hs_database_run(database, "INSERT INTO main.%s SELECT * FROM temp.%s", table->name,
                           table->name));
    HS_EACH_COLUMN (column, table)
        if ((column->look_up || column->in_order) && !column->is_key)
            HS_TRY(hs_database_run(database, "CREATE INDEX main.%s_by_%s ON %s(%s)", table->name,
                                   column->name, table->name, column->name));
    return NULL;
}

static struct hs_error *copy_tables(struct hs_graph *graph, const char *vfs)
{
    __attribute__((cleanup(hs_database_deinit))) struct hs_database database = {0};
    HS_TRY(hs_database_open(&database, graph, vfs));
    HS_TRY(hs_database_run(&database, "BEGIN"));
    HS_EACH_TABLE (table)
        HS_TRY(copy_table(&database, table));
    return hs_database_run(&database, "COMMIT");
}

/* A read or a write that fails is no error here, but sets `*cause` to its errno. */
static struct hs_error *write_database(struct hs_graph *graph, int descriptor, int *cause)
{
    __attribute__((cleanup(hs_descriptor_vfs_deinit))) struct hs_descriptor_vfs vfs = {0};
    HS_TRY(hs_descriptor_vfs_init(&vfs, descriptor));
    struct hs_error *error = copy_tables(graph, vfs.name.text);
    if (!(*cause = vfs.cause))
        return error;
    hs_error_ignore(error, "SQLite says only that it was an I/O error");
    return NULL;
}

/* A database is not written from start to end, so a pipe gets a copy of a finished one. */
static struct hs_error *write_through_file(struct hs_graph *graph, FILE *stream)
{
    HS_AUTO_CLOSE int descriptor = hs_temporary_open(hs_temporary_folder());
    int cause = descriptor < 0 ? errno : 0;
    char block[BUFSIZ];
    HS_TRY(cause ? NULL : write_database(graph, descriptor, &cause));
    for (ssize_t length = 1; !cause && length && !ferror(stream);) {
        if ((length = read(descriptor, block, sizeof block)) < 0)
            cause = errno;
        else
            fwrite(block, 1, (size_t)length, stream);
    }
    return cause
               ? hs_bad_input("cannot build the database in a temporary file in %s: %s; make room "
                              "there, set TMPDIR, or give a file's path",
                              hs_temporary_folder(), strerror(cause))
               : NULL;
}

struct hs_error *hs_sqlite_write(struct hs_graph *graph, struct hs_output *output)
{
    int cause = 0;
    if (isatty(fileno(output->stream)))
        return hs_bad_input(
            "a database is binary, and would garble the terminal; give a file's path");
    if (!output->target.length)
        return write_through_file(graph, output->stream);
    HS_TRY(write_database(graph, fileno(output->stream), &cause));
    errno = cause;
    return cause ? hs_output_failure(output) : NULL;
}
