/*
 * A stage cannot be suspended, and one that began afresh after every key would never end while the
 * user scrolls. So a key that only looks around is served from inside the stage, by its progress
 * callback. That is safe because such a key neither changes the heap nor finds anything in the
 * graph. Any other key makes the stage give up at once.
 */
#include <curses.h>

#include "inspector/console.h"
#include "inspector/tui/screen.h"
#include "inspector/tui/terminal.h"

static bool lacks_index(struct screen *screen)
{
    return !hs_graph_is_indexed(screen->graph);
}

static struct hs_error *find_objects(struct screen *screen)
{
    return hs_graph_find_objects(screen->graph);
}

static bool lacks_reach(struct screen *screen)
{
    return !hs_graph_has_reach(screen->graph);
}

static struct hs_error *find_reach(struct screen *screen)
{
    return hs_graph_find_reach(screen->graph);
}

static const struct stage *first_due(struct screen *screen, const struct stage *stages)
{
    for (; stages && stages->run; stages++)
        if (stages->is_due(screen))
            return stages;
    return NULL;
}

/* A view's own stages can thus count on the index and the reach. */
static const struct stage *next_stage(struct screen *screen)
{
    static const struct stage common[] = {
        {lacks_index, find_objects}, {lacks_reach, find_reach}, {0}};
    const struct stage *stage = first_due(screen, common);
    return stage ? stage : first_due(screen, screen->panes[base_pane(screen)].ops->stages);
}

/* Returns whether the stage was done. */
static bool settle(struct screen *screen, struct hs_error *error)
{
    bool is_done = !error;
    if (error && error->code != HS_ERROR_CANCELLED) {
        screen->pace = ON_DEMAND;
        tell_error(screen, error);
    } else {
        hs_error_ignore(error, "the stage is still due");
    }
    return is_done;
}

void work_at_once(struct screen *screen)
{
    long_work_begin(screen, MOMENT);
    for (const struct stage *stage;
         screen->pace == AT_ONCE && (stage = next_stage(screen)) && !stage->waits_for_drawing;)
        if (!settle(screen, stage->run(screen)) && screen->pace == AT_ONCE)
            screen->pace = WHEN_IDLE;
}

static bool only_looks(const struct screen *screen, int key)
{
    switch (request_of(key)) {
    case REQUEST_NONE:
        return key != HUNG_UP && key != SPECIAL(KEY_MOUSE);
    case REQUEST_UP:
    case REQUEST_DOWN:
    case REQUEST_PAGE_UP:
    case REQUEST_PAGE_DOWN:
    case REQUEST_TOP:
    case REQUEST_BOTTOM:
    case REQUEST_ZOOM_IN:
    case REQUEST_ZOOM_OUT:
    case REQUEST_KINDS:
    case REQUEST_NEXT_PANE:
    case REQUEST_PREVIOUS_PANE:
    case REQUEST_VALUE:
    case REQUEST_HELP:
    case REQUEST_REDRAW:
        return true;
    case REQUEST_LEFT:
    case REQUEST_RIGHT:
    case REQUEST_ENTER:
    case REQUEST_RETURN:
        return screen->focus == PANE_MEMORY || screen->focus == PANE_PICTURE;
    case REQUEST_CLOSE:
    case REQUEST_QUIT:
        return is_covered(screen);
    default:
        return false;
    }
}

struct running {
    struct screen *screen;
    const struct stage *stage;
    struct hs_progress usual; /* of the screen's task */
    double next_shown;
    bool is_given_up;
};

static void serve(struct running *running)
{
    struct screen *screen = running->screen;
    struct hs_progress own = screen->task->progress;
    screen->task->progress = running->usual;
    tell_error(screen, use_key(screen, terminal_key(0)));
    show_screen(screen);
    screen->task->progress = own;
    running->is_given_up = screen->outcome != STAYING || next_stage(screen) != running->stage;
    running->next_shown = 0;
}

static bool go_on(void *context, const char *doing, uint64_t done, uint64_t total)
{
    struct running *running = context;
    for (int key; !running->is_given_up && (key = terminal_peek(false)) != NO_KEY;) {
        if (only_looks(running->screen, key))
            serve(running);
        else
            running->is_given_up = true;
    }
    if (!running->is_given_up && seconds_now() >= running->next_shown) {
        draw_progress(running->screen, progress_label(doing, done, total).text);
        running->next_shown = seconds_now() + PROGRESS_INTERVAL;
    }
    return !running->is_given_up;
}

bool work_when_idle(struct screen *screen)
{
    const struct stage *stage = screen->pace == ON_DEMAND ? NULL : next_stage(screen);
    if (!stage || (screen->playing && !picture_holds_play(screen)) ||
        terminal_peek(false) != NO_KEY)
        return false;
    struct running running = {screen, stage, screen->task->progress,
                              seconds_now() + PROGRESS_INTERVAL};
    screen->task->progress = (struct hs_progress){go_on, &running};
    bool is_done = settle(screen, stage->run(screen));
    screen->task->progress = running.usual;
    if (!is_done && !is_covered(screen) && terminal_peek(false) == KEY_ESCAPE) {
        terminal_key(0);
        screen->pace = ON_DEMAND;
        screen_say(screen, STYLE_PLAIN,
                   "Indexing was cancelled, so words are shown without their objects. Press i to "
                   "index the heap.");
    }
    return true;
}
