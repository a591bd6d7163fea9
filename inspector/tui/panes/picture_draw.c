/* Drawing the picture: its cells, what is under the cursor, and the legend. */
#include "core/analysis/place.h"
#include "core/graph/spans.h"
#include "inspector/tui/panes/picture.h"

/* No two that can be on show together share a glyph, in Unicode or in ASCII. */
struct look {
    const char *glyph;
    enum style style;
    const char *name;
};

static const struct look states[STATES] = {
    [LIVE] = {"█", STYLE_POINTER, "live"},   [GARBAGE] = {"▞", STYLE_YELLOW, "garbage"},
    [MARKED] = {"▓", STYLE_GREEN, "marked"}, [FORWARDED] = {"»", STYLE_FORWARD, "forwarded"},
    [FREED] = {"×", STYLE_RED, "freed"},     [NEW] = {"▒", STYLE_BLUE, "new"},
};

static const struct look hues[HUES] = {
    {"█", STYLE_POINTER}, {"▓", STYLE_YELLOW}, {"▒", STYLE_NOTABLE}, {"▞", STYLE_GREEN},
    {"■", STYLE_BLUE},    {"◆", STYLE_RED},    {"≡", STYLE_PLAIN},   {"+", STYLE_PLAIN},
};

static const struct look others[] = {
    [CELL_NOTHING] = {"·", STYLE_FAINT, "no object"},
    [CELL_FOLD] = {"┊", STYLE_FAINT, "gap"},
    [CELL_RECORDS] = {"░", STYLE_FAINT, "records"},
};

static const struct look written = {"*", STYLE_FLASH, "written"};

static const struct look *look_of(const struct picture *picture, const struct cell *cell)
{
    static const struct look between_objects = {" "};
    if (cell->ends && !cell->begins && (!cell->is_written || picture->grid.word_cells > 1))
        return &between_objects;
    if (cell->is_written)
        return &written;
    if (cell->sort != CELL_PAINT)
        return &others[cell->sort];
    return picture->by_kind ? &hues[cell->ink.hue] : &states[cell->ink.state];
}

static const char *hue_name(const struct painter *painter, unsigned hue)
{
    return hue < painter->classes.all.count ? painter->classes.all.items[hue] : "other";
}

static bool find_indexed(const struct screen *screen, hs_address address, struct hs_object *out)
{
    const struct hs_index *index = &screen->graph->index;
    uint32_t id =
        hs_graph_is_indexed(screen->graph) ? hs_index_containing(index, address) : HS_NONE;
    if (id != HS_NONE)
        *out = hs_index_object(index, id);
    return id != HS_NONE;
}

/* For paint that is in no indexed object. With an index, what is not freed is then a buffer. */
static struct hs_label name_paint(const struct screen *screen, const struct painter *painter,
                                  struct ink ink)
{
    bool is_buffer = hs_graph_is_indexed(screen->graph) && ink.state != FREED &&
                     ink.state != FORWARDED && ink.state != NEW;
    return hs_label("%.40s%s", ink.hue == OTHER_HUE ? "object" : hue_name(painter, ink.hue),
                    is_buffer ? "'s buffer" : "");
}

/*
 * An object that is wide enough has its class written on it, and then as much of its value as fits.
 */
static void put_label(struct pen *pen, const struct screen *screen, const struct picture *picture,
                      const struct cell *first)
{
    enum { LEAST_FOR_VALUE = 6 };
    HS_AUTO_TEXT struct hs_text label = {0};
    struct hs_object object;
    const struct look *look = look_of(picture, first);
    bool is_known = first->ink.state != FREED && find_indexed(screen, first->range.start, &object);
    hs_text_add(&label, is_known ? hs_class_name(screen->heap, &object)
                                 : name_paint(screen, &picture->painter, first->ink).text);
    int spare = pen->end - pen->x - 1 - pen_measure(hs_text_string(&label));
    if (spare < 0)
        return;
    if (is_known && spare >= LEAST_FOR_VALUE) {
        hs_text_add(&label, " ");
        describe_contents(screen->heap, &object, spare, &label);
    }
    pen_put(pen, look->style, look->glyph);
    pen_put(pen, look->style, hs_text_string(&label));
}

