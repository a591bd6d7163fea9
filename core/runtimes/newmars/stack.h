/*
 * The two-stack arena. One description of a frame serves both polarities and both geometries, so
 * the files that use it need not know which they have. These are west frames, with addresses rising
 * to the right; an east frame is the mirror image, and a frame's parent has the other polarity.
 *
 * A single stack keeps a frame in one piece:
 *
 *     | saved | slots | nouns ->    free    | the parent ...
 *     fp                       sp           parent's sp
 *
 * A split stack allocates from the far side of the free space, next to its parent's slots:
 *
 *     | slots | saved | pushed ->    free    <- nouns | the parent ...
 *     parent's alloc  fp        sp        alloc       parent's sp
 *
 * Its result is copied over its slots, so first the saved words move out of the way (`pre_copy`):
 *
 *     | copies ->    free    <- work | saved | nouns | the parent ...
 *                           sp               alloc
 *
 * Nothing in memory marks a frame. One is believed when these addresses come in this order, and a
 * chain when it ends in the oldest frame, whose saved fp is 0.
 */
#ifndef HS_NEWMARS_STACK_H
#define HS_NEWMARS_STACK_H

#include "core/runtimes/newmars/newmars.h"

/* What the runtime holds while a frame is the current one. */
struct newmars_pointers {
    hs_address frame, stack, alloc;
    bool west, pre_copy;
};

struct newmars_stack {
    const struct hs_memory *memory;
    struct hs_range arena;
    bool split;
};

enum newmars_saved { SAVED_FRAME, SAVED_STACK, SAVED_ALLOC };

/* The bytes of a frame's saved words, and of an entry of the copier's work stack. */
enum { SINGLE_SAVED_SIZE = 16, SPLIT_SAVED_SIZE = 24, WORK_ENTRY = 16 };

struct newmars_frame {
    struct newmars_pointers own, parent;
    bool oldest;
    hs_address saved_at[3];
    struct hs_range saved, slots, pushed, nouns;
    uint64_t flags; /* FRAME_IS_... */
};

typedef HS_VEC(struct newmars_frame) newmars_frames;

struct newmars_stack newmars_stack(const struct hs_heap *heap);
struct newmars_pointers newmars_pointers(const struct hs_heap *heap);
void newmars_set_pointers(struct hs_heap *heap, struct newmars_pointers pointers);

/* Works out `saved_at` and `saved` from the frame's own pointers. */
void newmars_place_saved_words(const struct newmars_stack *stack, struct newmars_frame *frame);

/*
 * Reads a frame's saved words and works out its parts. False if they cannot be a frame's. In a
 * single stack the slots are counted as nouns here, since their number is not in memory.
 */
bool newmars_read_frame(const struct newmars_stack *stack, struct newmars_pointers own,
                        struct newmars_frame *out);

/* Whether there is a frame here all the same: just one of its saved words has been overwritten. */
bool newmars_is_damaged_frame(const struct newmars_stack *stack, struct newmars_pointers own);

/* Whether the place of its saved words is mapped, but is not in the dump. */
bool newmars_lacks_saved_words(const struct newmars_stack *stack, struct newmars_pointers own);

/* Whether there may be a frame here, for all we know: the dump lacks its saved words. */
bool newmars_is_lost_frame(const struct newmars_stack *stack, struct newmars_pointers own);

/* Replaces a frame that is not the oldest by its parent. False if the chain is broken there. */
bool newmars_read_parent(const struct newmars_stack *stack, struct newmars_frame *frame);

/* The current frame, with its slots. It fails the step if the frame is corrupt. */
struct hs_error *newmars_current_frame(struct hs_heap *heap, struct newmars_frame *out);

/* The frames with their slots, oldest first. If the first is not `oldest`, the chain is broken. */
struct hs_error *newmars_list_frames(const struct hs_heap *heap, newmars_frames *out);

hs_address newmars_slot_address(const struct newmars_stack *stack,
                                const struct newmars_frame *frame, uint64_t slot);

/* The memory between the two stacks. */
struct hs_range newmars_free_space(const struct hs_heap *heap);

/* The room that the saved words take after a pre-copy. The runtime leaves a west frame a spare. */
static inline uint64_t newmars_moved_words_size(bool west)
{
    return SPLIT_SAVED_SIZE + (west ? 8 : 0);
}

/* Word `index`, counting away from `edge` in one direction. */
static inline hs_address newmars_word_from(hs_address edge, bool upward, uint64_t index)
{
    return upward ? edge + 8 * index : edge - 8 * (index + 1);
}

static inline uint64_t newmars_depth(const struct hs_heap *heap)
{
    return heap->state.lists[SLOT_COUNTS].count - 1;
}

/* allocator.c: these fail the step when there is no room. */

struct hs_error *newmars_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings);
struct hs_error *newmars_push(struct hs_heap *heap, uint64_t slots, uint64_t flags);
struct hs_error *newmars_cons(struct hs_heap *heap, uint64_t head, uint64_t tail, uint64_t *out);

/* `bytes` come lowest first. Only an atom of 2^63 or more is allocated. */
struct hs_error *newmars_atom(struct hs_heap *heap, struct hs_slice bytes, uint64_t *out);

struct hs_error *newmars_set_slot(struct hs_heap *heap, const struct newmars_frame *frame,
                                  uint64_t slot, uint64_t noun);

/* Forgets which of the current frame's slots were set. */
void newmars_forget_slots(struct hs_heap *heap, struct hs_range slots);

/* Makes the parent the current frame. It writes no memory. */
void newmars_leave(struct hs_heap *heap, const struct newmars_frame *frame);

#endif
