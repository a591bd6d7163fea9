/*
 * The undo journal. Time is cut into epochs, and the first write to a chunk in an epoch saves the
 * chunk's old bytes. Its size thus follows how much memory a run touches, not how long it runs.
 */
#ifndef HS_JOURNAL_H
#define HS_JOURNAL_H

#include "core/base/set.h"

enum { HS_CHUNK_SHIFT = 7, HS_CHUNK = 1 << HS_CHUNK_SHIFT };

struct hs_chunk {
    uint8_t *place;
    uint8_t old[HS_CHUNK];
};

typedef HS_VEC(struct hs_chunk) hs_epoch;

struct hs_write {
    uint64_t address, size;
};

struct hs_journal {
    HS_VEC(hs_epoch) epochs;
    struct hs_set touched;          /* the chunks of the last epoch */
    HS_VEC(struct hs_write) writes; /* since its owner last emptied it */
    bool failed;                    /* memory ran out, so going back is no longer exact */
};

void hs_journal_init(struct hs_journal *journal);
void hs_journal_deinit(struct hs_journal *journal);

struct hs_error *hs_journal_begin_epoch(struct hs_journal *journal);

/* Call before changing `size` bytes at `place`, where `address` is kept. An epoch must be open. */
void hs_journal_note(struct hs_journal *journal, uint64_t address, uint8_t *place, uint64_t size);

/* Puts memory back as it was when `epoch` began. That epoch is then the last, and empty. */
void hs_journal_rewind(struct hs_journal *journal, size_t epoch);

/* Folds the epoch after `epoch`, which must not be the last, into it. */
struct hs_error *hs_journal_join(struct hs_journal *journal, size_t epoch);

/* Whether any of `writes` touches these bytes. */
bool hs_journal_wrote(const struct hs_journal *journal, uint64_t address, uint64_t size);

#endif
