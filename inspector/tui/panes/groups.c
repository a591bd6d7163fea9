/* The pane of frames, heaps or threads, each with what it is computing. */
#include "core/graph/spans.h"
#include "inspector/tui/screen.h"

struct hs_label group_tag(const struct hs_heap *heap, uint32_t group)
{
    return group == HS_NONE ? (struct hs_label){""}
                            : hs_label("%c%" PRIu32, *heap->runtime->group_name, group);
}

struct state {
    hs_groups groups;
    struct hs_stamp stamp;
};

static const hs_groups *groups_of(struct screen *screen, struct pane *pane)
{
    struct state *state = pane->state;
    if (state->stamp.age != screen->heap->age)
        hs_error_ignore(hs_heap_groups(screen->heap, &state->groups, NULL),
                        "the pane shows as many as there was memory for");
    state->stamp.age = screen->heap->age;
    return &state->groups;
}

/* While any group has a task, each takes a second row for it if there is room. */
static uint64_t rows_each(const struct pane *pane, const hs_groups *groups)
{
    return pane->count > groups->count ? 2 : 1;
}

hs_address current_group_address(struct screen *screen)
{
    const hs_groups *groups = groups_of(screen, &screen->panes[PANE_GROUPS]);
    HS_EACH (group, groups)
        if (group->current && hs_span_at(screen->graph, group->address))
            return group->address;
    return 0;
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    return hs_label("%s", groups_of(screen, pane)->count ? screen->heap->runtime->group_title : "");
}

static void update(struct screen *screen, struct pane *pane)
{
    const hs_groups *groups = groups_of(screen, pane);
    pane->count = groups->count;
    HS_EACH (group, groups)
        if (*group->task.text && 4 * groups->count < (size_t)pane->area.height)
            pane->count = 2 * groups->count;
    HS_EACH (group, groups)
        if (group->current)
            pane_follow(screen, pane,
                        (uint64_t)(group - groups->items + 1) * rows_each(pane, groups) - 1);
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    const hs_groups *groups = groups_of(screen, pane);
    uint32_t number = (uint32_t)(index / rows_each(pane, groups));
    const struct hs_group *group = &groups->items[number];
    out->address = group->address;
    if (index % rows_each(pane, groups)) {
        out->style = STYLE_POINTER;
        hs_text_printf(&out->text, "   %s", group->task.text);
    } else {
        out->style = group->current ? STYLE_STRONG : STYLE_PLAIN;
        hs_text_printf(&out->text, "%s%s %s", group->current ? "▸" : " ",
                       group_tag(screen->heap, number).text,
                       rows_each(pane, groups) == 1 && *group->task.text ? group->task.text
                                                                         : group->summary.text);
    }
}

static void state_deinit(void *state)
{
    free(((struct state *)state)->groups.items);
}

const struct pane_ops groups_pane = {title, update, row, .state_size = sizeof(struct state),
                                     .state_deinit = state_deinit};
