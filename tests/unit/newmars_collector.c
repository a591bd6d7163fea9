/* The two-stack arena under random scripts: collecting, going back, and being found again. */
#include "core/graph/graph.h"
#include "core/runtimes/newmars/stack.h"
#include "core/runtimes/runtimes.h"
#include "core/step/history.h"
#include "tests/unit/support.h"

enum { ARENA = 8192, NAMES = 8 };

static const char *const dialects[] = {"newmars:spec", "newmars:2025-05", "newmars:2025-11"};

/* Rebinds some of the names n0 to n7 to new nouns that are made of the others. */
static void add_random_nouns(struct hs_text *script)
{
    for (uint64_t left = 1 + random_below(8); left; left--) {
        uint64_t name = random_below(NAMES), head = random_below(NAMES), tail = random_below(NAMES);
        if (random_below(5))
            hs_text_printf(script, "n%" PRIu64 " = [n%" PRIu64 " n%" PRIu64 "]\n", name, head,
                           tail);
        else
            hs_text_printf(script, "n%" PRIu64 " = 0x%" PRIx64 "%s\n", name, random_word(),
                           head % 2 ? "0123456789abcdef" : "");
        if (random_below(8) == 0)
            hs_text_printf(script, "mug n%" PRIu64 "\n", name);
    }
}

static void add_random_frames(struct hs_text *script, uint64_t frames)
{
    for (unsigned name = 0; name < NAMES; name++)
        hs_text_printf(script, "n%u = %u\n", name, name);
    add_random_nouns(script);
    while (frames--) {
        hs_text_printf(script, "slot 0 n0\npush %" PRIu64 "\n", 1 + random_below(3));
        add_random_nouns(script);
    }
    hs_text_add(script, "result = [n0 n1 n2 n3]\n");
}

static struct hs_heap *random_heap(const char *dialect, uint64_t frames)
{
    HS_AUTO_TEXT struct hs_text script = {0};
    struct hs_heap *heap = NULL;
    add_random_frames(&script, frames);
    assert_ok(hs_heap_create(dialect, ARENA, &heap));
    assert_ok(hs_heap_run(heap, hs_text_string(&script)));
    return heap;
}

/* Writes a noun's bytes with each object numbered, so that the text shows all of its sharing. */
static void add_shape(struct hs_heap *heap, uint64_t noun, hs_words *met, struct hs_text *out)
{
    HS_AUTO hs_words stack = {0};
    assert_ok(HS_PUSH(&stack, noun));
    while (stack.count) {
        noun = HS_POP(&stack);
        size_t number = 0;
        while (number < met->count && met->items[number] != noun)
            number++;
        if (!(noun >> 63) || number < met->count) {
            hs_text_printf(out, "%s%" PRIu64 " ", noun >> 63 ? "#" : "",
                           noun >> 63 ? number : noun);
            continue;
        }
        uint64_t words[4];
        assert_ok(HS_PUSH(met, noun));
        assert_ok(hs_heap_read(heap, noun << 3, 24, words));
        hs_text_printf(out, "mug %" PRIu64 " ", words[0]);
        if (noun >> 62 == 3) {
            assert_ok(HS_PUSH(&stack, words[2]));
            assert_ok(HS_PUSH(&stack, words[1]));
            continue;
        }
        ck_assert_uint_le(words[1], 2);
        assert_ok(hs_heap_read(heap, noun << 3, 16 + 8 * words[1], words));
        hs_text_printf(out, "atom %" PRIx64 " %" PRIx64 " ", words[2], words[1 + words[1]]);
    }
}

TEST(a_pop_keeps_value_and_sharing_and_copies_only_the_dying)
{
    for (unsigned round = 0; round < 150; round++) {
        uint64_t frames = 1 + random_below(4);
        HS_AUTO_HEAP struct hs_heap *heap = random_heap(dialects[round % 3], frames);
        while (frames--) {
            HS_AUTO_TEXT struct hs_text before = {0}, after = {0};
            HS_AUTO hs_words originals = {0}, copies = {0};
            struct newmars_frame dying, parent;
            assert_ok(newmars_current_frame(heap, &dying));
            add_shape(heap, word_of(heap, "result"), &originals, &before);
            assert_ok(hs_heap_run(heap, "result = pop result"));
            add_shape(heap, word_of(heap, "result"), &copies, &after);
            ck_assert_str_eq(hs_text_string(&before), hs_text_string(&after));

            assert_ok(newmars_current_frame(heap, &parent));
            for (size_t i = 0; i < HS_MIN(copies.count, originals.count); i++)
                ck_assert(hs_range_has(dying.nouns, originals.items[i] << 3)
                              ? hs_range_has(parent.nouns, copies.items[i] << 3)
                              : copies.items[i] == originals.items[i]);
            ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
        }
    }
}

struct moment {
    uint8_t bytes[ARENA];
    uint64_t registers[HS_REGISTERS];
};

static void record(struct hs_heap *heap, struct moment *out)
{
    assert_ok(hs_heap_read(heap, heap->state.registers[BASE], ARENA, out->bytes));
    memcpy(out->registers, heap->state.registers, sizeof out->registers);
}

