/* The screen on one heap: its state, and what its parts ask of each other. */
#ifndef TUI_SCREEN_H
#define TUI_SCREEN_H

#include "core/analysis/dominators.h"
#include "core/step/history.h"
#include "dumps/dump.h"
#include "inspector/tui/complete.h"
#include "inspector/tui/pane.h"

/* In seconds. */
#define MOMENT 0.03
#define PROGRESS_INTERVAL 0.1

/* Long work is polled for keys. */
struct long_work {
    double deadline;   /* at which it is given up, or 0 */
    double next_shown; /* when its progress is next drawn */
    bool is_cancelled;
};

/* Where the dumped program stopped. Reading its debug information may take a while. */
struct stop {
    bool is_known;
    hs_frames frames;         /* of the thread that stopped it */
    hs_backtrace_lines calls; /* in the runtime's own language */
};

enum outcome { STAYING, TO_MENU, QUITTING };

struct screen {
    struct hs_dump *dump;
    struct hs_dump looks[2]; /* where new looks at the source are opened, in turn */
    const struct hs_source *source;
    const char *title;
    struct hs_inputs compared;  /* the files of other dumps, which an export must spare too */
    enum hs_file_change change; /* of the inputs, as far as the user has been told */
    struct hs_machine *machine;
    struct hs_heap *heap;
    struct hs_graph *graph;
    struct hs_task *task;
    struct hs_history history;
    hs_breakpoints breakpoints;
    struct hs_breakpoint last_function; /* that was run to */
    struct stop stop;

    struct pane panes[PANES];
    enum pane_id focus;
    enum pane_id beneath;    /* to which the view that has the focus closes */
    hs_address cursor;       /* in memory; several panes show what is there */
    struct area map, status; /* `status` has the step's sentence */
    struct hs_text message, search;
    enum style message_style;
    size_t warnings_said;
    struct hs_strings typed; /* at the prompt, oldest first */
    struct long_work long_work;
    enum pace pace;
    bool playing;
    unsigned speed;
    double next_frame; /* when it is due, while playing */
    enum outcome outcome;
};

static inline const struct pane *focused(const struct screen *screen)
{
    return &screen->panes[screen->focus];
}

static inline bool is_covered(const struct screen *screen)
{
    return focused(screen)->placement == OVER_ALL;
}

/* Whether the last rows tell of the statement and its step. */
static inline bool shows_step(const struct screen *screen)
{
    return !is_covered(screen) || focused(screen)->ops->is_base;
}

/* Starts at `step`, and runs until the user leaves. The terminal must be open. */
struct hs_error *screen_run(struct hs_dump *dump, const struct hs_source *source, const char *title,
                            uint64_t step, enum outcome *outcome);

/* Starts on the dump's heap, as it stands. */
struct hs_error *screen_attach(struct screen *screen);

/* The two halves of the loop, for idle work that serves a key. The second draws what is known. */
struct hs_error *use_key(struct screen *screen, int key);
void show_screen(struct screen *screen);

/* It stands in place of the step's sentence until the next key. */
void screen_say(struct screen *screen, enum style style, const char *format, ...) HS_PRINTF(3, 4);

/* Says the error, if there is one, and destroys it. */
void tell_error(struct screen *screen, struct hs_error *error);

/* Carries out a request that no pane has taken. One file has those of one sort. */
typedef struct hs_error *action(struct screen *screen, enum request request);

/* Carries out any request, as its key would. */
action carry_out;

/* views.c */
action toggle_view;
void open_view(struct screen *screen, enum pane_id id);
void close_view(struct screen *screen);

/* Memory, or the base that has the focus or lies beneath the view that has it. */
enum pane_id base_pane(const struct screen *screen);

/* The cursor has moved or is about to, so the focus goes to where that shows. */
void turn_to_cursor(struct screen *screen);

/* stepping.c: through time. */
action move_through_run, set_breakpoint, run_statement, change_play;
struct hs_error *play_on(struct screen *screen);
int play_interval(const struct screen *screen);   /* milliseconds until the next frame */
unsigned play_speed(const struct screen *screen); /* in steps a second */

/* Both run a statement after the one in progress. The second lets the user finish it first. */
struct hs_error *interject(struct screen *screen, const char *statement);
struct hs_error *ask_for_statement(struct screen *screen, const char *start);

/* Whether one of this sort has its address or line's number in `range`. */
bool has_breakpoint(const struct screen *screen, enum hs_break_on on, struct hs_range range);

/* Runs on for a moment and comes back, to learn how many steps there are. */
struct hs_error *look_ahead(struct screen *screen);

/* functions.c: through the program's own code. The first two serve move_through_run(). */
action step_out, run_to_function;

/* stop.c: all but the first two need the stop to have been found. */
struct hs_error *find_stop(struct screen *screen);
void stop_deinit(struct stop *stop);
void describe_stop(const struct screen *screen, struct hs_text *out);
void describe_callers(const struct screen *screen, struct hs_text *out);

