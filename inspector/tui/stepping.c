/* Moving through the run: steps, statements, breakpoints, and playing. */
#include "core/base/number.h"
#include "inspector/console.h"
#include "inspector/tui/screen.h"

static const unsigned speeds[] = {2, 4, 8, 16, 64, 256, 4096, 65536, 1048576};
enum { MOST_FRAMES = 16 };  /* a second */
enum { STEPS_A_LOOK = 64 }; /* at the clock */

#define LOOK_AHEAD_SECONDS 0.2

unsigned play_speed(const struct screen *screen)
{
    return screen->speed ? speeds[screen->speed - 1] : 1;
}

int play_interval(const struct screen *screen)
{
    return (int)(1000 * HS_MAX(screen->next_frame - seconds_now(), 0));
}

struct hs_error *look_ahead(struct screen *screen)
{
    uint64_t step = screen->machine->at.step;
    long_work_begin(screen, LOOK_AHEAD_SECONDS);
    struct hs_error *error = hs_history_seek(&screen->history, UINT64_MAX);
    if (error && error->code != HS_ERROR_CANCELLED)
        screen_say(screen, STYLE_GRAVE, "The run will stop after step %" PRIu64 ". %s",
                   screen->machine->at.step, error->message);
    hs_error_destroy(error);
    long_work_begin(screen, 0);
    return hs_history_seek(&screen->history, step);
}

static void tell_hit(struct screen *screen, const struct hs_breakpoint *hit)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    hs_machine_describe(screen->machine, &sentence);
    screen_say(screen, STYLE_NOTABLE, "Stopped by %s. %s", hs_breakpoint_name(hit).text,
               hs_text_string(&sentence));
}

static struct hs_error *run_to(struct screen *screen, const hs_breakpoints *breakpoints,
                               bool forward)
{
    const struct hs_breakpoint *hit;
    HS_TRY((forward ? hs_history_run_forward : hs_history_run_backward)(&screen->history,
                                                                        breakpoints, &hit));
    if (hit && hit->on != HS_ON_STATEMENT_END)
        tell_hit(screen, hit);
    return NULL;
}

static struct hs_error *go_to_step(struct screen *screen)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    uint64_t step;
    if (!prompt(screen, (struct question){"Step: ", "The number of a step, earlier or later."},
                &text) ||
        !text.length)
        return NULL;
    HS_TRY(hs_parse_word(hs_text_slice(&text), &step));
    return hs_history_seek(&screen->history, step);
}

static struct hs_error *go_to_last_write(struct screen *screen)
{
    hs_address address = screen->cursor;
    bool found;
    HS_TRY(hs_history_last_write(&screen->history, address, &found));
    if (!found)
        screen_say(screen, STYLE_PLAIN, "No step so far has written the word at " HS_ADDRESS ".",
                   address);
    return NULL;
}

static struct hs_error *move_in_time(struct screen *screen, enum request request)
{
    struct hs_history *history = &screen->history;
    uint64_t step = screen->machine->at.step;
    switch (request) {
    case REQUEST_STEP:
        return hs_history_seek(history, step + 1);
    case REQUEST_BACK:
        return hs_history_seek(history, step - (step > 0));
    case REQUEST_FIRST_STEP:
    case REQUEST_LAST_STEP:
        return hs_history_seek(history, request == REQUEST_FIRST_STEP ? 0 : UINT64_MAX);
    case REQUEST_STATEMENT:
    case REQUEST_STATEMENT_BACK:
        return run_to(screen, &(hs_breakpoints){&(struct hs_breakpoint){HS_ON_STATEMENT_END}, 1},
                      request == REQUEST_STATEMENT);
    case REQUEST_RUN:
    case REQUEST_RUN_BACK:
        return run_to(screen, &screen->breakpoints, request == REQUEST_RUN);
    case REQUEST_GO_TO_STEP:
        return go_to_step(screen);
    case REQUEST_STEP_OUT:
    case REQUEST_STEP_OUT_BACK:
        return step_out(screen, request);
    case REQUEST_RUN_TO_FUNCTION:
        return run_to_function(screen, request);
    default:
        return go_to_last_write(screen);
    }
}

static void tell_end(struct screen *screen)
{
    if (!screen->machine->at.failed)
        screen_say(screen, STYLE_PLAIN,
                   "There is nothing more to run. Press : to add a statement, or b to go back.");
}

struct hs_error *move_through_run(struct screen *screen, enum request request)
{
    uint64_t step = screen->machine->at.step;
    hs_address cursor = screen->cursor;
    screen->playing = false;
    if ((request == REQUEST_STEP || request == REQUEST_STATEMENT) && awaits_collection(screen))
        return start_collection(screen);
    if (is_covered(screen))
        turn_to_cursor(screen);
    struct hs_error *error = move_in_time(screen, request);
    if (screen->machine->at.step != step)
        show_step(screen);
    else if (request == REQUEST_STEP || request == REQUEST_STATEMENT || request == REQUEST_RUN)
        tell_end(screen);
    if (request == REQUEST_LAST_WRITE)
        screen->cursor = cursor;
    return error;
}

