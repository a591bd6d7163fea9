#include "core/analysis/census.h"

static int compare_tallies(const void *left, const void *right)
{
    const struct hs_tally *a = left, *b = right;
    return a->bytes != b->bytes ? HS_ORDER(b->bytes, a->bytes) : strcmp(a->name, b->name);
}

static void add(struct hs_tally *tally, const char *name, const struct hs_shape *shape)
{
    *tally = (struct hs_tally){name, tally->count + shape->count,
                               tally->bytes + shape->count * hs_object_bytes(&shape->like)};
}

enum grouping { BY_KIND, BY_TYPE, BY_CLASS };

/* Until they are sorted, the tallies are in the order of `names`. */
static struct hs_error *count(const struct hs_graph *graph, enum grouping by,
                              struct hs_strings *names, hs_tallies *out)
{
    const struct hs_heap *heap = graph->heap;
    HS_EACH (shape, &graph->index.shapes) {
        uint32_t number;
        if (shape->like.flags & HS_UNLISTED || (by == BY_TYPE && !hs_has_class(heap, &shape->like)))
            continue;
        const char *name =
            by != BY_KIND ? hs_class_name(heap, &shape->like) : hs_kind_name(heap, &shape->like);
        HS_TRY(hs_strings_intern(names, hs_slice_of(name), &number));
        if (number == out->count)
            HS_TRY(HS_PUSH(out, (struct hs_tally){0}));
        add(&out->items[number], names->all.items[number], shape);
    }
    HS_SORT(out, compare_tallies);
    return NULL;
}

struct hs_error *hs_census_init(struct hs_census *census, struct hs_graph *graph)
{
    *census = (struct hs_census){0};
    HS_TRY(hs_graph_find_objects(graph));
    HS_EACH (shape, &graph->index.shapes)
        if (!(shape->like.flags & HS_UNLISTED))
            add(&census->total, "total", shape);
    HS_TRY(count(graph, BY_KIND, &census->kind_names, &census->kinds));
    HS_TRY(count(graph, BY_CLASS, &census->class_names, &census->classes));
    return count(graph, BY_TYPE, &census->type_names, &census->types);
}

void hs_census_deinit(struct hs_census *census)
{
    free(census->kinds.items);
    free(census->types.items);
    free(census->classes.items);
    hs_strings_deinit(&census->kind_names);
    hs_strings_deinit(&census->type_names);
    hs_strings_deinit(&census->class_names);
}

struct hs_error *hs_tally_reachable(const struct hs_graph *graph, struct hs_tally *out)
{
    *out = (struct hs_tally){"reachable"};
    for (uint32_t id = 0; id < graph->index.count; id++) {
        const struct hs_object *shape = hs_index_shape(&graph->index, id);
        HS_TRY(hs_tick(graph->task, "adding up what is reachable", id, graph->index.count));
        if (graph->reach[id] && !(shape->flags & HS_UNLISTED)) {
            out->count++;
            out->bytes += hs_object_bytes(shape);
        }
    }
    return NULL;
}
