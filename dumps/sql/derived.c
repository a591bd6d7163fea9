#include "dumps/sql/derived.h"

#include "core/analysis/dominators.h"
#include "core/graph/spans.h"

static void buckets_deinit(struct hs_buckets *buckets)
{
    free(buckets->starts);
    free(buckets->members);
}

void hs_derived_deinit(struct hs_derived *derived)
{
    free(derived->groups.items);
    free(derived->retained);
    free(derived->retained_by_root);
    free(derived->dominator);
    buckets_deinit(&derived->children);
    free(derived->edges.items);
    free(derived->bookmarks.items);
    buckets_deinit(&derived->referrers);
    free(derived->root_targets.items);
    free(derived->root_order);
    buckets_deinit(&derived->by_kind);
    buckets_deinit(&derived->by_type);
    hs_paths_deinit(&derived->paths);
}

/* A counting sort of the numbers below `count`. One whose key is HS_NONE is left out. */
static struct hs_error *fill_buckets(struct hs_task *task, const uint32_t *keys, size_t count,
                                     size_t key_count, struct hs_buckets *out)
{
    uint32_t *starts = out->starts = hs_array_create(key_count + 2, sizeof *starts);
    if (!(out->members = hs_array_create(count, sizeof *out->members)) || !starts)
        return hs_no_memory();
    for (size_t i = 0; i < count; i++)
        if (keys[i] != HS_NONE)
            starts[keys[i] + 2]++;
    for (size_t key = 2; key < key_count + 2; key++)
        starts[key] += starts[key - 1];
    /* Each bucket's start is one place too far up, and filling it moves it to the next one's. */
    for (size_t i = 0; i < count; i++) {
        HS_TRY(hs_tick(task, "sorting rows", i, count));
        if (keys[i] != HS_NONE)
            out->members[starts[keys[i] + 1]++] = (uint32_t)i;
    }
    return NULL;
}

static struct hs_error *find_objects(struct hs_derived *derived)
{
    return hs_graph_find_objects(derived->graph);
}

/* Finding the reach may drop roots, and must not do so under a cursor. */
static struct hs_error *find_roots(struct hs_derived *derived)
{
    return derived->graph->heap->runtime->needs_reach ? hs_graph_find_reach(derived->graph)
                                                      : hs_graph_find_roots(derived->graph);
}

static struct hs_error *find_references(struct hs_derived *derived)
{
    return derived->graph->heap->runtime->needs_reach ? hs_graph_find_reach(derived->graph)
                                                      : hs_graph_find_objects(derived->graph);
}

static struct hs_error *find_reach(struct hs_derived *derived)
{
    HS_TRY(hs_graph_find_reach(derived->graph));
    if (hs_garbage_obstacle(derived->graph))
        hs_advise(derived->graph->task, "garbage cannot be told from live objects here: %s",
                  hs_garbage_obstacle(derived->graph));
    return NULL;
}

static struct hs_error *find_spans(struct hs_derived *derived)
{
    return hs_graph_find_spans(derived->graph);
}

static struct hs_error *find_groups(struct hs_derived *derived)
{
    return hs_heap_groups(derived->graph->heap, &derived->groups, NULL);
}

static struct hs_error *find_dominators(struct hs_derived *derived)
{
    struct hs_graph *graph = derived->graph;
    __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
    HS_TRY(hs_dominators_init(&tree, graph));
    derived->retained = hs_array_create(graph->index.count, sizeof(uint64_t));
    derived->retained_by_root = hs_array_create(graph->roots.count, sizeof(uint64_t));
    derived->dominator = hs_array_create(graph->index.count, sizeof(uint32_t));
    if (!derived->retained || !derived->retained_by_root || !derived->dominator)
        return hs_no_memory();
    memset(derived->dominator, 0xff, graph->index.count * sizeof(uint32_t));
    for (uint32_t node = 1; node < tree.count; node++) {
        HS_TRY(hs_tick(graph->task, "noting retained sizes", node, tree.count));
        uint32_t subject = tree.subject[node], above = tree.dominator[node];
        if (subject & HS_ROOT_NODE) {
            derived->retained_by_root[subject - HS_ROOT_NODE] = tree.retained[node];
            continue;
        }
        derived->retained[subject] = tree.retained[node];
        if (above && !(tree.subject[above] & HS_ROOT_NODE))
            derived->dominator[subject] = tree.subject[above];
    }
    return NULL;
}

static struct hs_error *find_children(struct hs_derived *derived)
{
    size_t count = derived->graph->index.count;
    HS_TRY(hs_derived_meet(derived, HS_NEEDS_DOMINATORS));
    return fill_buckets(derived->graph->task, derived->dominator, count, count, &derived->children);
}

static struct hs_error *add_edges(struct hs_derived *derived, const struct hs_cursor *at,
                                  hs_ids *targets)
{
    enum { FIELDS_A_BOOKMARK = 8 };
    const struct hs_graph *graph = derived->graph;
    struct hs_field_cursor cursor = {0}, before = {0};
    uint64_t next_bookmark = HS_FAR_FIELD;
    for (struct hs_field field;
         hs_next_field(graph->heap, graph->task, &at->object, &cursor, &field) && field.saved;
         before = cursor) {
        uint32_t target = hs_held_node(graph, &at->object, &field).id;
        if (target == HS_NONE)
            continue;
        if (targets->count == HS_NONE || before.index >= HS_NONE)
            return hs_bad_input("the heap has too many references to look them up by target; "
                                "write +target, and the table is scanned instead");
        struct hs_edge edge = {at->id, (uint32_t)before.index};
        HS_TRY(HS_PUSH(targets, target));
        HS_TRY(HS_PUSH(&derived->edges, edge));
        if (edge.field >= next_bookmark) {
            HS_TRY(HS_PUSH(&derived->bookmarks, (struct hs_bookmark){hs_edge_place(edge), before}));
            next_bookmark = before.index + FIELDS_A_BOOKMARK;
        }
    }
    return NULL;
}

