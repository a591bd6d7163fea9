/* The screen's loop: bring the heap's views up to date, draw, and carry out one request. */
#include "inspector/tui/screen.h"

#include <curses.h>

#include "core/graph/spans.h"
#include "inspector/options.h"
#include "inspector/tui/terminal.h"

void screen_say(struct screen *screen, enum style style, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    hs_text_truncate(&screen->message, 0);
    hs_text_vprintf(&screen->message, format, arguments);
    va_end(arguments);
    options_reword(&screen->message);
    screen->message_style = style;
}

void tell_error(struct screen *screen, struct hs_error *error)
{
    if (error)
        screen_say(screen, error->code == HS_ERROR_CANCELLED ? STYLE_PLAIN : STYLE_GRAVE, "%s",
                   error->message);
    hs_error_destroy(error);
}

static void tell_warnings(struct screen *screen)
{
    size_t count = screen->task->warnings.all.count, news = count - screen->warnings_said;
    if (!news || screen->message.length)
        return;
    screen_say(screen, STYLE_NOTABLE, "Warning: %s%s",
               screen->task->warnings.all.items[screen->warnings_said],
               news > 1 ? hs_label(" (i lists %zu more)", news - 1).text : "");
    screen->warnings_said = count;
}

static bool is_tab_stop(struct screen *screen, struct pane *pane)
{
    enum placement at = pane->placement;
    return (at == IN_THE_MIDDLE || at == ON_THE_LEFT || at == ON_THE_RIGHT) &&
           pane_is_wanted(screen, pane);
}

static struct hs_error *turn_to(struct screen *screen, enum request request)
{
    enum pane_id id = is_covered(screen) ? PANE_MEMORY : screen->focus;
    if (request == REQUEST_VALUE || request == REQUEST_SCRIPT) {
        enum pane_id wanted = request == REQUEST_VALUE ? PANE_VALUE : PANE_SCRIPT;
        id = id == wanted || !pane_is_wanted(screen, &screen->panes[wanted]) ? PANE_MEMORY : wanted;
    } else {
        do
            id = (id + (request == REQUEST_NEXT_PANE ? 1 : PANES - 1)) % PANES;
        while (!is_tab_stop(screen, &screen->panes[id]));
    }
    screen->focus = id;
    return NULL;
}

static struct hs_error *leave(struct screen *screen, enum request request)
{
    if (request == REQUEST_MENU)
        screen->outcome = TO_MENU;
    else if (request == REQUEST_QUIT && (!is_covered(screen) || screen->focus == PANE_OVERVIEW))
        screen->outcome = QUITTING;
    close_view(screen);
    screen->playing = false;
    return NULL;
}

static struct hs_error *redraw(struct screen *screen, enum request request)
{
    clearok(stdscr, TRUE);
    return NULL;
}

