/* The collector: what one result reaches is copied to the parent, and the frame is popped. */
#ifndef HS_NEWMARS_COLLECTOR_H
#define HS_NEWMARS_COLLECTOR_H

#include "core/runtimes/newmars/tables.h"
#include "core/runtimes/newmars/work_stack.h"

/* The first step of a pop. The rest follow from newmars_copy_steps() and newmars_pop_step(). */
struct hs_error *newmars_collect(struct hs_heap *heap, uint64_t result, enum newmars_sequel sequel,
                                 struct hs_event *event);
struct hs_error *newmars_copy_steps(struct hs_heap *heap, uint64_t most, uint64_t *taken,
                                    struct hs_event *event);
struct hs_error *newmars_pop_step(struct hs_heap *heap, struct hs_event *event);

/* Takes up the work that a dump's pre-copy frame has left on its stack, if it has any. */
void newmars_resume_copy(struct hs_heap *heap, const struct newmars_frame *frame);

enum { AGENDA_ENTRY_WORDS = 3 };

/*
 * table_copy.c: puts the result on the agenda, and above it each part of the interpreter's tables
 * that lies in the dying frame.
 */
struct hs_error *newmars_plan_copy(struct hs_heap *heap, struct hs_range dying, uint64_t result);

/* The links of the Context, and of the nodes that the copy in progress has made. */
struct hs_error *newmars_copied_links(const struct hs_heap *heap, newmars_links *out);

/* The agenda's next entry, which it takes off. False if there is none. */
bool newmars_take_planned(struct hs_heap *heap, struct newmars_link *out);

/* Puts the parts of a node's new copy on the agenda. */
struct hs_error *newmars_plan_parts(struct hs_heap *heap, const struct hs_object *copy);

/* An original in a dump, and the copy that its forwarding pointer leads to. */
struct newmars_move {
    uint64_t order; /* in which the copies were made */
    hs_address original, copy;
    uint64_t atom_size; /* 0 for a cell */
};

typedef HS_VEC(struct newmars_move) newmars_moves;

static inline uint64_t newmars_move_size(const struct newmars_move *move)
{
    return HS_MAX(move->atom_size, CELL_SIZE);
}

/* lost_work.c: rebuilds the work list of a copier that kept it outside the arena. */
struct hs_error *newmars_recover_work(struct hs_heap *heap, struct hs_task *task,
                                      const newmars_moves *moves, struct hs_range dying);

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

/* original, copy, and the node's kind */
extern const struct hs_event_type newmars_table_event;

/* destination, the noun written there, the address that the work entry had */
extern const struct hs_event_type newmars_direct_event, newmars_senior_event, newmars_shared_event;

/* bytes copied, where the parent's nouns now end */
extern const struct hs_event_type newmars_copied_event;

/* frame, result, bytes of nouns freed */
extern const struct hs_event_type newmars_pop_event;

/* the word that is no noun; none; the address of the word whose value is unknown */
extern const struct hs_event_type newmars_bad_noun_event, newmars_oldest_event, newmars_lost_event;

#endif
