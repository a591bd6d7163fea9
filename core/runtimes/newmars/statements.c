/* What a script can do to the arena, and the phases that carry it on. */
#include "core/base/number.h"
#include "core/heap/names.h"
#include "core/heap/print.h"
#include "core/runtimes/newmars/collector.h"
#include "core/runtimes/newmars/nock.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/records.h"

static void describe_push(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t frame = operands[0], slots = operands[1];
    hs_text_printf(out,
                   "Pushed frame %" PRIu64
                   " with %s. The polarity flips, so it starts at the %s end of the free space%s.",
                   frame, hs_counted(slots, "slot").text,
                   heap->state.registers[IS_WEST] ? "west" : "east",
                   newmars_rules(heap)->split ? "; its nouns will go at the other" : "");
}

static void describe_slot(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t slot = operands[0], noun = operands[2];
    hs_text_printf(out, "%s is now in slot %" PRIu64 " of frame %" PRIu64 ".",
                   hs_glimpse(heap, noun_value(noun)).text, slot, newmars_depth(heap));
}

static void describe_mug(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t noun = operands[0], mug = operands[1];
    hs_text_printf(out, "The mug of %s is %" PRIu64 "%s.", hs_glimpse(heap, noun_value(noun)).text,
                   mug,
                   noun_is_direct(noun)  ? "; a direct atom has nowhere to cache it"
                   : !noun_is_cell(noun) ? ", now cached in its metadata"
                                         : ", now cached in the metadata of each of its parts");
}

static const struct hs_event_type push_event = {
    "push",
    describe_push,
    {{"frame", HS_FACT_NUMBER}, {"slots", HS_FACT_NUMBER}, {"at", HS_FACT_ADDRESS}}};
