/*
 * The chain allocator: each block has a header with its size, and the free ones are linked in
 * address order. Nothing marks a block as in use, and each split loses the last 8 bytes of the
 * hole, so only their bytes tell the blocks in use from the stale gaps among them.
 */
#include "core/runtimes/btype/btype.h"

enum { FIRST_FREE = 0, INITIALISED = 4, FIRST_HEADER = 8 };
enum { SIZE = 0, NEXT = 4 };
enum { GRAIN = 8, LOST_BY_A_SPLIT = 8 };

static hs_address end_of(const struct hs_heap *heap)
{
    return btype_heap_range(heap).end;
}

/* The block behind a header, or an empty range if its size is not one that ends by `limit`. */
static struct hs_range block_behind(const struct hs_heap *heap, hs_address header, hs_address limit)
{
    uint64_t size = btype_peek(heap, header + SIZE);
    hs_address start = header + CHAIN_HEADER;
    return (struct hs_range){start, size % GRAIN || start + size > limit ? start : start + size};
}

static bool has_sound_link(const struct hs_heap *heap, hs_address header, hs_address limit)
{
    hs_address next = btype_peek(heap, header + NEXT);
    return !next || (next % GRAIN == 0 && next > header && next < limit);
}

static struct hs_error *read_free_list(const struct hs_heap *heap, struct btype_blocks *blocks)
{
    hs_address header = btype_peek(heap, FIRST_FREE);
    if (header % GRAIN || header >= end_of(heap)) {
        blocks->state = FREE_LIST_BROKEN;
        return NULL;
    }
    for (; header; header = btype_peek(heap, header + NEXT)) {
        struct hs_range hole = block_behind(heap, header, end_of(heap));
        if (!hs_range_size(hole) || !has_sound_link(heap, header, end_of(heap))) {
            bool saved = hs_is_saved(&heap->memory, header, CHAIN_HEADER);
            blocks->state = saved ? FREE_LIST_BROKEN : FREE_LIST_NOT_SAVED;
            blocks->stop = header;
            break;
        }
        /* The real free() leaves a block on the list when the one before has swallowed it. */
        if (blocks->holes.count && header < HS_LAST(&blocks->holes).end) {
            HS_LAST(&blocks->holes).end = HS_MAX(HS_LAST(&blocks->holes).end, hole.end);
            blocks->swallowed = header;
        } else {
            HS_TRY(HS_PUSH(&blocks->holes, hole));
        }
    }
    return NULL;
}

/*
 * What each part of a reading of the bytes adds to its score. The best reading of a stretch is
 * taken: a sound block is worth more than a few stale words, so that none of those can hide one.
 */
enum { SOUND_BLOCK = 8, HEADLESS_BLOCK = 1, UNCOUNTED_BLOCK = -3, ODD_BLOCK = -9, STALE_WORD = -2 };

static bool has_likely_type_id(const struct hs_heap *heap, hs_address object)
{
    return !heap->dialect ||
           (btype_peek(heap, object + TYPE_ID) != 0) == btype_rules(heap)->writes_type_ids;
}

/* Counting has added a little to its context pointer, which may have been null. */
static bool may_be_headless(const struct hs_heap *heap, struct hs_range block)
{
    hs_address context = btype_peek(heap, block.start + WORD * FUNC_CONTEXT) / GRAIN * GRAIN;
    return hs_range_size(block) == GRAIN &&
           (!heap->dialect || btype_rules(heap)->headless_functions) &&
           (context ? context < end_of(heap) && has_likely_type_id(heap, context) &&
                          btype_looks_counted(heap, context)
                    : btype_looks_counted(heap, block.start));
}

static int32_t score_of(const struct hs_heap *heap, struct hs_range block)
{
    /* Its link dates from when it was free, and led past it then. */
    hs_address header = block.start - CHAIN_HEADER, next = btype_peek(heap, header + NEXT);
    if (!has_sound_link(heap, header, end_of(heap)) || (next && next < block.end))
        return 2 * ODD_BLOCK;
    if (may_be_headless(heap, block))
        return HEADLESS_BLOCK;
    if (!has_likely_type_id(heap, block.start))
        return ODD_BLOCK;
    /* Only the simulator has objects that are dying, and only it writes type ids. */
    bool is_dying = heap->state.phase && btype_peek(heap, block.start + TYPE_ID);
    return is_dying || btype_looks_counted(heap, block.start) ? SOUND_BLOCK : UNCOUNTED_BLOCK;
}

