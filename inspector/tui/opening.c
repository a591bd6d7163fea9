/* The screen while a large dump is being unpacked and searched. */
#include "inspector/tui/opening.h"

#include <curses.h>
#include <math.h>

#include "inspector/console.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

/* A dump that opens or fails sooner than this leaves the terminal alone. */
#define UNNOTICED_SECONDS 0.02

struct opening {
    const char *title;
    double due; /* when the terminal is taken */
    bool has_terminal;
    struct long_work long_work;
};

static void take_terminal(struct opening *opening)
{
    struct hs_error *error = terminal_open("");
    opening->due = INFINITY;
    opening->has_terminal = !error;
    hs_error_ignore(error, "tui_run() will meet it again, and knows what to advise");
    if (!opening->has_terminal)
        return;
    styles_init();
    struct pen pen = pen_at(whole_screen(), 0);
    pen.selected = true;
    pen_put(&pen, STYLE_STRONG, " heapscope");
    pen_printf(&pen, STYLE_PLAIN, "  opening %s", opening->title);
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
}

static bool go_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    struct opening *opening = context;
    struct hs_progress progress = long_work_progress(&opening->long_work);
    if (seconds_now() >= opening->due)
        take_terminal(opening);
    return !opening->has_terminal || progress.report(progress.context, doing, done, total);
}

struct hs_error *tui_open_dump(struct hs_dump *dump, const struct hs_source *source,
                               const char *title)
{
    struct opening opening = {title, seconds_now() + UNNOTICED_SECONDS};
    struct hs_source watched = *source;
    watched.progress = (struct hs_progress){go_on, &opening};
    struct hs_error *error = hs_dump_open(dump, &watched);
    dump->task.progress = source->progress;
    if (error)
        terminal_close();
    return error;
}
