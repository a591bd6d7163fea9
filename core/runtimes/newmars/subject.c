/*
 * Guessing the interpreter's current subject. It is one of the nouns on its thread's stack, among
 * many stale ones, and the newest frame's records say what it must look like:
 *
 * - Within the body of a Nock 8, it is a cell whose tail is the subject that the record has saved.
 * - Otherwise it is, in compiled Hoon, the core whose arm is running, behind any values that this
 *   frame has pinned to it. So its battery holds the formulas that the records are part way
 * through.
 * - In a frame that has no such records, it can only be asked to have the arm that was called.
 *
 * Earlier turns of a loop leave nouns that fit as well, so the youngest is taken.
 */
#include "core/memory/search.h"
#include "core/runtimes/newmars/context.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/reach.h"
#include "core/runtimes/newmars/records.h"

#define STACK_SEARCHED HS_KIB(32)

enum { RED_ZONE = 128, MOST_PINS = 256, MOST_CELLS_SEARCHED = 1 << 18, FRAMES_RANKED = 64 };

struct candidate {
    uint64_t age, noun;
};

struct clues {
    const struct hs_heap *heap;
    newmars_frames frames; /* up to the newest that is the interpreter's */
    uint64_t formula;      /* or 0 */
    uint64_t arm;          /* the axis that the frame was called for, or 0 */
    bool is_pinned;
    uint64_t saved_subject;
    struct hs_set searched; /* the cells that are known not to hold the formula */
    HS_VEC(struct candidate) candidates;
};

static void clues_deinit(struct clues *clues)
{
    free(clues->frames.items);
    free(clues->candidates.items);
    hs_set_deinit(&clues->searched);
}

static void read_records(struct clues *clues)
{
    const struct newmars_frame *frame = &HS_LAST(&clues->frames);
    if (clues->frames.count > 1 && newmars_record_count(frame - 1)) {
        struct newmars_record call =
            newmars_record_of(clues->heap, frame - 1, newmars_record_count(frame - 1) - 1);
        clues->arm =
            call.tag == RECORD_9 && newmars_record_restores(&call) && noun_is_direct(call.nouns[0])
                ? call.nouns[0]
                : 0;
    }
    for (uint64_t i = 1; i < newmars_record_count(frame); i++) {
        struct newmars_record record = newmars_record_of(clues->heap, frame, i);
        bool restores = newmars_record_restores(&record);
        uint64_t formula = record.operation ? record.nouns[record.operation->formula] : 0;
        if (!clues->formula && noun_is_cell(formula) && !(restores && record.tag == RECORD_9))
            clues->formula = formula;
        if (restores && (record.tag == RECORD_7 || record.tag == RECORD_8)) {
            clues->is_pinned = record.tag == RECORD_8;
            clues->saved_subject = record.nouns[0];
        }
    }
}

/* The frames that are younger than the noun's own, and then the bytes allocated there since. */
static uint64_t age_of(const newmars_frames *frames, hs_address address)
{
    for (uint64_t younger = 0; younger < HS_MIN(frames->count, FRAMES_RANKED); younger++) {
        const struct newmars_frame *frame = &frames->items[frames->count - 1 - younger];
        if (hs_range_has(frame->nouns, address))
            return younger * HS_LARGEST_ARENA +
                   hs_range_size(hs_range_between(frame->own.alloc, address));
    }
    return UINT64_MAX;
}

static struct hs_error *consider(struct clues *clues, uint64_t word)
{
    struct newmars_used used = newmars_used(clues->heap);
    if (!noun_is_cell(word) || !newmars_looks_live(clues->heap, &used, word, JUDGE_QUICKLY))
        return NULL;
    return HS_PUSH(
        &clues->candidates,
        (struct candidate){age_of(&clues->frames, noun_target(clues->heap, word)), word});
}

