#include "dumps/sql/rows.h"

size_t hs_count_objects(const struct hs_derived *derived)
{
    return derived->graph->index.count;
}

size_t hs_count_roots(const struct hs_derived *derived)
{
    return derived->graph->roots.count;
}

size_t hs_count_groups(const struct hs_derived *derived)
{
    return derived->groups.count;
}

static struct hs_items just(uint64_t item, size_t count)
{
    return item < count ? (struct hs_items){NULL, item, item + 1} : (struct hs_items){0};
}

static struct hs_items bucket_of(const struct hs_derived *derived, const struct hs_buckets *buckets,
                                 hs_address address)
{
    uint32_t id = hs_index_find(&derived->graph->index, address);
    return id == HS_NONE
               ? (struct hs_items){0}
               : (struct hs_items){buckets->members, buckets->starts[id], buckets->starts[id + 1]};
}

struct hs_items hs_object_at(const struct hs_derived *derived, hs_address address)
{
    return just(hs_index_find(&derived->graph->index, address), hs_count_objects(derived));
}

struct hs_items hs_objects_under(const struct hs_derived *derived, hs_address dominator)
{
    return bucket_of(derived, &derived->children, dominator);
}

struct hs_items hs_objects_by_kind(const struct hs_derived *derived)
{
    return (struct hs_items){derived->by_kind.members, 0, hs_count_objects(derived)};
}

struct hs_items hs_objects_by_type(const struct hs_derived *derived)
{
    return (struct hs_items){derived->by_type.members, 0, hs_count_objects(derived)};
}

struct hs_items hs_edges_to(const struct hs_derived *derived, hs_address target)
{
    struct hs_items items = bucket_of(derived, &derived->referrers, target);
    items.are_edges = true;
    return items;
}

struct hs_items hs_roots_to(const struct hs_derived *derived, hs_address target)
{
    return (struct hs_items){derived->root_order,
                             target ? HS_UPPER_BOUND(&derived->root_targets, target - 1) : 0,
                             HS_UPPER_BOUND(&derived->root_targets, target)};
}

struct hs_items hs_group_numbered(const struct hs_derived *derived, uint64_t number)
{
    return just(number, hs_count_groups(derived));
}

static bool take_item(struct hs_row *row)
{
    struct hs_items *items = &row->items;
    if (items->position == items->end)
        return false;
    row->identity = row->item =
        items->list ? items->list[items->position] : (uint32_t)items->position;
    items->position++;
    return true;
}

struct hs_error *hs_advance_by_item(struct hs_row *row, bool *has_row)
{
    *has_row = take_item(row);
    return NULL;
}

struct hs_error *hs_advance_by_object(struct hs_row *row, bool *has_row)
{
    const struct hs_index *index = &row->derived->graph->index;
    do
        *has_row = take_item(row);
    while (*has_row && index->has_unlisted &&
           hs_index_shape(index, row->item)->flags & HS_UNLISTED);
    return NULL;
}

static void enter_object(struct hs_row *row, uint32_t id)
{
    row->object = hs_index_object(&row->derived->graph->index, id);
    row->cursor = (struct hs_field_cursor){0};
    row->field.saved = true;
    row->identity = (uint64_t)id << 32;
}

/* As in HS_EACH_FIELD, the first field that was not saved is an object's last. */
struct hs_error *hs_advance_by_field(struct hs_row *row, bool *has_row)
{
    const struct hs_graph *graph = row->derived->graph;
    while (!row->field.saved ||
           !hs_next_field(graph->heap, graph->task, &row->object, &row->cursor, &row->field)) {
        if (!(*has_row = take_item(row)))
            return NULL;
        HS_TRY(hs_tick(graph->task, "reading fields", row->item, graph->index.count));
        enter_object(row, row->item);
    }
    row->identity++;
    *has_row = true;
    return NULL;
}

static bool take_edge(struct hs_row *row)
{
    const struct hs_derived *derived = row->derived;
    const struct hs_heap *heap = derived->graph->heap;
    if (!take_item(row))
        return false;
    struct hs_edge edge = derived->edges.items[row->item];
    enter_object(row, edge.source);
    row->identity = hs_edge_place(edge) + 1;
    if (edge.field < HS_FAR_FIELD)
        return hs_field(heap, &row->object, edge.field, &row->field);
    size_t through = HS_UPPER_BOUND(&derived->bookmarks, hs_edge_place(edge));
    for (row->cursor = derived->bookmarks.items[through - 1].cursor;
         row->cursor.index <= edge.field;)
        hs_next_field(heap, NULL, &row->object, &row->cursor, &row->field);
    return true;
}

struct hs_error *hs_advance_by_reference(struct hs_row *row, bool *has_row)
{
    if (row->items.are_edges) {
        *has_row = take_edge(row);
        return NULL;
    }
    do
        HS_TRY(hs_advance_by_field(row, has_row));
    while (*has_row && hs_held_node(row->derived->graph, &row->object, &row->field).id == HS_NONE);
    return NULL;
}
