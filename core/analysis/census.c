#include "core/analysis/census.h"

static int compare_tallies(const void *left, const void *right)
{
    const struct hs_tally *a = left, *b = right;
    if (!a->name || !b->name)
        return HS_ORDER(!a->name, !b->name);
    return a->bytes != b->bytes ? HS_ORDER(b->bytes, a->bytes) : strcmp(a->name, b->name);
}

static void add(struct hs_tally *tally, const char *name, const struct hs_shape *shape)
{
    *tally = (struct hs_tally){name, tally->count + shape->count,
                               tally->bytes + shape->count * shape->like.size};
}

/* The tallies are indexed by kind or type until they are sorted and the empty ones dropped. */
static struct hs_error *count(const struct hs_graph *graph, bool by_type, hs_tallies *out)
{
    HS_EACH (shape, &graph->index.shapes) {
        size_t number = by_type ? shape->like.type : shape->like.kind;
        if (shape->like.flags & HS_UNLISTED || (by_type && !(graph->heap->types && number)))
            continue;
        while (out->count <= number)
            HS_TRY(HS_PUSH(out, (struct hs_tally){0}));
        add(&out->items[number],
            (by_type ? hs_class_name : hs_kind_name)(graph->heap, &shape->like), shape);
    }
    HS_SORT(out, compare_tallies);
    while (out->count && !HS_LAST(out).name)
        out->count--;
    return NULL;
}

struct hs_error *hs_census_init(struct hs_census *census, struct hs_graph *graph)
{
    *census = (struct hs_census){0};
    HS_TRY(hs_graph_find_objects(graph));
    HS_EACH (shape, &graph->index.shapes)
        if (!(shape->like.flags & HS_UNLISTED))
            add(&census->total, "total", shape);
    HS_TRY(count(graph, false, &census->kinds));
    return count(graph, true, &census->types);
}

void hs_census_deinit(struct hs_census *census)
{
    free(census->kinds.items);
    free(census->types.items);
}
