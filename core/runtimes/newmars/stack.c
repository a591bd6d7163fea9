#include "core/runtimes/newmars/stack.h"

#include "core/sim/machine.h"

struct newmars_stack newmars_stack(struct hs_heap *heap)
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

/* Word `index`, counting away from `edge` in one direction. */
static hs_address word_from(hs_address edge, bool upward, uint64_t index)
{
    return upward ? edge + 8 * index : edge - 8 * (index + 1);
}

static struct hs_range words_from(hs_address edge, bool upward, uint64_t count)
{
    return upward ? (struct hs_range){edge, edge + 8 * count}
                  : (struct hs_range){edge - 8 * count, edge};
}

static struct hs_range between(hs_address a, hs_address b)
{
    return (struct hs_range){HS_MIN(a, b), HS_MAX(a, b)};
}

static void place_saved_words(const struct newmars_stack *stack, struct newmars_frame *frame)
{
    const struct newmars_pointers *own = &frame->own;
    if (stack->split) {
        hs_address edge = own->pre_copy ? own->alloc : own->frame;
        for (unsigned i = 0; i < 3; i++)
            frame->saved_at[i] = word_from(edge, !own->west, i);
        frame->saved = words_from(edge, !own->west, 3);
    } else {
        frame->saved_at[SAVED_STACK] = word_from(own->frame, own->west, 0);
        frame->saved_at[SAVED_FRAME] = word_from(own->frame, own->west, 1);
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
    frame->nouns = between(body, own->stack);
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
    frame->nouns = between(own->alloc, limit);
    if (frame->oldest && (parent->stack || parent->alloc != near_end))
        return false;
    /* The copies overwrite the slots and the frame's own work stack. */
    if (own->pre_copy)
        return are_in_order(stack, own->west,
                            (hs_address[]){parent->alloc, own->stack, outer, own->alloc, limit}, 5);
    frame->slots = between(parent->alloc, outer);
    frame->pushed = between(own->frame, own->stack);
    return are_in_order(
        stack, own->west,
        (hs_address[]){parent->alloc, outer, own->frame, own->stack, own->alloc, limit}, 6);
}

bool newmars_read_frame(const struct newmars_stack *stack, struct newmars_pointers own,
                        struct newmars_frame *out)
{
    *out = (struct newmars_frame){.own = own, .parent.west = !own.west};
    place_saved_words(stack, out);
    if (!hs_read_word(stack->memory, out->saved_at[SAVED_FRAME], &out->parent.frame) ||
        !hs_read_word(stack->memory, out->saved_at[SAVED_STACK], &out->parent.stack) ||
        (stack->split &&
         !hs_read_word(stack->memory, out->saved_at[SAVED_ALLOC], &out->parent.alloc)))
        return false;
    out->oldest = !out->parent.frame;
    return stack->split ? outline_split(stack, out) : outline_single(stack, out);
}

bool newmars_is_damaged_frame(const struct newmars_stack *stack, struct newmars_pointers own)
{
    struct newmars_frame frame;
    newmars_read_frame(stack, own, &frame);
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
    frame->flags = entry & (FRAME_IS_GUESSED | FRAME_IS_NOCK);
    if (stack->split)
        return;
    uint64_t count = HS_MIN(entry & ~frame->flags, hs_range_size(frame->nouns) / 8);
    frame->slots = words_from(frame->slots.start, frame->own.west, count);
    frame->nouns =
        between(frame->own.west ? frame->slots.end : frame->slots.start, frame->own.stack);
}

static void describe_bad_frame(struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_printf(out,
                   "The saved words of the frame at " HS_ADDRESS " make no sense. Run `check`.",
                   operands[0]);
}

static const struct hs_event_type bad_frame = {
    "fault", describe_bad_frame, {{"address", HS_FACT_ADDRESS}}};

struct hs_error *newmars_current_frame(struct hs_heap *heap, struct newmars_frame *out)
{
    struct newmars_stack stack = newmars_stack(heap);
    if (!newmars_read_frame(&stack, newmars_pointers(heap), out) ||
        !heap->state.lists[SLOT_COUNTS].count)
        return HS_FAIL(heap, bad_frame, out->own.frame);
    apply_slot_count(&stack, out, HS_LAST(&heap->state.lists[SLOT_COUNTS]));
    return NULL;
}

struct hs_error *newmars_list_frames(struct hs_heap *heap, newmars_frames *out)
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
    return word_from(upward ? frame->slots.start : frame->slots.end, upward, slot);
}

