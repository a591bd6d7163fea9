#include "core/runtimes/newmars/stack.h"

struct newmars_stack newmars_stack(const struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    return (struct newmars_stack){
        &heap->memory, {registers[BASE], registers[END]}, newmars_rules(heap)->split};
}

struct newmars_pointers newmars_pointers(const struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    return (struct newmars_pointers){registers[FRAME_POINTER], registers[STACK_POINTER],
                                     registers[ALLOC_POINTER], registers[IS_WEST],
                                     registers[PRE_COPY]};
}

void newmars_set_pointers(struct hs_heap *heap, struct newmars_pointers pointers)
{
    uint64_t *registers = heap->state.registers;
    registers[FRAME_POINTER] = pointers.frame;
    registers[STACK_POINTER] = pointers.stack;
    registers[ALLOC_POINTER] = pointers.alloc;
    registers[IS_WEST] = pointers.west;
    registers[PRE_COPY] = pointers.pre_copy;
}

static struct hs_range words_from(hs_address edge, bool upward, uint64_t count)
{
    return upward ? (struct hs_range){edge, edge + 8 * count}
                  : (struct hs_range){edge - 8 * count, edge};
}

void newmars_place_saved_words(const struct newmars_stack *stack, struct newmars_frame *frame)
{
    const struct newmars_pointers *own = &frame->own;
    if (stack->split) {
        hs_address edge = own->pre_copy ? own->alloc : own->frame;
        for (unsigned i = 0; i < 3; i++)
            frame->saved_at[i] = newmars_word_from(edge, !own->west, i);
        frame->saved = words_from(edge, !own->west, 3);
    } else {
        frame->saved_at[SAVED_STACK] = newmars_word_from(own->frame, own->west, 0);
        frame->saved_at[SAVED_FRAME] = newmars_word_from(own->frame, own->west, 1);
        frame->saved = words_from(own->frame, own->west, 2);
    }
}

/* Whether the addresses are word boundaries in the arena, and run from a frame's own end inward. */
static bool are_in_order(const struct newmars_stack *stack, bool west, const hs_address *addresses,
                         size_t count)
{
    for (size_t i = 0; i < count; i++) {
        hs_address at = addresses[i];
        if (at % 8 || at < stack->arena.start || at > stack->arena.end ||
            (i && (west ? at < addresses[i - 1] : at > addresses[i - 1])))
            return false;
    }
    return true;
}

static bool outline_single(const struct newmars_stack *stack, struct newmars_frame *frame)
{
    const struct newmars_pointers *own = &frame->own;
    hs_address body = own->west ? frame->saved.end : frame->saved.start;
    frame->slots = (struct hs_range){body, body};
    frame->nouns = hs_range_between(body, own->stack);
    if (frame->oldest &&
        (own->frame != stack->arena.start || frame->parent.stack != stack->arena.end))
        return false;
    return are_in_order(stack, own->west,
                        (hs_address[]){own->frame, body, own->stack, frame->parent.stack}, 4);
}

static bool outline_split(const struct newmars_stack *stack, struct newmars_frame *frame)
{
    const struct newmars_pointers *own = &frame->own, *parent = &frame->parent;
    hs_address near_end = own->west ? stack->arena.start : stack->arena.end;
    hs_address far_end = own->west ? stack->arena.end : stack->arena.start;
    hs_address limit = frame->oldest ? far_end : parent->stack;
    hs_address outer = own->west ? frame->saved.start : frame->saved.end;
    frame->nouns = hs_range_between(own->alloc, limit);
    /* Between events the oldest frame is copied to its own end, where its successor will be. */
    if (frame->oldest && (parent->stack || (parent->alloc != near_end && !own->pre_copy)))
        return false;
    /* The copies overwrite the slots and the frame's own work stack. */
    if (own->pre_copy)
        return are_in_order(stack, own->west,
                            (hs_address[]){parent->alloc, own->stack, outer, own->alloc, limit}, 5);
    frame->slots = hs_range_between(parent->alloc, outer);
    frame->pushed = hs_range_between(own->frame, own->stack);
    return are_in_order(
        stack, own->west,
        (hs_address[]){parent->alloc, outer, own->frame, own->stack, own->alloc, limit}, 6);
}

bool newmars_read_frame(const struct newmars_stack *stack, struct newmars_pointers own,
                        struct newmars_frame *out)
{
    *out = (struct newmars_frame){.own = own, .parent.west = !own.west};
    newmars_place_saved_words(stack, out);
    if (!hs_read_word(stack->memory, out->saved_at[SAVED_FRAME], &out->parent.frame) ||
        !hs_read_word(stack->memory, out->saved_at[SAVED_STACK], &out->parent.stack) ||
        (stack->split &&
         !hs_read_word(stack->memory, out->saved_at[SAVED_ALLOC], &out->parent.alloc)))
        return false;
    out->oldest = !out->parent.frame;
    return stack->split ? outline_split(stack, out) : outline_single(stack, out);
}

static bool is_saved_frame(const struct newmars_stack *stack, struct newmars_pointers own)
{
    struct newmars_frame frame = {.own = own};
    newmars_place_saved_words(stack, &frame);
    return hs_is_saved(stack->memory, frame.saved.start, hs_range_size(frame.saved));
}

bool newmars_lacks_saved_words(const struct newmars_stack *stack, struct newmars_pointers own)
{
    struct newmars_frame frame = {.own = own};
    newmars_place_saved_words(stack, &frame);
    return hs_memory_lacks(stack->memory, frame.saved.start, hs_range_size(frame.saved));
}

