/*
 * Files that belong with a dump, such as a heap that the process had mapped and its core leaves
 * out. A runtime says what it wants and judges each file that is offered; dumps/load/ looks.
 */
#ifndef HS_COMPANIONS_H
#define HS_COMPANIONS_H

#include "core/memory/memory.h"

/* A runtime embeds this as the first member of what `fits` needs. */
struct hs_wanted_file {
    const char *suffix;          /* that it has in place of the dump's, if it lies beside that */
    const struct hs_slice *path; /* the user's choice, which is then the only one tried; or NULL */
    hs_address address;          /* where the process had it mapped, or 0 */
    struct hs_memory *memory;    /* takes its bytes at that address; or NULL */

    /* A dump can name any path, so this must be hard to satisfy. It appends why not. */
    bool (*fits)(struct hs_wanted_file *self, struct hs_slice bytes, struct hs_text *why);

    bool is_found;
};

/* An implementation embeds this as its first member. */
struct hs_companions {
    /*
     * It is an error if the user's file does not fit. Where no other does, `objection` tells of the
     * first that was refused, or else of where the dump says that it was.
     */
    struct hs_error *(*find)(struct hs_companions *self, struct hs_wanted_file *wanted,
                             struct hs_text *objection);
};

#endif
