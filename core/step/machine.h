/* The stepping machine: it runs a script on a heap, one visible step at a time. */
#ifndef HS_MACHINE_H
#define HS_MACHINE_H

#include "core/step/script.h"

/* Where a run stands. With the heap's state and memory, this is all there is to it. */
struct hs_position {
    uint64_t step;
    size_t next_line;
    struct hs_event event; /* of the last step; it has no type before the first */
    bool began_line;       /* that step was the first of its statement */
    bool failed;           /* that event is a failure */
};

/* A snapshot's failure. The step is not taken again, so its sentence is kept as it was. */
struct hs_recalled {
    struct hs_event_type type;
    struct hs_text sentence;
    struct hs_strings names; /* of the event and its operands */
};

struct hs_machine {
    struct hs_heap *heap;
    struct hs_script script;
    struct hs_position at;
    struct hs_recalled *recalled; /* or NULL */
};

/* Destroys the heap too. */
void hs_machine_deinit(struct hs_machine *machine);

bool hs_machine_is_done(const struct hs_machine *machine);

/*
 * Takes a step. A failure of the simulated program, such as running out of room, is a step like any
 * other and sets `failed`. An error is a statement that could not be understood.
 */
struct hs_error *hs_machine_step(struct hs_machine *machine);

/* Steps to the end or to step `stop`. */
struct hs_error *hs_machine_advance(struct hs_machine *machine, uint64_t stop);

/* The same, but a failure comes back as an error with HS_ERROR_FAULT. */
struct hs_error *hs_machine_run(struct hs_machine *machine, uint64_t stop);

/* The error that tells of the last step's failure, or NULL if it did not fail. */
struct hs_error *hs_machine_failure(struct hs_machine *machine);

/* Makes a failure the last step, with the event's name and then each of its operands. */
struct hs_error *hs_machine_recall_failure(struct hs_machine *machine, uint64_t step,
                                           const char *event, struct hs_slice sentence);
struct hs_error *hs_machine_recall_operand(struct hs_machine *machine, const char *key,
                                           enum hs_fact_type type, uint64_t operand);

/* The statement that the last step belongs to, or NULL. */
const struct hs_line *hs_machine_line(const struct hs_machine *machine);

/* About the last step, which must exist: */
void hs_machine_describe(struct hs_machine *machine, struct hs_text *out);
void hs_machine_facts(struct hs_machine *machine, struct hs_facts *facts);

/* The address that the last step was about, if any. */
bool hs_machine_focus(struct hs_machine *machine, hs_address *out);

/* What `NAME = VALUE` does, given a scanner at the value and the type declared for it, or 0. */
struct hs_error *hs_bind_value(struct hs_heap *heap, struct hs_scanner *scanner,
                               struct hs_slice name, uint32_t type, struct hs_event *event);

/* The events that any runtime can emit, up to NULL. */
extern const char *const hs_common_events[];

/* Operands: bytes needed, bytes free. */
extern const struct hs_event_type hs_out_of_room;

#endif
