/* The domains, the thread that runs each of them, and what that thread was doing. */
#include "core/runtimes/ocaml/ocaml.h"

#define LARGEST_MINOR_HEAP (UINT64_C(1) << 36)
#define DEEPEST_CALL HS_KIB(64) /* that is searched for the runtime's own functions */

enum { HEAP_OWNER = 131 }; /* the word of an OCaml 5 heap that points back at its domain */

static bool is_within(const struct ocaml *ocaml, const char *begin, const char *end,
                      hs_address address)
{
    return hs_range_has((struct hs_range){ocaml_symbol(ocaml, begin), ocaml_symbol(ocaml, end)},
                        address);
}

/* The runtime's assembly code, through which all calls pass that may collect. */
static bool is_glue(const struct ocaml *ocaml, hs_address address)
{
    return is_within(ocaml, "caml_system__code_begin", "caml_system__code_end", address);
}

bool ocaml_is_compiled_code(const struct ocaml *ocaml, hs_address address)
{
    enum { MOST_MODULES = 1 << 20 };
    hs_address table = ocaml_symbol(ocaml, "caml_code_segments");
    for (uint64_t i = 0; i < MOST_MODULES && ocaml_word(ocaml, table, 2 * i); i++)
        if (address >= ocaml_word(ocaml, table, 2 * i) &&
            address < ocaml_word(ocaml, table, 2 * i + 1))
            return true;
    return is_glue(ocaml, address);
}

/* The `syscall` instruction leaves the address that follows it in rcx. */
static bool is_waiting(const struct hs_thread *thread)
{
    return thread->registers[SYSTEM_CALL_REGISTER] == thread->instruction_pointer;
}

/* An address in the C stack of the domain's thread, above the frames that it is running. */
static hs_address anchor_of(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    if (!ocaml->is_native)
        return OCAML_STATE(ocaml, domain, external_raise);
    return ocaml_is_5(ocaml) ? OCAML_STATE(ocaml, domain, c_stack)
                             : OCAML_STATE(ocaml, domain, top_of_stack);
}

static bool is_on_fibre(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                        const struct hs_thread *thread)
{
    return ocaml_is_5(ocaml) &&
           hs_range_has(ocaml_fibre_range(ocaml, OCAML_STATE(ocaml, domain, current_stack)),
                        thread->stack_pointer);
}

static const struct hs_thread *thread_of(const struct ocaml *ocaml,
                                         const struct ocaml_domain *domain)
{
    hs_address anchor = anchor_of(ocaml, domain);
    const struct hs_mapping *stack = hs_memory_mapping(&ocaml->heap->memory, anchor);
    const struct hs_thread *nearest = NULL;
    HS_EACH (thread, ocaml->threads) {
        if (is_on_fibre(ocaml, domain, thread))
            return thread;
        if (stack && thread->stack_pointer >= stack->range.start &&
            thread->stack_pointer <= anchor &&
            (!nearest || thread->stack_pointer > nearest->stack_pointer))
            nearest = thread;
    }
    return nearest;
}

/*
 * Native code saves its place only for a call that may collect, and does not clear it afterwards.
 * In OCaml 5 the first call on the C stack shows which kind it is. In OCaml 4 the place holds while
 * the return address that was saved with it is still on the stack.
 */
static bool has_saved_its_place(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                                const struct hs_thread *thread)
{
    if (ocaml_is_compiled_code(ocaml, thread->instruction_pointer) ||
        is_on_fibre(ocaml, domain, thread))
        return false;
    if (ocaml_is_5(ocaml))
        return is_glue(ocaml, ocaml_word(ocaml, anchor_of(ocaml, domain) - WORD, 0));
    hs_address bottom = OCAML_STATE(ocaml, domain, bottom_of_stack);
    hs_address saved = OCAML_STATE(ocaml, domain, last_return_address);
    return !bottom ||
           (thread->stack_pointer < bottom && ocaml_word(ocaml, bottom - WORD, 0) == saved);
}

