#include "core/runtimes/newmars/records.h"

#include "core/heap/print.h"

static const struct newmars_operation operations[RECORD_TAGS] = {
    {"done"},
    {"ret"},
    {"cons", {"head", "tail"}, {"head", "tail", "join"}, 1},
    {"0", {"axis"}},
    {"1", {"noun"}},
    {"2", {"subject", "formula"}, {"subject", "formula", "call", "restore"}, 1, true},
    {"3", {"child"}, {"child", "test"}},
    {"4", {"child"}, {"child", "increment"}},
    {"5", {"left", "right"}, {"left", "right", "compare"}, 1},
    {"6", {"test", "zero", "once"}, {"test", "branch"}, 0, true},
    {"7", {"subject", "formula"}, {"subject", "body", "restore"}, 1, true},
    {"8", {"pin", "formula"}, {"pin", "body", "restore"}, 1, true},
    {"9", {"axis", "core"}, {"core", "call", "restore"}, 1, true},
    {"10", {"axis", "tree", "patch"}, {"tree", "patch", "edit"}, 2},
    {"11d", {"tag", "hint", "body"}, {"hint", "body", "finish"}, 2, true},
    {"11s", {"tag", "body"}, {"body", "finish"}, 1, true},
    {"12", {"reff", "path"}, {"reff", "path", "scry"}, 1},
};

/* The step and the tail flag are the first two bytes after the nouns. */
struct newmars_record newmars_read_record(const struct hs_memory *memory, hs_address address)
{
    uint64_t words[RECORD_SIZE / 8];
    struct newmars_record record = {address, UINT64_MAX};
    if (!hs_read(memory, address, sizeof words, words) || (record.tag = words[0]) >= RECORD_TAGS)
        return record;
    const struct newmars_operation *operation = &operations[record.tag];
    unsigned count = 0;
    for (; count < RECORD_NOUNS && operation->nouns[count]; count++)
        record.nouns[count] = words[count + 1];
    uint8_t step = (uint8_t)words[count + 1];
    if (operation->steps[0] && (step >= RECORD_STEPS || !(record.step = operation->steps[step])))
        return record;
    record.operation = operation;
    record.noun_count = count;
    record.is_tail = operation->has_tail && words[count + 1] >> 8 & 1;
    return record;
}

/* A stack of nouns, or records of another layout, would not get half of their tags right. */
static bool has_room_for_records(const struct newmars_frame *frame)
{
    uint64_t size = hs_range_size(frame->pushed);
    return hs_range_size(frame->slots) == 8 * (uint64_t)INTERPRETER_SLOTS && size &&
           size % RECORD_SIZE == 0;
}

static bool awaits_a_call(const struct hs_heap *heap, const struct newmars_frame *frame)
{
    if (!newmars_record_count(frame))
        return false;
    struct newmars_record newest = newmars_record_of(heap, frame, newmars_record_count(frame) - 1);
    return newmars_record_restores(&newest) && (newest.tag == RECORD_9 || newest.tag == RECORD_2);
}

/* A stack of nouns would not get half of its records right. It says whether any is wrong. */
static bool judge_frame(const struct hs_heap *heap, struct newmars_frame *frame, bool is_called)
{
    enum { MOST_JUDGED = 64 };
    uint64_t count = HS_MIN(hs_range_size(frame->pushed) / RECORD_SIZE, MOST_JUDGED), sound = 0;
    for (uint64_t i = 0; i < count; i++) {
        struct newmars_record record = newmars_record_of(heap, frame, i);
        sound += newmars_record_is_sound(&record, i);
    }
    if (sound == count || is_called || (heap->state.registers[TABLES_AT] && 2 * sound >= count))
        frame->flags = FRAME_HAS_RECORDS;
    return sound < count;
}

