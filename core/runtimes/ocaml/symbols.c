/* Finding the runtime's variables, also those whose symbols have been stripped. */
#include "core/runtimes/ocaml/ocaml.h"

enum { LONGEST_FUNCTION = 16384 };

hs_address ocaml_symbol(const struct ocaml *ocaml, const char *name)
{
    const struct hs_symbol *symbol = hs_symbol_named(&ocaml->heap->symbols, hs_slice_of(name), 0);
    return symbol ? symbol->address : 0;
}

uint64_t ocaml_variable(const struct ocaml *ocaml, const char *name)
{
    hs_address address = ocaml_symbol(ocaml, name);
    return address ? ocaml_word(ocaml, address, 0) : 0;
}

struct hs_range ocaml_code(const struct ocaml *ocaml, hs_address function)
{
    const struct hs_set *functions = &ocaml->heap->symbols.functions;
    if (!function || function > UINT64_MAX - LONGEST_FUNCTION)
        return (struct hs_range){0};
    return (struct hs_range){function,
                             hs_set_next(functions, function + 1, function + LONGEST_FUNCTION)};
}

/*
 * x86-64 names a static by its distance from the end of the instruction: a ModRM byte of the form
 * 00xxx101, four bytes of distance, and perhaps an immediate operand. The code is not decoded, so
 * much that is tried here is no operand at all, and it falls to `fits` to refuse that.
 */
static hs_address try_operand(const struct ocaml *ocaml, hs_address at, ocaml_test *fits)
{
    static const unsigned immediate_sizes[] = {0, 1, 4};
    const struct hs_memory *memory = &ocaml->heap->memory;
    uint64_t bytes;
    if (!hs_read_number(memory, at, 5, &bytes) || (bytes & 0xc7) != 0x05)
        return 0;
    for (size_t i = 0; i < HS_COUNT(immediate_sizes); i++) {
        hs_address target = at + 5 + immediate_sizes[i] + (uint64_t)(int32_t)(bytes >> 8);
        const struct hs_mapping *mapping = hs_memory_mapping(memory, target);
        if (target % WORD == 0 && mapping && mapping->writable && fits(ocaml, target))
            return target;
    }
    return 0;
}

hs_address ocaml_static(const struct ocaml *ocaml, const char *name, hs_address user,
                        ocaml_test *fits)
{
    hs_address found = ocaml_symbol(ocaml, name);
    if (found)
        return fits(ocaml, found) ? found : 0;
    if (user && !hs_is_saved(&ocaml->heap->memory, user, 1))
        hs_warn(ocaml->task, "the code of OCaml's runtime is not at hand, so some roots cannot be "
                             "found and what they hold seems to be garbage");
    struct hs_range code = ocaml_code(ocaml, user);
    for (hs_address at = code.start; at < code.end && !found; at++)
        found = try_operand(ocaml, at, fits);
    return found;
}
