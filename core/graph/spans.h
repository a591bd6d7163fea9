/* The lie of the land: which stretches of memory belong to the heap, and what each is for. */
#ifndef HS_SPANS_H
#define HS_SPANS_H

#include "core/graph/graph.h"

/*
 * Fills in heap->spans, in address order. It never builds the index; spans that only objects reveal
 * appear once somebody else has.
 */
struct hs_error *hs_graph_find_spans(struct hs_graph *graph);

const struct hs_span *hs_span_at(const struct hs_graph *graph, hs_address address);

/* For a runtime's `spans`. An empty or backward range is left out. */
struct hs_error *hs_spans_add(hs_spans *spans, struct hs_span span);

const char *hs_span_role_name(enum hs_span_role role);

/* "frame 1", the name of any space but the first, or nothing. */
struct hs_label hs_span_owner(const struct hs_heap *heap, const struct hs_span *span);

struct hs_error *hs_heap_groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts);

#endif
