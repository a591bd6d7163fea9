#include "core/base/intern.h"

void hs_strings_deinit(struct hs_strings *strings)
{
    HS_EACH (string, &strings->all)
        free(*string);
    free(strings->all.items);
    hs_map_deinit(&strings->numbers);
    *strings = (struct hs_strings){0};
}

/* The key that holds the string's number, or else the one that will. */
static uint64_t key_of(const struct hs_strings *strings, struct hs_slice string)
{
    uint64_t key = hs_hash_bytes(0, string.bytes, string.length);
    for (const uint64_t *number; (number = hs_map_find(&strings->numbers, key)); key++)
        if (hs_slice_is(string, strings->all.items[*number]))
            break;
    return key;
}

uint32_t hs_strings_find(const struct hs_strings *strings, struct hs_slice string)
{
    const uint64_t *number = hs_map_find(&strings->numbers, key_of(strings, string));
    return number ? (uint32_t)*number : UINT32_MAX;
}

struct hs_error *hs_strings_append(struct hs_strings *strings, struct hs_slice string,
                                   uint32_t *out)
{
    HS_TRY(HS_RESERVE(&strings->all, strings->all.count + 1));
    char *copy = strndup(string.bytes, string.length);
    if (!copy)
        return hs_no_memory();
    *out = (uint32_t)strings->all.count;
    strings->all.items[strings->all.count++] = copy;
    uint64_t key = key_of(strings, hs_slice_of(copy));
    return hs_map_find(&strings->numbers, key) ? NULL : hs_map_put(&strings->numbers, key, *out);
}

struct hs_error *hs_strings_intern(struct hs_strings *strings, struct hs_slice string,
                                   uint32_t *out)
{
    *out = hs_strings_find(strings, string);
    return *out == UINT32_MAX ? hs_strings_append(strings, string, out) : NULL;
}
