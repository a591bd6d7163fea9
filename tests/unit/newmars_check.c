/* Each fault is planted in a sound heap, and must be the one finding, at its own address. */
#include "core/runtimes/newmars/stack.h"
#include "tests/unit/support.h"

static const char *const dialects[] = {"newmars:spec", "newmars:2025-05", "newmars:2025-11"};

static const char script[] = "atom = 0x30000000000000002\n"
                             "inner = [1 2]\n"
                             "outer = [atom inner]\n"
                             "last = 0x50000000000000004\n"
                             "slot 0 [outer last]\n"
                             "push 1\n"
                             "young = [3 outer]\n"
                             "slot 0 young\n"
                             "push 1\n"
                             "other = [4 5]\n"
                             "slot 0 [young other]\n";

/* Runs the block on a sound heap of each dialect. */
#define EACH_HEAP(heap)                                                                            \
    for (size_t dialect = 0; dialect < HS_COUNT(dialects); dialect++)                              \
        for (struct hs_heap * (heap) = sound_heap(dialect); (heap);                                \
             hs_heap_destroy(heap), (heap) = NULL)

static struct hs_heap *sound_heap(size_t dialect)
{
    struct hs_heap *heap = heap_after(dialects[dialect], script);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    return heap;
}

static void plant(struct hs_heap *heap, const char *name, uint64_t offset, uint64_t word)
{
    hs_store(&heap->memory, address_of(heap, name) + offset, word);
}

#define assert_only(heap, code, address)                                                           \
    ck_assert_msg(count_findings(heap, code, address) == 1 && count_findings(heap, NULL, 0) == 1,  \
                  "%s: %zu right, %zu in all", hs_heap_title(heap).text,                           \
                  count_findings(heap, code, address), count_findings(heap, NULL, 0))

TEST(junior)
{
    EACH_HEAP (heap) {
        plant(heap, "inner", TAIL, word_of(heap, "other"));
        assert_only(heap, "junior", address_of(heap, "inner"));
    }
}

TEST(forwarded)
{
    EACH_HEAP (heap) {
        plant(heap, "other", HEAD, noun_pointer(TAG_FORWARDING, address_of(heap, "inner")));
        assert_only(heap, "forwarded", address_of(heap, "other"));
    }
    EACH_HEAP (heap) {
        plant(heap, "other", TAIL, noun_pointer(TAG_FORWARDING, address_of(heap, "inner")));
        assert_only(heap, "forwarded", address_of(heap, "other"));
    }
}

TEST(cycle)
{
    EACH_HEAP (heap) {
        plant(heap, "inner", TAIL, word_of(heap, "inner"));
        assert_only(heap, "cycle", address_of(heap, "inner"));
    }
    EACH_HEAP (heap) {
        hs_address inner = address_of(heap, "inner");
        plant(heap, "inner", TAIL, word_of(heap, "outer"));
        assert_ok(hs_heap_run(heap, "inner = 0"));
        assert_only(heap, "cycle", inner);
    }
}

TEST(bad_mug)
{
    static const struct {
        const char *name;
        uint64_t offset;
    } places[] = {{"inner", METADATA}, {"inner", HEAD}, {"atom", METADATA}, {"atom", ATOM_DATA}};
    for (size_t i = 0; i < HS_COUNT(places); i++) {
        EACH_HEAP (heap) {
            assert_ok(hs_heap_run(heap, "mug young"));
            plant(heap, places[i].name, places[i].offset, 77);
            assert_only(heap, "bad-mug", address_of(heap, places[i].name));
        }
    }
}

TEST(bad_frame)
{
    for (size_t word = SAVED_FRAME; word <= SAVED_STACK; word++) {
        for (size_t depth = 0; depth <= 2; depth++) {
            EACH_HEAP (heap) {
                HS_AUTO newmars_frames frames = {0};
                assert_ok(newmars_list_frames(heap, &frames));
                hs_store(&heap->memory, frames.items[depth].saved_at[word], 0xdead0000);
                assert_only(heap, "bad-frame", frames.items[depth].own.frame);
            }
        }
    }
}

TEST(dangling)
{
    EACH_HEAP (heap) {
        assert_ok(hs_heap_run(heap, "mug young"));
        plant(heap, "inner", TAIL, noun_pointer(TAG_CELL, newmars_free_space(heap).start + 64));
        assert_only(heap, "dangling", address_of(heap, "inner"));
        plant(heap, "inner", TAIL, noun_pointer(TAG_CELL, 0x123450));
        assert_only(heap, "dangling", address_of(heap, "inner"));
        for (uint64_t offset = HEAD; offset <= TAIL; offset += 8) {
            plant(heap, "inner", TAIL, 2);
            plant(heap, "other", TAIL, noun_pointer(TAG_CELL, address_of(heap, "inner") + offset));
            assert_only(heap, "dangling", address_of(heap, "other"));
            plant(heap, "other", TAIL, noun_pointer(TAG_CELL, address_of(heap, "atom") + offset));
            assert_only(heap, "dangling", address_of(heap, "other"));
        }
    }
}

TEST(a_pointer_into_another_mapping_is_no_fault)
{
    EACH_HEAP (heap) {
        assert_ok(hs_memory_reserve(&heap->memory, 0x10000, HS_PAGE));
        plant(heap, "inner", TAIL, noun_pointer(TAG_CELL, 0x10000));
        ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    }
}

TEST(bad_header)
{
    static const char *const names[] = {"atom", "inner", "young"};
    for (size_t i = 0; i < HS_COUNT(names); i++) {
        EACH_HEAP (heap) {
            plant(heap, names[i], METADATA, UINT64_C(0xbad) << 40);
            assert_only(heap, "bad-header", address_of(heap, names[i]));
        }
    }
}

TEST(one_corrupt_length_is_one_finding)
{
    static const struct {
        uint64_t length;
        const char *code;
    } lengths[] = {{0, "bad-size"},
                   {1000, "bad-size"},
                   {UINT64_C(1) << 60, "bad-size"},
                   {3, "overlap"},
                   {5, "overlap"}};
    for (size_t i = 0; i < HS_COUNT(lengths); i++) {
        EACH_HEAP (heap) {
            assert_ok(hs_heap_run(heap, "mug young"));
            /* Whichever of the two has the cells just above it. */
            const char *name = dialect == NEWMARS_SPEC ? "atom" : "last";
            plant(heap, name, ATOM_LENGTH, lengths[i].length);
            assert_only(heap, lengths[i].code, address_of(heap, name));
        }
    }
}

TEST(not_saved)
{
    EACH_HEAP (heap) {
        hs_address hole = address_of(heap, "inner");
        struct hs_region *first = &heap->memory.regions.items[0], rest = *first;
        first->size = hole - first->start;
        uint64_t skipped = first->size + CELL_SIZE;
        rest = (struct hs_region){rest.start + skipped, rest.size - skipped, rest.bytes + skipped};
        assert_ok(hs_memory_add_region(&heap->memory, rest));
        hs_memory_seal(&heap->memory);
        assert_only(heap, "not-saved", hole);
    }
}
