/*
 * The threads of the `threads` library. Each domain has a ring of them, and only the active one's
 * stack is in the domain's state. The library shows the rest to the collector through a hook.
 */
#include "core/runtimes/ocaml/ocaml.h"

/* These number the words of a thread's record. Only the first three are alike in all runtimes. */
enum { DESCRIPTOR, NEXT, PREVIOUS };
enum { NATIVE_TOP = 3, NATIVE_BOTTOM, NATIVE_REGISTERS = 6, BYTECODE_HIGH = 4, BYTECODE_SP = 6 };
enum { LOCALS_4 = 8, LAST_EXCEPTION_4 = 12 };
enum { DOMAIN_5 = 3, FIBRE_5, LOCALS_5 = 6, LAST_EXCEPTION_5 = 9, REGISTERS_5 };

enum { TABLE_WORDS = 128 * 24 }; /* enough for OCaml 5's table, which has a row for each domain */

static bool is_thread(const struct ocaml *ocaml, hs_address thread)
{
    return thread && ocaml_word(ocaml, ocaml_word(ocaml, thread, NEXT), PREVIOUS) == thread &&
           ocaml_block_of(ocaml, ocaml_word(ocaml, thread, DESCRIPTOR));
}

/* The variable is OCaml 4's active thread, or OCaml 5's table, or since 5.3 a pointer to that. */
static hs_address table_at(const struct ocaml *ocaml, hs_address variable)
{
    return ocaml_is_5(ocaml) && ocaml->version->minor >= 3 ? ocaml_word(ocaml, variable, 0)
                                                           : variable;
}

static bool leads_to_threads(const struct ocaml *ocaml, hs_address variable)
{
    return is_thread(ocaml, ocaml_word(ocaml, table_at(ocaml, variable), 0));
}

/* The size of a row depends on the C library, but a row's thread is the only pointer in it. */
static hs_address active_thread(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                                hs_address table)
{
    if (!ocaml_is_5(ocaml))
        return ocaml_word(ocaml, table, 0);
    for (uint64_t i = 0; i < TABLE_WORDS; i++) {
        hs_address thread = ocaml_word(ocaml, table, i);
        if (is_thread(ocaml, thread) && (uint32_t)ocaml_word(ocaml, thread, DOMAIN_5) ==
                                            (uint32_t)OCAML_STATE(ocaml, domain, id))
            return thread;
    }
    return 0;
}

static struct hs_error *scan_thread(struct ocaml *ocaml, hs_address thread, struct ocaml_stack *out)
{
    if (ocaml_is_5(ocaml))
        return ocaml_scan_fibres(ocaml, ocaml_word(ocaml, thread, FIBRE_5),
                                 ocaml_word(ocaml, thread, REGISTERS_5), out);
    if (!ocaml->is_native) {
        struct hs_range used = {ocaml_word(ocaml, thread, BYTECODE_SP),
                                ocaml_word(ocaml, thread, BYTECODE_HIGH)};
        return ocaml_scan_words(ocaml, used, &out->slots);
    }
    struct ocaml_frame top = {ocaml_word(ocaml, thread, NATIVE_BOTTOM),
                              ocaml_word(ocaml, thread, NATIVE_REGISTERS)};
    return ocaml_scan_frames(ocaml, top, ocaml_word(ocaml, thread, NATIVE_TOP), out);
}

static struct hs_error *give_waiting(struct ocaml_roots *roots, hs_address thread)
{
    struct ocaml *ocaml = roots->ocaml;
    AUTO_STACK struct ocaml_stack stack = {0};
    HS_TRY(scan_thread(ocaml, thread, &stack));
    HS_TRY(ocaml_give_stack(roots, &stack));
    return ocaml_give_locals(
        roots, ocaml_word(ocaml, thread, ocaml_is_5(ocaml) ? LOCALS_5 : LOCALS_4), false);
}

static struct hs_error *give_ring(struct ocaml_roots *roots, hs_address active)
{
    struct ocaml *ocaml = roots->ocaml;
    uint64_t last_exception = ocaml_is_5(ocaml) ? LAST_EXCEPTION_5 : LAST_EXCEPTION_4;
    OCAML_EACH (thread, ocaml, ocaml_word(ocaml, active, NEXT), NEXT) {
        HS_TRY(ocaml_give_root(ocaml, "systhread", &roots->thread, thread + WORD * DESCRIPTOR));
        HS_TRY(ocaml_give_root(ocaml, "systhread", &roots->thread, thread + WORD * last_exception));
        if (thread == active)
            break;
        HS_TRY(give_waiting(roots, thread));
    }
    return NULL;
}

struct hs_error *ocaml_give_systhreads(struct ocaml_roots *roots)
{
    struct ocaml *ocaml = roots->ocaml;
    hs_address hook = ocaml_variable(ocaml, "caml_scan_roots_hook");
    if (!hook)
        return NULL;
    hs_address variable = ocaml_static(ocaml, ocaml_is_5(ocaml) ? "thread_table" : "curr_thread",
                                       hook, leads_to_threads);
    if (!variable) {
        hs_warn(ocaml->task, "a library shows the collector roots of its own through "
                             "caml_scan_roots_hook, so what only those hold seems to be garbage");
        return NULL;
    }
    HS_EACH (domain, &ocaml->domains)
        HS_TRY(give_ring(roots, active_thread(ocaml, domain, table_at(ocaml, variable))));
    return NULL;
}
