/*
 * The names of addresses in the dumped program. The executable's symbols are added when a dump is
 * opened, and a library's only when they are wanted. A zeroed table is empty and ready.
 */
#ifndef HS_SYMBOLS_H
#define HS_SYMBOLS_H

#include "core/base/task.h"
#include "core/memory/binaries.h"

/* Of several symbols with one name, that of the highest rank is meant. */
enum hs_symbol_rank {
    HS_SYSTEM, /* of the C library or its kin */
    HS_LOCAL,
    HS_GLOBAL,
    HS_EXECUTABLE_GLOBAL, /* it may be a copy of a library's variable, and is then the live one */
    HS_GIVEN,             /* by the user */
};

struct hs_symbol {
    hs_address address;
    enum hs_symbol_rank rank;
    bool is_function;

    /* Such a variable has an entry for each thread's copy, or one with no address if none has. */
    bool is_thread_local;
    uint32_t thread;

    bool is_variable;          /* an assembler's label is neither that nor a function */
    const char *name, *origin; /* the table's own; the origin is like "gc.c in libvm.so", or NULL */
    uint32_t earlier;          /* one more than the number of the last before it of this name */
};

struct hs_symbols {
    HS_VEC(struct hs_symbol) all;
    struct hs_strings names, origins;
    hs_ids latest;                /* by the name's number: one more than that of its last symbol */
    struct hs_map by_address;     /* the number of the symbol that names each */
    struct hs_set functions;      /* their addresses */
    struct hs_binaries *binaries; /* where more can be had, or NULL */
};

#define HS_AUTO_SYMBOLS __attribute__((cleanup(hs_symbols_deinit)))
void hs_symbols_deinit(struct hs_symbols *symbols);

/* Copies the name and the origin. A symbol that the table has already is not added again. */
struct hs_error *hs_symbols_add(struct hs_symbols *symbols, struct hs_slice name,
                                struct hs_symbol symbol);

/* Has this symbol name its address, in place of any other that is there. */
struct hs_error *hs_symbols_prefer(struct hs_symbols *symbols, const struct hs_symbol *symbol);

/*
 * Call one of these before looking a symbol up by its name: they add those of the libraries. The
 * first warns of a tie. The second takes a shell pattern, and leaves out the system's libraries.
 */
struct hs_error *hs_symbols_want(struct hs_symbols *symbols, struct hs_task *task,
                                 struct hs_slice name);
struct hs_error *hs_symbols_want_matching(struct hs_symbols *symbols, const char *pattern);

/* The same for a table that threads may share: `out`, which is zeroed, gets all of this name. */
struct hs_error *hs_symbols_select(const struct hs_symbols *symbols, struct hs_task *task,
                                   struct hs_slice name, struct hs_symbols *out);

/* The symbol that a name means, or NULL. Of a thread-local one, the first copy from `thread` on. */
const struct hs_symbol *hs_symbol_named(const struct hs_symbols *symbols, struct hs_slice name,
                                        uint32_t thread);

/* Appends why no symbol has this name or matches this pattern, and what to try. */
void hs_symbols_explain_missing(const struct hs_symbols *symbols, struct hs_slice name,
                                struct hs_text *out);

static inline bool hs_symbol_has_address(const struct hs_symbol *symbol)
{
    return symbol->address || !symbol->is_thread_local;
}

static inline bool hs_is_function(const struct hs_symbols *symbols, hs_address address)
{
    return hs_set_has(&symbols->functions, address);
}

bool hs_is_variable(const struct hs_symbols *symbols, hs_address address);

/* The symbol at exactly this address, or NULL. */
const char *hs_symbol_at(const struct hs_symbols *symbols, hs_address address);

#endif
