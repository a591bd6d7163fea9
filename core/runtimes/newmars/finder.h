/* The search for nouns that objects.c explains. slots.c uses it to tell slots from garbage. */
#ifndef HS_NEWMARS_FINDER_H
#define HS_NEWMARS_FINDER_H

#include "core/runtimes/newmars/reach.h"

enum tile { NO_TILE, CELL_TILE, ATOM_TILE, GAP_END };

enum { CELL_WORDS = CELL_SIZE / 8 };

struct finder {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct newmars_used used;
    struct newmars_starts anchors;
    struct hs_range accepted; /* a pointer to anywhere else vouches for nothing */
    bool is_traced;           /* the anchors are what the roots lead to */
    HS_VEC(uint8_t) tiles;

    /* While slots are being told from garbage: the frame, to judge pointers within it. */
    const struct newmars_frame *frame;
};

#define AUTO_FINDER __attribute__((cleanup(finder_deinit)))

struct finder finder_of(const struct hs_heap *heap, struct hs_task *task);
void finder_deinit(struct finder *finder);
struct hs_error *finder_anchor(struct finder *finder, uint64_t word);
struct hs_error *finder_gather(struct finder *finder, struct hs_range range);
bool finder_is_plausible_cell(struct finder *finder, hs_address cell, hs_address end);

/* The size of the normalised atom that could start here, or 0. */
uint64_t finder_plausible_atom_size(struct finder *finder, hs_address atom, hs_address end);

struct hs_error *finder_clear_tiles(struct finder *finder, struct hs_range gap);

/* Says, for each word of the gap, with what a tiling from there to the end would begin. */
struct hs_error *finder_tile_to_end(struct finder *finder, struct hs_range gap);

struct hs_object finder_anchored_object(struct finder *finder, hs_address address, hs_address end);

/* For an anchor that does not follow on from an object: a stale slot can point anywhere. */
bool finder_is_credible(struct finder *finder, const struct hs_object *object, hs_address end);

#endif
