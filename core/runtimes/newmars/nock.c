#include "core/runtimes/newmars/nock.h"

#include "core/heap/print.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/noun.h"

/* Snapshots hold these numbers in slot 0. */
enum return_point {
    DONE,
    CONS_HEAD,
    CONS_TAIL,
    NEW_SUBJECT,
    NEW_FORMULA,
    CELL_TEST,
    INCREMENT,
    EQUAL_LEFT,
    EQUAL_RIGHT,
    BRANCH,
    COMPOSE,
    EXTEND,
    INVOKE,
    EDIT_PATCH,
    EDIT_TARGET,
    HINT,
    RETURN_POINTS,
};

static const char *const return_point_names[RETURN_POINTS] = {
    [DONE] = "the final product",
    [CONS_HEAD] = "the head of a pair",
    [CONS_TAIL] = "the tail of a pair",
    [NEW_SUBJECT] = "a subject (opcode 2)",
    [NEW_FORMULA] = "a formula (opcode 2)",
    [CELL_TEST] = "a noun to test (opcode 3)",
    [INCREMENT] = "an atom to increment",
    [EQUAL_LEFT] = "a noun to compare",
    [EQUAL_RIGHT] = "the other noun to compare",
    [BRANCH] = "a test (opcode 6)",
    [COMPOSE] = "a subject (opcode 7)",
    [EXTEND] = "a value to push (opcode 8)",
    [INVOKE] = "a core to call (opcode 9)",
    [EDIT_PATCH] = "a patch (opcode 10)",
    [EDIT_TARGET] = "a noun to edit (opcode 10)",
    [HINT] = "a hint's clue (opcode 11)",
};

const char *newmars_return_point_name(uint64_t point)
{
    return point < RETURN_POINTS ? return_point_names[point] : "nothing known";
}

enum crash { MALFORMED, NO_AXIS, NOT_AN_ATOM, NOT_A_LOOBEAN };

static struct hs_label glimpse(const struct hs_heap *heap, uint64_t noun)
{
    return hs_glimpse(heap, noun_value(noun));
}

static void describe_call(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t frame = operands[0], formula = operands[1], point = operands[2];
    if (point == DONE)
        hs_text_printf(
            out, "Evaluating %s in a new frame %" PRIu64 ", which will return the final product.",
            glimpse(heap, formula).text, frame);
    else
        hs_text_printf(out,
                       "%s must wait for %s, so it pushes frame %" PRIu64
                       " and keeps the return point in slot 0.",
                       glimpse(heap, formula).text, newmars_return_point_name(point), frame);
}

static void describe_product(const struct hs_heap *heap, const uint64_t *operands,
                             struct hs_text *out)
{
    uint64_t formula = operands[0], product = operands[1];
    hs_text_printf(out, "%s gives %s at once, and needs no frame.", glimpse(heap, formula).text,
                   glimpse(heap, product).text);
}

static void describe_resume(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t frame = operands[0], product = operands[1], point = operands[2];
    hs_text_printf(out, "Frame %" PRIu64 " keeps %s in a slot, and now waits for %s.", frame,
                   glimpse(heap, product).text, newmars_return_point_name(point));
}

static void describe_tail_call(const struct hs_heap *heap, const uint64_t *operands,
                               struct hs_text *out)
{
    uint64_t frame = operands[0], formula = operands[1];
    hs_text_printf(out,
                   "A tail call: %s takes its caller's place, and its product will go straight to "
                   "frame %" PRIu64 ".",
                   glimpse(heap, formula).text, frame);
}

static void describe_crash(const struct hs_heap *heap, const uint64_t *operands,
                           struct hs_text *out)
{
    uint64_t formula = operands[0], reason = operands[1];
    static const char *const reasons[] = {
        [MALFORMED] = "is not a formula",
        [NO_AXIS] = "asks for an axis that the noun does not have",
        [NOT_AN_ATOM] = "tries to increment a cell",
        [NOT_A_LOOBEAN] = "has a test that is neither 0 nor 1",
    };
    hs_text_printf(out, "Nock crashed: %s %s. The frames stay for inspection.",
                   glimpse(heap, formula).text, reasons[reason]);
}

static void describe_budget(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    hs_text_printf(out,
                   "Stopped: the budget of %s is spent. If the program does end, add `budget N` to "
                   "the statement.",
                   hs_counted(operands[0], "formula").text);
}

