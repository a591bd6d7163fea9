/* The two collectors, against a model of the heap that the tests keep for themselves. */
#include "core/graph/graph.h"
#include "core/runtimes/mellow/threads.h"
#include "core/step/history.h"
#include "tests/unit/support.h"

enum { NODES = 24, FIELDS = 3, ROUNDS = 60, NULL_FIELD = NODES };

struct model {
    struct {
        hs_address address;
        unsigned thread, fields[FIELDS];
        bool on_stack;
    } nodes[NODES];
};

static bool is_listed(struct hs_heap *heap, hs_address address)
{
    hs_heap_changed(heap);
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    return hs_index_find(&graph_of(heap)->index, address) != HS_NONE;
}

static void run(struct hs_heap *heap, struct hs_label statement)
{
    assert_ok(hs_heap_run(heap, statement.text));
}

static struct hs_heap *random_heap(const char *runtime, unsigned threads, struct model *model)
{
    struct hs_heap *heap = heap_after(runtime, "struct N { a: N; id: char; b: N; c: N; }\nspawn");
    for (unsigned i = 0; i < NODES; i++) {
        model->nodes[i].thread = (unsigned)random_below(threads);
        run(heap, hs_label("thread %u\nn%u = N{}", model->nodes[i].thread, i));
        model->nodes[i].address = address_of(heap, hs_label("n%u", i).text);
    }
    for (unsigned i = 0; i < NODES; i++) {
        for (unsigned field = 0; field < FIELDS; field++) {
            unsigned child = random_below(5) < 3 ? NULL_FIELD : (unsigned)random_below(NODES);
            model->nodes[i].fields[field] = child;
            if (child != NULL_FIELD)
                run(heap, hs_label("n%u.%c = n%u", i, 'a' + field, child));
        }
        uint64_t fate = random_below(10);
        model->nodes[i].on_stack = fate < 2;
        if (fate)
            run(heap, hs_label("%s n%u", fate == 1 ? "forget" : "drop", i));
    }
    return heap;
}

static void close_over(const struct model *model, bool stops_at_null, bool reached[NODES])
{
    for (unsigned i = 0; i < NODES; i++)
        reached[i] = model->nodes[i].on_stack;
    for (unsigned pass = 0; pass < NODES; pass++) {
        for (unsigned i = 0; i < NODES; i++) {
            for (unsigned field = 0; reached[i] && field < FIELDS; field++) {
                if (model->nodes[i].fields[field] != NULL_FIELD)
                    reached[model->nodes[i].fields[field]] = true;
                else if (stops_at_null)
                    break;
            }
        }
    }
}

TEST(spec_frees_exactly_the_unreachable)
{
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct model model;
        bool reached[NODES];
        HS_AUTO_HEAP struct hs_heap *heap = random_heap("mellow", 2, &model);
        close_over(&model, false, reached);
        for (unsigned thread = 0; thread < 2; thread++) {
            run(heap, hs_label("collect %u", thread));
            for (unsigned i = 0; i < NODES; i++)
                ck_assert_int_eq(is_listed(heap, model.nodes[i].address),
                                 reached[i] || model.nodes[i].thread > thread);
            ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
        }
    }
}

TEST(as_built_loses_what_check_foretells_and_spares_at_most_one)
{
    unsigned lost = 0, spared = 0;
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct model model;
        bool reached[NODES], marked[NODES];
        HS_AUTO_HEAP struct hs_heap *heap = random_heap("mellow:2019-09", 1, &model);
        close_over(&model, false, reached);
        close_over(&model, true, marked);
        for (unsigned i = 0; i < NODES; i++)
            ck_assert_uint_eq(count_findings(heap, "would-free-live", model.nodes[i].address),
                              reached[i] && !marked[i]);
        run(heap, hs_label("collect"));
        unsigned before = spared;
        for (unsigned i = 0; i < NODES; i++) {
            bool survived = is_listed(heap, model.nodes[i].address);
            ck_assert(survived || !marked[i]);
            spared += survived && !marked[i];
            lost += !survived && reached[i];
        }
        ck_assert_uint_le(spared - before, 1);
    }
    ck_assert(lost && spared);
}

