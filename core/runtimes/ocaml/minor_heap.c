/* A minor heap fills from its end downwards, so its blocks start at the allocation pointer. */
#include "core/runtimes/ocaml/ocaml.h"

/* An allocation that does not fit moves the pointer all the same, and so out of the heap. */
static bool may_be_pointer(const struct ocaml_domain *domain, uint64_t word, hs_address highest)
{
    return word % WORD == 0 && word + NEWEST_BYTES >= domain->minor_heap.start && word <= highest;
}

/*
 * Native code keeps the pointer in a register. A C function that it calls directly may have pushed
 * that, but no block is half made during such a call, so the true one leads a walk to the end.
 */
static hs_address unsaved_pointer(const struct ocaml *ocaml, const struct ocaml_domain *domain,
                                  hs_address lowest)
{
    uint64_t held = domain->thread->registers[YOUNG_POINTER_REGISTER];
    if (may_be_pointer(domain, held, lowest))
        lowest = held;
    if (ocaml_is_compiled_code(ocaml, domain->thread->instruction_pointer))
        return lowest;
    struct ocaml_hand hand = ocaml_hand_of(ocaml, domain);
    for (size_t i = HS_THREAD_REGISTERS; i < hand.count; i++) {
        struct ocaml_arena young = {{hand.words[i], domain->minor_heap.end}, MINOR_HEAP};
        if (may_be_pointer(domain, hand.words[i], lowest) &&
            ocaml_walk(ocaml, &young) == young.range.end)
            lowest = hand.words[i];
    }
    return lowest;
}

/* The newest blocks are mostly held by the stack and the registers. */
static struct hs_error *find_held(struct ocaml *ocaml, const struct ocaml_domain *domain,
                                  hs_words *out)
{
    AUTO_STACK struct ocaml_stack stack = {0};
    HS_TRY(ocaml_scan_domain(ocaml, domain, &stack));
    HS_EACH (slot, &stack.slots)
        HS_TRY(HS_PUSH(out, ocaml_word(ocaml, *slot, 0)));
    for (size_t i = 0; domain->thread && stack.is_unsure && i < HS_THREAD_REGISTERS; i++)
        HS_TRY(HS_PUSH(out, domain->thread->registers[i]));
    return NULL;
}

static struct hs_error *add_while_running(struct ocaml *ocaml, struct ocaml_domain *domain,
                                          struct ocaml_arena young)
{
    struct hs_range gap = {0};
    domain->newest = (struct hs_range){young.range.start,
                                       HS_MIN(young.range.start + NEWEST_BYTES, young.range.end)};
    HS_AUTO hs_words held = {0};
    HS_TRY(find_held(ocaml, domain, &held));
    HS_TRY(ocaml_add_around_gap(ocaml, young, young.range.start, &held, &gap));
    bool has_lost_blocks =
        gap.start < gap.end && gap.end > domain->newest.end && !ocaml->doubts_all;
    if (has_lost_blocks && domain->is_promoting)
        ocaml_doubt_all(ocaml, "promoting a block");
    else if (has_lost_blocks)
        hs_warn(ocaml->task,
                "there is no header at " HS_ADDRESS
                " in the minor heap, so the blocks from there to " HS_ADDRESS " are missing",
                gap.start, gap.end);
    return NULL;
}

struct hs_error *ocaml_find_minor_heap(struct ocaml *ocaml, struct ocaml_domain *domain)
{
    hs_address pointer = OCAML_STATE(ocaml, domain, young_ptr);
    if (!may_be_pointer(domain, pointer, domain->minor_heap.end)) {
        hs_warn(ocaml->task, "a minor heap is left out, since its allocation pointer lies outside");
        return NULL;
    }
    if (domain->is_between_calls)
        pointer = unsaved_pointer(ocaml, domain, pointer);
    struct ocaml_arena young = {{HS_MAX(pointer, domain->minor_heap.start), domain->minor_heap.end},
                                MINOR_HEAP};
    HS_TRY(HS_PUSH(&ocaml->extent, domain->minor_heap));
    hs_ranges_merge(&ocaml->extent);
    return domain->thread || ocaml->doubts_all ? add_while_running(ocaml, domain, young)
                                               : ocaml_add_arena(ocaml, young);
}
