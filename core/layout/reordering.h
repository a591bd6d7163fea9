/* A layout beside that of the same members in the other order, to show what the order is worth. */
#ifndef HS_REORDERING_H
#define HS_REORDERING_H

#include "core/layout/layout.h"

struct hs_reordering {
    const struct hs_types *types;
    uint32_t type;
    bool sorts; /* the compiler does, so `other` is as declared; if not, `other` is sorted */
    const struct hs_layout *layout;
    struct hs_layout *other;
    uint64_t saving; /* the bytes that sorting saves, or would */
};

struct hs_error *hs_reordering_init(struct hs_reordering *reordering, struct hs_types *types,
                                    uint32_t type);
void hs_reordering_deinit(struct hs_reordering *reordering);

#endif
