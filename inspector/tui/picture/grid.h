/*
 * The grid: a canvas as a sequence of cells, each for the same number of bytes. A long gap between
 * two extents is folded into one mark. The caller breaks the sequence into rows.
 */
#ifndef TUI_GRID_H
#define TUI_GRID_H

#include "inspector/tui/picture/painter.h"

struct band {
    struct hs_range range; /* of whole cells */
    uint64_t first_cell;
};

/* A zeroed grid has no cells. */
struct grid {
    uint64_t scale;      /* bytes to a cell; a word may take several cells */
    uint64_t word_cells; /* how many, or 1 */
    uint64_t count;      /* of cells */
    HS_VEC(struct band) bands;
};

/* `scale` divides the word size or is a multiple of it. */
struct hs_error *grid_lay_out(struct grid *grid, const struct painter *painter, uint64_t scale);

/* The same at the finest scale that takes at most `most` cells. */
struct hs_error *grid_fit(struct grid *grid, const struct painter *painter, uint64_t most);

/* The cell that has this address, or else the first after it, or else the last. */
uint64_t grid_cell_at(const struct grid *grid, hs_address address);

/* A cell of a fold has an empty range, at the start of the next band. */
struct hs_range grid_range(const struct grid *grid, uint64_t cell);

enum cell_sort { CELL_NOTHING, CELL_FOLD, CELL_RECORDS, CELL_PAINT };

struct cell {
    struct hs_range range;
    enum cell_sort sort;
    struct ink ink;    /* of paint; by kind, only its hue counts */
    bool is_written;   /* by the last step; never by kind */
    bool begins, ends; /* an object, at a scale where each shows */
};

struct cell grid_cell(const struct grid *grid, const struct painter *painter, uint64_t cell,
                      bool by_kind);

#endif
