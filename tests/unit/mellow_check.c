/* Each fault is planted in a sound heap, and must be the one finding, at its address. */
#include "core/runtimes/mellow/threads.h"
#include "core/step/machine.h"
#include "tests/unit/support.h"

static struct hs_heap *sound_heap(void)
{
    struct hs_heap *heap = heap_after("mellow:2019-09", "variant V { A (string), B }\n"
                                                        "text = \"some text\"\n"
                                                        "row = [1, 2, 3, 4]\n"
                                                        "v = A(text)\n");
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    return heap;
}

static void assert_only(struct hs_heap *heap, const char *code, hs_address address)
{
    ck_assert_msg(count_findings(heap, code, address) == 1, "no %s", code);
    ck_assert_msg(count_findings(heap, NULL, 0) == 1, "more than %s", code);
}

TEST(a_corrupt_object_is_one_finding)
{
    static const struct {
        const char *name;
        uint64_t offset, word;
        const char *code;
    } rows[] = {
        {"text", MARK_FUNCTION, 0x401234, "bad-header"},
        {"text", HEADER_WORD, 1000000, "bad-size"},
        {"text", HEADER_WORD, 3, "bad-size"},
        {"text", HEADER_WORD, 9 | ENVIRONMENT_BIT, "bad-header"},
        {"text", HEADER_WORD, 9 | MARK_BIT, "stale-mark"},
        {"row", HEADER_WORD, 5, "bad-size"},
        {"row", HEADER_WORD, 1, "bad-size"},
        {"row", HEADER_WORD, LENGTH_MASK, "bad-size"},
        {"v", HEADER_WORD, 2, "bad-header"},
        {"v", CONTENT, 0x123450, "dangling"},
    };
    for (size_t i = 0; i < HS_COUNT(rows); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = sound_heap();
        hs_address object = address_of(heap, rows[i].name);
        hs_store(&heap->memory, object + rows[i].offset, rows[i].word);
        assert_only(heap, rows[i].code, object);
    }
}

TEST(a_corrupt_list_is_one_finding)
{
    HS_AUTO_HEAP struct hs_heap *heap = sound_heap();
    struct mellow_allocations list = mellow_allocations(heap, 0);
    hs_address text = address_of(heap, "text"), spare = list.entries + list.count * ENTRY_SIZE;

    hs_store(&heap->memory, list.env + ENV_COUNT, 1000);
    assert_only(heap, "bad-size", list.env);

    hs_store(&heap->memory, list.env + ENV_COUNT, list.count + 1);
    hs_store_copy(&heap->memory, spare, list.entries, ENTRY_SIZE);
    assert_only(heap, "overlap", text);

    hs_store(&heap->memory, spare, 0x123450);
    assert_only(heap, "dangling", spare);

    hs_store(&heap->memory, list.env + ENV_COUNT, list.count);
    hs_store(&heap->memory, list.entries + ENTRY_BYTES, 60);
    assert_only(heap, "overlap", text);
}

TEST(marking_another_threads_object_leaves_a_stale_mark)
{
    static const char script[] = "text = \"shared\"\nspawn\nthread 1\nbox = [text]\ncollect";
    HS_AUTO_HEAP struct hs_heap *as_built = heap_after("mellow:2019-09", script);
    HS_AUTO_HEAP struct hs_heap *spec = heap_after("mellow", script);
    assert_only(as_built, "stale-mark", address_of(as_built, "text"));
    ck_assert_uint_eq(count_findings(spec, NULL, 0), 0);
}

TEST(what_marking_cannot_see_would_be_freed)
{
    static const char *const holders[] = {"x = [null, text]", "x = chan(text)",
                                          "spawn\nthread 1\nx = text"};
    for (size_t i = 0; i < HS_COUNT(holders); i++) {
        struct hs_label script = hs_label("text = \"live\"\n%s\ndrop text", holders[i]);
        HS_AUTO_HEAP struct hs_heap *as_built = heap_after("mellow:2019-09", script.text);
        HS_AUTO_HEAP struct hs_heap *spec = heap_after("mellow", script.text);
        assert_only(as_built, "would-free-live", address_of(as_built, "text"));
        ck_assert_uint_eq(count_findings(spec, NULL, 0), 0);
    }
}

TEST(a_mark_lost_before_the_sweep_is_found)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "text = \"live\"");
    struct hs_machine *machine = machine_with(heap, "collect");
    while (heap->state.phase != SWEEPING)
        assert_ok(hs_machine_step(machine));
    hs_address text = address_of(heap, "text");
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    hs_store(&heap->memory, text + HEADER_WORD, 4);
    assert_only(heap, "would-free-live", text);
}

TEST(a_channel_in_a_struct_crashes_the_collector)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("mellow:2019-09", "struct P { line: chan!int; }\nc = chan(3)\np = P{line = c}");
    assert_only(heap, "bad-header", address_of(heap, "c"));
    assert_fails(hs_heap_run(heap, "collect"), "calls its first word");
}

TEST(a_freed_block_that_is_used_again_still_dangles)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("mellow:2019-09", "x = [null, \"lost\"]\ny = \"last\"\ncollect");
    assert_only(heap, "dangling", address_of(heap, "x"));
    assert_ok(hs_heap_run(heap, "z = [1]"));
    ck_assert_str_eq(printed(heap, "x"), "[null, [1]]");
    assert_only(heap, "dangling", address_of(heap, "x"));
}