static const struct hs_event_type call_event = {
    "call",
    describe_call,
    {{"frame", HS_FACT_NUMBER}, {"formula", HS_FACT_WORD}, {0}, {"at", HS_FACT_ADDRESS}}};
static const struct hs_event_type product_event = {
    "product", describe_product, {{"formula", HS_FACT_WORD}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type resume_event = {
    "resume", describe_resume, {{"frame", HS_FACT_NUMBER}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type tail_call_event = {
    "tail-call", describe_tail_call, {{"frame", HS_FACT_NUMBER}, {"formula", HS_FACT_WORD}}};
static const struct hs_event_type crash_event = {
    "crash", describe_crash, {{"formula", HS_FACT_WORD}}};
static const struct hs_event_type budget_event = {
    "out-of-budget", describe_budget, {{"budget", HS_FACT_NUMBER}}};

static struct hs_error *crash(struct hs_heap *heap, uint64_t formula, enum crash reason)
{
    heap->state.phase = IDLE;
    return HS_FAIL(heap, crash_event, formula, reason);
}

static void evaluate_next(struct hs_heap *heap, uint64_t subject, uint64_t formula)
{
    heap->state.registers[SUBJECT] = subject;
    heap->state.registers[FORMULA] = formula;
    heap->state.phase = EVALUATING;
}

/* Pushes a frame for the present formula, to wait at `point` for the product of `inner`. */
static struct hs_error *call(struct hs_heap *heap, enum return_point point, uint64_t inner,
                             struct hs_event *event)
{
    const uint64_t *registers = heap->state.registers;
    uint64_t slots[NOCK_SLOTS] = {point, registers[SUBJECT], registers[FORMULA], 0};
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_frame frame;
    HS_TRY(newmars_push(heap, NOCK_SLOTS, FRAME_IS_NOCK));
    HS_TRY(newmars_current_frame(heap, &frame));
    for (unsigned i = 0; i < NOCK_SLOTS; i++)
        hs_store(&heap->memory, newmars_slot_address(&stack, &frame, i), slots[i]);
    evaluate_next(heap, slots[SLOT_SUBJECT], inner);
    return HS_EMIT(event, call_event, newmars_depth(heap), slots[SLOT_FORMULA], point,
                   newmars_slot_address(&stack, &frame, 0));
}

struct hs_error *newmars_nock(struct hs_heap *heap, uint64_t subject, uint64_t formula,
                              uint64_t budget, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers;
    registers[SUBJECT] = subject;
    registers[FORMULA] = formula;
    registers[REDUCTIONS] = 0;
    registers[BUDGET] = budget;
    return call(heap, DONE, formula, event);
}

static bool fragment(const struct hs_heap *heap, uint64_t axis, uint64_t noun, uint64_t *out)
{
    HS_AUTO_TEXT struct hs_text scratch = {0};
    struct hs_slice bytes;
    return newmars_atom_bytes(heap, axis, &scratch, &bytes) &&
           newmars_fragment(heap, bytes, noun, out);
}

/* A formula is [op rest], and `rest` is often [b c]. */
struct formula {
    uint64_t whole, op, rest, b, c;
    bool has_two;
};

static bool read_formula(const struct hs_heap *heap, uint64_t noun, struct formula *out)
{
    *out = (struct formula){.whole = noun};
    if (!newmars_split(heap, noun, &out->op, &out->rest))
        return false;
    out->has_two = newmars_split(heap, out->rest, &out->b, &out->c);
    return true;
}

static struct hs_error *produce(struct hs_heap *heap, uint64_t product, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers;
    registers[RESULT] = product;
    registers[SEQUEL] = SEQUEL_RETURN;
    heap->state.phase = RETURNING;
    return HS_EMIT(event, product_event, registers[FORMULA], product);
}

struct hs_error *newmars_evaluate_step(struct hs_heap *heap, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers, product, first, second;
    struct formula formula;
    if (registers[REDUCTIONS]++ >= registers[BUDGET]) {
        heap->state.phase = IDLE;
        return HS_FAIL(heap, budget_event, registers[BUDGET]);
    }
    if (!read_formula(heap, registers[FORMULA], &formula))
        return crash(heap, formula.whole, MALFORMED);
    if (noun_is_cell(formula.op))
        return call(heap, CONS_HEAD, formula.op, event);
    if (formula.op == 0)
        return fragment(heap, formula.rest, registers[SUBJECT], &product)
                   ? produce(heap, product, event)
                   : crash(heap, formula.whole, NO_AXIS);
    if (formula.op == 1)
        return produce(heap, formula.rest, event);
    if (!formula.has_two)
        return crash(heap, formula.whole, MALFORMED);

    switch (formula.op) {
    case 2:
        return call(heap, NEW_SUBJECT, formula.b, event);
    case 3:
        return call(heap, CELL_TEST, formula.rest, event);
    case 4:
        return call(heap, INCREMENT, formula.rest, event);
    case 5:
        return call(heap, EQUAL_LEFT, formula.b, event);
    case 6:
        return noun_is_cell(formula.c) ? call(heap, BRANCH, formula.b, event)
                                       : crash(heap, formula.whole, MALFORMED);
    case 7:
        return call(heap, COMPOSE, formula.b, event);
    case 8:
        return call(heap, EXTEND, formula.b, event);
    case 9:
        return call(heap, INVOKE, formula.c, event);
    case 10:
        return newmars_split(heap, formula.b, &first, &second)
                   ? call(heap, EDIT_PATCH, second, event)
                   : crash(heap, formula.whole, MALFORMED);
    case 11:
        if (newmars_split(heap, formula.b, &first, &second))
            return call(heap, HINT, second, event);
        registers[FORMULA] = formula.c;
        return HS_EMIT(event, tail_call_event, newmars_depth(heap), formula.c);
    default:
        return crash(heap, formula.whole, MALFORMED);
    }
}

/* A frame that has been given the product that it was waiting for. */
struct waiter {
    struct hs_heap *heap;
    struct hs_event *event;
    struct newmars_frame frame;
    hs_address at[NOCK_SLOTS];
    uint64_t slots[NOCK_SLOTS], product;
    struct formula formula;
};

static struct hs_error *await_second(struct waiter *waiter, enum return_point point,
                                     uint64_t formula)
{
    hs_store(&waiter->heap->memory, waiter->at[SLOT_RETURN], point);
    hs_store(&waiter->heap->memory, waiter->at[SLOT_PARTIAL], waiter->product);
    evaluate_next(waiter->heap, waiter->slots[SLOT_SUBJECT], formula);
    return HS_EMIT(waiter->event, resume_event, newmars_depth(waiter->heap), waiter->product,
                   point);
}

static struct hs_error *give_back(struct waiter *waiter, uint64_t product)
{
    return newmars_collect(waiter->heap, product, SEQUEL_RETURN, waiter->event);
}

/* A pop saves one noun. A formula that would die with the frame goes in a cell with the subject. */
static struct hs_error *tail_call(struct waiter *waiter, uint64_t subject, uint64_t formula)
{
    waiter->heap->state.registers[FORMULA] = formula;
    if (!noun_points_into(formula, waiter->frame.nouns))
        return newmars_collect(waiter->heap, subject, SEQUEL_SUBJECT, waiter->event);
    HS_TRY(newmars_cons(waiter->heap, subject, formula, &subject));
    return newmars_collect(waiter->heap, subject, SEQUEL_SUBJECT_AND_FORMULA, waiter->event);
}

static struct hs_error *increment(struct waiter *waiter)
{
    HS_AUTO_TEXT struct hs_text scratch = {0}, sum = {0};
    struct hs_slice bytes;
    if (!newmars_atom_bytes(waiter->heap, waiter->product, &scratch, &bytes))
        return crash(waiter->heap, waiter->formula.whole, NOT_AN_ATOM);
    hs_text_append(&sum, bytes.bytes, bytes.length);
    hs_text_append(&sum, "", 1);
    HS_TRY(hs_text_status(&sum));
    /* The added zero stops the carry. */
    for (uint8_t *byte = (uint8_t *)sum.bytes; ++*byte == 0; byte++)
        continue;
    uint64_t atom;
    HS_TRY(newmars_atom(waiter->heap, hs_text_slice(&sum), &atom));
    return give_back(waiter, atom);
}

/* Rebuilds the cells on the way to the axis; all beside the way is shared. */
static struct hs_error *edit(struct waiter *waiter, uint64_t axis_noun)
{
    HS_AUTO_TEXT struct hs_text scratch = {0};
    HS_AUTO hs_words siblings = {0};
    struct hs_slice axis;
    if (!newmars_atom_bytes(waiter->heap, axis_noun, &scratch, &axis) || !axis.length)
        return crash(waiter->heap, waiter->formula.whole, NO_AXIS);
    uint64_t noun = waiter->product, parts[2];
    while (siblings.count < newmars_axis_length(axis)) {
        bool to_tail = newmars_axis_goes_to_tail(axis, siblings.count);
        if (!newmars_split(waiter->heap, noun, &parts[0], &parts[1]))
            return crash(waiter->heap, waiter->formula.whole, NO_AXIS);
        HS_TRY(HS_PUSH(&siblings, parts[!to_tail]));
        noun = parts[to_tail];
    }
    for (noun = waiter->slots[SLOT_PARTIAL]; siblings.count;) {
        uint64_t sibling = HS_POP(&siblings);
        bool to_tail = newmars_axis_goes_to_tail(axis, siblings.count);
        HS_TRY(
            newmars_cons(waiter->heap, to_tail ? sibling : noun, to_tail ? noun : sibling, &noun));
    }
    return give_back(waiter, noun);
}

static struct hs_error *resume(struct waiter *waiter)
{
    struct hs_heap *heap = waiter->heap;
    uint64_t subject = waiter->slots[SLOT_SUBJECT], partial = waiter->slots[SLOT_PARTIAL], noun = 0,
             parts[2];
    bool is_equal = false;
    switch (waiter->slots[SLOT_RETURN]) {
    case DONE:
        return newmars_collect(heap, waiter->product, SEQUEL_NONE, waiter->event);
    case CONS_HEAD:
        return await_second(waiter, CONS_TAIL, waiter->formula.rest);
    case CONS_TAIL:
        HS_TRY(newmars_cons(heap, partial, waiter->product, &noun));
        return give_back(waiter, noun);
    case NEW_SUBJECT:
        return await_second(waiter, NEW_FORMULA, waiter->formula.c);
    case NEW_FORMULA:
        return tail_call(waiter, partial, waiter->product);
    case CELL_TEST:
        return give_back(waiter, !noun_is_cell(waiter->product));
    case INCREMENT:
        return increment(waiter);
    case EQUAL_LEFT:
        return await_second(waiter, EQUAL_RIGHT, waiter->formula.c);
    case EQUAL_RIGHT:
        HS_TRY(newmars_equal(heap, partial, waiter->product, &is_equal));
        return give_back(waiter, !is_equal);
    case BRANCH:
        if (waiter->product > 1 || !newmars_split(heap, waiter->formula.c, &parts[0], &parts[1]))
            return crash(heap, waiter->formula.whole, NOT_A_LOOBEAN);
        return tail_call(waiter, subject, parts[waiter->product]);
    case COMPOSE:
        return tail_call(waiter, waiter->product, waiter->formula.c);
    case EXTEND:
        HS_TRY(newmars_cons(heap, waiter->product, subject, &noun));
        return tail_call(waiter, noun, waiter->formula.c);
    case INVOKE:
        return fragment(heap, waiter->formula.b, waiter->product, &noun)
                   ? tail_call(waiter, waiter->product, noun)
                   : crash(heap, waiter->formula.whole, NO_AXIS);
    case EDIT_PATCH:
        return await_second(waiter, EDIT_TARGET, waiter->formula.c);
    case EDIT_TARGET:
        return newmars_split(heap, waiter->formula.b, &parts[0], &parts[1])
                   ? edit(waiter, parts[0])
                   : crash(heap, waiter->formula.whole, MALFORMED);
    case HINT:
        return tail_call(waiter, subject, waiter->formula.c);
    default:
        return crash(heap, waiter->formula.whole, MALFORMED);
    }
}

struct hs_error *newmars_return_step(struct hs_heap *heap, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers;
    if (registers[SEQUEL] != SEQUEL_RETURN) {
        uint64_t subject = registers[RESULT], formula = registers[FORMULA];
        if (registers[SEQUEL] == SEQUEL_SUBJECT_AND_FORMULA)
            newmars_split(heap, registers[RESULT], &subject, &formula);
        evaluate_next(heap, subject, formula);
        return HS_EMIT(event, tail_call_event, newmars_depth(heap), formula);
    }
    struct newmars_stack stack = newmars_stack(heap);
    struct waiter waiter = {.heap = heap, .event = event, .product = registers[RESULT]};
    HS_TRY(newmars_current_frame(heap, &waiter.frame));
    for (unsigned i = 0; i < NOCK_SLOTS; i++) {
        waiter.at[i] = newmars_slot_address(&stack, &waiter.frame, i);
        waiter.slots[i] = hs_load(&heap->memory, waiter.at[i]);
    }
    read_formula(heap, waiter.slots[SLOT_FORMULA], &waiter.formula);
    return resume(&waiter);
}
