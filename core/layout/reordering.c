#include "core/layout/reordering.h"

static uint64_t saving(const struct hs_reordering *reordering)
{
    uint64_t size = reordering->layout->size, other = reordering->other->size;
    /* A size that is summed wrongly owes nothing to the order. */
    const struct hs_arrangement *stored = reordering->layout->arrangements.items;
    if (hs_types_rules(reordering->types)->sizes_by_contents && stored->slots.count)
        size = HS_LAST(&stored->slots).offset + HS_LAST(&stored->slots).size;
    return reordering->sorts ? other - HS_MIN(size, other) : size - HS_MIN(size, other);
}

struct hs_error *hs_reordering_init(struct hs_reordering *reordering, struct hs_types *types,
                                    uint32_t type)
{
    struct hs_layout_rules rules = *hs_types_rules(types);
    bool sorts =
        hs_type(types, type)->form == HS_FORM_TUPLE ? rules.sorts_tuples : rules.sorts_structs;
    *reordering = (struct hs_reordering){types, type, sorts};
    HS_TRY(hs_layout_find(types, type, &reordering->layout));
    rules.sorts_structs = rules.sorts_tuples = !sorts;
    rules.aligns |= sorts;
    rules.most_members = 0;
    rules.order_members = NULL;
    rules.sizes_by_contents = false;
    HS_TRY(hs_layout_create(types, type, &rules, &reordering->other));
    reordering->saving = saving(reordering);
    return NULL;
}

void hs_reordering_deinit(struct hs_reordering *reordering)
{
    hs_layout_destroy(reordering->other);
}
