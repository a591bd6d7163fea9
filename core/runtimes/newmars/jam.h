/* What jam and its inverse, cue, agree on. */
#ifndef HS_NEWMARS_JAM_H
#define HS_NEWMARS_JAM_H

#include "core/runtimes/newmars/newmars.h"

/* How an item begins, lowest bit first. An atom's tag has one bit, and the others have two. */
enum { JAM_ATOM = 0, JAM_CELL = 1, JAM_REFERENCE = 3 };

/* Whether the bytes are exactly one jammed cell. */
bool newmars_is_jam(struct hs_slice bytes);

struct hs_error *newmars_cue(struct hs_heap *heap, struct hs_task *task, struct hs_slice bytes);

#endif
