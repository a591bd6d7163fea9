/*
 * One pass over the nodes, in which a dominator comes before its children. A node that ranks high
 * enough is asked for its route, and if it has one, a list grows from it as its links come by.
 */
#include "core/analysis/lists.h"

#include "core/analysis/ranking.h"
#include "core/analysis/route.h"
#include "core/graph/adjacency.h"

/* About so many links at each end of a list are told by their fields. */
enum { DECODED_LINKS = 64 };

struct list {
    struct hs_route route;
    uint32_t head, end; /* nodes; the end may be a box */
    uint32_t links;
    unsigned hop;    /* that leads on from the end */
    uint32_t next;   /* the object that it leads to, but for the middle of the list */
    uint64_t margin; /* the middle is where more than this is retained */
};

struct folding {
    const struct hs_graph *graph;
    const struct hs_dominators *tree;
    struct hs_ranking ranking;
    HS_VEC(struct list) lists;
    struct hs_map by_node; /* the list at each head and end */
    uint64_t *is_end;      /* a mark for each node */
    size_t current;        /* the list that grew last, whose end is in neither of those */
    uint32_t current_end;  /* or HS_NONE */
    uint64_t folded;
};

static void folding_deinit(struct folding *folding)
{
    free(folding->ranking.best.items);
    free(folding->lists.items);
    free(folding->is_end);
    hs_map_deinit(&folding->by_node);
}

static struct hs_node object_of(const struct folding *folding, uint32_t node)
{
    uint32_t id = folding->tree->subject[node];
    return (struct hs_node){hs_index_object(&folding->graph->index, id).address, id};
}

static inline bool is_in_middle(const struct hs_dominators *tree, const struct list *list)
{
    return tree->retained[list->end] > list->margin;
}

static inline void set_end(struct folding *folding, struct list *list, uint32_t node)
{
    const uint64_t *retained = folding->tree->retained;
    list->end = folding->current_end = node;
    if (list->links % DECODED_LINKS == 0)
        list->margin = (retained[list->head] - retained[node]) / (list->links / DECODED_LINKS);
    if (!is_in_middle(folding->tree, list))
        list->next =
            hs_route_follow(folding->graph, object_of(folding, node), &list->route.hops[list->hop])
                .id;
}

/*
 * Decoding millions of links would take as long as finding their dominators did. In the middle of a
 * list the tree tells enough: the next link is the child that retains most of what its parent does.
 */
static inline bool continues(const struct folding *folding, const struct list *list, uint32_t node)
{
    const struct hs_dominators *tree = folding->tree;
    if (!is_in_middle(tree, list))
        return tree->subject[node] == list->next;
    return tree->retained[node] > tree->retained[list->end] / 2 &&
           hs_index_shape(&folding->graph->index, tree->subject[node])->kind ==
               list->route.hops[list->hop].kind;
}

static struct hs_error *make_current(struct folding *folding, size_t number)
{
    if (folding->current_end != HS_NONE) {
        hs_mark(folding->is_end, folding->current_end);
        HS_TRY(hs_map_put(&folding->by_node, folding->current_end, folding->current));
    }
    folding->current = number;
    folding->current_end = folding->lists.items[number].end;
    hs_unmark(folding->is_end, folding->current_end);
    return NULL;
}

/* For a node whose dominator is the end of a list. */
static inline struct hs_error *try_folding(struct folding *folding, uint32_t node, bool *is_folded)
{
    uint32_t end = folding->tree->dominator[node];
    assert(folding->lists.items);
    if (end != folding->current_end)
        HS_TRY(make_current(folding, *hs_map_find(&folding->by_node, end)));
    struct list *list = &folding->lists.items[folding->current];
    if (!(*is_folded = continues(folding, list, node)))
        return NULL;
    if (++list->hop == list->route.length) {
        list->hop = 0;
        list->links++;
    }
    folding->folded++;
    set_end(folding, list, node);
    return NULL;
}

static struct hs_error *try_starting_list(struct folding *folding, uint32_t node)
{
    const struct hs_dominators *tree = folding->tree;
    uint32_t owner = tree->subject[tree->dominator[node]];
    struct hs_route route = hs_route_from(folding->graph, object_of(folding, node),
                                          tree->dominator[node] ? owner : HS_NONE);
    if (!route.length)
        return NULL;
    HS_TRY(HS_PUSH(&folding->lists,
                   (struct list){route, node, node, .links = 1, .margin = UINT64_MAX}));
    HS_TRY(make_current(folding, folding->lists.count - 1));
    set_end(folding, &HS_LAST(&folding->lists), node);
    return hs_map_put(&folding->by_node, node, folding->current);
}

static struct hs_error *rank(struct folding *folding, struct hs_ranked entry)
{
    const struct hs_object *shape = hs_index_shape(&folding->graph->index, entry.subject);
    if (entry.retained / HS_SHORTEST_LIST < shape->size)
        return hs_ranking_add(&folding->ranking, entry);
    /* Of a million equal lists the first will do, and then the others need not be decoded. */
    if (entry.retained == folding->ranking.bar.retained)
        return NULL;
    HS_TRY(try_starting_list(folding, entry.node));
    return hs_ranking_add(&folding->ranking, entry);
}

struct hs_error *hs_largest_retainers(const struct hs_graph *graph,
                                      const struct hs_dominators *tree, size_t limit,
                                      hs_retainers *out, uint64_t *total)
{
    __attribute__((cleanup(folding_deinit))) struct folding folding = {
        graph,
        tree,
        {.limit = limit},
        .is_end = hs_marks_create(tree->count),
        .current_end = HS_NONE};
    if (!folding.is_end)
        return hs_no_memory();
    for (uint32_t node = 1; node < tree->count; node++) {
        HS_TRY(hs_tick(graph->task, "finding the largest objects", node, tree->count));
        struct hs_ranked entry = hs_ranked_node(tree, node);
        bool is_folded = false;
        uint32_t above = tree->dominator[node];
        if (above == folding.current_end || hs_is_marked(folding.is_end, above))
            HS_TRY(try_folding(&folding, node, &is_folded));
        if (!is_folded && hs_ranking_admits(&folding.ranking, entry) &&
            !(entry.subject & HS_ROOT_NODE))
            HS_TRY(rank(&folding, entry));
    }
    hs_ranking_settle(&folding.ranking);
    *total = tree->count - 1 - graph->roots.count - folding.folded;
    HS_EACH (entry, &folding.ranking.best) {
        const uint64_t *list = hs_map_find(&folding.by_node, entry->node);
        HS_TRY(HS_PUSH(
            out, (struct hs_retainer){entry->node, list ? folding.lists.items[*list].links : 1}));
    }
    return NULL;
}
