/*
 * The tables of a heap, with no word of SQLite in them. The virtual tables, the exported file and
 * the messages that list names are all made from these definitions.
 */
#ifndef HS_SQL_TABLES_H
#define HS_SQL_TABLES_H

#include "dumps/sql/derived.h"

/* The items that a cursor has yet to visit: objects, edges, roots or frames, by their numbers. */
struct hs_items {
    const uint32_t *list; /* NULL where a position is itself the number */
    size_t position, end;
    bool are_edges;
};

/* A cursor, and the row on which it stands. Set the first two members and zero the rest. */
struct hs_row {
    const struct hs_derived *derived;
    struct hs_items items;
    uint32_t item;
    uint64_t identity; /* the same however the row was found */

    /* In a table of fields: */
    struct hs_object object;
    struct hs_field_cursor cursor;
    struct hs_field field;

    struct hs_text text; /* room for a cell's, until the next is read */
};

/* A zeroed cell is NULL. */
struct hs_cell {
    bool is_known;
    uint64_t number;
    struct hs_slice text;
};

struct hs_column {
    const char *name;
    struct hs_cell (*read)(struct hs_row *row);
    enum hs_fact_type type; /* a number, an address, a word or a text */
    unsigned needs;

    /* Optional: the items whose rows have this value in the column. */
    struct hs_items (*look_up)(const struct hs_derived *derived, uint64_t value);

    /* Optional: all the items, in the order of the column. */
    struct hs_items (*in_order)(const struct hs_derived *derived);
    unsigned access_needs; /* of either */
    bool is_key;           /* no two rows have the same value */
};

struct hs_table {
    const char *name;
    const struct hs_column *columns; /* up to one with no name */
    unsigned needs;
    double usual_rows; /* for the planner, which must choose before anything has been counted */
    size_t (*count_items)(const struct hs_derived *derived);
    struct hs_error *(*advance)(struct hs_row *row, bool *has_row);
};

/* Up to one with no name. */
extern const struct hs_table hs_tables[];

#define HS_EACH_TABLE(table)                                                                       \
    for (const struct hs_table *table = hs_tables; (table)->name; (table)++)
#define HS_EACH_COLUMN(column, table)                                                              \
    for (const struct hs_column *column = (table)->columns; (column)->name; (column)++)

/* How long a preview of a value is, in bytes. */
enum { HS_SQL_PREVIEW = 80 };

#endif
