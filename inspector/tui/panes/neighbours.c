/*
 * The view of the neighbourhood of the object under the cursor: what refers to it on the left, and
 * what it holds on the right. Walking moves the cursor, so Memory and the picture come along.
 */
#include "core/analysis/paths.h"
#include "core/analysis/place.h"
#include "core/heap/print.h"
#include "inspector/tui/screen.h"

enum { MOST_LISTED = 1000, HEAD_ROWS = 3, LINK_COLUMNS = 9 };
enum side { REFERRERS, HELD };

struct neighbour {
    struct hs_label name;  /* of the root or the field */
    struct hs_value value; /* the object at the other end, if there is one */
    hs_address address;    /* of that object, or 0 */
    bool is_root, is_weak;
};

struct list {
    HS_VEC(struct neighbour) all;
    bool is_cut;
    size_t cursor, top;
};

struct neighbourhood {
    struct hs_object centre; /* of size 0 if the cursor is on no object */
    struct hs_stamp stamp;
    struct list sides[2];
    bool has_referrers;
    enum side side;      /* that the keys move in */
    hs_address previous; /* the centre before this one, whose row is selected at first */
};

static struct neighbourhood *neighbourhood_of(const struct screen *screen)
{
    return screen->panes[PANE_NEIGHBOURS].state;
}

static void empty(struct list *list)
{
    list->all.count = list->cursor = list->top = 0;
    list->is_cut = false;
}

static struct hs_error *add_neighbour(struct neighbourhood *view, enum side side,
                                      struct neighbour neighbour)
{
    struct list *list = &view->sides[side];
    if (list->all.count == MOST_LISTED) {
        list->is_cut = true;
        return NULL;
    }
    if (view->previous && neighbour.address == view->previous && !list->cursor)
        list->cursor = list->all.count;
    return HS_PUSH(&list->all, neighbour);
}

/* An array may have billions of fields, so only the first are read. */
static struct hs_error *list_held(const struct screen *screen, struct neighbourhood *view)
{
    enum { MOST_READ = 16 * MOST_LISTED };
    const struct hs_heap *heap = screen->heap;
    struct list *list = &view->sides[HELD];
    struct hs_field field = {.saved = true};
    for (struct hs_field_cursor at = {0};
         field.saved && !list->is_cut && hs_next_field(heap, NULL, &view->centre, &at, &field);) {
        list->is_cut = at.index > MOST_READ;
        bool forwards = field.role == HS_ROLE_FORWARD;
        if (!field.saved || (field.role != HS_ROLE_VALUE && !forwards) ||
            (field.is_key && !field.points))
            continue;
        HS_TRY(add_neighbour(
            view, HELD,
            (struct neighbour){
                hs_label("%s", forwards ? "forwarded to" : hs_field_title(heap, &field)),
                forwards ? hs_pointer(heap, &view->centre) : field.value,
                field.points || forwards ? field.target : 0, .is_weak = field.hold == HS_WEAK}));
    }
    return NULL;
}

/* The object that the cursor is in or, from a slot, that it points at. */
static struct hs_object find_centre(struct screen *screen)
{
    const struct hs_graph *graph = screen->graph;
    struct hs_value value;
    if (!hs_graph_is_indexed(graph))
        return (struct hs_object){0};
    uint32_t id = hs_index_containing(&graph->index, screen->cursor);
    if (id == HS_NONE && value_under_cursor(screen, &value))
        id = hs_node_of(graph, value).id;
    return id == HS_NONE ? (struct hs_object){0} : hs_index_object(&graph->index, id);
}

static struct neighbourhood *brought_up_to_date(struct screen *screen)
{
    struct neighbourhood *view = neighbourhood_of(screen);
    struct hs_object centre = find_centre(screen);
    if (view->stamp.age == screen->heap->age && centre.address == view->centre.address)
        return view;
    view->previous = view->centre.address;
    view->centre = centre;
    view->stamp.age = screen->heap->age;
    view->has_referrers = !centre.size;
    for (struct list *list = view->sides; list < view->sides + 2; list++)
        empty(list);
    if (centre.size)
        hs_error_ignore(list_held(screen, view), "as many are shown as there was memory for");
    return view;
}

static bool lacks_referrers(struct screen *screen)
{
    return !brought_up_to_date(screen)->has_referrers;
}

static struct hs_error *add_referrer(const struct hs_referrer *referrer, void *context)
{
    const struct screen *screen = context;
    const struct hs_heap *heap = screen->heap;
    const struct hs_root *root = referrer->root;
    struct neighbour neighbour = {.is_root = root, .is_weak = referrer->field.hold == HS_WEAK};
    if (root) {
        neighbour.name =
            hs_label("%s%s", hs_root_name(heap, root), root->guessed ? " (guessed)" : "");
    } else {
        neighbour.name = hs_label("%s", hs_field_title(heap, &referrer->field));
        neighbour.value = hs_pointer(heap, &referrer->object);
        neighbour.address = referrer->object.address;
    }
    return add_neighbour(neighbourhood_of(screen), REFERRERS, neighbour);
}

