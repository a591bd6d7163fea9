/*
 * The arrows in Memory's margin, from the pointers of the object under the cursor to their targets.
 * Each runs in a lane, a column that it has to itself from its first row to its last:
 *
 *       ╭─  head → …0030        A pointer whose target is not on show, or for which no lane is
 *      ╭┼─  tail → …0048        left, has only ↑ or ↓.
 *      │╰▸  cell
 *      ╰─▸  cell
 */
#include "inspector/tui/panes/memory.h"

enum { MOST_LANES = 4, MOST_COLUMNS = MOST_LANES + 1 };

struct mark {
    uint8_t ways;     /* in which lines leave it */
    const char *sign; /* in place of those, beside the row */
    enum style style;
};

struct margin {
    struct screen *screen;
    int lanes, height;
    struct mark (*rows)[MOST_COLUMNS];
};

int arrows_width(int pane_width)
{
    enum { LEAST = 50, WIDE = 76 };
    return pane_width < LEAST ? 0 : pane_width < WIDE ? 3 : MOST_COLUMNS;
}

/* -1 if the address is not on show. */
static int shown_row(struct screen *screen, hs_address address)
{
    const struct memory_view *view = view_of(screen);
    HS_EACH (line, &view->shown)
        if (line->kind == LINE_ROW && hs_range_has(line->range, address))
            return (int)(line - view->shown.items);
    return -1;
}

/* The nearest to the rows that is free all the way, or -1. */
static int free_lane(const struct margin *margin, int top, int bottom)
{
    for (int lane = margin->lanes; lane-- > 0;) {
        int y = top;
        while (y <= bottom && !(margin->rows[y][lane].ways & (NORTH | SOUTH)))
            y++;
        if (y > bottom)
            return lane;
    }
    return -1;
}

/* The first arrow through a mark gives it its style. */
static void add_ways(struct mark *mark, unsigned ways, enum style style)
{
    mark->style = mark->ways || mark->sign ? mark->style : style;
    mark->ways |= (uint8_t)ways;
}

static void add_arrow(struct margin *margin, int from, hs_address source, hs_address target,
                      enum style style)
{
    int to = shown_row(margin->screen, target), top = HS_MIN(from, to), bottom = HS_MAX(from, to);
    int lane = to < 0 || to == from ? -1 : free_lane(margin, top, bottom);
    struct mark *tail = &margin->rows[from][margin->lanes];
    if (lane < 0) {
        *tail = (struct mark){0, tail->sign ? tail->sign : target < source ? "↑" : "↓", style};
        return;
    }
    for (int y = top; y <= bottom; y++)
        add_ways(&margin->rows[y][lane], (y > top ? NORTH : 0) | (y < bottom ? SOUTH : 0), style);
    for (int x = lane; x <= margin->lanes; x++) {
        add_ways(&margin->rows[from][x], x > lane ? WEST | EAST : EAST, style);
        add_ways(&margin->rows[to][x], x > lane ? WEST | EAST : EAST, style);
    }
    margin->rows[to][margin->lanes].sign = "▸";
}

static void add_pointer(struct margin *margin, int y, bool has_cursor)
{
    const struct memory_line *line = &view_of(margin->screen)->shown.items[y];
    struct hs_place place = row_at(margin->screen, line->range.start).place;
    bool has_field = place.kind == HS_PLACE_FIELD || place.kind == HS_PLACE_RECORD;
    bool forwards = place.field.role == HS_ROLE_FORWARD;
    if (has_field && (place.field.points || forwards))
        add_arrow(margin, y, line->range.start, place.field.target,
                  forwards     ? STYLE_FORWARD
                  : has_cursor ? STYLE_STRONG
                               : STYLE_POINTER);
}

void draw_arrows(struct screen *screen, struct area area)
{
    const struct memory_view *view = view_of(screen);
    HS_AUTO struct mark(*rows)[MOST_COLUMNS] = calloc(view->shown.count + 1, sizeof *rows);
    struct margin margin = {screen, area.width - 1, (int)view->shown.count, rows};
    int cursor = shown_row(screen, screen->cursor);
    if (!rows || !area.width || cursor < 0)
        return;
    struct hs_object object = row_at(screen, screen->cursor).place.object;
    add_pointer(&margin, cursor, true);
    for (int y = 0; y < margin.height; y++)
        if (y != cursor && view->shown.items[y].kind == LINE_ROW &&
            hs_range_has(hs_object_range(&object), view->shown.items[y].range.start))
            add_pointer(&margin, y, false);

    for (int y = 0; y < margin.height; y++) {
        for (int x = 0; x < area.width; x++) {
            const struct mark *mark = &rows[y][x];
            struct pen pen = {area.y + y, area.x + x, area.x + area.width};
            pen_put(&pen, mark->style, mark->sign ? mark->sign : line_glyph(mark->ways, true));
        }
    }
}
