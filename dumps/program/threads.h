/* The registers of a stopped thread, as a core and ptrace() both give them. */
#ifndef HS_PROGRAM_THREADS_H
#define HS_PROGRAM_THREADS_H

#include "core/heap/hints.h"

/* Adds a thread from an NT_PRSTATUS register set. An unknown machine or a short set adds none. */
struct hs_error *hs_threads_add(hs_threads *threads, unsigned machine, struct hs_slice registers);

#endif
