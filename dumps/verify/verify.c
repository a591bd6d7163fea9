/* The verifier's life, and what it does at each of the program's stops. */
#include "dumps/verify/verifier.h"

struct hs_error *hs_verifier_create(const struct hs_verify_plan *plan, struct hs_verifier **out)
{
    struct hs_verifier *verifier = *out = calloc(1, sizeof *verifier);
    if (!verifier)
        return hs_no_memory();
    verifier->plan = plan;
    verifier->results.task = &verifier->task;
    verifier->inputs.audience.extent = HS_OWNER_ONLY;
    HS_TRY(verify_name_collectors(verifier));
    HS_TRY(hs_child_start(&verifier->child, plan->command, plan->prepare_child));
    verifier->results.pid = verifier->child.pid;
    return verifier->child.event.stop == HS_AT_EXEC
               ? verify_set_traps(verifier, 0)
               : hs_bad_input("%s ended before it had begun; see whether it runs by itself",
                              *plan->command);
}

void hs_verifier_destroy(struct hs_verifier *verifier)
{
    if (!verifier)
        return;
    hs_child_deinit(&verifier->child);
    verify_drop_trial(verifier);
    HS_EACH (incident, &verifier->results.incidents)
        verify_incident_deinit(incident);
    hs_dump_deinit(&verifier->dump);
    hs_moment_deinit(&verifier->now);
    hs_moment_deinit(&verifier->before);
    hs_text_deinit(&verifier->notes);
    hs_task_deinit(&verifier->task);
    hs_inputs_deinit(&verifier->inputs);
    hs_strings_deinit(&verifier->strings);
    hs_strings_deinit(&verifier->collectors);
    hs_map_deinit(&verifier->told);
    hs_error_destroy(verifier->missing);
    hs_error_destroy(verifier->unreadable);
    free(verifier->results.incidents.items);
    free(verifier->results.checked.items);
    free(verifier->jumps.items);
    free(verifier->throws.items);
    free(verifier->visits.items);
    free(verifier);
}

const struct hs_verify_results *hs_verifier_results(const struct hs_verifier *verifier)
{
    return &verifier->results;
}

/* One address may have several uses. A jump moves the thread on, and so comes last. */
static struct hs_error *take_trap(struct hs_verifier *verifier)
{
    struct hs_child *child = &verifier->child;
    unsigned uses = hs_trap_at(&child->traps, child->event.pc)->uses;
    HS_TRY(uses & ON_RETURN ? verify_return(verifier) : NULL);
    if (verifier->results.has_errors)
        return NULL;
    HS_TRY(uses & (ON_START | ON_LOADER) ? verify_set_traps(verifier, uses) : NULL);
    HS_TRY(uses & ON_ENTRY ? verify_enter(verifier) : NULL);
    if (uses & ON_EXIT)
        hs_child_release(child);
    return uses & (ON_JUMP | ON_THROW) ? verify_jump(verifier, uses & ON_THROW) : NULL;
}

static struct hs_error *take_crash(struct hs_verifier *verifier)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    HS_AUTO hs_calls calls = {0};
    __attribute__((cleanup(verify_incident_deinit))) struct hs_incident crash = {
        verifier->results.collections, .signal = verifier->child.event.signal,
        .is_within = verifier->visits.count > 0};
    HS_TRY(verify_open_program(verifier, &dump));
    HS_TRY(hs_program_unwind(&dump.program, 0, &calls, &(const char *){NULL}));
    bool saves = crash.is_within || !verifier->results.saved;
    HS_TRY(verify_add_incident(verifier, &crash, &dump.program, &calls));
    return saves ? verify_save_core(verifier) : NULL;
}

/* A run in which nothing could be looked at must not pass for a healthy one. */
static struct hs_error *take_end(struct hs_verifier *verifier)
{
    struct hs_verify_results *results = &verifier->results;
    struct hs_error **reason = !results->collections     ? &verifier->missing
                               : !results->checked.count ? &verifier->unreadable
                                                         : &(struct hs_error *){NULL};
    struct hs_error *error = *reason;
    *reason = NULL;
    if (verifier->trial.number)
        verify_pass_over(verifier, verifier->trial.number, HS_NEVER_ENDED);
    results->is_over = true;
    results->status = verifier->child.status;
    return error;
}

static struct hs_error *take_event(struct hs_verifier *verifier)
{
    switch (verifier->child.event.stop) {
    case HS_AT_EXEC:
        verify_forget_visits(verifier);
        return verify_set_traps(verifier, 0);
    case HS_AT_TRAP:
        return take_trap(verifier);
    case HS_AT_WATCH:
        return verify_return(verifier);
    case HS_AT_CRASH:
        return take_crash(verifier);
    case HS_AT_SUSPEND:
        verifier->results.is_suspended = true;
        return NULL;
    default:
        return NULL;
    }
}

struct hs_error *hs_verifier_advance(struct hs_verifier *verifier)
{
    verifier->results.is_suspended = false;
    HS_TRY(hs_child_run(&verifier->child));
    HS_TRY(take_event(verifier));
    if (!verifier->results.has_errors)
        return verifier->child.event.stop == HS_AT_END ? take_end(verifier) : NULL;
    hs_child_deinit(&verifier->child);
    verifier->results.is_over = true;
    return NULL;
}
