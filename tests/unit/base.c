/* The containers, against plain arrays that do the same. */
#include "core/base/intern.h"
#include "core/base/set.h"
#include "tests/unit/support.h"

TEST(a_map_agrees_with_an_array)
{
    enum { KEYS = 300 };
    uint64_t model[KEYS] = {0};
    HS_AUTO_MAP struct hs_map map = {0};
    for (uint64_t round = 1; round < 5000; round++) {
        uint64_t key = random_below(KEYS), other = random_below(KEYS);
        model[key] = random_below(3) ? round : 0;
        if (model[key])
            assert_ok(hs_map_put(&map, key, round));
        else
            hs_map_remove(&map, key);
        const uint64_t *found = hs_map_find(&map, other);
        ck_assert_uint_eq(found ? *found : 0, model[other]);
    }
}

TEST(a_set_agrees_with_a_sorted_array)
{
    HS_AUTO_SET struct hs_set set = {.shift = 3};
    HS_AUTO hs_words model = {0};
    /* Gaps within a word, between words, between pages, and of too many pages to visit. */
    for (uint64_t address = 8; model.count < 400;) {
        assert_ok(HS_PUSH(&model, address));
        address += 16 + 8 * random_below(UINT64_C(1) << 6 * random_below(9));
    }
    for (size_t i = model.count; i-- > 0;) {
        assert_ok(hs_set_add(&set, model.items[i]));
        assert_ok(hs_set_add(&set, model.items[i] + 8));
        hs_set_remove(&set, model.items[i] + 8);
    }
    hs_set_seal(&set);
    ck_assert_uint_eq(set.count, model.count);

    struct hs_set_cursor cursor = {0};
    uint64_t end = UINT64_C(1) << 63, walked = 0;
    for (uint32_t i = 0; i < model.count; i++) {
        uint64_t address = model.items[i];
        ck_assert(hs_set_advance(&set, &cursor, &walked) && walked == address);
        ck_assert(hs_set_has(&set, address) && !hs_set_has(&set, address + 1));
        ck_assert_uint_eq(hs_set_rank(&set, address), i);
        ck_assert_uint_eq(hs_set_rank(&set, address + 8), HS_NO_RANK);
        ck_assert_uint_eq(hs_set_select(&set, i), address);
        ck_assert_uint_eq(hs_set_count_through(&set, address - 1), i);
        ck_assert_uint_eq(hs_set_next(&set, address + 8, end),
                          i + 1 < model.count ? model.items[i + 1] : end);
        ck_assert_uint_eq(hs_set_next(&set, address + 8, address + 16), address + 16);
    }
    ck_assert(!hs_set_advance(&set, &cursor, &walked));
}

TEST(a_range_adds_what_a_loop_would)
{
    HS_AUTO_SET struct hs_set whole = {.shift = 3}, singly = {.shift = 3};
    enum { END = 1 << 22 };
    for (int round = 0; round < 200; round++) {
        uint64_t from = 8 * random_below(END / 16);
        uint64_t end = from + random_below(UINT64_C(1) << random_below(18));
        assert_ok(hs_set_add_range(&whole, from, end));
        for (uint64_t address = from; address < end; address += 8)
            assert_ok(hs_set_add(&singly, address));
        ck_assert_uint_eq(whole.count, singly.count);
    }
    uint64_t differences = 0;
    for (uint64_t address = 0; address < END; address += 8)
        differences += hs_set_has(&whole, address) != hs_set_has(&singly, address);
    ck_assert_uint_eq(differences, 0);
}

TEST(strings_keep_their_first_number)
{
    __attribute__((cleanup(hs_strings_deinit))) struct hs_strings strings = {0};
    uint32_t number = 0;
    for (uint32_t i = 0; i < 200; i++) {
        assert_ok(hs_strings_intern(&strings, hs_slice_of(hs_label("%u", i % 100).text), &number));
        ck_assert_uint_eq(number, i % 100);
    }
    assert_ok(hs_strings_append(&strings, hs_slice_of("7"), &number));
    ck_assert_uint_eq(number, 100);
    ck_assert_uint_eq(hs_strings_find(&strings, hs_slice_of("7")), 7);
    ck_assert_uint_eq(hs_strings_find(&strings, hs_slice_of("")), UINT32_MAX);
}

TEST(the_index_refuses_one_object_too_many)
{
    __attribute__((cleanup(hs_index_deinit))) struct hs_index index;
    hs_index_init(&index, 8);
    index.count = HS_MOST_OBJECTS;
    assert_fails(hs_index_add(&index, &(struct hs_object){8, 8}), "more than 2147483648 objects");
}
