/* The memory pane: each word decoded, within the bracket of its object. */
#include "core/heap/graph.h"
#include "core/heap/spans.h"
#include "inspector/tui/rows.h"

enum { WIDE = 76, MOST_ROOTS_SEARCHED = 4096 };

static struct hs_label title(struct screen *screen)
{
    const struct hs_span *span = hs_span_at(screen->heap, screen->memory.cursor);
    if (!span || span->group == HS_NONE)
        return hs_label("Memory");
    return hs_label("Memory: %.30s %s%s", hs_span_owner(screen->heap, span).text,
                    hs_span_role_name(span->role), span->dying ? ", dying" : "");
}

static bool is_garbage(struct hs_heap *heap, const struct hs_object *object)
{
    return heap->reach_stamp.age == heap->age && !(object->flags & HS_FORWARDED) &&
           !heap->reach[hs_index_find(&heap->index, object->address)];
}

/* What an object's first row says of it: its class, its count or mark, and a name for it. */
static void put_heading(struct pen *pen, struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_label remark = hs_object_remark(heap, object);
    pen_put(pen, STYLE_STRONG, hs_class_name(heap, object));
    if (*remark.text)
        pen_printf(pen, object->damage ? STYLE_GRAVE : STYLE_NOTABLE, " %s", remark.text);
    if (is_garbage(heap, object))
        pen_put(pen, STYLE_FAINT, " unreachable");
    for (size_t i = 0;
         heap->roots_stamp.age == heap->age && i < HS_MIN(heap->roots.count, MOST_ROOTS_SEARCHED);
         i++) {
        hs_address target;
        if (hs_target(heap, heap->roots.items[i].value, &target) && target == object->address) {
            pen_printf(pen, STYLE_POINTER, " ◂ %s", hs_root_name(heap, &heap->roots.items[i]).text);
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

static void put_meaning(struct pen *pen, struct hs_heap *heap, const struct hs_place *place,
                        bool wide)
{
    bool has_field = place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD;
    enum style style = !has_field || place->field.role == HS_ROLE_SPENT ? STYLE_FAINT
                       : place->field.role == HS_ROLE_FORWARD           ? STYLE_FORWARD
                       : place->field.points                            ? STYLE_POINTER
                                                                        : STYLE_PLAIN;
    HS_AUTO_TEXT struct hs_text meaning = {0};
    hs_place_meaning(heap, place, (size_t)HS_MAX(pen->end - pen->x, 1), &meaning);
    const char *text = hs_text_string(&meaning);
    /* A header's summary starts with its kind, which the heading has just said. */
    if (has_field && place->field.role == HS_ROLE_HEADER && is_first(place)) {
        pen_put(pen, STYLE_FAINT, strstr(text, ", ") ? strstr(text, ", ") + 2 : "");
        return;
    }
    int start = pen->x;
    pen_printf(pen, has_field ? STYLE_PLAIN : STYLE_FAINT, "%s ", hs_place_name(place).text);
    pen_fill(pen, STYLE_PLAIN, " ", start + (wide ? 10 : 5));
    pen_put(pen, style, text);
}

static void put_word(struct pen *pen, struct hs_heap *heap, const struct hs_place *place,
                     bool written, bool wide)
{
    enum { ROOM_FOR_A_FIELD = 16 };
    bool saved = place->kind != HS_PLACE_NOT_SAVED && place->kind != HS_PLACE_UNMAPPED;
    bool forwards = place->kind == HS_PLACE_FIELD && place->field.role == HS_ROLE_FORWARD;
    bool in_use = place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD ||
                  place->kind == HS_PLACE_UNINDEXED;
    pen_printf(pen,
               forwards  ? STYLE_FORWARD
               : written ? STYLE_WRITTEN
               : in_use  ? STYLE_PLAIN
                         : STYLE_FAINT,
               " %16s ",
               saved
                   ? hs_label("%0*" PRIx64, 2 * (int)hs_range_size(place->range), place->word).text
                   : "?");
    pen_printf(pen, STYLE_FAINT, "%s ", bracket_of(place));
    if (is_first(place)) {
        put_heading(pen, heap, &place->object);
        if (pen->end - pen->x < ROOM_FOR_A_FIELD)
            return;
        pen_put(pen, STYLE_PLAIN, "  ");
        wide = false;
    }
    put_meaning(pen, heap, place, wide);
}

static void put_fold(struct pen *pen, const struct memory_row *row)
{
    const struct hs_span *span = row->place.span;
    const char *what =
        !span ? "that is no part of the heap"
        : span->role == HS_SPAN_BLOCKS
            ? "with no object"
            : hs_place_kind_name(span->role == HS_SPAN_FREE ? HS_PLACE_FREE : row->place.kind);
    pen_printf(pen, STYLE_FAINT, " ··· %s %s ···", hs_bytes(hs_range_size(row->range)).text, what);
}

static int widest_tag(const struct screen *screen)
{
    int widest = 0;
    HS_EACH (span, &screen->heap->spans)
        if (span->group != HS_NONE)
            widest = HS_MAX(widest, span->group < 10 ? 2 : span->group < 100 ? 3 : 4);
    return widest;
}

/* In a mapping that starts near 0, addresses differ in length. */
static void put_address(struct pen *pen, enum style style, const struct hs_heap *heap,
                        hs_address address)
{
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, address);
    int start = pen->x,
        width = mapping ? pen_measure(hs_short(heap, mapping->range.end - 1).text) : 0;
    pen_put(pen, style, hs_short(heap, address).text);
    pen_fill(pen, style, " ", start + width);
}

static void draw_window(struct screen *screen, struct area area, hs_address address)
{
    struct hs_heap *heap = screen->heap;
    const struct pane *pane = &screen->panes[PANE_MEMORY];
    int tag_width = widest_tag(screen);
    for (int y = 0; y < area.height && (!y || rows_move(screen, &address, 1)); y++) {
        struct memory_row row = row_at(screen, address);
        struct pen pen = pen_at(area, y);
        bool written =
            hs_journal_wrote(&screen->history.journal, row.range.start, hs_range_size(row.range));
        bool has_cursor = hs_range_has(row.range, screen->memory.cursor);
        screen->memory.shown.items[pen.y - pane->area.y] = row.range.start;
        pen_printf(&pen, STYLE_FAINT, "%-*s", tag_width,
                   group_tag(heap, row.place.span ? row.place.span->group : HS_NONE).text);
        pen_put(&pen, STYLE_WRITTEN, written ? "*" : " ");
        pen.selected = has_cursor;
        if (row.place.span || !row.folded)
            put_address(&pen, written ? STYLE_WRITTEN : STYLE_FAINT, heap, row.range.start);
        pen.selected = has_cursor && screen->focus == PANE_MEMORY;
        if (row.folded)
            put_fold(&pen, &row);
        else
            put_word(&pen, heap, &row.place, written, area.width >= WIDE);
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
    }
}

/* The row on which `address` is shown by a window that starts at `top`, or -1. */
static int row_of(struct screen *screen, hs_address top, int height, hs_address address)
{
    for (int y = 0; y < height && (!y || rows_move(screen, &top, 1)); y++)
        if (hs_range_has(row_at(screen, top).range, address))
            return y;
    return -1;
}

/* A top from which `address` is shown with what is around it, and no room is wasted at the end. */
static hs_address top_for(struct screen *screen, hs_address address, int height, int lead)
{
    hs_address end = address;
    int below = rows_move(screen, &end, height - 1);
    rows_move(screen, &address, -HS_MAX(HS_MIN(lead, height - 1), height - 1 - below));
    return address;
}

static void draw_split(struct screen *screen, struct area area, hs_address low, hs_address high)
{
    int half = (area.height - 1) / 2, rest = area.height - 1 - half;
    struct pen divider = pen_at(area, half);
    draw_window(screen, (struct area){area.y, area.x, half, area.width},
                top_for(screen, low, half, (half - 2) / 2));
    pen_fill(&divider, STYLE_FAINT, "╌", divider.end);
    draw_window(screen, (struct area){area.y + half + 1, area.x, rest, area.width},
                top_for(screen, high, rest, (rest - 2) / 2));
}

/* A step often writes in two places that are far apart, such as an object and its copy. */
static void draw(struct screen *screen, struct pane *pane)
{
    enum { LEAST_TO_SPLIT = 7, CONTEXT = 2 };
    struct memory_view *view = &screen->memory;
    int height = pane->area.height;
    view->shown.count = 0;
    for (int y = 0; y < height; y++)
        hs_error_destroy(HS_PUSH(&view->shown, 0));
    if (view->shown.count < (size_t)height)
        return;

    hs_address other = view->companion && height >= LEAST_TO_SPLIT ? view->companion : view->cursor;
    hs_address low = HS_MIN(view->cursor, other), high = HS_MAX(view->cursor, other);
    int room = height - (view->by_hand || height < LEAST_TO_SPLIT ? 0 : CONTEXT);
    if (row_of(screen, view->top, height, low) < 0 || row_of(screen, view->top, room, high) < 0) {
        int apart = row_of(screen, low, room, high);
        if (apart < 0) {
            draw_split(screen, pane->area, low, high);
            return;
        }
        view->top = top_for(screen, low, height, (room - 1 - apart) / 2);
    }
    view->top = top_for(screen, view->top, height, 0);
    draw_window(screen, pane->area, view->top);
}

static void move_by(struct screen *screen, int count)
{
    struct memory_view *view = &screen->memory;
    int height = screen->panes[PANE_MEMORY].area.height;
    bool was_shown = row_of(screen, view->top, height, view->cursor) >= 0;
    rows_move(screen, &view->cursor, count);
    if (was_shown && (abs(count) > 1 || row_of(screen, view->top, height, view->cursor) < 0))
        rows_move(screen, &view->top, count);
    view->companion = 0;
    view->by_hand = true;
}

static struct hs_error *follow(struct screen *screen)
{
    struct memory_row row = row_at(screen, screen->memory.cursor);
    hs_address target;
    if (row.folded) {
        screen->memory.opened = row.range;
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

static struct hs_error *request(struct screen *screen, enum request request, bool *taken)
{
    const hs_spans *spans = &screen->heap->spans;
    int page = HS_MAX(screen->panes[PANE_MEMORY].area.height - 1, 1);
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
            screen->memory.cursor =
                request == REQUEST_TOP ? spans->items->range.start : HS_LAST(spans).range.end - 1;
        move_by(screen, 0);
        return NULL;
    case REQUEST_LEFT:
        return go_back(screen, request);
    default:
        return follow(screen);
    }
}

static struct hs_error *click(struct screen *screen, int row)
{
    struct memory_view *view = &screen->memory;
    hs_address address = (size_t)row < view->shown.count ? view->shown.items[row] : 0;
    if (address && hs_range_has(row_at(screen, address).range, view->cursor))
        return follow(screen);
    if (address) {
        view->cursor = address;
        move_by(screen, 0);
    }
    return NULL;
}

const struct pane_ops memory_pane = {title, .draw = draw, .request = request, .click = click};
