/* Running a program, and judging each of its collections as it happens. See docs/verify.md. */
#ifndef HS_VERIFY_H
#define HS_VERIFY_H

#include "core/analysis/findings.h"
#include "dumps/dump.h"

/* Its strings belong to the caller. */
struct hs_verify_plan {
    struct hs_source source; /* how the heap is to be read */
    char *const *command;    /* up to NULL */
    void (*prepare_child)(void);
    hs_arguments collectors; /* in place of those that the runtime names */
    uint64_t skip, every; /* of the collections after the first `skip`, each `every`th is checked */
    const char *core;     /* where the moment before a collection at fault is saved, or NULL */
};

/* A collection that was checked, or the sum of several. */
struct hs_collection {
    uint64_t number;
    uint64_t objects_before, objects_after, bytes_before, bytes_after;
    uint64_t surviving_garbage; /* objects */
};

struct hs_verify_finding {
    struct hs_finding finding;
    uint64_t count;       /* of those that it stands for */
    const char *variable; /* of `unrooted`, with its place; otherwise NULL */
    struct hs_frame place;
};

typedef HS_VEC(struct hs_verify_finding) hs_verify_findings;

/* What was found at one collection, or a crash. */
struct hs_incident {
    uint64_t collection; /* of a crash: the last that had begun, or 0 */
    hs_frames stack;     /* that started the collection, or that crashed */
    hs_verify_findings findings;
    struct hs_signal signal; /* of a crash */
    bool is_within;          /* the crash was inside that collection */
};

/* Why a collection that was to be checked could not be. */
enum hs_hindrance {
    HS_OVERLAPPED,
    HS_NOT_ALONE, /* this and the next hinder only a collector that moves objects */
    HS_JUMPED_OUT,
    HS_LEFT_UNSEEN,
    HS_NEVER_ENDED,
    HS_UNREADABLE,
    HS_HINDRANCES,
};

struct hs_unchecked {
    uint64_t count, first;
};

/* It only grows. Its strings last as long as the verifier. */
struct hs_verify_results {
    pid_t pid;
    uint64_t collections;
    struct hs_unchecked unchecked[HS_HINDRANCES];
    const char *obstacle; /* why garbage could not be told from live objects, or NULL */
    bool has_seen_life;   /* a root has led to an object */
    HS_VEC(struct hs_collection) checked;
    HS_VEC(struct hs_incident) incidents;
    bool has_errors;
    uint64_t warnings;          /* among the findings */
    const struct hs_task *task; /* has the warnings */

    uint64_t saved;    /* the collection that the core is of, or 0 */
    bool is_suspended; /* by a signal, just now */
    bool is_over;
    int status; /* as wait() gives it, if it is over and has no errors */
};

/* Whether a run with no findings still proves nothing. */
static inline bool hs_is_inconclusive(const struct hs_verify_results *results)
{
    return !results->has_seen_life || results->obstacle;
}

struct hs_verifier;

/* Starts the program, and holds it before its first instruction. The plan must last. */
struct hs_error *hs_verifier_create(const struct hs_verify_plan *plan, struct hs_verifier **out);

/* Kills the program, if it has not ended. */
void hs_verifier_destroy(struct hs_verifier *verifier);

const struct hs_verify_results *hs_verifier_results(const struct hs_verifier *verifier);

/* Lets the program run to its next stop. At the first error it is killed, and the run is over. */
struct hs_error *hs_verifier_advance(struct hs_verifier *verifier);

/* culprit.c: the step of the saved collection at which things go wrong. */
struct hs_culprit {
    const char *statements[2]; /* that run it; the second may be NULL */
    uint64_t step;             /* or 0 if the emulator does not come to one */
    struct hs_text sentence;   /* of that step */
};

/* The caller frees the sentence. */
struct hs_error *hs_verifier_find_culprit(const struct hs_verifier *verifier,
                                          struct hs_culprit *out);

#endif
