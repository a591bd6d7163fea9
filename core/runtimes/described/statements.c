/* A description cannot allocate, so all that a script can do is mark. */
#include "core/runtimes/described/collector.h"

static struct hs_error *start_collect(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                      struct hs_event *event)
{
    HS_TRY(hs_scan_end(scanner));
    return described_collect(stepper, event);
}

static struct hs_collection_plan collection(const struct hs_heap *heap)
{
    return (struct hs_collection_plan){{"collect"}};
}

const struct hs_sim_ops described_sim = {
    .statements = (const struct hs_statement[]){{"collect", "collect", false, start_collect}, {0}},
    .step = described_step,
    .work = described_work,
    .collection = collection,
    .used = described_used,
    .phases = (const char *const[]){"idle", "marking", NULL},
    .registers =
        (const char *const[]){"pointer_base", "main_stack_start", "main_stack_end", "live_objects",
                              "live_bytes", "mark_stage", "given_variables", NULL},
    .lists =
        (const char *const[]){"roots", "places", "pending", "marks", "variables", "notes", NULL},
    .events = (const char *const[]){"begin", "mark", "stray", "live", NULL},
    .work_title = "To be marked",
};
