/* Gathering the addresses that tagged pointers vouch for. objects.c tells how they are used. */
#include "core/base/pieces.h"
#include "core/memory/search.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/finder.h"

struct hs_error *finder_anchor(struct finder *finder, uint64_t word)
{
    hs_address address = noun_target(finder->heap, word);
    if (!noun_is_pointer(word) || !hs_range_has(finder->accepted, address) ||
        hs_range_has(finder->used.room, address))
        return NULL;
    if (!noun_is_cell(word))
        HS_TRY(hs_set_add(&finder->anchors.atoms, address));
    return hs_set_add(&finder->anchors.all, address);
}

/* What one piece of memory vouches for. */
struct vouched {
    hs_words objects, atoms;
};

struct gathering {
    struct finder *finder;
    HS_VEC(struct hs_region) pieces;
};

static uint64_t word_or_pending(const struct hs_heap *heap, hs_address address, uint64_t word)
{
    newmars_pending(heap, address, &word);
    return word;
}

/* With no branch on what a word is: one that was mispredicted would cost more than all the rest. */
static struct hs_error *pick_pointers(void *context, const struct hs_piece *piece)
{
    const struct gathering *gathering = context;
    const struct hs_heap *heap = gathering->finder->heap;
    const struct hs_region region = gathering->pieces.items[piece->number];
    const struct hs_range accepted = gathering->finder->accepted,
                          room = gathering->finder->used.room;
    const bool has_work = newmars_has_work(heap);
    struct vouched *out = piece->result;
    size_t objects = 0, atoms = 0;
    HS_TRY(HS_RESERVE(&out->objects, region.size / 8 + 1));
    HS_TRY(HS_RESERVE(&out->atoms, region.size / 8 + 1));
    for (uint64_t at = -region.start % 8; at + 8 <= region.size; at += 8) {
        uint64_t word = hs_word_at(region.bytes + at);
        if (has_work)
            word = word_or_pending(heap, region.start + at, word);
        hs_address address = noun_target(heap, word);
        bool counts = noun_is_pointer(word) & (address - accepted.start < hs_range_size(accepted)) &
                      !((address >= room.start) & (address < room.end));
        out->objects.items[objects] = out->atoms.items[atoms] = address;
        objects += counts;
        atoms += counts & !noun_is_cell(word);
    }
    out->objects.count = objects;
    out->atoms.count = atoms;
    return NULL;
}

static struct hs_error *anchor_picked(void *context, const struct hs_piece *piece)
{
    struct newmars_starts *anchors = &((struct gathering *)context)->finder->anchors;
    const struct vouched *vouched = piece->result;
    HS_EACH (address, &vouched->atoms)
        HS_TRY(hs_set_add(&anchors->atoms, *address));
    HS_EACH (address, &vouched->objects)
        HS_TRY(hs_set_add(&anchors->all, *address));
    return NULL;
}

static void vouched_deinit(void *result)
{
    free(((struct vouched *)result)->objects.items);
    free(((struct vouched *)result)->atoms.items);
}

/* A piece ends at a multiple of its greatest size, so that no word is cut in two. */
static struct hs_error *cut_into_pieces(struct gathering *gathering, struct hs_range rest)
{
    enum { LARGEST = 1 << 18 };
    const struct hs_memory *memory = &gathering->finder->heap->memory;
    for (struct hs_region piece; hs_memory_next_saved(memory, &rest, &piece);) {
        piece.size = HS_MIN(piece.size, LARGEST - piece.start % LARGEST);
        rest.start = piece.start + piece.size;
        HS_TRY(HS_PUSH(&gathering->pieces, piece));
    }
    return NULL;
}

static void gathering_deinit(struct gathering *gathering)
{
    free(gathering->pieces.items);
}

struct hs_error *finder_gather(struct finder *finder, struct hs_range range)
{
    static const struct hs_piecework work = {"finding pointers", sizeof(struct vouched),
                                             pick_pointers, anchor_picked, vouched_deinit};
    __attribute__((cleanup(gathering_deinit))) struct gathering gathering = {finder};
    HS_AUTO hs_ranges ranges = {0};
    HS_TRY(hs_search_add(&finder->heap->memory, range, &ranges));
    HS_EACH (each, &ranges)
        HS_TRY(cut_into_pieces(&gathering, *each));
    return hs_work_in_pieces(&work, &gathering, gathering.pieces.count, finder->task);
}