struct hs_range newmars_free_space(struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_pointers own = newmars_pointers(heap);
    hs_address near = own.stack, far = own.alloc;
    if (!stack.split && !hs_read_word(stack.memory, word_from(own.frame, own.west, 0), &far))
        far = near;
    if (registers[COPY_START])
        far = registers[COPY_CURSOR];
    if (registers[COPY_START] && !stack.split)
        near += (own.west ? 16 : -UINT64_C(16)) * registers[WORK_COUNT];
    /* A split stack's copy runs the other way: from the parent's nouns towards this frame's. */
    bool upward = own.west != (stack.split && registers[COPY_START]);
    struct hs_range space = upward ? (struct hs_range){near, far} : (struct hs_range){far, near};
    return are_in_order(&stack, true, (hs_address[]){space.start, space.end}, 2)
               ? space
               : (struct hs_range){near, near};
}

static void describe_mid_copy(struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    hs_text_add(out, "This frame's result has been copied out, so nothing more can be built in it. "
                     "Finish the return with `pop`.");
}

static const struct hs_event_type mid_copy = {"fault", describe_mid_copy};

static struct hs_error *require_room(struct hs_heap *heap, uint64_t size)
{
    if (heap->state.registers[COPY_START])
        return HS_FAIL(heap, mid_copy, 0);
    uint64_t room = hs_range_size(newmars_free_space(heap));
    return size > room ? HS_FAIL(heap, hs_out_of_room, size, room) : NULL;
}

/* An absurd number of slots gives an absurd size, never one that has wrapped around. */
static uint64_t frame_size(const struct hs_heap *heap, uint64_t slots)
{
    return 8 * (HS_MIN(slots, HS_LARGEST_ARENA) + (newmars_rules(heap)->split ? 3 : 2));
}

/* Starts a frame at the end of `space` that is opposite its parent. */
static struct hs_error *open_frame(struct hs_heap *heap, struct newmars_pointers parent,
                                   struct hs_range space, uint64_t slots, uint64_t flags)
{
    struct newmars_stack stack = newmars_stack(heap);
    bool west = !parent.west;
    hs_address edge = west ? space.start : space.end, far = west ? space.end : space.start;
    hs_address inner = west ? edge + frame_size(heap, slots) : edge - frame_size(heap, slots);
    struct newmars_frame frame = {
        .own = {stack.split ? inner : edge, inner, stack.split ? far : 0, west, false}};
    place_saved_words(&stack, &frame);
    hs_store(stack.memory, frame.saved_at[SAVED_STACK], parent.stack);
    hs_store(stack.memory, frame.saved_at[SAVED_FRAME], parent.frame);
    if (stack.split)
        hs_store(stack.memory, frame.saved_at[SAVED_ALLOC], parent.alloc);
    newmars_set_pointers(heap, frame.own);
    return HS_PUSH(&heap->state.lists[SLOT_COUNTS], slots | flags);
}

struct hs_error *newmars_create(struct hs_heap *heap, uint64_t size, struct hs_settings *settings)
{
    uint64_t *registers = heap->state.registers, slots = 2, flipped = 0;
    bool split = newmars_rules(heap)->split;
    size = size ? size : HS_MIB(1);
    registers[BASE] = UINT64_C(0x7f0000000000);
    HS_TRY(hs_heap_reserve_arena(heap, size, settings, &registers[BASE]));
    registers[END] = registers[BASE] + size;
    HS_TRY(hs_setting_word(settings, "slots", &slots));
    HS_TRY(hs_setting_word(settings, "result", &registers[RESULT_VARIABLE]));
    if (split)
        HS_TRY(hs_setting_word(settings, "flipped", &flipped));
    if (frame_size(heap, slots) > size)
        return hs_bad_input("%s do not fit in an arena of %s; give a larger one",
                            hs_counted(slots, "slot").text, hs_bytes(size).text);
    if (registers[RESULT_VARIABLE] - registers[BASE] < size)
        return hs_bad_input("the result variable lies outside the arena; give another address");

