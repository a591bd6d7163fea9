/* A mark phase that any description can run. Its marks lie in the state, not in the objects. */
#ifndef HS_DESCRIBED_COLLECTOR_H
#define HS_DESCRIBED_COLLECTOR_H

#include "core/runtimes/described/described.h"

/* collector.c: the first step of a collection, each later one, and a row of the work pane. */
struct hs_error *described_collect(struct hs_stepper *stepper, struct hs_event *event);
struct hs_error *described_step(struct hs_stepper *stepper, struct hs_event *event);
bool described_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out);

uint64_t described_used(const struct hs_heap *heap);
bool described_is_marked(const struct hs_heap *heap, hs_address address);

/* "pair at …0f80, pair(1, 2)" */
void described_name_object(const struct hs_heap *heap, hs_address address, struct hs_text *out);

/* events.c: each is declared with its operands. */

/* roots, how many of them point into the heap */
extern const struct hs_event_type described_begin_event;

/* object, size, the unmarked objects that it leads to */
extern const struct hs_event_type described_mark_event;

/* the address at which no object is known */
extern const struct hs_event_type described_stray_event;

/* live objects, their bytes, garbage objects, their bytes */
extern const struct hs_event_type described_live_event;

#endif
