/* Where in its source a program is: the place of an address, and the C stack of a thread. */
#ifndef HS_BACKTRACE_H
#define HS_BACKTRACE_H

#include "dumps/program/program.h"

/* lines.c: appends the function that has this instruction, after any that are inlined there. */
struct hs_error *hs_program_locate(struct hs_program *program, hs_address address, hs_frames *out);

/* A frame as the processor has it, in which inlined functions have none of their own. */
struct hs_call {
    hs_address address;
    bool has_returned; /* the address is the one to return to, which may be on another line */
    hs_address stack_pointer; /* or 0 */

    /* By DWARF's numbers. `known` has a bit for each. */
    uint64_t registers[HS_MOST_REGISTERS], known;
};

typedef HS_VEC(struct hs_call) hs_calls;

/* As hs_program_backtrace(), which is built on it. */
struct hs_error *hs_program_unwind(struct hs_program *program, size_t thread, hs_calls *out,
                                   const char **obstacle);

/* Replaces `out` by the frames of these calls. */
struct hs_error *hs_program_frames_of(struct hs_program *program, const hs_calls *calls,
                                      hs_frames *out);

/*
 * Replaces `out` by the thread's frames, the innermost first. `*obstacle` tells why they do not
 * reach to where the thread began, or is NULL.
 */
struct hs_error *hs_program_backtrace(struct hs_program *program, size_t thread, hs_frames *out,
                                      const char **obstacle);

/* The same for a thread with these registers. */
struct hs_error *hs_program_backtrace_from(struct hs_program *program,
                                           const struct hs_stopped_thread *thread, hs_frames *out,
                                           const char **obstacle);

#endif
