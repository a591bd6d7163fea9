/* The records that snapshots, reports and the library all give alike. */
#ifndef HS_RECORDS_H
#define HS_RECORDS_H

#include "core/analysis/findings.h"
#include "core/analysis/paths.h"
#include "core/layout/reordering.h"

/* The members of one entry of `objects`. The graph must have its reach and its spans. */
struct hs_error *hs_put_object(struct hs_facts *facts, const struct hs_graph *graph, uint32_t id,
                               const struct hs_object *object);

/* Just its address, kind, size and type. */
void hs_put_identity(struct hs_facts *facts, const struct hs_heap *heap,
                     const struct hs_object *object);

/* "word", and "type" if it has one. */
void hs_put_value(struct hs_facts *facts, const struct hs_heap *heap, struct hs_value value);

/* The members of one entry of `roots`. */
void hs_put_root(struct hs_facts *facts, const struct hs_heap *heap, const struct hs_root *root);

/* "roots" */
void hs_put_roots(struct hs_facts *facts, const struct hs_graph *graph);

/* "runtime", "dialect", "frames" and, where the runtime has those instead, "heaps" or "threads". */
struct hs_error *hs_put_outline(struct hs_facts *facts, const struct hs_heap *heap);

/* After a list that may have been cut: LIST_omitted. */
void hs_put_rest(struct hs_facts *facts, const char *list, uint64_t total, uint64_t shown);

/* "word", "kind", "fields" and any "note". */
void hs_put_decoded_word(struct hs_facts *facts, const struct hs_word_table *table, uint64_t word);

/* "reachable", "root", "path" and "length". */
void hs_put_path(struct hs_facts *facts, const struct hs_heap *heap, const struct hs_path *path);

/* The members of what `layout` says of one type, and of what `check` says. */
void hs_put_layout(struct hs_facts *facts, const struct hs_reordering *reordering);
void hs_put_findings(struct hs_facts *facts, const struct hs_checker *checker);

#endif
