/*
 * The interpreter's hash tables and lists. Their nodes lie among the nouns with no header, and are
 * linked by plain addresses, so only the word that leads to a node says what it is. A value that
 * points at one therefore has a `tag`, which a noun never has. Nodes are unlisted objects.
 *
 *     table --> entries --> pairs --> key, and a noun or the first node of a list
 *                  `------> entries ...
 *
 * A table is one stem. Each of the entries is a stem too, or else a leaf:
 *
 *     stem   | address of its entries | bitmap, typemap |    an entry for each bit of the bitmap
 *     leaf   | count                  | address of its pairs |
 */
#ifndef HS_NEWMARS_TABLES_H
#define HS_NEWMARS_TABLES_H

#include "core/runtimes/newmars/newmars.h"

/* What a pair has after its key: a noun, nothing, or a node of some enum newmars_kind. */
enum { VALUES_ARE_ABSENT = NEWMARS_ATOM, VALUES_ARE_NOUNS = NEWMARS_CELL };

/* `count` is that of the entries or pairs. */
#define NODE_TAG(kind, values, count)                                                              \
    ((uint32_t)(kind) | (uint32_t)(values) << 4 | (uint32_t)(count) << 8)

enum { STEM_SIZE = 16, COLD_TABLES = 3 };

bool newmars_is_node_tag(uint64_t word);
void newmars_node_inspect(const struct hs_heap *heap, uint32_t tag, struct hs_object *node);
bool newmars_node_field(const struct hs_heap *heap, const struct hs_object *node, uint64_t index,
                        struct hs_field *out);
bool newmars_node_print(struct hs_printer *printer, const struct hs_print_frame *frame,
                        struct hs_print_frame *child);

/* Reports a word that is no noun, and a stem whose maps do not agree with its entries. */
struct hs_error *newmars_node_check(struct hs_checker *checker, const struct hs_object *node);

/* A word of the Context or of a node, and the noun or node that it points at. */
struct newmars_link {
    hs_address at;
    struct hs_value value;
};

typedef HS_VEC(struct newmars_link) newmars_links;

/* Adds, once each, the links of every node in `range` that these links lead to. */
struct hs_error *newmars_follow_links(const struct hs_heap *heap, struct hs_range range,
                                      newmars_links *links);

struct newmars_table_size {
    uint64_t pairs, nodes, bytes; /* the bytes are those of the nodes alone */
};

struct hs_error *newmars_measure_table(const struct hs_heap *heap, struct hs_value table,
                                       struct newmars_table_size *out);

#endif