bool newmars_is_lost_frame(const struct newmars_stack *stack, struct newmars_pointers own)
{
    struct newmars_frame frame = {.own = own};
    newmars_place_saved_words(stack, &frame);
    hs_address order[] = {own.frame, own.stack, stack->split ? own.alloc : own.stack};
    return !is_saved_frame(stack, own) && hs_range_has(stack->arena, frame.saved.start) &&
           frame.saved.end <= stack->arena.end &&
           are_in_order(stack, own.west, order + own.pre_copy, 3U - own.pre_copy);
}

bool newmars_is_damaged_frame(const struct newmars_stack *stack, struct newmars_pointers own)
{
    struct newmars_frame frame;
    newmars_read_frame(stack, own, &frame);
    if (!is_saved_frame(stack, own))
        return false;
    hs_address saved[] = {frame.parent.frame, frame.parent.stack, frame.parent.alloc};
    hs_address near_end = own.west ? stack->arena.start : stack->arena.end;
    hs_address oldest[] = {0, stack->split ? 0 : stack->arena.end, near_end};
    unsigned count = stack->split ? 3 : 2, in_arena = 0, like_oldest = 0;
    for (unsigned i = 0; i < count; i++) {
        in_arena += are_in_order(stack, true, &saved[i], 1);
        like_oldest += saved[i] == oldest[i];
    }
    bool may_be_oldest = stack->split ? frame.parent.alloc != 0 : own.frame == near_end;
    return hs_range_has(stack->arena, frame.saved.start) &&
           (in_arena == count - 1 || (may_be_oldest && like_oldest == count - 1));
}

/* Each parent lies strictly further out than its child, so a walk of the chain ends. */
bool newmars_read_parent(const struct newmars_stack *stack, struct newmars_frame *frame)
{
    struct newmars_frame parent;
    if (frame->oldest || !newmars_read_frame(stack, frame->parent, &parent) ||
        (!stack->split && parent.parent.stack != frame->own.frame))
        return false;
    *frame = parent;
    return true;
}

static void apply_slot_count(const struct newmars_stack *stack, struct newmars_frame *frame,
                             uint64_t entry)
{
    frame->flags = entry & (FRAME_HAS_RECORDS | FRAME_IS_GUESSED | FRAME_IS_NOCK);
    if (stack->split)
        return;
    uint64_t count = HS_MIN(entry & ~frame->flags, hs_range_size(frame->nouns) / 8);
    frame->slots = words_from(frame->slots.start, frame->own.west, count);
    frame->nouns =
        hs_range_between(frame->own.west ? frame->slots.end : frame->slots.start, frame->own.stack);
}

static void describe_bad_frame(const struct hs_heap *heap, const uint64_t *operands,
                               struct hs_text *out)
{
    hs_text_printf(out,
                   "The saved words of the frame at " HS_ADDRESS " make no sense. Run `check`.",
                   operands[0]);
}

static const struct hs_event_type bad_frame_event = {
    "fault", describe_bad_frame, {{"address", HS_FACT_ADDRESS}}};

struct hs_error *newmars_current_frame(struct hs_heap *heap, struct newmars_frame *out)
{
    struct newmars_stack stack = newmars_stack(heap);
    if (!newmars_read_frame(&stack, newmars_pointers(heap), out) ||
        !heap->state.lists[SLOT_COUNTS].count)
        return HS_FAIL(heap, bad_frame_event, out->own.frame);
    apply_slot_count(&stack, out, HS_LAST(&heap->state.lists[SLOT_COUNTS]));
    return NULL;
}

struct hs_error *newmars_list_frames(const struct hs_heap *heap, newmars_frames *out)
{
    struct newmars_stack stack = newmars_stack(heap);
    const hs_words *counts = &heap->state.lists[SLOT_COUNTS];
    struct newmars_frame frame;
    out->count = 0;
    for (bool more = newmars_read_frame(&stack, newmars_pointers(heap), &frame); more;
         more = newmars_read_parent(&stack, &frame)) {
        HS_TRY(HS_PUSH(out, frame));
        apply_slot_count(&stack, &HS_LAST(out),
                         out->count <= counts->count ? counts->items[counts->count - out->count]
                                                     : FRAME_IS_GUESSED);
    }
    for (size_t i = 0; i < out->count / 2; i++) {
        frame = out->items[i];
        out->items[i] = out->items[out->count - 1 - i];
        out->items[out->count - 1 - i] = frame;
    }
    return NULL;
}

hs_address newmars_slot_address(const struct newmars_stack *stack,
                                const struct newmars_frame *frame, uint64_t slot)
{
    bool upward = frame->own.west != stack->split;
    return newmars_word_from(upward ? frame->slots.start : frame->slots.end, upward, slot);
}

struct hs_range newmars_free_space(const struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_pointers own = newmars_pointers(heap);
    hs_address near = own.stack, far = own.alloc;
    uint64_t work = WORK_ENTRY * registers[WORK_COUNT];
    if (!stack.split &&
        !hs_read_word(stack.memory, newmars_word_from(own.frame, own.west, 0), &far))
        far = near;
    if (registers[COPY_START])
        far = registers[COPY_CURSOR];
    if (registers[COPY_START] && !stack.split)
        near = own.west ? near + work : near - work;
    /* A split stack's copy runs the other way: from the parent's nouns towards this frame's. */
    bool upward = own.west != (stack.split && registers[COPY_START]);
    struct hs_range space = upward ? (struct hs_range){near, far} : (struct hs_range){far, near};
    return are_in_order(&stack, true, (hs_address[]){space.start, space.end}, 2)
               ? space
               : (struct hs_range){near, near};
}
