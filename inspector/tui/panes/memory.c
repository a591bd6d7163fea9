/* The memory pane: each word decoded, within the bracket of its object. */
#include "inspector/tui/panes/memory.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"

enum { WIDE = 76, MOST_ROOTS_SEARCHED = 4096 };

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct hs_span *span = hs_span_at(screen->graph, screen->cursor);
    if (!span || span->role == HS_SPAN_BLOCKS)
        return hs_label("Memory");
    if (!*hs_span_owner(screen->heap, span).text)
        return hs_label("Memory: %s", hs_span_role_name(span->role));
    return hs_label("Memory: %.30s %s%s", hs_span_owner(screen->heap, span).text,
                    hs_span_role_name(span->role), span->dying ? ", dying" : "");
}

/* It is not said where the roots are unknown. */
static bool is_garbage(const struct screen *screen, const struct hs_object *object)
{
    const struct hs_graph *graph = screen->graph;
    if (!graph->roots.count && !screen->dump->is_script)
        return false;
    return hs_graph_has_reach(graph) && !(object->flags & HS_FORWARDED) &&
           !graph->reach[hs_index_find(&graph->index, object->address)];
}

/* What an object's first row says of it: its class, its count or mark, and a name for it. */
static void put_heading(struct pen *pen, const struct screen *screen,
                        const struct hs_object *object)
{
    const struct hs_heap *heap = screen->heap;
    const struct hs_graph *graph = screen->graph;
    struct hs_label remark = hs_object_remark(heap, object);
    pen_put(pen, STYLE_STRONG, hs_class_name(heap, object));
    if (*remark.text)
        pen_printf(pen, object->damage ? STYLE_GRAVE : STYLE_NOTABLE, " %s", remark.text);
    if (is_garbage(screen, object))
        pen_put(pen, STYLE_FAINT, " unreachable");
    for (size_t i = 0;
         hs_graph_has_roots(graph) && i < HS_MIN(graph->roots.count, MOST_ROOTS_SEARCHED); i++) {
        hs_address target;
        if (hs_target(heap, graph->roots.items[i].value, &target) && target == object->address) {
            pen_printf(pen, STYLE_POINTER, " ◂ %s", hs_root_tag(heap, &graph->roots.items[i]));
            break;
        }
    }
}

static bool is_first(const struct hs_place *place)
{
    return place->object.size && place->range.start == place->object.address;
}

static const char *bracket_of(const struct hs_place *place)
{
    bool first = is_first(place),
         last = place->range.end == place->object.address + place->object.size;
    return !place->object.size ? " " : first && last ? "[" : first ? "┌" : last ? "└" : "│";
}

/* Where room is short, a pointer's preview gives way to the note. */
static void describe(const struct hs_heap *heap, const struct hs_place *place, int room,
                     struct hs_text *out)
{
    bool has_field = place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD;
    struct hs_place bare = *place;
    bare.field.note = NULL;
    hs_place_meaning(heap, &bare, (size_t)HS_MAX(room, 1), out);
    if (!has_field || !place->field.note)
        return;
    if (place->field.points && place->field.role == HS_ROLE_VALUE &&
        pen_measure(hs_text_string(out)) + pen_measure(place->field.note) + 3 > room) {
        hs_text_truncate(out, 0);
        hs_text_printf(out, "→ %s", hs_short(heap, place->field.target).text);
    }
    hs_text_printf(out, "%s(%s)", out->length ? " " : "", place->field.note);
}

static void put_meaning(struct pen *pen, const struct hs_heap *heap, const struct hs_place *place,
                        bool wide)
{
    bool has_field = place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD;
    enum style style = !has_field || place->field.role == HS_ROLE_SPENT ? STYLE_FAINT
                       : place->field.role == HS_ROLE_FORWARD           ? STYLE_FORWARD
                       : place->field.points                            ? STYLE_POINTER
                                                                        : STYLE_PLAIN;
    HS_AUTO_TEXT struct hs_text meaning = {0};
    int start = pen->x;
    pen_printf(pen, has_field ? STYLE_PLAIN : STYLE_FAINT, "%s ", hs_place_name(place));
    pen_fill(pen, STYLE_PLAIN, " ", start + (wide ? 10 : 5));
    describe(heap, place, pen->end - pen->x, &meaning);
    pen_put(pen, style, hs_text_string(&meaning));
}

