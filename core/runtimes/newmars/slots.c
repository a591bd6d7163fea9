/* Guessing how many slots a single stack's frames have, which memory does not record. */
#include "core/runtimes/newmars/finder.h"

#define SLOT_WINDOW HS_KIB(32)

/* The stretch next to the saved words, in which the slots must end. */
static struct hs_range slot_window(const struct newmars_frame *frame)
{
    struct hs_range window = frame->nouns;
    uint64_t size = HS_MIN(hs_range_size(window), SLOT_WINDOW);
    return frame->own.west ? (struct hs_range){window.start, window.start + size}
                           : (struct hs_range){window.end - size, window.end};
}

/* Slots, then garbage, then the first anchored noun: the garbage is the longest that tiles. */
static struct hs_error *count_west_slots(struct finder *finder, uint64_t *out)
{
    struct hs_range gap = slot_window(finder->frame);
    for (hs_address at = gap.start; (at = hs_set_next(&finder->anchors.all, at, gap.end)) < gap.end;
         at += 8) {
        struct hs_object object = finder_anchored_object(finder, at, finder->frame->nouns.end);
        if (finder_is_credible(finder, &object, finder->frame->nouns.end))
            gap.end = at;
    }
    HS_TRY(finder_tile_to_end(finder, gap));
    *out = 0;
    while (finder->tiles.items[*out] == NO_TILE)
        ++*out;
    return NULL;
}

/* The mirror image; but nouns are still read upward, so this tiles from the gap's start. */
static struct hs_error *count_east_slots(struct finder *finder, uint64_t *out)
{
    struct hs_range gap = slot_window(finder->frame);
    for (hs_address at = gap.start;
         (at = hs_set_next(&finder->anchors.all, at, gap.end)) < gap.end;) {
        struct hs_object object = finder_anchored_object(finder, at, gap.end);
        if (finder_is_credible(finder, &object, gap.end))
            at = gap.start = at + object.size;
        else
            at += 8;
    }
    HS_TRY(finder_clear_tiles(finder, gap));
    uint8_t *reached = finder->tiles.items;
    size_t words = hs_range_size(gap) / 8;
    reached[0] = true;
    for (size_t i = 0; i <= words; i++) {
        if (!reached[i])
            continue;
        *out = words - i;
        if (finder_is_plausible_cell(finder, gap.start + 8 * i, gap.end))
            reached[i + CELL_WORDS] = true;
        reached[i + finder_plausible_atom_size(finder, gap.start + 8 * i, gap.end) / 8] = true;
    }
    return NULL;
}

/* Only the start of each frame is read, so that a huge arena opens at once. */
struct hs_error *newmars_guess_slots(struct hs_heap *heap, struct hs_task *task)
{
    AUTO_FINDER struct finder finder = finder_of(heap, task);
    HS_AUTO newmars_frames frames = {0};
    bool split = newmars_rules(heap)->split;
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_EACH (frame, &frames)
        HS_TRY(split ? NULL : finder_gather(&finder, slot_window(frame)));
    HS_EACH (binding, &heap->state.bindings)
        HS_TRY(finder_anchor(&finder, binding->value.word));
    if (heap->state.registers[COPY_START])
        HS_TRY(finder_anchor(&finder, heap->state.registers[RESULT]));

    HS_EACH (frame, &frames) {
        uint64_t count = 0;
        finder.frame = frame;
        if (!split)
            HS_TRY(frame->own.west ? count_west_slots(&finder, &count)
                                   : count_east_slots(&finder, &count));
        HS_TRY(HS_PUSH(&heap->state.lists[SLOT_COUNTS], count | FRAME_IS_GUESSED));
    }
    return NULL;
}