/* Cells that look alike are written together. */
static void draw_row(const struct screen *screen, const struct picture *picture, struct pen pen,
                     uint64_t number, uint64_t end)
{
    const struct grid *grid = &picture->grid;
    struct cell next = grid_cell(grid, &picture->painter, number, picture->by_kind);
    while (number < end) {
        struct cell first = next;
        const struct look *look = look_of(picture, &first);
        struct pen stretch = {pen.y, pen.x, pen.x};
        do {
            stretch.end++;
            if (++number < end)
                next = grid_cell(grid, &picture->painter, number, picture->by_kind);
        } while (number < end && look_of(picture, &next) == look && !next.begins);
        if (first.begins && grid->word_cells > 1)
            put_label(&stretch, screen, picture, &first);
        pen_fill(&stretch, look->style, look->glyph, stretch.end);
        pen.x = stretch.end;
    }
}

static void draw_cursor(const struct screen *screen, const struct picture *picture)
{
    uint64_t width = (uint64_t)picture->cells.width,
             cell = grid_cell_at(&picture->grid, screen->cursor), row = cell / width - picture->top;
    if (!hs_range_has(grid_range(&picture->grid, cell), screen->cursor) ||
        row >= (uint64_t)picture->cells.height)
        return;
    struct pen pen = pen_at(picture->cells, (int)row * picture->pitch);
    pen.x += (int)(cell % width);
    bool is_written =
        grid_cell(&picture->grid, &picture->painter, cell, picture->by_kind).is_written;
    pen_put(&pen, is_written ? written.style : STYLE_STRONG, "●");
}

/* A cell may begin before the heap does, in some other mapping. */
static hs_address first_address(const struct painter *painter, struct hs_range cell)
{
    const hs_ranges *extents = &painter->extents;
    size_t below = HS_UPPER_BOUND(extents, cell.start);
    bool is_inside = below && cell.start < extents->items[below - 1].end;
    return !is_inside && below < extents->count && extents->items[below].start < cell.end
               ? extents->items[below].start
               : cell.start;
}

static void draw_cells(const struct screen *screen, const struct picture *picture, int left)
{
    const struct grid *grid = &picture->grid;
    uint64_t width = (uint64_t)picture->cells.width, first = picture->top * width;
    for (int y = 0; y < picture->cells.height && first < grid->count; y += picture->pitch) {
        struct pen pen = pen_at(picture->cells, y), margin = {pen.y, left, pen.x - 1};
        hs_address start = first_address(&picture->painter, grid_range(grid, first));
        if (hs_memory_mapping(&screen->heap->memory, start))
            pen_put_right(&margin, STYLE_FAINT, hs_short(screen->heap, start).text);
        draw_row(screen, picture, pen, first, HS_MIN(first + width, grid->count));
        first += width;
    }
    draw_cursor(screen, picture);
}

static const char *state_name(const struct painter *painter, enum state state)
{
    return state == LIVE && !painter->knows_garbage ? "in use" : states[state].name;
}

/* A cell may have several states and show one, so the others are told here. */
static void put_mixture(struct pen *pen, const struct picture *picture, hs_address cursor)
{
    const struct grid *grid = &picture->grid;
    struct hs_range range = grid_range(grid, grid_cell_at(grid, cursor));
    struct tally tally = canvas_tally(&picture->painter.canvas, range);
    HS_AUTO_TEXT struct hs_text shares = {0};
    unsigned count = 0;
    for (enum state state = FREED; state < STATES && hs_range_has(range, cursor); state++)
        if (tally.states[state] > grid->scale / 200)
            hs_text_printf(&shares, "%s %.0f%% %s", count++ ? "," : "  cell:",
                           100 * (double)tally.states[state] / (double)grid->scale,
                           state_name(&picture->painter, state));
    if (count > 1 && pen_measure(hs_text_string(&shares)) < (pen->end - pen->x) * 2 / 3)
        pen_put_right(pen, STYLE_FAINT, hs_text_string(&shares));
}

