/* The address space and its journal. */
#include "core/memory/search.h"
#include "tests/unit/support.h"

#define AUTO_MEMORY __attribute__((cleanup(hs_memory_deinit)))

enum { BASE = 0x1000, SPAN = 256, UNSAVED = -1 };

/* Regions of any length and alignment, some touching and some overlapping. */
static void scatter(struct hs_memory *memory, int model[SPAN])
{
    assert_ok(hs_memory_add_mapping(memory, BASE, SPAN, HS_WRITABLE));
    for (size_t i = 0; i < SPAN; i++)
        model[i] = UNSAVED;
    for (size_t start = SPAN - 32; start >= 24; start -= 1 + random_below(24)) {
        struct hs_region region = {BASE + start, random_below(24)};
        assert_ok(hs_memory_allocate(memory, region.size, &region.bytes));
        for (size_t i = 0; i < region.size; i++)
            model[start + i] = region.bytes[i] = (uint8_t)random_word();
        assert_ok(hs_memory_add_region(memory, region));
    }
    hs_memory_seal(memory);
}

TEST(reads_cross_regions_and_stop_at_gaps)
{
    for (unsigned round = 0; round < 10; round++) {
        AUTO_MEMORY struct hs_memory memory = {0};
        int model[SPAN];
        scatter(&memory, model);
        for (size_t i = 0; i < SPAN; i++) {
            uint64_t at = random_below(SPAN - 8), expected = 0, word, saved = 0;
            for (; saved < 8 && model[at + saved] != UNSAVED; saved++)
                expected |= (uint64_t)model[at + saved] << 8 * saved;
            ck_assert_uint_eq(hs_memory_saved(&memory, BASE + at, 8), saved);
            ck_assert(hs_read_word(&memory, BASE + at, &word) == (saved == 8));
            ck_assert(saved < 8 || word == expected);
            ck_assert_int_eq(hs_memory_presence(&memory, BASE + at),
                             saved ? HS_SAVED : HS_NOT_SAVED);
        }
        ck_assert_int_eq(hs_memory_presence(&memory, BASE + SPAN), HS_UNMAPPED);
    }
}

TEST(a_read_does_not_wrap_around)
{
    AUTO_MEMORY struct hs_memory memory = {0};
    uint8_t *bytes = NULL;
    assert_ok(hs_memory_allocate(&memory, 64, &bytes));
    assert_ok(hs_memory_add_region(&memory, (struct hs_region){UINT64_MAX - 15, 32, bytes}));
    assert_ok(hs_memory_reserve(&memory, 0, 64));
    ck_assert(hs_read_word(&memory, UINT64_MAX - 15, &(uint64_t){0}));
    ck_assert(!hs_read_word(&memory, UINT64_MAX - 3, &(uint64_t){0}));
    ck_assert_ptr_null(hs_memory_at(&memory, 8, UINT64_MAX));
}

TEST(the_first_miss_is_the_fault)
{
    AUTO_MEMORY struct hs_memory memory = {0};
    assert_ok(hs_memory_reserve(&memory, BASE, 16));
    hs_store_fill(&memory, BASE, 0xab, 16);
    ck_assert(!memory.faulted);
    hs_store(&memory, BASE + 12, 0);
    hs_load(&memory, 8);
    ck_assert(memory.faulted && memory.fault == BASE + 16);
}

TEST(a_sweep_passes_over_zeros_blanks_and_what_cannot_be_written)
{
    AUTO_MEMORY struct hs_memory memory = {0};
    HS_AUTO hs_ranges ranges = {0};
    assert_ok(hs_memory_add_mapping(&memory, BASE - 8, 8, 0));
    assert_ok(hs_memory_add_mapping(&memory, BASE, 32, HS_WRITABLE));
    assert_ok(HS_PUSH(&memory.blanks, (struct hs_range){BASE + 16, BASE + 24}));
    assert_ok(
        hs_memory_add_zeros(&memory, &(hs_ranges){&(struct hs_range){BASE - 8, BASE + 32}, 1}));
    hs_store_bytes(&memory, BASE - 8, (uint64_t[]){1, 0, 2, 4, 8}, 40);
    assert_ok(hs_search_ranges(&memory, &ranges));
    struct hs_sweep sweep = {&memory, &ranges};
    uint64_t sum = 0;
    for (uint64_t word; hs_sweep_next(&sweep, &(hs_address){0}, &word);)
        sum += word;
    ck_assert_uint_eq(sum, 2 + 8);
}

TEST(the_journal_returns_to_any_epoch)
{
    enum { SIZE = 1000, MOST_EPOCHS = 8 };
    AUTO_MEMORY struct hs_memory memory = {0};
    __attribute__((cleanup(hs_journal_deinit))) struct hs_journal journal;
    hs_journal_init(&journal);
    assert_ok(hs_memory_reserve(&memory, BASE + 3, SIZE));
    memory.journal = &journal;
    const uint8_t *bytes = hs_memory_at(&memory, BASE + 3, SIZE);
    uint8_t began[MOST_EPOCHS][SIZE] = {0};
    assert_ok(hs_journal_begin_epoch(&journal));

    for (unsigned round = 0; round < 3000; round++) {
        size_t count = journal.epochs.count, epoch = random_below(count);
        hs_store_fill(&memory, BASE + 3 + random_below(SIZE - 200), (uint8_t)round,
                      random_below(200));
        uint64_t choice = random_below(6);
        if (choice == 0) {
            hs_journal_rewind(&journal, epoch);
            ck_assert_mem_eq(bytes, began[epoch], SIZE);
        } else if (choice == 1 && epoch + 2 < count) {
            assert_ok(hs_journal_join(&journal, epoch));
            memmove(began[epoch + 1], began[epoch + 2], (count - epoch - 2) * SIZE);
        } else if (choice > 2 && count < MOST_EPOCHS) {
            memcpy(began[count], bytes, SIZE);
            assert_ok(hs_journal_begin_epoch(&journal));
        }
    }
}

TEST(the_journal_grows_with_the_bytes_and_not_with_the_writes)
{
    AUTO_MEMORY struct hs_memory memory = {0};
    __attribute__((cleanup(hs_journal_deinit))) struct hs_journal journal;
    hs_journal_init(&journal);
    assert_ok(hs_memory_reserve(&memory, BASE, HS_PAGE));
    assert_ok(hs_journal_begin_epoch(&journal));
    memory.journal = &journal;
    for (uint64_t i = 0; i < 100; i++)
        hs_store(&memory, BASE + 8, i);
    ck_assert_uint_eq(HS_LAST(&journal.epochs).count, 1);
    ck_assert(hs_journal_wrote(&journal, BASE + 15, 8));
    ck_assert(!hs_journal_wrote(&journal, BASE, 8) && !hs_journal_wrote(&journal, BASE + 16, 8));
}
