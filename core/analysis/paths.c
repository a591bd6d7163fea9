#include "core/analysis/paths.h"

#include "core/graph/adjacency.h"
#include "core/heap/print.h"

/* `before` holds one more than an object's number, or this bit and a root's; 0 is "unreached". */
#define BY_ROOT HS_MOST_OBJECTS

struct search {
    struct hs_paths *paths;
    hs_adjacency pairs;
    uint64_t *seen;
    hs_ids level, next;
};

static void search_deinit(struct search *search)
{
    free(search->pairs.items);
    free(search->seen);
    free(search->level.items);
    free(search->next.items);
}

static inline struct hs_error *arrive(struct search *search, uint32_t id, uint32_t before)
{
    if (id == HS_NONE || !hs_mark(search->seen, id))
        return NULL;
    search->paths->before[id] = before;
    return HS_PUSH(&search->next, id);
}

static struct hs_error *search_from_roots(struct search *search, bool guessed)
{
    enum { LOOKAHEAD = 16 };
    const struct hs_graph *graph = search->paths->graph;
    for (uint32_t i = 0; i < graph->roots.count; i++)
        if (graph->roots.items[i].guessed == guessed)
            HS_TRY(arrive(search, hs_node_of(graph, graph->roots.items[i].value).id, BY_ROOT | i));
    for (uint64_t done = 0; search->next.count;) {
        hs_ids level = search->next;
        search->next = (hs_ids){search->level.items, 0, search->level.capacity};
        search->level = level;
        for (size_t i = 0; i < level.count; i++) {
            HS_TRY(hs_tick(graph->task, "finding paths", done++, graph->index.count));
            if (i + LOOKAHEAD < level.count)
                __builtin_prefetch(&search->pairs.items[level.items[i + LOOKAHEAD]]);
            struct hs_successors branches = {level.items[i]};
            for (uint32_t id; hs_successors_next(graph, &search->pairs, &branches, &id);)
                HS_TRY(arrive(search, id, level.items[i] + 1));
        }
    }
    return NULL;
}

struct hs_error *hs_paths_init(struct hs_paths *paths, struct hs_graph *graph)
{
    *paths = (struct hs_paths){.graph = graph};
    HS_TRY(hs_graph_find_references(graph));
    paths->before = hs_array_create(graph->index.count, sizeof *paths->before);
    __attribute__((cleanup(search_deinit))) struct search search = {
        paths, .seen = hs_marks_create(graph->index.count)};
    if (!paths->before || !search.seen)
        return hs_no_memory();
    HS_TRY(hs_adjacency_build(graph, &search.pairs));
    HS_TRY(search_from_roots(&search, false));
    return search_from_roots(&search, true);
}

void hs_paths_deinit(struct hs_paths *paths)
{
    free(paths->before);
    paths->before = NULL;
}

static struct hs_field field_to(const struct hs_graph *graph, const struct hs_object *from,
                                uint32_t id)
{
    HS_EACH_POINTER (field, graph->heap, graph->task, from)
        if (hs_node_at(graph, field.target).id == id && hs_field_holds(graph, from, &field))
            return field;
    return (struct hs_field){.name = "?"};
}

static bool is_same_step(const struct hs_field *a, const struct hs_field *b)
{
    return a->name == b->name &&
           (a->has_key ? hs_same_value(a->partner, b->partner) : a->position == b->position);
}

/* Once there are too many hops, the oldest of the second half makes way for the newest. */
static struct hs_error *add_hop(struct hs_path *path, size_t limit, struct hs_hop hop)
{
    HS_TRY(HS_PUSH(&path->hops, hop));
    if (path->hops.count <= HS_MAX(limit, 2))
        return NULL;
    path->omitted_after = path->hops.count / 2;
    struct hs_hop *gone = &path->hops.items[path->omitted_after];
    path->omitted += gone->times;
    memmove(gone, gone + 1, (--path->hops.count - path->omitted_after) * sizeof *gone);
    return NULL;
}

struct hs_error *hs_path_to(struct hs_paths *paths, uint32_t id, size_t limit, struct hs_path *out)
{
    const struct hs_graph *graph = paths->graph;
    *out = (struct hs_path){0};
    if (!paths->before[id])
        return NULL;
    HS_AUTO hs_ids chain = {0};
    for (; !(paths->before[id] & BY_ROOT); id = paths->before[id] - 1)
        HS_TRY(HS_PUSH(&chain, id));
    out->root = &graph->roots.items[paths->before[id] & ~BY_ROOT];
    out->length = chain.count;

    struct hs_object from = out->first = hs_index_object(&graph->index, id);
    for (struct hs_field last = {0}; chain.count;) {
        HS_TRY(hs_tick(graph->task, "naming the path", out->length - chain.count, out->length));
        id = HS_POP(&chain);
        struct hs_field field = field_to(graph, &from, id);
        from = hs_index_object_at(&graph->index, id, hs_node_at(graph, field.target).address);
        if (is_same_step(&field, &last)) {
            HS_LAST(&out->hops).times++;
            HS_LAST(&out->hops).to = from;
        } else {
            HS_TRY(add_hop(out, limit, (struct hs_hop){field, 1, from}));
        }
        last = field;
    }
    return NULL;
}

void hs_path_format(const struct hs_heap *heap, const struct hs_path *path, struct hs_text *out)
{
    hs_text_printf(out, "%s%s", hs_root_name(heap, path->root),
                   path->root->guessed ? " (guessed)" : "");
    for (size_t i = 0; i < path->hops.count; i++) {
        if (path->omitted && i == path->omitted_after)
            hs_text_printf(out, " → (%" PRIu64 " more)", path->omitted);
        hs_text_printf(out, " → %s", hs_field_title(heap, &path->hops.items[i].field));
        if (path->hops.items[i].times > 1)
            hs_text_printf(out, " ×%" PRIu64, path->hops.items[i].times);
    }
}

/* A quick test. It does not see weak references, and so cannot rule those out. */
static bool may_refer_to_any(const struct hs_graph *graph, struct hs_object object,
                             struct hs_set *targets)
{
    const struct hs_runtime *runtime = graph->heap->runtime;
    hs_address target;
    HS_EACH_EDGE (target, graph, object)
        if (hs_set_has(targets,
                       graph->index.has_forwarded ? hs_node_at(graph, target).address : target))
            return true;
    return runtime->has_weak_references;
}

struct hs_error *hs_visit_referrers(struct hs_graph *graph, struct hs_set *targets,
                                    hs_referrer_visitor *visit, void *context)
{
    HS_TRY(hs_graph_find_references(graph));
    HS_EACH (root, &graph->roots) {
        struct hs_node node = hs_node_of(graph, root->value);
        if (node.address && hs_set_has(targets, node.address))
            HS_TRY(visit(&(struct hs_referrer){.target = node.id, .root = root}, context));
    }
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "finding referrers", at.id, graph->index.count));
        if (!may_refer_to_any(graph, at.object, targets))
            continue;
        HS_EACH_POINTER (field, graph->heap, graph->task, &at.object) {
            struct hs_node node = hs_node_at(graph, field.target);
            if (node.address && hs_set_has(targets, node.address))
                HS_TRY(visit(&(struct hs_referrer){node.id, NULL, at.object, field}, context));
        }
    }
    return NULL;
}
