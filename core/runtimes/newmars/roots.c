/*
 * The roots: what the frames hold, and what the evaluator or the real interpreter has outside them.
 */
#include "core/runtimes/newmars/context.h"
#include "core/runtimes/newmars/nock.h"
#include "core/runtimes/newmars/reach.h"
#include "core/runtimes/newmars/records.h"

struct lister {
    const struct hs_heap *heap;
    struct newmars_used used;
    struct hs_set filled; /* the slots that a script has set */
    bool has_interpreter;
    hs_roots *out;
};

/*
 * A slot is not cleared when its frame is pushed, so in a dump it may hold any old thing. The
 * frames of the interpreter's helpers hold much else beside nouns, so there the test is stricter.
 */
static bool may_be_live(const struct lister *lister, uint64_t word)
{
    hs_address address = noun_target(lister->heap, word);
    if (lister->has_interpreter)
        return noun_is_pointer(word) &&
               newmars_looks_live(lister->heap, &lister->used, word, JUDGE_QUICKLY);
    return noun_is_direct(word) ||
           (noun_is_pointer(word) && hs_memory_mapping(&lister->heap->memory, address) &&
            !hs_range_has(lister->used.room, address));
}

static struct hs_error *add_held(const struct lister *lister, struct hs_root root)
{
    if (!hs_read_word(&lister->heap->memory, root.held_at, &root.value.word) ||
        (root.guessed && !may_be_live(lister, root.value.word)))
        return NULL;
    root.weight = 1;
    root.holder = lister->has_interpreter ? HELD_BY_FRAMES : 0;
    return HS_PUSH(lister->out, root);
}

/* A corrupt frame can claim the whole arena as slots. */
static uint64_t at_most(uint64_t count)
{
    enum { MOST = 1 << 20 };
    return HS_MIN(count, MOST);
}

static struct hs_error *add_slots(const struct lister *lister, const struct newmars_frame *frame,
                                  uint32_t depth)
{
    struct newmars_stack stack = newmars_stack(lister->heap);
    struct hs_root slot = {.name = "slot", .group = depth};
    for (; slot.number < at_most(hs_range_size(frame->slots) / 8); slot.number++) {
        slot.held_at = newmars_slot_address(&stack, frame, slot.number);
        slot.guessed = frame->flags & FRAME_IS_NOCK ? slot.number == SLOT_RETURN
                                                    : !hs_set_has(&lister->filled, slot.held_at);
        if (!slot.guessed || frame->flags & FRAME_IS_GUESSED)
            HS_TRY(add_held(lister, slot));
    }
    struct hs_root pushed = {.name = "pushed", .group = depth, .guessed = true};
    for (; pushed.number < at_most(hs_range_size(frame->pushed) / 8); pushed.number++) {
        pushed.held_at = newmars_word_from(frame->own.frame, frame->own.west, pushed.number);
        HS_TRY(add_held(lister, pushed));
    }
    return NULL;
}

/*
 * The interpreter moves sp before it writes a record, so the very newest may still have words of an
 * earlier one. Those mislead only if they point at memory that has been given back or used again.
 */
static bool may_be_unwritten(const struct lister *lister, const struct newmars_frame *frame,
                             uint64_t noun)
{
    return noun_points_into(noun, frame->nouns) ||
           !newmars_looks_live(lister->heap, &lister->used, noun, JUDGE_CLOSELY);
}

static struct hs_error *add_records(const struct lister *lister, const struct newmars_frame *frame,
                                    uint32_t depth, bool is_running)
{
    struct newmars_stack stack = newmars_stack(lister->heap);
    HS_TRY(add_held(lister, (struct hs_root){.held_at = newmars_slot_address(&stack, frame, 0),
                                             .name = "slot",
                                             .group = depth}));
    uint64_t count = at_most(newmars_record_count(frame));
    for (uint32_t number = 0; number < count; number++) {
        struct newmars_record record = newmars_record_of(lister->heap, frame, number);
        bool is_newest = is_running && number == count - 1;
        for (uint64_t i = 0; i < record.noun_count; i++)
            HS_TRY(add_held(
                lister, (struct hs_root){.held_at = record.address + 8 * (i + 1),
                                         .name = "work",
                                         .group = depth,
                                         .number = number,
                                         .guessed = is_newest && may_be_unwritten(lister, frame,
                                                                                  record.nouns[i]),
                                         .member = record.operation->nouns[i]}));
    }
    return NULL;
}

static struct hs_error *add_register(const struct lister *lister, enum newmars_register which,
                                     const char *name)
{
    const struct hs_state *state = &lister->heap->state;
    struct hs_root root = {
        .value = noun_value(state->registers[which]),
        .name = name,
        .group = HS_NONE,
        .number = HS_NONE,
        .weight = 1,
        .guessed = state->phase == IDLE || which == RUNNING_SUBJECT,
        .holder = lister->has_interpreter ? HELD_BY_FRAMES : 0,
    };
    return HS_PUSH(lister->out, root);
}

static struct hs_error *add_registers(const struct lister *lister)
{
    const struct hs_state *state = &lister->heap->state;
    const uint64_t *registers = state->registers;
    if (state->phase == EVALUATING) {
        HS_TRY(add_register(lister, SUBJECT, "subject"));
        HS_TRY(add_register(lister, FORMULA, "formula"));
    } else if (state->phase != IDLE || (registers[COPY_START] && registers[RESULT])) {
        HS_TRY(add_register(lister, RESULT, "result"));
    }
    return registers[RUNNING_SUBJECT] ? add_register(lister, RUNNING_SUBJECT, "subject") : NULL;
}

static struct hs_error *add_all(struct lister *lister)
{
    const struct hs_heap *heap = lister->heap;
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_EACH (frame, &frames)
        lister->has_interpreter |= (frame->flags & FRAME_HAS_RECORDS) != 0;
    HS_EACH (slot, &heap->state.lists[FILLED_SLOTS])
        HS_TRY(hs_set_add(&lister->filled, *slot));

    struct hs_root roots[CONTEXT_ROOTS];
    for (size_t i = 0, count = newmars_context_roots(heap, roots); i < count; i++)
        HS_TRY(HS_PUSH(lister->out, roots[i]));
    HS_TRY(add_registers(lister));
    for (uint32_t depth = 0; depth < frames.count; depth++) {
        const struct newmars_frame *frame = &frames.items[depth];
        HS_TRY(newmars_record_count(frame)
                   ? add_records(lister, frame, depth, depth == frames.count - 1)
                   : add_slots(lister, frame, depth));
    }
    return NULL;
}

struct hs_error *newmars_roots(const struct hs_heap *heap, hs_roots *out)
{
    struct lister lister = {heap, newmars_used(heap), hs_object_set(heap),
                            heap->state.registers[TABLES_AT] != 0, out};
    struct hs_error *error = add_all(&lister);
    hs_set_deinit(&lister.filled);
    return error;
}
