/*
 * What the user's text stands for: a name, a root, a symbol, a word or an address. Those that take
 * the heap to change may add a type to it, or prepare it.
 */
#ifndef HS_LOOKUP_H
#define HS_LOOKUP_H

#include "core/graph/graph.h"
#include "core/heap/names.h"

/* The value of a binding or, failing that, of the root with this name. */
struct hs_error *hs_name_look_up(struct hs_heap *heap, struct hs_graph *graph, struct hs_slice name,
                                 struct hs_value *out);

/*
 * Digits with no 0x are decimal, which scripts rely on. This warns where `text`, which was read as
 * `word`, is as wide as a word in hex, or leads into the heap only when it is read as hex.
 */
void hs_notice_bare_hex(const struct hs_heap *heap, struct hs_task *task, struct hs_slice text,
                        uint64_t word);

/* A word that a script gives in place of a value, as after "@", with that warning. */
struct hs_error *hs_scan_raw_word(struct hs_heap *heap, struct hs_task *task,
                                  struct hs_scanner *scanner, const char *what, uint64_t *out);

/* "WORD", "WORD:TYPE", "SYMBOL" for the word stored there, or "&SYMBOL" for its address. */
struct hs_error *hs_parse_root(struct hs_heap *heap, struct hs_task *task, struct hs_slice text,
                               struct hs_value *out);

/* A root's name, or else whatever hs_parse_root() takes. */
struct hs_error *hs_parse_value(struct hs_heap *heap, struct hs_graph *graph, struct hs_slice text,
                                struct hs_value *out);

/* The first address of each span that ends in these hex digits. The spans must have been found. */
struct hs_error *hs_addresses_ending_in(const struct hs_graph *graph, struct hs_slice digits,
                                        hs_words *out);

/* An address, also as hs_short() writes it, or a word or root that points at an object. */
struct hs_error *hs_parse_address(struct hs_heap *heap, struct hs_graph *graph,
                                  struct hs_slice text, hs_address *out);

#endif
