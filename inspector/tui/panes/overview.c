/*
 * The view that a dump opens on: what it is, where it stopped, what fills it and what is broken.
 * Each section's figures come from a stage of idle work. Its lines are worded anew at each drawing.
 */
#include "core/analysis/census.h"
#include "core/analysis/usage.h"
#include "inspector/options.h"
#include "inspector/reports/reports.h"
#include "inspector/tui/screen.h"

enum { MARGIN = 9, MOST_LISTED = 12, ROOMY = 26 };

struct overview {
    struct hs_census census;
    struct hs_tally live;
    struct hs_text diagnosis;
    struct lines findings; /* as `check` words them, with its totals last */
    struct check_totals totals;
    struct hs_stamp counted, diagnosed, checked;
    struct lines lines;
};

static struct overview *overview_of(const struct screen *screen)
{
    return screen->panes[PANE_OVERVIEW].state;
}

static bool lacks_stack(struct screen *screen)
{
    return !screen->stop.is_known;
}

static bool lacks_census(struct screen *screen)
{
    return overview_of(screen)->counted.age != screen->heap->age;
}

static struct hs_error *take_census(struct screen *screen)
{
    struct overview *view = overview_of(screen);
    hs_census_deinit(&view->census);
    HS_TRY(hs_census_init(&view->census, screen->graph));
    HS_TRY(hs_tally_reachable(screen->graph, &view->live));
    view->counted.age = screen->heap->age;
    return NULL;
}

static bool lacks_holders(struct screen *screen)
{
    return overview_of(screen)->diagnosed.age != screen->heap->age;
}

static struct hs_error *find_holders(struct screen *screen)
{
    struct overview *view = overview_of(screen);
    struct hs_dominators *tree;
    struct hs_usage usage;
    HS_TRY(find_retained(screen, &tree));
    HS_TRY(hs_usage_init(&usage, screen->graph, tree));
    hs_text_truncate(&view->diagnosis, 0);
    if (usage.is_known &&
        !screen->heap->runtime->usage->diagnose(screen->heap, &usage, &view->diagnosis))
        hs_text_truncate(&view->diagnosis, 0);
    view->diagnosed.age = screen->heap->age;
    return NULL;
}

static bool lacks_check(struct screen *screen)
{
    return overview_of(screen)->checked.age != screen->heap->age;
}

static struct hs_error *check(struct screen *screen)
{
    struct overview *view = overview_of(screen);
    struct report *report = lines_begin(&view->findings);
    report->limit = MOST_LISTED;
    HS_TRY(report_check(report, screen->graph, &view->totals));
    view->checked.age = screen->heap->age;
    return NULL;
}

/* A section's name stands in the margin of its first line. */
struct page {
    struct screen *screen;
    struct overview *view;
    int width; /* beside the margin */
    int height;
    bool is_roomy;
    const char *name;
    enum request fuller; /* what Enter asks for on a line that is about no object */
};

static void begin_section(struct page *page, const char *name, enum request fuller)
{
    if (page->is_roomy && page->view->lines.rows.count)
        report_line(&page->view->lines.report, TONE_PLAIN, 0, " ");
    page->name = name;
    page->fuller = fuller;
}

static void add_line(struct page *page, enum style style, hs_address address, struct hs_slice text)
{
    struct row row = {.style = style, .address = address, .fuller = page->fuller, .margin = MARGIN};
    hs_text_printf(&row.text, " %-*s%.*s", MARGIN - 1, page->name, (int)text.length, text.bytes);
    lines_add(&page->view->lines, row);
    page->name = "";
}

/* How long a list may be, if `lists` of them share the rows that are left. */
static size_t share_of_rows(const struct page *page, int lists)
{
    enum { FEWEST = 2 };
    int rows = (page->height - (int)page->view->lines.rows.count) / lists - page->is_roomy;
    return (size_t)HS_MAX(FEWEST, HS_MIN(rows, MOST_LISTED));
}

