/* The frames as the user sees them: how large each is, and what it is computing. */
#include "core/heap/print.h"
#include "core/runtimes/newmars/nock.h"
#include "core/runtimes/newmars/records.h"

/* The screen shows the newest frames, and a formula is slow to preview. */
enum { FRAMES_WITH_FORMULAS = 200, FRAMES_WITH_PLACES = 10000 };

static struct hs_label task_of_interpreter(const struct hs_heap *heap,
                                           const struct newmars_frame *frame, size_t younger)
{
    struct newmars_record newest = newmars_record_of(heap, frame, newmars_record_count(frame) - 1);
    struct hs_label what = newmars_record_summary(heap, &newest), place = {""};
    /* A call that is no jet's goes on to its last step before it pushes a frame. */
    if (younger && newest.tag == RECORD_9 && newest.operation && !newmars_record_restores(&newest))
        what = hs_label("finds or runs a jet for arm %.20s",
                        hs_glimpse(heap, noun_value(newest.nouns[0])).text);
    if (younger < FRAMES_WITH_PLACES)
        place = newmars_place_in_source(heap, newmars_trace_of(heap, frame));
    return hs_label("%s%s%s", place.text, *place.text ? " " : "", what.text);
}

static struct hs_label task_of(const struct hs_heap *heap, const struct newmars_frame *frame,
                               size_t younger)
{
    struct newmars_stack stack = newmars_stack(heap);
    uint64_t formula;
    if (newmars_record_count(frame))
        return task_of_interpreter(heap, frame, younger);
    if (frame->flags & FRAME_IS_NOCK && !frame->own.pre_copy && younger < FRAMES_WITH_FORMULAS &&
        hs_read_word(&heap->memory, newmars_slot_address(&stack, frame, SLOT_FORMULA), &formula))
        return hs_glimpse(heap, noun_value(formula));
    return (struct hs_label){""};
}

static void put_record(const struct newmars_record *record, struct hs_facts *facts)
{
    hs_open_record(facts, NULL);
    hs_put_address(facts, "address", record->address);
    if (record->operation)
        hs_put_string(facts, "op", record->operation->name);
    if (record->operation && record->step)
        hs_put_string(facts, "next", record->step);
    if (record->operation && record->operation->has_tail)
        hs_put_flag(facts, "tail", record->is_tail);
    hs_open_record(facts, "nouns");
    for (size_t i = 0; record->operation && i < record->noun_count; i++)
        hs_put_word(facts, record->operation->nouns[i], record->nouns[i]);
    hs_close(facts);
    hs_close(facts);
}

static const char *kind_of(const struct newmars_frame *frame)
{
    return frame->oldest                 ? "top"
           : frame->own.pre_copy         ? "returning"
           : newmars_record_count(frame) ? "interpreter"
                                         : "scratch";
}

static void put_frame(const struct hs_heap *heap, const struct newmars_frame *frame,
                      const struct hs_group *group, struct hs_facts *facts)
{
    hs_open_record(facts, NULL);
    hs_put_address(facts, "frame_pointer", frame->own.frame);
    hs_put_address(facts, "stack_pointer", frame->own.stack);
    hs_put_string(facts, "polarity", frame->own.west ? "west" : "east");
    if (newmars_rules(heap)->split) {
        hs_put_address(facts, "alloc_pointer", frame->own.alloc);
        hs_put_flag(facts, "pre_copy", frame->own.pre_copy);
    }
    hs_put_number(facts, "slot_count", hs_range_size(frame->slots) / 8);
    if (heap->state.registers[TABLES_AT] || newmars_record_count(frame))
        hs_put_string(facts, "kind", kind_of(frame));
    if (newmars_record_count(frame)) {
        hs_put_string(facts, "computing", group->task.text);
        hs_open_list(facts, "work");
        for (uint64_t i = 0; i < newmars_record_count(frame); i++) {
            struct newmars_record record = newmars_record_of(heap, frame, i);
            put_record(&record, facts);
        }
        hs_close(facts);
    }
    hs_close(facts);
}

struct hs_error *newmars_groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_EACH (frame, &frames) {
        size_t younger = (size_t)(&HS_LAST(&frames) - frame);
        uint64_t size = hs_range_size(frame->saved) + hs_range_size(frame->slots) +
                        hs_range_size(frame->pushed) + hs_range_size(frame->nouns);
        struct hs_group group = {.task = task_of(heap, frame, younger),
                                 .address = frame->saved.start,
                                 .current = !younger};
        group.summary = hs_label("%s %s%s", frame->own.west ? "west" : "east", hs_bytes(size).text,
                                 !younger && heap->state.registers[COPY_START] ? " dying" : "");
        HS_TRY(HS_PUSH(out, group));
        if (facts)
            put_frame(heap, frame, &group, facts);
    }
    return NULL;
}
