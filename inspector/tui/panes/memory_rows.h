/* Memory cut into the rows of the memory pane: a word or a field each, or a folded stretch. */
#ifndef TUI_MEMORY_ROWS_H
#define TUI_MEMORY_ROWS_H

#include "core/analysis/place.h"
#include "inspector/tui/screen.h"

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

#endif
