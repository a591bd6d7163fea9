/* The C variables and parameters of a thread's frames, with their values. */
#ifndef HS_LOCALS_H
#define HS_LOCALS_H

#include "dumps/program/backtrace.h"
#include "dumps/program/declarations.h"

enum { HS_LOCAL_BYTES = 32 };

/* The strings are the program's. All but `name` are NULL where they are not known. */
struct hs_local {
    const char *name;
    struct hs_ctype type;
    bool is_parameter;
    bool may_be_unset; /* its frame has not passed its declaration, so it may hold anything */

    size_t frame; /* its place in the thread's backtrace */
    const char *function, *file;
    unsigned line; /* at which the frame is */

    hs_address address; /* 0 unless all of it is in memory */

    /* Its first bytes, wherever they lie. `known` has a bit for each, and is 0 if it is gone. */
    uint8_t bytes[HS_LOCAL_BYTES];
    uint32_t known;
};

typedef HS_VEC(struct hs_local) hs_locals;

/* Replaces `out`. The innermost frame comes first, and within a frame the innermost block. */
struct hs_error *hs_program_locals(struct hs_program *program, size_t thread, hs_locals *out);

/* The same for one of a thread's calls, within which `frame` then counts. */
struct hs_error *hs_program_locals_of_call(struct hs_program *program, const hs_calls *calls,
                                           const struct hs_call *call, hs_locals *out);

/* The number of up to 8 bytes at an offset within `bytes`, if they are all known. */
bool hs_local_number(const struct hs_local *local, unsigned offset, unsigned size, uint64_t *out);

#endif
