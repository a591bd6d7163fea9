/* The ways in which a cursor moves: over which items, and from row to row. */
#ifndef HS_SQL_ROWS_H
#define HS_SQL_ROWS_H

#include "dumps/sql/tables.h"

size_t hs_count_objects(const struct hs_derived *derived);
size_t hs_count_roots(const struct hs_derived *derived);
size_t hs_count_groups(const struct hs_derived *derived);

struct hs_items hs_object_at(const struct hs_derived *derived, hs_address address);
struct hs_items hs_objects_under(const struct hs_derived *derived, hs_address dominator);
struct hs_items hs_objects_by_kind(const struct hs_derived *derived);
struct hs_items hs_objects_by_type(const struct hs_derived *derived);
struct hs_items hs_edges_to(const struct hs_derived *derived, hs_address target);
struct hs_items hs_roots_to(const struct hs_derived *derived, hs_address target);
struct hs_items hs_group_numbered(const struct hs_derived *derived, uint64_t number);

/* A row for each item, each object that the heap owns, each field, or each that holds an object. */
struct hs_error *hs_advance_by_item(struct hs_row *row, bool *has_row);
struct hs_error *hs_advance_by_object(struct hs_row *row, bool *has_row);
struct hs_error *hs_advance_by_field(struct hs_row *row, bool *has_row);
struct hs_error *hs_advance_by_reference(struct hs_row *row, bool *has_row);

#endif
