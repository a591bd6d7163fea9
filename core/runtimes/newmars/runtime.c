#include "core/runtimes/newmars/stack.h"

const struct hs_dialect newmars_dialects[] = {
    [NEWMARS_SPEC] = {"spec", &(const struct newmars_rules){0}},
    [NEWMARS_2025_05] = {"2025-05", &(const struct newmars_rules){.split = true}},
    [NEWMARS_2025_11] = {"2025-11",
                         &(const struct newmars_rules){.split = true, .work_outside = true}},
    {0},
};

static const char *const kinds[] = {[NEWMARS_ATOM] = "atom", [NEWMARS_CELL] = "cell", NULL};

static const struct hs_notation_ops notation = {
    .print = newmars_print,
    .parse = newmars_parse,
    .axis = newmars_axis,
    .facts = newmars_value_facts,
};

const struct hs_runtime hs_newmars = {
    .name = "newmars",
    .dialects = newmars_dialects,
    .kinds = kinds,
    .group_name = "frame",
    .group_title = "Frames",
    .settings = "a dump takes fp, sp, alloc, pre_copy, arena and slots, and `arena` takes base, "
                "slots, flipped and result",
    .map_ends = "WE",
    .word_size = 8,
    .cache = &newmars_cache_ops,
    .codec = &newmars_jam,
    .layout = &newmars_layout,
    .notation = &notation,
    .discovery = &newmars_discovery,
    .check = &newmars_check,
    .sim = &newmars_sim,
};
