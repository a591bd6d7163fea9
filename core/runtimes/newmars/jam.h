/* What jam and its inverse, cue, agree on. */
#ifndef HS_NEWMARS_JAM_H
#define HS_NEWMARS_JAM_H

#include "core/runtimes/newmars/newmars.h"

/* How an item begins, lowest bit first. An atom's tag has one bit, and the others have two. */
enum { JAM_ATOM = 0, JAM_CELL = 1, JAM_REFERENCE = 3 };

/* Whether the bytes are exactly one jammed cell, or one of the files that hold jams. */
bool newmars_is_jam(struct hs_slice bytes);

struct hs_error *newmars_cue(struct hs_heap *heap, struct hs_task *task, struct hs_slice bytes,
                             uint64_t size);

/* state_files.c: an exported state or a checkpoint. */
struct newmars_state_file {
    size_t count;
    struct hs_slice jams[2];
    struct hs_label title;
};

bool newmars_is_state_file(struct hs_slice bytes);
struct hs_error *newmars_read_state_file(struct hs_slice bytes, struct newmars_state_file *out);

#endif