struct hs_error *newmars_find_interpreter_frames(struct hs_heap *heap, struct hs_task *task)
{
    enum { FEWEST_MISFITS = 4 };
    HS_AUTO newmars_frames frames = {0};
    uint64_t candidates = 0, misfits = 0;
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_EACH (frame, &frames) {
        if (!has_room_for_records(frame))
            continue;
        candidates++;
        misfits += judge_frame(heap, frame, frame > frames.items && awaits_a_call(heap, frame - 1));
    }
    if (misfits >= FEWEST_MISFITS && 2 * misfits >= candidates) {
        hs_warn(task,
                "the work records of %" PRIu64 " of %" PRIu64
                " frames do not fit; this may be a version "
                "of NockVM that Heapscope does not know, so the nouns in them are guessed",
                misfits, candidates);
        return NULL;
    }
    for (size_t i = 0; i < HS_MIN(frames.count, heap->state.lists[SLOT_COUNTS].count); i++)
        if (frames.items[i].flags & FRAME_HAS_RECORDS)
            heap->state.lists[SLOT_COUNTS].items[i] = FRAME_HAS_RECORDS;
    return NULL;
}

uint64_t newmars_trace_of(const struct hs_heap *heap, const struct newmars_frame *frame)
{
    struct newmars_stack stack = newmars_stack(heap);
    return hs_read_word_or(&heap->memory, newmars_slot_address(&stack, frame, 0), 0);
}

void newmars_name_record_word(const struct newmars_record *record, hs_address address,
                              struct hs_field *out)
{
    uint64_t word = (address - record->address) / 8;
    if (word && word <= record->noun_count) {
        out->name = record->operation->nouns[word - 1];
        return;
    }
    out->role = HS_ROLE_HEX;
    if (!word) {
        out->name = record->tag > RECORD_RETURN && record->operation ? "nock" : "record";
        out->note = record->operation ? record->operation->name : "damaged";
    } else if (record->step && word == record->noun_count + 1) {
        out->name = "next";
        out->note = record->step;
    } else {
        out->name = "unused";
        out->role = HS_ROLE_SPENT;
    }
}

struct hs_label newmars_record_summary(const struct hs_heap *heap,
                                       const struct newmars_record *record)
{
    if (!record->operation)
        return hs_label("a damaged record");
    if (record->tag <= RECORD_RETURN)
        return hs_label("returns%s", record->tag == RECORD_DONE ? " from the interpreter" : "");
    struct hs_label first = hs_glimpse(heap, noun_value(record->nouns[0]));
    const char *name = record->operation->name, *step = record->step;
    if (newmars_record_restores(record) && record->tag == RECORD_9)
        return hs_label("calls arm %.20s", first.text);
    if (newmars_record_restores(record) && record->tag == RECORD_2)
        return hs_label("calls a formula");
    bool shows_first = strcmp(record->operation->nouns[0], "axis") == 0 ||
                       strcmp(record->operation->nouns[0], "tag") == 0;
    /* The two forms of a hint are both Nock 11. */
    struct hs_label what =
        record->tag == RECORD_CONS ? hs_label("cons") : hs_label("nock %.2s", name);
    return hs_label("%.8s%s%.20s%s%s", what.text, shows_first ? " " : "",
                    shows_first ? first.text : "", step ? ", next: " : "", step ? step : "");
}

/* Each row is found by a walk from the newest frame, so a deep recursion is cut short. */
bool newmars_record_row(const struct hs_heap *heap, uint64_t index, struct hs_work *out)
{
    enum { MOST_ROWS = 2000 };
    struct newmars_stack stack = newmars_stack(heap);
    const hs_words *entries = &heap->state.lists[SLOT_COUNTS];
    struct newmars_frame frame;
    bool more = index < MOST_ROWS && newmars_read_frame(&stack, newmars_pointers(heap), &frame);
    for (size_t depth = entries->count; more && depth-- && entries->count - depth < MOST_ROWS;
         more = newmars_read_parent(&stack, &frame)) {
        frame.flags = entries->items[depth];
        uint64_t count = newmars_record_count(&frame);
        if (index >= count) {
            index -= count;
            continue;
        }
        struct newmars_record record = newmars_record_of(heap, &frame, count - 1 - index);
        hs_text_printf(out->text, "f%zu %s", depth, newmars_record_summary(heap, &record).text);
        out->address = record.address;
        return true;
    }
    return false;
}
