/* All that a simulation knows outside its memory. Checkpoints copy it; snapshots write it. */
#ifndef HS_STATE_H
#define HS_STATE_H

#include "core/heap/object.h"

enum { HS_REGISTERS = 32, HS_LISTS = 6 };

enum hs_binding_status {
    HS_UNBOUND,
    HS_BOUND,
    HS_STALE, /* its object was freed, or its frame popped */
};

/* A script's name, or a root that the user gave. */
struct hs_binding {
    struct hs_value value;
    uint64_t owned;  /* references; with none it is a label and not a root */
    hs_address slot; /* where the runtime keeps it, or 0 */
    enum hs_binding_status status;
};

struct hs_state {
    unsigned phase; /* 0 between collections */
    uint64_t registers[HS_REGISTERS];
    struct hs_value result; /* of the statement in progress */
    uint32_t awaited;       /* one more than the name that will take the result, or 0 */
    hs_words lists[HS_LISTS];
    HS_VEC(struct hs_binding) bindings; /* by the name's number; it may be shorter than the names */
};

void hs_state_deinit(struct hs_state *state);
struct hs_error *hs_state_copy(struct hs_state *to, const struct hs_state *from);

/* Appends a struct that is made of words to one of the `lists`. */
static inline struct hs_error *hs_list_add(hs_words *list, const void *record, size_t size)
{
    size_t words = size / sizeof *list->items;
    HS_TRY(HS_RESERVE(list, list->count + words));
    memcpy(list->items + list->count, record, size);
    list->count += words;
    return NULL;
}

static inline bool hs_state_is_busy(const struct hs_state *state)
{
    return state->phase || state->awaited;
}

#endif
