/* The reports, one to a file. */
#ifndef INSPECTOR_REPORTS_H
#define INSPECTOR_REPORTS_H

#include "core/analysis/dominators.h"
#include "core/analysis/filter.h"
#include "dumps/verify/verify.h"
#include "inspector/reports/report.h"

/* word.c: a word's fields under its bit ruler. In JSON, members of the open record. */
void report_word(struct report *report, const struct hs_word_table *table, uint64_t word);

/* explain.c */
struct hs_error *report_explain(struct report *report, struct hs_graph *graph, hs_address address);

/* An object's words from `first` on, with the one at `marked` pointed out. In JSON, "fields". */
void report_fields(struct report *report, const struct hs_heap *heap, struct hs_task *task,
                   const struct hs_object *object, hs_address first, hs_address marked);

/* program.c: the parts of `info` that tell of the program, if the dump is of a whole one. */
void put_program_summary(struct hs_facts *facts, const struct hs_program *program);
struct hs_error *put_program(struct hs_facts *facts, struct hs_program *program);
struct hs_error *show_program(struct report *report, struct hs_program *program);
void report_frame(struct report *report, size_t number, const struct hs_frame *frame);
void report_frames(struct report *report, const hs_frames *frames);
void put_frame(struct hs_facts *facts, const struct hs_frame *frame);
void put_if_known(struct hs_facts *facts, const char *key, const char *string);

/* check.c */
void report_finding(struct report *report, const struct hs_finding *finding);

/* verify.c: the first is text only. */
void report_incident(struct report *report, const struct hs_incident *incident);
void report_verification(struct report *report, const struct hs_verify_results *results);

/* step.c: as text only. `margin` comes before the sentence, and blanks before any finding. */
void report_step(struct report *report, const struct hs_machine *machine, enum tone tone,
                 const char *margin);

struct check_totals {
    uint64_t errors, warnings;
};

struct hs_error *report_info(struct report *report, struct hs_dump *dump);
struct hs_error *report_objects(struct report *report, struct hs_graph *graph,
                                const struct hs_filter *filter);
struct hs_error *report_check(struct report *report, struct hs_graph *graph,
                              struct check_totals *out);
struct hs_error *report_why(struct report *report, struct hs_graph *graph, hs_address address);
struct hs_error *report_query(struct report *report, struct hs_graph *graph, const char *sql);
struct hs_error *report_diff(struct report *report, struct hs_graph *old, struct hs_graph *new);

/* why.c: the number of the object that holds `address`, or an error that says what is there. */
struct hs_error *find_object(struct hs_graph *graph, hs_address address, uint32_t *out);

/* usage.c: in JSON, members of the open record. */
struct hs_error *report_usage(struct report *report, struct hs_graph *graph,
                              struct hs_dominators *tree);

struct top_options {
    uint32_t under;  /* the object whose share is to be broken down, or HS_NONE */
    bool duplicates; /* however large the heap */
};

struct hs_error *report_top(struct report *report, struct hs_graph *graph,
                            struct top_options options);

/* One type, which is a tuple or has been declared. In JSON, one record. */
struct hs_error *report_layout(struct report *report, struct hs_types *types, uint32_t type);

#endif
