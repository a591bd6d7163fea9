/* Choosing what a snapshot holds: the heap and what decoding it needs, and no more. */
#ifndef HS_KEEP_H
#define HS_KEEP_H

#include "core/graph/graph.h"

struct hs_keeper {
    const struct hs_memory *memory;
    hs_ranges bytes;   /* written out, as far as they were saved */
    hs_ranges extent;  /* these and the room to allocate in, which opens again as zeros */
    hs_ranges objects; /* among `bytes`: only these are taken from a mapped file */
    hs_words symbols;  /* the addresses whose names are needed */
};

void hs_keeper_deinit(struct hs_keeper *keeper);

struct hs_error *hs_keep(struct hs_keeper *keeper, hs_address start, uint64_t size);
struct hs_error *hs_keep_object(struct hs_keeper *keeper, const struct hs_object *object);

/* Free space: a small stretch whole, with what was left in it, and a large one at its ends only. */
struct hs_error *hs_keep_room(struct hs_keeper *keeper, struct hs_range room);
struct hs_error *hs_keep_symbol(struct hs_keeper *keeper, hs_address address);

/* Fills a zeroed keeper. Its ranges come out merged, its symbols sorted and distinct. */
struct hs_error *hs_graph_keep(struct hs_graph *graph, struct hs_keeper *keeper);

#endif
