/* The view that shows a report, or the help. */
#include "inspector/tui/screen.h"

struct report_view {
    struct hs_label title;
    struct lines lines, wrapped;
    int width; /* that it was wrapped to; -1 before it has been */
};

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return ((const struct report_view *)pane->state)->title;
}

/* A sentence, that is, and no row of a table, which would lose its columns. */
static bool is_prose(const char *text)
{
    return !strstr(text + strspn(text, " "), "  ");
}

static void add_rows(struct report *report, const struct row *row, int width)
{
    enum { HANGING = 2 };
    const char *text = hs_text_string(&row->text) + 1;
    int indent = (int)strspn(text, " ");
    if (!is_prose(text) || pen_measure(text) < width) {
        report_line(report, (enum tone)row->style, row->address, "%s", text);
        return;
    }
    HS_AUTO_TEXT struct hs_text broken = {0};
    pen_break(text, width - 1 - indent - HANGING, &broken);
    int hanging = 0;
    for (struct hs_slice rest = hs_text_slice(&broken), line; hs_slice_next_line(&rest, &line);
         hanging = HANGING)
        report_line(report, (enum tone)row->style, row->address, "%*s%.*s", indent + hanging, "",
                    (int)line.length, line.bytes);
}

static void update(struct screen *screen, struct pane *pane)
{
    struct report_view *view = pane->state;
    if (view->width != pane->area.width) {
        struct report *report = lines_begin(&view->wrapped);
        HS_EACH (row, &view->lines.rows)
            add_rows(report, row, pane->area.width);
        view->width = pane->area.width;
    }
    pane->count = view->wrapped.rows.count;
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    lines_row(&((const struct report_view *)pane->state)->wrapped, index, out);
}

struct report *begin_view(struct screen *screen)
{
    return lines_begin(&((struct report_view *)screen->panes[PANE_REPORT].state)->lines);
}

struct hs_error *show_view(struct screen *screen, const char *title, struct hs_error *error)
{
    struct pane *pane = &screen->panes[PANE_REPORT];
    struct report_view *view = pane->state;
    open_view(screen, PANE_REPORT);
    if (error)
        close_view(screen);
    view->title = hs_label("%s", title);
    view->width = -1;
    pane->cursor = pane->top = 0;
    return error;
}

static void state_deinit(void *state)
{
    struct report_view *view = state;
    lines_deinit(&view->lines);
    lines_deinit(&view->wrapped);
}

static const char *const hints[] = {
    "Enter go to the object", "j down", "k up", "PageDown more", "? help", "Esc close", NULL};

const struct pane_ops report_pane = {
    .title = title,
    .update = update,
    .row = row,
    .when_empty = "nothing",
    .hints = hints,
    .state_size = sizeof(struct report_view),
    .state_deinit = state_deinit,
    .keeps_state = true,
};
