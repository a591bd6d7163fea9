/* BType's values, counts and statements. */
#include "core/runtimes/btype/btype.h"

#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "tests/unit/support.h"

#define SAMPLE "object Sample { int:i1; float:f1; bool:b1; int:i2; }\n"
#define NODE "object Node { int:id; Node:next; }\n"

static const char *const dialects[] = {"btype", "btype:2015-02", "btype:2015-03", "btype:2017-02"};

static uint64_t peek(struct hs_heap *heap, const char *name, uint64_t offset)
{
    return btype_peek(heap, address_of(heap, name) + offset);
}

static uint64_t size_of(struct hs_heap *heap, const char *name)
{
    struct hs_object object;
    ck_assert(hs_inspect(heap, hs_name_find(heap, hs_slice_of(name))->value, &object));
    return object.size;
}

static uint32_t object_count(struct hs_heap *heap)
{
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    return graph_of(heap)->index.count;
}

TEST(the_documents_object_is_sorted_into_17_bytes)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("btype", SAMPLE "x = Sample{i1: 11, f1: 2.5, b1: true, i2: -22}");
    ck_assert_uint_eq(size_of(heap, "x"), 8 + 17);
    ck_assert_str_eq(hs_type(heap->types, (uint32_t)peek(heap, "x", 0))->name, "Sample");
    const uint32_t words[] = {1, 0, 0x40040000, 11, (uint32_t)-22, 1};
    for (size_t i = 0; i < HS_COUNT(words); i++)
        ck_assert_uint_eq(peek(heap, "x", 4 + 4 * i), words[i]);
    ck_assert_str_eq(printed(heap, "x"), "Sample{i1: 11, f1: 2.5, b1: true, i2: -22}");
}

TEST(a_tuple_is_stored_sorted_and_subscripted_as_declared)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "t = (false, 3, 2.5)\nt[0] = true\n"
                                                            "t[1] = 4");
    ck_assert_uint_eq(peek(heap, "t", 12), 0x40040000);
    ck_assert_uint_eq(peek(heap, "t", 16), 4);
    ck_assert_uint_eq(peek(heap, "t", 20), 1);
    ck_assert_str_eq(printed(heap, "t"), "(true, 4, 2.5)");
}

TEST(ten_ints_have_room_for_twelve_only_in_the_document)
{
    for (size_t i = 0; i < HS_COUNT(dialects); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(dialects[i], "x = new array<int>(10)");
        ck_assert_uint_eq(size_of(heap, "x"), 56);
        ck_assert_uint_eq(peek(heap, "x", ASSUMED_LENGTH), 10);
        ck_assert_uint_eq(peek(heap, "x", ACTUAL_LENGTH), i == BTYPE_SPEC ? 12 : 10);
    }
}

TEST(a_string_has_a_word_for_each_utf16_unit)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "s = \"é😀\"\nlone = \"\\ud83dx\"");
    const uint32_t words[] = {3, 4, 0xe9, 0xd83d, 0xde00};
    for (size_t i = 0; i < HS_COUNT(words); i++)
        ck_assert_uint_eq(peek(heap, "s", 8 + 4 * i), words[i]);
    ck_assert_str_eq(printed(heap, "s"), "\"é😀\"");
    ck_assert_str_eq(printed(heap, "lone"), "\"\\ud83dx\"");
    assert_fails(hs_heap_run(heap, "bad = \"\\xff\""), "write it as \\u00ff");
}

TEST(closures_keep_their_contexts_type_in_every_dialect)
{
    for (size_t i = 0; i < HS_COUNT(dialects); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(
            dialects[i], NODE "f: func<int,int> = func#3(Node{id: 7})\ng = func#0(null)");
        ck_assert_str_eq(printed(heap, "f"), "func#3(Node{id: 7, next: null})");
        ck_assert_str_eq(printed(heap, "g"), "func#0(null)");
        ck_assert_uint_eq(size_of(heap, "f"), i == BTYPE_SPEC || i == BTYPE_2017_02 ? 16 : 8);
        ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    }
}