/* A run of blocks in use and gaps, and for each grain of it the best score from there on. */
struct stretch {
    struct hs_range range;
    int32_t *scores;
    size_t grains; /* that were saved */
};

static int32_t score_from(const struct stretch *stretch, hs_address address)
{
    uint64_t grain = (address - stretch->range.start) / GRAIN;
    return stretch->scores && grain < stretch->grains ? stretch->scores[grain] : 0;
}

/* The block whose header is at `at` in the best reading from there, or an empty range. */
static struct hs_range choose(const struct hs_heap *heap, const struct stretch *stretch,
                              hs_address at, int32_t *score)
{
    struct hs_range block = block_behind(heap, at, stretch->range.end);
    bool is_blank = !btype_peek(heap, at + SIZE) && !btype_peek(heap, at + NEXT);
    int32_t as_gap = score_from(stretch, at + GRAIN) + (is_blank ? 0 : STALE_WORD);
    int32_t as_block =
        hs_range_size(block) ? score_from(stretch, block.end) + score_of(heap, block) : INT32_MIN;
    *score = HS_MAX(as_block, as_gap);
    return as_block > as_gap ? block : (struct hs_range){block.start, block.start};
}

/* Nearly every stretch is sound blocks and zeros, and so needs no table. */
static bool reads_plainly(const struct hs_heap *heap, const struct stretch *stretch, hs_address end)
{
    int32_t score = 0;
    for (hs_address at = stretch->range.start; at < end && score >= 0;)
        at = choose(heap, stretch, at, &score).end;
    return score >= 0;
}

static struct hs_error *walk_stretch(const struct hs_heap *heap, struct hs_range range,
                                     struct btype_blocks *blocks)
{
    if (range.start >= range.end)
        return NULL;
    blocks->lacks_records |= hs_memory_lacks(&heap->memory, range.start, hs_range_size(range));
    struct stretch stretch = {
        range, NULL, hs_memory_saved(&heap->memory, range.start, hs_range_size(range)) / GRAIN};
    hs_address end = range.start + stretch.grains * GRAIN;
    HS_AUTO int32_t *scores = NULL;
    if (!reads_plainly(heap, &stretch, end)) {
        stretch.scores = scores = hs_array_create(stretch.grains, sizeof *scores);
        if (!scores)
            return hs_no_memory();
        for (size_t grain = stretch.grains; grain--;)
            choose(heap, &stretch, range.start + grain * GRAIN, &scores[grain]);
    }
    for (hs_address at = range.start; at < end;) {
        struct hs_range block = choose(heap, &stretch, at, &(int32_t){0});
        HS_TRY(hs_range_size(block) ? HS_PUSH(&blocks->used, block) : NULL);
        at = block.end;
    }
    return NULL;
}

static struct hs_error *walk(const struct hs_heap *heap, struct hs_task *task,
                             struct btype_blocks *blocks)
{
    HS_TRY(read_free_list(heap, blocks));
    hs_address at = FIRST_HEADER;
    HS_EACH (hole, &blocks->holes) {
        HS_TRY(walk_stretch(heap, (struct hs_range){at, hole->start - CHAIN_HEADER}, blocks));
        at = hole->end;
    }
    if (blocks->stop >= at) {
        HS_TRY(walk_stretch(heap, (struct hs_range){at, blocks->stop}, blocks));
        at = blocks->stop + CHAIN_HEADER;
    }
    return walk_stretch(heap, (struct hs_range){at, end_of(heap)}, blocks);
}

/* Narrows `gap` to what lies between two of the ranges, headers included, around `address`. */
static void narrow_gap(const hs_ranges *ranges, hs_address address, struct hs_range *gap)
{
    size_t below = HS_UPPER_BOUND(ranges, address);
    if (below)
        gap->start = HS_MAX(gap->start, ranges->items[below - 1].end);
    if (below < ranges->count)
        gap->end = HS_MIN(gap->end, ranges->items[below].start - CHAIN_HEADER);
}

