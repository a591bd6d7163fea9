#include "core/runtimes/newmars/noun.h"

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

/* MurmurHash3, x86, 32 bits. */
static uint32_t murmur(struct hs_slice bytes, uint32_t hash)
{
    for (size_t at = 0; at < bytes.length; at += 4) {
        uint32_t block = 0;
        memcpy(&block, bytes.bytes + at, HS_MIN(bytes.length - at, 4));
        hash ^= rotate(block * 0xcc9e2d51U, 15) * 0x1b873593U;
        if (bytes.length - at >= 4)
            hash = rotate(hash, 13) * 5 + 0xe6546b64U;
    }
    hash ^= (uint32_t)bytes.length;
    hash = (hash ^ hash >> 16) * 0x85ebca6bU;
    hash = (hash ^ hash >> 13) * 0xc2b2ae35U;
    return hash ^ hash >> 16;
}

/* 0 means "not cached", so it is never a mug. */
static uint32_t fold_to_31_bits(uint32_t hash, uint32_t instead_of_zero)
{
    uint32_t mug = hash >> 31 ^ (hash & 0x7fffffff);
    return mug ? mug : instead_of_zero;
}

uint32_t newmars_mug_atom(struct hs_slice bytes)
{
    return fold_to_31_bits(murmur(bytes, 0xcafebabe), 0x7fff);
}

uint32_t newmars_mug_pair(uint32_t head, uint32_t tail)
{
    uint64_t both = (uint64_t)tail << 32 | head;
    size_t length = both ? 8 - (unsigned)__builtin_clzll(both) / 8 : 0;
    return fold_to_31_bits(murmur((struct hs_slice){(const char *)&both, length}, 0xdeadbeef),
                           0xfffe);
}

/* Mugs are remembered in `known` or, without it, in the nouns' metadata. */
struct mugger {
    struct newmars_folder folder;
    struct hs_map *known;
};

#define NO_MUG UINT64_MAX

static bool recall(struct newmars_folder *folder, uint64_t noun, uint64_t *out)
{
    struct hs_map *known = ((struct mugger *)folder)->known;
    if (!noun_is_pointer(noun))
        return false;
    if (!known)
        return hs_read_word(&folder->heap->memory, noun_address(noun), out) &&
               (*out = metadata_mug(*out));
    const uint64_t *mug = hs_map_find(known, noun);
    *out = mug ? *mug : 0;
    return mug != NULL;
}

static struct hs_error *remember(struct newmars_folder *folder, uint64_t noun, uint64_t mug)
{
    struct hs_map *known = ((struct mugger *)folder)->known;
    struct hs_memory *memory = &folder->heap->memory;
    if (noun_is_direct(noun))
        return NULL;
    if (known)
        return hs_map_put(known, noun, mug);
    hs_store(memory, noun_address(noun), hs_load(memory, noun_address(noun)) | mug);
    return NULL;
}

static struct hs_error *mug_atom(struct newmars_folder *folder, uint64_t noun,
                                 struct hs_slice bytes, uint64_t *out)
{
    *out = newmars_mug_atom(bytes);
    return remember(folder, noun, *out);
}

static struct hs_error *mug_cell(struct newmars_folder *folder, uint64_t noun, uint64_t head,
                                 uint64_t tail, uint64_t *out)
{
    *out = head == NO_MUG || tail == NO_MUG ? NO_MUG
                                            : newmars_mug_pair((uint32_t)head, (uint32_t)tail);
    return remember(folder, noun, *out);
}

/* Or every cell above a broken one would walk down to it again. */
static void remember_failure(struct newmars_folder *folder, uint64_t noun)
{
    hs_error_destroy(remember(folder, noun, NO_MUG));
}

static struct hs_error *mug(struct hs_heap *heap, uint64_t noun, struct hs_map *known,
                            uint32_t *out)
{
    struct mugger mugger = {{heap, recall, mug_atom, mug_cell, known ? remember_failure : NULL},
                            known};
    uint64_t result = 0;
    HS_TRY(newmars_fold(&mugger.folder, noun, &result));
    *out = (uint32_t)result;
    return result == NO_MUG
               ? hs_error_create(HS_ERROR_FAULT, "part of the noun cannot be read; run `check`")
               : NULL;
}

struct hs_error *newmars_mug_and_cache(struct hs_heap *heap, uint64_t noun, uint32_t *out)
{
    return mug(heap, noun, NULL, out);
}

struct hs_error *newmars_mug_afresh(struct hs_heap *heap, uint64_t noun, struct hs_map *known,
                                    uint32_t *out)
{
    return mug(heap, noun, known, out);
}
