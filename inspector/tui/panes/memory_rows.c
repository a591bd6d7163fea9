#include "inspector/tui/panes/memory.h"

#include "core/graph/graph.h"

/* The span that the place is in, or the gap between two, as far as no object lies in it. */
static struct hs_range empty_stretch(const struct hs_graph *graph, const struct hs_place *place)
{
    size_t below = HS_UPPER_BOUND(&graph->spans, place->range.start);
    struct hs_range between = {below ? graph->spans.items[below - 1].range.end : 0,
                               below < graph->spans.count ? graph->spans.items[below].range.start
                                                          : UINT64_MAX};
    struct hs_range stretch = place->span ? place->span->range : between,
                    gap = hs_gap_around(graph, place->range.start);
    return (struct hs_range){HS_MAX(stretch.start, gap.start), HS_MIN(stretch.end, gap.end)};
}

struct memory_row row_at(struct screen *screen, hs_address address)
{
    enum { MOST_UNFOLDED = 32 };
    struct memory_row row = {.place = hs_locate(screen->graph, address)};
    const struct hs_span *span = row.place.span;
    row.range = row.place.range;
    bool is_empty = !span || span->role == HS_SPAN_FREE || span->role == HS_SPAN_BLOCKS ||
                    span->role == HS_SPAN_OBJECTS;
    if (row.place.object.size || !is_empty || row.place.kind == HS_PLACE_UNINDEXED ||
        hs_range_has(view_of(screen)->opened, address))
        return row;

    struct hs_range stretch = empty_stretch(screen->graph, &row.place),
                    opened = view_of(screen)->opened;
    if (opened.start < opened.end && opened.start > address)
        stretch.end = HS_MIN(stretch.end, opened.start);
    else if (opened.start < opened.end)
        stretch.start = HS_MAX(stretch.start, opened.end);
    row.folded = hs_range_has(stretch, address) &&
                 (!span || span->role == HS_SPAN_FREE || hs_range_size(stretch) > MOST_UNFOLDED);
    if (row.folded)
        row.range = stretch;
    return row;
}

int rows_move(struct screen *screen, hs_address *address, int count)
{
    struct memory_row row = row_at(screen, *address);
    int moved = 0;
    for (*address = row.range.start; moved < abs(count); moved++) {
        if (count < 0 ? row.range.start == 0 : row.range.end == UINT64_MAX)
            break;
        row = row_at(screen, count < 0 ? row.range.start - 1 : row.range.end);
        if (row.folded && !row.place.span && (row.range.start == 0 || row.range.end == UINT64_MAX))
            break;
        *address = row.range.start;
    }
    return moved;
}

int row_of(struct screen *screen, hs_address top, int height, hs_address address)
{
    for (int y = 0; y < height && (!y || rows_move(screen, &top, 1)); y++)
        if (hs_range_has(row_at(screen, top).range, address))
            return y;
    return -1;
}
