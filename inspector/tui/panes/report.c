/* The view that shows a report, or the help. */
#include "inspector/tui/screen.h"

static struct hs_label title(struct screen *screen)
{
    return screen->report.title;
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
    struct report_view *view = &screen->report;
    if (view->width != pane->area.width) {
        struct report *report = lines_begin(&view->wrapped);
        HS_EACH (row, &view->lines.rows)
            add_rows(report, row, pane->area.width);
        view->width = pane->area.width;
    }
    pane->count = view->wrapped.rows.count;
}

static void row(struct screen *screen, uint64_t index, struct row *out)
{
    lines_row(&screen->report.wrapped, index, out);
}

const struct pane_ops report_pane = {title, update, row, "nothing"};