/* What the heading's own word says. Unless that is a value, it is left out rather than cut. */
static void put_after_heading(struct pen *pen, const struct hs_heap *heap,
                              const struct hs_place *place)
{
    HS_AUTO_TEXT struct hs_text meaning = {0};
    bool is_field = place->kind == HS_PLACE_FIELD;
    if (pen->end - pen->x <= 2)
        return;
    pen_put(pen, STYLE_PLAIN, "  ");
    if (!is_field || place->field.role == HS_ROLE_VALUE || place->field.role == HS_ROLE_FORWARD) {
        put_meaning(pen, heap, place, false);
        return;
    }
    if (place->field.role != HS_ROLE_HEADER)
        hs_text_printf(&meaning, "%s ", hs_place_name(place));
    hs_place_meaning(heap, place, (size_t)(pen->end - pen->x), &meaning);
    const char *text = hs_text_string(&meaning);
    /* A header's summary starts with its kind, which the heading has just said. */
    if (place->field.role == HS_ROLE_HEADER)
        text = strstr(text, ", ") ? strstr(text, ", ") + 2 : "";
    if (pen_measure(text) <= pen->end - pen->x)
        pen_put(pen, STYLE_FAINT, text);
}

/* Says whose a word is that lies in no object, if it is a buffer's or a variable's. */
static bool put_holder(struct pen *pen, const struct screen *screen, const struct hs_place *place)
{
    const struct memory_view *view = view_of(screen);
    const char *symbol = hs_symbol_at(&screen->heap->symbols, place->range.start);
    if (place->kind != HS_PLACE_FREE && place->kind != HS_PLACE_OUTSIDE)
        return false;
    if (hs_range_has(view->buffer, place->range.start))
        pen_printf(pen, STYLE_PLAIN, "buffer of %s", view->owner.text);
    else if (symbol)
        pen_put(pen, STYLE_PLAIN, symbol);
    else
        return false;
    return true;
}

static void put_word(struct pen *pen, const struct screen *screen, const struct hs_place *place,
                     bool written, bool wide)
{
    bool saved = place->kind != HS_PLACE_NOT_SAVED && place->kind != HS_PLACE_UNMAPPED;
    bool forwards = place->kind == HS_PLACE_FIELD && place->field.role == HS_ROLE_FORWARD;
    bool in_use = place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD ||
                  place->kind == HS_PLACE_UNINDEXED;
    pen_printf(
        pen,
        forwards  ? STYLE_FORWARD
        : written ? STYLE_WRITTEN
        : in_use  ? STYLE_PLAIN
                  : STYLE_FAINT,
        " %18s ",
        saved ? hs_label("0x%0*" PRIx64, 2 * (int)hs_range_size(place->range), place->word).text
              : "?");
    pen_printf(pen, STYLE_FAINT, "%s ", bracket_of(place));
    if (is_first(place)) {
        put_heading(pen, screen, &place->object);
        put_after_heading(pen, screen->heap, place);
    } else if (!put_holder(pen, screen, place)) {
        put_meaning(pen, screen->heap, place, wide);
    }
}

static void put_fold(struct pen *pen, const struct memory_row *row)
{
    const struct hs_span *span = row->place.span;
    const char *what =
        !span ? "outside the heap"
        : span->role == HS_SPAN_BLOCKS
            ? "with no object"
            : hs_place_kind_name(span->role == HS_SPAN_FREE ? HS_PLACE_FREE : row->place.kind);
    pen_printf(pen, STYLE_FAINT, " ··· %s %s ···", hs_bytes(hs_range_size(row->range)).text, what);
}

static int widest_tag(const struct screen *screen)
{
    int widest = 0;
    HS_EACH (span, &screen->graph->spans)
        if (span->group != HS_NONE)
            widest = HS_MAX(widest, span->group < 10 ? 2 : span->group < 100 ? 3 : 4);
    return widest;
}

static bool has_address(const struct memory_row *row)
{
    return row->place.span || !row->folded;
}

/* Addresses differ in length between mappings, and within one that starts near 0. */
static int widest_address(struct screen *screen)
{
    const struct hs_heap *heap = screen->heap;
    int widest = 0;
    HS_EACH (line, &view_of(screen)->shown) {
        const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, line->range.start);
        if (line->kind == LINE_ROW && mapping && hs_span_at(screen->graph, line->range.start))
            widest = HS_MAX(widest, pen_measure(hs_short(heap, mapping->range.end - 1).text));
    }
    return widest;
}

