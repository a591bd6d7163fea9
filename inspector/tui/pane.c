#include "inspector/tui/screen.h"

#define PANE_ROW(id, ops, placement) {&(ops), placement},

struct hs_error *panes_init(struct pane panes[PANES])
{
    static const struct pane table[PANES] = {PANE_TABLE(PANE_ROW)};
    for (size_t i = 0; i < PANES; i++) {
        panes[i] = table[i];
        if (table[i].ops->state_size && !(panes[i].state = calloc(1, table[i].ops->state_size)))
            return hs_no_memory();
    }
    return NULL;
}

void panes_deinit(struct pane panes[PANES])
{
    for (struct pane *pane = panes; pane < panes + PANES; pane++) {
        if (pane->state)
            pane->ops->state_deinit(pane->state);
        free(pane->state);
    }
}

void panes_forget_heap(struct pane panes[PANES])
{
    for (struct pane *pane = panes; pane < panes + PANES; pane++) {
        if (!pane->state || pane->ops->keeps_state)
            continue;
        pane->ops->state_deinit(pane->state);
        memset(pane->state, 0, pane->ops->state_size);
        pane->count = 0;
    }
}

bool pane_is_wanted(struct screen *screen, struct pane *pane)
{
    return *pane->ops->title(screen, pane).text;
}

void pane_follow(const struct screen *screen, struct pane *pane, uint64_t row)
{
    if (pane != &screen->panes[screen->focus])
        pane->cursor = row;
}

void pane_draw(struct screen *screen, struct pane *pane)
{
    if (pane->ops->draw) {
        pane->ops->draw(screen, pane);
        return;
    }
    uint64_t height = (uint64_t)pane->area.height;
    pane->cursor = HS_MIN(pane->cursor, pane->count - (pane->count > 0));
    pane->top = HS_MIN(HS_MIN(pane->top, pane->cursor), pane->count - HS_MIN(pane->count, height));
    pane->top = HS_MAX(pane->top + height, pane->cursor + 1) - height;
    for (int y = 0; y < pane->area.height && pane->top + (uint64_t)y < pane->count; y++) {
        struct row row = {0};
        struct pen pen = pen_at(pane->area, y);
        pen.selected =
            pane == &screen->panes[screen->focus] && pane->top + (uint64_t)y == pane->cursor;
        pane->ops->row(screen, pane, pane->top + (uint64_t)y, &row);
        pen_printf(&pen, STYLE_STRONG, "%.*s", row.margin, hs_text_string(&row.text));
        pen_put(&pen, row.style,
                hs_text_string(&row.text) + HS_MIN((size_t)row.margin, row.text.length));
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
        hs_text_deinit(&row.text);
    }
    struct pen pen = pen_at(pane->area, 0);
    if (!pane->count && pane->ops->when_empty)
        pen_printf(&pen, STYLE_FAINT, " %s", pane->ops->when_empty);
}

/* Without its text. */
static struct row selected_row(struct screen *screen, struct pane *pane)
{
    struct row row = {0};
    if (pane->ops->row && pane->cursor < pane->count)
        pane->ops->row(screen, pane, pane->cursor, &row);
    hs_text_deinit(&row.text);
    return row;
}

hs_address selected_address(struct screen *screen, struct pane *pane)
{
    return selected_row(screen, pane).address;
}

static struct hs_error *enter_row(struct screen *screen, struct pane *pane)
{
    struct row row = selected_row(screen, pane);
    if (row.address)
        return visit(screen, row.address);
    if (row.fuller)
        return carry_out(screen, row.fuller);
    screen_say(screen, STYLE_PLAIN, "This line leads to no address.");
    return NULL;
}

static uint64_t page_of(int height)
{
    return (uint64_t)HS_MAX(height - 1, 1);
}

uint64_t moved_cursor(uint64_t cursor, uint64_t count, int height, enum request request)
{
    if (request == REQUEST_UP || request == REQUEST_PAGE_UP)
        cursor -= HS_MIN(cursor, request == REQUEST_UP ? 1 : page_of(height));
    else if (request == REQUEST_DOWN || request == REQUEST_PAGE_DOWN)
        cursor += request == REQUEST_DOWN ? 1 : page_of(height);
    else if (request == REQUEST_TOP || request == REQUEST_BOTTOM)
        cursor = request == REQUEST_TOP ? 0 : count;
    return HS_MIN(cursor, count - (count > 0));
}

struct hs_error *pane_request(struct screen *screen, struct pane *pane, enum request request)
{
    bool taken = false;
    if (pane->ops->request)
        HS_TRY(pane->ops->request(screen, pane, request, &taken));
    if (taken)
        return NULL;
    if (request == REQUEST_RIGHT || request == REQUEST_ENTER)
        return enter_row(screen, pane);
    if (request == REQUEST_LEFT)
        close_view(screen);
    else if (request == REQUEST_PAGE_UP)
        pane->top -= HS_MIN(pane->top, page_of(pane->area.height));
    else if (request == REQUEST_PAGE_DOWN)
        pane->top += page_of(pane->area.height);
    pane->cursor = moved_cursor(pane->cursor, pane->count, pane->area.height, request);
    return NULL;
}

struct hs_error *pane_click(struct screen *screen, struct pane *pane, int y, int x)
{
    bool had_focus = pane == focused(screen);
    uint64_t row = pane->top + (uint64_t)(y - pane->area.y);
    if (!pane->ops->row && !pane->ops->click)
        return NULL;
    screen->focus = (enum pane_id)(pane - screen->panes);
    if (pane->ops->click)
        return pane->ops->click(screen, pane, y, x);
    if (had_focus && pane->cursor == row)
        return pane_request(screen, pane, REQUEST_ENTER);
    pane->cursor = row;
    return NULL;
}

void lines_add(struct lines *lines, struct row row)
{
    struct hs_error *error = HS_PUSH(&lines->rows, row);
    if (error)
        hs_text_deinit(&row.text);
    hs_error_ignore(error, "with no memory for a line, the view is shown without it");
}

static void keep_line(struct report *report, const struct line *line)
{
    struct row row = {.style = (enum style)line->tone, .address = line->address};
    hs_text_printf(&row.text, " %s", line->text);
    lines_add((struct lines *)report, row);
}

void lines_deinit(struct lines *lines)
{
    HS_EACH (row, &lines->rows)
        hs_text_deinit(&row->text);
    free(lines->rows.items);
    *lines = (struct lines){0};
}

struct report *lines_begin(struct lines *lines)
{
    enum { MOST_LISTED = 1000 };
    lines_deinit(lines);
    lines->report = (struct report){keep_line, .limit = MOST_LISTED};
    return &lines->report;
}

void lines_row(const struct lines *lines, uint64_t index, struct row *out)
{
    *out = lines->rows.items[index];
    out->text = (struct hs_text){0};
    hs_text_add(&out->text, hs_text_string(&lines->rows.items[index].text));
}