static void describe_cursor(const struct screen *screen, const struct picture *picture,
                            struct pen pen)
{
    const struct painter *painter = &picture->painter;
    const struct hs_span *span = hs_span_at(screen->graph, screen->cursor);
    struct ink ink = canvas_ink(&painter->canvas, screen->cursor);
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_object object;
    pen_put(&pen, STYLE_STRONG, " ● ");
    put_mixture(&pen, picture, screen->cursor);
    if (ink.state)
        pen_printf(&pen, states[ink.state].style, "%s ", state_name(painter, ink.state));
    if (ink.state != FREED && find_indexed(screen, screen->cursor, &object))
        describe_object(screen->heap, &object, pen.end - pen.x, &text);
    else if (ink.state)
        hs_text_printf(&text, "%s %s", name_paint(screen, painter, ink).text,
                       hs_short(screen->heap, screen->cursor).text);
    else
        hs_text_printf(&text, "%s %s", hs_short(screen->heap, screen->cursor).text,
                       span && !hs_span_holds_objects(span) ? hs_span_role_name(span->role)
                                                            : "in no object");
    pen_put(&pen, STYLE_PLAIN, hs_text_string(&text));
}

/* Entries flow from row to row. In an area of no height they are only measured. */
struct legend {
    struct area area;
    int row, column;
};

/* A size always has the same room, so that nothing moves while the figures change. */
static void add_entry(struct legend *legend, const struct look *look, const char *name,
                      const uint64_t *bytes)
{
    enum { SIZE_COLUMNS = 10, LONGEST_NAME = 16, SHORTEST_NAME = 4 };
    int named = HS_MIN(pen_measure(name), LONGEST_NAME),
        width = 3 + HS_MAX(named, SHORTEST_NAME) + (bytes ? SIZE_COLUMNS : 0);
    if (legend->column && legend->column + width > legend->area.width)
        *legend = (struct legend){legend->area, legend->row + 1};
    struct pen pen = pen_at(legend->area, legend->row);
    enum style style = bytes && *bytes ? STYLE_PLAIN : STYLE_FAINT;
    pen.x += legend->column + 1;
    legend->column += width;
    pen_put(&pen, look->style, look->glyph);
    struct pen words = {pen.y, pen.x + 1, HS_MIN(pen.end, pen.x + 1 + named)};
    pen_put(&words, style, name);
    pen.x = words.end + 1;
    if (bytes && *bytes)
        pen_put(&pen, style, hs_bytes(*bytes).text);
}

/* Returns the rows that it takes. */
static int draw_legend(const struct picture *picture, struct area area)
{
    static const enum state order[] = {LIVE, GARBAGE, MARKED, FORWARDED, NEW, FREED};
    const struct painter *painter = &picture->painter;
    struct tally tally = canvas_tally(&painter->canvas, (struct hs_range){0, UINT64_MAX});
    struct legend legend = {area};
    for (size_t i = 0; !picture->by_kind && i < HS_COUNT(order); i++)
        if (order[i] != GARBAGE || painter->knows_garbage)
            add_entry(&legend, &states[order[i]], state_name(painter, order[i]),
                      &tally.states[order[i]]);
    for (unsigned hue = 0; picture->by_kind && hue < HUES; hue++)
        if (hue < painter->classes.all.count ||
            (hue == OTHER_HUE && painter->classes.all.count == OTHER_HUE))
            add_entry(&legend, &hues[hue], hue_name(painter, hue), &tally.hues[hue]);
    if (!picture->by_kind)
        add_entry(&legend, &written, written.name, NULL);
    add_entry(&legend, &others[CELL_RECORDS], others[CELL_RECORDS].name, NULL);
    add_entry(&legend, &others[CELL_NOTHING], others[CELL_NOTHING].name, NULL);
    add_entry(&legend, &others[CELL_FOLD], others[CELL_FOLD].name, NULL);
    return legend.row + 1;
}

int legend_height(const struct picture *picture, int width)
{
    return draw_legend(picture, (struct area){.width = width});
}

void draw_picture(struct screen *screen, struct pane *pane)
{
    const struct picture *picture = pane->state;
    struct area area = pane->area;
    if (!picture->grid.count) {
        struct pen pen = pen_at(area, 0);
        pen_put(&pen, STYLE_FAINT,
                picture->painter.follows ? " The heap has no objects."
                                         : " The picture comes once the heap has been indexed…");
        return;
    }
    int below = picture->cells.height;
    draw_cells(screen, picture, area.x);
    describe_cursor(screen, picture, pen_at(area, below));
    draw_legend(picture,
                (struct area){area.y + below + 1, area.x, area.height - below - 1, area.width});
}
