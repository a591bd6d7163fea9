/*
 * Which thread lists an object, and with what size: it stands in for the runtime's hash sets. Steps
 * forward keep it up to date, and any other change makes it start again from the lists.
 *
 * Neighbours in memory are looked up together, so each stretch of memory that holds an object has a
 * row of cells, one a word. A cell has the number of a thread and size, of which there are few.
 */
#include "core/runtimes/mellow/threads.h"

enum { ROW_BYTES = 2048, ROW_CELLS = ROW_BYTES / 8, SIZE_BITS = 40 };

static struct mellow_owners *owners_of(struct hs_heap *heap)
{
    return &((struct mellow_cache *)heap->cache)->owners;
}

void mellow_owners_deinit(struct mellow_owners *owners)
{
    hs_map_deinit(&owners->rows);
    hs_map_deinit(&owners->numbers);
    free(owners->cells.items);
    free(owners->distinct.items);
    *owners = (struct mellow_owners){0};
}

static uint32_t *find_cell(const struct mellow_owners *owners, hs_address object)
{
    const uint64_t *row = object % 8 ? NULL : hs_map_find(&owners->rows, object / ROW_BYTES);
    return row ? &owners->cells.items[*row + object % ROW_BYTES / 8] : NULL;
}

static struct hs_error *add_row(struct mellow_owners *owners, hs_address object)
{
    hs_ids *cells = &owners->cells;
    HS_TRY(HS_RESERVE(cells, cells->count + ROW_CELLS));
    HS_TRY(hs_map_put(&owners->rows, object / ROW_BYTES, cells->count));
    memset(cells->items + cells->count, 0, ROW_CELLS * sizeof *cells->items);
    cells->count += ROW_CELLS;
    return NULL;
}

static struct hs_error *put(struct hs_heap *heap, hs_address object, struct mellow_owner owner)
{
    struct mellow_owners *owners = owners_of(heap);
    uint32_t *cell = find_cell(owners, object);
    if (!cell && object && object % 8 == 0 && hs_memory_mapping(&heap->memory, object)) {
        HS_TRY(add_row(owners, object));
        cell = find_cell(owners, object);
    }
    if (!cell)
        return NULL;
    uint64_t key = (uint64_t)owner.thread << SIZE_BITS | HS_MIN(owner.size, hs_low_mask(SIZE_BITS));
    const uint64_t *number = hs_map_find(&owners->numbers, key);
    if (number) {
        *cell = (uint32_t)*number;
        return NULL;
    }
    HS_TRY(HS_PUSH(&owners->distinct, key));
    *cell = (uint32_t)owners->distinct.count;
    return hs_map_put(&owners->numbers, key, *cell);
}

struct hs_error *mellow_index_owners(struct hs_heap *heap)
{
    struct mellow_owners *owners = owners_of(heap);
    if (owners->stamp.age == heap->timeline)
        return NULL;
    mellow_owners_deinit(owners);
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        struct mellow_allocations list = mellow_allocations(heap, thread);
        for (uint64_t i = 0; i < list.count; i++) {
            struct mellow_entry entry = mellow_entry(heap, &list, i);
            HS_TRY(put(heap, entry.object, (struct mellow_owner){thread, entry.size}));
        }
    }
    owners->stamp.age = heap->timeline;
    return NULL;
}

bool mellow_find_owner(const struct hs_heap *heap, hs_address object, struct mellow_owner *out)
{
    const struct mellow_owners *owners = &mellow_cache(heap)->owners;
    assert(owners->stamp.age == heap->timeline);
    const uint32_t *cell = find_cell(owners, object);
    if (!cell || !*cell)
        return false;
    uint64_t key = owners->distinct.items[*cell - 1];
    if (out)
        *out = (struct mellow_owner){(uint32_t)(key >> SIZE_BITS), key & hs_low_mask(SIZE_BITS)};
    return true;
}

struct hs_error *mellow_note_owner(struct hs_heap *heap, hs_address object,
                                   struct mellow_owner owner)
{
    return put(heap, object, owner);
}

void mellow_forget_owner(struct hs_heap *heap, hs_address object)
{
    uint32_t *cell = find_cell(owners_of(heap), object);
    if (cell)
        *cell = 0;
}
