/* Running the saved collection again in the emulator, which sees the write that does the harm. */
#include "dumps/verify/verifier.h"

/* Picks the first finding's step out of a verdict's facts. */
struct listener {
    struct hs_facts facts;
    bool is_in_findings;
    uint64_t step;
};

static void listen_to(struct hs_facts *facts, const struct hs_fact *fact)
{
    struct listener *listener = (struct listener *)facts;
    listener->is_in_findings |= fact->key && strcmp(fact->key, "findings") == 0;
    if (listener->is_in_findings && !listener->step && fact->key && strcmp(fact->key, "step") == 0)
        listener->step = fact->number;
}

static struct hs_error *run(const struct hs_verifier *verifier, const struct hs_culprit *culprit,
                            uint64_t stop, struct hs_dump *out)
{
    struct hs_source source = verifier->plan->source;
    struct hs_script *script = &out->machine.script;
    source.path = verifier->plan->core;
    for (size_t i = 0; i < HS_COUNT(culprit->statements) && culprit->statements[i]; i++)
        HS_TRY(hs_script_insert(script, i, hs_slice_of(culprit->statements[i]), "verify", i + 1));
    HS_TRY(hs_dump_open(out, &source));
    return hs_machine_advance(&out->machine, stop);
}

static struct hs_error *find_step(const struct hs_verifier *verifier, struct hs_culprit *out)
{
    HS_AUTO_DUMP struct hs_dump dump = {0};
    struct listener listener = {{listen_to}};
    const struct hs_position *at = &dump.machine.at;
    HS_TRY(run(verifier, out, UINT64_MAX, &dump));
    hs_machine_facts(&dump.machine, &listener.facts);
    bool has_gone_wrong =
        strcmp(at->event.type->name, "use") == 0 || strcmp(at->event.type->name, "crash") == 0;
    out->step = has_gone_wrong ? at->step : listener.step;
    if (out->step && out->step != at->step) {
        hs_dump_deinit(&dump);
        HS_TRY(run(verifier, out, out->step, &dump));
    }
    if (out->step)
        hs_machine_describe(&dump.machine, &out->sentence);
    return NULL;
}

/* Where the collection itself did no harm, what matters is the first use of what it took away. */
struct hs_error *hs_verifier_find_culprit(const struct hs_verifier *verifier,
                                          struct hs_culprit *out)
{
    *out = (struct hs_culprit){{"finish", verifier->results.has_errors ? NULL : "resume"}};
    return hs_attempt(find_step(verifier, out), &(bool){false});
}
