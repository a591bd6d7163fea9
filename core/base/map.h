/* A hash table from words to words. A zeroed map is empty and ready. */
#ifndef HS_MAP_H
#define HS_MAP_H

#include "core/base/vec.h"

struct hs_map_entry {
    uint64_t key; /* 0 marks a vacant entry; the key 0 itself lives in `zero` */
    uint64_t value;
};

struct hs_map {
    struct hs_map_entry *entries;
    size_t count, mask;
    bool has_zero;
    uint64_t zero;
};

#define HS_AUTO_MAP __attribute__((cleanup(hs_map_deinit)))

/* Leaves the map empty and ready again. */
void hs_map_deinit(struct hs_map *map);
struct hs_error *hs_map_put(struct hs_map *map, uint64_t key, uint64_t value);
void hs_map_remove(struct hs_map *map, uint64_t key);

/* The value's place, good until the map next changes, or NULL. */
uint64_t *hs_map_find(const struct hs_map *map, uint64_t key);

/* Folds `word` into a running hash. Every input bit reaches every output bit. */
static inline uint64_t hs_hash_word(uint64_t hash, uint64_t word)
{
    hash = (hash + 1) * UINT64_C(0x9e3779b97f4a7c15) ^ word;
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    hash = (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return hash ^ hash >> 32;
}

uint64_t hs_hash_bytes(uint64_t hash, const void *bytes, size_t size);

#endif
