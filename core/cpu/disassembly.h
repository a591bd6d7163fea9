/* An instruction as text. */
#ifndef HS_CPU_DISASSEMBLY_H
#define HS_CPU_DISASSEMBLY_H

#include "core/heap/heap.h"

/*
 * Appends it in assembly language if Capstone is installed, and returns its length. Otherwise it
 * appends its first bytes, and returns 0.
 */
size_t hs_disassemble(const struct hs_heap *heap, unsigned machine, hs_address address,
                      struct hs_text *out);

/* Of the instruction that these bytes start with. It is 0 for none, or without Capstone. */
size_t hs_instruction_length(unsigned machine, struct hs_region code);

/* The start of the call that returns to this address, or failing that the byte before it. */
hs_address hs_call_before(const struct hs_heap *heap, unsigned machine, hs_address address);

#endif
