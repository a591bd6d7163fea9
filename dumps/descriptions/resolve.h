/* Turning the C names of a description into numbers. docs/c-names.md has the rules. */
#ifndef HS_RESOLVE_H
#define HS_RESOLVE_H

#include "dumps/program/program.h"

/* Where the names are looked up. */
struct hs_c_names {
    struct hs_program *program;
    struct hs_heap *heap; /* its memory and symbols; it has no memory if there is no dump */
    struct hs_task *task;
    struct hs_settings *settings; /* which may give symbols */
};

/* As hs_description_load(), but the JSON may use C names. The runtime keeps the plain form. */
struct hs_error *hs_description_resolve(struct hs_slice json, const char *file,
                                        const struct hs_c_names *names,
                                        const struct hs_runtime **out);

#endif
