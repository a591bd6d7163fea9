/*
 * The canvas is a radix tree over addresses, like a page table. Each slot of a node is either all
 * of one ink or has a node of its own, and the slots of the lowest nodes are single words. So empty
 * space and the inside of a huge object take no memory. Each node keeps the tally of all below it.
 */
#include "inspector/tui/picture/canvas.h"

enum { SLOT_BITS = 7, SLOTS = 1 << SLOT_BITS, MOST_LEVELS = 10, MOST_STROKES = 1 << 23 };

struct canvas_node {
    struct tally tally;
    struct canvas_node **children; /* NULL until it has any */
    struct ink inks[SLOTS];        /* of the slots that have no child */
};

void canvas_deinit(struct canvas *canvas)
{
    HS_EACH (node, &canvas->nodes) {
        free((*node)->children);
        free(*node);
    }
    free(canvas->nodes.items);
    free(canvas->strokes.items);
    *canvas = (struct canvas){0};
}

static bool is_same(struct ink a, struct ink b)
{
    return a.state == b.state && a.hue == b.hue && a.tint == b.tint;
}

static uint64_t size_of_slot(unsigned shift)
{
    return UINT64_C(1) << shift;
}

/* A slot of the root has 2^this bytes. */
static unsigned root_shift(const struct canvas *canvas)
{
    return canvas->word_shift + (63 - canvas->word_shift) / SLOT_BITS * SLOT_BITS;
}

static size_t slot_of(hs_address address, unsigned shift)
{
    return address >> shift & (SLOTS - 1);
}

static struct canvas_node *child_at(const struct canvas_node *node, hs_address address,
                                    unsigned shift)
{
    return node->children ? node->children[slot_of(address, shift)] : NULL;
}

static bool starts_with_slot(struct hs_range range, unsigned shift)
{
    return !(range.start & (size_of_slot(shift) - 1)) &&
           hs_range_size(range) >= size_of_slot(shift);
}

/* To take bytes away, add their negative. */
static void count(struct tally *tally, struct ink ink, uint64_t bytes)
{
    tally->states[ink.state] += ink.state == EMPTY ? 0 : bytes;
    tally->hues[ink.hue] += 1U << ink.state & ANY_OBJECT ? bytes : 0;
}

static bool has_any(const struct tally *tally, unsigned states)
{
    for (unsigned state = EMPTY + 1; state < STATES; state++)
        if (states >> state & 1 && tally->states[state])
            return true;
    return states >> EMPTY & 1;
}

struct hs_range canvas_align(const struct canvas *canvas, struct hs_range range)
{
    uint64_t low = size_of_slot(canvas->word_shift) - 1;
    return (struct hs_range){range.start & ~low,
                             (HS_MIN(range.end, UINT64_MAX - low) + low) & ~low};
}

/* A way through a range, a slot at a time. Set the first two members. */
struct walk {
    const struct canvas *canvas;
    struct hs_range rest;
    const struct canvas_node *node; /* that has the last slot */
    unsigned shift;

    struct run run;                  /* the part of that slot which is in the range */
    const struct canvas_node *child; /* if the slot was not entered; `run` then has no ink */
};

/* It enters a child that the range covers only to look for `wanted` states. */
static bool advance(struct walk *walk, unsigned wanted)
{
    static const struct canvas_node blank;
    hs_address at = walk->rest.start;
    if (at >= walk->rest.end)
        return false;
    if (!walk->node || !slot_of(at, walk->shift)) {
        walk->node = walk->canvas->nodes.count ? *walk->canvas->nodes.items : &blank;
        walk->shift = root_shift(walk->canvas);
    }
    while ((walk->child = child_at(walk->node, at, walk->shift)) &&
           (!starts_with_slot(walk->rest, walk->shift) || has_any(&walk->child->tally, wanted))) {
        walk->node = walk->child;
        walk->shift -= SLOT_BITS;
    }
    walk->rest.start = HS_MIN(at | (size_of_slot(walk->shift) - 1), walk->rest.end - 1) + 1;
    walk->run = (struct run){{at, walk->rest.start}, walk->node->inks[slot_of(at, walk->shift)]};
    return true;
}

struct ink canvas_ink(const struct canvas *canvas, hs_address address)
{
    struct walk walk = {canvas, {address, address + 1}};
    advance(&walk, ANY_STATE);
    return walk.run.ink;
}

struct tally canvas_tally(const struct canvas *canvas, struct hs_range range)
{
    struct tally tally = {0};
    for (struct walk walk = {canvas, range}; advance(&walk, 0);) {
        if (!walk.child) {
            count(&tally, walk.run.ink, hs_range_size(walk.run.range));
            continue;
        }
        for (size_t i = 0; i < STATES; i++)
            tally.states[i] += walk.child->tally.states[i];
        for (size_t i = 0; i < HUES; i++)
            tally.hues[i] += walk.child->tally.hues[i];
    }
    return tally;
}

