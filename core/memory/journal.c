#include "core/memory/journal.h"

void hs_journal_init(struct hs_journal *journal)
{
    *journal = (struct hs_journal){.touched.shift = HS_CHUNK_SHIFT};
}

void hs_journal_deinit(struct hs_journal *journal)
{
    HS_EACH (epoch, &journal->epochs)
        free(epoch->items);
    free(journal->epochs.items);
    free(journal->writes.items);
    hs_set_deinit(&journal->touched);
}

struct hs_error *hs_journal_begin_epoch(struct hs_journal *journal)
{
    hs_set_deinit(&journal->touched);
    return HS_PUSH(&journal->epochs, (hs_epoch){0});
}

/* Memory is made of whole pages, so the aligned chunk around any of its bytes can be read. */
static struct hs_error *save_chunks(struct hs_journal *journal, uint8_t *place, uint64_t size)
{
    hs_epoch *epoch = &HS_LAST(&journal->epochs);
    for (uint8_t *at = place - (uintptr_t)place % HS_CHUNK; at < place + size; at += HS_CHUNK) {
        if (hs_set_has(&journal->touched, (uintptr_t)at))
            continue;
        HS_TRY(hs_set_add(&journal->touched, (uintptr_t)at));
        HS_TRY(HS_RESERVE(epoch, epoch->count + 1));
        struct hs_chunk *chunk = &epoch->items[epoch->count++];
        chunk->place = at;
        memcpy(chunk->old, at, HS_CHUNK);
    }
    return NULL;
}

void hs_journal_note(struct hs_journal *journal, uint64_t address, uint8_t *place, uint64_t size)
{
    struct hs_write *last = journal->writes.count ? &HS_LAST(&journal->writes) : NULL;
    if (last && last->address + last->size == address)
        last->size += size;
    else if (HS_PUSH(&journal->writes, (struct hs_write){address, size}))
        journal->failed = true;
    if (save_chunks(journal, place, size))
        journal->failed = true;
}

void hs_journal_rewind(struct hs_journal *journal, size_t epoch)
{
    while (journal->epochs.count > epoch) {
        hs_epoch undone = HS_POP(&journal->epochs);
        HS_EACH (chunk, &undone)
            memcpy(chunk->place, chunk->old, HS_CHUNK);
        free(undone.items);
    }
    journal->epochs.items[journal->epochs.count++] = (hs_epoch){0};
    journal->writes.count = 0;
    hs_set_deinit(&journal->touched);
}

struct hs_error *hs_journal_join(struct hs_journal *journal, size_t epoch)
{
    hs_epoch *older = &journal->epochs.items[epoch], *newer = older + 1;
    HS_AUTO_SET struct hs_set saved = {.shift = HS_CHUNK_SHIFT};
    HS_EACH (chunk, older)
        HS_TRY(hs_set_add(&saved, (uintptr_t)chunk->place));
    HS_TRY(HS_RESERVE(older, older->count + newer->count));
    HS_EACH (chunk, newer)
        if (!hs_set_has(&saved, (uintptr_t)chunk->place))
            older->items[older->count++] = *chunk;
    free(newer->items);
    memmove(newer, newer + 1, (--journal->epochs.count - epoch - 1) * sizeof *newer);
    return NULL;
}

bool hs_journal_wrote(const struct hs_journal *journal, uint64_t address, uint64_t size)
{
    HS_EACH (write, &journal->writes)
        if (write->address < address + size && address < write->address + write->size)
            return true;
    return false;
}
