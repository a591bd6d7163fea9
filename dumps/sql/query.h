/* A question about a heap, in SQL. It can only read. docs/query.md has the tables. */
#ifndef HS_SQL_QUERY_H
#define HS_SQL_QUERY_H

#include "core/graph/graph.h"

struct hs_query;

/* One statement. The heap must not change until the query is destroyed. */
struct hs_error *hs_query_create(struct hs_graph *graph, const char *sql, struct hs_query **out);

#define HS_AUTO_QUERY __attribute__((cleanup(hs_query_destroy)))
void hs_query_destroy(struct hs_query *const *query);

size_t hs_query_columns(const struct hs_query *query);

/* No two are the same. */
const char *hs_query_column_name(const struct hs_query *query, size_t column);

/* Moves to the first row, or to the next. */
struct hs_error *hs_query_advance(struct hs_query *query, bool *has_row);

/* A cell of that row, whose key is its column's name. It is good until the next call. */
struct hs_fact hs_query_cell(struct hs_query *query, size_t column);

#endif
