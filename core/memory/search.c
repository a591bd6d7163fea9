#include "core/memory/search.h"

static int compare_sizes(const void *left, const void *right)
{
    const struct hs_range *a = left, *b = right;
    int order = HS_ORDER(hs_range_size(*a), hs_range_size(*b));
    return order ? order : HS_ORDER(a->start, b->start);
}

struct hs_error *hs_search_add(const struct hs_memory *memory, struct hs_range range,
                               hs_ranges *out)
{
    return hs_ranges_add_outside(out, range, &memory->blanks);
}

uint64_t hs_blank_before(const struct hs_memory *memory, hs_address address)
{
    size_t below = HS_UPPER_BOUND(&memory->blanks, address - 1);
    const struct hs_range *blank = below ? &memory->blanks.items[below - 1] : NULL;
    return blank && blank->end >= address ? address - blank->start : 0;
}

struct hs_error *hs_search_ranges(const struct hs_memory *memory, hs_ranges *out)
{
    HS_EACH (mapping, &memory->mappings) {
        struct hs_range rest = mapping->range;
        for (struct hs_region piece;
             mapping->writable && hs_memory_next_saved(memory, &rest, &piece);)
            HS_TRY(hs_search_add(memory, (struct hs_range){piece.start, rest.start}, out));
    }
    HS_SORT(out, compare_sizes);
    return NULL;
}

bool hs_sweep_refill(struct hs_sweep *sweep)
{
    for (;;) {
        while (hs_memory_next_saved(sweep->memory, &sweep->rest, &sweep->piece)) {
            uint64_t lead = -sweep->piece.start % 8;
            if (sweep->piece.size >= lead + 8) {
                hs_sweep_skip_to(sweep, sweep->piece.start + lead);
                return true;
            }
        }
        if (sweep->next_range == sweep->ranges->count)
            return false;
        sweep->rest = sweep->ranges->items[sweep->next_range++];
    }
}

void hs_sweep_skip_to(struct hs_sweep *sweep, hs_address address)
{
    if (address <= sweep->piece.start)
        return;
    uint64_t skipped = HS_MIN(address - sweep->piece.start, sweep->piece.size);
    sweep->piece.start += skipped;
    sweep->piece.size -= skipped;
    sweep->piece.bytes += skipped;
    sweep->rest.start = HS_MAX(sweep->rest.start, address);
}
