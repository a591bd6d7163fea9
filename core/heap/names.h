/* Names: those that a script binds, and those of the roots that the user gave. */
#ifndef HS_NAMES_H
#define HS_NAMES_H

#include "core/heap/heap.h"

/* Good until the next name is bound. NULL for a name that has no value. */
struct hs_binding *hs_name_find(struct hs_heap *heap, struct hs_slice name);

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

/* The value of a binding or, failing that, of the root with this name. */
struct hs_error *hs_name_look_up(struct hs_heap *heap, struct hs_slice name, struct hs_value *out);

/*
 * Digits with no 0x are decimal, which scripts rely on. This warns where `text`, which was read as
 * `word`, is as wide as a word in hex, or leads into the heap only when it is read as hex.
 */
void hs_notice_bare_hex(struct hs_heap *heap, struct hs_slice text, uint64_t word);

/* A word that a script gives in place of a value, as after "@", with that warning. */
struct hs_error *hs_scan_raw_word(struct hs_heap *heap, struct hs_scanner *scanner,
                                  const char *what, uint64_t *out);

/* "WORD", "WORD:TYPE", "SYMBOL" for the word stored there, or "&SYMBOL" for its address. */
struct hs_error *hs_parse_root(struct hs_heap *heap, struct hs_slice text, struct hs_value *out);

/* A root's name, or else whatever hs_parse_root() takes. */
struct hs_error *hs_parse_value(struct hs_heap *heap, struct hs_slice text, struct hs_value *out);

/* The first address of each span that ends in these hex digits. The spans must have been found. */
struct hs_error *hs_addresses_ending_in(struct hs_heap *heap, struct hs_slice digits,
                                        hs_words *out);

/* An address, also as hs_short() writes it, or a word or root that points at an object. */
struct hs_error *hs_parse_address(struct hs_heap *heap, struct hs_slice text, hs_address *out);

#endif