TEST(a_cascade_stops_at_what_is_shared)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after(
        "btype", NODE "tail = Node{id: 3}\nlist = Node{id: 1, next: Node{id: 2, next: tail}}");
    ck_assert_uint_eq(peek(heap, "tail", COUNT), 2);
    assert_ok(hs_heap_run(heap, "drop list"));
    ck_assert_uint_eq(object_count(heap), 1);
    ck_assert_uint_eq(peek(heap, "tail", COUNT), 1);
    assert_fails(hs_heap_run(heap, "drop list"), "Double drop");
    assert_ok(hs_heap_run(heap, "tail.next = Node{id: 4}\ntail.next = null"));
    ck_assert_uint_eq(object_count(heap), 1);
    assert_ok(hs_heap_run(heap, "drop tail"));
    ck_assert_uint_eq(object_count(heap), 0);
    ck_assert_uint_eq(btype_sim.used(heap), 0);
}

TEST(a_cycle_is_one_leak)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("btype", NODE "a = Node{}\nb = Node{next: a}\na.next = b\ndrop a\ndrop b");
    ck_assert_uint_eq(object_count(heap), 2);
    ck_assert_uint_eq(count_findings(heap, "leak", address_of(heap, "a")), 1);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 1);
}

TEST(an_array_grows_in_place_only_alone_and_within_its_room)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "x = [\"a\"]");
    hs_address first = address_of(heap, "x");
    btype_store(heap, first + ELEMENTS + WORD, 0xdead);
    assert_ok(hs_heap_run(heap, "grow x 4"));
    ck_assert_uint_eq(address_of(heap, "x"), first);
    ck_assert_str_eq(printed(heap, "x"), "[\"a\", null, null, null]");
    assert_ok(hs_heap_run(heap, "grow x 5"));
    ck_assert_uint_ne(address_of(heap, "x"), first);
    ck_assert_uint_eq(object_count(heap), 2);
    assert_ok(hs_heap_run(heap, "y = x\ngrow x 6"));
    ck_assert_str_eq(printed(heap, "x"), "[\"a\", null, null, null, null, null]");
    ck_assert_str_eq(printed(heap, "y"), "[\"a\", null, null, null, null]");
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    assert_fails(hs_heap_run(heap, "grow x 2"), "a length from 6");
    assert_fails(hs_heap_run(heap, "n = 1\ngrow n 2"), "a reference to an array");
}

TEST(the_real_compilers_miscount_as_they_did)
{
    static const struct {
        uint64_t fresh, in_tuple, overwritten;
    } counts[] = {{1, 2, 2}, {1, 1, 2}, {1, 1, 2}, {2, 2, 2}};
    for (size_t i = 0; i < HS_COUNT(dialects); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(dialects[i], NODE "a = Node{}");
        ck_assert_uint_eq(peek(heap, "a", COUNT), counts[i].fresh);
        assert_ok(hs_heap_run(heap, "t = (a, 1)"));
        ck_assert_uint_eq(peek(heap, "a", COUNT), counts[i].in_tuple);
        assert_ok(hs_heap_run(heap, "b = Node{next: a}\nb.next = null"));
        ck_assert_uint_eq(peek(heap, "a", COUNT), counts[i].overwritten);
        assert_ok(hs_heap_run(heap, "c = [1]\ndrop c"));
        ck_assert_uint_eq(object_count(heap), i == BTYPE_SPEC ? 3 : 4);
    }
}