/* A block whose size was overwritten reads as a gap, but a pointer to it shows where it starts. */
static bool find(const struct hs_heap *heap, hs_address address, struct hs_range *out)
{
    const struct btype_blocks *blocks = btype_blocks(heap);
    const struct hs_range *block = btype_range_holding(&blocks->used, address);
    if (block) {
        *out = *block;
        return block->start == address;
    }
    struct hs_range gap = {FIRST_HEADER, end_of(heap)};
    narrow_gap(&blocks->used, address, &gap);
    narrow_gap(&blocks->holes, address, &gap);
    *out = (struct hs_range){address, gap.end};
    return address % GRAIN == 0 && address >= gap.start + CHAIN_HEADER && address < gap.end &&
           btype_looks_counted(heap, address);
}

/* A hole is given whole unless a split would leave something of it. */
static uint64_t most_for(const struct hs_heap *heap, uint64_t request)
{
    return hs_round_up(request, GRAIN) + CHAIN_HEADER + LOST_BY_A_SPLIT;
}

static struct hs_error *insert_range(hs_ranges *ranges, struct hs_range range)
{
    size_t index = HS_UPPER_BOUND(ranges, range.start);
    HS_TRY(HS_PUSH(ranges, range));
    memmove(&ranges->items[index + 1], &ranges->items[index],
            (ranges->count - 1 - index) * sizeof range);
    ranges->items[index] = range;
    return NULL;
}

static void remove_range(hs_ranges *ranges, size_t index)
{
    memmove(&ranges->items[index], &ranges->items[index + 1],
            (--ranges->count - index) * sizeof *ranges->items);
}

static hs_address header_of(const hs_ranges *holes, size_t index)
{
    return index < holes->count ? holes->items[index].start - CHAIN_HEADER : 0;
}

static void write_link_to(struct hs_heap *heap, const hs_ranges *holes, size_t index)
{
    btype_store(heap, index ? header_of(holes, index - 1) + NEXT : FIRST_FREE,
                header_of(holes, index));
}

static void write_hole(struct hs_heap *heap, const hs_ranges *holes, size_t index)
{
    btype_store(heap, header_of(holes, index) + SIZE, hs_range_size(holes->items[index]));
    write_link_to(heap, holes, index);
    write_link_to(heap, holes, index + 1);
}

void chain_format(struct hs_heap *heap)
{
    btype_store(heap, FIRST_FREE, FIRST_HEADER);
    btype_store(heap, INITIALISED, 1);
    btype_store(heap, FIRST_HEADER + SIZE, end_of(heap) - FIRST_HEADER - CHAIN_HEADER);
    btype_cache_to_change(heap)->blocks.stamp.age = 0;
}

static struct hs_error *open_blocks(struct hs_heap *heap, struct btype_blocks **out)
{
    if (!btype_peek(heap, INITIALISED))
        chain_format(heap);
    HS_TRY(btype_walk(heap, NULL));
    *out = &btype_cache_to_change(heap)->blocks;
    if ((*out)->state == FREE_LIST_SOUND)
        return NULL;
    return hs_error_create(HS_ERROR_FAULT,
                           "the free list cannot be followed past " HS_ADDRESS
                           ", so nothing can be allocated or freed; `check` says why",
                           (*out)->stop);
}

static struct hs_error *allocate(struct hs_heap *heap, uint64_t request, struct hs_range *out)
{
    struct btype_blocks *blocks;
    HS_TRY(open_blocks(heap, &blocks));
    hs_ranges *holes = &blocks->holes;
    uint64_t size = hs_round_up(request, GRAIN);
    size_t index = 0;
    while (index < holes->count && hs_range_size(holes->items[index]) < size)
        index++;
    if (index == holes->count)
        return NULL;

    struct hs_range *hole = &holes->items[index];
    *out = *hole;
    if (hs_range_size(*hole) > most_for(heap, request)) {
        out->end = out->start + size;
        *hole = (struct hs_range){out->end + CHAIN_HEADER, hole->end - LOST_BY_A_SPLIT};
        write_hole(heap, holes, index);
        /* The real one leaves them stale. Cleared, they can never be taken for a block. */
        if (btype_peek(heap, hole->end) || btype_peek(heap, hole->end + WORD))
            hs_store(&heap->memory, hole->end, 0);
    } else {
        remove_range(holes, index);
        write_link_to(heap, holes, index);
    }
    btype_store(heap, out->start - CHAIN_HEADER + SIZE, hs_range_size(*out));
    return insert_range(&blocks->used, *out);
}

