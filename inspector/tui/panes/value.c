/* The pane that shows the value under the cursor as a tree. */
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "inspector/tui/screen.h"

enum { DEEPEST = 8, MOST_FIELDS = 40, MOST_ROWS = 200 };

struct level {
    struct hs_object object;
    uint64_t next; /* the field to show; UINT64_MAX after the last */
};

struct tree {
    const struct hs_heap *heap;
    struct lines *lines;
    struct hs_set seen;
    struct level levels[DEEPEST];
    size_t depth;
    int width;
};

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return hs_label("Value");
}

static uint64_t next_value(const struct hs_heap *heap, const struct hs_object *object,
                           uint64_t index)
{
    for (struct hs_field field;
         index <= MOST_FIELDS && hs_field(heap, object, index, &field) && field.saved; index++)
        if (field.role == HS_ROLE_VALUE && !field.is_key) /* a key is in its value's name */
            return index;
    return UINT64_MAX;
}

/* Adds the value's line, and a level for its fields if they are to be shown. */
static void add_value(struct tree *tree, const char *name, struct hs_value value,
                      hs_address held_at)
{
    const struct hs_heap *heap = tree->heap;
    HS_AUTO_TEXT struct hs_text text = {0};
    for (size_t i = 0; i < tree->depth; i++) {
        bool more = tree->levels[i].next != UINT64_MAX;
        hs_text_add(&text, i + 1 < tree->depth ? (more ? "│ " : "  ") : (more ? "├ " : "└ "));
    }
    struct hs_object object;
    bool points = hs_inspect(heap, hs_settle(heap, value), &object);
    bool repeated = points && hs_set_has(&tree->seen, object.address);
    hs_text_printf(&text, "%s%s", name, *name ? " " : "");
    if (points)
        hs_text_printf(&text, "%s %s %s", hs_class_name(heap, &object),
                       hs_short(heap, object.address).text, repeated ? "(shared) " : "");
    hs_preview(heap, value, (size_t)HS_MAX(tree->width, REPORT_PREVIEW), &text);
    report_line(&tree->lines->report, repeated ? TONE_NOTABLE : TONE_PLAIN,
                points ? object.address : held_at, "%s", hs_text_string(&text));
    if (!points || repeated || object.damage || tree->depth == DEEPEST)
        return;
    hs_error_ignore(hs_set_add(&tree->seen, object.address), "a repeat is then unfolded again");
    tree->levels[tree->depth++] = (struct level){object, next_value(heap, &object, 0)};
}

static void update(struct screen *screen, struct pane *pane)
{
    struct tree tree = {screen->heap, pane->state, hs_object_set(screen->heap),
                        .width = pane->area.width};
    struct report *report = lines_begin(tree.lines);
    struct hs_value value;
    if (value_under_cursor(screen, &value))
        add_value(&tree, "", value, screen->cursor);
    while (tree.depth && tree.lines->rows.count < MOST_ROWS) {
        struct level *level = &tree.levels[tree.depth - 1];
        struct hs_field field;
        uint64_t index = level->next;
        if (index == UINT64_MAX || !hs_field(tree.heap, &level->object, index, &field)) {
            tree.depth--;
            continue;
        }
        level->next = next_value(tree.heap, &level->object, index + 1);
        if (index < MOST_FIELDS)
            add_value(&tree, hs_field_title(tree.heap, &field), field.value,
                      level->object.address + field.offset);
        else
            report_line(report, TONE_FAINT, level->object.address + field.offset,
                        "%*s… Enter goes to the rest", 2 * (int)tree.depth, "");
    }
    if (tree.depth)
        report_line(report, TONE_FAINT, 0, "… the tree is cut at %d lines", MOST_ROWS);
    hs_set_deinit(&tree.seen);
    pane->count = tree.lines->rows.count;
    pane_follow(screen, pane, 0);
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    lines_row(pane->state, index, out);
}

static void state_deinit(void *lines)
{
    lines_deinit(lines);
}

const struct pane_ops value_pane = {title,
                                    update,
                                    row,
                                    "no value under the cursor",
                                    .state_size = sizeof(struct lines),
                                    .state_deinit = state_deinit};
