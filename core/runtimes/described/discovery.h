/*
 * Evaluating what a description says of the whole process: its variables, its heap and its roots.
 */
#ifndef HS_DESCRIBED_DISCOVERY_H
#define HS_DESCRIBED_DISCOVERY_H

#include "core/runtimes/described/described.h"

/* Of roots in one run, and of turns in one nest of loops. */
enum { DESCRIBED_MOST_TURNS = 1 << 24 };

/* The search for one root or walk. A failure to read ends it, and stays in the scope. */
struct described_search {
    struct hs_heap *heap;
    struct hs_task *task;
    struct hs_scope scope;
    const char *list; /* "roots" or "heap" */
    uint64_t source;  /* the place in it */
    uint64_t turns;
    uint32_t found;      /* roots so far */
    struct hs_set *free; /* the cells that are on free lists */
};

typedef struct hs_error *described_finder(struct described_search *search);

/* loops.c */

/*
 * Calls `find` in each turn of the loops, and that for each thread if what they start from is
 * thread-local. Without loops, `place` is what they start from.
 */
struct hs_error *described_repeat(struct described_search *search,
                                  const struct described_loops *loops, const hs_expression *place,
                                  described_finder *find);

/* discovery.c: appends why an expression about the whole process failed, and what to try. */
void described_explain(const struct hs_scope *scope, struct hs_text *out);

/* Fails if the scope has, blaming the JSON path. */
struct hs_error *described_require(const struct hs_scope *scope, const char *path);

/* variables.c */
struct hs_error *described_find_variables(struct hs_heap *heap, const struct hs_hints *hints,
                                          struct hs_task *task);

/* spaces.c */
struct hs_error *described_find_walks(struct hs_heap *heap, struct hs_task *task);

/* roots.c: clears `*complete` if it could not find them all. */
struct hs_error *described_find_roots(struct hs_heap *heap, struct hs_task *task, bool *complete);

#endif