/* A sentence goes on over as many lines as it needs. */
HS_PRINTF(3, 4) static void say(struct page *page, enum style style, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text text = {0}, broken = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&text, format, arguments);
    va_end(arguments);
    pen_break(hs_text_string(&text), page->width, &broken);
    for (struct hs_slice rest = hs_text_slice(&broken), line; hs_slice_next_line(&rest, &line);)
        add_line(page, style, 0, line);
}

/* Says so, if the section's stage is still to be done. */
static bool is_pending(struct page *page, bool (*is_due)(struct screen *screen))
{
    if (is_due(page->screen))
        say(page, STYLE_FAINT, "%s",
            page->screen->pace == ON_DEMAND ? "not worked out" : "not known yet…");
    return is_due(page->screen);
}

static void describe_roots(const struct hs_graph *graph, struct hs_text *out)
{
    size_t guessed = 0;
    HS_EACH (root, &graph->roots)
        guessed += root->guessed;
    if (!graph->roots.count)
        hs_text_add(out, " No roots are known: --root gives one.");
    else
        hs_text_printf(out, " %s, %s guessed.", hs_counted(graph->roots.count, "root").text,
                       !guessed                        ? "none"
                       : guessed == graph->roots.count ? "all"
                                                       : hs_label("%zu of them", guessed).text);
}

static void add_runtime(struct page *page)
{
    const struct screen *screen = page->screen;
    const struct hs_heap *heap = screen->heap;
    const struct hs_strings *warnings = &screen->task->warnings;
    HS_AUTO_TEXT struct hs_text text = {0}, warning = {0};
    begin_section(page, "Runtime", REQUEST_INFO);
    hs_text_printf(&text, "%s, in this %s%s%s.", hs_heap_title(heap).text, screen->dump->form.text,
                   *heap->found_by.text ? "; found by " : "", heap->found_by.text);
    if (hs_graph_has_reach(screen->graph))
        describe_roots(screen->graph, &text);
    say(page, STYLE_PLAIN, "%s", hs_text_string(&text));
    if (!warnings->all.count)
        return;
    hs_text_printf(&warning, "%s: %s", hs_counted(warnings->all.count, "warning").text,
                   *warnings->all.items);
    options_reword(&warning);
    add_line(page, STYLE_NOTABLE, 0, hs_text_slice(&warning));
}

static void add_stop(struct page *page)
{
    struct screen *screen = page->screen;
    HS_AUTO_TEXT struct hs_text why = {0}, calls = {0};
    if (!screen->dump->program.threads.count)
        return;
    begin_section(page, "Stopped", REQUEST_INFO);
    if (is_pending(page, lacks_stack))
        return;
    describe_stop(screen, &why);
    say(page, STYLE_PLAIN, "%s", hs_text_string(&why));
    describe_callers(screen, &calls);
    if (calls.length)
        add_line(page, STYLE_FAINT, 0, hs_text_slice(&calls));
    HS_EACH (call, &screen->stop.calls)
        if ((size_t)(call - screen->stop.calls.items) < (page->is_roomy ? 3 : 1))
            add_line(page, STYLE_POINTER, call->address, hs_text_slice(&call->text));
}

static void add_heap(struct page *page)
{
    const struct hs_tally *total = &page->view->census.total, *live = &page->view->live;
    begin_section(page, "Heap", REQUEST_PICTURE);
    if (is_pending(page, lacks_census))
        return;
    const char *obstacle = hs_garbage_obstacle(page->screen->graph);
    uint64_t garbage = total->bytes - HS_MIN(total->bytes, live->bytes);
    if (obstacle)
        say(page, STYLE_PLAIN, "%s in %s. Garbage cannot be told from live objects: %s.",
            hs_bytes(total->bytes).text, hs_counted(total->count, "object").text, obstacle);
    else
        say(page, STYLE_PLAIN, "%s in %s: %s live, %s garbage (%.0f%%)",
            hs_bytes(total->bytes).text, hs_counted(total->count, "object").text,
            hs_bytes(live->bytes).text, hs_bytes(garbage).text,
            100 * (double)garbage / (double)HS_MAX(total->bytes, 1));
    if (!lacks_holders(page->screen) && page->view->diagnosis.length) {
        page->fuller = REQUEST_TOP_REPORT;
        say(page, STYLE_NOTABLE, "%s", hs_text_string(&page->view->diagnosis));
    }
}

