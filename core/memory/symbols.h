/* The names of addresses in the dumped program. A zeroed table is empty and ready. */
#ifndef HS_SYMBOLS_H
#define HS_SYMBOLS_H

#include "core/base/intern.h"
#include "core/memory/memory.h"

struct hs_symbols {
    struct hs_strings names;
    hs_words addresses;       /* by the name's number */
    struct hs_map by_address; /* the first name given to each */
    struct hs_set functions;  /* their addresses */
};

void hs_symbols_deinit(struct hs_symbols *symbols);
struct hs_error *hs_symbols_add(struct hs_symbols *symbols, struct hs_slice name,
                                hs_address address);
struct hs_error *hs_symbols_add_function(struct hs_symbols *symbols, struct hs_slice name,
                                         hs_address address);

static inline bool hs_is_function(const struct hs_symbols *symbols, hs_address address)
{
    return hs_set_has(&symbols->functions, address);
}

/* The symbol at exactly this address, or NULL. */
const char *hs_symbol_at(const struct hs_symbols *symbols, hs_address address);
bool hs_symbol_named(const struct hs_symbols *symbols, struct hs_slice name, hs_address *out);

#endif
