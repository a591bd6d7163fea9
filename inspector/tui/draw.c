/* Sharing the terminal out among the panes, and drawing the lines between them. */
#include <curses.h>

#include "inspector/tui/screen.h"

enum { LEAST_FOR_SIDE = 64, LEAST_FOR_THREE = 130, LEAST_FOR_WORD = 13, TALL = 32, SPARKLINE = 24 };
enum { LEAST_FOR_SOURCE = 7, LONGEST_SOURCE = 9 };

static bool is_wanted(struct screen *screen, enum pane_id id)
{
    return pane_is_wanted(screen, &screen->panes[id]);
}

static void place(struct screen *screen, enum pane_id id, struct area area)
{
    struct pane *pane = &screen->panes[id];
    pane->area = area;
    if (pane->ops->update)
        pane->ops->update(screen, pane);
}

/* Rows are dealt out in turn to the panes that are still short of what they would like. */
static void deal(struct pane *const *panes, size_t count, uint64_t least, int *rows)
{
    for (int before = 0; *rows > 0 && *rows != before;) {
        before = *rows;
        for (size_t i = 0; *rows > 0 && i < count; i++) {
            bool is_short = (uint64_t)panes[i]->area.height < HS_MAX(panes[i]->count, least);
            panes[i]->area.height += is_short;
            *rows -= is_short;
        }
    }
}

/* Each gets the rows that it has use for, then some to grow into; the last takes the rest. */
static void stack(struct screen *screen, struct area column, enum placement side)
{
    struct pane *panes[PANES] = {0};
    size_t shown = 0;
    for (enum pane_id i = 0; i < PANES && 2 * (int)shown < column.height; i++) {
        enum pane_id id = side == ON_THE_RIGHT ? PANES - 1 - i : i;
        if (screen->panes[id].placement != side || !is_wanted(screen, id))
            continue;
        place(screen, id, column);
        panes[shown] = &screen->panes[id];
        panes[shown++]->area.height = 1;
    }
    int rows = column.height + 1 - 2 * (int)shown;
    deal(panes, shown, 0, &rows);
    deal(panes, shown, (uint64_t)column.height / 6, &rows);
    for (size_t i = 0; i < shown; i++) {
        panes[i]->area.y = column.y;
        panes[i]->area.height += i + 1 == shown ? rows : 0;
        column.y += panes[i]->area.height + 1;
    }
}

/* A pane takes rows from the bottom, and shares them with the chart if that has a width. */
static void place_below(struct screen *screen, enum pane_id id, struct area *rest, int height,
                        int chart)
{
    rest->height -= height + 1;
    int y = rest->y + rest->height + 1;
    place(screen, id, (struct area){y, rest->x, height, rest->width - (chart ? chart + 1 : 0)});
    if (chart)
        place(screen, PANE_CHART, (struct area){y, rest->x + rest->width - chart, height, chart});
}

/*
 * The source comes last, next to the step's sentence. If room is short, the word gives way to it.
 */
static void arrange_below(struct screen *screen, struct area *rest, int chart)
{
    int height = rest->height;
    if (!is_wanted(screen, PANE_SOURCE)) {
        if (height >= LEAST_FOR_WORD)
            place_below(screen, PANE_WORD, rest, height >= TALL ? 5 : 3, chart);
        return;
    }
    if (height >= LEAST_FOR_SOURCE)
        place_below(screen, PANE_SOURCE, rest, HS_MIN((height / 5) | 1, LONGEST_SOURCE), chart);
    if (height >= TALL)
        place_below(screen, PANE_WORD, rest, 3, 0);
}

static void arrange(struct screen *screen, struct area rest)
{
    bool three = rest.width + 2 >= LEAST_FOR_THREE;
    int side = three ? HS_MIN(rest.width / 5 + 2, 44) : rest.width / 4 + 1,
        right = three ? rest.width / 4 + 2 : 0;
    arrange_below(screen, &rest, is_wanted(screen, PANE_CHART) ? right : 0);
    if (rest.width + 2 >= LEAST_FOR_SIDE) {
        stack(screen, (struct area){rest.y, rest.x, rest.height, side}, ON_THE_LEFT);
        rest.x += side + 1;
        rest.width -= side + 1;
    }
    if (three) {
        rest.width -= right + 1;
        stack(screen, (struct area){rest.y, rest.x + rest.width + 1, rest.height, right},
              ON_THE_RIGHT);
    }
    /* A pane that has no room of its own borrows that of the memory while it has the focus. */
    place(screen, screen->panes[screen->focus].area.height > 0 ? PANE_MEMORY : screen->focus, rest);
}

