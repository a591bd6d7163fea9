/*
 * Nock 4K, living in the arena. A formula that needs another's product pushes a frame, and keeps
 * in slot 0 what to do with that product. A tail call pops its frame first, so loops push none.
 */
#ifndef HS_NEWMARS_NOCK_H
#define HS_NEWMARS_NOCK_H

#include "core/runtimes/newmars/stack.h"

enum newmars_nock_slot { SLOT_RETURN, SLOT_SUBJECT, SLOT_FORMULA, SLOT_PARTIAL, NOCK_SLOTS };

enum { NOCK_DEFAULT_BUDGET = 500000 };

struct hs_error *newmars_nock(struct hs_heap *heap, uint64_t subject, uint64_t formula,
                              uint64_t budget, struct hs_event *event);

/* The steps of the phases EVALUATING and RETURNING. */
struct hs_error *newmars_evaluate_step(struct hs_heap *heap, struct hs_event *event);
struct hs_error *newmars_return_step(struct hs_heap *heap, struct hs_event *event);

/* What a frame with this return point is waiting for. */
const char *newmars_return_point_name(uint64_t point);

#endif
