/* Numbers as people paste them. */
#ifndef HS_NUMBER_H
#define HS_NUMBER_H

#include <gmp.h>

#include "core/base/text.h"

#define HS_AUTO_INTEGER __attribute__((cleanup(hs_integer_deinit)))
void hs_integer_deinit(mpz_t *integer);

/* An integer of any size: decimal, 0x or 0b, signed, grouped by `_` or by Urbit's dots. */
bool hs_parse_integer(struct hs_slice text, mpz_t out);

/*
 * A 64-bit word. Beyond hs_parse_integer it takes negatives as two's complement, hex that a letter
 * gives away, and binary in groups of eight.
 */
struct hs_error *hs_parse_word(struct hs_slice text, uint64_t *out);

/* The same for a word of `size` bytes, which it must fit, signed or not. */
struct hs_error *hs_parse_narrow_word(struct hs_slice text, unsigned size, uint64_t *out);

/* A byte count, with an optional K, M, G or T (also KiB, ...). */
struct hs_error *hs_parse_size(struct hs_slice text, uint64_t *out);

/* Appends an integer in `base`. */
void hs_text_integer(struct hs_text *text, const mpz_t integer, int base);

#endif