/* The outermost of the collector's functions on the C stack, or NULL. */
const char *stopped_collector(const struct screen *screen);

/* collect.c */

/* Whether a dump has taken no step, has none to take, and could be collected. */
bool awaits_collection(const struct screen *screen);
bool is_caught_collecting(const struct screen *screen);
struct hs_error *start_collection(struct screen *screen);

/* Appends a sentence on `call`, if the dump has code. */
void offer_call(const struct screen *screen, struct hs_text *out);

/* navigate.c: through memory. */
action go_to, search;

/* Moves the cursor to what the last step was about. */
void show_step(struct screen *screen);

/* The value of the word under the cursor or, within an object, the pointer to that. */
bool value_under_cursor(struct screen *screen, struct hs_value *out);

/* reports.c: reports as views. */
action open_report, compare, ask_in_sql, look_again, export_heap;

/* reopen.c */

/* Puts a new look at the source on the screen, and gives the earlier dump to be closed. */
struct hs_error *reopen(struct screen *screen, struct hs_dump **old);

/* Tells the user of an input that has changed since this was last called, and says if one has. */
bool notice_changes(struct screen *screen);

/* progress.c */
struct hs_progress long_work_progress(struct long_work *long_work);
void long_work_begin(struct screen *screen, double seconds); /* 0 for as long as it takes */
void draw_progress(const struct screen *screen, const char *progress);

/* prompt.c */
struct question {
    const char *label, *hint;
    completer *complete; /* optional */
};

/* `out` may hold the start of an answer. If the user cancels, it is emptied and this is false. */
bool prompt(struct screen *screen, struct question question, struct hs_text *out);

/* choose.c: false if the user cancels. */
bool choose(struct screen *screen, const char *question, const struct lines *choices, size_t *out);

/* describe.c: each appends to a row. */
enum { SHARE_BAR = 10, SHARE_COLUMNS = 11 + SHARE_BAR };
void describe_share(uint64_t part, uint64_t whole, struct hs_text *out); /* a size and a bar */
void describe_contents(const struct hs_heap *heap, const struct hs_object *object, int columns,
                       struct hs_text *out);

/* Its class, its address and its contents. A value that is no object has only the last. */
void describe_object(const struct hs_heap *heap, const struct hs_object *object, int columns,
                     struct hs_text *out);
void describe_value(const struct hs_heap *heap, struct hs_value value, int columns,
                    struct hs_text *out);

/* draw.c, map.c, status.c: */
void draw_screen(struct screen *screen);
void draw_map(struct screen *screen);
bool map_address_at(struct screen *screen, int x, hs_address *out);
void draw_title(const struct screen *screen, struct area area);
void draw_status(struct screen *screen);
int status_height(struct screen *screen, int usual, int width);
void draw_hints(const struct screen *screen, struct area area);

/* The rest is what some panes offer the others. */

/* panes/memory_cursor.c: `visit` leaves a trail, along which `go_back` goes. */
struct hs_error *visit(struct screen *screen, hs_address address);
action go_back;
void put_cursor(struct screen *screen, hs_address address);

/* For a step: the cursor goes to the first place that is offered, and one more is shown with it. */
void memory_begin_step(struct screen *screen);
void memory_offer(struct screen *screen, hs_address address, bool is_written, bool *has_cursor);

/* Makes the cursor's row the top one. */
void memory_scroll_to_cursor(struct screen *screen);

/* Opens the words around a cursor that has jumped into a fold; the rest stays folded. */
void memory_reveal_cursor(struct screen *screen);

/* panes/report.c: it is shown once it has been filled without an error, which is returned. */
struct report *begin_view(struct screen *screen);
struct hs_error *show_view(struct screen *screen, const char *title, struct hs_error *error);

/* panes/retained.c: the tree is the pane's, and lasts until the heap changes. */
action open_retained;
struct hs_error *find_retained(struct screen *screen, struct hs_dominators **out);

/* The row of a root or a shared object, by the rank of what it retains. False past the last. */
bool largest_holder(struct screen *screen, size_t rank, int columns, struct row *out);

/*
 * panes/picture.c: the first must follow every move through the run. The second may replay steps.
 */
void picture_catch_up(struct screen *screen);
struct hs_error *picture_review(struct screen *screen);

/* Whether playing should wait, because the picture is on show and cannot follow steps yet. */
bool picture_holds_play(const struct screen *screen);

/* panes/chart.c */
void draw_chart(const struct screen *screen, struct area area);

/* panes/groups.c: 0 where no group is current. */
hs_address current_group_address(struct screen *screen);

/* "f1" for frame 1; nothing outside any group. */
struct hs_label group_tag(const struct hs_heap *heap, uint32_t group);

/* panes/stack.c: there are none unless the last step was one of the program's own code. */
const hs_frames *stack_frames(struct screen *screen);
size_t selected_frame(struct screen *screen); /* the innermost, unless the pane has the focus */

/* panes/work.c: 0 where nothing waits. */
hs_address next_work_address(struct screen *screen);

#endif
