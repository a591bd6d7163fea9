/* The collector: what one result reaches is copied to the parent, and the frame is popped. */
#ifndef HS_NEWMARS_COLLECTOR_H
#define HS_NEWMARS_COLLECTOR_H

#include "core/runtimes/newmars/work_stack.h"

/* The first step of a pop. The rest follow from newmars_copy_step() and newmars_pop_step(). */
struct hs_error *newmars_collect(struct hs_heap *heap, uint64_t result, enum newmars_sequel sequel,
                                 struct hs_event *event);
struct hs_error *newmars_copy_step(struct hs_heap *heap, struct hs_event *event);
struct hs_error *newmars_pop_step(struct hs_heap *heap, struct hs_event *event);

/* Takes up the work that a dump's pre-copy frame has left on its stack, if it has any. */
void newmars_resume_copy(struct hs_heap *heap, const struct newmars_frame *frame);

/* What the copy in progress has allocated in the parent. */
static inline struct hs_range newmars_copies(const struct hs_heap *heap)
{
    hs_address start = heap->state.registers[COPY_START];
    hs_address cursor = start ? heap->state.registers[COPY_CURSOR] : 0;
    return hs_range_between(start, cursor);
}

/* Entry `index` of the work stack, 0 being the bottom. False if there is none to read. */
bool newmars_work_entry(const struct hs_heap *heap, uint64_t index, struct newmars_work *out);

/* The part of the arena that the work stack takes. */
struct hs_range newmars_work_range(const struct hs_heap *heap);

/* cache.c: if a work entry will write to `destination`, gives the noun on its way there. */
bool newmars_pending(const struct hs_heap *heap, hs_address destination, uint64_t *noun);

/* Whether the word that the last step wrote at `destination` was a cell's tail, and not a head. */
bool newmars_wrote_tail(const struct hs_heap *heap, hs_address destination);

/* events.c: each is declared with its operands. */

/* frame, result */
extern const struct hs_event_type newmars_collect_event;

/* original, copy, the noun that pointed at the original */
extern const struct hs_event_type newmars_forward_event;

/* destination, the noun written there, the address that the work entry had */
extern const struct hs_event_type newmars_direct_event, newmars_senior_event, newmars_shared_event;

/* bytes copied, where the parent's nouns now end */
extern const struct hs_event_type newmars_copied_event;

/* frame, result, bytes of nouns freed */
extern const struct hs_event_type newmars_pop_event;

/* the word that is no noun; none */
extern const struct hs_event_type newmars_bad_noun_event, newmars_oldest_event;

#endif
