/*
 * What the tables and functions need beyond the graph. Each part is worked out when a column, a
 * constraint or a call first needs it, and holds as long as the heap does not change.
 */
#ifndef HS_SQL_DERIVED_H
#define HS_SQL_DERIVED_H

#include "core/analysis/paths.h"

/* In an order in which each comes after those that it rests on. */
enum hs_need {
    HS_NEEDS_OBJECTS = 1 << 0,
    HS_NEEDS_ROOTS = 1 << 1,
    HS_NEEDS_REFERENCES = 1 << 2,
    HS_NEEDS_REACH = 1 << 3,
    HS_NEEDS_SPANS = 1 << 4,
    HS_NEEDS_GROUPS = 1 << 5,
    HS_NEEDS_DOMINATORS = 1 << 6,
    HS_NEEDS_CHILDREN = 1 << 7,
    HS_NEEDS_REFERRERS = 1 << 8,
    HS_NEEDS_ROOT_ORDER = 1 << 9,
    HS_NEEDS_KIND_ORDER = 1 << 10,
    HS_NEEDS_TYPE_ORDER = 1 << 11,
    HS_NEEDS_PATHS = 1 << 12,
};

/*
 * Numbers grouped by a key: those with key K are members[starts[K]] up to members[starts[K + 1]].
 */
struct hs_buckets {
    uint32_t *starts, *members;
};

/* A reference, as the place of its field. */
struct hs_edge {
    uint32_t source, field;
};

/*
 * To find one field, a runtime may have to pass all before it. So from HS_FAR_FIELD on, a cursor is
 * kept shortly before each edge.
 */
struct hs_bookmark {
    uint64_t place;
    struct hs_field_cursor cursor;
};

enum { HS_FAR_FIELD = 64 };

static inline uint64_t hs_edge_place(struct hs_edge edge)
{
    return (uint64_t)edge.source << 32 | edge.field;
}

struct hs_root_target {
    hs_address address;
    uint32_t root;
};

/* Set `graph` and zero the rest. */
struct hs_derived {
    struct hs_graph *graph;
    unsigned met; /* the needs */

    hs_groups groups;
    uint64_t *retained, *retained_by_root;
    uint32_t *dominator;        /* by object; HS_NONE where no object dominates it */
    struct hs_buckets children; /* the objects, by dominator */
    HS_VEC(struct hs_edge) edges;
    HS_VEC(struct hs_bookmark) bookmarks;       /* by place */
    struct hs_buckets referrers;                /* the edges, by target */
    HS_VEC(struct hs_root_target) root_targets; /* by address */
    uint32_t *root_order;                       /* the roots' numbers in that order */
    struct hs_buckets by_kind, by_type;         /* the objects, in the order of these names */
    struct hs_paths paths;
};

void hs_derived_deinit(struct hs_derived *derived);
struct hs_error *hs_derived_meet(struct hs_derived *derived, unsigned needs);

/*
 * The object that a field keeps alive or, if that was forwarded, its copy. Its id may be HS_NONE.
 */
static inline struct hs_node hs_held_node(const struct hs_graph *graph,
                                          const struct hs_object *object,
                                          const struct hs_field *field)
{
    return hs_field_holds(graph, object, field) ? hs_node_at(graph, field->target)
                                                : (struct hs_node){0, HS_NONE};
}

static inline bool hs_root_target(const struct hs_heap *heap, const struct hs_root *root,
                                  hs_address *out)
{
    return hs_target(heap, hs_settle(heap, root->value), out);
}

#endif
