/* The pane of the collector's own stack or cursors, the next to be done on top. */
#include "inspector/tui/screen.h"

/* The source of steps whose work is shown: the one that is running, or else the model. */
static const struct hs_stepper *source_of(const struct screen *screen)
{
    const struct hs_stepper *running = hs_machine_running(screen->machine);
    return running ? running : &screen->machine->model;
}

static bool find_work(const struct screen *screen, uint64_t index, struct hs_work *out)
{
    const struct hs_stepper *source = source_of(screen);
    return source->ops->work && source->ops->work(source, index, out);
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const char *name = source_of(screen)->ops->work_title;
    bool is_modelled = !screen->heap->is_partial && !hs_machine_code(screen->machine);
    return hs_label("%s", name && is_modelled ? name : "");
}

static bool has_row(const struct screen *screen, uint64_t index)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    return find_work(screen, index, &(struct hs_work){&text});
}

/* The runtime does not say how many there are, and there may be millions. */
static void update(struct screen *screen, struct pane *pane)
{
    uint64_t stride = 1;
    for (pane->count = 0; stride <= UINT32_MAX && has_row(screen, pane->count + stride - 1);
         stride *= 2)
        pane->count += stride;
    while (stride /= 2)
        if (has_row(screen, pane->count + stride - 1))
            pane->count += stride;
    pane_follow(screen, pane, 0);
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    struct hs_work work = {&out->text};
    hs_text_add(&out->text, " ");
    find_work(screen, index, &work);
    out->address = work.address;
}

hs_address next_work_address(struct screen *screen)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_work work = {&text};
    return pane_is_wanted(screen, &screen->panes[PANE_WORK]) && find_work(screen, 0, &work)
               ? work.address
               : 0;
}

const struct pane_ops work_pane = {title, update, row, "empty"};
