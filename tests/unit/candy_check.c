/* Each fault is planted in a healthy heap, and must be the one finding, at its own address. */
#include "tests/unit/support.h"

static struct hs_heap *healthy(void)
{
    struct hs_heap *heap = heap_after("candy-v2", "text = \"toffee\"\n"
                                                  "dup text\n"
                                                  "list = (text, 1)\n"
                                                  "big = 18446744073709551616\n"
                                                  "table = [Ok: 1, \"key\": 2]");
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    return heap;
}

static void poke(struct hs_heap *heap, const char *name, uint64_t offset, uint64_t word)
{
    hs_store(&heap->memory, address_of(heap, name) + offset, word);
}

static void assert_only(struct hs_heap *heap, const char *code, const char *name)
{
    ck_assert_uint_eq(count_findings(heap, code, address_of(heap, name)), 1);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 1);
}

TEST(a_wrong_word_is_found_in_its_object)
{
    static const struct {
        const char *code, *name;
        uint64_t offset, word;
    } faults[] = {
        {"refcount-high", "text", 8, 3},
        {"refcount-low", "text", 8, 1},
        {"refcount-low", "list", 8, 0},
        {"bad-hash", "table", 16, 1},
        {"bad-hash", "table", 24, UINT64_MAX},
        {"bad-header", "big", 0, 0xf},
        {"bad-size", "text", 0, 100 << 4 | 0xa},
        {"bad-size", "text", 0, UINT64_MAX << 4 | 0xa},
        {"bad-size", "big", 40, 9},
        {"bad-word", "list", 24, 6},
        {"bad-word", "list", 24, 49 << 3 | 2},
        {"bad-word", "list", 24, 21 << 3 | 3},
        {"dangling", "list", 24, 0x1000},
        {"not-inline", "big", 32, 1},
    };
    for (size_t i = 0; i < HS_COUNT(faults); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = healthy();
        poke(heap, faults[i].name, faults[i].offset, faults[i].word);
        ck_assert_msg(count_findings(heap, faults[i].code, address_of(heap, faults[i].name)) == 1 &&
                          count_findings(heap, NULL, 0) == 1,
                      "fault %zu is not one %s", i, faults[i].code);
    }
}

TEST(a_key_that_changes_no_longer_has_its_hash)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("candy-v1:2023-04", "key = \"a\"\n"
                                                                       "table = [key: 1]");
    poke(heap, "key", 16, 'b');
    assert_only(heap, "bad-hash", "table");
}

TEST(a_pointer_into_an_object_dangles)
{
    HS_AUTO_HEAP struct hs_heap *heap = healthy();
    poke(heap, "list", 24, address_of(heap, "table") + 8);
    assert_only(heap, "dangling", "list");
}

TEST(a_missing_dup_is_low_and_then_dangles)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("candy-v1", "x = \"x\"\na = (x)\nb = (x)");
    assert_only(heap, "refcount-low", "x");
    assert_ok(hs_heap_run(heap, "drop a"));
    assert_only(heap, "dangling", "b");
    assert_fails(hs_heap_run(heap, "drop b"), "Double drop");
}

TEST(a_leaked_structure_is_one_leak)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("candy-v2", "x = ((\"a\"), \"b\")\ndup x leak\ndrop x");
    ck_assert_uint_eq(count_findings(heap, "leak", address_of(heap, "x")), 1);
    ck_assert_uint_eq(count_findings(heap, "refcount-high", address_of(heap, "x")), 1);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 2);
}

TEST(a_cycle_is_one_leak_whatever_hangs_from_it)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("candy-v2", "ring = (((\"hanging\")), 0)\ndup ring leak\ndrop ring");
    poke(heap, "ring", 24, address_of(heap, "ring"));
    assert_only(heap, "leak", "ring");
}

TEST(a_port_with_no_count_is_low)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("candy-v2", "port = send port for channel_7\nlist = (port, port)");
    ck_assert_uint_eq(count_findings(heap, "refcount-low", address_of(heap, "list")), 1);
    assert_ok(hs_heap_run(heap, "dup port leak"));
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
}
