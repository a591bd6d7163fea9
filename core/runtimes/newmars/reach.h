/* Following pointers from words that are known to be nouns, or that only may be. */
#ifndef HS_NEWMARS_REACH_H
#define HS_NEWMARS_REACH_H

#include "core/runtimes/newmars/stack.h"

/* The memory in which a live object can lie. */
struct newmars_used {
    struct hs_range arena, room, pma;
};

static inline struct newmars_used newmars_used(const struct hs_heap *heap)
{
    return (struct newmars_used){newmars_stack(heap).arena, newmars_free_space(heap),
                                 newmars_pma(heap)};
}

static inline bool newmars_is_used(const struct newmars_used *used, hs_address address)
{
    return hs_range_has(used->arena, address) ? !hs_range_has(used->room, address)
                                              : hs_range_has(used->pma, address);
}

/* Where objects start. One that is no atom and no node is a cell. */
struct newmars_starts {
    struct hs_set all, atoms, nodes;
    struct hs_map tags; /* of the nodes */
};

struct newmars_starts newmars_starts_of(const struct hs_heap *heap);
void newmars_starts_deinit(struct newmars_starts *starts);

/* Adds every object in used memory that the value leads to. */
struct hs_error *newmars_trace(const struct hs_heap *heap, struct hs_task *task,
                               const struct newmars_used *used, struct hs_value value,
                               struct newmars_starts *starts);

/* How many of a noun's parts are looked at. */
enum newmars_scrutiny { JUDGE_QUICKLY = 32, JUDGE_CLOSELY = 2048 };

/*
 * Whether a word that may be stale passes for a live noun: it and its first parts lie in used
 * memory and have sound headers and mugs. A part that the dump lacks is given the benefit of the
 * doubt.
 */
bool newmars_looks_live(const struct hs_heap *heap, const struct newmars_used *used, uint64_t word,
                        enum newmars_scrutiny judged);

#endif
