#include "core/memory/memory.h"

#include <sys/mman.h>

void hs_ranges_merge(hs_ranges *ranges)
{
    HS_SORT(ranges, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (range, ranges) {
        struct hs_range *last = kept ? &ranges->items[kept - 1] : NULL;
        if (last && range->start <= last->end)
            last->end = HS_MAX(last->end, range->end);
        else if (range->start < range->end)
            ranges->items[kept++] = *range;
    }
    ranges->count = kept;
}

struct hs_error *hs_ranges_add_outside(hs_ranges *out, struct hs_range range,
                                       const hs_ranges *taken)
{
    size_t below = HS_UPPER_BOUND(taken, range.start);
    for (size_t i = below ? below - 1 : 0; i < taken->count; i++) {
        struct hs_range gap = taken->items[i];
        if (gap.start >= range.end)
            break;
        if (gap.start > range.start)
            HS_TRY(HS_PUSH(out, (struct hs_range){range.start, gap.start}));
        range.start = HS_MAX(range.start, gap.end);
    }
    return range.start < range.end ? HS_PUSH(out, range) : NULL;
}

/* Each stretch of 2 MiB has a shortcut, which it shares with those a multiple of 512 MiB away. */
enum { SHORTCUT_SHIFT = 21 };

/* Of the regions that touch a shortcut's stretches, it leads to the largest but for `largest`. */
static void choose_shortcuts(struct hs_memory *memory)
{
    const struct hs_region *regions = memory->regions.items;
    memory->largest = (struct hs_region){0};
    memset(memory->shortcuts, 0, sizeof memory->shortcuts);
    HS_EACH (region, &memory->regions)
        if (region->size > memory->largest.size)
            memory->largest = *region;
    for (uint32_t i = 0; i < HS_MIN(memory->regions.count, UINT32_MAX); i++) {
        uint64_t first = regions[i].start >> SHORTCUT_SHIFT;
        uint64_t last = (regions[i].start + regions[i].size - 1) >> SHORTCUT_SHIFT;
        if (regions[i].start == memory->largest.start)
            continue;
        for (uint64_t stretch = first; stretch <= HS_MIN(last, first + HS_SHORTCUTS); stretch++) {
            uint32_t *shortcut = &memory->shortcuts[stretch % HS_SHORTCUTS];
            if (!*shortcut || regions[*shortcut - 1].size < regions[i].size)
                *shortcut = i + 1;
        }
    }
}

void hs_memory_deinit(struct hs_memory *memory)
{
    HS_EACH (backing, &memory->backings)
        munmap(backing->bytes, backing->size);
    free(memory->backings.items);
    free(memory->regions.items);
    free(memory->mappings.items);
    free(memory->blanks.items);
    free(memory->borrowed.items);
    *memory = (struct hs_memory){0};
}

struct hs_error *hs_memory_view(const struct hs_memory *memory, struct hs_memory *out)
{
    *out = (struct hs_memory){.is_cut = memory->is_cut, .ignored_bits = memory->ignored_bits};
    HS_TRY(HS_COPY(&out->regions, &memory->regions));
    HS_TRY(HS_COPY(&out->mappings, &memory->mappings));
    HS_TRY(HS_COPY(&out->blanks, &memory->blanks));
    HS_TRY(HS_COPY(&out->borrowed, &memory->borrowed));
    choose_shortcuts(out);
    return NULL;
}

struct hs_error *hs_memory_take_view(struct hs_memory *memory, struct hs_memory *view)
{
    assert(!memory->journal);
    HS_TRY(HS_RESERVE(&view->backings, view->backings.count + memory->backings.count));
    while (memory->backings.count)
        view->backings.items[view->backings.count++] = HS_POP(&memory->backings);
    hs_memory_deinit(memory);
    *memory = *view;
    *view = (struct hs_memory){0};
    return NULL;
}

struct hs_error *hs_memory_adopt(struct hs_memory *memory, void *bytes, size_t size)
{
    struct hs_error *error = HS_PUSH(&memory->backings, (struct hs_backing){bytes, size});
    if (error)
        munmap(bytes, size);
    return error;
}

struct hs_error *hs_memory_allocate(struct hs_memory *memory, uint64_t size, uint8_t **out)
{
    size = HS_MAX(size, 1);
    void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (bytes == MAP_FAILED)
        return hs_error_within(hs_no_memory(), "cannot reserve %s", hs_bytes(size).text);
    *out = bytes;
    return hs_memory_adopt(memory, bytes, size);
}

struct hs_error *hs_memory_add_mapping(struct hs_memory *memory, hs_address start, uint64_t size,
                                       unsigned access)
{
    struct hs_range range = {start, start + HS_MIN(size, UINT64_MAX - start)};
    return HS_PUSH(&memory->mappings,
                   (struct hs_mapping){range, access & HS_WRITABLE, access & HS_EXECUTABLE});
}

struct hs_error *hs_memory_add_region(struct hs_memory *memory, struct hs_region region)
{
    region.size = HS_MIN(region.size, UINT64_MAX - region.start);
    return HS_PUSH(&memory->regions, region);
}

static void seal_regions(struct hs_memory *memory)
{
    HS_SORT(&memory->regions, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (next, &memory->regions) {
        struct hs_region *last = kept ? &memory->regions.items[kept - 1] : NULL, region = *next;
        hs_address end = last ? last->start + last->size : 0;
        uint64_t overlap = end > region.start ? end - region.start : 0;
        if (overlap >= region.size)
            continue;
        region = (struct hs_region){region.start + overlap, region.size - overlap,
                                    region.bytes + overlap};
        if (last && end == region.start && last->bytes + last->size == region.bytes)
            last->size += region.size;
        else
            memory->regions.items[kept++] = region;
    }
    memory->regions.count = kept;
}

static void seal_mappings(struct hs_memory *memory)
{
    HS_SORT(&memory->mappings, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (mapping, &memory->mappings) {
        if (kept)
            mapping->range.start =
                HS_MAX(mapping->range.start, memory->mappings.items[kept - 1].range.end);
        if (mapping->range.start < mapping->range.end)
            memory->mappings.items[kept++] = *mapping;
    }
    memory->mappings.count = kept;
}

void hs_memory_seal(struct hs_memory *memory)
{
    seal_regions(memory);
    seal_mappings(memory);
    hs_ranges_merge(&memory->blanks);
    hs_ranges_merge(&memory->borrowed);
    choose_shortcuts(memory);
}

void hs_memory_move(struct hs_memory *memory, hs_address base)
{
    HS_EACH (region, &memory->regions)
        region->start += base;
    HS_EACH (mapping, &memory->mappings)
        mapping->range = (struct hs_range){mapping->range.start + base, mapping->range.end + base};
    HS_EACH (blank, &memory->blanks)
        *blank = (struct hs_range){blank->start + base, blank->end + base};
    hs_memory_seal(memory);
}

struct hs_error *hs_memory_crop(struct hs_memory *memory, struct hs_range range)
{
    HS_AUTO HS_VEC(struct hs_region) pieces = {0};
    struct hs_range rest = range;
    for (struct hs_region piece; hs_memory_next_saved(memory, &rest, &piece);)
        HS_TRY(HS_PUSH(&pieces,
                       (struct hs_region){piece.start - range.start, piece.size, piece.bytes}));
    memory->mappings.count = memory->blanks.count = memory->borrowed.count = 0;
    HS_TRY(HS_COPY(&memory->regions, &pieces));
    HS_TRY(hs_memory_add_mapping(memory, 0, hs_range_size(range), HS_WRITABLE));
    hs_memory_seal(memory);
    return NULL;
}

struct hs_error *hs_memory_add_zeros(struct hs_memory *memory, const hs_ranges *ranges)
{
    /* One mmap() serves them all: there may be more ranges than a process may have mappings. */
    uint64_t total = 0;
    HS_EACH (range, ranges) {
        if (hs_range_size(*range) > HS_MOST_MEMORY ||
            (total += hs_round_up(hs_range_size(*range), 8)) > HS_MOST_MEMORY)
            return hs_bad_input("it describes more than the limit of %s of memory; check its sizes",
                                hs_bytes(HS_MOST_MEMORY).text);
    }
    uint8_t *bytes = NULL;
    HS_TRY(hs_memory_allocate(memory, total, &bytes));
    HS_EACH (range, ranges) {
        HS_TRY(hs_memory_add_region(
            memory, (struct hs_region){range->start, hs_range_size(*range), bytes}));
        bytes += hs_round_up(hs_range_size(*range), 8);
    }
    hs_memory_seal(memory);
    return NULL;
}

struct hs_error *hs_memory_reserve(struct hs_memory *memory, hs_address start, uint64_t size)
{
    HS_TRY(hs_memory_add_mapping(memory, start, size, HS_WRITABLE));
    return hs_memory_add_zeros(memory, &(hs_ranges){&(struct hs_range){start, start + size}, 1});
}

const struct hs_mapping *hs_memory_mapping(const struct hs_memory *memory, hs_address address)
{
    size_t below = HS_UPPER_BOUND(&memory->mappings, address);
    const struct hs_mapping *mapping = below ? &memory->mappings.items[below - 1] : NULL;
    return mapping && address < mapping->range.end ? mapping : NULL;
}

enum hs_presence hs_memory_presence(const struct hs_memory *memory, hs_address address)
{
    if (hs_memory_at(memory, address, 1))
        return HS_SAVED;
    return hs_memory_mapping(memory, address) ? HS_NOT_SAVED : HS_UNMAPPED;
}

static bool holds(const struct hs_region *region, hs_address address)
{
    return address - region->start < region->size;
}

/* The saved bytes that one region holds from `address` on, at most `size` of them. */
static inline struct hs_region piece_at(const struct hs_memory *memory, hs_address address,
                                        uint64_t size)
{
    const struct hs_region *region = &memory->largest;
    if (!holds(region, address)) {
        size_t number = memory->shortcuts[(address >> SHORTCUT_SHIFT) % HS_SHORTCUTS];
        if (!number || !holds(&memory->regions.items[number - 1], address))
            number = HS_UPPER_BOUND(&memory->regions, address);
        if (!number || !holds(region = &memory->regions.items[number - 1], address))
            return (struct hs_region){address};
    }
    uint64_t offset = address - region->start;
    return (struct hs_region){address, HS_MIN(size, region->size - offset), region->bytes + offset};
}

uint8_t *hs_memory_find(const struct hs_memory *memory, hs_address address, uint64_t size)
{
    struct hs_region piece = piece_at(memory, address, size);
    return piece.size == size ? piece.bytes : NULL;
}

uint64_t hs_memory_saved(const struct hs_memory *memory, hs_address address, uint64_t size)
{
    uint64_t done = 0;
    for (uint64_t piece = 1; done < size && piece; done += piece)
        piece = piece_at(memory, address + done, size - done).size;
    return done;
}

bool hs_memory_lacks(const struct hs_memory *memory, hs_address address, uint64_t size)
{
    uint64_t saved = hs_memory_saved(memory, address, size);
    return saved < size && hs_memory_mapping(memory, address + saved);
}

bool hs_memory_next_saved(const struct hs_memory *memory, struct hs_range *rest,
                          struct hs_region *out)
{
    size_t below = HS_UPPER_BOUND(&memory->regions, rest->start);
    for (size_t i = below ? below - 1 : 0; i < memory->regions.count; i++) {
        const struct hs_region *region = &memory->regions.items[i];
        hs_address start = HS_MAX(region->start, rest->start);
        hs_address end = HS_MIN(region->start + region->size, rest->end);
        if (start >= rest->end)
            break;
        if (start < end) {
            *out = (struct hs_region){start, end - start, region->bytes + (start - region->start)};
            rest->start = end;
            return true;
        }
    }
    return false;
}

bool hs_read(const struct hs_memory *memory, hs_address address, uint64_t size, void *out)
{
    for (uint64_t done = 0; done < size;) {
        struct hs_region piece = piece_at(memory, address + done, size - done);
        if (!piece.size)
            return false;
        memcpy((uint8_t *)out + done, piece.bytes, piece.size);
        done += piece.size;
    }
    return true;
}

bool hs_read_text(const struct hs_memory *memory, hs_address address, uint64_t size,
                  struct hs_text *out)
{
    if (hs_memory_saved(memory, address, size) < size)
        return false;
    char *room = hs_text_extend(out, size);
    return room && hs_read(memory, address, size, room);
}

void hs_memory_fault(struct hs_memory *memory, hs_address address)
{
    if (!memory->faulted)
        memory->fault = address;
    memory->faulted = true;
}

/* The next stretch to write, its old bytes safe in the journal. Empty after a fault. */
static struct hs_region open_piece(struct hs_memory *memory, hs_address address, uint64_t size)
{
    struct hs_region piece = piece_at(memory, address, size);
    if (!piece.size)
        hs_memory_fault(memory, address);
    else if (memory->journal)
        hs_journal_note(memory->journal, address, piece.bytes, piece.size);
    return piece;
}

void hs_store_bytes(struct hs_memory *memory, hs_address address, const void *bytes, uint64_t size)
{
    struct hs_region piece;
    for (uint64_t done = 0;
         done < size && (piece = open_piece(memory, address + done, size - done)).size;
         done += piece.size)
        memmove(piece.bytes, (const uint8_t *)bytes + done, piece.size);
}

void hs_store_fill(struct hs_memory *memory, hs_address address, uint8_t byte, uint64_t size)
{
    struct hs_region piece;
    for (uint64_t done = 0;
         done < size && (piece = open_piece(memory, address + done, size - done)).size;
         done += piece.size)
        memset(piece.bytes, byte, piece.size);
}

void hs_store_copy(struct hs_memory *memory, hs_address to, hs_address from, uint64_t size)
{
    for (uint64_t done = 0; done < size && !memory->faulted;) {
        struct hs_region piece = piece_at(memory, from + done, size - done);
        if (!piece.size)
            hs_memory_fault(memory, from + done);
        hs_store_bytes(memory, to + done, piece.bytes, piece.size);
        done += piece.size;
    }
}
