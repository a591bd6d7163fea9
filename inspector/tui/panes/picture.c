/* The view of the whole heap as a picture: its layout and its keys. */
#include "inspector/tui/panes/picture.h"

static struct picture *picture_of(const struct screen *screen)
{
    return screen->panes[PANE_PICTURE].state;
}

void picture_catch_up(struct screen *screen)
{
    painter_catch_up(&picture_of(screen)->painter);
}

bool picture_holds_play(const struct screen *screen)
{
    return base_pane(screen) == PANE_PICTURE && !picture_of(screen)->painter.follows;
}

/*
 * A survey in the middle of a statement misses what that has freed, so a small heap is surveyed at
 * the statement's start. So is any heap that the program's own code has left half changed.
 */
struct hs_error *picture_review(struct screen *screen)
{
    enum { MOST_REPLAYED = 1000000 };
    struct painter *painter = &picture_of(screen)->painter;
    const struct hs_position *at = &screen->machine->at;
    bool is_worth_it = screen->pace == AT_ONCE || (screen->heap->is_mid_call && !painter->follows);
    if (screen->focus != PANE_PICTURE || !is_worth_it ||
        at->step - at->line_start > MOST_REPLAYED ||
        painter_saw_statement(painter, &screen->history))
        return NULL;
    long_work_begin(screen, 0);
    struct hs_error *error = painter_replay_statement(painter, &screen->history);
    if (error)
        close_view(screen);
    return error;
}

static bool lacks_survey(struct screen *screen)
{
    return painter_needs_survey(&picture_of(screen)->painter);
}

static struct hs_error *survey(struct screen *screen)
{
    return painter_survey(&picture_of(screen)->painter, &screen->history);
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct picture *picture = pane->state;
    const struct grid *grid = &picture->grid;
    if (!grid->count)
        return hs_label("Picture");
    return hs_label("Picture of %s: %s a cell%s",
                    picture->by_kind ? "kinds"
                    : picture->zoom  ? "part of the heap"
                                     : "the heap",
                    hs_bytes(grid->scale).text,
                    picture->painter.follows ? "" : ", as at a later step");
}

static int widest_address(const struct screen *screen, const hs_ranges *extents)
{
    enum { SAMPLES = 16 };
    int widest = 0;
    for (size_t i = 0; i < extents->count; i += extents->count / SAMPLES + 1)
        widest =
            HS_MAX(widest, pen_measure(hs_short(screen->heap, extents->items[i].end - 1).text));
    return widest;
}

static uint64_t rows_of(const struct picture *picture)
{
    uint64_t width = (uint64_t)picture->cells.width;
    return (picture->grid.count + width - 1) / width;
}

/* Where a word takes several cells, each row starts with a word. */
static struct hs_error *lay_out_at_width(struct picture *picture, int width)
{
    enum { MOST_TO_A_WORD = 8 };
    struct grid *grid = &picture->grid;
    int whole_words = width > MOST_TO_A_WORD ? width - width % MOST_TO_A_WORD : width;
    uint64_t height = (uint64_t)picture->cells.height;
    HS_TRY(grid_fit(grid, &picture->painter, (uint64_t)width * height));
    if (grid->word_cells > 1 && grid->count > (uint64_t)whole_words * height)
        HS_TRY(grid_lay_out(grid, &picture->painter, 2 * grid->scale));
    picture->zoom = picture->zoom < grid->scale ? picture->zoom : 0;
    HS_TRY(picture->zoom ? grid_lay_out(grid, &picture->painter, picture->zoom) : NULL);
    picture->cells.width = grid->word_cells > 1 ? whole_words : width;
    return NULL;
}

static struct hs_error *lay_out(struct screen *screen, struct picture *picture, struct area room)
{
    enum { LEAST_FOR_ADDRESSES = 40 };
    int margin = room.width < LEAST_FOR_ADDRESSES
                     ? 0
                     : widest_address(screen, &picture->painter.extents) + 2;
    int width = HS_MAX(room.width - margin - 1, 1);
    picture->cells = (struct area){room.y, room.x + margin, HS_MAX(room.height, 1), width};
    picture->pitch = 1;
    HS_TRY(lay_out_at_width(picture, width));
    picture->pitch += 2 * rows_of(picture) <= (uint64_t)picture->cells.height;
    return NULL;
}

/* It keeps still while the cursor is on show, or is nowhere in the picture. */
static void scroll_to_cursor(const struct screen *screen, struct picture *picture)
{
    uint64_t height = (uint64_t)picture->cells.height, rows = rows_of(picture);
    uint64_t cell = grid_cell_at(&picture->grid, screen->cursor),
             row = cell / (uint64_t)picture->cells.width;
    if (hs_range_has(grid_range(&picture->grid, cell), screen->cursor) &&
        row - picture->top >= height)
        picture->top = row + 1 == picture->top        ? row
                       : row == picture->top + height ? picture->top + 1
                                                      : row - HS_MIN(row, height / 2);
    picture->top = HS_MIN(picture->top, rows - HS_MIN(rows, height));
}

