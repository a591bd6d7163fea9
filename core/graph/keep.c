#include "core/graph/keep.h"

#include "core/graph/graph.h"

#define MARGIN HS_KIB(128)

void hs_keeper_deinit(struct hs_keeper *keeper)
{
    free(keeper->bytes.items);
    free(keeper->extent.items);
    free(keeper->objects.items);
    free(keeper->symbols.items);
}

struct hs_error *hs_keep(struct hs_keeper *keeper, hs_address start, uint64_t size)
{
    struct hs_range range = {start, start + HS_MIN(size, UINT64_MAX - start)};
    struct hs_range *last = keeper->bytes.count ? &HS_LAST(&keeper->bytes) : NULL;
    if (!last || start < last->start || start > last->end)
        return HS_PUSH(&keeper->bytes, range);
    last->end = HS_MAX(last->end, range.end);
    return NULL;
}

static bool touches(const hs_ranges *merged, struct hs_range range)
{
    size_t below = HS_UPPER_BOUND(merged, range.end - 1);
    return below && merged->items[below - 1].end > range.start;
}

struct hs_error *hs_keep_object(struct hs_keeper *keeper, const struct hs_object *object)
{
    if (!object->damage && touches(&keeper->memory->borrowed, hs_object_range(object)))
        HS_TRY(HS_PUSH(&keeper->objects, hs_object_range(object)));
    return hs_keep(keeper, object->address, object->size);
}

/* A core can name any file, and a snapshot gets passed around. This also merges the ranges. */
static struct hs_error *leave_out_files(const struct hs_keeper *keeper, hs_ranges *ranges)
{
    HS_AUTO hs_ranges allowed = {0};
    HS_TRY(HS_COPY(&allowed, &keeper->objects));
    HS_EACH (range, ranges)
        HS_TRY(hs_ranges_add_outside(&allowed, *range, &keeper->memory->borrowed));
    hs_ranges_merge(&allowed);
    return HS_COPY(ranges, &allowed);
}

static struct hs_error *keep_written_pages(struct hs_keeper *keeper, hs_address start)
{
    uint8_t page[HS_PAGE];
    for (uint64_t offset = 0; offset < MARGIN; offset += HS_PAGE)
        if (hs_read(keeper->memory, start + offset, HS_PAGE, page) && !hs_is_zero(page, HS_PAGE))
            HS_TRY(hs_keep(keeper, start + offset, HS_PAGE));
    return NULL;
}

struct hs_error *hs_keep_room(struct hs_keeper *keeper, struct hs_range room)
{
    if (room.start >= room.end)
        return NULL;
    if (hs_range_size(room) <= 2 * MARGIN)
        return hs_keep(keeper, room.start, hs_range_size(room));
    HS_TRY(keep_written_pages(keeper, room.start));
    HS_TRY(keep_written_pages(keeper, room.end - MARGIN));
    return HS_PUSH(&keeper->extent, room);
}

struct hs_error *hs_keep_symbol(struct hs_keeper *keeper, hs_address address)
{
    if (keeper->symbols.count && HS_LAST(&keeper->symbols) == address)
        return NULL;
    return HS_PUSH(&keeper->symbols, address);
}

struct hs_error *hs_graph_keep(struct hs_graph *graph, struct hs_keeper *keeper)
{
    const struct hs_heap *heap = graph->heap;
    keeper->memory = &heap->memory;
    HS_TRY(hs_graph_find_objects(graph));
    HS_EACH_OBJECT (at, &graph->index)
        HS_TRY(hs_keep_object(keeper, &at.object));
    if (heap->runtime->discovery->keep)
        HS_TRY(heap->runtime->discovery->keep(graph, keeper));

    HS_TRY(leave_out_files(keeper, &keeper->bytes));
    HS_EACH (range, &keeper->bytes)
        HS_TRY(HS_PUSH(&keeper->extent, *range));
    HS_TRY(leave_out_files(keeper, &keeper->extent));

    HS_SORT(&keeper->symbols, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (address, &keeper->symbols)
        if (!kept || keeper->symbols.items[kept - 1] != *address)
            keeper->symbols.items[kept++] = *address;
    keeper->symbols.count = kept;
    return NULL;
}
