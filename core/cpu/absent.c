/* What stands in for the rest of this folder in a build without Unicorn. */
#include "core/cpu/cpu.h"

static struct hs_error *refuse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               struct hs_event *event)
{
    return hs_scan_error(scanner, scanner->start,
                         "this Heapscope was built without Unicorn, and so cannot run a program's "
                         "code; install libunicorn-dev and build it again");
}

static void destroy(struct hs_stepper *stepper)
{
    hs_state_deinit(stepper->state);
    free(stepper);
}

static bool has_found_errors(const struct hs_stepper *stepper)
{
    return false;
}

struct hs_error *hs_cpu_attach(struct hs_machine *machine, struct hs_cpu_host *host)
{
    static const struct hs_statement statements[] = {
        {"call", "call FUNCTION [ARGUMENT]...", true, refuse},
        {"finish", "finish [FUNCTION]", true, refuse},
        {"resume", "resume", false, refuse},
        {0},
    };
    static const char *const none[] = {NULL};
    static const struct hs_sim_ops ops = {.statements = statements, .phases = none, .events = none};
    static const struct hs_code_ops code = {.has_found_errors = has_found_errors,
                                            .destroy = destroy};
    struct {
        struct hs_stepper stepper;
        struct hs_state state;
    } *source = calloc(1, sizeof *source);
    if (!source)
        return hs_no_memory();
    source->stepper = (struct hs_stepper){&ops, &source->state, &code};
    hs_machine_add_source(machine, &source->stepper);
    return NULL;
}
