/* Mark and sweep, one step at a time. */
#ifndef HS_MELLOW_COLLECTOR_H
#define HS_MELLOW_COLLECTOR_H

#include "core/runtimes/mellow/trace.h"

/*
 * The real marker recurses through the mark functions. Here the MARK_STACK list stands for those
 * calls: a pair for each, of the object and its next field, which is 0 for a root not yet marked.
 */
enum { FRAME_OBJECT, FRAME_FIELD, FRAME_WORDS };

/* collector.c: the first step of a collection, each later one, and a row of the work pane. */
struct hs_error *mellow_collect(struct hs_heap *heap, struct hs_task *task, uint64_t thread,
                                struct hs_event *event);
struct hs_error *mellow_step(struct hs_stepper *stepper, struct hs_event *event);
bool mellow_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out);

/* events.c: each is declared with its operands. */

enum mellow_start { FROM_SCRATCH, MARKING_AGAIN, AT_THE_SWEEP };

/* thread, enum mellow_start, objects */
extern const struct hs_event_type mellow_collect_event;

/* slot, word, thread, words passed over */
extern const struct hs_event_type mellow_scan_event, mellow_ignore_event;

/* object, its holder or 0, the holder's field, whether the mark will never be cleared */
extern const struct hs_event_type mellow_mark_event, mellow_revisit_event;

/* holder, field */
extern const struct hs_event_type mellow_gap_event;

/* target, its holder or 0, the holder's field */
extern const struct hs_event_type mellow_crash_event;

/* thread, objects, how many of them are doomed */
extern const struct hs_event_type mellow_sweep_event;

/* object, entry, whether it is doomed */
extern const struct hs_event_type mellow_keep_event, mellow_spare_event;

/* object, size, whether it is doomed, type, whether the high cursor found it */
extern const struct hs_event_type mellow_free_event;

/* object, old entry, new entry */
extern const struct hs_event_type mellow_move_event;

/* thread, objects freed, bytes freed, survivors, marks left on other threads' objects */
extern const struct hs_event_type mellow_clear_event;

#define MELLOW_COLLECTOR_EVENTS                                                                    \
    "collect", "scan", "ignore", "mark", "revisit", "null-gap", "crash", "sweep", "keep", "spare", \
        "free", "move", "clear"

#endif
