/* The pane of roots: a script's names, slots, and guesses, which carry a question mark. */
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "inspector/tui/screen.h"

enum { LEAST_FOR_CLASS = 26 }; /* columns */

static bool are_known(const struct hs_graph *graph)
{
    return hs_graph_has_roots(graph);
}

static struct hs_label title(struct screen *screen, struct pane *pane)
{
    const struct hs_graph *graph = screen->graph;
    if (!are_known(graph))
        return hs_label("Roots (not indexed)");
    return hs_label("Roots%s",
                    graph->roots.count && HS_LAST(&graph->roots).guessed ? " (? guessed)" : "");
}

static void update(struct screen *screen, struct pane *pane)
{
    pane->count = are_known(screen->graph) ? screen->graph->roots.count : 0;
    const struct hs_event *event = &screen->machine->at.event;
    if (!event->type || event->type->operands[0].type != HS_FACT_TEXT)
        return;
    for (uint64_t i = 0; i < pane->count; i++)
        if (screen->graph->roots.items[i].name == screen->heap->names.all.items[event->operands[0]])
            pane_follow(screen, pane, i);
}

static void row(struct screen *screen, struct pane *pane, uint64_t index, struct row *out)
{
    const struct hs_heap *heap = screen->heap;
    const struct hs_root *root = &screen->graph->roots.items[index];
    struct hs_object object;
    hs_text_printf(&out->text, "%s%s%s ", root->guessed ? "?" : " ", hs_root_tag(heap, root),
                   root->weight > 1 ? hs_label(" ×%" PRIu64, root->weight).text : "");
    if (pane->area.width >= LEAST_FOR_CLASS &&
        hs_inspect(heap, hs_settle(heap, root->value), &object) && !object.damage)
        hs_text_printf(&out->text, "%s ", hs_class_name(heap, &object));
    hs_preview(heap, root->value, (size_t)pane->area.width, &out->text);
    if (!hs_target(heap, root->value, &out->address))
        out->address = root->held_at;
}

const struct pane_ops roots_pane = {title, update, row, "none"};
