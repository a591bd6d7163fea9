/* Where `check` and the runtimes put what they find. */
#ifndef HS_FINDINGS_H
#define HS_FINDINGS_H

#include "core/analysis/misfits.h"
#include "core/graph/adjacency.h"

#define HS_UNKNOWN_VERSION "unknown-version"

enum hs_severity { HS_ERROR, HS_WARNING, HS_SEVERITIES };

static inline const char *hs_severity_name(enum hs_severity severity)
{
    return severity == HS_ERROR ? "error" : "warning";
}

struct hs_finding {
    hs_address address;
    const char *code;
    enum hs_severity severity;
    struct hs_text message;
};

/* What every finding has, into a record that the caller has opened and may add to. */
void hs_put_finding(struct hs_facts *facts, const struct hs_finding *finding);

struct hs_checker {
    const struct hs_heap *heap;
    struct hs_graph *graph; /* with its objects, roots and reach found */
    size_t limit;           /* findings kept of each severity; the totals count them all */
    HS_VEC(struct hs_finding) findings;
    uint64_t totals[HS_SEVERITIES];
    struct hs_misfits misfits;
    hs_adjacency adjacency; /* for a runtime that wants it, while the check lasts */
};

void hs_checker_deinit(struct hs_checker *checker);

struct hs_error *hs_report(struct hs_checker *checker, const char *code, enum hs_severity severity,
                           hs_address address, const char *format, ...) HS_PRINTF(5, 6);

/*
 * The same for a finding that other objects may have for the same reason, such as a key that they
 * share. `cause` is any word that stands for that reason. However many findings have one cause,
 * they count once as evidence that the heap does not fit its dialect.
 */
struct hs_error *hs_report_caused(struct hs_checker *checker, uint64_t cause, const char *code,
                                  enum hs_severity severity, hs_address address, const char *format,
                                  ...) HS_PRINTF(6, 7);

typedef struct hs_error *hs_object_check(struct hs_checker *checker, const struct hs_cursor *at,
                                         void *context);

/*
 * Runs a check on every object. Threads first try it on a checker of their own, with no context.
 * Only the pieces of the heap in which that finds something are then checked in earnest, in order.
 */
struct hs_error *hs_check_each(struct hs_checker *checker, const char *doing,
                               hs_object_check *check, void *context);

/* How grave a fault in this object is: one that rests on a guess is only a warning. */
enum hs_severity hs_severity_in(struct hs_checker *checker, hs_address object);

/* Reports a fault in the object at `address`, as gravely as that. */
#define hs_report_in(checker, code, address, ...)                                                  \
    hs_report(checker, code, hs_severity_in(checker, address), address, __VA_ARGS__)

#endif
