/* A copy of a stopped process's memory. Bringing it up to date costs far less than making it. */
#ifndef HS_MIRROR_H
#define HS_MIRROR_H

#include "core/base/task.h"
#include "dumps/process/areas.h"

struct hs_mirrored_area {
    struct hs_area area;
    struct hs_backing copy; /* empty where the area is left out */
};

typedef HS_VEC(struct hs_mirrored_area) hs_mirrored_areas;

/* A zeroed mirror is empty and ready. */
struct hs_mirror {
    uint64_t largest_area; /* a larger one is left out; or 0 */
    hs_mirrored_areas areas;
    struct hs_text listing;  /* which the areas' names lie in */
    struct hs_memory memory; /* which borrows its bytes from the areas */
};

void hs_mirror_deinit(struct hs_mirror *mirror);

/* Any view of its memory is spoilt by this. */
struct hs_error *hs_mirror_update(struct hs_mirror *mirror, pid_t pid, struct hs_task *task);

/* Leaves the bytes to a view of its memory, which may then outlive it. */
struct hs_error *hs_mirror_hand_over(struct hs_mirror *mirror, struct hs_memory *view);

#endif
