/* What the files of the memory pane share. */
#ifndef TUI_MEMORY_H
#define TUI_MEMORY_H

#include "core/analysis/place.h"
#include "inspector/tui/screen.h"

struct memory_line {
    enum line_kind { LINE_ROW, LINE_DIVIDER, LINE_BLANK } kind;
    struct hs_range range;
};

struct memory_view {
    hs_address top;
    hs_address companion;    /* another place that the last step touched, or 0 */
    bool companion_is_aside; /* so it is not worth hiding part of an object for */
    struct hs_range opened;  /* a stretch with no objects that is shown word by word */
    struct hs_range buffer;  /* into which the cursor last jumped, if any */
    struct hs_label owner;   /* of that */
    bool has_jumped;         /* the cursor may have landed in a fold */
    bool by_hand;            /* the cursor was moved, so the view keeps still while it can */
    hs_words trail;          /* for Backspace */
    HS_VEC(struct memory_line) shown;
};

static inline struct memory_view *view_of(const struct screen *screen)
{
    return screen->panes[PANE_MEMORY].state;
}

/* memory_rows.c: a row is a word, a field, or a folded stretch. */
struct memory_row {
    struct hs_range range;
    struct hs_place place;
    bool folded;
};

struct memory_row row_at(struct screen *screen, hs_address address);

/* Moves by rows, down if `count` is positive, and returns how many it could. */
int rows_move(struct screen *screen, hs_address *address, int count);

/* The row on which `address` is shown by a window that starts at `top`, or -1. */
int row_of(struct screen *screen, hs_address top, int height, hs_address address);

/* memory_window.c: scrolls or splits the view as the cursor needs, and fills in its `shown`. */
void choose_lines(struct screen *screen, int height);

/* arrows.c: the margin beside the rows that are shown. */
int arrows_width(int pane_width);
void draw_arrows(struct screen *screen, struct area area);

#endif
