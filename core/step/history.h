/*
 * Going back. A machine is deterministic, so any step is a checkpoint and a replay away. There are
 * never more than HS_CHECKPOINTS: they lie close together near the present, and ever further apart
 * towards the start, so going back costs in proportion to how far it goes.
 */
#ifndef HS_HISTORY_H
#define HS_HISTORY_H

#include "core/step/breakpoint.h"

enum { HS_CHECKPOINTS = 64, HS_SAMPLES = 512 };

/* Checkpoint N is where the journal's epoch N began. */
struct hs_checkpoint {
    struct hs_position at;
    struct hs_state states[HS_MOST_SOURCES];
};

/* It is told of every step, replayed ones too, while the heap is still unprepared. */
struct hs_watcher {
    void (*stepped)(void *context);
    void *context;
};

struct hs_history {
    struct hs_machine *machine;
    struct hs_journal journal; /* its `writes` are those of the last step */
    HS_VEC(struct hs_checkpoint) checkpoints;
    struct hs_watcher watcher; /* optional */
    uint64_t spacing;
    uint64_t first_step, last_step; /* the last is the furthest reached */
    bool complete;                  /* and the run ends there */

    /* The most memory in use during each stretch of `sample_steps` steps. */
    uint64_t samples[HS_SAMPLES], sample_steps;
};

/* Starts recording where the machine stands. The history must not move, and is ended first. */
struct hs_error *hs_history_init(struct hs_history *history, struct hs_machine *machine);
void hs_history_deinit(struct hs_history *history);

/* Takes one step, and like hs_machine_step() leaves the heap unprepared. All the rest pause. */
struct hs_error *hs_history_step(struct hs_history *history);

/* Goes to `step`, or as near as the run allows. A statement that is in error leaves no trace. */
struct hs_error *hs_history_seek(struct hs_history *history, uint64_t step);

/* Run to the next or the previous step that hits a breakpoint, or else to that end of the run. */
struct hs_error *hs_history_run_forward(struct hs_history *history,
                                        const hs_breakpoints *breakpoints,
                                        const struct hs_breakpoint **hit);
struct hs_error *hs_history_run_backward(struct hs_history *history,
                                         const hs_breakpoints *breakpoints,
                                         const struct hs_breakpoint **hit);

/* Goes to the step that last wrote a word, which may be this one. It stays put if none did. */
struct hs_error *hs_history_last_write(struct hs_history *history, hs_address address, bool *found);

/*
 * Finishes the statement in progress, then adds one after it and takes its first step. The rest of
 * the script follows as before. A statement that is in error is not added.
 */
struct hs_error *hs_history_interject(struct hs_history *history, struct hs_slice statement);

#endif
