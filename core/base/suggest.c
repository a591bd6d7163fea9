#include "core/base/suggest.h"

#include <ctype.h>

enum { LONGEST = 32 };

/* Edits needed, where swapping two neighbours is one edit and case is free. */
static size_t distance(struct hs_slice a, struct hs_slice b)
{
    size_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            if (!i || !j) {
                cost[i][j] = i + j;
                continue;
            }
            bool differ = tolower((uint8_t)a.bytes[i - 1]) != tolower((uint8_t)b.bytes[j - 1]);
            size_t best = HS_MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = HS_MIN(best, cost[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a.bytes[i - 1] == b.bytes[j - 2] &&
                a.bytes[i - 2] == b.bytes[j - 1])
                best = HS_MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a.length][b.length];
}

void hs_suggest(struct hs_suggestion *suggestion, const char *candidate)
{
    struct hs_slice typed = suggestion->typed, whole = hs_slice_of(candidate);
    if (!typed.length || typed.length > LONGEST || whole.length > LONGEST)
        return;
    size_t allowed = typed.length < 5 ? 1 : 2;
    size_t edits = distance(typed, whole);
    if (typed.length >= 3 && strncmp(typed.bytes, candidate, typed.length) == 0)
        edits = HS_MIN(edits, allowed);
    if (edits <= allowed && (!suggestion->best || edits < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = edits;
    }
}

struct hs_label hs_suggestion_text(const struct hs_suggestion *suggestion)
{
    return suggestion->best ? hs_label(" (did you mean '%s'?)", suggestion->best)
                            : (struct hs_label){""};
}
