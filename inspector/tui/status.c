/* What the screen says in words: the title, the step's sentence, and the keys. */
#include "inspector/demos.h"
#include "inspector/reports/reports.h"
#include "inspector/tui/screen.h"

void draw_title(const struct screen *screen, struct area area)
{
    const struct hs_heap *heap = screen->heap;
    const struct hs_history *history = &screen->history;
    const char *phase = screen->machine->at.failed ? "failed" : hs_machine_phase(screen->machine);
    struct pen pen = pen_at(area, 0);
    pen.selected = true;
    pen_put_right(&pen, STYLE_STRONG,
                  hs_label(" step %" PRIu64 "/%" PRIu64 "%s %s%s", screen->machine->at.step,
                           history->last_step, history->complete ? "" : "+", *phase ? " " : "",
                           *phase ? hs_label("%.20s ", phase).text : "")
                      .text);
    if (screen->playing)
        pen_put_right(&pen, STYLE_PLAIN, hs_label(" ▸ %u/s ", play_speed(screen)).text);
    pen_put(&pen, STYLE_STRONG, " heapscope");
    pen_printf(&pen, STYLE_PLAIN, "  %s  %s", hs_heap_title(heap).text, screen->title);
    pen_put(&pen, STYLE_STRONG, screen->change ? " (changed since)" : "");
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
}

static void describe_opening(const struct screen *screen, struct hs_text *out)
{
    const struct hs_heap *heap = screen->heap;
    if (screen->dump->is_script) {
        hs_text_add(out, "The arena is empty.");
        return;
    }
    hs_text_printf(out, "Opened this %s%s%s.", screen->dump->form.text,
                   *heap->found_by.text ? "; the heap was found by " : "", heap->found_by.text);
    if (hs_graph_has_roots(screen->graph) && !screen->graph->roots.count)
        hs_text_add(out, " No roots are known: --root gives one.");
}

static void list_statements(const struct screen *screen, struct hs_text *out)
{
    const struct hs_statement *each;
    hs_text_printf(out, " Press : to run a statement:%s",
                   screen->dump->is_script ? " NAME = VALUE," : "");
    for (size_t i = 0; (each = hs_machine_statement(screen->machine, i)); i++)
        hs_text_printf(out, " %s%s", each->name,
                       hs_machine_statement(screen->machine, i + 1) ? "," : ".");
}

static void describe_start(struct screen *screen, struct hs_text *out)
{
    if (!is_covered(screen))
        describe_opening(screen, out);
    if (!hs_machine_is_done(screen->machine)) {
        hs_text_printf(out, " Press n to %s, or c to play.",
                       hs_machine_running(screen->machine) ? "carry on" : "take the first step");
    } else if (!awaits_collection(screen)) {
        if (!screen->heap->is_partial)
            list_statements(screen, out);
    } else if (is_caught_collecting(screen)) {
        hs_text_add(out, " Press n to carry on the collection that the program was in.");
    } else {
        hs_text_add(out, " Press n to start a collection, or : to run any statement.");
        offer_call(screen, out);
    }
}

/* The comment above the statement, without its marks. */
static void describe_note(const struct hs_line *line, struct hs_text *out)
{
    for (struct hs_slice rest = line->note, text; hs_slice_next_line(&rest, &text);) {
        text = hs_slice_trim(text);
        if (text.length > 1) {
            text = hs_slice_trim((struct hs_slice){text.bytes + 1, text.length - 1});
            hs_text_printf(out, "%s%.*s", out->length ? " " : "# ", (int)HS_MIN(text.length, 400),
                           text.bytes);
        }
    }
}

static void describe_demo(const struct screen *screen, struct hs_text *out)
{
    struct demo demo;
    struct hs_error *none = demo_find(screen->title, &demo);
    if (!none && !screen->source->path)
        hs_text_printf(out, "# %.*s.", HS_SLICE(demo.summary));
    hs_error_ignore(none, "most scripts are no demos");
}

/* A long message takes rows from the panes above it. */
static void draw_message(struct screen *screen)
{
    const char *text = hs_text_string(&screen->message);
    struct area area = screen->status;
    int extra =
        HS_MAX(HS_MIN(pen_wrap((struct area){.width = area.width}, STYLE_PLAIN, text) - area.height,
                      area.y - 1),
               0);
    for (int row = 1; row <= extra; row++) {
        struct pen pen = pen_at(whole_screen(), area.y - row);
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    }
    pen_wrap((struct area){area.y - extra, area.x, area.height + extra, area.width},
             screen->message_style, text);
}

