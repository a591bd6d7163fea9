/* ELF cores, as the kernel and gdb write them. */
#ifndef HS_ELF_CORE_H
#define HS_ELF_CORE_H

#include <gelf.h>

#include "dumps/program/program.h"

/* The file must have passed hs_refuse_foreign(). A cut one gives what it has, and a warning. */
struct hs_error *hs_core_read(struct hs_file *file, struct hs_heap *heap, struct hs_task *task,
                              struct hs_hints *hints, struct hs_program *program);

/* core_notes.c */
struct hs_error *hs_core_read_notes(struct hs_program *program, Elf_Data *notes);

#endif
