/* The view that shows a report, or the help. */
#include "inspector/tui/screen.h"

static struct hs_label title(struct screen *screen)
{
    return screen->report_title;
}

static void update(struct screen *screen, struct pane *pane)
{
    pane->count = screen->report.rows.count;
}

static void row(struct screen *screen, uint64_t index, struct row *out)
{
    lines_row(&screen->report, index, out);
}

const struct pane_ops report_pane = {title, update, row, "nothing"};