/* Returns the rows that all of it takes, shown or not. */
static int draw_sentence(struct screen *screen, struct area area)
{
    const struct hs_machine *machine = screen->machine;
    if (!machine->at.event.type) {
        HS_AUTO_TEXT struct hs_text start = {0};
        describe_start(screen, &start);
        return pen_wrap(area, STYLE_STRONG, hs_text_string(&start));
    }
    struct lines lines = {0};
    int used = 0;
    report_step(lines_begin(&lines), machine, machine->at.failed ? TONE_GRAVE : TONE_HEADING, "");
    HS_EACH (row, &lines.rows)
        used += pen_wrap((struct area){area.y + used, area.x, area.height - used, area.width},
                         row->style, hs_text_string(&row->text));
    lines_deinit(&lines);
    if (used > area.height && hs_machine_code(machine)) {
        struct pen pen = pen_at(area, area.height - 1);
        pen_put_right(&pen, STYLE_BAR, " … V shows all ");
    }
    return used;
}

/* Where there is code, a verdict, a failure or the first words may have a third of the screen. */
int status_height(struct screen *screen, int usual, int width)
{
    if (!screen->dump->host.program || is_covered(screen))
        return usual;
    int wanted = draw_sentence(screen, (struct area){.width = width});
    return HS_MAX(usual, HS_MIN(wanted, whole_screen().height / 3));
}

void draw_status(struct screen *screen)
{
    struct hs_machine *machine = screen->machine;
    struct pane *pane = &screen->panes[screen->focus];
    struct area area = screen->status;
    if (screen->message.length) {
        draw_message(screen);
        return;
    }
    struct row row = {0};
    if (pane->ops->row && pane->cursor < pane->count)
        pane->ops->row(screen, pane, pane->cursor, &row);
    bool is_cut = pen_measure(hs_text_string(&row.text)) > pane->area.width;
    if (is_cut)
        pen_wrap(area, row.style, hs_text_string(&row.text));
    hs_text_deinit(&row.text);
    if (!is_cut && pane->ops->legend)
        pen_wrap(area, STYLE_FAINT, pane->ops->legend);
    if (is_cut || !shows_step(screen))
        return;

    HS_AUTO_TEXT struct hs_text note = {0};
    int used = draw_sentence(screen, area);
    used = HS_MAX(used, HS_MIN(2, area.height - 2));
    if (hs_machine_line(machine))
        describe_note(hs_machine_line(machine), &note);
    else
        describe_demo(screen, &note);
    pen_wrap((struct area){area.y + used, area.x, area.height - used, area.width}, STYLE_POINTER,
             hs_text_string(&note));
}

/* Each is a key, a blank and what it does. If room is short, all but the last two give way. */
void draw_hints(const struct screen *screen, struct area area)
{
    static const char *const usual[] = {
        "n step",   "b back",  "c play",  "P picture", "Enter follow",
        "e export", "g go to", ": run",   "a around",  "N whole statement",
        "/ search", "v value", "C check", "t top",     "y why",
        "? help",   "q quit",  NULL};
    static const char *const still[] = {
        "Enter follow", "O overview", "P picture", "a around", "e export", "g go to",
        ": run",        "C check",    "t top",     "/ search", "y why",    "v value",
        "o objects",    "i info",     "? help",    "q quit",   NULL};
    static const char *const live[] = {"L new look", "Enter follow", "O overview", "P picture",
                                       "g go to",    "e export",     "C check",    "t top",
                                       "/ search",   "y why",        ": run",      "v value",
                                       "? help",     "q quit",       NULL};
    static const char *const code[] = {
        "n step",        "b back",       "c play",    "P picture",    "u out",
        "F to function", "N to the end", "V in full", "W last write", "Enter follow",
        "p break",       ": run",        "? help",    "q quit",       NULL};
    static const char *const playing[] = {"c pause", "+ faster", "- slower",
                                          "? help",  "q quit",   NULL};
    const char *const *own = screen->panes[screen->focus].ops->hints;
    const char *const *hints = screen->playing                                          ? playing
                               : own                                                    ? own
                               : hs_machine_code(screen->machine)                       ? code
                               : screen->history.last_step > screen->history.first_step ? usual
                               : screen->source->pid                                    ? live
                                                                                        : still;
    enum { KEPT_COLUMNS = 17 };
    struct pen pen = pen_at(area, 0);
    for (bool full = false; *hints; hints++) {
        int key = (int)strcspn(*hints, " ");
        full |= pen.x + (int)strlen(*hints) + KEPT_COLUMNS > pen.end;
        if (full && hints[1] && hints[2])
            continue;
        pen_printf(&pen, STYLE_STRONG, " %.*s", key, *hints);
        pen_printf(&pen, STYLE_FAINT, "%s%s", *hints + key, hints[1] ? " " : "");
    }
}
