/* Where a function's code begins, for setting a breakpoint on it. */
#ifndef HS_FUNCTIONS_H
#define HS_FUNCTIONS_H

#include "dumps/program/program.h"

/* Appends the address of each function of this name, and of each variant that a compiler made. */
struct hs_error *hs_function_entries(struct hs_symbols *symbols, const char *name, hs_words *out);

/* The places at which a function has no entry of its own. The string is the program's. */
struct hs_inlining {
    uint64_t count;
    const char *host; /* a function that it was inlined into */
};

/*
 * What the debug information adds: the entries of a function whose symbol has another name, as in
 * C++, and where it was inlined. The name may be qualified, but only its last part counts.
 */
struct hs_error *hs_function_declared(struct hs_program *program, const char *name,
                                      hs_words *entries, struct hs_inlining *out);

/*
 * Whether the program, outside the system's libraries, calls a function that matches the pattern.
 */
bool hs_program_imports(struct hs_program *program, const char *pattern);

#endif
