/* Numbers as people paste them. */
#ifndef HS_NUMBER_H
#define HS_NUMBER_H

#include <gmp.h>

#include "core/base/text.h"

#define HS_AUTO_INTEGER __attribute__((cleanup(hs_integer_deinit)))
void hs_integer_deinit(mpz_t *integer);

/*
 * GMP aborts when it cannot allocate, and its allocator is a global that a library must leave
 * alone. So this fails unless there is memory for all that we do with a number of so many bytes or
 * digits. The integer is initialised either way.
 */
struct hs_error *hs_integer_init(mpz_t integer, size_t length);

/* Digits of one base and nothing else, which fit in a word. */
bool hs_parse_digits(struct hs_slice digits, unsigned base, uint64_t *out);

/* An integer of any size: decimal, 0x or 0b, signed, grouped by `_` or by Urbit's dots. */
bool hs_parse_integer(struct hs_slice text, mpz_t out);

/*
 * A 64-bit word. Beyond hs_parse_integer it takes negatives as two's complement, hex that a letter
 * or padding to sixteen digits gives away, and binary in groups of eight.
 */
struct hs_error *hs_parse_word(struct hs_slice text, uint64_t *out);

/* The same, where other text is no mistake. */
bool hs_is_word(struct hs_slice text, uint64_t *out);

/* The same for a word of `size` bytes, which it must fit, signed or not. */
struct hs_error *hs_parse_narrow_word(struct hs_slice text, unsigned size, uint64_t *out);

/* A byte count, with an optional K, M, G or T (also KiB, ...). */
struct hs_error *hs_parse_size(struct hs_slice text, uint64_t *out);

/* Appends an integer in `base`. */
void hs_text_integer(struct hs_text *text, const mpz_t integer, int base);

#endif
