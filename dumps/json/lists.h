/* A list with items for every object of a heap, written by several threads. */
#ifndef HS_JSON_LISTS_H
#define HS_JSON_LISTS_H

#include "core/graph/graph.h"
#include "dumps/json/writer.h"

/* It may run in any thread, and puts any number of items. */
typedef struct hs_error *hs_item_writer(struct hs_writer *writer, const struct hs_graph *graph,
                                        const struct hs_cursor *at, const void *context);

/* Into the list that the writer has open. */
struct hs_error *hs_write_each(struct hs_writer *writer, const struct hs_graph *graph,
                               hs_item_writer *write, const void *context);

#endif