static bool join_to_next(hs_ranges *holes, size_t index)
{
    if (holes->items[index].end != header_of(holes, index + 1))
        return false;
    holes->items[index].end = holes->items[index + 1].end;
    remove_range(holes, index + 1);
    return true;
}

static struct hs_error *release(struct hs_heap *heap, struct hs_range block)
{
    struct btype_blocks *blocks;
    HS_TRY(open_blocks(heap, &blocks));
    const struct hs_range *listed = btype_range_holding(&blocks->used, block.start);
    if (listed)
        remove_range(&blocks->used, (size_t)(listed - blocks->used.items));
    size_t index = HS_UPPER_BOUND(&blocks->holes, block.start);
    HS_TRY(insert_range(&blocks->holes, block));
    join_to_next(&blocks->holes, index);
    if (index && join_to_next(&blocks->holes, index - 1))
        index--;
    write_hole(heap, &blocks->holes, index);
    return NULL;
}

static void name_word(const struct hs_heap *heap, hs_address address, struct hs_field *out)
{
    const struct btype_blocks *blocks = btype_blocks(heap);
    hs_address header = address - address % GRAIN, body = header + CHAIN_HEADER;
    bool is_free = btype_range_holding(&blocks->holes, body) != NULL;
    bool is_broken = blocks->state == FREE_LIST_BROKEN && header == blocks->stop;
    if (address < FIRST_HEADER) {
        out->name = address == FIRST_FREE ? "first free" : "initialised";
    } else if (!is_free && !is_broken && !btype_range_holding(&blocks->used, body)) {
        out->name = "gap";
        out->note = blocks->state ? "in no known block" : "lost to a split";
    } else if (address == header + SIZE) {
        out->name = "block size";
        out->role = HS_ROLE_NUMBER;
        out->note = is_broken ? "damaged" : is_free ? "free" : NULL;
    } else {
        out->name = "next free";
        out->note = is_broken ? "damaged" : !is_free ? "unused" : NULL;
    }
}

/*
 * Where the last free block ends. That is short of the heap's end by what the splits have lost,
 * which is less than they have given out; an end that is not tells nothing.
 */
static hs_address end_of_tail(const struct hs_heap *heap, uint64_t image_size)
{
    hs_address header = btype_peek(heap, FIRST_FREE);
    while (header && has_sound_link(heap, header, BTYPE_LARGEST_HEAP) &&
           btype_peek(heap, header + NEXT))
        header = btype_peek(heap, header + NEXT);
    if (header >= image_size)
        return btype_image_looks_whole(heap, image_size) ? 0 : header + CHAIN_HEADER;
    hs_address end = header ? block_behind(heap, header, BTYPE_LARGEST_HEAP).end : 0;
    return end <= image_size || power_of_two_from(end) - end <= header ? end : 0;
}

static bool recognize(struct hs_heap *heap, uint64_t image_size, bool named)
{
    uint64_t *size = &heap->state.registers[HEAP_SIZE];
    hs_address first_free = btype_peek(heap, FIRST_FREE);
    bool has_first_block = hs_range_size(block_behind(heap, FIRST_HEADER, BTYPE_LARGEST_HEAP)) > 0;
    bool is_whole = btype_image_looks_whole(heap, image_size);
    int signs = (first_free % GRAIN == 0 && (first_free < image_size || !is_whole)) +
                has_first_block + (is_whole || has_sound_link(heap, FIRST_HEADER, UINT32_MAX));
    if (btype_peek(heap, INITIALISED) != 1 || signs < (named ? 2 : 3))
        return false;
    heap->state.registers[BUDDY_SPACE] = 0;
    if (!*size)
        *size = power_of_two_from(
            HS_MAX(end_of_tail(heap, image_size), is_whole ? image_size / 2 : image_size));
    return true;
}

const struct btype_allocator chain_allocator = {
    .name = "chain",
    .recognize = recognize,
    .walk = walk,
    .find = find,
    .most_for = most_for,
    .allocate = allocate,
    .release = release,
    .name_word = name_word,
};
