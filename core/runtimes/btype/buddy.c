/*
 * The buddy allocator: a binary tree of halves with no headers, kept as two flags for each offset.
 * The real one reserves too little room for the flags, so the later ones lie among the objects.
 */
#include "core/runtimes/btype/btype.h"

enum {
    SPLIT = 1,  /* the block whose midpoint is this offset */
    IN_USE = 2, /* a block that starts at this offset */
    OFFSETS_PER_FLAG_BYTE = 4,
};

/* A block that is not split, as offsets into the heap. */
struct leaf {
    uint64_t offset, size;
    bool in_use;
};

static hs_address base_of(const struct hs_heap *heap)
{
    return btype_heap_range(heap).start;
}

static uint64_t size_of(const struct hs_heap *heap)
{
    return hs_range_size(btype_heap_range(heap));
}

hs_address buddy_flags_address(const struct hs_heap *heap, hs_address address)
{
    return (address - base_of(heap)) / OFFSETS_PER_FLAG_BYTE;
}

bool buddy_flags_cover(const struct hs_heap *heap, hs_address address)
{
    return btype_allocator(heap) == &buddy_allocator &&
           address < size_of(heap) / OFFSETS_PER_FLAG_BYTE;
}

static bool flags_are_exposed(const struct hs_heap *heap, uint64_t offset)
{
    return offset / OFFSETS_PER_FLAG_BYTE >= base_of(heap);
}

/* A byte with any other bit set is some object's data. */
static unsigned flags_at(const struct hs_heap *heap, uint64_t offset)
{
    uint64_t byte;
    bool saved = hs_read_number(&heap->memory, offset / OFFSETS_PER_FLAG_BYTE, 1, &byte);
    return saved && byte <= BUDDY_FLAGS ? (unsigned)byte : 0;
}

static void set_flag(struct hs_heap *heap, uint64_t offset, unsigned flag, bool on)
{
    hs_store_number(&heap->memory, offset / OFFSETS_PER_FLAG_BYTE, 1,
                    (flags_at(heap, offset) & ~flag) | (on ? flag : 0));
}

/*
 * Clearing a new object can wipe an exposed flag. On the tree's left edge that can be undone, since
 * the flags further down are out of harm's way, and a block whose half is split is split itself.
 */
static bool is_split(const struct hs_heap *heap, struct leaf block)
{
    for (uint64_t half = block.size / 2; half >= SMALLEST_BUDDY; half /= 2) {
        if (flags_at(heap, block.offset + half) & SPLIT)
            return true;
        if (block.offset || !flags_are_exposed(heap, half))
            break;
    }
    return false;
}

/* Data can pass for an exposed flag, but then it stands for a block that was never written. */
static bool is_in_use(const struct hs_heap *heap, uint64_t offset)
{
    uint64_t header;
    return flags_at(heap, offset) & IN_USE &&
           (!flags_are_exposed(heap, offset) ||
            !hs_read_word(&heap->memory, base_of(heap) + offset, &header) || header);
}

static struct leaf descend(const struct hs_heap *heap, struct leaf block, uint64_t offset)
{
    while (is_split(heap, block)) {
        block.size /= 2;
        block.offset += offset >= block.offset + block.size ? block.size : 0;
    }
    block.in_use = is_in_use(heap, block.offset);
    return block;
}

static struct leaf leaf_holding(const struct hs_heap *heap, uint64_t offset)
{
    return descend(heap, (struct leaf){.size = power_of_two_from(size_of(heap))}, offset);
}

/* A leaf ends at the midpoint of a split block, whose right half the midpoint's low bit sizes. */
static struct leaf leaf_after(const struct hs_heap *heap, struct leaf leaf)
{
    uint64_t offset = leaf.offset + leaf.size;
    return descend(heap, (struct leaf){.offset = offset, .size = offset & -offset}, offset);
}

