/*
 * The frames of NockVM's own interpreter. Each has two slots, the trace and a pointer that is no
 * noun, and a work stack of records: one for each formula that it is part of the way through.
 *
 *     | tag | up to three nouns | step, tail flag | unused |    40 bytes
 *
 * The bytes that a record does not use keep whatever lay there before, such as old pointers.
 */
#ifndef HS_NEWMARS_RECORDS_H
#define HS_NEWMARS_RECORDS_H

#include "core/runtimes/newmars/stack.h"

enum { RECORD_SIZE = 40, RECORD_NOUNS = 3, RECORD_STEPS = 4, INTERPRETER_SLOTS = 2 };

/* The tags that need telling apart. A frame's first record is one of the first two. */
enum {
    RECORD_DONE,
    RECORD_RETURN,
    RECORD_CONS,
    RECORD_2 = 5,
    RECORD_7 = 10,
    RECORD_8,
    RECORD_9,
    RECORD_TAGS = 17
};

struct newmars_operation {
    const char *name;
    const char *nouns[RECORD_NOUNS], *steps[RECORD_STEPS];
    unsigned formula; /* which of the nouns stays a part of the program for longest */
    bool has_tail;
};

struct newmars_record {
    hs_address address;
    uint64_t tag;
    const struct newmars_operation *operation; /* NULL if the tag or the step is not one */
    unsigned noun_count;
    uint64_t nouns[RECORD_NOUNS];
    const char *step; /* that comes next, or NULL for an operation that has only one */
    bool is_tail;
};

static inline uint64_t newmars_record_count(const struct newmars_frame *frame)
{
    return frame->flags & FRAME_HAS_RECORDS ? hs_range_size(frame->pushed) / RECORD_SIZE : 0;
}

/* Record 0 is the oldest. */
static inline hs_address newmars_record_address(struct hs_range pushed, bool west, uint64_t number)
{
    return west ? pushed.start + RECORD_SIZE * number : pushed.end - RECORD_SIZE * (number + 1);
}

struct newmars_record newmars_read_record(const struct hs_memory *memory, hs_address address);

static inline struct newmars_record
newmars_record_of(const struct hs_heap *heap, const struct newmars_frame *frame, uint64_t number)
{
    return newmars_read_record(&heap->memory,
                               newmars_record_address(frame->pushed, frame->own.west, number));
}

/* Whether it has left its subject for another, and holds the one to go back to. */
static inline bool newmars_record_restores(const struct newmars_record *record)
{
    return record->step && strcmp(record->step, "restore") == 0;
}

/* Gives the interpreter's frames their flag in SLOT_COUNTS. A damaged one has it too. */
struct hs_error *newmars_find_interpreter_frames(struct hs_heap *heap, struct hs_task *task);

/* Whether it is a record at all, and one that belongs at this place in its frame. */
static inline bool newmars_record_is_sound(const struct newmars_record *record, uint64_t number)
{
    return record->operation && (record->tag <= RECORD_RETURN) == (number == 0);
}

/* The list of hints that are in force in such a frame, newest first. */
uint64_t newmars_trace_of(const struct hs_heap *heap, const struct newmars_frame *frame);

/* Names the word at `address`, which lies in this record. */
void newmars_name_record_word(const struct newmars_record *record, hs_address address,
                              struct hs_field *out);

/* "calls arm 2", "nock 5, next: compare" */
struct hs_label newmars_record_summary(const struct hs_heap *heap,
                                       const struct newmars_record *record);

/* Row `index` of the work pane: the frames' records, newest first. False past the last. */
bool newmars_record_row(const struct hs_heap *heap, uint64_t index, struct hs_work *out);

#endif
