/*
 * Opening and closing views. Most answer one question and are then closed. A few are bases, where
 * the user stays as in Memory: a view that is opened over a base closes to it.
 */
#include "inspector/tui/screen.h"

enum pane_id base_pane(const struct screen *screen)
{
    if (!is_covered(screen))
        return PANE_MEMORY;
    return focused(screen)->ops->is_base ? screen->focus : screen->beneath;
}

void open_view(struct screen *screen, enum pane_id id)
{
    const struct pane_ops *ops = screen->panes[id].ops;
    screen->beneath = base_pane(screen) == id ? PANE_MEMORY : base_pane(screen);
    screen->focus = id;
    screen->playing &= ops->follows_cursor;
    if (ops->stages && screen->pace == ON_DEMAND)
        screen->pace = WHEN_IDLE;
}

void close_view(struct screen *screen)
{
    screen->focus = is_covered(screen) ? screen->beneath : PANE_MEMORY;
    screen->beneath = PANE_MEMORY;
}

void turn_to_cursor(struct screen *screen)
{
    enum pane_id base = base_pane(screen);
    if (focused(screen)->ops->follows_cursor)
        return;
    screen->focus = screen->panes[base].ops->follows_cursor ? base : PANE_MEMORY;
    screen->beneath = PANE_MEMORY;
}

/* From a list, a view that shows the cursor opens on the selected row's object. */
struct hs_error *toggle_view(struct screen *screen, enum request request)
{
    enum pane_id id = request == REQUEST_OVERVIEW  ? PANE_OVERVIEW
                      : request == REQUEST_PICTURE ? PANE_PICTURE
                                                   : PANE_NEIGHBOURS;
    hs_address selected = selected_address(screen, &screen->panes[screen->focus]);
    if (screen->focus == id) {
        close_view(screen);
        return NULL;
    }
    open_view(screen, id);
    return selected && focused(screen)->ops->follows_cursor ? visit(screen, selected) : NULL;
}
