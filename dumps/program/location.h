/* Working out where DWARF says that a variable is. */
#ifndef HS_LOCATION_H
#define HS_LOCATION_H

#include "dumps/program/backtrace.h"
#include "dumps/program/locals.h"

/* What a location can refer to. Each address is 0 where it is not known. */
struct hs_activation {
    const struct hs_program *program;
    const struct hs_call *call;
    hs_address bias;
    hs_address frame_address; /* the caller's stack pointer, which DWARF calls the CFA */
    hs_address base;          /* what the function's variables count from */
};

/* Of a function's DW_AT_frame_base. */
hs_address hs_frame_base(const struct hs_activation *activation, const Dwarf_Op *operations,
                         size_t count);

/*
 * Sets the address, or those of the bytes that can be had. That leaves out any that the compiler
 * gives in terms of a register's value on entry, or of a floating-point register.
 */
void hs_locate_local(const struct hs_activation *activation, Dwarf_Attribute *attribute,
                     const Dwarf_Op *operations, size_t count, struct hs_local *out);

/* Sets `size` of its bytes from `offset` on, as far as they fit and `number` goes. */
void hs_local_set(struct hs_local *local, uint64_t offset, uint64_t size, uint64_t number);

#endif
