/* What the kernel tells of a process and its threads, through /proc and through ptrace. */
#ifndef HS_PROC_H
#define HS_PROC_H

#include <sys/types.h>

#include "dumps/program/program.h"

/* Appends a small file of /proc. False sets errno. */
bool hs_proc_read(const char *path, struct hs_text *out);

struct hs_standing {
    char state; /* as `ps` shows it; 'X' if there is no such thread */
    long tracer;
    uint64_t handled_signals; /* caught or ignored: bit 0 is for signal 1 */
    uint64_t pending_signals;
};

struct hs_standing hs_standing_of(pid_t id);

static inline bool hs_has_ended(struct hs_standing standing)
{
    return standing.state == 'X' || standing.state == 'Z';
}

/* The error for a process that may not be read, given the errno that said so. */
HS_NEW_ERROR struct hs_error *hs_process_refused(pid_t pid, int cause);

/* A 64-bit kernel also runs 32-bit programs. */
struct hs_machine_type {
    unsigned number, word_size;
};

struct hs_machine_type hs_machine_type_of(pid_t id);

struct hs_register_room {
    uint64_t words[HS_VECTOR_BYTES / 8];
};

/* These are for a thread that we trace and have stopped. A set that it lacks is empty. */
struct hs_slice hs_fetch_register_set(pid_t id, unsigned type, struct hs_register_room *room);
bool hs_fetch_thread(pid_t id, const struct hs_processor *processor, struct hs_stopped_thread *out);

#endif
