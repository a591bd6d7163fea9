/*
 * Telling stale guesses from live ones. A stack keeps old words, and the memory that they point at
 * may have been given to other objects since. What such a word leads to then overlaps an object
 * that is known for certain, which nothing in use can do.
 */
#ifndef HS_GUESS_FILTER_H
#define HS_GUESS_FILTER_H

#include "core/heap/heap.h"

struct hs_guess_filter {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_set covered; /* every word of every known object */
    struct hs_set seen;    /* the starts of those, and of what sound guesses lead to */
    struct hs_set refuted; /* the objects from which a conflict has been reached */
};

void hs_guess_filter_init(struct hs_guess_filter *filter, const struct hs_heap *heap,
                          struct hs_task *task);
void hs_guess_filter_deinit(struct hs_guess_filter *filter);

/*
 * Makes one object known, or all that a certain root leads to. Do this before any guess is tested.
 */
struct hs_error *hs_guess_filter_add_object(struct hs_guess_filter *filter,
                                            const struct hs_object *object);
struct hs_error *hs_guess_filter_add_root(struct hs_guess_filter *filter, struct hs_value root);

/* Whether all that the guess leads to is either a known object or clear of them all. */
struct hs_error *hs_guess_filter_test(struct hs_guess_filter *filter, struct hs_value guess,
                                      bool *is_sound);

#endif
