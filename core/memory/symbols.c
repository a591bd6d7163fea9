#include "core/memory/symbols.h"

void hs_symbols_deinit(struct hs_symbols *symbols)
{
    hs_strings_deinit(&symbols->names);
    hs_map_deinit(&symbols->by_address);
    hs_set_deinit(&symbols->functions);
    free(symbols->addresses.items);
    *symbols = (struct hs_symbols){0};
}

struct hs_error *hs_symbols_add(struct hs_symbols *symbols, struct hs_slice name,
                                hs_address address)
{
    uint32_t number = 0;
    HS_TRY(HS_RESERVE(&symbols->addresses, symbols->addresses.count + 1));
    HS_TRY(hs_strings_append(&symbols->names, name, &number));
    symbols->addresses.items[symbols->addresses.count++] = address;
    if (hs_map_find(&symbols->by_address, address))
        return NULL;
    return hs_map_put(&symbols->by_address, address, number);
}

struct hs_error *hs_symbols_add_function(struct hs_symbols *symbols, struct hs_slice name,
                                         hs_address address)
{
    HS_TRY(hs_set_add(&symbols->functions, address));
    return hs_symbols_add(symbols, name, address);
}

const char *hs_symbol_at(const struct hs_symbols *symbols, hs_address address)
{
    const uint64_t *number = hs_map_find(&symbols->by_address, address);
    return number ? symbols->names.all.items[*number] : NULL;
}

bool hs_symbol_named(const struct hs_symbols *symbols, struct hs_slice name, hs_address *out)
{
    uint32_t number = hs_strings_find(&symbols->names, name);
    if (number >= symbols->addresses.count)
        return false;
    *out = symbols->addresses.items[number];
    return true;
}
