/*
 * Telling the version. A native program need not hold it as text, but each one exports its runtime,
 * and every release has added a function to a file that is always linked.
 */
#include "core/runtimes/ocaml/ocaml.h"

#define STATE_4                                                                                    \
    {                                                                                              \
        .young_ptr = 1, .young_start = 4, .young_end = 5, .in_minor_collection = 11,               \
        .stack_low = 17, .stack_high = 18, .extern_sp = 20, .external_raise = 23,                  \
        .top_of_stack = 25, .bottom_of_stack = 26, .last_return_address = 27, .gc_regs = 28,       \
        .local_roots = 36,                                                                         \
    }

/* OCaml 5 has moved its members only in runs, each of which starts at one of these. */
#define STATE_5(stack, locals, heap, raise)                                                        \
    {                                                                                              \
        .young_ptr = 1, .young_start = 2, .young_end = 3, .current_stack = (stack),                \
        .c_stack = (stack) + 3, .gc_regs = (stack) + 6, .local_roots = (locals),                   \
        .ephe_info = (locals) + 1, .final_info = (locals) + 2, .shared_heap = (heap),              \
        .id = (heap) + 1, .external_raise = (raise),                                               \
    }

static const char first_unknown[] = "caml_atomic_load_field"; /* since 5.4 */

/* The newest comes first. */
static const struct ocaml_version versions[] = {
    {5, 3, "caml_ml_domain_index", STATE_5(5, 20, 35, 57)},
    {5, 2, "caml_ml_input_bigarray", STATE_5(5, 19, 34, 56)},
    {5, 1, "caml_ml_open_descriptor_in_with_flags", STATE_5(5, 19, 34, 56)},
    {5, 0, "caml_domain_spawn", STATE_5(4, 20, 34, 57)},
    {4, 14, "caml_ml_set_buffered", STATE_4},
    {4, 13, "caml_acosh_float", STATE_4},
};

/* The runtime may lie in a library, whose symbols are read only when they are wanted. */
static struct hs_error *find_runtime(struct ocaml *ocaml, bool *is_found)
{
    static const char landmark[] = "caml_register_global_root";
    if (!ocaml_symbol(ocaml, landmark))
        HS_TRY(hs_symbols_want_matching(&ocaml->heap->symbols, "caml*"));
    *is_found = ocaml_symbol(ocaml, landmark) != 0;
    return NULL;
}

static const struct ocaml_version *find_version(const struct ocaml *ocaml)
{
    if (ocaml_symbol(ocaml, first_unknown))
        return NULL;
    for (size_t i = 0; i < HS_COUNT(versions); i++)
        if (ocaml_symbol(ocaml, versions[i].novelty))
            return &versions[i];
    return NULL;
}

struct hs_error *ocaml_identify(struct ocaml *ocaml, const struct hs_hints *hints)
{
    bool is_ocaml = false;
    if (hints->whole_process)
        HS_TRY(find_runtime(ocaml, &is_ocaml));
    if (!is_ocaml)
        return NULL;
    const struct ocaml_version *version = find_version(ocaml);
    if (!version)
        hs_warn(ocaml->task,
                "this is an unknown version of OCaml, %s, so its heap cannot be walked; option "
                "'runtime' ocaml shows the values that its roots lead to",
                ocaml_symbol(ocaml, first_unknown) ? "later than 5.3" : "earlier than 4.13");
    else if (!hints->processor || strcmp(hints->processor, "x86-64") != 0)
        hs_warn(ocaml->task, "OCaml's heap can be walked only on x86-64; option 'runtime' ocaml "
                             "shows the values that its roots lead to");
    else
        ocaml->version = version;
    ocaml->is_native = ocaml_symbol(ocaml, "caml_frametable") != 0;
    return NULL;
}
