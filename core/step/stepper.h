/*
 * A source of steps. It offers statements, and one that it has begun goes on a step at a time until
 * its state's phase is 0 again. It writes through hs_store() and keeps all else that it remembers
 * in `state`, so going back, breakpoints and traces work without knowing which source is running.
 */
#ifndef HS_STEPPER_H
#define HS_STEPPER_H

#include "core/graph/graph.h"

/* Where in its source a program is. The strings are the program's, and NULL where not known. */
struct hs_frame {
    hs_address address; /* of the instruction, which in a caller is the one after the call */
    const char *function, *file, *module;
    unsigned line;
    bool is_inlined;          /* into the next frame */
    hs_address stack_pointer; /* in a backtrace, if it is known; otherwise 0 */
};

typedef HS_VEC(struct hs_frame) hs_frames;

/* A backtrace of this many may have been cut short. */
enum { HS_MOST_FRAMES = 1024 };

/* What a source has besides, if it runs the program's own code. All are about the last step. */
struct hs_code_ops {
    /* For its events, whose types have no `describe`. */
    void (*describe)(struct hs_stepper *stepper, const struct hs_event *event, struct hs_text *out);
    void (*facts)(struct hs_stepper *stepper, const struct hs_event *event, struct hs_facts *facts);

    /* Brings the runtime's own state up to date with the memory, in the middle of a statement. */
    struct hs_error *(*pause)(struct hs_stepper *stepper);
    uint64_t (*used)(const struct hs_stepper *stepper);

    /* Whether the program has so far been seen to harm its heap. */
    bool (*has_found_errors)(const struct hs_stepper *stepper);

    struct hs_frame (*place)(struct hs_stepper *stepper);
    struct hs_error *(*backtrace)(struct hs_stepper *stepper, hs_frames *out);
    void (*destroy)(struct hs_stepper *stepper);
};

/* A source with more to hold embeds this as its first member. It sets the first three. */
struct hs_stepper {
    const struct hs_sim_ops *ops;
    struct hs_state *state;         /* the heap's own for the runtime's model */
    const struct hs_code_ops *code; /* or NULL */

    struct hs_heap *heap;
    struct hs_graph *graph; /* prepare the heap for reading before finding anything in it */
    struct hs_task *task;
};

#endif