/* A frame that cannot take all its steps in time takes fewer, so that keys are still answered. */
struct hs_error *play_on(struct screen *screen)
{
    const struct hs_breakpoint *hit = NULL;
    screen->playing = false;
    struct hs_error *error = NULL;
    unsigned steps = HS_MAX(play_speed(screen) / MOST_FRAMES, 1);
    screen->next_frame = seconds_now() + 1.0 / HS_MIN(play_speed(screen), MOST_FRAMES);
    for (; steps && !error && !hit && !hs_machine_is_done(screen->machine); steps--) {
        if (!(error = hs_history_step(&screen->history)))
            hit = hs_breakpoint_hit(screen->machine, &screen->breakpoints);
        if (steps % STEPS_A_LOOK == 0 && seconds_now() >= screen->next_frame)
            break;
    }
    HS_TRY(hs_machine_pause(screen->machine, error));
    show_step(screen);
    if (hit)
        tell_hit(screen, hit);
    screen->playing = !hit && !hs_machine_is_done(screen->machine);
    return NULL;
}

struct hs_error *change_play(struct screen *screen, enum request request)
{
    if (request != REQUEST_PLAY) {
        screen->speed = request == REQUEST_SLOWER
                            ? screen->speed - (screen->speed > 0)
                            : HS_MIN(screen->speed + 1, (unsigned)HS_COUNT(speeds));
        if (!screen->playing)
            screen_say(screen, STYLE_PLAIN, "c will play %s a second.",
                       hs_counted(play_speed(screen), "step").text);
    } else if (screen->playing) {
        screen->playing = false;
    } else if (awaits_collection(screen)) {
        HS_TRY(start_collection(screen));
        screen->playing = !hs_machine_is_done(screen->machine);
    } else if (hs_machine_is_done(screen->machine)) {
        tell_end(screen);
    } else {
        if (is_covered(screen))
            turn_to_cursor(screen);
        return play_on(screen);
    }
    return NULL;
}

bool has_breakpoint(const struct screen *screen, enum hs_break_on on, struct hs_range range)
{
    HS_EACH (each, &screen->breakpoints)
        if (each->on == on && hs_range_has(range, each->number))
            return true;
    return false;
}

static struct hs_error *toggle(hs_breakpoints *all, struct hs_breakpoint breakpoint)
{
    HS_EACH (each, all) {
        if (each->on == breakpoint.on && each->event == breakpoint.event &&
            each->number == breakpoint.number &&
            strcmp(each->function.text, breakpoint.function.text) == 0) {
            *each = HS_POP(all);
            return NULL;
        }
    }
    return HS_PUSH(all, breakpoint);
}

struct hs_error *set_breakpoint(struct screen *screen, enum request request)
{
    struct hs_breakpoint breakpoint = {HS_ON_WRITE, .number = screen->cursor};
    HS_AUTO_TEXT struct hs_text hint = {0}, text = {0}, set = {0};
    hs_text_printf(&hint, "An address, line:N, %sclear, or an event:",
                   screen->dump->host.program ? "function:NAME, " : "");
    for (size_t i = 0; hs_machine_event_name(screen->machine, i); i++)
        hs_text_printf(&hint, " %s", hs_machine_event_name(screen->machine, i));
    if (request == REQUEST_BREAK &&
        !prompt(screen, (struct question){"Break at: ", hs_text_string(&hint), complete_breakpoint},
                &text))
        return NULL;
    if (hs_slice_is(hs_text_slice(&text), "clear")) {
        screen->breakpoints.count = 0;
    } else if (request == REQUEST_WATCH || text.length) {
        if (text.length)
            HS_TRY(hs_breakpoint_parse(screen->machine, hs_text_slice(&text), &breakpoint));
        HS_TRY(toggle(&screen->breakpoints, breakpoint));
    }
    HS_EACH (each, &screen->breakpoints)
        hs_text_printf(&set, "%s%s", set.length ? ", " : "", hs_breakpoint_name(each).text);
    screen_say(screen, STYLE_PLAIN, "%s%s.",
               set.length ? "r runs forward, and R back, to: " : "There are no breakpoints",
               hs_text_string(&set));
    return NULL;
}

struct hs_error *interject(struct screen *screen, const char *statement)
{
    turn_to_cursor(screen);
    long_work_begin(screen, 0);
    uint64_t step = screen->machine->at.step;
    double start = seconds_now();
    struct hs_error *error = hs_history_interject(&screen->history, hs_slice_of(statement));
    /* Coming back takes the first step again, which for a call means studying the whole heap. */
    if (!error && !(hs_machine_code(screen->machine) && seconds_now() - start > 1))
        error = look_ahead(screen);
    if (screen->machine->at.step != step)
        show_step(screen);
    return error;
}

struct hs_error *ask_for_statement(struct screen *screen, const char *start)
{
    HS_AUTO_TEXT struct hs_text hint = {0}, text = {0};
    const struct hs_runtime *runtime = screen->heap->runtime;
    hs_text_add(&hint, runtime->notation->parse ? "NAME = VALUE" : "");
    const struct hs_statement *each;
    for (size_t i = 0; (each = hs_machine_statement(screen->machine, i)); i++)
        hs_text_printf(&hint, "%s%s", hint.length ? ";  " : "", each->usage);
    hs_text_add(&hint, ".");
    offer_call(screen, &hint);
    hs_text_add(&text, start);
    screen->playing = false;
    if (!prompt(screen, (struct question){":", hs_text_string(&hint), complete_statement}, &text) ||
        !text.length)
        return NULL;
    return interject(screen, text.bytes);
}

struct hs_error *run_statement(struct screen *screen, enum request request)
{
    return ask_for_statement(screen, "");
}
