/* Drafting a description from a program's debug information. docs/describe.md tells the rules. */
#ifndef HS_DRAFT_H
#define HS_DRAFT_H

#include "dumps/program/program.h"

/* A zeroed draft is empty. */
struct hs_draft {
    struct hs_text json;
    struct hs_text summary; /* what was found, one thing to a line */
    struct hs_text doubts;  /* what the user should look at first, one thing to a line */
};

void hs_draft_deinit(struct hs_draft *draft);

/* `path` is the program's, and gives the runtime its name. */
struct hs_error *hs_draft_program(struct hs_program *program, const char *path,
                                  struct hs_draft *out);

#endif
