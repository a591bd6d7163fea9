/*
 * Whether a heap as a whole fits its dialect. A version that we do not know is often detected as
 * the nearest one that we do, and its sound objects then give findings that are all false. This
 * counts the objects that do not fit, so that `check` can say so once.
 */
#ifndef HS_MISFITS_H
#define HS_MISFITS_H

#include "core/graph/graph.h"

/*
 * The findings that a wrong layout gives. Counts, leaks and stale pointers are the program's own.
 */
enum hs_misfit {
    HS_MISFIT_HEADER,
    HS_MISFIT_SIZE,
    HS_MISFIT_WORD,
    HS_MISFIT_HASH,
    HS_MISFIT_MUG,
    HS_MISFIT_INT,
    HS_MISFIT_KIND,
    HS_MISFIT_POINTER, /* one that leads out of all memory, or into the middle of an object */
    HS_MISFITS,
};

/* It starts zeroed. Each object counts once, for its first finding. */
struct hs_misfits {
    uint64_t checked;     /* objects; `check` counts them */
    uint8_t *strength;    /* of the evidence against each object; NULL until there is any */
    uint64_t unlisted[2]; /* misfits that are not in the index: the weak, and the strong */
    uint64_t by_code[HS_MISFITS];
    hs_address first;
    struct hs_map causes; /* that have been counted already */
};

void hs_misfits_deinit(struct hs_misfits *misfits);

/* HS_MISFITS for a code that says nothing about the layout. */
enum hs_misfit hs_misfit_of(const char *code);

struct hs_error *hs_misfits_add(struct hs_misfits *misfits, const struct hs_graph *graph,
                                enum hs_misfit what, hs_address object, bool is_error);

/* Whether a cause is met for the first time. One broken thing can show in many objects. */
struct hs_error *hs_misfits_meet(struct hs_misfits *misfits, uint64_t cause, bool *is_new);

/* If the heap does not fit, says how and what to try. Otherwise `out` stays empty. */
struct hs_error *hs_misfits_judge(const struct hs_misfits *misfits, const struct hs_graph *graph,
                                  struct hs_text *out);

#endif
