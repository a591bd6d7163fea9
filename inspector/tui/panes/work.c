/* The pane of the collector's own stack or cursors, the next to be done on top. */
#include "inspector/tui/screen.h"

static struct hs_label title(struct screen *screen)
{
    const char *name = screen->heap->runtime->sim->work_title;
    return hs_label("%s", name && !screen->heap->is_partial ? name : "");
}

static bool has_row(struct hs_heap *heap, uint64_t index)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    return heap->runtime->sim->work(heap, index, &(struct hs_work){&text});
}

/* The runtime does not say how many there are, and there may be millions. */
static void update(struct screen *screen, struct pane *pane)
{
    uint64_t stride = 1;
    for (pane->count = 0; stride <= UINT32_MAX && has_row(screen->heap, pane->count + stride - 1);
         stride *= 2)
        pane->count += stride;
    while (stride /= 2)
        if (has_row(screen->heap, pane->count + stride - 1))
            pane->count += stride;
    pane_follow(screen, pane, 0);
}

static void row(struct screen *screen, uint64_t index, struct row *out)
{
    struct hs_work work = {&out->text};
    hs_text_add(&out->text, " ");
    screen->heap->runtime->sim->work(screen->heap, index, &work);
    out->address = work.address;
}

hs_address next_work_address(struct screen *screen)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_work work = {&text};
    return *title(screen).text && screen->heap->runtime->sim->work(screen->heap, 0, &work)
               ? work.address
               : 0;
}

const struct pane_ops work_pane = {title, update, row, "empty"};
