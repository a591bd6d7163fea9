/* Long work on the screen: it shows its progress, and gives way to a key or a deadline. */
#include <curses.h>

#include "inspector/console.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

void patience_begin(struct screen *screen, double seconds, bool yields)
{
    double now = seconds_now();
    screen->patience = (struct patience){seconds > 0 ? now + seconds : 0, now + 0.15, yields};
}

/* The heap is in the middle of something, so only the last line may be drawn. */
static bool go_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    struct patience *patience = context;
    double now = seconds_now();
    if (patience->is_cancelled)
        return false;
    if (patience->deadline > 0)
        return now < patience->deadline;
    if (now >= patience->next_shown) {
        struct pen pen = pen_at(whole_screen(), LINES - 1);
        pen_printf(&pen, STYLE_NOTABLE, " %s   Esc cancels",
                   progress_label(doing, done, total).text);
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
        patience->next_shown = now + 0.1;
    }
    int key = terminal_peek(!patience->yields);
    if (patience->yields || key == HUNG_UP)
        return key == NO_KEY;
    patience->is_cancelled = key == KEY_ESCAPE || request_of(key) == REQUEST_QUIT;
    return !patience->is_cancelled;
}

struct hs_progress patience_progress(struct patience *patience)
{
    return (struct hs_progress){go_on, patience};
}