static action *const actions[REQUESTS] = {
    [REQUEST_STEP] = move_through_run,
    [REQUEST_BACK] = move_through_run,
    [REQUEST_STATEMENT] = move_through_run,
    [REQUEST_STATEMENT_BACK] = move_through_run,
    [REQUEST_FIRST_STEP] = move_through_run,
    [REQUEST_LAST_STEP] = move_through_run,
    [REQUEST_GO_TO_STEP] = move_through_run,
    [REQUEST_RUN] = move_through_run,
    [REQUEST_RUN_BACK] = move_through_run,
    [REQUEST_LAST_WRITE] = move_through_run,
    [REQUEST_STEP_OUT] = move_through_run,
    [REQUEST_STEP_OUT_BACK] = move_through_run,
    [REQUEST_RUN_TO_FUNCTION] = move_through_run,
    [REQUEST_PLAY] = change_play,
    [REQUEST_FASTER] = change_play,
    [REQUEST_SLOWER] = change_play,
    [REQUEST_BREAK] = set_breakpoint,
    [REQUEST_WATCH] = set_breakpoint,
    [REQUEST_PROMPT] = run_statement,
    [REQUEST_RETURN] = go_back,
    [REQUEST_GO_TO] = go_to,
    [REQUEST_SEARCH] = search,
    [REQUEST_SEARCH_AGAIN] = search,
    [REQUEST_NEXT_PANE] = turn_to,
    [REQUEST_PREVIOUS_PANE] = turn_to,
    [REQUEST_VALUE] = turn_to,
    [REQUEST_SCRIPT] = turn_to,
    [REQUEST_OVERVIEW] = toggle_view,
    [REQUEST_PICTURE] = toggle_view,
    [REQUEST_NEIGHBOURS] = toggle_view,
    [REQUEST_SENTENCE] = open_report,
    [REQUEST_INFO] = open_report,
    [REQUEST_OBJECTS] = open_report,
    [REQUEST_CHECK] = open_report,
    [REQUEST_TOP_REPORT] = open_report,
    [REQUEST_WHY] = open_report,
    [REQUEST_EXPLAIN] = open_report,
    [REQUEST_HELP] = open_report,
    [REQUEST_RETAINED] = open_retained,
    [REQUEST_DIFF] = compare,
    [REQUEST_LOOK_AGAIN] = look_again,
    [REQUEST_QUERY] = ask_in_sql,
    [REQUEST_EXPORT] = export_heap,
    [REQUEST_MENU] = leave,
    [REQUEST_CLOSE] = leave,
    [REQUEST_QUIT] = leave,
    [REQUEST_REDRAW] = redraw,
};

struct hs_error *carry_out(struct screen *screen, enum request request)
{
    return actions[request] ? actions[request](screen, request)
                            : pane_request(screen, &screen->panes[screen->focus], request);
}

static struct hs_error *use_mouse(struct screen *screen)
{
    enum { WHEEL_ROWS = 3 };
    MEVENT mouse;
    hs_address address;
    if (getmouse(&mouse) != OK)
        return NULL;
    if (mouse.bstate & BUTTON1_PRESSED && area_has(screen->map, mouse.y, mouse.x) &&
        map_address_at(screen, mouse.x, &address))
        return visit(screen, address);
    for (struct pane *pane = screen->panes; pane < screen->panes + PANES; pane++) {
        if (!area_has(pane->area, mouse.y, mouse.x) || !(pane->ops->row || pane->ops->request))
            continue;
        if (mouse.bstate & BUTTON1_PRESSED)
            return pane_click(screen, pane, mouse.y, mouse.x);
        for (int i = 0; i < WHEEL_ROWS && mouse.bstate & (BUTTON4_PRESSED | BUTTON5_PRESSED); i++) {
            screen->focus = (enum pane_id)(pane - screen->panes);
            HS_TRY(pane_request(screen, pane,
                                mouse.bstate & BUTTON4_PRESSED ? REQUEST_UP : REQUEST_DOWN));
        }
    }
    return NULL;
}

struct hs_error *use_key(struct screen *screen, int key)
{
    enum request request = request_of(key);
    long_work_begin(screen, 0);
    if (key == HUNG_UP)
        screen->outcome = QUITTING;
    if (key == NO_KEY)
        return screen->playing ? play_on(screen) : NULL;
    if (key == SPECIAL(KEY_MOUSE))
        return use_mouse(screen);
    if (!request)
        return NULL;
    hs_text_truncate(&screen->message, 0);
    return carry_out(screen, request);
}

/* The objects that are being collected, or failing that whatever comes first. */
static hs_address starting_point(const struct hs_graph *graph)
{
    if (hs_graph_is_indexed(graph) && graph->index.count && !hs_discovery(graph->heap)->spans)
        return hs_index_object(&graph->index, 0).address;
    HS_EACH (span, &graph->spans)
        if (span->dying && hs_span_holds_objects(span))
            return span->range.start;
    HS_EACH (span, &graph->spans)
        if (hs_span_holds_objects(span))
            return span->range.start;
    return graph->spans.count ? graph->spans.items->range.start : 0;
}

