#include "dumps/sql/tables.h"

#include "core/analysis/place.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "dumps/sql/rows.h"

static const struct hs_cell null = {0};

static struct hs_cell number(uint64_t value)
{
    return (struct hs_cell){true, value};
}

static struct hs_cell number_if(bool is_known, uint64_t value)
{
    return (struct hs_cell){is_known, value};
}

static struct hs_cell text(struct hs_slice value)
{
    return (struct hs_cell){true, .text = value};
}

/* For a name that may not outlast the call. */
static struct hs_cell copy_of(struct hs_row *row, const char *name)
{
    hs_text_add(&row->text, name);
    return text(hs_text_slice(&row->text));
}

static const struct hs_graph *graph_of(const struct hs_row *row)
{
    return row->derived->graph;
}

static const struct hs_heap *heap_of(const struct hs_row *row)
{
    return row->derived->graph->heap;
}

/* Objects. */

static const struct hs_object *shape_of(const struct hs_row *row)
{
    return hs_index_shape(&graph_of(row)->index, row->item);
}

static struct hs_status status_of(const struct hs_row *row)
{
    struct hs_object object = hs_index_object(&graph_of(row)->index, row->item);
    return hs_status(heap_of(row), &object);
}

static struct hs_cell object_address(struct hs_row *row)
{
    return number(hs_index_object(&graph_of(row)->index, row->item).address);
}

static struct hs_cell object_kind(struct hs_row *row)
{
    return text(hs_slice_of(hs_kind_name(heap_of(row), shape_of(row))));
}

static struct hs_cell object_type(struct hs_row *row)
{
    return hs_has_class(heap_of(row), shape_of(row))
               ? copy_of(row, hs_class_name(heap_of(row), shape_of(row)))
               : null;
}

static struct hs_cell object_size(struct hs_row *row)
{
    return number(hs_object_bytes(shape_of(row)));
}

static struct hs_cell object_retained(struct hs_row *row)
{
    return number(row->derived->retained[row->item]);
}

static struct hs_cell object_dominator(struct hs_row *row)
{
    uint32_t id = row->derived->dominator[row->item];
    return id == HS_NONE ? null : number(hs_index_object(&graph_of(row)->index, id).address);
}

static struct hs_cell object_reachable(struct hs_row *row)
{
    return number(graph_of(row)->reach[row->item] != HS_UNREACHABLE);
}

static struct hs_cell object_marked(struct hs_row *row)
{
    struct hs_status status = status_of(row);
    return number_if(status.markable, status.marked);
}

static struct hs_cell object_refcount(struct hs_row *row)
{
    struct hs_status status = status_of(row);
    return number_if(status.counted, status.count);
}

static struct hs_cell object_frame(struct hs_row *row)
{
    const struct hs_span *span = hs_span_at(graph_of(row), object_address(row).number);
    return span && span->group != HS_NONE ? number(span->group) : null;
}

static const struct hs_column object_columns[] = {
    {"address", object_address, HS_FACT_ADDRESS, .look_up = hs_object_at, .is_key = true},
    {"kind", object_kind, HS_FACT_TEXT, .in_order = hs_objects_by_kind,
     .access_needs = HS_NEEDS_KIND_ORDER},
    {"type", object_type, HS_FACT_TEXT, .in_order = hs_objects_by_type,
     .access_needs = HS_NEEDS_TYPE_ORDER},
    {"size", object_size, HS_FACT_NUMBER},
    {"retained", object_retained, HS_FACT_NUMBER, HS_NEEDS_DOMINATORS},
    {"dominator", object_dominator, HS_FACT_ADDRESS, HS_NEEDS_DOMINATORS,
     .look_up = hs_objects_under, .access_needs = HS_NEEDS_CHILDREN},
    {"reachable", object_reachable, HS_FACT_NUMBER, HS_NEEDS_REACH},
    {"marked", object_marked, HS_FACT_NUMBER},
    {"refcount", object_refcount, HS_FACT_NUMBER},
    {"frame", object_frame, HS_FACT_NUMBER, HS_NEEDS_SPANS},
    {0},
};

/* Fields, and the references among them. */

static struct hs_cell field_object(struct hs_row *row)
{
    return number(row->object.address);
}

static struct hs_cell field_name(struct hs_row *row)
{
    return copy_of(row, hs_field_title(heap_of(row), &row->field));
}

static struct hs_cell field_held_at(struct hs_row *row)
{
    return number(row->object.address + row->field.offset);
}

static struct hs_cell field_size(struct hs_row *row)
{
    return number(row->field.size);
}

static struct hs_cell field_word(struct hs_row *row)
{
    return number_if(row->field.saved && row->field.size <= sizeof(uint64_t),
                     row->field.value.word);
}

static struct hs_cell field_points_at(struct hs_row *row)
{
    const struct hs_field *field = &row->field;
    return number_if(field->saved && (field->points || field->role == HS_ROLE_FORWARD),
                     field->target);
}

static struct hs_cell field_holds(struct hs_row *row)
{
    return number(hs_field_holds(graph_of(row), &row->object, &row->field));
}

