/* The rules of marking, for the collector to follow step by step and for others to rehearse. */
#ifndef HS_MELLOW_TRACE_H
#define HS_MELLOW_TRACE_H

#include "core/runtimes/mellow/threads.h"

/* `exact` asks for the rules of a correct collector, and otherwise they are those of 2019-09. */

/* Whether a word on the stack of `thread` is a root. */
bool mellow_is_root(const struct hs_heap *heap, uint64_t thread, uint64_t word, bool exact);

/* The objects that names hold where no stack scan would see them. Only exact marking asks. */
struct hs_error *mellow_hidden_roots(const struct hs_heap *heap, hs_words *out);

enum mellow_lead {
    LEADS_NOWHERE,    /* the object is done */
    LEADS_TO_CHILD,   /* at the field's `target` */
    LEADS_TO_GAP,     /* a null field, which ends the tracing although references follow it */
    LEADS_TO_CHANNEL, /* whose first word would be called */
};

/* Moves `*index` up to the next field that matters to marking, and reads that field. */
enum mellow_lead mellow_next_lead(const struct hs_heap *heap, const struct hs_object *object,
                                  bool exact, uint64_t *index, struct hs_field *out);

/* A field at which marking goes wrong. */
struct mellow_hazard {
    enum mellow_lead lead;
    struct hs_object holder;
    uint64_t index;
};

/* What marking a thread's heap from scratch would do. Nothing is written. */
struct mellow_rehearsal {
    struct hs_set reached;
    HS_VEC(struct mellow_hazard) hazards;

    /* Of the thread's own objects, in the order reached: */
    bool met_unmarked;
    bool marked_after_unmarked;
};

#define AUTO_REHEARSAL __attribute__((cleanup(mellow_rehearsal_deinit)))
void mellow_rehearsal_deinit(struct mellow_rehearsal *rehearsal);

/* `out` comes zeroed. */
struct hs_error *mellow_rehearse(const struct hs_heap *heap, struct hs_task *task, uint64_t thread,
                                 bool exact, struct mellow_rehearsal *out);

/* For a thread that a dump caught in its collector: whether only the sweep remains. */
bool mellow_marking_is_over(const struct hs_heap *heap, uint64_t thread,
                            const struct mellow_rehearsal *rehearsal);

#endif
