/* Taking a new look at a process, or at a file that has changed while the screen was open. */
#include <curses.h>

#include "inspector/options.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

struct hs_error *reopen(struct screen *screen, struct hs_dump **old)
{
    struct hs_source source = *screen->source;
    if (source.path && strcmp(source.path, "-") == 0)
        return hs_bad_input("standard input cannot be read again; start heapscope anew");
    source.progress = screen->task->progress;
    struct hs_dump *fresh = &screen->looks[screen->dump == screen->looks];
    struct hs_error *error = hs_dump_open(fresh, &source);
    if (error) {
        hs_dump_deinit(fresh);
        return error;
    }
    /* Going back would read the old memory, which a rewritten file no longer holds. */
    if (screen->change != HS_FILE_REWRITTEN)
        hs_error_ignore(hs_history_seek(&screen->history, 0), "the diff is then from a later step");
    hs_history_deinit(&screen->history);
    *old = screen->dump;
    screen->dump = fresh;
    screen->change = HS_FILE_UNCHANGED;
    return screen_attach(screen);
}

static void draw_notice(const char *notice, const char *failure)
{
    struct area area = {2, 1, LINES - 3, COLS - 2};
    erase();
    struct pen pen = pen_at(whole_screen(), 0);
    pen.selected = true;
    pen_put(&pen, STYLE_STRONG, " heapscope");
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    int used = pen_wrap(area, STYLE_GRAVE, notice) + 1;
    pen_wrap((struct area){area.y + used, area.x, area.height - used, area.width}, STYLE_PLAIN,
             failure);
    pen = pen_at(whole_screen(), LINES - 1);
    pen_put(&pen, STYLE_FAINT, " L opens it again  q quits");
}

/* The heap's bytes are no longer those that it was indexed by, so none of it may be shown. */
static void await_reopening(struct screen *screen, const char *path)
{
    HS_AUTO_TEXT struct hs_text notice = {0}, failure = {0};
    hs_text_printf(
        &notice, "%s has changed on disk. It is read in place, so the heap that was open is gone.",
        path);
    while (screen->change == HS_FILE_REWRITTEN && screen->outcome == STAYING) {
        draw_notice(hs_text_string(&notice), hs_text_string(&failure));
        int key = terminal_key(-1);
        if (key == HUNG_UP || request_of(key) == REQUEST_QUIT)
            screen->outcome = QUITTING;
        if (request_of(key) != REQUEST_LOOK_AGAIN)
            continue;
        struct hs_dump *old = NULL;
        long_work_begin(screen, 0);
        struct hs_error *error = reopen(screen, &old);
        if (old)
            hs_dump_deinit(old);
        hs_text_truncate(&failure, 0);
        hs_text_add(&failure, error ? error->message : "");
        options_reword(&failure);
        hs_error_destroy(error);
    }
    screen->cursor = 0;
}

bool notice_changes(struct screen *screen)
{
    const char *path = NULL;
    enum hs_file_change change = hs_inputs_changed(&screen->dump->inputs, &path);
    if (change <= screen->change)
        return false;
    screen->change = change;
    screen->playing = false;
    if (change == HS_FILE_REWRITTEN)
        await_reopening(screen, path);
    else
        screen_say(screen, STYLE_NOTABLE,
                   "%s has changed on disk. This still shows it as it was; L opens it again.",
                   path);
    return true;
}