static uint64_t fingerprint(struct hs_heap *heap)
{
    uint64_t hash = heap->state.phase;
    assert_ok(hs_graph_find_reach(graph_of(heap)));
    HS_EACH_OBJECT (at, &graph_of(heap)->index)
        hash = hs_hash_word(hash + graph_of(heap)->reach[at.id] +
                                mellow_find_owner(heap, at.object.address, NULL),
                            at.object.address ^ mellow_word(heap, at.object.address + HEADER_WORD));
    return hash;
}

TEST(every_step_is_sound_and_can_be_gone_back_to)
{
    struct model model;
    HS_AUTO_HEAP struct hs_heap *heap = random_heap("mellow", 2, &model);
    struct hs_history history;
    HS_AUTO hs_words prints = {0};
    struct hs_machine *machine = machine_with(heap, "collect 0\nx = [\"new\"]\ncollect 1");
    assert_ok(hs_history_init(&history, machine));
    while (!hs_machine_is_done(machine)) {
        assert_ok(HS_PUSH(&prints, fingerprint(heap)));
        assert_ok(hs_history_seek(&history, prints.count));
        ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    }
    ck_assert_uint_gt(prints.count, NODES);
    while (prints.count) {
        uint64_t expected = HS_POP(&prints);
        assert_ok(hs_history_seek(&history, prints.count));
        ck_assert_uint_eq(fingerprint(heap), expected);
    }
    hs_history_deinit(&history);
}

TEST(a_stale_slot_keeps_garbage_until_it_is_overwritten)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "x = [\"kept\"]\nforget x\ncollect");
    ck_assert_str_eq(printed(heap, "thread0.slot0"), "[\"kept\"]");
    hs_address array = address_of(heap, "x");
    run(heap, hs_label("drop thread0.slot0\ncollect"));
    ck_assert(!is_listed(heap, array));
    assert_fails(hs_heap_run(heap, "y = x"), "given back");
}

TEST(spec_traces_channels_and_environments)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after(
        "mellow", "c = chan!string\nsend c \"queued\"\nf = &next((1, \"captured\"))\ncollect");
    ck_assert_str_eq(printed(heap, "c"), "chan(\"queued\")");
    ck_assert_str_eq(printed(heap, "f"), "&next((1, \"captured\"))");
    run(heap, hs_label("got = receive c"));
    hs_address got = address_of(heap, "got");
    run(heap, hs_label("drop got\ncollect"));
    ck_assert_msg(!is_listed(heap, got), "a drained channel must not keep its old value");
    assert_fails(hs_heap_run(heap, "receive c"), "empty");
    assert_fails(hs_heap_run(heap, "send c \"a\"\nsend c \"b\""), "full");
}

TEST(a_full_stack_and_a_full_list_grow)
{
    enum { NAMES = 1200 };
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "");
    for (unsigned i = 0; i < NAMES; i++)
        run(heap, hs_label("n%u = [%u]", i, i));
    run(heap, hs_label("drop n0\ncollect"));
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    ck_assert_uint_eq(graph_of(heap)->index.count, NAMES - 1);
    ck_assert_str_eq(printed(heap, "n1"), "[1]");
}

TEST(a_long_list_is_collected_without_recursion)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    HS_AUTO_TEXT struct hs_text script = {0};
    hs_text_add(&script, "variant L { Cons (int, L), Nil }\nlist = Nil\n");
    hs_text_repeat(&script, "list = Cons(1, list)\n", 50000);
    assert_ok(hs_heap_create("mellow:2019-09", HS_MIB(4), &heap));
    assert_ok(hs_heap_run(heap, hs_text_string(&script)));
    run(heap, hs_label("collect"));
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    ck_assert_uint_eq(graph_of(heap)->index.count, 50001);
}

TEST(statements_refuse_what_cannot_be_done)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "x = \"x\"\nspawn\ndrop x");
    assert_fails(hs_heap_run(heap, "drop x"), "dropped already");
    assert_fails(hs_heap_run(heap, "forget x"), "no stack slot");
    assert_fails(hs_heap_run(heap, "drop 0x1234"), "no stack slot holds");
    assert_fails(hs_heap_run(heap, "collect 2"), "from 0 to 1");
    assert_fails(hs_heap_run(heap, "collect 1"), "not started");
    assert_fails(hs_heap_run(heap, "send x 1"), "expected a channel");
}