static struct hs_error *find_referrers(struct hs_derived *derived)
{
    const struct hs_graph *graph = derived->graph;
    HS_AUTO hs_ids targets = {0};
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "finding referrers", at.id, graph->index.count));
        HS_TRY(add_edges(derived, &at, &targets));
    }
    return fill_buckets(graph->task, targets.items, targets.count, graph->index.count,
                        &derived->referrers);
}

static struct hs_error *order_roots(struct hs_derived *derived)
{
    const struct hs_graph *graph = derived->graph;
    for (uint32_t i = 0; i < graph->roots.count; i++) {
        struct hs_root_target target = {.root = i};
        if (hs_root_target(graph->heap, &graph->roots.items[i], &target.address))
            HS_TRY(HS_PUSH(&derived->root_targets, target));
    }
    HS_SORT(&derived->root_targets, hs_compare_keys);
    if (!(derived->root_order = hs_array_create(derived->root_targets.count, sizeof(uint32_t))))
        return hs_no_memory();
    for (size_t i = 0; i < derived->root_targets.count; i++)
        derived->root_order[i] = derived->root_targets.items[i].root;
    return NULL;
}

struct named_shape {
    const char *name; /* interned, or NULL */
    uint32_t shape;
};

static int compare_names(const void *left, const void *right)
{
    const struct named_shape *a = left, *b = right;
    return a->name && b->name ? strcmp(a->name, b->name) : HS_ORDER(!!a->name, !!b->name);
}

/* Gives each shape the rank of its name, in SQL's order. */
static struct hs_error *rank_shapes(const struct hs_graph *graph, bool by_type, uint32_t *ranks)
{
    const struct hs_heap *heap = graph->heap;
    __attribute__((cleanup(hs_strings_deinit))) struct hs_strings names = {0};
    HS_AUTO HS_VEC(struct named_shape) shapes = {0};
    HS_EACH (shape, &graph->index.shapes) {
        uint32_t number = 0;
        const char *name =
            by_type ? hs_class_name(heap, &shape->like) : hs_kind_name(heap, &shape->like);
        HS_TRY(hs_strings_intern(&names, hs_slice_of(name), &number));
        name = !by_type || hs_has_class(heap, &shape->like) ? names.all.items[number] : NULL;
        HS_TRY(HS_PUSH(&shapes, (struct named_shape){name, (uint32_t)shapes.count}));
    }
    HS_SORT(&shapes, compare_names);
    uint32_t rank = 0;
    HS_EACH (each, &shapes) {
        rank += each > shapes.items && each->name != each[-1].name;
        ranks[each->shape] = rank;
    }
    return NULL;
}

static struct hs_error *order_objects(const struct hs_graph *graph, bool by_type,
                                      struct hs_buckets *out)
{
    const struct hs_index *index = &graph->index;
    HS_AUTO uint32_t *ranks = hs_array_create(index->shapes.count, sizeof *ranks);
    HS_AUTO uint32_t *keys = hs_array_create(index->count, sizeof *keys);
    if (!ranks || !keys)
        return hs_no_memory();
    HS_TRY(rank_shapes(graph, by_type, ranks));
    for (uint32_t id = 0; id < index->count; id++)
        keys[id] = ranks[hs_index_shape_number(index, id)];
    return fill_buckets(graph->task, keys, index->count, index->shapes.count, out);
}

static struct hs_error *order_by_kind(struct hs_derived *derived)
{
    return order_objects(derived->graph, false, &derived->by_kind);
}

static struct hs_error *order_by_type(struct hs_derived *derived)
{
    return order_objects(derived->graph, true, &derived->by_type);
}

static struct hs_error *find_paths(struct hs_derived *derived)
{
    return hs_paths_init(&derived->paths, derived->graph);
}

struct hs_error *hs_derived_meet(struct hs_derived *derived, unsigned needs)
{
    static const struct {
        enum hs_need need;
        struct hs_error *(*meet)(struct hs_derived *derived);
    } ways[] = {
        {HS_NEEDS_OBJECTS, find_objects},       {HS_NEEDS_ROOTS, find_roots},
        {HS_NEEDS_REFERENCES, find_references}, {HS_NEEDS_REACH, find_reach},
        {HS_NEEDS_SPANS, find_spans},           {HS_NEEDS_GROUPS, find_groups},
        {HS_NEEDS_DOMINATORS, find_dominators}, {HS_NEEDS_CHILDREN, find_children},
        {HS_NEEDS_REFERRERS, find_referrers},   {HS_NEEDS_ROOT_ORDER, order_roots},
        {HS_NEEDS_KIND_ORDER, order_by_kind},   {HS_NEEDS_TYPE_ORDER, order_by_type},
        {HS_NEEDS_PATHS, find_paths},
    };
    for (size_t i = 0; i < HS_COUNT(ways) && needs & ~derived->met; i++) {
        if (needs & ~derived->met & ways[i].need) {
            HS_TRY(ways[i].meet(derived));
            derived->met |= ways[i].need;
        }
    }
    return NULL;
}
