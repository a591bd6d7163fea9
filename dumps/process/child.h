/*
 * A program that runs as our child, at its own speed, until it comes to a trap. Its signals reach
 * it as they would without us, and its own children are let go. Should we die, the kernel kills it.
 */
#ifndef HS_CHILD_H
#define HS_CHILD_H

#include "dumps/process/process.h"
#include "dumps/process/traps.h"

struct hs_child_thread {
    pid_t id;
    bool is_running;
    bool is_suspended; /* by a signal such as SIGTSTP, and it stays so until SIGCONT */
    bool is_at_watch;  /* and that has not been told yet */
    int signal;        /* that it gets when it goes on */
};

enum hs_child_stop {
    HS_NO_STOP,
    HS_AT_EXEC,    /* it has become another program, and has no traps */
    HS_AT_TRAP,    /* the instruction under the trap is still to be run */
    HS_AT_WATCH,   /* the last instruction touched the word that its thread watches */
    HS_AT_CRASH,   /* a signal is about to end it */
    HS_AT_SUSPEND, /* its threads are not held for this one */
    HS_AT_END,
};

struct hs_child_event {
    enum hs_child_stop stop;
    pid_t thread;
    hs_address pc, stack_pointer;
    struct hs_signal signal; /* of a crash */
};

/* A zeroed child has not been started. */
struct hs_child {
    pid_t pid;
    struct hs_traps traps;
    HS_VEC(struct hs_child_thread) threads;
    struct hs_child_event event;   /* the last */
    struct hs_child_event held_up; /* one whose thread will come to the same trap again */
    int status;                    /* as wait() gives it, once it has ended */

    /* If not 0, only this thread goes on, until it waits for something or patience runs out. */
    pid_t soloist;
    double patience; /* in seconds */
};

/* Kills it, if it has not ended. */
void hs_child_deinit(struct hs_child *child);

/*
 * Starts the program that `arguments` name, as a shell would find it, and runs to HS_AT_EXEC.
 * `prepare` is called in the child, just before.
 */
struct hs_error *hs_child_start(struct hs_child *child, char *const *arguments,
                                void (*prepare)(void));

/* Lets it go on to its next event, at which every thread is held. */
struct hs_error *hs_child_run(struct hs_child *child);

/*
 * Runs the event's thread alone, by single instructions, until its stack pointer has risen. False
 * if something came in between.
 */
bool hs_child_step_up(struct hs_child *child);

bool hs_child_has_thread(const struct hs_child *child, pid_t id);

/* Stops tracing it, and waits for its end. */
void hs_child_release(struct hs_child *child);

/* The thread of the event comes first. No trap shows in the memory. */
struct hs_error *hs_child_take_moment(const struct hs_child *child, struct hs_task *task,
                                      struct hs_moment *moment);

/*
 * For a thread that is at a function's first instruction: where, and with what stack, it returns.
 */
bool hs_child_find_return(const struct hs_child *child, hs_address *pc, hs_address *stack_pointer);

#endif
