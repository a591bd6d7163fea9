/* The roots of modules, of C code and of the domains' stacks. */
#include "core/runtimes/ocaml/ocaml.h"

static bool is_pointer(uint64_t word)
{
    return word && word % 2 == 0;
}

struct hs_error *ocaml_give_root(struct ocaml *ocaml, const char *name, uint32_t *count,
                                 hs_address slot)
{
    uint64_t word = ocaml_word(ocaml, slot, 0);
    if (!is_pointer(word) || (ocaml->doubts_all && !ocaml_is_value(ocaml, word)))
        return NULL;
    return described_give_root(ocaml->heap, name, count ? (*count)++ : HS_NONE, slot, word);
}

static struct hs_error *give_variable(struct ocaml *ocaml, const char *name, uint32_t *count,
                                      hs_address slot)
{
    bool has_symbol = hs_symbol_at(&ocaml->heap->symbols, slot) != NULL;
    return ocaml_give_root(ocaml, name, has_symbol ? NULL : count, slot);
}

static struct hs_error *give_guess(struct ocaml_roots *roots, hs_address slot, uint64_t word)
{
    if (!ocaml_survivor_of(roots->ocaml, word))
        return NULL;
    return described_give_root(roots->ocaml->heap, "guess", roots->guess++, slot, word);
}

struct hs_error *ocaml_give_stack(struct ocaml_roots *roots, const struct ocaml_stack *stack)
{
    struct ocaml *ocaml = roots->ocaml;
    HS_EACH (slot, &stack->slots) {
        uint64_t word = ocaml_word(ocaml, *slot, 0);
        if (stack->is_unsure ? ocaml_survivor_of(ocaml, word) != 0
                             : ocaml_in_heap(ocaml, word - WORD))
            HS_TRY(ocaml_give_root(ocaml, "stack", &roots->stack, *slot));
    }
    HS_EACH (slot, &stack->guesses)
        HS_TRY(give_guess(roots, *slot, ocaml_word(ocaml, *slot, 0)));
    return NULL;
}

/* What CAMLparam and CAMLlocal declare: a list of records, each with up to five arrays. */
struct hs_error *ocaml_give_locals(struct ocaml_roots *roots, hs_address first, bool is_running)
{
    enum { NEXT, ARRAY_COUNT, ARRAY_LENGTH, ARRAYS, MOST_ARRAYS = 5, LONGEST_ARRAY = 1 << 24 };
    struct ocaml *ocaml = roots->ocaml;
    OCAML_EACH (record, ocaml, first, NEXT) {
        uint64_t count = ocaml_word(ocaml, record, ARRAY_COUNT);
        uint64_t length = ocaml_word(ocaml, record, ARRAY_LENGTH);
        if (count > MOST_ARRAYS || length > LONGEST_ARRAY)
            continue;
        for (uint64_t i = 0; i < count * length && ocaml_may_step(ocaml); i++) {
            hs_address slot = ocaml_word(ocaml, record, ARRAYS + i / length) + WORD * (i % length);
            /* A record is linked before it is filled in. */
            if (!is_running || ocaml_is_value(ocaml, ocaml_word(ocaml, slot, 0)))
                HS_TRY(ocaml_give_root(ocaml, "local", &roots->local, slot));
        }
    }
    return NULL;
}

static struct hs_error *give_domain(struct ocaml_roots *roots, const struct ocaml_domain *domain)
{
    struct ocaml *ocaml = roots->ocaml;
    AUTO_STACK struct ocaml_stack stack = {0};
    HS_TRY(ocaml_scan_domain(ocaml, domain, &stack));
    HS_TRY(ocaml_give_stack(roots, &stack));
    HS_TRY(
        ocaml_give_locals(roots, OCAML_STATE(ocaml, domain, local_roots), domain->thread != NULL));
    if (domain->thread && (stack.is_unsure || domain->is_promoting))
        for (size_t i = 0; i < HS_THREAD_REGISTERS; i++)
            HS_TRY(give_guess(roots, 0, domain->thread->registers[i]));
    return NULL;
}

