/* Where in its source a program is: the place of an address, and the C stack of a thread. */
#ifndef HS_BACKTRACE_H
#define HS_BACKTRACE_H

#include "dumps/program/program.h"

/* The strings are the program's, and NULL where they are not known. */
struct hs_frame {
    hs_address address; /* of the instruction, which in a caller is the one after the call */
    const char *function, *file, *module;
    unsigned line;
    bool is_inlined; /* into the next frame */
};

typedef HS_VEC(struct hs_frame) hs_frames;

/* lines.c: appends the function that has this instruction, after any that are inlined there. */
struct hs_error *hs_program_locate(struct hs_program *program, hs_address address, hs_frames *out);

enum { HS_MOST_FRAMES = 1024 };

/*
 * Replaces `out` by the thread's frames, the innermost first. `*obstacle` tells why they do not
 * reach to where the thread began, or is NULL.
 */
struct hs_error *hs_program_backtrace(struct hs_program *program, size_t thread, hs_frames *out,
                                      const char **obstacle);

#endif