static bool is_sound(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    struct hs_range minor = domain->minor_heap;
    return minor.start <= minor.end && hs_range_size(minor) <= LARGEST_MINOR_HEAP &&
           (minor.start | minor.end) % WORD == 0 &&
           (ocaml_is_5(ocaml) ? ocaml_word(ocaml, OCAML_STATE(ocaml, domain, shared_heap),
                                           HEAP_OWNER) == domain->state
                              : minor.start != 0);
}

static struct hs_error *add_domain(struct ocaml *ocaml, hs_address state)
{
    struct ocaml_domain domain = {state};
    domain.minor_heap = (struct hs_range){OCAML_STATE(ocaml, &domain, young_start),
                                          OCAML_STATE(ocaml, &domain, young_end)};
    HS_EACH (known, &ocaml->domains)
        if (known->state == state)
            return NULL;
    if (!state || !is_sound(ocaml, &domain))
        return NULL;
    const struct hs_thread *thread = thread_of(ocaml, &domain);
    domain.is_between_calls =
        thread && ocaml->is_native && !has_saved_its_place(ocaml, &domain, thread);
    if (thread && (domain.is_between_calls || !is_waiting(thread)))
        domain.thread = thread;
    return HS_PUSH(&ocaml->domains, domain);
}

/*
 * OCaml 5 clears a thread's `caml_state` while it blocks. A thread-local variable with no symbol,
 * which lies beside that one, always points at a record whose second word is the state.
 */
static struct hs_error *add_domain_beside(struct ocaml *ocaml, hs_address variable)
{
    enum { NEIGHBOURS = 32 };
    HS_TRY(add_domain(ocaml, ocaml_word(ocaml, variable, 0)));
    for (uint64_t i = 0; i <= 2 * NEIGHBOURS; i++) {
        hs_address record = ocaml_word(ocaml, variable - WORD * NEIGHBOURS, i);
        HS_TRY(add_domain(ocaml, ocaml_word(ocaml, record, 1)));
    }
    return NULL;
}

struct hs_error *ocaml_find_domains(struct ocaml *ocaml)
{
    if (!ocaml_is_5(ocaml))
        return add_domain(ocaml, ocaml_variable(ocaml, "Caml_state"));
    for (uint32_t thread = 0; thread < ocaml->threads->count; thread++) {
        const struct hs_symbol *copy =
            hs_symbol_named(&ocaml->heap->symbols, hs_slice_of("caml_state"), thread);
        if (copy)
            HS_TRY(add_domain_beside(ocaml, copy->address));
    }
    return NULL;
}

bool ocaml_is_running(const struct ocaml *ocaml)
{
    HS_EACH (domain, &ocaml->domains)
        if (domain->thread)
            return true;
    return false;
}

struct ocaml_hand ocaml_hand_of(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    struct ocaml_hand hand = {{0}};
    const struct hs_thread *thread = domain->thread;
    if (!thread)
        return hand;
    for (size_t i = 0; i < HS_THREAD_REGISTERS; i++)
        hand.words[hand.count++] = thread->registers[i];
    for (uint64_t i = 0; i < (domain->is_between_calls ? DIRECT_CALL_WORDS : HAND_WORDS); i++)
        hand.words[hand.count++] = ocaml_word(ocaml, thread->stack_pointer, i);
    return hand;
}

/* A return address from an earlier call may have been left on the stack, and passes for one. */
bool ocaml_is_calling(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                      const char *function)
{
    if (domain->is_between_calls)
        return false;
    const struct hs_thread *thread = thread_of(ocaml, domain);
    struct hs_range code = ocaml_code(ocaml, ocaml_symbol(ocaml, function));
    if (!thread || hs_range_has(code, thread->instruction_pointer))
        return thread != NULL;
    hs_address top = ocaml->is_native && !ocaml_is_5(ocaml)
                         ? OCAML_STATE(ocaml, domain, bottom_of_stack)
                         : anchor_of(ocaml, domain);
    uint64_t depth = HS_MIN(top - thread->stack_pointer, DEEPEST_CALL);
    for (uint64_t i = 0; i < depth / WORD; i++)
        if (hs_range_has(code, ocaml_word(ocaml, thread->stack_pointer, i)))
            return true;
    return false;
}
