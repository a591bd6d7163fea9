/*
 * Unwinding native code as the collector does. Each call that may collect has a descriptor, found
 * by its return address, which gives the size of the frame and the places of its values.
 */
#include "core/runtimes/ocaml/ocaml.h"

enum {
    RETURNS_TO_C = 0xffff, /* in place of a size, whose low two bits are otherwise flags */
    MOST_PROBES = 4096,
};

struct table {
    hs_address descriptors;
    uint64_t mask;
};

static hs_address look_up(const struct ocaml *ocaml, struct table table, hs_address return_address)
{
    for (uint64_t i = 0; i <= table.mask && i < MOST_PROBES; i++) {
        hs_address descriptor =
            ocaml_word(ocaml, table.descriptors, ((return_address >> 3) + i) & table.mask);
        if (!descriptor || ocaml_word(ocaml, descriptor, 0) == return_address)
            return return_address ? descriptor : 0;
    }
    return 0;
}

static struct table table_at(const struct ocaml *ocaml, hs_address variable)
{
    uint64_t first = ocaml_word(ocaml, variable, 0);
    if (ocaml->version->minor > 0)
        return (struct table){ocaml_word(ocaml, variable, 1), first >> 32};
    return (struct table){ocaml_word(ocaml, first, 0), (uint32_t)ocaml_word(ocaml, first, 1)};
}

/* The right table has the first descriptor of the first module that has any. */
static bool is_table(const struct ocaml *ocaml, hs_address variable)
{
    hs_address modules = ocaml_symbol(ocaml, "caml_frametable");
    for (uint64_t i = 0, module; i < MOST_PROBES && (module = ocaml_word(ocaml, modules, i)); i++)
        if (ocaml_word(ocaml, module, 0))
            return look_up(ocaml, table_at(ocaml, variable), ocaml_word(ocaml, module, 1)) ==
                   module + WORD;
    return false;
}

void ocaml_find_descriptors(struct ocaml *ocaml)
{
    struct table table = {ocaml_variable(ocaml, "caml_frame_descriptors"),
                          ocaml_variable(ocaml, "caml_frame_descriptors_mask")};
    if (ocaml_is_5(ocaml))
        table =
            table_at(ocaml, ocaml_static(ocaml, "current_frame_descrs",
                                         ocaml_symbol(ocaml, "caml_get_frame_descrs"), is_table));
    ocaml->descriptors = table.descriptors;
    ocaml->descriptor_mask = table.mask;
}

/* After its return address, a descriptor has 16-bit numbers: a size, a count, and places. */
static uint64_t number_in(const struct ocaml *ocaml, hs_address descriptor, uint64_t index)
{
    uint64_t number;
    hs_read_number(&ocaml->heap->memory, descriptor + WORD + 2 * index, 2, &number);
    return number;
}

/* An odd place numbers a register, and an even one is an offset in the frame. */
static struct hs_error *add_places(struct ocaml *ocaml, hs_address descriptor,
                                   struct ocaml_frame frame, hs_words *out)
{
    for (uint64_t i = 0, count = number_in(ocaml, descriptor, 1);
         out && i < count && ocaml_may_step(ocaml); i++) {
        uint64_t place = number_in(ocaml, descriptor, 2 + i);
        if (place % 2 == 0)
            HS_TRY(HS_PUSH(out, frame.sp + place));
        else if (frame.registers)
            HS_TRY(HS_PUSH(out, frame.registers + WORD * (place / 2)));
    }
    return NULL;
}

/* Where OCaml was called from C, the record of the OCaml code before follows a trap frame. */
static struct ocaml_frame frame_before_c(const struct ocaml *ocaml, hs_address sp, hs_address high)
{
    if (!ocaml_is_5(ocaml))
        return (struct ocaml_frame){ocaml_word(ocaml, sp, 2), ocaml_word(ocaml, sp, 4)};
    if (sp + 4 * WORD == high)
        return (struct ocaml_frame){0};
    return (struct ocaml_frame){ocaml_above_return(ocaml, sp + 4 * WORD), ocaml_word(ocaml, sp, 3)};
}

static hs_address descriptor_below(const struct ocaml *ocaml, hs_address sp)
{
    return look_up(ocaml, (struct table){ocaml->descriptors, ocaml->descriptor_mask},
                   ocaml_word(ocaml, sp - WORD, 0));
}

/* A compiler that keeps frame pointers has pushed one below the return address. */
hs_address ocaml_above_return(const struct ocaml *ocaml, hs_address sp)
{
    return descriptor_below(ocaml, sp + WORD) ? sp + WORD : sp + 2 * WORD;
}

struct hs_error *ocaml_unwind(struct ocaml *ocaml, struct ocaml_frame frame, hs_address high,
                              hs_words *out, bool *is_whole)
{
    *is_whole = false;
    for (hs_address below = 0; frame.sp;) {
        hs_address descriptor = descriptor_below(ocaml, frame.sp);
        if (!descriptor || frame.sp <= below || frame.sp > high || !ocaml_may_step(ocaml))
            return NULL;
        below = frame.sp;
        uint64_t size = number_in(ocaml, descriptor, 0);
        if (size == RETURNS_TO_C) {
            frame = frame_before_c(ocaml, frame.sp, high);
        } else {
            HS_TRY(add_places(ocaml, descriptor, frame, out));
            frame.sp += size & ~UINT64_C(3);
        }
    }
    *is_whole = true;
    return NULL;
}
