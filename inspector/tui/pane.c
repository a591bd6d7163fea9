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
        pen_put(&pen, row.style, hs_text_string(&row.text));
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
        hs_text_deinit(&row.text);
    }
    struct pen pen = pen_at(pane->area, 0);
    if (!pane->count && pane->ops->when_empty)
        pen_printf(&pen, STYLE_FAINT, " %s", pane->ops->when_empty);
}

static struct hs_error *enter_row(struct screen *screen, struct pane *pane)
{
    struct row row = {0};
    if (pane->cursor < pane->count)
        pane->ops->row(screen, pane, pane->cursor, &row);
    hs_text_deinit(&row.text);
    if (row.address)
        return visit(screen, row.address);
    screen_say(screen, STYLE_PLAIN, "This line leads to no address.");
    return NULL;
}

struct hs_error *pane_request(struct screen *screen, struct pane *pane, enum request request)
{
    bool taken = false;
    if (pane->ops->request)
        HS_TRY(pane->ops->request(screen, pane, request, &taken));
    uint64_t page = (uint64_t)HS_MAX(pane->area.height - 1, 1);
    switch (taken ? REQUEST_NONE : request) {
    case REQUEST_UP:
        pane->cursor -= pane->cursor > 0;
        break;
    case REQUEST_DOWN:
        pane->cursor++;
        break;
    case REQUEST_PAGE_UP:
        pane->cursor -= HS_MIN(pane->cursor, page);
        pane->top -= HS_MIN(pane->top, page);
        break;
    case REQUEST_PAGE_DOWN:
        pane->cursor += page;
        pane->top += page;
        break;
    case REQUEST_TOP:
    case REQUEST_BOTTOM:
        pane->cursor = request == REQUEST_TOP ? 0 : pane->count;
        break;
    case REQUEST_LEFT:
        screen->focus = PANE_MEMORY;
        break;
    case REQUEST_RIGHT:
    case REQUEST_ENTER:
        return enter_row(screen, pane);
    default:
        break;
    }
    pane->cursor = HS_MIN(pane->cursor, pane->count - (pane->count > 0));
    return NULL;
}

struct hs_error *pane_click(struct screen *screen, struct pane *pane, int row)
{
    bool had_focus = pane == &screen->panes[screen->focus];
    if (!pane->ops->row && !pane->ops->click)
        return NULL;
    screen->focus = (enum pane_id)(pane - screen->panes);
    if (pane->ops->click)
        return pane->ops->click(screen, pane, row);
    if (had_focus && pane->cursor == pane->top + (uint64_t)row)
        return pane_request(screen, pane, REQUEST_ENTER);
    pane->cursor = pane->top + (uint64_t)row;
    return NULL;
}

static void keep_line(struct report *report, const struct line *line)
{
    struct lines *lines = (struct lines *)report;
    struct row row = {.style = (enum style)line->tone, .address = line->address};
    hs_text_printf(&row.text, " %s", line->text);
    struct hs_error *error = HS_PUSH(&lines->rows, row);
    if (error)
        hs_text_deinit(&row.text);
    hs_error_ignore(error, "with no memory for a line, the view is shown without it");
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
