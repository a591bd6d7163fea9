/* Stopping a process that we trace: at trap instructions in its code, and at a watched word. */
#ifndef HS_TRAPS_H
#define HS_TRAPS_H

#include "dumps/process/proc.h"

/* One that has been lifted is remembered, since a thread may have run into it just before. */
struct hs_trap {
    hs_address address;
    unsigned uses;     /* a bit for each of the caller's; none once it has been lifted */
    uint32_t original; /* the bytes that it covers */
};

/* Zeroed, they are of no process yet. */
struct hs_traps {
    const struct hs_processor *processor;
    int memory; /* /proc/PID/mem */
    HS_VEC(struct hs_trap) all;
};

void hs_traps_deinit(struct hs_traps *traps);

/* Starts afresh, on a process that has just become another program. */
struct hs_error *hs_traps_attach(struct hs_traps *traps, pid_t pid);

struct hs_trap *hs_trap_at(const struct hs_traps *traps, hs_address address);

struct hs_error *hs_trap_set(struct hs_traps *traps, hs_address address, unsigned use);

/* Takes these uses from every trap, and lifts those that are left with none. */
void hs_traps_lift(struct hs_traps *traps, unsigned uses);

/* Forgets those whose code has been unloaded, and says whether any with this use is left. */
bool hs_traps_remain(struct hs_traps *traps, unsigned use);

/* Uncovers the instruction for a moment, or covers it again. */
void hs_trap_cover(const struct hs_traps *traps, const struct hs_trap *trap, bool covers);

/* Takes the traps out of a copy: that which fork() has made, and a mirror. */
void hs_traps_remove_from_fork(const struct hs_traps *traps, pid_t fork);
void hs_traps_remove_from_mirror(const struct hs_traps *traps, struct hs_memory *memory);

/*
 * Has the processor stop this thread after it reads or writes the word. Address 0 ends that. False
 * where the processor, or the virtual machine that we run in, has no debug registers for it.
 */
bool hs_watch_word(pid_t thread, hs_address address);

#endif
