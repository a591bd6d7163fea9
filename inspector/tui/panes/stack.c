/* The pane of the C stack, while the steps are those of the program's own code. */
#include "inspector/tui/screen.h"

struct state {
    hs_frames frames;
    struct hs_stamp stamp;
};

const hs_frames *stack_frames(struct screen *screen)
{
    struct state *state = screen->panes[PANE_STACK].state;
    struct hs_stepper *source = hs_machine_code(screen->machine);
    if (source && state->stamp.age == screen->heap->age)
        return &state->frames;
    state->frames.count = 0;
    state->stamp.age = screen->heap->age;
    if (source)
        hs_error_ignore(source->code->backtrace(source, &state->frames),
                        "the pane shows as many as were found");
    return &state->frames;
}

size_t selected_frame(struct screen *screen)
{
    uint64_t cursor = screen->panes[PANE_STACK].cursor;
    return screen->focus == PANE_STACK && cursor < stack_frames(screen)->count ? cursor : 0;
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct hs_stepper *source = hs_machine_code(screen->machine);
    return hs_label("%s", source ? source->ops->work_title : "");
}

static void update(struct screen *screen, struct pane *pane)
{
    pane->count = stack_frames(screen)->count;
    pane_follow(screen, pane, 0);
}

/* Where room is short, the file's name gives way. */
static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    const struct hs_frame *frame = &stack_frames(screen)->items[index];
    const char *home = frame->file ? frame->file : frame->module;
    out->style = !index ? STYLE_STRONG : frame->function ? STYLE_PLAIN : STYLE_FAINT;
    hs_text_printf(&out->text, " %s",
                   frame->function ? frame->function : hs_short(screen->heap, frame->address).text);
    struct hs_label line = frame->line ? hs_label(":%u", frame->line) : (struct hs_label){""};
    int room = pane->area.width - pen_measure(hs_text_string(&out->text)) - pen_measure(line.text);
    if (home && pen_measure(basename(home)) < room)
        hs_text_printf(&out->text, " %s", basename(home));
    hs_text_add(&out->text, line.text);
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    *taken = request == REQUEST_ENTER;
    return *taken ? move_through_run(screen, REQUEST_STEP_OUT) : NULL;
}

static void state_deinit(void *state)
{
    free(((struct state *)state)->frames.items);
}

static const char *const hints[] = {"j caller", "k callee", "u out of it", "U back before it",
                                    "n step",   "b back",   "Esc memory",  "? help",
                                    "q quit",   NULL};

const struct pane_ops stack_pane = {
    .title = title,
    .update = update,
    .row = row,
    .when_empty = "not known",
    .request = request,
    .hints = hints,
    .state_size = sizeof(struct state),
    .state_deinit = state_deinit,
};
