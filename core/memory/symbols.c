#include "core/memory/symbols.h"

/* `symbol` is each that has the name, the latest first. */
#define EACH_NAMED(symbol, symbols, name)                                                          \
    for (const struct hs_symbol *symbol = latest_named(symbols, name); (symbol);                   \
         (symbol) = (symbol)->earlier ? &(symbols)->all.items[(symbol)->earlier - 1] : NULL)

static const struct hs_symbol *latest_named(const struct hs_symbols *symbols, struct hs_slice name)
{
    uint32_t number = hs_strings_find(&symbols->names, name);
    return number < symbols->latest.count && symbols->latest.items[number]
               ? &symbols->all.items[symbols->latest.items[number] - 1]
               : NULL;
}

void hs_symbols_deinit(struct hs_symbols *symbols)
{
    free(symbols->all.items);
    hs_strings_deinit(&symbols->names);
    hs_strings_deinit(&symbols->origins);
    free(symbols->latest.items);
    hs_map_deinit(&symbols->by_address);
    hs_set_deinit(&symbols->functions);
    *symbols = (struct hs_symbols){0};
}

struct hs_error *hs_symbols_prefer(struct hs_symbols *symbols, const struct hs_symbol *symbol)
{
    return hs_map_put(&symbols->by_address, symbol->address,
                      (uint64_t)(symbol - symbols->all.items));
}

/* The first name stays, unless it has a dot: a label such as `f.loop` must not hide a function. */
static struct hs_error *offer_name(struct hs_symbols *symbols, const struct hs_symbol *symbol,
                                   const struct hs_symbol *holder)
{
    bool is_better = !holder || (strchr(holder->name, '.') && !strchr(symbol->name, '.'));
    return is_better && hs_symbol_has_address(symbol) ? hs_symbols_prefer(symbols, symbol) : NULL;
}

struct hs_error *hs_symbols_add(struct hs_symbols *symbols, struct hs_slice name,
                                struct hs_symbol symbol)
{
    uint32_t number = 0;
    HS_TRY(HS_RESERVE(&symbols->all, symbols->all.count + 1));
    HS_TRY(HS_RESERVE(&symbols->latest, symbols->latest.count + 1));
    if (symbol.origin) {
        HS_TRY(hs_strings_intern(&symbols->origins, hs_slice_of(symbol.origin), &number));
        symbol.origin = symbols->origins.all.items[number];
    }
    HS_TRY(hs_strings_intern(&symbols->names, name, &number));
    symbol.name = symbols->names.all.items[number];
    if (number == symbols->latest.count)
        symbols->latest.items[symbols->latest.count++] = 0;

    const uint64_t *held = hs_map_find(&symbols->by_address, symbol.address);
    const struct hs_symbol *holder = held ? &symbols->all.items[*held] : NULL;
    if (held && holder->name == symbol.name && holder->rank >= symbol.rank)
        return NULL;
    symbol.earlier = symbols->latest.items[number];
    symbols->all.items[symbols->all.count++] = symbol;
    symbols->latest.items[number] = (uint32_t)symbols->all.count;
    if (symbol.is_function)
        HS_TRY(hs_set_add(&symbols->functions, symbol.address));
    return offer_name(symbols, &HS_LAST(&symbols->all), holder);
}

/* The earliest of those with the highest rank. */
static const struct hs_symbol *best_named(const struct hs_symbols *symbols, struct hs_slice name)
{
    const struct hs_symbol *best = NULL;
    EACH_NAMED (symbol, symbols, name)
        if (!best || symbol->rank >= best->rank)
            best = symbol;
    return best;
}

const struct hs_symbol *hs_symbol_named(const struct hs_symbols *symbols, struct hs_slice name,
                                        uint32_t thread)
{
    const struct hs_symbol *best = best_named(symbols, name), *copy = NULL;
    if (!best || !best->is_thread_local)
        return best;
    EACH_NAMED (symbol, symbols, name)
        if (symbol->origin == best->origin && symbol->rank == best->rank && symbol->address &&
            symbol->thread >= thread && (!copy || symbol->thread <= copy->thread))
            copy = symbol;
    return copy;
}

static void add_place(struct hs_text *out, const struct hs_symbol *symbol)
{
    hs_text_printf(out, HS_ADDRESS, symbol->address);
    if (symbol->origin)
        hs_text_printf(out, " (%s)", symbol->origin);
}

