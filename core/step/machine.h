/* The stepping machine: it runs a script on a heap, one visible step at a time. */
#ifndef HS_MACHINE_H
#define HS_MACHINE_H

#include "core/step/script.h"
#include "core/step/stepper.h"

/* Where a run stands. With the heap's state and memory, this is all there is to it. */
struct hs_position {
    uint64_t step;
    size_t next_line;
    struct hs_event event; /* of the last step; it has no type before the first */
    unsigned source;       /* the number of the one that took it */
    uint64_t line_start;   /* the step before the first of its statement */
    bool began_line;       /* it was that first step */
    bool failed;           /* that event is a failure */
};

/* A snapshot's failure. The step is not taken again, so its sentence is kept as it was. */
struct hs_recalled {
    struct hs_event_type type;
    struct hs_text sentence;
    struct hs_strings names; /* of the event and its operands */
};

enum { HS_MOST_SOURCES = 2 };

/* Set the first three members, and zero the rest. It owns none of them, and must not move. */
struct hs_machine {
    struct hs_heap *heap;
    struct hs_graph *graph;
    struct hs_task *task;

    struct hs_stepper model;
    struct hs_stepper *sources[HS_MOST_SOURCES]; /* the model first, up to any NULL */
    struct hs_script script;
    struct hs_position at;
    struct hs_recalled *recalled; /* or NULL */
};

void hs_machine_deinit(struct hs_machine *machine);

/* Call once the heap has its runtime, whose model is the first source of steps. */
void hs_machine_add_model(struct hs_machine *machine);

/* Adds another, before any history is kept. It belongs to the caller, unless it has `code`. */
void hs_machine_add_source(struct hs_machine *machine, struct hs_stepper *source);

/* `source` points at each of the machine's pointers to a source. */
#define HS_EACH_SOURCE(source, machine)                                                            \
    for (struct hs_stepper *const *source = (machine)->sources;                                    \
         (source) < (machine)->sources + HS_MOST_SOURCES && *(source); (source)++)

/* The source that is in the middle of a statement, or NULL. */
static inline struct hs_stepper *hs_machine_running(const struct hs_machine *machine)
{
    HS_EACH_SOURCE (source, machine)
        if ((*source)->state->phase)
            return *source;
    return NULL;
}

/* The source that took the last step, if that was a step of the program's own code; or NULL. */
static inline struct hs_stepper *hs_machine_code(const struct hs_machine *machine)
{
    struct hs_stepper *source = machine->sources[machine->at.source];
    return source && source->code ? source : NULL;
}

/* Bytes in use, in constant time. The heap must be prepared for stepping. */
uint64_t hs_machine_used(const struct hs_machine *machine);

/* Whether the program's own code has been seen to harm its heap. */
bool hs_machine_has_found_errors(const struct hs_machine *machine);

/* Whether a statement has more steps to take. */
static inline bool hs_machine_is_busy(const struct hs_machine *machine)
{
    return hs_machine_running(machine) || machine->heap->state.awaited;
}

/* The name of the running source's phase, or nothing. */
const char *hs_machine_phase(const struct hs_machine *machine);

/* Statement or event number `index` of all the sources, or NULL past the last. */
const struct hs_statement *hs_machine_statement(const struct hs_machine *machine, size_t index);
const char *hs_machine_event_name(const struct hs_machine *machine, size_t index);

bool hs_machine_is_done(const struct hs_machine *machine);

/*
 * Takes a step. A failure of the simulated program, such as running out of room, is a step like any
 * other and sets `failed`. An error is a statement that could not be understood. For speed it
 * leaves the heap unprepared.
 */
struct hs_error *hs_machine_step(struct hs_machine *machine);

/* Prepares the heap for reading after some steps. Returns `error`, in which they ended. */
struct hs_error *hs_machine_pause(struct hs_machine *machine, struct hs_error *error);

/* Steps to the end or to step `stop`, and pauses. */
struct hs_error *hs_machine_advance(struct hs_machine *machine, uint64_t stop);

/* The same, but a failure comes back as an error with HS_ERROR_FAULT. */
struct hs_error *hs_machine_run(struct hs_machine *machine, uint64_t stop);

/* The error that tells of the last step's failure, or NULL if it did not fail. */
struct hs_error *hs_machine_failure(const struct hs_machine *machine);

/* Makes a failure the last step, with the event's name and then each of its operands. */
struct hs_error *hs_machine_recall_failure(struct hs_machine *machine, uint64_t step,
                                           const char *event, struct hs_slice sentence);
struct hs_error *hs_machine_recall_operand(struct hs_machine *machine, const char *key,
                                           enum hs_fact_type type, uint64_t operand);

/* The statement that the last step belongs to, or NULL. */
const struct hs_line *hs_machine_line(const struct hs_machine *machine);

/* About the last step, which must exist. The heap must be prepared, for stepping at least. */
void hs_machine_describe(const struct hs_machine *machine, struct hs_text *out);
void hs_machine_facts(const struct hs_machine *machine, struct hs_facts *facts);

/* The address that the last step was about, if any. */
bool hs_machine_focus(const struct hs_machine *machine, hs_address *out);

/* Does what `NAME = VALUE` does, but is no step. */
struct hs_error *hs_machine_bind(struct hs_machine *machine, struct hs_slice name,
                                 struct hs_slice value);

/* The events that any runtime can emit, up to NULL. */
extern const char *const hs_common_events[];

/* Operands: bytes needed, bytes free. */
extern const struct hs_event_type hs_out_of_room;

#endif
