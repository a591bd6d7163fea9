/* The runtimes that are built in, and choosing among them. */
#ifndef HS_RUNTIMES_H
#define HS_RUNTIMES_H

#include "core/heap/heap.h"

/* In the order in which a dump is tried, up to NULL. */
extern const struct hs_runtime *const hs_runtimes[];

/* A runtime, and a dialect unless that is left to the dump. */
struct hs_choice {
    const struct hs_runtime *runtime;
    const struct hs_dialect *dialect;
};

/* "NAME[:DIALECT]". `others`, up to NULL, are names that the caller would have taken too. */
struct hs_error *hs_choose_runtime(struct hs_slice text, const char *const *others,
                                   struct hs_choice *out);

/* Finds the chosen runtime in the heap's memory or, with no choice, whichever is there. */
struct hs_error *hs_detect(struct hs_heap *heap, struct hs_choice choice, struct hs_hints *hints);

#endif
