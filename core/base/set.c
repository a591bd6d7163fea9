#include "core/base/set.h"

void hs_set_deinit(struct hs_set *set)
{
    HS_EACH (entry, &set->pages)
        free(entry->page);
    free(set->pages.items);
    free(set->cache);
    hs_map_deinit(&set->positions);
    *set = (struct hs_set){.shift = set->shift};
}

struct hs_set_page *hs_set_look_up(const struct hs_set *set, uint64_t number)
{
    const uint64_t *position = hs_map_find(&set->positions, number);
    return position ? set->pages.items[*position].page : NULL;
}

struct hs_set_page *hs_set_add_page(struct hs_set *set, uint64_t number)
{
    if (!set->cache && !(set->cache = calloc(HS_SET_CACHE, sizeof *set->cache)))
        return NULL;
    struct hs_set_page *page = calloc(1, sizeof *page);
    if (!page || HS_RESERVE(&set->pages, set->pages.count + 1) ||
        hs_map_put(&set->positions, number, set->pages.count)) {
        free(page);
        return NULL;
    }
    page->number = number;
    set->pages.items[set->pages.count++] = set->cache[number % HS_SET_CACHE] =
        (struct hs_set_entry){number, page};
    return page;
}

struct hs_error *hs_set_add_range(struct hs_set *set, uint64_t from, uint64_t end)
{
    uint64_t last = (end - 1) >> set->shift;
    for (uint64_t bit = from >> set->shift; from < end && bit <= last; bit = (bit | 63) + 1) {
        HS_TRY(hs_set_add(set, bit << set->shift));
        uint64_t *word = &hs_set_page(set, bit)->bits[hs_set_word(bit)];
        uint64_t span = UINT64_MAX << bit % 64 & UINT64_MAX >> (63 - HS_MIN(last, bit | 63) % 64);
        set->count += hs_count_bits(span & ~*word);
        *word |= span;
    }
    return NULL;
}

void hs_set_remove(struct hs_set *set, uint64_t address)
{
    if (!hs_set_has(set, address))
        return;
    uint64_t bit = address >> set->shift;
    hs_set_page(set, bit)->bits[hs_set_word(bit)] &= ~(UINT64_C(1) << bit % 64);
    set->count--;
}

/* The least number from `number` to `last` that has a page, or else one above `last`. */
static uint64_t next_page(const struct hs_set *set, uint64_t number, uint64_t last)
{
    /* Trying each number is quicker for a short gap, and looking at each page for a long one. */
    for (size_t tries = 0; tries <= set->pages.count; tries++, number++)
        if (number > last || hs_set_page(set, number << HS_SET_PAGE_BITS))
            return number;
    uint64_t least = last + 1;
    HS_EACH (entry, &set->pages)
        if (entry->number >= number)
            least = HS_MIN(least, entry->number);
    return least;
}

uint64_t hs_set_next(const struct hs_set *set, uint64_t from, uint64_t end)
{
    uint64_t last = end >> set->shift;
    for (uint64_t bit = from >> set->shift; bit < last;) {
        const struct hs_set_page *page = hs_set_page(set, bit);
        uint64_t rest = page ? page->bits[hs_set_word(bit)] >> bit % 64 : 0;
        if (rest)
            return HS_MIN(bit + (unsigned)__builtin_ctzll(rest), last) << set->shift;
        bit = page ? (bit | 63) + 1
                   : next_page(set, bit >> HS_SET_PAGE_BITS, last >> HS_SET_PAGE_BITS)
                         << HS_SET_PAGE_BITS;
    }
    return end;
}

void hs_set_seal(struct hs_set *set)
{
    HS_SORT(&set->pages, hs_compare_keys);
    uint32_t rank = 0;
    for (size_t i = 0; i < set->pages.count; i++) {
        struct hs_set_page *page = set->pages.items[i].page;
        *hs_map_find(&set->positions, page->number) = i;
        page->rank = rank;
        for (size_t word = 0; word < HS_SET_PAGE_WORDS; word++) {
            page->ranks[word] = (uint16_t)(rank - page->rank);
            rank += hs_count_bits(page->bits[word]);
        }
    }
}

uint32_t hs_set_count_through(const struct hs_set *set, uint64_t address)
{
    uint64_t bit = address >> set->shift;
    size_t pages = HS_UPPER_BOUND(&set->pages, bit >> HS_SET_PAGE_BITS);
    if (!pages)
        return 0;
    const struct hs_set_page *page = set->pages.items[pages - 1].page;
    if (page->number != bit >> HS_SET_PAGE_BITS)
        bit = UINT64_MAX;
    size_t word = hs_set_word(bit);
    return page->rank + page->ranks[word] + hs_count_bits(page->bits[word] << (63 - bit % 64));
}

struct hs_set_cursor hs_set_cursor_at(const struct hs_set *set, uint32_t rank)
{
    size_t low = 0;
    for (size_t high = set->pages.count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(set->pages.items[middle].page->rank <= rank ? &low : &high) = middle;
    }
    const struct hs_set_page *page = set->pages.items[low].page;
    rank -= page->rank;

    size_t word = 0;
    for (size_t step = HS_SET_PAGE_WORDS / 2; step; step /= 2)
        word += page->ranks[word + step] <= rank ? step : 0;
    uint64_t bits = page->bits[word];
    for (rank -= page->ranks[word]; rank; rank--)
        bits &= bits - 1;
    return (struct hs_set_cursor){low * HS_SET_PAGE_WORDS + word + 1, bits,
                                  (page->number << HS_SET_PAGE_BITS) + word * 64};
}

uint64_t hs_set_select(const struct hs_set *set, uint32_t rank)
{
    struct hs_set_cursor cursor = hs_set_cursor_at(set, rank);
    return (cursor.first + (unsigned)__builtin_ctzll(cursor.bits)) << set->shift;
}
