/* The pane of the script. Enter runs to a line, forwards or backwards. */
#include "inspector/tui/screen.h"

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return hs_label("%s", screen->machine->script.lines.count ? "Script" : "");
}

static void update(struct screen *screen, struct pane *pane)
{
    size_t next = screen->machine->at.next_line;
    pane->count = screen->machine->script.lines.count;
    pane_follow(screen, pane, next - (next > 0));
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    enum { LONGEST = 400 };
    const struct hs_line *line = &screen->machine->script.lines.items[index];
    struct hs_slice text = hs_slice_trim(line->text);
    size_t next = screen->machine->at.next_line;
    out->style = index + 1 == next ? STYLE_STRONG : index < next ? STYLE_PLAIN : STYLE_FAINT;
    bool stops =
        !line->resumes &&
        has_breakpoint(screen, HS_ON_LINE, (struct hs_range){line->number, line->number + 1});
    hs_text_printf(&out->text, "%s%3s%s%.*s", index + 1 == next ? "▸" : " ",
                   line->resumes ? ":" : hs_label("%zu", line->number).text, stops ? "!" : " ",
                   (int)HS_MIN(text.length, LONGEST), text.bytes);
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    struct hs_machine *machine = screen->machine;
    uint64_t wanted = pane->cursor + 1;
    if (!(*taken = request == REQUEST_ENTER || request == REQUEST_RIGHT))
        return NULL;
    if (machine->at.next_line >= wanted)
        HS_TRY(hs_history_seek(&screen->history, screen->history.first_step));
    struct hs_error *error = NULL;
    while (!error && machine->at.next_line < wanted && !hs_machine_is_done(machine))
        error = hs_history_step(&screen->history);
    HS_TRY(hs_machine_pause(machine, error));
    screen->focus = PANE_MEMORY;
    show_step(screen);
    return NULL;
}

const struct pane_ops script_pane = {title, update, row, .request = request};