#define EACH_LEAF(leaf, heap, from)                                                                \
    for (struct leaf leaf = leaf_holding(heap, from); (leaf).offset < size_of(heap);               \
         (leaf) = leaf_after(heap, leaf))

static struct hs_range range_of(const struct hs_heap *heap, struct leaf leaf)
{
    return (struct hs_range){base_of(heap) + leaf.offset, base_of(heap) + leaf.offset + leaf.size};
}

static struct hs_error *walk(const struct hs_heap *heap, struct hs_task *task,
                             struct btype_blocks *blocks)
{
    EACH_LEAF (leaf, heap, 0) {
        HS_TRY(
            hs_tick(task, "walking the buddy tree", blocks->used.count + blocks->holes.count, 0));
        HS_TRY(HS_PUSH(leaf.in_use ? &blocks->used : &blocks->holes, range_of(heap, leaf)));
        blocks->lacks_records |= hs_memory_lacks(
            &heap->memory, (leaf.offset + leaf.size / 2) / OFFSETS_PER_FLAG_BYTE, 1);
    }
    return NULL;
}

static bool find(const struct hs_heap *heap, hs_address address, struct hs_range *out)
{
    if (!hs_range_has(btype_heap_range(heap), address))
        return false;
    struct leaf leaf = leaf_holding(heap, address - base_of(heap));
    *out = range_of(heap, leaf);
    return leaf.in_use && out->start == address;
}

/* The real runtime reserves a quarter of a byte for each block of the least size. */
uint64_t buddy_least_block(const struct hs_heap *heap)
{
    uint64_t least = size_of(heap) / OFFSETS_PER_FLAG_BYTE / HS_MAX(base_of(heap), 1);
    return HS_MAX(least, SMALLEST_BUDDY);
}

static uint64_t most_for(const struct hs_heap *heap, uint64_t request)
{
    return power_of_two_from(
        HS_MAX(request + btype_rules(heap)->buddy_slack, buddy_least_block(heap)));
}

static struct buddy_cursors *cursors_of(struct hs_heap *heap)
{
    struct buddy_cursors *cursors = &btype_cache_to_change(heap)->cursors;
    if (cursors->stamp.age != heap->timeline)
        *cursors = (struct buddy_cursors){.stamp.age = heap->timeline};
    return cursors;
}

/* In a real image, only this much of the heap can be filled without writing over a flag in use. */
static uint64_t safe_size(const struct hs_heap *heap)
{
    return flags_are_exposed(heap, size_of(heap) - 1) ? base_of(heap) : size_of(heap);
}

static struct hs_error *allocate(struct hs_heap *heap, uint64_t request, struct hs_range *out)
{
    uint64_t size = most_for(heap, request), *from = &cursors_of(heap)->from[__builtin_ctzll(size)];
    EACH_LEAF (leaf, heap, *from) {
        if (leaf.offset + size > safe_size(heap))
            break;
        if (leaf.in_use || leaf.size < size)
            continue;
        for (; leaf.size > size; leaf.size /= 2)
            set_flag(heap, leaf.offset + leaf.size / 2, SPLIT, true);
        set_flag(heap, leaf.offset, IN_USE, true);
        btype_cache_to_change(heap)->blocks.stamp.age = 0;
        *from = leaf.offset;
        *out = range_of(heap, leaf);
        break;
    }
    return NULL;
}

static struct hs_error *release(struct hs_heap *heap, struct hs_range block)
{
    struct leaf leaf = {.offset = block.start - base_of(heap), .size = hs_range_size(block)};
    set_flag(heap, leaf.offset, IN_USE, false);
    for (; leaf.size < safe_size(heap); leaf.offset &= ~leaf.size, leaf.size *= 2) {
        struct leaf buddy = {.offset = leaf.offset ^ leaf.size, .size = leaf.size};
        if (is_split(heap, buddy) || is_in_use(heap, buddy.offset))
            break;
        set_flag(heap, leaf.offset | leaf.size, SPLIT, false);
    }
    struct buddy_cursors *cursors = cursors_of(heap);
    for (size_t order = 0; order < HS_COUNT(cursors->from); order++)
        cursors->from[order] = HS_MIN(cursors->from[order], leaf.offset);
    btype_cache_to_change(heap)->blocks.stamp.age = 0;
    return NULL;
}