static struct hs_error *gather(struct clues *clues, const struct hs_thread *thread)
{
    const struct hs_memory *memory = &clues->heap->memory;
    const struct hs_mapping *mapping = hs_memory_mapping(memory, thread->stack_pointer);
    if (!mapping || hs_range_has(mapping->range, clues->heap->state.registers[BASE]))
        return NULL;
    hs_address top = thread->stack_pointer / 8 * 8;
    struct hs_range stack = {top - RED_ZONE, HS_MIN(top + STACK_SEARCHED, mapping->range.end)};
    struct hs_sweep sweep = {.memory = memory, .ranges = &(hs_ranges){&stack, 1, 1}};
    hs_address at;
    for (uint64_t word; hs_sweep_next(&sweep, &at, &word);)
        HS_TRY(consider(clues, word));
    for (size_t i = 0; i < HS_THREAD_REGISTERS; i++)
        HS_TRY(consider(clues, thread->registers[i]));
    return NULL;
}

static struct hs_error *search_battery(struct clues *clues, uint64_t battery, bool *holds_formula)
{
    HS_AUTO hs_words stack = {0};
    HS_TRY(HS_PUSH(&stack, battery));
    for (uint64_t turn = 0; stack.count && turn < MOST_CELLS_SEARCHED; turn++) {
        uint64_t noun = HS_POP(&stack), parts[2];
        hs_address address = noun_target(clues->heap, noun);
        if ((*holds_formula = noun == clues->formula))
            break;
        if (hs_set_has(&clues->searched, address) ||
            !newmars_split(clues->heap, noun, &parts[0], &parts[1]))
            continue;
        HS_TRY(hs_set_add(&clues->searched, address));
        HS_TRY(hs_list_add(&stack, parts, sizeof parts));
    }
    return NULL;
}

/*
 * Where a core would have the formula. A battery is older than the frame that runs it. A part of
 * one holds the formula in its head too, so a noun that is itself older must have the very arm.
 */
static uint64_t code_of(const struct clues *clues, uint64_t core, uint64_t head)
{
    struct hs_slice axis = {(const char *)&clues->arm, significant_bytes(clues->arm)};
    uint64_t arm = 0;
    if (!clues->arm || noun_points_into(core, HS_LAST(&clues->frames).nouns))
        return noun_points_into(head, HS_LAST(&clues->frames).nouns) ? 0 : head;
    newmars_fragment(clues->heap, axis, core, &arm);
    return arm;
}

static struct hs_error *judge(struct clues *clues, uint64_t noun, bool *fits)
{
    uint64_t head, tail;
    for (unsigned pins = 0; pins < MOST_PINS && newmars_split(clues->heap, noun, &head, &tail);
         pins++) {
        if (clues->is_pinned)
            *fits = tail == clues->saved_subject;
        else if (!noun_is_cell(tail))
            break;
        else if (clues->formula)
            HS_TRY(search_battery(clues, code_of(clues, noun, head), fits));
        else if (clues->arm)
            *fits = noun_is_cell(head) && noun_is_cell(code_of(clues, noun, head));
        if (*fits || clues->is_pinned || !noun_points_into(noun, HS_LAST(&clues->frames).nouns))
            break;
        noun = tail;
    }
    return NULL;
}

struct hs_error *newmars_find_subject(struct hs_heap *heap, const hs_threads *threads)
{
    __attribute__((cleanup(clues_deinit))) struct clues clues = {heap,
                                                                 .searched = hs_object_set(heap)};
    HS_TRY(newmars_list_frames(heap, &clues.frames));
    while (clues.frames.count && !newmars_record_count(&HS_LAST(&clues.frames)))
        clues.frames.count--;
    /* A frame that returns has no more use for its subject. */
    if (!clues.frames.count || heap->state.registers[PRE_COPY])
        return NULL;
    read_records(&clues);
    HS_EACH (thread, threads)
        HS_TRY(gather(&clues, thread));
    HS_SORT(&clues.candidates, hs_compare_keys);
    struct newmars_used used = newmars_used(heap);
    bool fits = false;
    for (size_t i = 0; i < clues.candidates.count && !fits; i++) {
        uint64_t noun = clues.candidates.items[i].noun;
        if (newmars_looks_live(heap, &used, noun, JUDGE_CLOSELY))
            HS_TRY(judge(&clues, noun, &fits));
        heap->state.registers[RUNNING_SUBJECT] = fits ? noun : 0;
    }
    return NULL;
}
