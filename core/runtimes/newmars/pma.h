/*
 * The persistent arena: a file that NockVM maps, and to which it appends the kernel and the tables
 * after each event. Its nouns point at each other by offset, and never into the stack.
 */
#ifndef HS_NEWMARS_PMA_H
#define HS_NEWMARS_PMA_H

#include "core/runtimes/newmars/arenas.h"

/* Sets the PMA registers. If the dump lacks the arena's bytes, it looks for their file. */
struct hs_error *newmars_attach_pma(struct hs_heap *heap, struct hs_task *task,
                                    const struct hs_hints *hints,
                                    const struct newmars_arena *arena);

/* Whether the memory is nothing but such a file. */
bool newmars_is_pma_file(const struct hs_memory *memory);

/* Makes a heap of it, with the root that its .meta file names and an empty stack to work in. */
struct hs_error *newmars_open_pma_file(struct hs_heap *heap, struct hs_task *task,
                                       const struct hs_hints *hints);

#endif
