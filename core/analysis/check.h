/* Broken invariants: those that hold in every runtime, and through its callbacks its own. */
#ifndef HS_CHECK_H
#define HS_CHECK_H

#include "core/analysis/findings.h"

/*
 * Keeps at most `limit` findings of each severity: errors first, then by address. If the heap does
 * not fit its dialect, the first is HS_UNKNOWN_VERSION, and unless `limit` is SIZE_MAX that is the
 * only one.
 */
struct hs_error *hs_check(struct hs_checker *checker, struct hs_graph *graph, size_t limit);

/* counts.c, for hs_check(): stored counts against references, and leaks. */
struct hs_error *hs_check_counts(struct hs_checker *checker);

#endif