static void draw_row(struct screen *screen, struct pen pen, hs_address address, int tag_width,
                     int address_width)
{
    const struct hs_heap *heap = screen->heap;
    struct memory_row row = row_at(screen, address);
    bool wide = pen.end - pen.x >= WIDE, has_cursor = hs_range_has(row.range, screen->cursor);
    bool written = has_address(&row) && hs_journal_wrote(&screen->history.journal, row.range.start,
                                                         hs_range_size(row.range));
    bool stops = !row.folded && (has_breakpoint(screen, HS_ON_WRITE, row.range) ||
                                 has_breakpoint(screen, HS_ON_ADDRESS, row.range));
    pen_printf(&pen, STYLE_FAINT, "%-*s", tag_width,
               group_tag(heap, row.place.span ? row.place.span->group : HS_NONE).text);
    pen_put(&pen, written ? STYLE_WRITTEN : STYLE_GRAVE, written ? "*" : stops ? "!" : " ");
    pen.selected = has_cursor;
    enum style style = written ? STYLE_WRITTEN : STYLE_FAINT;
    struct hs_label label =
        has_address(&row) ? hs_short(heap, row.range.start) : (struct hs_label){""};
    pen_fill(&pen, style, " ", pen.x + address_width - pen_measure(label.text));
    pen_put(&pen, style, label.text);
    pen.selected = has_cursor && screen->focus == PANE_MEMORY;
    if (row.folded)
        put_fold(&pen, &row);
    else
        put_word(&pen, screen, &row.place, written, wide);
    pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
}

static void draw(struct screen *screen, struct pane *pane)
{
    const struct memory_view *view = view_of(screen);
    choose_lines(screen, pane->area.height);
    int tag_width = widest_tag(screen), address_width = widest_address(screen);
    struct area margin = pane->area;
    margin.width = arrows_width(pane->area.width);
    draw_arrows(screen, margin);
    HS_EACH (line, &view->shown) {
        struct pen pen = pen_at(pane->area, (int)(line - view->shown.items));
        pen.x += margin.width;
        if (line->kind == LINE_DIVIDER)
            pen_fill(&pen, STYLE_FAINT, "╌", pen.end);
        else if (line->kind == LINE_ROW)
            draw_row(screen, pen, line->range.start, tag_width, address_width);
    }
}

static void move_by(struct screen *screen, int count)
{
    struct memory_view *view = view_of(screen);
    int height = screen->panes[PANE_MEMORY].area.height;
    bool was_shown = row_of(screen, view->top, height, screen->cursor) >= 0;
    rows_move(screen, &screen->cursor, count);
    if (was_shown && (abs(count) > 1 || row_of(screen, view->top, height, screen->cursor) < 0))
        rows_move(screen, &view->top, count);
    view->companion = 0;
    view->by_hand = true;
}

static struct hs_error *follow(struct screen *screen)
{
    struct memory_row row = row_at(screen, screen->cursor);
    hs_address target;
    if (row.folded) {
        view_of(screen)->opened = row.range;
        return NULL;
    }
    /* From its first row, a forwarded object leads to its copy. */
    if (hs_place_target(screen->heap, &row.place, &target) ||
        (row.place.object.flags & HS_FORWARDED &&
         hs_target(screen->heap,
                   hs_settle(screen->heap, hs_pointer(screen->heap, &row.place.object)), &target)))
        return visit(screen, target);
    screen_say(screen, STYLE_PLAIN,
               "This word points nowhere. Enter follows the words that have an arrow.");
    return NULL;
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    const hs_spans *spans = &screen->graph->spans;
    int page = HS_MAX(pane->area.height - 1, 1);
    *taken = true;
    switch (request) {
    case REQUEST_UP:
    case REQUEST_DOWN:
        move_by(screen, request == REQUEST_UP ? -1 : 1);
        return NULL;
    case REQUEST_PAGE_UP:
    case REQUEST_PAGE_DOWN:
        move_by(screen, request == REQUEST_PAGE_UP ? -page : page);
        return NULL;
    case REQUEST_TOP:
    case REQUEST_BOTTOM:
        if (spans->count)
            screen->cursor =
                request == REQUEST_TOP ? spans->items->range.start : HS_LAST(spans).range.end - 1;
        move_by(screen, 0);
        return NULL;
    case REQUEST_LEFT:
        return go_back(screen, request);
    case REQUEST_RIGHT:
    case REQUEST_ENTER:
        return follow(screen);
    default:
        return NULL;
    }
}

static struct hs_error *click(struct screen *screen, struct pane *pane, int y, int x)
{
    struct memory_view *view = view_of(screen);
    int row = y - pane->area.y;
    if ((size_t)row >= view->shown.count || view->shown.items[row].kind != LINE_ROW)
        return NULL;
    hs_address address = view->shown.items[row].range.start;
    if (hs_range_has(row_at(screen, address).range, screen->cursor))
        return follow(screen);
    screen->cursor = address;
    move_by(screen, 0);
    return NULL;
}

static void state_deinit(void *state)
{
    struct memory_view *view = state;
    free(view->trail.items);
    free(view->shown.items);
}

const struct pane_ops memory_pane = {
    .title = title,
    .draw = draw,
    .request = request,
    .click = click,
    .state_size = sizeof(struct memory_view),
    .state_deinit = state_deinit,
    .keeps_state = true,
};
