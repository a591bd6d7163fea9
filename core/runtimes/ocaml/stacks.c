/* Finding the values on a stack: native or bytecode, suspended or running. */
#include "core/runtimes/ocaml/ocaml.h"

#define DEEPEST_STACK (UINT64_C(1) << 33)

/* These number the words of an OCaml 5 fibre's record, and of the one at the top of its stack. */
enum { FIBRE_SP, FIBRE_HANDLERS = 2, FIBRE_RECORD = 7 };
enum { HANDLERS = 3, HANDLERS_PARENT = 3 };

void ocaml_stack_deinit(struct ocaml_stack *stack)
{
    free(stack->slots.items);
    free(stack->guesses.items);
}

struct hs_range ocaml_fibre_range(const struct ocaml *ocaml, hs_address fibre)
{
    struct hs_range range = {fibre + WORD * FIBRE_RECORD, ocaml_word(ocaml, fibre, FIBRE_HANDLERS)};
    return hs_range_size(range) < DEEPEST_STACK ? range : (struct hs_range){0};
}

/* Beside its values a bytecode stack holds return addresses, which lie outside the heap. */
struct hs_error *ocaml_scan_words(struct ocaml *ocaml, struct hs_range range, hs_words *out)
{
    uint64_t size = hs_memory_saved(&ocaml->heap->memory, range.start,
                                    range.start < range.end ? hs_range_size(range) : 0);
    for (uint64_t i = 0; i < size / WORD && ocaml_may_step(ocaml); i++) {
        uint64_t word = ocaml_word(ocaml, range.start, i);
        if (word % WORD == 0 && ocaml_in_heap(ocaml, word - WORD))
            HS_TRY(HS_PUSH(out, range.start + WORD * i));
    }
    return NULL;
}

/*
 * Code that is between calls has no descriptor, so the size of its frame is not known. Its caller's
 * is the first above it from which the whole stack unwinds. What lies below that can only be
 * guessed at. So can the rest, as the frame found may be left over from a call that has returned.
 */
static struct hs_error *search_frames(struct ocaml *ocaml, struct hs_range range,
                                      struct ocaml_stack *out)
{
    struct ocaml_frame frame = {range.start};
    bool is_whole = false;
    while (!is_whole && frame.sp < range.end && ocaml_may_step(ocaml)) {
        frame.sp += WORD;
        HS_TRY(ocaml_unwind(ocaml, frame, range.end, NULL, &is_whole));
    }
    HS_TRY(ocaml_scan_words(ocaml, (struct hs_range){range.start, frame.sp}, &out->guesses));
    return ocaml_unwind(ocaml, frame, range.end, &out->slots, &is_whole);
}

struct hs_error *ocaml_scan_frames(struct ocaml *ocaml, struct ocaml_frame frame, hs_address high,
                                   struct ocaml_stack *out)
{
    bool is_whole;
    size_t before = out->slots.count;
    HS_TRY(ocaml_unwind(ocaml, frame, high, &out->slots, &is_whole));
    if (is_whole)
        return NULL;
    out->slots.count = before;
    out->is_unsure = true;
    return high - frame.sp < DEEPEST_STACK
               ? ocaml_scan_words(ocaml, (struct hs_range){frame.sp, high}, &out->guesses)
               : NULL;
}

static struct hs_error *scan_fibre(struct ocaml *ocaml, hs_address fibre, hs_address registers,
                                   struct ocaml_stack *out)
{
    struct hs_range used = {ocaml_word(ocaml, fibre, FIBRE_SP),
                            ocaml_fibre_range(ocaml, fibre).end};
    if (!hs_range_has(ocaml_fibre_range(ocaml, fibre), used.start))
        return NULL;
    if (!ocaml->is_native)
        return ocaml_scan_words(ocaml, used, &out->slots);
    struct ocaml_frame top = {ocaml_above_return(ocaml, used.start), registers};
    return ocaml_scan_frames(ocaml, top, used.end, out);
}

/* Adds a fibre's handlers, and all that its parents hold. */
static struct hs_error *scan_beyond(struct ocaml *ocaml, hs_address fibre, struct ocaml_stack *out)
{
    for (struct ocaml_lap lap = {0}; ocaml_goes_on(ocaml, &lap, fibre);) {
        hs_address handlers = ocaml_fibre_range(ocaml, fibre).end;
        for (uint64_t i = 0; handlers && i < HANDLERS; i++)
            HS_TRY(HS_PUSH(&out->slots, handlers + WORD * i));
        fibre = ocaml_word(ocaml, handlers, HANDLERS_PARENT);
        HS_TRY(scan_fibre(ocaml, fibre, 0, out));
    }
    return NULL;
}

