/* Moving through the program's own code by function: out of one, and to one. */
#include "inspector/tui/screen.h"

static struct hs_error *run_until(struct screen *screen, struct hs_breakpoint breakpoint,
                                  bool forward, bool *is_hit)
{
    const struct hs_breakpoint *hit = NULL;
    struct hs_error *error = (forward ? hs_history_run_forward : hs_history_run_backward)(
        &screen->history, &(hs_breakpoints){&breakpoint, 1}, &hit);
    *is_hit = hit;
    return error;
}

struct hs_error *step_out(struct screen *screen, enum request request)
{
    const hs_frames *frames = stack_frames(screen);
    if (!hs_machine_running(screen->machine) || !frames->count)
        return hs_bad_input("there is no function to step out of: none of the program's own code "
                            "is running at this step");
    struct hs_breakpoint outside = hs_breakpoint_outside(frames, selected_frame(screen));
    screen->panes[PANE_STACK].cursor = 0;
    return run_until(screen, outside, request == REQUEST_STEP_OUT, &(bool){false});
}

/* From within the function, that is its next call. The run stays put if there is none. */
static struct hs_error *run_into(struct screen *screen, struct hs_breakpoint within)
{
    uint64_t step = screen->machine->at.step;
    struct hs_breakpoint outside = {HS_OUTSIDE_FUNCTION, .function = within.function};
    bool is_hit = hs_breakpoint_hit(screen->machine, &(hs_breakpoints){&within, 1});
    if (is_hit)
        HS_TRY(run_until(screen, outside, true, &is_hit));
    HS_TRY(run_until(screen, within, true, &is_hit));
    if (is_hit)
        return NULL;
    screen_say(screen, STYLE_NOTABLE,
               "No later call of %s takes a step. Only what touches the heap is a step.",
               within.function.text);
    return hs_history_seek(&screen->history, step);
}

struct hs_error *run_to_function(struct screen *screen, enum request request)
{
    HS_AUTO_TEXT struct hs_text hint = {0}, text = {0};
    struct hs_breakpoint *last = &screen->last_function;
    if (!screen->dump->host.program)
        return hs_bad_input("there is no code here to run; that needs a core or a process");
    hs_text_add(&hint, "A function of the program, inlined or not. The run goes on to the first "
                       "step in its next call.");
    if (*last->function.text)
        hs_text_printf(&hint, " Enter alone means %s.", last->function.text);
    if (!prompt(screen,
                (struct question){"Run to function: ", hs_text_string(&hint), complete_function},
                &text))
        return NULL;
    if (text.length)
        HS_TRY(hs_breakpoint_within(hs_text_slice(&text), last));
    long_work_begin(screen, 0);
    return *last->function.text ? run_into(screen, *last) : NULL;
}
