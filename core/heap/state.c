#include "core/heap/state.h"

void hs_state_deinit(struct hs_state *state)
{
    for (size_t i = 0; i < HS_LISTS; i++)
        free(state->lists[i].items);
    free(state->bindings.items);
    *state = (struct hs_state){0};
}

struct hs_error *hs_state_copy(struct hs_state *to, const struct hs_state *from)
{
    to->phase = from->phase;
    to->result = from->result;
    to->awaited = from->awaited;
    memcpy(to->registers, from->registers, sizeof to->registers);
    for (size_t i = 0; i < HS_LISTS; i++)
        HS_TRY(HS_COPY(&to->lists[i], &from->lists[i]));
    return HS_COPY(&to->bindings, &from->bindings);
}
