#include "core/runtimes/newmars/stack.h"

const struct hs_dialect newmars_dialects[] = {
    [NEWMARS_SPEC] = {"spec", &(const struct newmars_rules){0}},
    [NEWMARS_2025_05] = {"2025-05", &(const struct newmars_rules){.split = true}},
    [NEWMARS_2025_11] = {"2025-11",
                         &(const struct newmars_rules){.split = true, .work_outside = true}},
    [NEWMARS_2026_05] = {"2026-05", &(const struct newmars_rules){.split = true,
                                                                  .work_outside = true,
                                                                  .has_offsets = true}},
    {0},
};

static const char *const kinds[] = {
    [NEWMARS_ATOM] = "atom",           [NEWMARS_CELL] = "cell",
    [NEWMARS_TABLE] = "table",         [NEWMARS_ENTRIES] = "entries",
    [NEWMARS_PAIRS] = "pairs",         [NEWMARS_COLD] = "cold",
    [NEWMARS_NOUN_LIST] = "noun_list", [NEWMARS_BATTERIES_LIST] = "batteries_list",
    [NEWMARS_BATTERIES] = "batteries", [NEWMARS_WARM_ENTRY] = "warm_entry",
    [NEWMARS_HOT_ENTRY] = "hot_entry", NULL,
};

static const struct hs_notation_ops notation = {
    .print = newmars_print,
    .preview = newmars_preview,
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
    .backtrace_title = "Hoon backtrace",
    .settings = "a dump takes fp, sp, alloc, pre_copy, arena, slots and pma, a .pma file meta, a "
                "jam size, and `arena` takes base, slots, flipped and result",
    .map_ends = "WE",
    .word_size = 8,
    .cache = &newmars_cache_ops,
    .codec = &newmars_jam,
    .usage = &newmars_usage,
    .layout = &newmars_layout,
    .notation = &notation,
    .discovery = &newmars_discovery,
    .check = &newmars_check,
    .sim = &newmars_sim,
};
