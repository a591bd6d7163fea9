/* A pane is a small table of operations. Most are lists, and need only say what their rows are. */
#ifndef TUI_PANE_H
#define TUI_PANE_H

#include "inspector/tui/keys.h"
#include "inspector/tui/panes/panes.h"
#include "inspector/tui/pen.h"

struct screen;

struct row {
    struct hs_text text;
    enum style style;
    hs_address address; /* where Enter goes, or 0 */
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
    struct hs_error *(*click)(struct screen *screen, struct pane *pane, int row);

    /* Optional, for a view: its keys, up to NULL, and a sentence on how to read it. */
    const char *const *hints, *legend;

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
struct hs_error *pane_click(struct screen *screen, struct pane *pane, int row);

/* For an `update`: keeps the cursor on this row while the user is elsewhere. */
void pane_follow(const struct screen *screen, struct pane *pane, uint64_t row);

/* A report's lines, kept. */
struct lines {
    struct report report;
    HS_VEC(struct row) rows;
};

/* Empties them, and gives the report that fills them. */
struct report *lines_begin(struct lines *lines);
void lines_deinit(struct lines *lines);
void lines_row(const struct lines *lines, uint64_t index, struct row *out);

#endif
