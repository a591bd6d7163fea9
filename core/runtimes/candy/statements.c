/* A script has only the statements of reference counting. */
#include "core/runtimes/candy/candy.h"

static uint64_t used(const struct hs_heap *heap)
{
    return heap->state.registers[BYTES_IN_USE];
}

const struct hs_sim_ops candy_sim = {
    .create = candy_create,
    .statements = (const struct hs_statement[]){HS_COUNTING_STATEMENTS, {0}},
    .step = hs_counting_step,
    .work = hs_counting_work,
    .collection = hs_counting_collection,
    .used = used,
    .phases = (const char *const[]){HS_COUNTING_PHASES, NULL},
    .registers = (const char *const[]){HS_POOL_REGISTERS, "vec_order", "mask_first",
                                       "wide_instructions", "seen_inline_tags", "symbol_table",
                                       "main_heap", "constant_heap", "bytes_in_use", NULL},
    .lists = (const char *const[]){HS_COUNTING_LISTS, "heaps", NULL},
    .events = (const char *const[]){HS_COUNTING_EVENTS, "channel", "handle", NULL},
    .work_title = "Pending drops",
};
