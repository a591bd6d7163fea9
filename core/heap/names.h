/* Names: those that a script binds, and those of the roots that the user gave. */
#ifndef HS_NAMES_H
#define HS_NAMES_H

#include "core/heap/heap.h"

/* Good until the next name is bound. NULL for a name that has no value. */
struct hs_binding *hs_name_find(const struct hs_heap *heap, struct hs_slice name);

const char *hs_binding_name(const struct hs_heap *heap, const struct hs_binding *binding);

/* Gives name number `name` a value and one reference to it. `out` may be NULL. */
struct hs_error *hs_name_bind(struct hs_heap *heap, uint32_t name, struct hs_value value,
                              struct hs_binding **out);

/* Adds one of the user's roots. A name may come twice, and each time owns a reference. */
struct hs_error *hs_name_add_root(struct hs_heap *heap, struct hs_slice name,
                                  struct hs_value value);

/* Finds a name that owns a reference through this word. `*out` is NULL if there is none. */
struct hs_error *hs_name_holding(struct hs_heap *heap, uint64_t word, struct hs_binding **out);

/* The object that this word points at is gone: names for it go stale. */
struct hs_error *hs_names_expire(struct hs_heap *heap, uint64_t word);

#endif
