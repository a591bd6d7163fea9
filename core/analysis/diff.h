/* What became of each object between two heaps of one runtime. */
#ifndef HS_DIFF_H
#define HS_DIFF_H

#include "core/base/intern.h"
#include "core/graph/graph.h"

enum hs_fate { HS_APPEARED, HS_WENT, HS_MOVED, HS_CHANGED, HS_UNCHANGED, HS_FATES };
enum hs_side { HS_OLD, HS_NEW };

struct hs_change {
    struct hs_object objects[2]; /* by side; of size 0 on a side where it is not */
};

/* For one kind or type. */
struct hs_diff_row {
    const char *name;
    uint64_t counts[2], bytes[2], fates[HS_FATES];
};

struct hs_diff {
    HS_VEC(struct hs_diff_row) rows;
    HS_VEC(struct hs_change) changes[HS_UNCHANGED]; /* at most `limit` of each fate */
    uint64_t totals[HS_FATES];
    uint64_t partly_saved; /* objects that could be compared only as far as both sides hold them */
    size_t limit;
    struct hs_strings names;
};

/*
 * An object is unchanged if its fields are, bookkeeping aside; moved if its whole value turns up at
 * another address, where that can happen; changed if one of its kind and size is still at its
 * address. The originals of forwarded objects are left out.
 */
struct hs_error *hs_diff_init(struct hs_diff *diff, struct hs_graph *old, struct hs_graph *new,
                              size_t limit);
void hs_diff_deinit(struct hs_diff *diff);

/* For a field of an object that lies at one address in both heaps, which are by side. */
struct hs_error *hs_field_differs(struct hs_graph *const graphs[2], const struct hs_object *object,
                                  const struct hs_field *field, bool *differs);

const char *hs_fate_name(enum hs_fate fate);

#endif
