/* A pane is a small table of operations. Most are lists, and need only say what their rows are. */
#ifndef TUI_PANE_H
#define TUI_PANE_H

#include "inspector/tui/keys.h"
#include "inspector/tui/pen.h"

struct screen;

/* In the order of Tab. The last two cover all the others. */
enum pane_id {
    PANE_MEMORY,
    PANE_GROUPS,
    PANE_ROOTS,
    PANE_WORK,
    PANE_VALUE,
    PANE_SCRIPT,
    PANE_WORD,
    PANE_CHART,
    PANE_REPORT,
    PANE_RETAINED,
    PANES
};

static inline bool is_overlay(enum pane_id id)
{
    return id >= PANE_REPORT;
}

struct row {
    struct hs_text text;
    enum style style;
    hs_address address; /* where Enter goes, or 0 */
};

struct pane {
    const struct pane_ops *ops;
    struct area area; /* within its border; of no height while it has no room */
    uint64_t count, cursor, top;
};

struct pane_ops {
    /* Nothing where this heap has no use for the pane. */
    struct hs_label (*title)(struct screen *screen);

    /* For a list: brings it up to date before it is drawn, and sets `count`. */
    void (*update)(struct screen *screen, struct pane *pane);
    void (*row)(struct screen *screen, uint64_t index, struct row *out);
    const char *when_empty;

    /* Each is optional for a list. `request` sets `taken` if it has dealt with it. */
    void (*draw)(struct screen *screen, struct pane *pane);
    struct hs_error *(*request)(struct screen *screen, enum request request, bool *taken);
    struct hs_error *(*click)(struct screen *screen, int row);
};

extern const struct pane_ops memory_pane, groups_pane, roots_pane, work_pane, value_pane,
    script_pane, word_pane, chart_pane, report_pane, retained_pane;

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
