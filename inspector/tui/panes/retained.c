/* The view of the dominator tree: what each root and object alone keeps alive. */
#include "inspector/tui/screen.h"

enum { MOST_CHILDREN = 50, DEEPEST_INDENT = 16 };

struct branch {
    uint32_t node, depth; /* the node is HS_NONE on a line that counts what was left out */
    uint64_t left_out;
};

struct retained_view {
    struct hs_dominators tree;
    struct hs_stamp stamp;
    HS_VEC(struct branch) branches;
};

static struct retained_view *retained_of(const struct screen *screen)
{
    return screen->panes[PANE_RETAINED].state;
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct retained_view *view = pane->state;
    return hs_label("Retained sizes: %s reachable", hs_bytes(view->tree.retained[0]).text);
}

static void update(struct screen *screen, struct pane *pane)
{
    pane->count = ((const struct retained_view *)pane->state)->branches.count;
}

static bool is_open(const struct retained_view *view, size_t index)
{
    return index + 1 < view->branches.count &&
           view->branches.items[index + 1].depth > view->branches.items[index].depth;
}

/* Appends what a node stands for, so that the row ends at about `columns`. */
static void describe_node(const struct screen *screen, uint32_t node, int columns, struct row *out)
{
    const struct hs_dominators *tree = &retained_of(screen)->tree;
    const struct hs_heap *heap = screen->heap;
    const struct hs_graph *graph = screen->graph;
    if (tree->subject[node] & HS_ROOT_NODE) {
        const struct hs_root *root = hs_dominators_root(graph, tree, node);
        out->address = hs_node_of(graph, root->value).address;
        out->style = STYLE_STRONG;
        hs_text_printf(&out->text, "%s%s: ", hs_root_name(heap, root),
                       root->guessed ? " (guessed)" : "");
        describe_value(heap, root->value, columns - pen_measure(hs_text_string(&out->text)),
                       &out->text);
        return;
    }
    struct hs_object object = hs_index_object(&graph->index, tree->subject[node]);
    out->address = object.address;
    hs_text_add(&out->text, tree->dominator[node] ? "" : "(shared) ");
    describe_object(heap, &object, columns - pen_measure(hs_text_string(&out->text)), &out->text);
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    const struct retained_view *view = pane->state;
    const struct branch *branch = &view->branches.items[index];
    int indent = 2 * (int)HS_MIN(branch->depth, DEEPEST_INDENT);
    if (branch->node == HS_NONE) {
        out->style = STYLE_FAINT;
        hs_text_printf(&out->text, "%*s… %" PRIu64 " smaller ones left out",
                       SHARE_COLUMNS + 3 + indent, "", branch->left_out);
        return;
    }
    uint64_t retained = view->tree.retained[branch->node];
    uint32_t subject = view->tree.subject[branch->node];
    uint64_t own = subject & HS_ROOT_NODE
                       ? 0
                       : hs_object_bytes(hs_index_shape(&screen->graph->index, subject));
    describe_share(retained, view->tree.retained[0], &out->text);
    hs_text_printf(&out->text, " %*s%s ", indent, "",
                   is_open(view, index) ? "▾"
                   : retained > own     ? "▸"
                                        : " ");
    describe_node(screen, branch->node, pane->area.width - 1, out);
}

bool largest_holder(struct screen *screen, size_t rank, int columns, struct row *out)
{
    const struct retained_view *view = retained_of(screen);
    HS_EACH (branch, &view->branches) {
        if (branch->depth || branch->node == HS_NONE || rank--)
            continue;
        describe_share(view->tree.retained[branch->node], view->tree.retained[0], &out->text);
        hs_text_add(&out->text, " ");
        describe_node(screen, branch->node, columns - 1, out);
        return view->tree.retained[branch->node];
    }
    return false;
}

/* Puts the children of `node` in before branch number `position`. */
static struct hs_error *unfold(struct retained_view *view, uint32_t node, uint32_t depth,
                               size_t position)
{
    HS_AUTO hs_ids children = {0};
    uint64_t total;
    HS_TRY(hs_dominators_largest(&view->tree, node, MOST_CHILDREN, &children, &total));
    if (total > children.count)
        HS_TRY(HS_PUSH(&children, HS_NONE));
    HS_TRY(HS_RESERVE(&view->branches, view->branches.count + children.count + 1));
    struct branch *place = view->branches.items + position;
    memmove(place + children.count, place, (view->branches.count - position) * sizeof *place);
    view->branches.count += children.count;
    HS_EACH (child, &children)
        *place++ = (struct branch){*child, depth, total - HS_MIN(total, MOST_CHILDREN)};
    return NULL;
}

static void fold(struct retained_view *view, size_t index)
{
    struct branch *all = view->branches.items;
    size_t end = index + 1;
    while (end < view->branches.count && all[end].depth > all[index].depth)
        end++;
    memmove(&all[index + 1], &all[end], (view->branches.count - end) * sizeof *all);
    view->branches.count -= end - index - 1;
}

static struct hs_error *request(struct screen *screen, struct pane *pane, enum request request,
                                bool *taken)
{
    struct retained_view *view = pane->state;
    uint64_t *cursor = &pane->cursor;
    if (!(*taken = *cursor < view->branches.count &&
                   (request == REQUEST_LEFT || request == REQUEST_RIGHT)))
        return NULL;
    struct branch branch = view->branches.items[*cursor];
    if (request == REQUEST_RIGHT) {
        if (branch.node != HS_NONE && !is_open(view, *cursor))
            HS_TRY(unfold(view, branch.node, branch.depth + 1, *cursor + 1));
        update(screen, pane);
        *cursor += is_open(view, *cursor);
        return NULL;
    }
    if (!is_open(view, *cursor))
        while (branch.depth && view->branches.items[*cursor].depth >= branch.depth)
            --*cursor;
    fold(view, *cursor);
    return NULL;
}

struct hs_error *find_retained(struct screen *screen, struct hs_dominators **out)
{
    struct retained_view *view = retained_of(screen);
    *out = &view->tree;
    if (view->stamp.age == screen->heap->age)
        return NULL;
    hs_dominators_deinit(&view->tree);
    view->branches.count = screen->panes[PANE_RETAINED].cursor = 0;
    HS_TRY(hs_dominators_init(&view->tree, screen->graph));
    HS_TRY(unfold(view, 0, 0, 0));
    view->stamp.age = screen->heap->age;
    return NULL;
}

struct hs_error *open_retained(struct screen *screen, enum request request)
{
    HS_TRY(find_retained(screen, &(struct hs_dominators *){0}));
    open_view(screen, PANE_RETAINED);
    return NULL;
}

static void state_deinit(void *state)
{
    struct retained_view *view = state;
    hs_dominators_deinit(&view->tree);
    free(view->branches.items);
}

static const char *const hints[] = {"Right unfold", "Left fold", "Enter go to the object",
                                    "? help",       "Esc close", NULL};

const struct pane_ops retained_pane = {
    .title = title,
    .update = update,
    .row = row,
    .when_empty = "nothing is reachable",
    .request = request,
    .hints = hints,
    .legend = "Each size is what this root or object alone keeps alive. What several roots reach "
              "is listed apart, as shared.",
    .state_size = sizeof(struct retained_view),
    .state_deinit = state_deinit,
};
