/* "Did you mean ...?" */
#ifndef HS_SUGGEST_H
#define HS_SUGGEST_H

#include "core/base/text.h"

/* Finds the candidate nearest to a mistyped word. Set `typed` and offer each candidate. */
struct hs_suggestion {
    struct hs_slice typed;
    const char *best;
    size_t distance;
};

void hs_suggest(struct hs_suggestion *suggestion, const char *candidate);

/* " (did you mean 'X'?)", or nothing. */
struct hs_label hs_suggestion_text(const struct hs_suggestion *suggestion);

#endif