TEST(unaligned_members_overwrite_their_neighbours)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("btype:2017-02", SAMPLE "x = Sample{i1: 11, f1: 0.1, b1: true, i2: -22}\n"
                                           "pairs = [1.5, 2.5, 3.5]\nblank = Sample{}");
    /* The low half of 0.1 is 0x9999999a, and the low byte of -22 is 234. */
    ck_assert_str_eq(printed(heap, "x"), "Sample{i1: -1717986918, f1: 0.1, b1: 234, i2: -22}");
    ck_assert_str_eq(printed(heap, "pairs"), "[2.5, 2.5, 3.5]");
    ck_assert_uint_eq(count_findings(heap, "overlap", address_of(heap, "x")), 1);
    ck_assert_uint_eq(count_findings(heap, "overlap", address_of(heap, "pairs")), 1);
    ck_assert_uint_eq(count_findings(heap, "overlap", address_of(heap, "blank")), 0);
}

TEST(each_planted_fault_is_found_where_it_is)
{
    static const struct {
        const char *runtime, *name;
        uint64_t offset, word;
        const char *code;
    } faults[] = {
        {"btype", "node", TYPE_ID, 9999, "bad-header"},
        {"btype", "node", TYPE_ID, TYPE_INT, "bad-header"},
        {"btype", "node", COUNT, 0, "refcount-low"},
        {"btype", "node", COUNT, 5, "refcount-high"},
        {"btype", "node", 12, 0x7ffffff0, "dangling"},
        {"btype", "ints", ASSUMED_LENGTH, 1000, "bad-size"},
        {"btype", "ints", ACTUAL_LENGTH, 1, "bad-size"},
        {"btype", "ints", ACTUAL_LENGTH, 5, "bad-size"},
        {"btype:2015-03", "ints", TYPE_ID, 7, "bad-header"},
        {"btype:2015-03", "ints", ASSUMED_LENGTH, UINT32_MAX, "bad-size"},
        {"btype:2015-03", "ints", ACTUAL_LENGTH, 4, "bad-size"},
    };
    for (size_t i = 0; i < HS_COUNT(faults); i++) {
        HS_AUTO_HEAP struct hs_heap *heap =
            heap_after(faults[i].runtime, NODE "ints = [1, 2, 3]\nnode = Node{}");
        hs_address address = address_of(heap, faults[i].name);
        ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
        btype_store(heap, address + faults[i].offset, faults[i].word);
        ck_assert_msg(count_findings(heap, faults[i].code, address) == 1, "fault %zu", i);
        ck_assert_msg(count_findings(heap, NULL, 0) == 1, "fault %zu is not one finding", i);
    }
}

TEST(a_freed_member_dangles_and_a_mistyped_one_is_named)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("btype", NODE "a = Node{}\nb = Node{next: a}\nints = [1]\nfree a");
    ck_assert_uint_eq(count_findings(heap, "dangling", address_of(heap, "b")), 1);
    ck_assert_ptr_nonnull(strstr(printed(heap, "b"), "next: <no object at 0x"));
    assert_fails(hs_heap_run(heap, "free a"), "Use after free");
    btype_store(heap, address_of(heap, "b") + 12, address_of(heap, "ints"));
    ck_assert_uint_eq(count_findings(heap, "wrong-type", address_of(heap, "b")), 1);
}

TEST(bad_values_are_refused_with_their_cause)
{
    static const char *const cases[][2] = {
        {"x = Node{id: 1.5}", "type int"},
        {"x = Node{id: 2147483648}", "32 bits"},
        {"x = Node{di: 1}", "a member of Node"},
        {"x = Nod{}", "Node"},
        {"x = new Node(1)", "`new` makes an array"},
        {"x: array<bool> = new array<int>(1)", "array<bool>"},
        {"x = new array<int>(4294967296)", "32 bits"},
        {"x = new array<int>(4294967295)", "Out of room"},
        {"x = func#0(1)", "one context"},
        {"x = []", "cannot tell the type"},
        {"x = [1]\nx[1] = 2", "no position 1"},
        {"x = 1\nfree x", "an object to free"},
    };
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", NODE);
        assert_fails(hs_heap_run(heap, cases[i][0]), cases[i][1]);
    }
}