static void warn_of_tie(const struct hs_symbols *symbols, struct hs_task *task,
                        struct hs_slice name)
{
    enum { MOST_LISTED = 3 };
    const struct hs_symbol *best = hs_symbol_named(symbols, name, 0);
    HS_AUTO_TEXT struct hs_text chosen = {0}, others = {0};
    unsigned count = 0;
    if (!best || !task)
        return;
    EACH_NAMED (symbol, symbols, name) {
        bool is_other_copy = symbol->is_thread_local && symbol->thread != best->thread;
        if (symbol->rank != best->rank || symbol->address == best->address || is_other_copy ||
            count++ >= MOST_LISTED)
            continue;
        hs_text_add(&others, others.length ? ", " : "");
        add_place(&others, symbol);
    }
    add_place(&chosen, best);
    if (count)
        hs_warn(task,
                "the symbol '%s' is ambiguous: the one at %s is used, and not %s%s; choose with "
                "option 'set' %s=ADDRESS",
                best->name, hs_text_string(&chosen), hs_text_string(&others),
                count > MOST_LISTED ? " or others" : "", best->name);
}

static struct hs_error *want_from(struct hs_symbols *symbols, struct hs_slice name, bool in_system)
{
    const struct hs_symbol *best = best_named(symbols, name);
    if (!symbols->binaries || (best && best->rank > (in_system ? HS_SYSTEM : HS_GLOBAL)))
        return NULL;
    HS_AUTO_TEXT struct hs_text pattern = {0};
    for (size_t i = 0; i < name.length; i++)
        hs_text_printf(&pattern, "%s%c", strchr("*?[\\", name.bytes[i]) ? "\\" : "", name.bytes[i]);
    HS_TRY(hs_text_status(&pattern));
    return symbols->binaries->find_symbols(symbols->binaries, hs_text_string(&pattern), in_system,
                                           symbols);
}

struct hs_error *hs_symbols_want(struct hs_symbols *symbols, struct hs_task *task,
                                 struct hs_slice name)
{
    HS_TRY(want_from(symbols, name, false));
    HS_TRY(want_from(symbols, name, true));
    warn_of_tie(symbols, task, name);
    return NULL;
}

struct hs_error *hs_symbols_want_matching(struct hs_symbols *symbols, const char *pattern)
{
    struct hs_binaries *binaries = symbols->binaries;
    return binaries ? binaries->find_symbols(binaries, pattern, false, symbols) : NULL;
}

struct hs_error *hs_symbols_select(const struct hs_symbols *symbols, struct hs_task *task,
                                   struct hs_slice name, struct hs_symbols *out)
{
    HS_AUTO HS_VEC(struct hs_symbol) found = {0};
    EACH_NAMED (symbol, symbols, name)
        HS_TRY(HS_PUSH(&found, *symbol));
    while (found.count)
        HS_TRY(hs_symbols_add(out, name, HS_POP(&found)));
    out->binaries = symbols->binaries;
    return hs_symbols_want(out, task, name);
}

void hs_symbols_explain_missing(const struct hs_symbols *symbols, struct hs_slice name,
                                struct hs_text *out)
{
    if (best_named(symbols, name)) {
        hs_text_printf(out,
                       "the symbol '%.*s' is thread-local, and the dump shows no thread's copy of "
                       "it; give its address with option 'set' %.*s=ADDRESS",
                       HS_SLICE(name), HS_SLICE(name));
        return;
    }
    hs_text_printf(out, "there is no symbol '%.*s'", HS_SLICE(name));
    size_t before = out->length;
    if (symbols->binaries)
        symbols->binaries->list_unread(symbols->binaries, out);
    bool has_all = symbols->all.count && out->length == before;
    hs_text_printf(out, "; %s, or give its address with option 'set' NAME=ADDRESS",
                   has_all ? "check its name against `nm`"
                           : "give the file that has it with option 'symbols'");
}

bool hs_is_variable(const struct hs_symbols *symbols, hs_address address)
{
    const uint64_t *number = hs_map_find(&symbols->by_address, address);
    return number && symbols->all.items[*number].is_variable;
}

const char *hs_symbol_at(const struct hs_symbols *symbols, hs_address address)
{
    const uint64_t *number = hs_map_find(&symbols->by_address, address);
    if (number)
        return symbols->all.items[*number].name;
    return symbols->binaries ? symbols->binaries->name_at(symbols->binaries, address) : NULL;
}