/* The heap has no index of references, so this reads all of it. Rows show as they are found. */
static struct hs_error *find_referrers(struct screen *screen)
{
    struct neighbourhood *view = neighbourhood_of(screen);
    HS_AUTO_SET struct hs_set targets = hs_object_set(screen->heap);
    empty(&view->sides[REFERRERS]);
    HS_TRY(hs_set_add(&targets, hs_node_at(screen->graph, view->centre.address).address));
    HS_TRY(hs_visit_referrers(screen->graph, &targets, add_referrer, screen));
    view->has_referrers = true;
    return NULL;
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return hs_label("Neighbourhood");
}

static void describe_neighbour(const struct hs_heap *heap, const struct neighbour *neighbour,
                               enum side side, int columns, struct hs_text *out)
{
    hs_text_printf(out, "%s%s%s", neighbour->is_root ? "root " : "", neighbour->name.text,
                   neighbour->is_weak ? " (weak)" : "");
    if (neighbour->is_root)
        return;
    hs_text_add(out, side == REFERRERS ? " of " : ": ");
    describe_value(heap, neighbour->value, columns - pen_measure(hs_text_string(out)), out);
}

/* Each side's rows hang on a line of their own, which the first row joins to the object. */
static void draw_link(struct pen *pen, enum side side, size_t row, bool is_last)
{
    unsigned outward = side == REFERRERS ? WEST : EAST, inward = outward ^ (WEST | EAST);
    const char *joint = line_glyph(outward | (row ? NORTH : inward) | (is_last ? 0 : SOUTH), true);
    if (side == REFERRERS)
        pen_printf(pen, STYLE_POINTER, " ─%s%s", joint, row ? "" : "▸");
    else
        pen_printf(pen, STYLE_POINTER, "%s%s▸ ", row ? " " : "─", joint);
}

static struct area area_of(const struct pane *pane, enum side side)
{
    struct area area = pane->area;
    int width = (area.width - LINK_COLUMNS) / 2;
    return (struct area){area.y + HEAD_ROWS,
                         side == REFERRERS ? area.x : area.x + width + LINK_COLUMNS,
                         area.height - HEAD_ROWS - 1, width};
}

static void draw_side(const struct screen *screen, const struct pane *pane, enum side side)
{
    struct neighbourhood *view = pane->state;
    struct list *list = &view->sides[side];
    struct area area = area_of(pane, side);
    size_t height = (size_t)HS_MAX(area.height, 1);
    struct pen pen = pen_at((struct area){area.y - 1, area.x, area.height > 0, area.width}, 0);
    pen_printf(&pen, side == view->side ? STYLE_STRONG : STYLE_PLAIN, "%s %s",
               side == REFERRERS ? " Referred to by" : "Holds",
               side == REFERRERS && !view->has_referrers ? "…"
               : list->is_cut    ? hs_label("%zu or more", list->all.count).text
               : list->all.count ? hs_label("%zu", list->all.count).text
                                 : "nothing");
    list->cursor = HS_MIN(list->cursor, list->all.count - (list->all.count > 0));
    list->top = HS_MAX(HS_MIN(list->top, list->cursor) + height, list->cursor + 1) - height;
    for (size_t y = 0; (int)y < area.height && list->top + y < list->all.count; y++) {
        const struct neighbour *neighbour = &list->all.items[list->top + y];
        HS_AUTO_TEXT struct hs_text text = {0};
        describe_neighbour(screen->heap, neighbour, side, area.width, &text);
        pen = pen_at(area, (int)y);
        pen.selected = side == view->side && list->top + y == list->cursor;
        pen_printf(&pen,
                   neighbour->is_root   ? STYLE_STRONG
                   : neighbour->address ? STYLE_PLAIN
                                        : STYLE_FAINT,
                   "%s%s", side == REFERRERS ? " " : "", hs_text_string(&text));
        pen_fill(&pen, STYLE_PLAIN, " ", pen.end);
        int x = side == REFERRERS ? pen.end : area.x - LINK_COLUMNS / 2;
        draw_link(&(struct pen){pen.y, x, x + LINK_COLUMNS / 2}, side, y,
                  list->top + y + 1 == list->all.count);
    }
}

