/* A copy of a running process's memory. The process is only read, and always goes on afterwards. */
#ifndef HS_PROCESS_H
#define HS_PROCESS_H

#include "dumps/process/mirror.h"
#include "dumps/process/proc.h"

/* A stopped process as it was at one time. A zeroed moment is empty and ready. */
struct hs_moment {
    pid_t pid; /* or the id of a thread, if the main one has ended */
    struct hs_mirror mirror;
    HS_VEC(struct hs_stopped_thread) threads;
};

void hs_moment_deinit(struct hs_moment *moment);

/* Reads it as a dump, which borrows its memory. The process must still be stopped. */
struct hs_error *hs_moment_read(const struct hs_moment *moment, struct hs_heap *heap,
                                struct hs_task *task, struct hs_hints *hints,
                                struct hs_program *program);

/* Gives such a dump the memory and the threads of a later moment. */
struct hs_error *hs_moment_lend(const struct hs_moment *moment, struct hs_heap *heap,
                                struct hs_program *program);

struct hs_error *hs_process_read(pid_t pid, struct hs_heap *heap, struct hs_task *task,
                                 struct hs_hints *hints, struct hs_program *program);

/* pause.c: should we die while a process is paused, the kernel lets it go on. */

struct hs_paused_thread {
    pid_t id;
    int signal;   /* that arrived meanwhile, and is handed back */
    bool is_ours; /* we trace it, and no debugger does */
};

typedef HS_VEC(struct hs_paused_thread) hs_pause;

/*
 * Stops every thread and adds its registers. One that a debugger has stopped is left to that. One
 * that will not stop gets a warning, and stays traced until the calling thread ends.
 */
struct hs_error *hs_pause_begin(hs_pause *pause, pid_t pid, struct hs_task *task,
                                struct hs_program *program);
void hs_pause_end(hs_pause *pause);

/* The id under which /proc shows the memory: another thread's, if the main one has ended. */
pid_t hs_pause_witness(const hs_pause *pause, pid_t pid);

#endif
