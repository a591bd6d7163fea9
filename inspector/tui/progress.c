/* Long work that a key has asked for: it shows its progress, and gives way to Esc or a deadline. */
#include <curses.h>

#include "inspector/console.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

void long_work_begin(struct screen *screen, double seconds)
{
    double now = seconds_now();
    screen->long_work =
        (struct long_work){seconds > 0 ? now + seconds : 0, now + PROGRESS_INTERVAL};
}

static void draw_last_row(const char *progress)
{
    struct pen pen = pen_at(whole_screen(), LINES - 1);
    pen_printf(&pen, STYLE_NOTABLE, " %s   Esc cancels", progress);
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
}

/* In a view Esc closes the view, so there the keys stay and the progress stands in the border. */
void draw_progress(const struct screen *screen, const char *progress)
{
    struct area view = focused(screen)->area;
    if (!is_covered(screen)) {
        draw_last_row(progress);
    } else if (view.x) {
        struct pen pen = {view.y + view.height, view.x + view.width / 2, view.x + view.width};
        pen_put_right(&pen, STYLE_NOTABLE, hs_label(" %s ", progress).text);
        pen_fill(&pen, STYLE_FAINT, "─", pen.end);
    }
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
        draw_last_row(progress_label(doing, done, total).text);
        long_work->next_shown = now + PROGRESS_INTERVAL;
    }
    int key = terminal_peek(true);
    long_work->is_cancelled =
        key == HUNG_UP || key == KEY_ESCAPE || request_of(key) == REQUEST_QUIT;
    return !long_work->is_cancelled;
}

struct hs_progress long_work_progress(struct long_work *long_work)
{
    return (struct hs_progress){go_on, long_work};
}