static void update(struct screen *screen, struct pane *pane)
{
    struct picture *picture = pane->state;
    struct area room = pane->area;
    room.height -= legend_height(picture, room.width) + 1;
    struct layout_key key = {picture->painter.extents_version, picture->zoom, (uint64_t)room.height,
                             (uint64_t)room.width};
    if (memcmp(&key, &picture->key, sizeof key) != 0)
        hs_error_ignore(lay_out(screen, picture, room), "as much is shown as was laid out");
    picture->key = key;
    if (picture->grid.count)
        scroll_to_cursor(screen, picture);
}

/* Where a cell has many words, the cursor goes to the first object that starts in it. */
static void go_to_cell(struct screen *screen, const struct picture *picture, uint64_t number)
{
    const struct canvas *canvas = &picture->painter.canvas;
    struct hs_range range = grid_range(&picture->grid, HS_MIN(number, picture->grid.count - 1)),
                    rest = range;
    hs_address address = canvas_align(canvas, range).start;
    struct run run;
    if (range.start &&
        canvas_find(canvas, (struct hs_range){range.start - 1, range.end}, ANY_STATE, &run))
        rest.start = run.range.end;
    if (canvas_find(canvas, rest, ANY_PAINT, &run))
        address = run.range.start;
    put_cursor(screen, address);
}

/* A fold is passed over, in the direction of travel. */
static void move_by(struct screen *screen, const struct picture *picture, int64_t cells)
{
    const struct grid *grid = &picture->grid;
    uint64_t from = grid_cell_at(grid, screen->cursor);
    if (cells < 0 && from < (uint64_t)-cells && cells >= -picture->cells.width)
        return;
    uint64_t to = cells < 0 ? from - HS_MIN(from, (uint64_t)-cells)
                            : HS_MIN(from + (uint64_t)cells, grid->count - 1);
    while (cells < 0 && !hs_range_size(grid_range(grid, to)))
        to--;
    go_to_cell(screen, picture, to);
}

/* By powers of two near the scale of objects, and of four above it. */
static void zoom(struct screen *screen, struct picture *picture, bool in)
{
    enum { NEAR = 64 };
    uint64_t scale = picture->grid.scale, power = UINT64_C(1) << (63 - __builtin_clzll(scale));
    if (in ? scale == 1 : !picture->zoom) {
        screen_say(screen, STYLE_PLAIN,
                   in ? "A cell is one byte, and can be no less." : "The whole heap is on show.");
        return;
    }
    if (in)
        picture->zoom = power / (power > NEAR ? 4 : 2);
    else
        picture->zoom = power * (power >= NEAR ? 4 : 2);
    const struct grid *grid = &picture->grid;
    if (!hs_range_has(grid_range(grid, grid_cell_at(grid, screen->cursor)), screen->cursor))
        go_to_cell(screen, picture, grid_cell_at(grid, screen->cursor));
    picture->top = UINT64_MAX / 2; /* far from any row, so that the cursor's is centred */
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    struct picture *picture = pane->state;
    int64_t word = (int64_t)picture->grid.word_cells, row = picture->cells.width,
            page = row * picture->cells.height, all = (int64_t)picture->grid.count + row;
    const int64_t moves[REQUESTS] = {
        [REQUEST_LEFT] = -word, [REQUEST_RIGHT] = word,    [REQUEST_UP] = -row,
        [REQUEST_DOWN] = row,   [REQUEST_PAGE_UP] = -page, [REQUEST_PAGE_DOWN] = page,
        [REQUEST_TOP] = -all,   [REQUEST_BOTTOM] = all};
    *taken = true;
    if (request == REQUEST_ENTER)
        screen->focus = PANE_MEMORY;
    else if (request == REQUEST_KINDS)
        picture->by_kind = !picture->by_kind;
    else if (picture->grid.count && moves[request])
        move_by(screen, picture, moves[request]);
    else if (picture->grid.count && (request == REQUEST_ZOOM_IN || request == REQUEST_ZOOM_OUT))
        zoom(screen, picture, request == REQUEST_ZOOM_IN);
    return NULL;
}

static struct hs_error *click(struct screen *screen, struct pane *pane, int y, int x)
{
    const struct picture *picture = pane->state;
    const struct area *cells = &picture->cells;
    hs_address before = screen->cursor;
    if (!area_has(*cells, y, x) || !picture->grid.count)
        return NULL;
    uint64_t row = picture->top + (uint64_t)((y - cells->y) / picture->pitch);
    go_to_cell(screen, picture, row * (uint64_t)cells->width + (uint64_t)(x - cells->x));
    if (screen->cursor == before)
        screen->focus = PANE_MEMORY;
    return NULL;
}

static void state_deinit(void *state)
{
    struct picture *picture = state;
    painter_deinit(&picture->painter);
    free(picture->grid.bands.items);
}

static const char *const hints[] = {"n step",  "b back",       "c play",   "z/Z zoom",
                                    "K kinds", "Enter memory", "+ faster", "N whole statement",
                                    "? help",  "Esc close",    NULL};

const struct pane_ops picture_pane = {
    .title = title,
    .update = update,
    .draw = draw_picture,
    .request = request,
    .click = click,
    .hints = hints,
    .is_base = true,
    .follows_cursor = true,
    .stages = (const struct stage[]){{lacks_survey, survey}, {0}},
    .state_size = sizeof(struct picture),
    .state_deinit = state_deinit,
};
