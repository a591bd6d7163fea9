/* The tables of a query, as a file that any SQLite can open. */
#ifndef HS_SQL_EXPORT_H
#define HS_SQL_EXPORT_H

#include "core/graph/graph.h"
#include "dumps/io/output.h"

/* The output is open and empty, and is left for the caller to commit. */
struct hs_error *hs_sqlite_write(struct hs_graph *graph, struct hs_output *output);

#endif
