/* What fills the stack, which is what a user asks after running out of memory. */
#include "core/analysis/usage.h"
#include "core/runtimes/newmars/collector.h"

enum cause { RECURSION, GARBAGE, CACHE, DATA, KERNEL, CAUSES };

static uint64_t held_by(const struct hs_usage *usage, enum newmars_holder holder)
{
    return usage->held[holder - 1];
}

/* A recursion has many frames, and over a third of the frames' bytes lie in small ones. */
static bool is_a_recursion(const struct hs_heap *heap, uint64_t used)
{
    enum { FEWEST_FRAMES = 100, LARGE = 20 /* one part in so many */ };
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_frame frame;
    uint64_t in_large = 0, in_small = 0;
    for (bool more = newmars_read_frame(&stack, newmars_pointers(heap), &frame);
         more && !frame.oldest; more = newmars_read_parent(&stack, &frame)) {
        uint64_t size = hs_range_size(frame.nouns) + hs_range_size(frame.pushed);
        *(size > used / LARGE ? &in_large : &in_small) += size;
    }
    return newmars_depth(heap) >= FEWEST_FRAMES && in_small > in_large / 2;
}

/* Garbage that is spread over a recursion's frames goes when the recursion does. */
static void weigh(const struct hs_heap *heap, const struct hs_usage *usage, uint64_t out[CAUSES])
{
    const struct hs_space_usage *stack = &usage->spaces[SPACE_STACK];
    bool is_deep = is_a_recursion(heap, hs_space_used(stack));
    uint64_t lasting = held_by(usage, HELD_BY_KERNEL) + held_by(usage, HELD_BY_JET_TABLES);
    uint64_t spread = stack->dead - usage->most_dead;
    out[KERNEL] = HS_MIN(lasting - HS_MIN(lasting, usage->spaces[SPACE_PMA].live), stack->live);
    out[CACHE] = HS_MIN(held_by(usage, HELD_BY_CACHE), stack->live - out[KERNEL]);
    out[is_deep ? RECURSION : DATA] = stack->live - out[KERNEL] - out[CACHE] + stack->records;
    out[GARBAGE] = usage->most_dead;
    out[is_deep ? RECURSION : GARBAGE] += spread;
    /* A result that is being copied is no root, so it and its copy have been counted as dead. */
    struct hs_range copies = newmars_copies(heap);
    uint64_t moving = HS_MIN(2 * hs_range_size(copies), out[GARBAGE]);
    out[GARBAGE] -= moving;
    out[DATA] += moving;
}

static void describe(const struct hs_heap *heap, const struct hs_usage *usage, enum cause cause,
                     struct hs_text *out)
{
    if (cause == RECURSION)
        hs_text_printf(out, "a deep recursion, of %" PRIu64 " frames.", newmars_depth(heap));
    else if (cause == GARBAGE)
        hs_text_printf(out, "garbage, %s of it in frame %" PRIu32 ".",
                       hs_bytes(usage->most_dead).text, usage->deadest_group);
    else
        hs_text_add(out, cause == CACHE  ? "the memo cache."
                         : cause == DATA ? "data that the frames still use."
                                         : "the kernel and the jet tables.");
}

static const char *diagnose(const struct hs_heap *heap, const struct hs_usage *usage,
                            struct hs_text *out)
{
    static const char *const names[] = {"recursion", "garbage", "cache", "data", "kernel"};
    const struct hs_space_usage *stack = &usage->spaces[SPACE_STACK];
    uint64_t used = hs_space_used(stack), weights[CAUSES] = {0};
    if (!stack->live && !stack->dead)
        return NULL;
    weigh(heap, usage, weights);
    enum cause cause = RECURSION;
    for (enum cause other = GARBAGE; other < CAUSES; other++)
        cause = weights[other] > weights[cause] ? other : cause;
    uint64_t percent = 100 * used / (used + stack->free);
    if (percent >= 99)
        hs_text_add(out, "The stack is full.");
    else
        hs_text_printf(out, "The stack is %" PRIu64 "%% full.", percent);
    hs_text_printf(out, " Of that, %" PRIu64 "%% is ", 100 * weights[cause] / used);
    describe(heap, usage, cause, out);
    if (heap->state.registers[COPY_START])
        hs_text_add(out,
                    " A return was copying its frame's live nouns, which takes their room twice.");
    return names[cause];
}

const struct hs_usage_ops newmars_usage = {
    .holders = (const char *const[]){"kernel", "jet tables", "frames", "cache", NULL},
    .spaces = (const char *const[]){"stack", "persistent arena", NULL},
    .diagnose = diagnose,
};
