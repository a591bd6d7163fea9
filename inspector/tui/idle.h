/*
 * Work that is done between keys, in stages: the index, the reach, and then whatever the view on
 * show is waiting for. Drawing never starts such work, and shows what has been done so far.
 */
#ifndef TUI_IDLE_H
#define TUI_IDLE_H

#include "core/heap/heap.h"

struct screen;

struct stage {
    bool (*is_due)(struct screen *screen);

    /* Once it has succeeded it is no longer due. It may be cancelled, and is then begun afresh. */
    struct hs_error *(*run)(struct screen *screen);

    bool waits_for_drawing; /* it may be slow even on a small heap */
};

enum pace {
    AT_ONCE,   /* the heap has been small enough to work on before each drawing */
    WHEN_IDLE, /* it has not */
    ON_DEMAND, /* the user has cancelled a stage, or one has failed */
};

/* Takes a moment at most. A heap that needs longer is worked on between keys from then on. */
void work_at_once(struct screen *screen);

/* Runs the first stage that is due, or says that none is or that a key is waiting. */
bool work_when_idle(struct screen *screen);

#endif
