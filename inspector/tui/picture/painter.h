/*
 * The painter keeps a canvas true to a heap as a run goes forwards and backwards. A survey paints
 * every object, and needs the index. Between surveys each step paints what its event tells of, so
 * that a step costs the same on any heap.
 */
#ifndef TUI_PAINTER_H
#define TUI_PAINTER_H

#include "core/step/history.h"
#include "inspector/tui/picture/canvas.h"

enum { OTHER_HUE = HUES - 1 };

/* A block that holds part of an object's value, and is painted as its owner is. */
struct buffer {
    hs_address owner, start;
};

typedef HS_VEC(struct buffer) buffers;

/* A zeroed painter has painted nothing, and starts with its first survey. */
struct painter {
    struct hs_history *history;
    struct canvas canvas;
    struct hs_strings classes; /* by hue */
    struct hs_index markable;  /* the objects that can be asked for their marks */
    buffers buffers;           /* in the order of their owners */

    /* Merged. They cover all that has been painted, and never shrink, so the picture keeps still.
     */
    hs_ranges extents;
    uint64_t extents_version; /* grows whenever they do */

    bool follows;           /* a survey has been finished at the canvas's first step */
    bool knows_garbage;     /* otherwise none is painted */
    struct hs_stamp stamp;  /* of the last survey */
    uint64_t surveyed_step; /* likewise */
    uint64_t whole_from;    /* a statement's start that was surveyed, plus one; or 0 */
};

void painter_deinit(struct painter *painter);

/* Call whenever the machine has stopped, before it is moved again. */
void painter_catch_up(struct painter *painter);

bool painter_needs_survey(const struct painter *painter);

/* The graph's reach must have been found. From then on the painter watches the history's steps. */
struct hs_error *painter_survey(struct painter *painter, struct hs_history *history);

/* Whether it has followed the present statement from its start, and so knows all that it freed. */
bool painter_saw_statement(const struct painter *painter, const struct hs_history *history);

/* Goes back to that start, surveys the heap there, and returns. */
struct hs_error *painter_replay_statement(struct painter *painter, struct hs_history *history);

#endif
