#include "core/base/map.h"

enum { FIRST_MASK = 15 };

void hs_map_deinit(struct hs_map *map)
{
    free(map->entries);
    *map = (struct hs_map){0};
}

static size_t home(const struct hs_map *map, uint64_t key)
{
    return hs_hash_word(0, key) & map->mask;
}

static struct hs_map_entry *probe(const struct hs_map *map, uint64_t key)
{
    size_t at = home(map, key);
    while (map->entries[at].key && map->entries[at].key != key)
        at = (at + 1) & map->mask;
    return &map->entries[at];
}

static struct hs_error *grow(struct hs_map *map)
{
    struct hs_map old = *map;
    size_t mask = old.entries ? old.mask * 2 + 1 : FIRST_MASK;
    struct hs_map_entry *entries = hs_array_create(mask + 1, sizeof *entries);
    if (!entries)
        return hs_no_memory();
    map->entries = entries;
    map->mask = mask;
    for (size_t i = 0; old.entries && i <= old.mask; i++)
        if (old.entries[i].key)
            *probe(map, old.entries[i].key) = old.entries[i];
    free(old.entries);
    return NULL;
}

struct hs_error *hs_map_put(struct hs_map *map, uint64_t key, uint64_t value)
{
    if (!key) {
        map->has_zero = true;
        map->zero = value;
        return NULL;
    }
    if (!map->entries || map->count >= map->mask / 4 * 3)
        HS_TRY(grow(map));
    struct hs_map_entry *entry = probe(map, key);
    map->count += !entry->key;
    *entry = (struct hs_map_entry){key, value};
    return NULL;
}

uint64_t *hs_map_find(const struct hs_map *map, uint64_t key)
{
    if (!key)
        return map->has_zero ? (uint64_t *)&map->zero : NULL;
    struct hs_map_entry *entry = map->entries ? probe(map, key) : NULL;
    return entry && entry->key ? &entry->value : NULL;
}

void hs_map_remove(struct hs_map *map, uint64_t key)
{
    if (!key)
        map->has_zero = false;
    if (!hs_map_find(map, key))
        return;
    /* Later entries of the run slide back, so that no tombstone is needed. */
    size_t hole = (size_t)(probe(map, key) - map->entries);
    for (size_t at = (hole + 1) & map->mask; map->entries[at].key; at = (at + 1) & map->mask) {
        if (((at - home(map, map->entries[at].key)) & map->mask) >= ((at - hole) & map->mask)) {
            map->entries[hole] = map->entries[at];
            hole = at;
        }
    }
    map->entries[hole].key = 0;
    map->count--;
}

uint64_t hs_hash_bytes(uint64_t hash, const void *bytes, size_t size)
{
    const uint8_t *at = bytes;
    size_t left = size;
    for (uint64_t word; left >= sizeof word; at += sizeof word, left -= sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = hs_hash_word(hash, word);
    }
    if (left) {
        uint64_t word = 0;
        while (left--)
            word = word << 8 | at[left];
        hash = hs_hash_word(hash, word);
    }
    return hs_hash_word(hash, size);
}