TEST(stepping_back_restores_every_byte_and_every_step_is_sound)
{
    for (unsigned round = 0; round < 6; round++) {
        HS_AUTO_TEXT struct hs_text script = {0};
        add_random_frames(&script, 2);
        hs_text_add(&script, "result = pop result\nresult = pop result\n"
                             "nock [[6 [5 [0 6] 0 7] [1 0] [0 6] 9 2 [0 2] [4 0 6] 0 7] 1 3] "
                             "[2 [0 1] [1 9] [1 2] 1 0 1]");
        HS_AUTO_HEAP struct hs_heap *heap = NULL;
        struct hs_history history;
        assert_ok(hs_heap_create(dialects[round % 3], ARENA, &heap));
        struct hs_machine *machine = machine_with(heap, hs_text_string(&script));
        assert_ok(hs_history_init(&history, machine));

        HS_AUTO HS_VEC(struct moment) moments = {0};
        struct moment now;
        do {
            assert_ok(hs_history_seek(&history, moments.count));
            record(heap, &now);
            assert_ok(HS_PUSH(&moments, now));
            ck_assert(!machine->at.failed);
            ck_assert_msg(!count_findings(heap, NULL, 0), "round %u, step %" PRIu64, round,
                          machine->at.step);
        } while (!hs_machine_is_done(machine));

        for (size_t left = moments.count + 50; left--;) {
            uint64_t step = left >= 50 ? left - 50 : random_below(moments.count);
            assert_ok(hs_history_seek(&history, step));
            record(heap, &now);
            ck_assert_mem_eq(&now, &moments.items[step], sizeof now);
        }
        hs_history_deinit(&history);
    }
}

TEST(an_arena_of_any_size_finishes_or_stops_with_its_nouns_whole)
{
    static const char list[] = "[[1 2] 0x10000000000000000 3 4 0]";
    for (size_t i = 0; i < HS_COUNT(dialects); i++) {
        unsigned in_a_copy = 0, finished = 0;
        for (uint64_t size = 256; size < 640; size += 8) {
            HS_AUTO_HEAP struct hs_heap *heap = NULL;
            assert_ok(hs_heap_create(dialects[i], size, &heap));
            assert_ok(hs_heap_run(heap, hs_label("push\nlist = %s", list).text));
            struct hs_error *error = hs_heap_run(heap, "list = pop list");
            finished += !error;
            in_a_copy += heap->state.phase == COPYING;
            if (error)
                assert_fails(error, "bytes needed");
            ck_assert_str_eq(printed(heap, "list"), list);
            ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
        }
        ck_assert(in_a_copy && finished);
    }
}

TEST(what_a_script_may_not_do)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "push 1\nlost = [1 2]\npop 0");
    assert_fails(hs_heap_run(heap, "x = [lost 0]"), "given back");
    assert_fails(hs_heap_run(heap, "pop 0"), "no parent");
    assert_fails(hs_heap_run(heap, "slot 2 0"), "expected a slot below 2");
    assert_fails(hs_heap_run(heap, "push 0xffffffffffffffff"), "Out of room");
}

/* Lays out the dialect's NockStack with its fields in a random order. */
static void plant_struct(struct hs_heap *heap, hs_address at)
{
    struct newmars_pointers own = newmars_pointers(heap);
    const struct newmars_rules *rules = newmars_rules(heap);
    uint64_t base = heap->state.registers[BASE];
    uint64_t fields[10] = {base, base, ARENA, ARENA / 8, own.frame, own.stack, own.west};
    size_t count = rules->work_outside ? 10 : rules->split ? 9 : 7;
    if (rules->split) {
        fields[4] = (own.frame - base) / 8;
        fields[5] = (own.stack - base) / 8;
        fields[6] = (own.alloc - base) / 8;
        fields[7] = own.pre_copy;
        fields[9] = hs_range_size(newmars_free_space(heap)) / 8 * 2 / 3; /* the least so far */
    }
    assert_ok(hs_memory_reserve(&heap->memory, at, HS_PAGE));
    for (at += 512; count; at += 8) {
        size_t next = random_below(count);
        hs_store(&heap->memory, at, fields[next]);
        fields[next] = fields[--count];
    }
}

TEST(the_struct_is_found_whatever_the_order_of_its_fields)
{
    for (unsigned round = 0; round < 90; round++) {
        HS_AUTO_HEAP struct hs_heap *heap = random_heap(dialects[round % 3], 1 + random_below(4));
        if (round % 2)
            assert_ok(hs_heap_run(heap, "pop result"));
        struct newmars_pointers real = newmars_pointers(heap);
        plant_struct(heap, 0x10000);
        HS_AUTO_HEAP struct hs_heap *dump = bare_heap();
        assert_ok(hs_memory_view(&heap->memory, &dump->memory));
        assert_ok(detect(dump, (struct hs_choice){0},
                         (struct hs_hints){.whole_process = true, .placed = true}));
        struct newmars_pointers found = newmars_pointers(dump);
        struct hs_label title = hs_heap_title(dump);
        ck_assert_msg(found.frame == real.frame && found.stack == real.stack &&
                          found.alloc == real.alloc && found.west == real.west && !found.pre_copy,
                      "round %u", round);
        ck_assert_str_eq(title.text, dialects[round % 3]);
    }
}
