/*
 * Telling stale guesses from live ones. A stack keeps old words, and the memory that they point at
 * may have been given to other objects since. What such a word leads to then overlaps an object
 * that is known for certain, which nothing in use can do.
 */
#ifndef HS_VETTING_H
#define HS_VETTING_H

#include "core/heap/heap.h"

struct hs_vetter {
    struct hs_heap *heap;
    struct hs_set covered; /* every word of every known object */
    struct hs_set seen;    /* the starts of those, and of what sound guesses lead to */
    struct hs_set refuted; /* the objects from which a conflict has been reached */
};

void hs_vetter_init(struct hs_vetter *vetter, struct hs_heap *heap);
void hs_vetter_deinit(struct hs_vetter *vetter);

/* Makes one object known, or all that a certain root leads to. Do this before any vetting. */
struct hs_error *hs_vetter_add_object(struct hs_vetter *vetter, const struct hs_object *object);
struct hs_error *hs_vetter_add_root(struct hs_vetter *vetter, struct hs_value root);

/* Whether all that the guess leads to is either a known object or clear of them all. */
struct hs_error *hs_vet(struct hs_vetter *vetter, struct hs_value guess, bool *is_sound);

#endif