void show_screen(struct screen *screen)
{
    long_work_begin(screen, MOMENT);
    if (!is_covered(screen))
        memory_reveal_cursor(screen);
    if (screen->focus != PANE_OVERVIEW)
        tell_warnings(screen);
    draw_screen(screen);
}

static void update(struct screen *screen)
{
    struct hs_graph *graph = screen->graph;
    tell_error(screen, picture_review(screen));
    work_at_once(screen);
    long_work_begin(screen, MOMENT);
    if (!hs_graph_roots_need_index(graph))
        hs_error_ignore(hs_graph_find_roots(graph), "their pane then says that they are not known");
    hs_error_ignore(hs_graph_find_spans(graph), "the memory is then shown without its regions");
    picture_catch_up(screen);
    if (!screen->cursor) {
        screen->cursor = starting_point(graph);
        memory_scroll_to_cursor(screen);
    }
    show_screen(screen);
}

/* Waits for a key, and looks at the inputs meanwhile. A key is dropped if they have changed. */
static int next_key(struct screen *screen)
{
    enum { LOOK_INTERVAL = 500 };
    for (;;) {
        int key = terminal_key(screen->playing ? play_interval(screen) : LOOK_INTERVAL);
        if (key != HUNG_UP && notice_changes(screen))
            return NO_KEY;
        if (key != NO_KEY || screen->playing)
            return key;
    }
}

struct hs_error *screen_attach(struct screen *screen)
{
    screen->machine = &screen->dump->machine;
    screen->heap = &screen->dump->heap;
    screen->graph = &screen->dump->graph;
    screen->task = &screen->dump->task;
    screen->task->progress = long_work_progress(&screen->long_work);
    if (is_covered(screen) && screen->focus != PANE_OVERVIEW)
        screen->focus = PANE_MEMORY;
    screen->beneath = PANE_MEMORY;
    panes_forget_heap(screen->panes);
    stop_deinit(&screen->stop);
    screen->warnings_said = 0;
    HS_TRY(hs_history_init(&screen->history, screen->machine));
    return look_ahead(screen);
}

static void screen_deinit(struct screen *screen)
{
    screen->dump->task.progress = (struct hs_progress){0};
    hs_history_deinit(&screen->history);
    for (size_t i = 0; i < HS_COUNT(screen->looks); i++)
        hs_dump_deinit(&screen->looks[i]);
    panes_deinit(screen->panes);
    stop_deinit(&screen->stop);
    hs_text_deinit(&screen->message);
    hs_text_deinit(&screen->search);
    hs_strings_deinit(&screen->typed);
    hs_inputs_deinit(&screen->compared);
    free(screen->breakpoints.items);
}

struct hs_error *screen_run(struct hs_dump *dump, const struct hs_source *source, const char *title,
                            uint64_t step, enum outcome *outcome)
{
    __attribute__((cleanup(screen_deinit))) struct screen screen = {
        .dump = dump, .source = source, .title = title, .speed = 1};
    HS_TRY(panes_init(screen.panes));
    HS_TRY(screen_attach(&screen));
    if (step) {
        tell_error(&screen, hs_history_seek(&screen.history, step));
        show_step(&screen);
        memory_scroll_to_cursor(&screen);
    } else if (!dump->is_script && !screen.machine->at.event.type &&
               hs_machine_is_done(screen.machine)) {
        open_view(&screen, PANE_OVERVIEW);
    }
    while (screen.outcome == STAYING) {
        /* Only lack of memory leaves it unprepared, and nothing can be shown then. */
        HS_TRY(hs_machine_pause(screen.machine, NULL));
        update(&screen);
        if (!work_when_idle(&screen))
            tell_error(&screen, use_key(&screen, next_key(&screen)));
    }
    *outcome = screen.outcome;
    return NULL;
}
