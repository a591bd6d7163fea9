/* Which rows the memory pane shows: whole objects where they fit, and both places of a step. */
#include "inspector/tui/panes/memory.h"

enum { LEAST_TO_SPLIT = 7, CONTEXT = 2 };

/* Addresses on the first and the last of some rows. */
struct extent {
    hs_address first, last;
};

/* How many rows it has, or more than `most`. */
static int rows_in(struct screen *screen, struct extent extent, int most)
{
    int last = row_of(screen, extent.first, most, extent.last);
    return last < 0 ? most + 1 : last + 1;
}

/* What is worth seeing with `address`: as much of its object as fits, or else a little more. */
static struct extent around(struct screen *screen, hs_address address, int height)
{
    struct hs_object object = row_at(screen, address).place.object;
    struct extent extent = {address, address};
    if (object.size && row_of(screen, object.address, height, address) >= 0) {
        extent.first = extent.last = object.address;
        rows_move(screen, &extent.last, height - 1);
        extent.last = HS_MIN(extent.last, object.address + object.size - 1);
    } else {
        rows_move(screen, &extent.last, HS_MIN(CONTEXT, height - 1));
    }
    return extent;
}

/* A top from which `address` has `lead` rows above it, or more if the end would waste room. */
static hs_address top_for(struct screen *screen, hs_address address, int height, int lead)
{
    hs_address end = address;
    int below = rows_move(screen, &end, height - 1);
    rows_move(screen, &address, -HS_MAX(lead, height - 1 - below));
    return address;
}

static hs_address centre(struct screen *screen, struct extent extent, int height)
{
    return top_for(screen, extent.first, height, (height - rows_in(screen, extent, height)) / 2);
}

static void add_line(struct screen *screen, struct memory_line line)
{
    hs_error_ignore(HS_PUSH(&view_of(screen)->shown, line), "the row is then left blank");
}

static void add_lines(struct screen *screen, hs_address top, int height)
{
    enum line_kind kind = LINE_ROW;
    for (int y = 0; y < height; y++) {
        add_line(screen, (struct memory_line){kind, row_at(screen, top).range});
        if (!rows_move(screen, &top, 1))
            kind = LINE_BLANK;
    }
}

static void add_split(struct screen *screen, int height)
{
    struct memory_view *view = view_of(screen);
    int upper = (height - 1) / 2, lower = height - 1 - upper;
    struct extent low = around(screen, HS_MIN(screen->cursor, view->companion), upper),
                  high = around(screen, HS_MAX(screen->cursor, view->companion), lower);
    add_lines(screen, centre(screen, low, upper), upper);
    add_line(screen, (struct memory_line){LINE_DIVIDER});
    add_lines(screen, centre(screen, high, lower), lower);
}

void choose_lines(struct screen *screen, int height)
{
    struct memory_view *view = view_of(screen);
    struct extent wanted = view->by_hand ? (struct extent){screen->cursor, screen->cursor}
                                         : around(screen, screen->cursor, height);
    view->shown.count = 0;
    if (view->companion && height >= LEAST_TO_SPLIT) {
        int half = (height - 1) / 2;
        struct extent other = around(screen, view->companion, half),
                      both = {HS_MIN(wanted.first, other.first), HS_MAX(wanted.last, other.last)};
        if (rows_in(screen, both, height) <= height) {
            wanted = both;
        } else if (!view->companion_is_aside || rows_in(screen, wanted, half) <= half) {
            add_split(screen, height);
            return;
        }
    }
    if (row_of(screen, view->top, height, wanted.first) < 0 ||
        row_of(screen, view->top, height, wanted.last) < 0)
        view->top = centre(screen, wanted, height);
    view->top = top_for(screen, view->top, height, 0);
    add_lines(screen, view->top, height);
}
