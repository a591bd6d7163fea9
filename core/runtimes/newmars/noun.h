/* Operations on whole nouns. They follow forwarding pointers, share work, and do not recurse. */
#ifndef HS_NEWMARS_NOUN_H
#define HS_NEWMARS_NOUN_H

#include "core/runtimes/newmars/newmars.h"

/* Computes a word for a noun from those of its parts. Embed it as the first member. */
struct newmars_folder {
    const struct hs_heap *heap;
    struct hs_task *task;

    /* Optional: a result that is known already, which spares looking inside the noun. */
    bool (*recall)(struct newmars_folder *self, uint64_t noun, uint64_t *out);
    struct hs_error *(*atom)(struct newmars_folder *self, uint64_t noun, struct hs_slice bytes,
                             uint64_t *out);
    struct hs_error *(*cell)(struct newmars_folder *self, uint64_t noun, uint64_t head,
                             uint64_t tail, uint64_t *out);

    /* Optional: told of each cell that a failure leaves unfinished. */
    void (*abandon)(struct newmars_folder *self, uint64_t noun);
};

/* It fails on a cycle, and on a part that cannot be read. */
struct hs_error *newmars_fold(struct newmars_folder *folder, uint64_t noun, uint64_t *out);

bool newmars_atoms_are_equal(const struct hs_heap *heap, uint64_t left, uint64_t right);
struct hs_error *newmars_equal(const struct hs_heap *heap, uint64_t left, uint64_t right,
                               bool *out);

/* How many bytes a direct atom has, without the zeros on top. */
static inline size_t significant_bytes(uint64_t word)
{
    return word ? 8 - (unsigned)__builtin_clzll(word) / 8 : 0;
}

/* An axis is an atom's bytes. Below its top bit, each says head (0) or tail (1), highest first. */
uint64_t newmars_axis_length(struct hs_slice axis);
bool newmars_axis_goes_to_tail(struct hs_slice axis, uint64_t step);

/* The part of `noun` at `axis`. False for axis 0, or where the way meets an atom. */
bool newmars_fragment(const struct hs_heap *heap, struct hs_slice axis, uint64_t noun,
                      uint64_t *out);

/* mug.c: */

/* MurmurHash3, x86, 32 bits, from the seed `hash`.  */
uint32_t newmars_murmur(struct hs_task *task, struct hs_slice bytes, uint32_t hash);

uint32_t newmars_mug_pair(uint32_t head, uint32_t tail);

/* That of a direct atom, or the cached one. Otherwise 0. */
uint32_t newmars_mug_at_hand(const struct hs_heap *heap, uint64_t noun);

/* As the runtime does it: cached mugs are trusted, and new ones are cached. */
struct hs_error *newmars_mug_and_cache(struct hs_heap *heap, struct hs_task *task, uint64_t noun,
                                       uint32_t *out);

/* From the contents alone, writing nothing. `known` saves work from one call to the next. */
struct hs_error *newmars_mug_afresh(const struct hs_heap *heap, struct hs_task *task, uint64_t noun,
                                    struct hs_map *known, uint32_t *out);

#endif