static void outline(uint8_t *cells, struct area area)
{
    int top = area.y - 1, bottom = area.y + area.height, left = area.x - 1,
        right = area.x + area.width;
    for (int x = left; x <= right; x++) {
        uint8_t ways = (uint8_t)((x > left ? WEST : 0) | (x < right ? EAST : 0));
        cells[top * COLS + x] |= ways;
        cells[bottom * COLS + x] |= ways;
    }
    for (int y = top; y <= bottom; y++) {
        uint8_t ways = (uint8_t)((y > top ? NORTH : 0) | (y < bottom ? SOUTH : 0));
        cells[y * COLS + left] |= ways;
        cells[y * COLS + right] |= ways;
    }
}

static void draw_lines(const struct screen *screen)
{
    HS_AUTO uint8_t *cells = calloc((size_t)LINES, (size_t)COLS);
    for (size_t i = 0; cells && i < PANES; i++)
        if (screen->panes[i].area.height > 0)
            outline(cells, screen->panes[i].area);
    for (int i = 0; cells && i < LINES * COLS; i++)
        if (cells[i])
            pen_put(&(struct pen){i / COLS, i % COLS, COLS}, STYLE_FAINT,
                    line_glyph(cells[i], false));
}

static void draw_heading(struct screen *screen, enum pane_id id)
{
    struct pane *pane = &screen->panes[id];
    struct pen pen = {pane->area.y - 1, pane->area.x, pane->area.x + pane->area.width};
    pen_printf(&pen, id == screen->focus ? STYLE_STRONG : STYLE_PLAIN, " %s ",
               pane->ops->title(screen, pane).text);
    struct hs_label position = hs_label(" %" PRIu64 "/%" PRIu64 " ", pane->cursor + 1, pane->count);
    if (id != screen->focus)
        position = hs_label(" +%" PRIu64 " ", pane->count - (uint64_t)pane->area.height);
    if (pane->count > (uint64_t)pane->area.height && pen.end - pen.x >= (int)strlen(position.text))
        pen_put_right(&pen, STYLE_FAINT, position.text);

    bool lends_to_chart = id == (is_wanted(screen, PANE_SOURCE) ? PANE_SOURCE : PANE_WORD) &&
                          screen->panes[PANE_CHART].area.height <= 0 &&
                          is_wanted(screen, PANE_CHART);
    if (lends_to_chart && pen.end - pen.x > SPARKLINE + 14) {
        pen.end -= 1;
        pen_put_right(&pen, STYLE_PLAIN, " ");
        pen.end -= SPARKLINE;
        draw_chart(screen, (struct area){pen.y, pen.end, 1, SPARKLINE});
        pen_put_right(&pen, STYLE_PLAIN, " In use ");
    }
}

/* The statement stands in the last line of the box, above the sentence about its step. */
static void draw_statement(const struct screen *screen, struct area inside)
{
    const struct hs_line *line = hs_machine_line(screen->machine);
    struct pen pen = {inside.y + inside.height, inside.x, inside.x + inside.width};
    if (!line || !shows_step(screen))
        return;
    struct hs_slice text = hs_slice_trim(line->text);
    pen_put(&pen, STYLE_FAINT, line->resumes ? " : " : hs_label(" line %zu: ", line->number).text);
    pen_printf(&pen, STYLE_PLAIN, "%.*s ", (int)HS_MIN(text.length, 4 * (size_t)inside.width),
               text.bytes);
}

static void draw_box(struct screen *screen, struct area box)
{
    bool has_lines = box.height >= 4 && box.width >= 12;
    struct area inside =
        has_lines ? (struct area){box.y + 1, box.x + 1, box.height - 2, box.width - 2} : box;
    for (size_t i = 0; i < PANES; i++)
        screen->panes[i].area = (struct area){0};
    if (is_covered(screen) || !has_lines)
        place(screen, screen->focus, inside);
    else
        arrange(screen, inside);
    if (has_lines)
        draw_lines(screen);
    for (enum pane_id id = 0; id < PANES; id++) {
        if (screen->panes[id].area.height <= 0)
            continue;
        pane_draw(screen, &screen->panes[id]);
        if (has_lines)
            draw_heading(screen, id);
    }
    if (has_lines)
        draw_statement(screen, inside);
}

static struct area take_rows(struct area *from, int count, bool at_top)
{
    struct area taken = {at_top ? from->y : from->y + from->height - count, from->x, count,
                         from->width};
    from->y += at_top ? count : 0;
    from->height -= count;
    return taken;
}

void draw_screen(struct screen *screen)
{
    struct area rest = whole_screen();
    int height = rest.height;
    erase();
    draw_title(screen, take_rows(&rest, height >= 2, true));
    draw_hints(screen, take_rows(&rest, height >= 6, false));
    bool covered = is_covered(screen);
    screen->map = take_rows(&rest, height >= 10 && !covered, true);
    int usual = height >= 22   ? 3 + (screen->dump->is_script && shows_step(screen))
                : height >= 12 ? 2
                               : height >= 4;
    screen->status = take_rows(&rest, status_height(screen, usual, rest.width - 2), false);
    screen->status.x++;
    screen->status.width -= 2;
    draw_box(screen, rest);
    if (screen->map.height)
        draw_map(screen);
    draw_status(screen);
}