    struct newmars_pointers nobody = {.west = flipped};
    if (split)
        nobody.alloc = registers[flipped ? END : BASE];
    else
        nobody.stack = registers[END];
    return open_frame(heap, nobody, (struct hs_range){registers[BASE], registers[END]}, slots, 0);
}

struct hs_error *newmars_push(struct hs_heap *heap, uint64_t slots, uint64_t flags)
{
    HS_TRY(require_room(heap, frame_size(heap, slots)));
    return open_frame(heap, newmars_pointers(heap), newmars_free_space(heap), slots, flags);
}

struct hs_error *newmars_allocate(struct hs_heap *heap, uint64_t size, hs_address *out)
{
    HS_TRY(require_room(heap, size));
    uint64_t *registers = heap->state.registers;
    bool split = newmars_rules(heap)->split;
    uint64_t *pointer = &registers[split ? ALLOC_POINTER : STACK_POINTER];
    bool upward = (registers[IS_WEST] != 0) != split;
    *out = upward ? *pointer : *pointer - size;
    *pointer = upward ? *pointer + size : *out;
    return NULL;
}

struct hs_error *newmars_cons(struct hs_heap *heap, uint64_t head, uint64_t tail, uint64_t *out)
{
    hs_address cell;
    HS_TRY(newmars_allocate(heap, CELL_SIZE, &cell));
    hs_store_bytes(&heap->memory, cell, (uint64_t[]){0, head, tail}, CELL_SIZE);
    *out = noun_pointer(TAG_CELL, cell);
    return NULL;
}

struct hs_error *newmars_atom(struct hs_heap *heap, struct hs_slice bytes, uint64_t *out)
{
    while (bytes.length && !bytes.bytes[bytes.length - 1])
        bytes.length--;
    *out = 0;
    if (bytes.length && bytes.length <= 8)
        memcpy(out, bytes.bytes, bytes.length);
    if (bytes.length <= 8 && noun_is_direct(*out))
        return NULL;

    uint64_t size = hs_round_up(bytes.length, 8);
    hs_address atom;
    HS_TRY(newmars_allocate(heap, ATOM_DATA + size, &atom));
    hs_store_bytes(&heap->memory, atom, (uint64_t[]){0, size / 8}, ATOM_DATA);
    hs_store_bytes(&heap->memory, atom + ATOM_DATA, bytes.bytes, bytes.length);
    hs_store_fill(&heap->memory, atom + ATOM_DATA + bytes.length, 0, size - bytes.length);
    *out = noun_pointer(TAG_INDIRECT, atom);
    return NULL;
}

/* Only the current frame's slots can be set, so those that are filled come last in the list. */
struct hs_error *newmars_set_slot(struct hs_heap *heap, const struct newmars_frame *frame,
                                  uint64_t slot, uint64_t noun)
{
    struct newmars_stack stack = newmars_stack(heap);
    hs_address at = newmars_slot_address(&stack, frame, slot);
    hs_words *filled = &heap->state.lists[FILLED_SLOTS];
    hs_store(&heap->memory, at, noun);
    for (size_t i = filled->count; i && hs_range_has(frame->slots, filled->items[i - 1]); i--)
        if (filled->items[i - 1] == at)
            return NULL;
    return HS_PUSH(filled, at);
}

void newmars_forget_slots(struct hs_heap *heap, struct hs_range slots)
{
    hs_words *filled = &heap->state.lists[FILLED_SLOTS];
    while (filled->count && hs_range_has(slots, HS_LAST(filled)))
        filled->count--;
}

void newmars_leave(struct hs_heap *heap, const struct newmars_frame *frame)
{
    newmars_forget_slots(heap, frame->slots);
    HS_EACH (binding, &heap->state.bindings)
        if (binding->status == HS_BOUND && noun_is_pointer(binding->value.word) &&
            hs_range_has(frame->nouns, noun_address(binding->value.word)))
            binding->status = HS_STALE;
    heap->state.lists[SLOT_COUNTS].count--;
    heap->state.registers[COPY_START] = 0;
    newmars_set_pointers(heap, frame->parent);
}
