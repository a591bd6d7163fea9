/* The allocators, against a plain list of what was allocated and not yet freed. */
#include "core/runtimes/btype/btype.h"
#include "core/runtimes/runtimes.h"
#include "tests/unit/support.h"

static struct hs_heap *arena(const char *runtime, const char *allocator, uint64_t size)
{
    struct hs_heap *heap = bare_heap();
    struct hs_choice choice;
    struct hs_settings settings = {0};
    assert_ok(hs_settings_add(&settings, hs_slice_of("allocator"), hs_slice_of(allocator)));
    assert_ok(hs_choose_runtime(hs_slice_of(runtime), NULL, &choice));

    assert_ok(hs_heap_set_runtime(heap, choice.runtime, choice.dialect));
    assert_ok(hs_heap_create_arena(heap, size, &settings));
    hs_machine_add_model(&hs_handle_of(heap)->dump.machine);
    assert_ok(hs_heap_prepare(heap, NULL, HS_FOR_READING));
    return heap;
}

/* Changing the heap throws the allocator's own lists away, so this reads the bytes afresh. */
static void assert_walk_finds(struct hs_heap *heap, const hs_words *live)
{
    hs_heap_changed(heap);
    assert_ok(btype_walk(heap, NULL));
    const struct btype_blocks *blocks = btype_blocks(heap);
    ck_assert_uint_eq(blocks->used.count, live->count);
    HS_EACH (address, live) {
        const struct hs_range *block = btype_range_holding(&blocks->used, *address);
        ck_assert(block && block->start == *address);
    }
}

static void churn(const char *runtime, const char *allocator)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena(runtime, allocator, HS_MIB(1));
    HS_AUTO hs_words live = {0};
    uint32_t ints;
    assert_ok(hs_types_parse(heap->types, hs_slice_of("array<int>"), &ints));
    for (int round = 0; round < 2000; round++) {
        hs_address address;
        if (live.count && random_below(5) < 2) {
            size_t which = random_below(live.count);
            assert_ok(btype_counter.release(heap, &(struct hs_object){live.items[which]}));
            live.items[which] = live.items[live.count - 1];
            live.count--;
        } else {
            uint64_t length = random_below(40);
            assert_ok(btype_allocate(heap, ints, length, &address));
            assert_ok(HS_PUSH(&live, address));
            /* Small multiples of 8 are what headers are made of. */
            for (uint64_t i = 0; i < length; i++)
                btype_store(heap, address + ELEMENTS + WORD * i, 8 * random_below(6));
        }
        if (round % 100 == 0)
            assert_walk_finds(heap, &live);
    }
    HS_EACH (address, &live)
        assert_ok(btype_counter.release(heap, &(struct hs_object){*address}));
    assert_walk_finds(heap, &(hs_words){0});
    ck_assert_uint_eq(btype_sim.used(heap), 0);
    if (btype_allocator(heap) == &buddy_allocator)
        ck_assert_uint_eq(btype_cache(heap)->blocks.holes.count, 1);
}

TEST(the_walk_finds_exactly_what_is_allocated)
{
    churn("btype", "buddy");
    churn("btype", "chain");
    churn("btype:2017-02", "buddy");
    churn("btype:2017-02", "chain");
}

TEST(a_chain_split_loses_eight_bytes)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype", "chain", 1024);
    assert_ok(hs_heap_run(heap, "a = (1, 2)"));
    ck_assert_uint_eq(address_of(heap, "a"), 16);
    ck_assert_uint_eq(btype_peek(heap, 0), 32);
    ck_assert_uint_eq(32 + 8 + btype_peek(heap, 32), 1024 - 8);
}

TEST(a_hole_too_small_to_split_becomes_room_to_grow)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype", "chain", 1024);
    assert_ok(hs_heap_run(heap, "a = new array<int>(6)\nb = [1]\ndrop a\nc = [1, 2]"));
    ck_assert_uint_eq(address_of(heap, "c"), 16);
    ck_assert_uint_eq(btype_peek(heap, 16 + ACTUAL_LENGTH), 6);
}

TEST(a_real_string_is_not_let_break_the_chain)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype:2015-02", "chain", 1024);
    assert_fails(hs_heap_run(heap, "s = \"hi\""), "request 16 bytes and fill 24");
}

TEST(one_overwritten_block_size_is_one_finding)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype:2015-03", "chain", 1024);
    assert_ok(hs_heap_run(heap, "a = [1]\nb = [2]\nc = [3]"));
    btype_store(heap, address_of(heap, "b") - CHAIN_HEADER, 0x12345);
    ck_assert_uint_eq(count_findings(heap, "bad-size", address_of(heap, "b")), 1);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 1);
    ck_assert_uint_eq(graph_of(heap)->index.count, 3);
}

TEST(a_broken_free_list_is_found_and_stops_allocation)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype", "chain", 1024);
    assert_ok(hs_heap_run(heap, "a = [1]"));
    hs_address tail = btype_peek(heap, 0);
    btype_store(heap, tail + WORD, tail);
    ck_assert_uint_eq(count_findings(heap, "bad-header", tail), 1);
    ck_assert_uint_eq(graph_of(heap)->index.count, 1);
    assert_fails(hs_heap_run(heap, "b = [2]"), "free list");
}

TEST(a_full_heap_is_out_of_room)
{
    HS_AUTO_HEAP struct hs_heap *heap = arena("btype", "buddy", 64);
    assert_ok(hs_heap_run(heap, "a = [1]\nb = [2]"));
    assert_fails(hs_heap_run(heap, "c = [3]"), "Out of room");
}