static void name_word(const struct hs_heap *heap, hs_address address, struct hs_field *out)
{
    static const char *const notes[] = {
        [SPLIT] = "split here", [IN_USE] = "in use", [SPLIT | IN_USE] = "split here, in use"};
    if (address >= base_of(heap))
        return;
    out->name = "flags";
    out->note = notes[flags_at(heap, address * OFFSETS_PER_FLAG_BYTE)];
}

/* How well the first blocks fit the geometry in the registers: above 0 if most have a count. */
static int fit(const struct hs_heap *heap)
{
    enum { SAMPLE = 256 };
    int score = 0, seen = 0;
    EACH_LEAF (leaf, heap, 0) {
        hs_address address = range_of(heap, leaf).start;
        if (seen++ == SAMPLE)
            break;
        if (leaf.size < buddy_least_block(heap) && !flags_are_exposed(heap, leaf.offset))
            return 0;
        if (leaf.in_use && hs_memory_at(&heap->memory, address, HEADER))
            score += btype_looks_counted(heap, address) ? 1 : -1;
    }
    return score;
}

/* The flags of the first few offsets are below any object, and have only zeros between them. */
static bool starts_with_flags(const struct hs_heap *heap)
{
    for (hs_address address = 0; address < SMALLEST_BUDDY; address += WORD)
        if (btype_peek(heap, address) & ~(uint64_t)(address ? SPLIT | IN_USE : IN_USE))
            return false;
    return true;
}

struct guess {
    uint64_t size, space;
    int fit;
};

static void set_geometry(struct hs_heap *heap, struct guess guess)
{
    heap->state.registers[HEAP_SIZE] = guess.size;
    heap->state.registers[BUDDY_SPACE] = guess.space;
}

static void consider(struct hs_heap *heap, uint64_t size, uint64_t least_block, struct guess *best)
{
    struct guess guess = {size, size / least_block / OFFSETS_PER_FLAG_BYTE, 0};
    set_geometry(heap, guess);
    if (guess.space >= SMALLEST_BUDDY && (guess.fit = fit(heap)) > best->fit)
        *best = guess;
}

/* The default least block comes first, so that it wins a tie. A short image is taken to have it. */
static struct guess guess_geometry(struct hs_heap *heap, uint64_t size, uint64_t image_size)
{
    static const unsigned least_blocks[] = {16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8, 4, 1};
    struct guess best = {0};
    bool is_given = size != 0;
    if (!is_given && btype_image_looks_whole(heap, image_size))
        size = image_size / 2;
    for (size_t i = 0; size && i < HS_COUNT(least_blocks); i++)
        consider(heap, size, least_blocks[i], &best);
    if (best.fit || is_given)
        return best;
    for (size = power_of_two_from(image_size) / 2; size <= BTYPE_LARGEST_HEAP; size *= 2)
        consider(heap, size, SMALLEST_BUDDY, &best);
    return best;
}

static bool recognize(struct hs_heap *heap, uint64_t image_size, bool named)
{
    if (!starts_with_flags(heap))
        return false;
    if (base_of(heap))
        return true;
    struct guess best = guess_geometry(heap, size_of(heap), image_size);
    set_geometry(heap, best);
    return best.fit && (named || leaf_holding(heap, 0).size < size_of(heap) / 2);
}

const struct btype_allocator buddy_allocator = {
    .name = "buddy",
    .recognize = recognize,
    .walk = walk,
    .find = find,
    .most_for = most_for,
    .allocate = allocate,
    .release = release,
    .name_word = name_word,
};