struct hs_error *ocaml_scan_fibres(struct ocaml *ocaml, hs_address fibre, hs_address registers,
                                   struct ocaml_stack *out)
{
    HS_TRY(scan_fibre(ocaml, fibre, registers, out));
    return scan_beyond(ocaml, fibre, out);
}

static struct hs_range stack_of(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    if (ocaml_is_5(ocaml))
        return ocaml_fibre_range(ocaml, OCAML_STATE(ocaml, domain, current_stack));
    if (ocaml->is_native)
        return (struct hs_range){0, OCAML_STATE(ocaml, domain, top_of_stack)};
    return (struct hs_range){OCAML_STATE(ocaml, domain, stack_low),
                             OCAML_STATE(ocaml, domain, stack_high)};
}

/*
 * The stack pointer of a running domain, or 0 if it is the one that was saved. In a direct call of
 * C, OCaml 5 keeps its own in a register, which the callee may have pushed.
 */
static hs_address unsaved_sp(const struct ocaml *ocaml, const struct ocaml_domain *domain)
{
    struct hs_range stack = stack_of(ocaml, domain);
    const struct hs_thread *thread = domain->thread;
    if (!thread || (ocaml->is_native && !domain->is_between_calls))
        return 0;
    hs_address sp =
        ocaml->is_native ? thread->stack_pointer : thread->registers[BYTECODE_STACK_REGISTER];
    if (hs_range_has(stack, sp) || !ocaml->is_native)
        return hs_range_has(stack, sp) ? sp : 0;
    struct ocaml_hand hand = ocaml_hand_of(ocaml, domain);
    hs_address lowest = stack.end;
    for (size_t i = 0; i < hand.count; i++)
        if (hs_range_has(stack, hand.words[i]) && hand.words[i] % WORD == 0)
            lowest = HS_MIN(lowest, hand.words[i]);
    return lowest < stack.end ? lowest : 0;
}

static struct hs_error *scan_saved(struct ocaml *ocaml, const struct ocaml_domain *domain,
                                   struct ocaml_stack *out)
{
    hs_address registers = OCAML_STATE(ocaml, domain, gc_regs), high = stack_of(ocaml, domain).end;
    if (ocaml_is_5(ocaml))
        return scan_fibre(ocaml, OCAML_STATE(ocaml, domain, current_stack), registers, out);
    if (!ocaml->is_native)
        return ocaml_scan_words(
            ocaml, (struct hs_range){OCAML_STATE(ocaml, domain, extern_sp), high}, &out->slots);
    struct ocaml_frame top = {OCAML_STATE(ocaml, domain, bottom_of_stack), registers};
    return ocaml_scan_frames(ocaml, top, high, out);
}

struct hs_error *ocaml_scan_domain(struct ocaml *ocaml, const struct ocaml_domain *domain,
                                   struct ocaml_stack *out)
{
    struct hs_range used = {unsaved_sp(ocaml, domain), stack_of(ocaml, domain).end};
    /* The interpreter's sp may have been pushed by a call that did not save it. */
    out->is_unsure = used.start || (domain->thread && !ocaml->is_native);
    if (!used.start)
        HS_TRY(scan_saved(ocaml, domain, out));
    else if (ocaml->is_native)
        HS_TRY(search_frames(ocaml, used, out));
    else
        HS_TRY(ocaml_scan_words(ocaml, used, &out->slots));
    return ocaml_is_5(ocaml) ? scan_beyond(ocaml, OCAML_STATE(ocaml, domain, current_stack), out)
                             : NULL;
}

static struct hs_error *keep_values(struct ocaml *ocaml, const hs_words *slots, bool is_sure)
{
    HS_EACH (slot, slots) {
        uint64_t word = ocaml_word(ocaml, *slot, 0);
        if (word % 2 == 0 && word && (is_sure || ocaml_survivor_of(ocaml, word)))
            HS_TRY(HS_PUSH(&ocaml->slots, *slot));
    }
    return NULL;
}

/* A continuation's first field is the address of its fibre, disguised as an integer. */
struct hs_error *ocaml_note_continuations(struct ocaml *ocaml)
{
    HS_EACH (block, &ocaml->continuations) {
        AUTO_STACK struct ocaml_stack stack = {0};
        size_t start = ocaml->slots.count;
        uint64_t fibre = ocaml_word(ocaml, *block, 1);
        if (fibre % 2 == 0 || !ocaml_survivor_of(ocaml, *block + WORD))
            continue;
        HS_TRY(ocaml_scan_fibres(ocaml, fibre - 1, 0, &stack));
        HS_TRY(keep_values(ocaml, &stack.slots, !stack.is_unsure && !ocaml->doubts_all));
        HS_TRY(keep_values(ocaml, &stack.guesses, false));
        HS_TRY(ocaml_note(ocaml, *block, SUSPENDED, start));
    }
    return NULL;
}