static void add_kinds(struct page *page)
{
    const struct hs_census *census = &page->view->census;
    begin_section(page, "Kinds", REQUEST_TOP_REPORT);
    if (is_pending(page, lacks_census))
        return;
    for (size_t i = 0, most = share_of_rows(page, 2); i < HS_MIN(census->classes.count, most);
         i++) {
        const struct hs_tally *tally = &census->classes.items[i];
        HS_AUTO_TEXT struct hs_text text = {0};
        describe_share(tally->bytes, census->total.bytes, &text);
        hs_text_printf(&text, " %s ×%" PRIu64, tally->name, tally->count);
        add_line(page, STYLE_PLAIN, 0, hs_text_slice(&text));
    }
}

static void add_holders(struct page *page)
{
    begin_section(page, "Holders", REQUEST_RETAINED);
    if (is_pending(page, lacks_holders))
        return;
    for (size_t i = 0, most = share_of_rows(page, 1); i < most; i++) {
        struct row row = {0};
        if (largest_holder(page->screen, i, page->width, &row))
            add_line(page, STYLE_PLAIN, row.address, hs_text_slice(&row.text));
        hs_text_deinit(&row.text);
    }
}

static void add_check(struct page *page)
{
    const struct overview *view = page->view;
    begin_section(page, "Check", REQUEST_CHECK);
    if (is_pending(page, lacks_check) || !view->findings.rows.count)
        return;
    say(page,
        view->totals.errors     ? STYLE_GRAVE
        : view->totals.warnings ? STYLE_NOTABLE
                                : STYLE_PLAIN,
        "%s", hs_text_string(&HS_LAST(&view->findings.rows).text));
    for (size_t i = 0, most = share_of_rows(page, 3);
         i < HS_MIN(view->findings.rows.count - 1, most); i++) {
        const struct row *finding = &view->findings.rows.items[i];
        add_line(page, finding->style, finding->address,
                 hs_slice_trim(hs_text_slice(&finding->text)));
    }
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    uint64_t step = screen->machine->at.step;
    return step ? hs_label("Overview at step %" PRIu64, step) : hs_label("Overview");
}

static void update(struct screen *screen, struct pane *pane)
{
    struct page page = {screen, pane->state, pane->area.width - MARGIN, pane->area.height,
                        pane->area.height >= ROOMY};
    lines_begin(&page.view->lines);
    add_runtime(&page);
    add_stop(&page);
    add_heap(&page);
    add_check(&page);
    add_kinds(&page);
    add_holders(&page);
    pane->count = page.view->lines.rows.count;
    screen->warnings_said = screen->task->warnings.all.count;
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    lines_row(&overview_of(screen)->lines, index, out);
}

static void state_deinit(void *state)
{
    struct overview *view = state;
    hs_census_deinit(&view->census);
    hs_text_deinit(&view->diagnosis);
    lines_deinit(&view->findings);
    lines_deinit(&view->lines);
}

static const char *const hints[] = {"Enter more", "n step", "P picture", "Esc memory",
                                    "e export",   ": run",  "t top",     "g go to",
                                    "? help",     "q quit", NULL};

const struct pane_ops overview_pane = {
    .title = title,
    .update = update,
    .row = row,
    .hints = hints,
    .is_base = true,
    .stages = (const struct stage[]){{lacks_census, take_census},
                                     {lacks_stack, find_stop, .waits_for_drawing = true},
                                     {lacks_holders, find_holders},
                                     {lacks_check, check},
                                     {0}},
    .state_size = sizeof(struct overview),
    .state_deinit = state_deinit,
};
