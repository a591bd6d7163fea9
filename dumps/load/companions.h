/* Looking for the files that belong with a dump (core/memory/companions.h). */
#ifndef HS_LOAD_COMPANIONS_H
#define HS_LOAD_COMPANIONS_H

#include "dumps/load/source.h"
#include "dumps/program/program.h"

struct hs_companion_finder {
    struct hs_companions companions;
    const struct hs_source *source;
    const struct hs_program *program;
    struct hs_inputs *inputs;
    struct hs_task *task;
};

struct hs_companion_finder hs_companion_finder(const struct hs_source *source,
                                               const struct hs_program *program,
                                               struct hs_inputs *inputs, struct hs_task *task);

#endif
