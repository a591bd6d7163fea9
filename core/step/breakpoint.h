/* Breakpoints and watchpoints: tests of the step that a machine has just taken. */
#ifndef HS_BREAKPOINT_H
#define HS_BREAKPOINT_H

#include "core/step/machine.h"

enum hs_break_on {
    HS_ON_EVENT,
    HS_ON_ADDRESS,
    HS_ON_LINE,
    HS_ON_WRITE,
    HS_ON_STATEMENT_END,
    HS_WITHIN_FUNCTION, /* of the program's own code: it took the step, or called what did */
    HS_OUTSIDE_FUNCTION,
    HS_OUTSIDE_FRAME,
};

struct hs_breakpoint {
    enum hs_break_on on;
    const char *event;
    uint64_t number; /* an address, a line's number, or what tells a frame from the others */
    struct hs_label function;
};

typedef HS_VEC(struct hs_breakpoint) hs_breakpoints;

/* An event's name, "line N" (or "line:N"), "function:NAME", or what an event is about. */
struct hs_error *hs_breakpoint_parse(struct hs_machine *machine, struct hs_slice text,
                                     struct hs_breakpoint *out);

struct hs_error *hs_breakpoint_within(struct hs_slice function, struct hs_breakpoint *out);

/* For the steps outside a backtrace's frame. Calls in a row from one place count as one frame. */
struct hs_breakpoint hs_breakpoint_outside(const hs_frames *frames, size_t index);

struct hs_label hs_breakpoint_name(const struct hs_breakpoint *breakpoint);

/* The first that the last step hit, or NULL. Watchpoints need the memory to have a journal. */
const struct hs_breakpoint *hs_breakpoint_hit(struct hs_machine *machine,
                                              const hs_breakpoints *breakpoints);

#endif
