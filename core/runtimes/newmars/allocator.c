/* Changing the arena: pushing and leaving frames, making nouns, and setting slots. */
#include "core/runtimes/newmars/stack.h"
#include "core/step/machine.h"

static void describe_mid_copy(const struct hs_heap *heap, const uint64_t *operands,
                              struct hs_text *out)
{
    hs_text_add(out, "This frame's result has been copied out, so nothing more can be built in it. "
                     "Finish the return with `pop`.");
}

static const struct hs_event_type mid_copy_event = {"fault", describe_mid_copy};

static struct hs_error *require_room(struct hs_heap *heap, uint64_t size)
{
    if (heap->state.registers[COPY_START] || newmars_has_work(heap))
        return HS_FAIL(heap, mid_copy_event, 0);
    uint64_t room = hs_range_size(newmars_free_space(heap));
    return size > room ? HS_FAIL(heap, hs_out_of_room, size, room) : NULL;
}

/* An absurd number of slots gives an absurd size, never one that has wrapped around. */
static uint64_t frame_size(const struct hs_heap *heap, uint64_t slots)
{
    return 8 * HS_MIN(slots, HS_LARGEST_ARENA) +
           (newmars_rules(heap)->split ? SPLIT_SAVED_SIZE : SINGLE_SAVED_SIZE);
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
    newmars_place_saved_words(&stack, &frame);
    hs_store(&heap->memory, frame.saved_at[SAVED_STACK], parent.stack);
    hs_store(&heap->memory, frame.saved_at[SAVED_FRAME], parent.frame);
    if (stack.split)
        hs_store(&heap->memory, frame.saved_at[SAVED_ALLOC], parent.alloc);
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

static struct hs_error *allocate(struct hs_heap *heap, uint64_t size, hs_address *out)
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
    HS_TRY(allocate(heap, CELL_SIZE, &cell));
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
    HS_TRY(allocate(heap, ATOM_DATA + size, &atom));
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
        if (binding->status == HS_BOUND && noun_points_into(binding->value.word, frame->nouns))
            binding->status = HS_STALE;
    if (frame->flags & (FRAME_HAS_RECORDS | FRAME_IS_GUESSED))
        heap->state.registers[RUNNING_SUBJECT] = 0;
    heap->state.lists[SLOT_COUNTS].count--;
    heap->state.registers[COPY_START] = 0;
    newmars_set_pointers(heap, frame->parent);
}
