#include "core/base/vec.h"

#include <sys/mman.h>

enum { PAGE = 4096, FIRST_CAPACITY = 8 };

void hs_auto_free(void *pointer_or_vector)
{
    void *items;
    memcpy(&items, pointer_or_vector, sizeof items);
    free(items);
}

/* Covers the allocator's header too: advice on part of a mapping splits it and defeats mremap. */
static void prefer_huge_pages(char *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    size_t lead = (uintptr_t)block % PAGE;
    if (size >= HS_MIB(2))
        madvise(block - lead, hs_round_up(size + lead, PAGE), MADV_HUGEPAGE);
#endif
}

/*
 * A large block is made to fill whole huge pages, the allocator's header included. The kernel then
 * aligns it, and can move it without splitting them.
 */
static size_t fitting_count(size_t count, size_t size)
{
    if (count < HS_MIB(4) / size || count > SIZE_MAX / 2 / size)
        return count;
    return (hs_round_up(count * size + PAGE / 2, HS_MIB(2)) - PAGE / 2) / size;
}

void *hs_array_create(size_t count, size_t size)
{
    count = fitting_count(count + 1, size);
    void *block = calloc(count, size);
    if (block)
        prefer_huge_pages(block, count * size);
    return block;
}

struct hs_error *hs_vec_grow(void *items, size_t *capacity, size_t needed, size_t size)
{
    size_t count = fitting_count(HS_MAX(HS_MAX(needed, *capacity * 2), FIRST_CAPACITY), size);
    void *block;
    memcpy(&block, items, sizeof block);
    block = reallocarray(block, count, size);
    if (!block)
        return hs_no_memory();
    prefer_huge_pages(block, count * size);
    memcpy(items, &block, sizeof block);
    *capacity = count;
    return NULL;
}

static uint64_t key_of(const void *item)
{
    uint64_t key;
    memcpy(&key, item, sizeof key);
    return key;
}

int hs_compare_keys(const void *left, const void *right)
{
    return HS_ORDER(key_of(left), key_of(right));
}

size_t hs_upper_bound(const void *items, size_t count, size_t size, uint64_t key)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (key_of((const char *)items + middle * size) <= key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}
