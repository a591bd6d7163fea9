/*
 * What the real interpreter holds outside the arena. Its Context has the NockStack and the tables,
 * the struct around the Context has the kernel, and the subject is a local variable. All of them
 * lie on the stack of the interpreter's thread.
 */
#ifndef HS_NEWMARS_CONTEXT_H
#define HS_NEWMARS_CONTEXT_H

#include "core/runtimes/newmars/arenas.h"

/* The words from TABLES_AT on. */
enum { COLD_WORD, WARM_WORD, HOT_WORD, CACHE_WORD, SCRY_WORD, CONTEXT_WORDS };

/* Sets the arena's `tables` and `test_jets`, if a Context surrounds its struct. */
void newmars_find_context(struct newmars_arena *arena);

/* Whether the tables that lie in the persistent arena make sense in these bytes of it. */
bool newmars_tables_fit(const struct newmars_arena *arena, struct hs_slice pma);

/* These set KERNEL_AT and RUNNING_SUBJECT, where they find one. The frames must be known. */
struct hs_error *newmars_find_kernel(struct hs_heap *heap);
struct hs_error *newmars_find_subject(struct hs_heap *heap, const hs_threads *threads);

enum { CONTEXT_ROOTS = 7 };

/*
 * Gives the kernel and the Context's roots, and returns how many there are. The tables come in the
 * order in which a return copies them.
 */
size_t newmars_context_roots(const struct hs_heap *heap, struct hs_root out[CONTEXT_ROOTS]);

#endif