bool canvas_find(const struct canvas *canvas, struct hs_range range, unsigned states,
                 struct run *out)
{
    struct walk walk = {canvas, range};
    do {
        if (!advance(&walk, states))
            return false;
    } while (walk.child || !(states >> walk.run.ink.state & 1));
    for (*out = walk.run; advance(&walk, ANY_STATE) && is_same(walk.run.ink, out->ink);)
        out->range.end = walk.run.range.end;
    return true;
}

/* A node whose slots, of 2^shift bytes each, all have this ink. */
static struct canvas_node *add_node(struct canvas *canvas, struct ink ink, unsigned shift)
{
    struct hs_error *error = HS_RESERVE(&canvas->nodes, canvas->nodes.count + 1);
    struct canvas_node *node = error ? NULL : calloc(1, sizeof *node);
    hs_error_ignore(error, "the caller sets `failed`");
    if (!node)
        return NULL;
    for (size_t slot = 0; slot < SLOTS; slot++)
        node->inks[slot] = ink;
    count(&node->tally, ink, SLOTS * size_of_slot(shift));
    return canvas->nodes.items[canvas->nodes.count++] = node;
}

static struct canvas_node *split(struct canvas *canvas, struct canvas_node *node,
                                 hs_address address, unsigned shift)
{
    size_t slot = slot_of(address, shift);
    assert(shift > canvas->word_shift);
    if (!node->children && !(node->children = calloc(SLOTS, sizeof *node->children)))
        return NULL;
    return node->children[slot] = add_node(canvas, node->inks[slot], shift - SLOT_BITS);
}

/* Repaints as much of the start of a run as lies in one node, and takes that off the run. */
static bool replace_in_node(struct canvas *canvas, struct run *run, struct ink ink)
{
    struct canvas_node *path[MOST_LEVELS], **last = path;
    hs_address start = run->range.start;
    unsigned shift = root_shift(canvas);
    *last = canvas->nodes.count ? *canvas->nodes.items : add_node(canvas, (struct ink){0}, shift);
    for (; *last; last++, shift -= SLOT_BITS) {
        struct canvas_node *child = child_at(*last, start, shift);
        if (!child && starts_with_slot(run->range, shift))
            break;
        last[1] = child ? child : split(canvas, *last, start, shift);
    }
    if (!*last)
        return false;
    do {
        (*last)->inks[slot_of(run->range.start, shift)] = ink;
        run->range.start += size_of_slot(shift);
    } while (slot_of(run->range.start, shift) && starts_with_slot(run->range, shift) &&
             !child_at(*last, run->range.start, shift));
    for (struct canvas_node **node = path; node <= last; node++) {
        count(&(*node)->tally, run->ink, start - run->range.start);
        count(&(*node)->tally, ink, run->range.start - start);
    }
    return true;
}

static void replace(struct canvas *canvas, struct run run, struct ink ink)
{
    while (run.range.start < run.range.end && !canvas->failed)
        canvas->failed = !replace_in_node(canvas, &run, ink);
}

/* The older half goes, and with it the way back to the steps that painted it. */
static void forget_strokes(struct canvas *canvas)
{
    struct stroke *all = canvas->strokes.items;
    size_t kept = canvas->strokes.count / 2, dropped = canvas->strokes.count - kept;
    canvas->first_step = all[dropped - 1].step;
    memmove(all, all + dropped, kept * sizeof *all);
    canvas->strokes.count = kept;
}

static void repaint(struct canvas *canvas, struct run run, struct ink ink)
{
    if (is_same(run.ink, ink))
        return;
    replace(canvas, run, ink);
    uint64_t words = hs_range_size(run.range) >> canvas->word_shift;
    while (words && canvas->step > canvas->first_step && !canvas->failed) {
        struct stroke stroke = {run.range.end - (words << canvas->word_shift), canvas->step,
                                (uint32_t)HS_MIN(words, UINT32_MAX), run.ink, ink};
        struct hs_error *error = HS_PUSH(&canvas->strokes, stroke);
        canvas->failed = error;
        hs_error_ignore(error, "`failed` tells of it");
        words -= stroke.words;
        if (canvas->strokes.count == MOST_STROKES)
            forget_strokes(canvas);
    }
}

void canvas_paint(struct canvas *canvas, struct hs_range range, struct ink ink)
{
    for (struct run run; canvas_find(canvas, range, ANY_STATE, &run); range.start = run.range.end)
        repaint(canvas, run, ink);
}

void canvas_restate(struct canvas *canvas, struct hs_range range, unsigned states, enum state to)
{
    for (struct run run; canvas_find(canvas, range, states, &run); range.start = run.range.end) {
        struct ink ink = to == EMPTY ? (struct ink){0} : run.ink;
        ink.state = to & 7;
        repaint(canvas, run, ink);
    }
}

void canvas_go_back(struct canvas *canvas, uint64_t step)
{
    while (canvas->strokes.count && HS_LAST(&canvas->strokes).step > step) {
        struct stroke stroke = HS_POP(&canvas->strokes);
        hs_address end = stroke.start + ((uint64_t)stroke.words << canvas->word_shift);
        replace(canvas, (struct run){{stroke.start, end}, stroke.new}, stroke.old);
    }
    canvas->step = step;
    canvas->first_step = HS_MIN(canvas->first_step, step);
}
