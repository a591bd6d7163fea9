/*
 * Telling a linked list by its fields, in any runtime. Its route leads from each link to the next:
 * one field, as `tail`, or two where a box lies between, as in OCaml's `next : t option`.
 */
#ifndef HS_ROUTE_H
#define HS_ROUTE_H

#include "core/graph/graph.h"

enum { HS_LONGEST_ROUTE = 2, HS_SHORTEST_LIST = 8 };

struct hs_route {
    unsigned length; /* 0 where there is no list */
    struct hs_route_hop {
        struct hs_label title; /* of the field */
        uint16_t kind;         /* of the object that it leads to */
    } hops[HS_LONGEST_ROUTE];
};

/* The route of the list that starts at `head`. None leads back to the object `owner`. */
struct hs_route hs_route_from(const struct hs_graph *graph, struct hs_node head, uint32_t owner);

/* Where the hop leads from an object. The id is HS_NONE at the end of a list. */
struct hs_node hs_route_follow(const struct hs_graph *graph, struct hs_node from,
                               const struct hs_route_hop *hop);

#endif
