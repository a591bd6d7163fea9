/*
 * The canvas: a byte of ink for each word of the address space, which can be added up over any
 * range in constant time, and whose changes can be taken back. It knows nothing of heaps.
 */
#ifndef TUI_CANVAS_H
#define TUI_CANVAS_H

#include "core/memory/memory.h"

/* In the order in which a collection takes memory through them. */
enum state { EMPTY, FREED, GARBAGE, LIVE, MARKED, FORWARDED, NEW, STATES };

/* Sets of states. */
enum {
    ANY_STATE = (1 << STATES) - 1,
    ANY_PAINT = ANY_STATE & ~(1 << EMPTY),
    ANY_OBJECT = ANY_PAINT & ~(1 << FREED),
};

enum { HUES = 8 };

/* Objects that touch have different tints, so each is one run of equal ink. */
struct ink {
    uint8_t state : 3, hue : 3, tint : 2;
};

struct run {
    struct hs_range range;
    struct ink ink;
};

/* In bytes. EMPTY is not counted, and only objects count for their hues. */
struct tally {
    uint64_t states[STATES], hues[HUES];
};

/* What a run was before it was painted over, and the step that did that. */
struct stroke {
    hs_address start;
    uint64_t step;
    uint32_t words;
    struct ink old, new;
};

/* Set `word_shift`, and zero the rest. */
struct canvas {
    unsigned word_shift;
    HS_VEC(struct canvas_node *) nodes; /* the root first */
    HS_VEC(struct stroke) strokes;      /* oldest first */
    uint64_t step;                      /* to which what is painted now belongs */
    uint64_t first_step;                /* the earliest that can be gone back to */
    bool failed;                        /* memory ran out, and some paint is missing */
};

void canvas_deinit(struct canvas *canvas);

/* Widens a range to whole words. The ranges that are painted must be such. */
struct hs_range canvas_align(const struct canvas *canvas, struct hs_range range);

struct ink canvas_ink(const struct canvas *canvas, hs_address address);
struct tally canvas_tally(const struct canvas *canvas, struct hs_range range);

/* The first run that has one of `states`, as far as it lies in `range`. */
bool canvas_find(const struct canvas *canvas, struct hs_range range, unsigned states,
                 struct run *out);

void canvas_paint(struct canvas *canvas, struct hs_range range, struct ink ink);

/* Gives all that has one of `states` another. It costs in proportion to the runs that change. */
void canvas_restate(struct canvas *canvas, struct hs_range range, unsigned states, enum state to);

/* Takes back what later steps painted. Before `first_step`, it makes `step` the first. */
void canvas_go_back(struct canvas *canvas, uint64_t step);

#endif
