/*
 * The JSON snapshot, as docs/snapshot.md describes it. Its `objects`, `roots` and `frames` are for
 * other programs; we open it again from its memory and state, and decode those afresh.
 */
#ifndef HS_SNAPSHOT_H
#define HS_SNAPSHOT_H

#include <stdio.h>

#include "core/step/machine.h"
#include "dumps/io/file.h"

#define HS_SNAPSHOT_FORMAT "heapscope-snapshot"
enum { HS_SNAPSHOT_VERSION = 1 };

struct hs_error *hs_snapshot_write(struct hs_machine *machine, FILE *stream);

/* The machine's heap must be bare. `text` is the file's. */
struct hs_error *hs_snapshot_read(const struct hs_file *file, struct hs_slice text,
                                  struct hs_machine *machine);

#endif
