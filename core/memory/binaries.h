/*
 * The executable and the libraries behind a dump, as far as core/ needs them. They are files, so
 * dumps/program/ provides these functions. Each may be called from any thread.
 */
#ifndef HS_BINARIES_H
#define HS_BINARIES_H

#include "core/memory/memory.h"

struct hs_symbols;

/* Where a thread is, or was when it made a call. The name belongs to the binaries. */
struct hs_call_site {
    const char *function;
    hs_address address;
    bool is_innermost;
};

typedef HS_VEC(struct hs_call_site) hs_call_sites;

/* An implementation embeds this as its first member. */
struct hs_binaries {
    /*
     * Adds the symbols that match a shell pattern and are not yet in the heap's own table. They
     * come either from the system's libraries, or from all the others.
     */
    struct hs_error *(*find_symbols)(struct hs_binaries *self, const char *pattern, bool in_system,
                                     struct hs_symbols *out);

    /* The name of a library's symbol at exactly this address, or NULL. */
    const char *(*name_at)(struct hs_binaries *self, hs_address address);

    /* Appends the frames that have names, of each thread in turn and its innermost first. */
    struct hs_error *(*list_calls)(struct hs_binaries *self, hs_call_sites *out);

    /* Appends "; REASON" for each file that may have had a symbol which was not found. */
    void (*list_unread)(struct hs_binaries *self, struct hs_text *out);

    /* Appends why the dump lacks this address, if there is a reason beyond the usual ones. */
    bool (*explain_absence)(struct hs_binaries *self, hs_address address, struct hs_text *out);
};

#endif