static const struct hs_event_type slot_event = {
    "slot",
    describe_slot,
    {{"slot", HS_FACT_NUMBER}, {"at", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};
static const struct hs_event_type mug_event = {
    "mug", describe_mug, {{"word", HS_FACT_WORD}, {"mug", HS_FACT_NUMBER}}};

/* A noun. A lone number that is a tagged pointer into the arena is that pointer, not a new atom. */
static struct hs_error *scan_operand(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                     uint64_t *out)
{
    struct hs_scanner ahead = *scanner;
    struct hs_slice number;
    if (hs_scan_number(&ahead, &number) && hs_is_word(number, out) &&
        (noun_points_into(*out, newmars_stack(stepper->heap).arena) ||
         (noun_is_pointer(*out) &&
          hs_range_has(newmars_pma(stepper->heap), noun_target(stepper->heap, *out))))) {
        *scanner = ahead;
        return NULL;
    }
    struct hs_value value;
    HS_TRY(newmars_parse(stepper, scanner, 0, &value));
    *out = value.word;
    return NULL;
}

static struct hs_error *start_push(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    uint64_t slots = 0;
    if (!hs_scan_is_done(scanner))
        HS_TRY(hs_scan_word(scanner, "the number of slots", &slots));
    struct newmars_frame frame;
    HS_TRY(newmars_push(heap, slots, 0));
    HS_TRY(newmars_current_frame(heap, &frame));
    return HS_EMIT(event, push_event, newmars_depth(heap), slots, frame.saved.start);
}

static struct hs_error *start_slot(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    uint64_t slot = 0, noun;
    struct newmars_frame frame;
    struct newmars_stack stack = newmars_stack(heap);
    const char *at = hs_scan_position(scanner);
    HS_TRY(hs_scan_word(scanner, "a slot's number", &slot));
    HS_TRY(newmars_current_frame(heap, &frame));
    uint64_t count = hs_range_size(frame.slots) / 8;
    if (slot >= count)
        return hs_scan_fault(scanner, at,
                             "expected a slot below %" PRIu64 ": frame %" PRIu64
                             " has %s; push a frame with more",
                             count, newmars_depth(heap), hs_counted(count, "slot").text);
    HS_TRY(scan_operand(stepper, scanner, &noun));
    HS_TRY(newmars_set_slot(heap, &frame, slot, noun));
    return HS_EMIT(event, slot_event, slot, newmars_slot_address(&stack, &frame, slot), noun);
}

static struct hs_error *start_mug(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                  struct hs_event *event)
{
    uint64_t noun;
    uint32_t mug;
    HS_TRY(scan_operand(stepper, scanner, &noun));
    HS_TRY(hs_scan_locate(scanner, scanner->start,
                          newmars_mug_and_cache(stepper->heap, stepper->task, noun, &mug)));
    stepper->heap->state.result = noun_value(mug);
    return HS_EMIT(event, mug_event, noun, mug);
}

static struct hs_error *start_pop(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                  struct hs_event *event)
{
    const struct hs_heap *heap = stepper->heap;
    struct hs_scanner ahead = *scanner;
    struct hs_slice name;
    uint64_t noun;
    if (heap->state.registers[COPY_START] && !heap->state.registers[RESULT] &&
        hs_scan_name(&ahead, ".", &name) && hs_slice_is(name, "result") &&
        !hs_name_find(heap, name))
        return hs_scan_fault(scanner, name.bytes,
                             "the process stopped before it began to copy this frame's result, so "
                             "nothing in the arena says which noun that is; give its word");
    HS_TRY(scan_operand(stepper, scanner, &noun));
    return newmars_collect(stepper->heap, noun, SEQUEL_NONE, event);
}

static struct hs_error *start_nock(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    uint64_t subject, formula, budget = NOCK_DEFAULT_BUDGET;
    HS_TRY(scan_operand(stepper, scanner, &subject));
    HS_TRY(scan_operand(stepper, scanner, &formula));
    if (hs_scan(scanner, "budget"))
        HS_TRY(hs_scan_word(scanner, "the most formulas to evaluate", &budget));
    return newmars_nock(stepper->heap, subject, formula, budget, event);
}

static struct hs_collection_plan collection(const struct hs_heap *heap)
{
    const uint64_t *registers = heap->state.registers;
    bool has_result = registers[RESULT] || hs_name_find(heap, hs_slice_of("result"));
    if (registers[COPY_START])
        return (struct hs_collection_plan){hs_label("pop %s", has_result ? "result" : ""), true};
    return (struct hs_collection_plan){hs_label("%s", newmars_depth(heap) ? "pop " : "")};
}

static struct hs_error *step(struct hs_stepper *stepper, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    switch (heap->state.phase) {
    case COPYING:
        return newmars_copy_steps(heap, 1, &(uint64_t){0}, event);
    case POPPING:
        return newmars_pop_step(heap, event);
    case EVALUATING:
        return newmars_evaluate_step(heap, event);
    default:
        return newmars_return_step(heap, event);
    }
}

static struct hs_error *steps(struct hs_stepper *stepper, uint64_t most, uint64_t *taken,
                              struct hs_event *event)
{
    *taken = 1;
    return stepper->heap->state.phase == COPYING
               ? newmars_copy_steps(stepper->heap, most, taken, event)
               : step(stepper, event);
}

static bool work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out)
{
    const struct hs_heap *heap = stepper->heap;
    const uint64_t *registers = heap->state.registers;
    struct newmars_work entry;
    if (heap->state.phase == EVALUATING && index < 2) {
        entry.noun = registers[index ? SUBJECT : FORMULA];
        hs_text_add(out->text, index ? "subject " : "formula ");
    } else if (heap->state.phase == RETURNING && index == 0) {
        entry.noun = registers[RESULT];
        hs_text_add(out->text, "product ");
    } else if (!newmars_work_entry(heap, registers[WORK_COUNT] - 1 - index, &entry)) {
        return heap->state.phase == IDLE &&
               newmars_record_row(heap, index - registers[WORK_COUNT], out);
    } else if (entry.destination == registers[RESULT_VARIABLE]) {
        hs_text_add(out->text, "result ← ");
    } else {
        hs_text_printf(out->text, "%s ← ", hs_short(heap, entry.destination).text);
    }
    hs_preview(heap, noun_value(entry.noun), 80, out->text);
    out->address = noun_is_pointer(entry.noun) ? noun_target(heap, entry.noun) : 0;
    return true;
}

static uint64_t used(const struct hs_heap *heap)
{
    return hs_range_size(newmars_stack(heap).arena) - hs_range_size(newmars_free_space(heap));
}

const struct hs_sim_ops newmars_sim = {
    .create = newmars_create,
    .statements =
        (const struct hs_statement[]){
            {"push", "push [SLOTS]", false, start_push},
            {"slot", "slot N NOUN", false, start_slot},
            {"mug", "[NAME =] mug NOUN", true, start_mug},
            {"pop", "[NAME =] pop NOUN", true, start_pop},
            {"nock", "[NAME =] nock SUBJECT FORMULA [budget N]", true, start_nock},
            {0},
        },
    .step = step,
    .steps = steps,
    .work = work,
    .collection = collection,
    .used = used,
    .phases = (const char *const[]){"idle", "copying", "popping", "evaluating", "returning", NULL},
    .registers =
        (const char *const[]){
            "base",          "end",          "frame_pointer", "stack_pointer",   "alloc_pointer",
            "is_west",       "pre_copy",     "copy_start",    "copy_cursor",     "dying_low",
            "dying_high",    "work_origin",  "work_count",    "result",          "result_variable",
            "sequel",        "subject",      "formula",       "reductions",      "budget",
            "tables_at",     "test_jets_at", "kernel_at",     "running_subject", "lost_word",
            "crossed_frame", "pma_base",     "pma_end",       "pma_limit",       NULL},
    .lists = (const char *const[]){"slot_counts", "filled_slots", "work", "agenda", NULL},
    .events = (const char *const[]){"push", "slot", "mug", "collect", "forward", "direct", "senior",
                                    "shared", "copied", "pop", "call", "product", "resume",
                                    "tail-call", "crash", "out-of-budget", "table", NULL},
    .work_title = "Work stack",
};
