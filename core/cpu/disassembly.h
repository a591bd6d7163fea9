/* An instruction as text. */
#ifndef HS_CPU_DISASSEMBLY_H
#define HS_CPU_DISASSEMBLY_H

#include "core/heap/heap.h"

/* Appends it in assembly language if Capstone is installed, and otherwise its first bytes. */
void hs_disassemble(const struct hs_heap *heap, unsigned machine, hs_address address,
                    struct hs_text *out);

#endif