static struct hs_cell field_value(struct hs_row *row)
{
    const struct hs_heap *heap = heap_of(row);
    const struct hs_field *field = &row->field;
    hs_address start = field_held_at(row).number;
    if (!field->saved || field_points_at(row).is_known || field->role == HS_ROLE_BYTES)
        return null;
    if (field->role == HS_ROLE_TEXT) {
        const char *bytes =
            field->size ? (const char *)hs_memory_at(&heap->memory, start, field->size) : "";
        return bytes ? text((struct hs_slice){bytes, field->size}) : null;
    }
    struct hs_place place = hs_place_of_field(heap, &row->object, field, start);
    hs_place_meaning(heap, &place, HS_SQL_PREVIEW, &row->text);
    return row->text.length ? text(hs_text_slice(&row->text)) : null;
}

static struct hs_cell field_target(struct hs_row *row)
{
    return number(hs_node_at(graph_of(row), row->field.target).address);
}

static const struct hs_column ref_columns[] = {
    {"source", field_object, HS_FACT_ADDRESS, .look_up = hs_object_at},
    {"target", field_target, HS_FACT_ADDRESS, .look_up = hs_edges_to,
     .access_needs = HS_NEEDS_REFERRERS},
    {"field", field_name, HS_FACT_TEXT},
    {0},
};

static const struct hs_column field_columns[] = {
    {"object", field_object, HS_FACT_ADDRESS, .look_up = hs_object_at},
    {"name", field_name, HS_FACT_TEXT},
    {"held_at", field_held_at, HS_FACT_ADDRESS},
    {"size", field_size, HS_FACT_NUMBER},
    {"word", field_word, HS_FACT_WORD},
    {"points_at", field_points_at, HS_FACT_ADDRESS},
    {"holds", field_holds, HS_FACT_NUMBER, HS_NEEDS_REFERENCES},
    {"value", field_value, HS_FACT_TEXT},
    {0},
};

/* Roots. */

static const struct hs_root *root_of(const struct hs_row *row)
{
    return &graph_of(row)->roots.items[row->item];
}

static struct hs_cell root_name(struct hs_row *row)
{
    return copy_of(row, hs_root_name(heap_of(row), root_of(row)));
}

static struct hs_cell root_target(struct hs_row *row)
{
    hs_address target;
    return hs_root_target(heap_of(row), root_of(row), &target) ? number(target) : null;
}

static struct hs_cell root_guessed(struct hs_row *row)
{
    return number(root_of(row)->guessed);
}

static struct hs_cell root_word(struct hs_row *row)
{
    return number(root_of(row)->value.word);
}

static struct hs_cell root_held_at(struct hs_row *row)
{
    return number_if(root_of(row)->held_at, root_of(row)->held_at);
}

static struct hs_cell root_frame(struct hs_row *row)
{
    return number_if(root_of(row)->group != HS_NONE, root_of(row)->group);
}

static struct hs_cell root_retained(struct hs_row *row)
{
    return number(row->derived->retained_by_root[row->item]);
}

static struct hs_cell root_value(struct hs_row *row)
{
    hs_preview(heap_of(row), root_of(row)->value, HS_SQL_PREVIEW, &row->text);
    return text(hs_text_slice(&row->text));
}

static const struct hs_column root_columns[] = {
    {"name", root_name, HS_FACT_TEXT},
    {"target", root_target, HS_FACT_ADDRESS, .look_up = hs_roots_to,
     .access_needs = HS_NEEDS_ROOT_ORDER},
    {"guessed", root_guessed, HS_FACT_NUMBER},
    {"word", root_word, HS_FACT_WORD},
    {"held_at", root_held_at, HS_FACT_ADDRESS},
    {"frame", root_frame, HS_FACT_NUMBER},
    {"retained", root_retained, HS_FACT_NUMBER, HS_NEEDS_DOMINATORS},
    {"value", root_value, HS_FACT_TEXT},
    {0},
};

/* Frames, or whatever the runtime groups its roots and objects by. */

static const struct hs_group *group_of(const struct hs_row *row)
{
    return &row->derived->groups.items[row->item];
}

static struct hs_cell frame_number(struct hs_row *row)
{
    return number(row->item);
}

static struct hs_cell frame_address(struct hs_row *row)
{
    return number(group_of(row)->address);
}

static struct hs_cell frame_running(struct hs_row *row)
{
    return number(group_of(row)->current);
}

static struct hs_cell frame_summary(struct hs_row *row)
{
    return text(hs_slice_of(group_of(row)->summary.text));
}

static struct hs_cell frame_task(struct hs_row *row)
{
    return *group_of(row)->task.text ? text(hs_slice_of(group_of(row)->task.text)) : null;
}

static const struct hs_column frame_columns[] = {
    {"frame", frame_number, HS_FACT_NUMBER, .look_up = hs_group_numbered, .is_key = true},
    {"address", frame_address, HS_FACT_ADDRESS},
    {"running", frame_running, HS_FACT_NUMBER},
    {"summary", frame_summary, HS_FACT_TEXT},
    {"task", frame_task, HS_FACT_TEXT},
    {0},
};

const struct hs_table hs_tables[] = {
    {"objects", object_columns, HS_NEEDS_OBJECTS, 1e6, hs_count_objects, hs_advance_by_object},
    {"refs", ref_columns, HS_NEEDS_REFERENCES, 2e6, hs_count_objects, hs_advance_by_reference},
    {"roots", root_columns, HS_NEEDS_ROOTS, 1e3, hs_count_roots, hs_advance_by_item},
    {"fields", field_columns, HS_NEEDS_OBJECTS, 4e6, hs_count_objects, hs_advance_by_field},
    {"frames", frame_columns, HS_NEEDS_GROUPS, 1e2, hs_count_groups, hs_advance_by_item},
    {0},
};
