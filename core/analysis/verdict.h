/* Judging a collection, by comparing the heap after it with a portrait from before. */
#ifndef HS_VERDICT_H
#define HS_VERDICT_H

#include "core/analysis/findings.h"
#include "core/analysis/portrait.h"

/* What is known of the collection beyond the two heaps. */
struct hs_evidence {
    bool may_move;
    bool is_collector_alone; /* no code of the program's own ran, so nothing should have changed */
    bool began_midway;       /* so an object may have been half made, and of no kind yet */

    /* Optional. Whether an object was given back for certain, and where it was forwarded or 0. */
    bool (*was_freed)(const struct hs_evidence *self, uint32_t id);
    hs_address (*forwarded_to)(const struct hs_evidence *self, uint32_t id);

    bool confirms; /* no finaliser can have run either, so roots and contents are worth comparing */
};

enum hs_harm { HS_FREED_LIVE, HS_STALE_POINTER, HS_ALTERED };

/* One finding stands for all that have its cause: the same harm in the same field of a kind. */
struct hs_harmed {
    struct hs_finding finding;
    enum hs_harm harm;
    uint32_t subject; /* in the portrait: the object that was freed, left behind or altered */
    uint32_t holder;  /* likewise, or HS_NONE */
    uint64_t cause, count;
};

struct hs_verdict {
    hs_address *places; /* where each object of the portrait is now, or 0 */
    uint64_t freed, freed_bytes, moved, moved_bytes, surviving_garbage;
    uint64_t confirmed;      /* objects that a reference led to, and that hold what they held */
    uint64_t objects, bytes; /* after */
    HS_VEC(struct hs_harmed) harmed;
};

struct hs_error *hs_verdict_init(struct hs_verdict *verdict, const struct hs_portrait *before,
                                 struct hs_graph *after, const struct hs_evidence *evidence);
void hs_verdict_deinit(struct hs_verdict *verdict);

bool hs_verdict_has_errors(const struct hs_verdict *verdict);

/*
 * readings.c: the same where nothing is known but the two heaps. A collector may move objects and
 * leave no trace of how, so it takes the reading that confirms the most of them.
 */
struct hs_error *hs_verdict_infer(struct hs_verdict *verdict, const struct hs_portrait *before,
                                  struct hs_graph *after, bool is_collector_alone,
                                  bool has_moved_any);

#endif
