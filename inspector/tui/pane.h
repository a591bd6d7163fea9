/* A pane is a small table of operations. Most are lists, and need only say what their rows are. */
#ifndef TUI_PANE_H
#define TUI_PANE_H

#include "inspector/tui/idle.h"
#include "inspector/tui/keys.h"
#include "inspector/tui/panes/panes.h"
#include "inspector/tui/pen.h"

struct screen;

struct row {
    struct hs_text text;
    enum style style;
    hs_address address;  /* where Enter goes, or 0 */
    enum request fuller; /* what Enter asks for otherwise, if anything */
    int margin;          /* so many bytes at its start are a heading */
};

struct pane {
    const struct pane_ops *ops;
    enum placement placement;
    void *state;      /* the pane's own */
    struct area area; /* within its border; of no height while it has no room */
    uint64_t count, cursor, top;
};

struct pane_ops {
    /* Nothing where this heap has no use for the pane. */
    struct hs_label (*title)(struct screen *screen, struct pane *pane);

    /* For a list: brings it up to date before it is drawn, and sets `count`. */
    void (*update)(struct screen *screen, struct pane *pane);
    void (*row)(struct screen *screen, struct pane *pane, uint64_t index, struct row *out);
    const char *when_empty;

    /* Each is optional for a list. `request` sets `taken` if it has dealt with it. */
    void (*draw)(struct screen *screen, struct pane *pane);
    struct hs_error *(*request)(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken);
    struct hs_error *(*click)(struct screen *screen, struct pane *pane, int y, int x);

    /* Optional, for a view: its keys, up to NULL, and a sentence on how to read it. */
    const char *const *hints, *legend;
    bool is_base;        /* the user stays in it, so other views close to it */
    bool follows_cursor; /* it stays open through steps and jumps */

    /* Optional, for a base: the idle work that it waits for, up to a stage with no `run`. */
    const struct stage *stages;

    /* Optional: its state, which starts zeroed, and again so with each new look at the source. */
    size_t state_size;
    void (*state_deinit)(void *state);
    bool keeps_state; /* across those looks */
};

#define PANE_DECLARATION(id, ops, placement) extern const struct pane_ops ops;
PANE_TABLE(PANE_DECLARATION)

/* The panes start zeroed. */
struct hs_error *panes_init(struct pane panes[PANES]);
void panes_deinit(struct pane panes[PANES]);

/* The screen has another heap now. */
void panes_forget_heap(struct pane panes[PANES]);

/* Whether this heap has a use for it. */
bool pane_is_wanted(struct screen *screen, struct pane *pane);

void pane_draw(struct screen *screen, struct pane *pane);
struct hs_error *pane_request(struct screen *screen, struct pane *pane, enum request request);
struct hs_error *pane_click(struct screen *screen, struct pane *pane, int y, int x);

/* Where Enter would go in a list, or 0. */
hs_address selected_address(struct screen *screen, struct pane *pane);

/* Where a request takes the cursor of a list. One that is no move leaves it. */
uint64_t moved_cursor(uint64_t cursor, uint64_t count, int height, enum request request);

/* For an `update`: keeps the cursor on this row while the user is elsewhere. */
void pane_follow(const struct screen *screen, struct pane *pane, uint64_t row);

/* A report's lines, kept. */
struct lines {
    struct report report;
    HS_VEC(struct row) rows;
};

/* Empties them, and gives the report that fills them. */
struct report *lines_begin(struct lines *lines);

/* Takes the row over. */
void lines_add(struct lines *lines, struct row row);
void lines_deinit(struct lines *lines);
void lines_row(const struct lines *lines, uint64_t index, struct row *out);

#endif
