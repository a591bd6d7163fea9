/*
 * A source of steps. It offers statements, and one that it has begun goes on a step at a time until
 * its state's phase is 0 again. It writes through hs_store() and keeps all else that it remembers
 * in `state`, so going back, breakpoints and traces work without knowing which source is running.
 */
#ifndef HS_STEPPER_H
#define HS_STEPPER_H

#include "core/graph/graph.h"

/* A source with more to hold embeds this as its first member. It sets the first two. */
struct hs_stepper {
    const struct hs_sim_ops *ops;
    struct hs_state *state; /* the heap's own for the runtime's model */

    struct hs_heap *heap;
    struct hs_graph *graph; /* prepare the heap for reading before finding anything in it */
    struct hs_task *task;
};

#endif
