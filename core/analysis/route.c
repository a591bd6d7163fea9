#include "core/analysis/route.h"

#include "core/heap/print.h"

enum {
    MOST_FIELDS = 64,  /* a link is small, so its later fields are not looked at */
    MOST_IN_A_BOX = 3, /* references */
    MOST_BRANCHES = 8,
    BRANCH = 4, /* a second route that goes on for so many links makes the head a tree's */
    TOO_DEEP_FOR_A_TREE = 64,
};

static const struct hs_node nowhere = {0, HS_NONE};

/* An object's first references that count. Set `object` and zero the rest. */
struct references {
    struct hs_object object;
    struct hs_field_cursor cursor;
};

static bool next_reference(const struct hs_graph *graph, struct references *at,
                           struct hs_route_hop *hop, struct hs_node *target)
{
    struct hs_field field = {.saved = true};
    at->cursor.only_references = true;
    while (field.saved && at->cursor.index < MOST_FIELDS &&
           hs_next_field(graph->heap, NULL, &at->object, &at->cursor, &field)) {
        *target =
            hs_field_holds(graph, &at->object, &field) ? hs_node_at(graph, field.target) : nowhere;
        if (target->id != HS_NONE) {
            *hop = (struct hs_route_hop){hs_label("%s", hs_field_title(graph->heap, &field)),
                                         hs_index_shape(&graph->index, target->id)->kind};
            return true;
        }
    }
    return false;
}

static bool is_same_hop(const struct hs_route_hop *a, const struct hs_route_hop *b)
{
    return a->kind == b->kind && strcmp(a->title.text, b->title.text) == 0;
}

struct hs_node hs_route_follow(const struct hs_graph *graph, struct hs_node from,
                               const struct hs_route_hop *hop)
{
    struct references references = {hs_node_object(graph, from)};
    struct hs_route_hop found;
    for (struct hs_node target; next_reference(graph, &references, &found, &target);)
        if (is_same_hop(&found, hop))
            return target;
    return nowhere;
}

struct search {
    const struct hs_graph *graph;
    struct hs_node head;
    struct hs_route best;
    unsigned most_links, branches;
};

/* A ring ends where it comes back to the head, and so does an object that refers to itself. */
static unsigned count_links(const struct search *search, const struct hs_route *route)
{
    struct hs_node at = search->head;
    unsigned links = 1;
    for (; links < TOO_DEEP_FOR_A_TREE; links++) {
        uint32_t link = at.id;
        for (unsigned i = 0; i < route->length && at.id != HS_NONE; i++)
            at = hs_route_follow(search->graph, at, &route->hops[i]);
        if (at.id == HS_NONE || at.id == link || at.id == search->head.id)
            break;
    }
    return links;
}

static void try_route(struct search *search, struct hs_route route)
{
    if (route.hops[route.length - 1].kind !=
        hs_index_shape(&search->graph->index, search->head.id)->kind)
        return;
    unsigned links = count_links(search, &route);
    search->branches += links >= BRANCH;
    if (links > search->most_links ||
        (links == search->most_links && route.length < search->best.length)) {
        search->most_links = links;
        search->best = route;
    }
}

struct hs_route hs_route_from(const struct hs_graph *graph, struct hs_node head, uint32_t owner)
{
    struct search search = {graph, head};
    struct references own = {hs_node_object(graph, head)};
    struct hs_route_hop first, second;
    for (struct hs_node next, after;
         search.branches < MOST_BRANCHES && next_reference(graph, &own, &first, &next);) {
        if (next.id == owner || next.id == head.id)
            continue;
        try_route(&search, (struct hs_route){1, {first}});
        struct references further = {hs_node_object(graph, next)};
        for (unsigned i = 0; i < MOST_IN_A_BOX && next_reference(graph, &further, &second, &after);
             i++)
            if (after.id != owner && !is_same_hop(&first, &second))
                try_route(&search, (struct hs_route){2, {first, second}});
    }
    bool is_list = search.most_links == TOO_DEEP_FOR_A_TREE ||
                   (search.most_links >= HS_SHORTEST_LIST && search.branches == 1);
    return is_list ? search.best : (struct hs_route){0};
}
