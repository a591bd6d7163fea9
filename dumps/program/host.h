/* A program, as the source of steps that runs its code needs it (core/cpu/host.h). */
#ifndef HS_PROGRAM_HOST_H
#define HS_PROGRAM_HOST_H

#include "dumps/program/program.h"

/* A zeroed one is of a dump that has no code to run. */
struct hs_program_host {
    struct hs_cpu_host common;
    struct hs_program *program;
    struct hs_hints hints; /* with which the heap was found, but for its threads and settings */
};

/* False if the dump has no thread that could run. */
bool hs_program_host_init(struct hs_program_host *host, struct hs_program *program,
                          struct hs_hints hints);

#endif
