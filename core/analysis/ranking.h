/* The few nodes of a dominator tree that retain most, chosen in one pass over many. */
#ifndef HS_RANKING_H
#define HS_RANKING_H

#include "core/analysis/dominators.h"

struct hs_ranked {
    uint64_t retained;
    uint32_t subject, node;
};

/* Set `limit` and zero the rest. */
struct hs_ranking {
    HS_VEC(struct hs_ranked) best; /* first, for HS_AUTO */
    size_t limit;
    struct hs_ranked bar; /* `limit` nodes are known to rank at least this high */
};

static inline struct hs_ranked hs_ranked_node(const struct hs_dominators *tree, uint32_t node)
{
    return (struct hs_ranked){tree->retained[node], tree->subject[node], node};
}

/* Ties go by address, so that the answer does not depend on the order of the roots. */
static inline int hs_compare_ranked(const void *left, const void *right)
{
    const struct hs_ranked *a = left, *b = right;
    return a->retained != b->retained ? HS_ORDER(b->retained, a->retained)
                                      : HS_ORDER(a->subject, b->subject);
}

static inline bool hs_ranking_admits(const struct hs_ranking *ranking, struct hs_ranked entry)
{
    return ranking->bar.node ? hs_compare_ranked(&entry, &ranking->bar) < 0 : ranking->limit != 0;
}

/* Leaves `best` in order, and no longer than the limit. */
static inline void hs_ranking_settle(struct hs_ranking *ranking)
{
    HS_SORT(&ranking->best, hs_compare_ranked);
    ranking->best.count = HS_MIN(ranking->best.count, ranking->limit);
}

static inline struct hs_error *hs_ranking_add(struct hs_ranking *ranking, struct hs_ranked entry)
{
    HS_TRY(HS_PUSH(&ranking->best, entry));
    if (ranking->best.count / 2 > ranking->limit) {
        hs_ranking_settle(ranking);
        ranking->bar = HS_LAST(&ranking->best);
    }
    return NULL;
}

#endif
