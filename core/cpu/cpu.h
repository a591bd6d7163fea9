/*
 * The program's own machine code, as a source of steps: `call`, `finish` and `resume`. It runs on
 * the heap's own memory, and stops after each instruction that does something visible to the heap.
 */
#ifndef HS_CPU_H
#define HS_CPU_H

#include "core/cpu/host.h"
#include "core/step/machine.h"

/* Adds the source, which the machine then owns. With no host, its statements say what they need. */
struct hs_error *hs_cpu_attach(struct hs_machine *machine, struct hs_cpu_host *host);

#endif
