/*
 * The order in which the 2015 compilers store an object's members. They give node 0.10's sort a
 * comparison that answers true or false, so "before" never comes up. Up to ten members are sorted
 * by insertion, where that does no harm. More are partitioned, and all that are not "after" the
 * pivot pass for equal to it and stay where they fall.
 */
#include "core/runtimes/btype/btype.h"

enum { MOST_BY_INSERTION = 10 };

typedef bool comparison(const struct hs_slot *left, const struct hs_slot *right);

static void swap(struct hs_slot *a, struct hs_slot *b)
{
    struct hs_slot held = *a;
    *a = *b;
    *b = held;
}

/* Returns the first of the slots that went after the pivot. */
static struct hs_slot *partition(struct hs_slot *first, struct hs_slot *end, comparison *is_after)
{
    struct hs_slot *middle = first + (end - first) / 2, *pivot = first + 1, *rest = end - 1;
    if (is_after(first, rest))
        swap(first, rest);
    swap(first, middle);
    swap(middle, pivot);
    for (struct hs_slot *slot = pivot + 1; slot < rest; slot++) {
        if (!is_after(slot, pivot))
            continue;
        for (rest--; rest > slot && is_after(rest, pivot);)
            rest--;
        swap(slot, rest);
    }
    return rest;
}

static void sort(struct hs_slot *first, struct hs_slot *end, comparison *is_after)
{
    while (end - first > MOST_BY_INSERTION)
        first = partition(first, end, is_after);
    for (struct hs_slot *next = first; next < end; next++)
        for (struct hs_slot *slot = next; slot > first && is_after(slot - 1, slot); slot--)
            swap(slot - 1, slot);
}

static bool is_smaller(const struct hs_slot *left, const struct hs_slot *right)
{
    return left->size < right->size;
}

static bool never(const struct hs_slot *left, const struct hs_slot *right)
{
    return false;
}

void btype_order_by_size(struct hs_slot *slots, size_t count)
{
    sort(slots, slots + count, is_smaller);
}

void btype_order_as_equals(struct hs_slot *slots, size_t count)
{
    sort(slots, slots + count, never);
}
