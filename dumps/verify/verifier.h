/* What the files of this folder share. */
#ifndef HS_VERIFIER_H
#define HS_VERIFIER_H

#include "core/analysis/verdict.h"
#include "dumps/process/child.h"
#include "dumps/program/backtrace.h"
#include "dumps/verify/verify.h"

/* The uses of a trap. */
enum {
    ON_START = 1,  /* of the program, once its libraries are loaded */
    ON_LOADER = 2, /* where it tells a debugger of a library that comes or goes */
    ON_ENTRY = 4,  /* of the collector */
    ON_RETURN = 8,
    ON_JUMP = 16, /* longjmp(), within the collector */
    ON_THROW = 32,
    ON_EXIT = 64, /* of a program that will then trace itself, as LeakSanitizer does */
};

/* A thread that is in the collector. Calls that it makes from there are part of that collection. */
struct visit {
    pid_t thread;
    hs_address function, entry_stack;
    hs_address return_address, return_stack;
    bool may_have_left; /* by a way that could not be followed */
};

/* The collection that is being judged. Threads that enter meanwhile become part of it. */
struct trial {
    uint64_t number; /* 0 if there is none */
    struct hs_portrait portrait;
    hs_calls calls;
    bool has_company; /* other code than the collector's may have run */
};

struct hs_verifier {
    const struct hs_verify_plan *plan;
    struct hs_verify_results results;
    struct hs_task task;
    struct hs_inputs inputs;
    struct hs_strings strings;
    struct hs_child child;

    /* sites.c */
    struct hs_strings collectors;
    hs_words jumps, throws;
    bool has_started, has_found_collector;
    struct hs_error *missing; /* what to say if no collection is ever seen, or NULL */

    /* collections.c */
    HS_VEC(struct visit) visits;
    struct trial trial;
    bool has_moved_any; /* in the collections so far */

    /* looks.c */
    struct hs_moment now, before; /* the second is kept only for a core */
    struct hs_text notes;         /* of that core */
    uint64_t before_number;       /* the collection that it is of, or 0 */
    struct hs_dump dump;
    bool is_open;
    bool has_new_modules;
    size_t warnings_taken;
    struct hs_error *unreadable; /* why a heap could not be read, the first time */

    struct hs_map told; /* the causes and places that have had their warning */
};

/* incidents.c */

void verify_incident_deinit(struct hs_incident *incident);

/*
 * Moves it to the results, with the stack of these calls and with copies of the program's strings.
 */
struct hs_error *verify_add_incident(struct hs_verifier *verifier, struct hs_incident *incident,
                                     struct hs_program *program, const hs_calls *calls);

/* sites.c: where the traps go. The second is for an exec(), ON_START and ON_LOADER. */
struct hs_error *verify_name_collectors(struct hs_verifier *verifier);
struct hs_error *verify_set_traps(struct hs_verifier *verifier, unsigned uses);

/* collections.c: at the traps of the same names. */
struct hs_error *verify_enter(struct hs_verifier *verifier);
struct hs_error *verify_return(struct hs_verifier *verifier);
struct hs_error *verify_jump(struct hs_verifier *verifier, bool is_throw);

/* No thread is in the collector any more, and what was under way cannot be judged. */
void verify_forget_visits(struct hs_verifier *verifier);

/* looks.c */

/* The program as it stands, with no runtime. */
struct hs_error *verify_open_program(struct hs_verifier *verifier, struct hs_dump *out);

/* Shows the heap as it stands in `dump`. Where it cannot be read, `is_open` is false afterwards. */
struct hs_error *verify_look(struct hs_verifier *verifier, bool is_entry);

/* Saves the moment before the last collection that was checked, if the plan asks for a core. */
struct hs_error *verify_save_core(struct hs_verifier *verifier);

/* trial.c */
struct hs_error *verify_begin_trial(struct hs_verifier *verifier);
struct hs_error *verify_end_trial(struct hs_verifier *verifier, bool has_returned);
void verify_drop_trial(struct hs_verifier *verifier);
void verify_pass_over(struct hs_verifier *verifier, uint64_t number, enum hs_hindrance why);

/* unrooted.c: appends to an incident's findings. */
struct hs_error *verify_find_unrooted(struct hs_verifier *verifier,
                                      const struct hs_verdict *verdict, hs_verify_findings *out);

#endif
