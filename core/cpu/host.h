/* What running a dump's code needs to know of its program. dumps/program/ provides it. */
#ifndef HS_CPU_HOST_H
#define HS_CPU_HOST_H

#include <sys/types.h>

#include "core/step/stepper.h"

enum { HS_MOST_REGISTERS = 34, HS_VECTOR_BYTES = 528 };

/* A register's number is its place in the set that NT_PRSTATUS holds. */
struct hs_stopped_thread {
    pid_t id;
    bool is_whole; /* if not, only the stack pointer is known */
    uint64_t registers[HS_MOST_REGISTERS];
    hs_address thread_pointer; /* or 0 */
    bool has_vectors;
    uint8_t vectors[HS_VECTOR_BYTES]; /* as NT_PRFPREG has them */
};

/* A function that the loader asks which of several variants suits the processor. */
struct hs_resolver_function {
    hs_address address;
    const char *name; /* of what it resolves, or NULL */
};

struct hs_system_libraries {
    hs_ranges code; /* merged: that of the C library and its kin */
    HS_VEC(struct hs_resolver_function) resolvers;
    hs_ranges features; /* where the loader keeps what the processor can do */
};

/* An implementation embeds this as its first member. */
struct hs_cpu_host {
    unsigned machine;                       /* as in an ELF header */
    const struct hs_stopped_thread *thread; /* the one that stopped the program */
    uint64_t budget; /* of instructions for a statement, or 0 for the usual */

    struct hs_error *(*survey)(struct hs_cpu_host *self, struct hs_system_libraries *out);

    /* The function at an instruction: the outermost, or else any that is inlined there. */
    struct hs_error *(*locate)(struct hs_cpu_host *self, hs_address address, bool outermost,
                               struct hs_frame *out);
    struct hs_error *(*backtrace)(struct hs_cpu_host *self, const struct hs_stopped_thread *thread,
                                  hs_frames *out);

    /* Finds the runtime's records again, now that code has changed them and the thread is here. */
    struct hs_error *(*rediscover)(struct hs_cpu_host *self, struct hs_heap *heap,
                                   struct hs_task *task, const struct hs_stopped_thread *thread);
};

#endif
