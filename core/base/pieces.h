/*
 * Work that falls into pieces, for as many processors as we may use. Any thread makes a piece, and
 * the caller's own thread then takes the results in order. So the outcome, with its warnings and
 * its first error, is what one thread would have come to, and only the caller's thread shows
 * progress.
 */
#ifndef HS_PIECES_H
#define HS_PIECES_H

#include "core/base/task.h"

struct hs_piece {
    uint64_t number;
    struct hs_task *task; /* for this piece alone */
    void *result;         /* zeroed at first, and then as an earlier piece has left it */
};

struct hs_piecework {
    const char *doing;
    size_t result_size;

    /* It may write only to the result, and to what no other piece touches. */
    struct hs_error *(*make)(void *context, const struct hs_piece *piece);

    /* Both are optional. */
    struct hs_error *(*take)(void *context, const struct hs_piece *piece);
    void (*result_deinit)(void *result);
};

struct hs_error *hs_work_in_pieces(const struct hs_piecework *work, void *context, uint64_t count,
                                   struct hs_task *task);

#endif
