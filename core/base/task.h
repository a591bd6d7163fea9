/*
 * What the caller of long work hands in: where its progress goes, and where its warnings are left.
 * A task belongs to one thread, so threads that share a heap each bring their own.
 */
#ifndef HS_TASK_H
#define HS_TASK_H

#include "core/base/intern.h"

/* To cancel the work, return false from then on: some loops cannot stop at once. */
struct hs_progress {
    bool (*report)(void *context, const char *doing, uint64_t done, uint64_t total);
    void *context;
};

/* A zeroed task is ready, and shows no progress. */
struct hs_task {
    struct hs_progress progress;
    struct hs_strings warnings;      /* and advice, as they are shown */
    struct hs_strings kept_warnings; /* as a snapshot has them */
};

void hs_task_deinit(struct hs_task *task);

/* Moves the warnings and the advice of `from` to `task`, which may be NULL. */
void hs_task_take_messages(struct hs_task *task, struct hs_task *from);

/*
 * Each of these leaves a message for the user, once. A warning tells of a limit of the dump or of
 * how it was read, so a snapshot keeps it. Advice is about this use of the heap, and is not kept.
 * With no task there is nobody to advise, as when a value is only previewed.
 */
void hs_warn(struct hs_task *task, const char *format, ...) HS_PRINTF(2, 3);
void hs_advise(struct hs_task *task, const char *format, ...) HS_PRINTF(2, 3);

/* A warning that starts with `subject`, or with `role` in a snapshot, which holds no path. */
void hs_warn_about(struct hs_task *task, const char *subject, const char *role, const char *format,
                   ...) HS_PRINTF(4, 5);

/*
 * Fails if the work is cancelled. `total` is 0 if unknown. For this and those below the task may be
 * NULL, where the work is known to be short or must not be interrupted.
 */
struct hs_error *hs_show_progress(struct hs_task *task, const char *doing, uint64_t done,
                                  uint64_t total);

enum { HS_TURNS_A_REPORT = 16384 };

/* Cheap enough for an inner loop in which `turn` counts up by one. */
static inline struct hs_error *hs_tick_at(struct hs_task *task, uint64_t turn, const char *doing,
                                          uint64_t done, uint64_t total)
{
    return (turn + 1) % HS_TURNS_A_REPORT ? NULL : hs_show_progress(task, doing, done, total);
}

/* The same, where `done` is what counts up by one. */
static inline struct hs_error *hs_tick(struct hs_task *task, const char *doing, uint64_t done,
                                       uint64_t total)
{
    return hs_tick_at(task, done, doing, done, total);
}

/* The same for a loop that cannot fail. */
static inline void hs_pulse(struct hs_task *task, const char *doing, uint64_t done, uint64_t total)
{
    if (__builtin_expect((done + 1) % HS_TURNS_A_REPORT == 0, 0))
        hs_error_ignore(hs_show_progress(task, doing, done, total),
                        "the next tick is cancelled too");
}

#endif
