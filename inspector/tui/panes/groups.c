/* The pane of frames, heaps or threads, each with what it is computing. */
#include "core/graph/spans.h"
#include "inspector/tui/screen.h"

struct hs_label group_tag(const struct hs_heap *heap, uint32_t group)
{
    return group == HS_NONE ? (struct hs_label){""}
                            : hs_label("%c%" PRIu32, *heap->runtime->group_name, group);
}

/* While any group has a task, each takes a second row for it if there is room. */
static uint64_t rows_each(const struct screen *screen)
{
    return screen->panes[PANE_GROUPS].count > screen->groups.count ? 2 : 1;
}

static void find_groups(struct screen *screen)
{
    if (screen->groups_stamp.age != screen->heap->age)
        hs_error_destroy(hs_heap_groups(screen->heap, &screen->groups, NULL));
    screen->groups_stamp.age = screen->heap->age;
}

hs_address current_group_address(struct screen *screen)
{
    find_groups(screen);
    HS_EACH (group, &screen->groups)
        if (group->current && hs_span_at(screen->graph, group->address))
            return group->address;
    return 0;
}

static struct hs_label title(struct screen *screen)
{
    find_groups(screen);
    return hs_label("%s", screen->groups.count ? screen->heap->runtime->group_title : "");
}

static void update(struct screen *screen, struct pane *pane)
{
    find_groups(screen);
    pane->count = screen->groups.count;
    HS_EACH (group, &screen->groups)
        if (*group->task.text && 4 * screen->groups.count < (size_t)pane->area.height)
            pane->count = 2 * screen->groups.count;
    HS_EACH (group, &screen->groups)
        if (group->current)
            pane_follow(screen, pane,
                        (uint64_t)(group - screen->groups.items + 1) * rows_each(screen) - 1);
}

static void row(struct screen *screen, uint64_t index, struct row *out)
{
    uint32_t number = (uint32_t)(index / rows_each(screen));
    const struct hs_group *group = &screen->groups.items[number];
    out->address = group->address;
    if (index % rows_each(screen)) {
        out->style = STYLE_POINTER;
        hs_text_printf(&out->text, "   %s", group->task.text);
    } else {
        out->style = group->current ? STYLE_STRONG : STYLE_PLAIN;
        hs_text_printf(
            &out->text, "%s%s %s", group->current ? "▸" : " ", group_tag(screen->heap, number).text,
            rows_each(screen) == 1 && *group->task.text ? group->task.text : group->summary.text);
    }
}

const struct pane_ops groups_pane = {title, update, row};