static void draw_centre(const struct screen *screen, const struct pane *pane)
{
    const struct hs_object *centre = &((const struct neighbourhood *)pane->state)->centre;
    const struct hs_graph *graph = screen->graph;
    HS_AUTO_TEXT struct hs_text text = {0};
    struct pen pen = pen_at(pane->area, 0);
    struct hs_label remark = hs_object_remark(screen->heap, centre);
    bool is_garbage = hs_graph_has_reach(graph) && !hs_garbage_obstacle(graph) &&
                      !graph->reach[hs_node_at(graph, centre->address).id];
    pen_put_right(&pen, STYLE_NOTABLE,
                  hs_label("  %s%s%.30s%s ", hs_bytes(hs_object_bytes(centre)).text,
                           *remark.text ? ", " : "", remark.text, is_garbage ? ", unreachable" : "")
                      .text);
    describe_object(screen->heap, centre, pen.end - pen.x, &text);
    pen_printf(&pen, STYLE_STRONG, " ● %s", hs_text_string(&text));
    struct area left = area_of(pane, REFERRERS);
    pen = pen_at((struct area){left.y, left.x + left.width + LINK_COLUMNS / 2, left.height, 1}, 0);
    pen_put(&pen, STYLE_STRONG, "●");
}

static const struct neighbour *selected(const struct neighbourhood *view)
{
    const struct list *list = &view->sides[view->side];
    return list->cursor < list->all.count ? &list->all.items[list->cursor] : NULL;
}

static void draw(struct screen *screen, struct pane *pane)
{
    const struct neighbourhood *view = brought_up_to_date(screen);
    struct pen pen = pen_at(pane->area, view->centre.size ? pane->area.height - 1 : 0);
    if (!view->centre.size) {
        pen_put(&pen, STYLE_FAINT,
                hs_graph_is_indexed(screen->graph)
                    ? " The cursor is on no object. g or / goes to one."
                    : " The neighbourhood comes once the heap has been indexed…");
        return;
    }
    draw_centre(screen, pane);
    if (pane->area.width <= LINK_COLUMNS + 2 || pane->area.height <= HEAD_ROWS + 1)
        return;
    draw_side(screen, pane, REFERRERS);
    draw_side(screen, pane, HELD);
    if (selected(view)) {
        HS_AUTO_TEXT struct hs_text whole = {0};
        describe_neighbour(screen->heap, selected(view), view->side, pane->area.width, &whole);
        pen_printf(&pen, STYLE_FAINT, " %s", hs_text_string(&whole));
    }
}

static struct hs_error *walk(struct screen *screen, const struct neighbourhood *view)
{
    const struct neighbour *neighbour = selected(view);
    if (neighbour && neighbour->address)
        return visit(screen, neighbour->address);
    screen_say(screen, STYLE_PLAIN,
               neighbour && neighbour->is_root ? "This is a root, so the walk ends here."
                                               : "There is no object to walk to here.");
    return NULL;
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    struct neighbourhood *view = pane->state;
    struct list *list = &view->sides[view->side];
    enum side toward = request == REQUEST_LEFT ? REFERRERS : HELD;
    *taken = true;
    if (request == REQUEST_ENTER)
        screen->focus = PANE_MEMORY;
    else if (request != REQUEST_LEFT && request != REQUEST_RIGHT)
        list->cursor =
            moved_cursor(list->cursor, list->all.count, area_of(pane, HELD).height, request);
    else if (toward == view->side)
        return walk(screen, view);
    else
        view->side = toward;
    return NULL;
}

static struct hs_error *click(struct screen *screen, struct pane *pane, int y, int x)
{
    struct neighbourhood *view = pane->state;
    for (enum side side = REFERRERS; side <= HELD; side++) {
        struct list *list = &view->sides[side];
        struct area area = area_of(pane, side);
        if (!area_has(area, y, x))
            continue;
        size_t row = list->top + (size_t)(y - area.y);
        if (side == view->side && row == list->cursor)
            return walk(screen, view);
        view->side = side;
        list->cursor = row;
    }
    return NULL;
}

static void state_deinit(void *state)
{
    struct neighbourhood *view = state;
    free(view->sides[REFERRERS].all.items);
    free(view->sides[HELD].all.items);
}

static const char *const hints[] = {"Left/Right side, then walk",
                                    "Backspace return",
                                    "Enter memory",
                                    "n step",
                                    "? help",
                                    "Esc close",
                                    NULL};

const struct pane_ops neighbours_pane = {
    .title = title,
    .draw = draw,
    .request = request,
    .click = click,
    .hints = hints,
    .is_base = true,
    .follows_cursor = true,
    .stages = (const struct stage[]){{lacks_referrers, find_referrers}, {0}},
    .state_size = sizeof(struct neighbourhood),
    .state_deinit = state_deinit,
};
