/* What one step did. The sentence is written only when somebody asks for it. */
#ifndef HS_EVENT_H
#define HS_EVENT_H

#include "core/base/facts.h"

struct hs_heap;

struct hs_event_type {
    const char *name;

    /* One plain sentence. The heap is as the step left it. */
    void (*describe)(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out);

    /* One with no key is for `describe` alone. A text operand is the number of a name. */
    struct hs_operand {
        const char *key;
        enum hs_fact_type type;
    } operands[HS_OPERANDS];
};

/* Reports the step, and evaluates to "no error": `return HS_EMIT(event, forward, from, to);`. */
#define HS_EMIT(event, type, ...)                                                                  \
    (*(event) = (struct hs_event){&(type), {__VA_ARGS__}}, (struct hs_error *)NULL)

#endif
