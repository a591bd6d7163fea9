/* One collection, from the portrait at its entry to the verdict at its return. */
#include "dumps/verify/verifier.h"

#define AUTO_VERDICT __attribute__((cleanup(hs_verdict_deinit)))

void verify_drop_trial(struct hs_verifier *verifier)
{
    hs_portrait_deinit(&verifier->trial.portrait);
    free(verifier->trial.calls.items);
    verifier->trial = (struct trial){0};
}

void verify_pass_over(struct hs_verifier *verifier, uint64_t number, enum hs_hindrance why)
{
    struct hs_unchecked *unchecked = &verifier->results.unchecked[why];
    unchecked->first = unchecked->count++ ? unchecked->first : number;
}

/*
 * The other threads are held while the collector runs, so that whatever changes is its doing. One
 * that spins while it waits for them cannot be told from one that works, except by its time.
 */
static void run_alone(struct hs_child *child, uint64_t objects)
{
    const double least = 0.02, for_each_object = 1e-6;
    child->soloist = child->event.thread;
    child->patience = least + for_each_object * (double)objects;
}

struct hs_error *verify_begin_trial(struct hs_verifier *verifier)
{
    struct trial *trial = &verifier->trial;
    struct hs_dump *dump = &verifier->dump;
    HS_TRY(verify_look(verifier, true));
    if (!verifier->is_open) {
        verify_pass_over(verifier, verifier->results.collections, HS_UNREADABLE);
        return NULL;
    }
    trial->number = verifier->results.collections;
    HS_TRY(hs_portrait_init(&trial->portrait, &dump->heap, &dump->task));
    run_alone(&verifier->child, trial->portrait.objects);
    return hs_program_unwind(&dump->program, 0, &trial->calls, &(const char *){NULL});
}

/* A warning is given for the first collection that has its cause, and not for each. */
static struct hs_error *take_harm(struct hs_verifier *verifier, struct hs_harmed *harmed,
                                  hs_verify_findings *out)
{
    uint64_t key = hs_hash_word(harmed->harm, harmed->cause);
    if (harmed->finding.severity == HS_WARNING && hs_map_find(&verifier->told, key))
        return NULL;
    HS_TRY(hs_map_put(&verifier->told, key, 0));
    HS_TRY(HS_PUSH(out, (struct hs_verify_finding){harmed->finding, harmed->count}));
    harmed->finding.message = (struct hs_text){0};
    return NULL;
}

static struct hs_error *record(struct hs_verifier *verifier, const struct hs_verdict *verdict)
{
    const struct trial *trial = &verifier->trial;
    const char *obstacle = hs_garbage_obstacle(&verifier->dump.graph);
    verifier->results.obstacle = obstacle ? obstacle : verifier->results.obstacle;
    verifier->results.has_seen_life |=
        trial->portrait.reachable || verifier->dump.heap.guesses_roots;
    return HS_PUSH(&verifier->results.checked,
                   (struct hs_collection){trial->number, trial->portrait.objects, verdict->objects,
                                          trial->portrait.bytes, verdict->bytes,
                                          verdict->surviving_garbage});
}

/*
 * A copying collector that gives up leaves both spaces half filled. And moves are learnt by
 * following references, which misleads if the program has changed any. Neither can be judged.
 */
struct hs_error *verify_end_trial(struct hs_verifier *verifier, bool has_returned)
{
    struct trial *trial = &verifier->trial;
    AUTO_VERDICT struct hs_verdict verdict = {0};
    __attribute__((cleanup(verify_incident_deinit))) struct hs_incident incident = {trial->number};
    if ((!has_returned || trial->has_company) &&
        (verifier->dump.heap.runtime->may_forward || verifier->has_moved_any)) {
        verify_pass_over(verifier, trial->number, has_returned ? HS_NOT_ALONE : HS_JUMPED_OUT);
        return NULL;
    }
    HS_TRY(verify_look(verifier, false));
    if (!verifier->is_open) {
        verify_pass_over(verifier, trial->number, HS_UNREADABLE);
        return NULL;
    }
    HS_TRY(hs_verdict_infer(&verdict, &trial->portrait, &verifier->dump.graph, !trial->has_company,
                            verifier->has_moved_any));
    verifier->has_moved_any |= verdict.moved > 0;
    HS_TRY(record(verifier, &verdict));
    HS_EACH (harmed, &verdict.harmed)
        HS_TRY(take_harm(verifier, harmed, &incident.findings));
    HS_TRY(has_returned ? verify_find_unrooted(verifier, &verdict, &incident.findings) : NULL);
    if (incident.findings.count) {
        HS_TRY(verify_add_incident(verifier, &incident, &verifier->dump.program, &trial->calls));
        if (verifier->results.has_errors || !verifier->results.saved)
            HS_TRY(verify_save_core(verifier));
    }
    return NULL;
}
