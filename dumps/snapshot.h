/*
 * The JSON snapshot, as docs/snapshot.md describes it. Its `objects`, `roots` and `frames` are for
 * other programs; we open it again from its memory and state, and decode those afresh.
 */
#ifndef HS_SNAPSHOT_H
#define HS_SNAPSHOT_H

#include <stdio.h>

#include "core/sim/machine.h"
#include "dumps/file.h"

#define HS_SNAPSHOT_FORMAT "heapscope-snapshot"
enum { HS_SNAPSHOT_VERSION = 1 };

struct hs_error *hs_snapshot_write(struct hs_machine *machine, FILE *stream);

/* The machine's heap must be bare. `text` is the file's. */
struct hs_error *hs_snapshot_read(const struct hs_file *file, struct hs_slice text,
                                  struct hs_machine *machine);

/* records.c: the parts of a snapshot that reports share. The heap's reach must have been found. */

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
