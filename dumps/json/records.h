/* Objects, roots and frames as facts, which snapshots, reports and the library all give alike. */
#ifndef HS_RECORDS_H
#define HS_RECORDS_H

#include "core/graph/graph.h"

/* The heap's reach must have been found. */

/* The members of one entry of `objects`. The heap's spans must have been found too. */
void hs_put_object(struct hs_facts *facts, struct hs_heap *heap, uint32_t id,
                   const struct hs_object *object);

/* Just its address, kind, size and type. */
void hs_put_identity(struct hs_facts *facts, const struct hs_heap *heap,
                     const struct hs_object *object);

/* "word", and "type" if it has one. */
void hs_put_value(struct hs_facts *facts, const struct hs_heap *heap, struct hs_value value);

/* The members of one entry of `roots`. */
void hs_put_root(struct hs_facts *facts, struct hs_heap *heap, const struct hs_root *root);

/* "roots" */
void hs_put_roots(struct hs_facts *facts, struct hs_heap *heap);

/* "runtime", "dialect", "frames" and, where the runtime has those instead, "heaps" or "threads". */
struct hs_error *hs_put_outline(struct hs_facts *facts, struct hs_heap *heap);

#endif
