/* A misspelt type passes for a reference to something undeclared, and so shifts a whole layout. */
#ifndef HS_UNDECLARED_TYPES_H
#define HS_UNDECLARED_TYPES_H

#include "core/heap/heap.h"

/* Warns of each such name in the declarations' members. Call it once all have been read. */
void hs_notice_undeclared_members(const struct hs_heap *heap, struct hs_task *task);

/* The same for the parts of one type. */
void hs_notice_undeclared_parts(const struct hs_heap *heap, struct hs_task *task, uint32_t type);

/* Fails for a runtime that has no declarations at all. */
struct hs_error *hs_require_types(const struct hs_heap *heap);

#endif
