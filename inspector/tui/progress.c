/* Long work on the screen: it shows its progress, and gives way to a key or a deadline. */
#include <curses.h>

#include "inspector/console.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

void long_work_begin(struct screen *screen, double seconds, bool yields)
{
    double now = seconds_now();
    screen->long_work = (struct long_work){seconds > 0 ? now + seconds : 0, now + 0.15, yields};
}

/* The heap is in the middle of something, so only the last line may be drawn. */
static bool go_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    struct long_work *long_work = context;
    double now = seconds_now();
    if (long_work->is_cancelled)
        return false;
    if (long_work->deadline > 0)
        return now < long_work->deadline;
    if (now >= long_work->next_shown) {
        struct pen pen = pen_at(whole_screen(), LINES - 1);
        pen_printf(&pen, STYLE_NOTABLE, " %s   Esc cancels",
                   progress_label(doing, done, total).text);
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
        long_work->next_shown = now + 0.1;
    }
    int key = terminal_peek(!long_work->yields);
    if (long_work->yields || key == HUNG_UP)
        return key == NO_KEY;
    long_work->is_cancelled = key == KEY_ESCAPE || request_of(key) == REQUEST_QUIT;
    return !long_work->is_cancelled;
}

struct hs_progress long_work_progress(struct long_work *long_work)
{
    return (struct hs_progress){go_on, long_work};
}
