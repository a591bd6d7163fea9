#include "inspector/tui/picture/grid.h"

#include "core/graph/spans.h"

enum { LONGEST_UNFOLDED = 4 }; /* cells, or words if those are longer */

#define COARSEST (UINT64_C(1) << 60)

static uint64_t word_size(const struct painter *painter)
{
    return UINT64_C(1) << painter->canvas.word_shift;
}

static uint64_t cells_in(const struct grid *grid, const struct band *band)
{
    return (hs_range_size(band->range) - 1) / grid->scale + 1;
}

/* Cells start at multiples of the scale, so that each keeps its bytes when an extent grows. */
struct hs_error *grid_lay_out(struct grid *grid, const struct painter *painter, uint64_t scale)
{
    grid->scale = scale;
    grid->word_cells = HS_MAX(word_size(painter) / scale, 1);
    uint64_t unit = grid->word_cells * scale;
    grid->count = grid->bands.count = 0;
    HS_EACH (extent, &painter->extents) {
        uint64_t spare = (unit - extent->end % unit) % unit;
        struct band band = {
            {extent->start - extent->start % unit, HS_MIN(extent->end, UINT64_MAX - spare) + spare},
            grid->count ? grid->count + grid->word_cells : 0};
        struct band *last = grid->bands.count ? &HS_LAST(&grid->bands) : NULL;
        if (last &&
            band.range.start - HS_MIN(band.range.start, last->range.end) <= LONGEST_UNFOLDED * unit)
            last->range.end = band.range.end;
        else
            HS_TRY(HS_PUSH(&grid->bands, band));
        grid->count = HS_LAST(&grid->bands).first_cell + cells_in(grid, &HS_LAST(&grid->bands));
    }
    return NULL;
}

/* 1, 2, 4, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96... for words of 8 bytes. */
static uint64_t coarser(uint64_t scale, uint64_t word)
{
    uint64_t power = UINT64_C(1) << (63 - __builtin_clzll(scale));
    return scale + (scale < word ? scale : HS_MAX(word, power / 4));
}

struct hs_error *grid_fit(struct grid *grid, const struct painter *painter, uint64_t most)
{
    uint64_t bytes = 0, scale = 1;
    HS_EACH (extent, &painter->extents)
        bytes += hs_range_size(*extent);
    for (;; scale = coarser(scale, word_size(painter))) {
        if (bytes / scale > most && scale < COARSEST)
            continue;
        HS_TRY(grid_lay_out(grid, painter, scale));
        if (grid->count <= most || scale >= COARSEST)
            return NULL;
    }
}

uint64_t grid_cell_at(const struct grid *grid, hs_address address)
{
    size_t below = HS_UPPER_BOUND(&grid->bands, address);
    if (!below)
        return 0;
    const struct band *band = &grid->bands.items[below - 1];
    if (address < band->range.end)
        return band->first_cell + (address - band->range.start) / grid->scale;
    return below < grid->bands.count ? band[1].first_cell : grid->count - 1;
}

struct hs_range grid_range(const struct grid *grid, uint64_t cell)
{
    assert(cell < grid->count);
    const struct band *band = grid->bands.items;
    for (size_t count = grid->bands.count; count > 1; count -= count / 2)
        band += band[count / 2].first_cell <= cell ? count / 2 : 0;
    if (cell - band->first_cell >= cells_in(grid, band))
        return (struct hs_range){band[1].range.start, band[1].range.start};
    hs_address start = band->range.start + (cell - band->first_cell) * grid->scale;
    return (struct hs_range){start, start + HS_MIN(grid->scale, band->range.end - start)};
}

/*
 * A cell can show only one of the things in it. If that were the largest, garbage that is a third
 * of every cell would show nowhere, and scattered marks would all appear at one moment. So each
 * cell draws a lot, always the same, and shows what lies at that share of its bytes. A third of
 * such cells then show garbage, and each changes once as the collection goes by.
 */
static bool draw_lot(const uint64_t *bytes, unsigned count, hs_address cell, unsigned *out)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < count; i++)
        total += bytes[i];
    uint64_t lot = (uint64_t)((unsigned __int128)hs_hash_word(0, cell) * total >> 64);
    for (*out = 0; total && lot >= bytes[*out]; ++*out)
        lot -= bytes[*out];
    return total;
}

static void sample(struct cell *cell, const struct canvas *canvas, bool by_kind)
{
    struct tally tally = canvas_tally(canvas, cell->range);
    unsigned drawn;
    if (by_kind && draw_lot(tally.hues, HUES, cell->range.start, &drawn))
        cell->ink = (struct ink){LIVE, drawn & 7};
    else if (!by_kind && draw_lot(tally.states, STATES, cell->range.start, &drawn))
        cell->ink = (struct ink){drawn & 7};
}

static bool is_one_object(struct ink a, struct ink b)
{
    return a.state == b.state && a.tint == b.tint;
}

static void look_closely(struct cell *cell, const struct canvas *canvas, bool by_kind)
{
    struct ink ink = canvas_ink(canvas, cell->range.start);
    if (ink.state == EMPTY || (by_kind && ink.state == FREED))
        return;
    cell->ink = ink;
    cell->begins = !is_one_object(ink, canvas_ink(canvas, cell->range.start - 1));
    cell->ends = !is_one_object(ink, canvas_ink(canvas, cell->range.end));
}

struct cell grid_cell(const struct grid *grid, const struct painter *painter, uint64_t number,
                      bool by_kind)
{
    struct cell cell = {grid_range(grid, number), CELL_FOLD};
    if (!hs_range_size(cell.range))
        return cell;
    (grid->scale > word_size(painter) ? sample : look_closely)(&cell, &painter->canvas, by_kind);
    const struct hs_span *span = hs_span_at(painter->history->machine->graph, cell.range.start);
    bool is_record = span && span->role != HS_SPAN_FREE && !hs_span_holds_objects(span);
    if (is_record && cell.ink.state <= FREED)
        cell = (struct cell){cell.range, CELL_RECORDS};
    else
        cell.sort = cell.ink.state ? CELL_PAINT : CELL_NOTHING;
    cell.is_written = !by_kind && hs_journal_wrote(&painter->history->journal, cell.range.start,
                                                   hs_range_size(cell.range));
    return cell;
}