/* A module has an array of static blocks, up to 0, whose fields may point into the heap. */
static struct hs_error *give_module(struct ocaml *ocaml, hs_address blocks, uint32_t *count)
{
    for (hs_address at = blocks; ocaml_word(ocaml, at, 0) && ocaml_may_step(ocaml); at += WORD) {
        if (ocaml->doubts_all)
            HS_TRY(ocaml_doubt(ocaml, ocaml_word(ocaml, at, 0) - WORD));
        HS_TRY(give_variable(ocaml, "module", count, at));
    }
    return NULL;
}

static bool is_list_of_plugins(const struct ocaml *ocaml, hs_address variable)
{
    enum { MOST_TRIED = 64 };
    hs_address link = ocaml_word(ocaml, variable, 0), blocks = ocaml_word(ocaml, link, 0);
    uint64_t count = 0;
    for (uint64_t word; count < MOST_TRIED && (word = ocaml_word(ocaml, blocks, count)); count++)
        if (!is_pointer(word) || !ocaml_is_value(ocaml, word) || ocaml_in_heap(ocaml, word - WORD))
            return false;
    return count && !ocaml_in_heap(ocaml, link) && !ocaml_in_heap(ocaml, blocks);
}

/* The array has a symbol that names its module, but another may lie at the same address. */
static struct hs_error *prefer_module_names(struct hs_symbols *symbols)
{
    HS_EACH (symbol, &symbols->all)
        if (strstr(symbol->name, "gc_roots"))
            HS_TRY(hs_symbols_prefer(symbols, symbol));
    return NULL;
}

static struct hs_error *give_modules(struct ocaml *ocaml)
{
    uint32_t count = 0;
    hs_address user = ocaml_symbol(ocaml, "caml_register_dyn_globals");
    user = user ? user : ocaml_symbol(ocaml, "caml_register_dyn_global");
    hs_address plugins = ocaml_static(ocaml, "caml_dyn_globals", user, is_list_of_plugins);
    HS_TRY(plugins ? hs_symbols_want_matching(&ocaml->heap->symbols, "caml*gc_roots") : NULL);
    HS_TRY(prefer_module_names(&ocaml->heap->symbols));

    hs_address table = ocaml_symbol(ocaml, "caml_globals");
    for (uint64_t i = 0; ocaml_word(ocaml, table, i) && ocaml_may_step(ocaml); i++)
        HS_TRY(give_module(ocaml, ocaml_word(ocaml, table, i), &count));
    OCAML_EACH (link, ocaml, ocaml_word(ocaml, plugins, 0), 1)
        HS_TRY(give_module(ocaml, ocaml_word(ocaml, link, 0), &count));
    return NULL;
}

/* Each is a skip list whose keys are the roots' addresses. Its lowest level has them all. */
static struct hs_error *give_registered(struct ocaml *ocaml)
{
    enum { KEY, NEXT = 2 };
    static const char *const lists[] = {"caml_global_roots", "caml_global_roots_young",
                                        "caml_global_roots_old"};
    hs_address globals = ocaml_symbol(ocaml, "caml_global_data");
    uint32_t count = 0;
    HS_TRY(ocaml_give_root(ocaml, "globals", NULL, globals));
    for (size_t i = 0; i < HS_COUNT(lists); i++)
        OCAML_EACH (cell, ocaml, ocaml_variable(ocaml, lists[i]), NEXT)
            if (ocaml_word(ocaml, cell, KEY) != globals)
                HS_TRY(give_variable(ocaml, "registered", &count, ocaml_word(ocaml, cell, KEY)));
    return NULL;
}

struct hs_error *ocaml_give_roots(struct ocaml *ocaml)
{
    struct ocaml_roots roots = {ocaml};
    HS_TRY(ocaml->is_native ? give_modules(ocaml) : NULL);
    HS_TRY(give_registered(ocaml));
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(give_domain(&roots, domain));
    HS_TRY(ocaml_give_systhreads(&roots));
    return ocaml_give_finalisers(&roots);
}
