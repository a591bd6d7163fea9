/* Nouns: their words, their notation, their mugs and their jam. */
#include "core/heap/print.h"
#include "core/runtimes/newmars/jam.h"
#include "core/runtimes/newmars/noun.h"
#include "tests/unit/support.h"

static uint64_t word_in(struct hs_heap *heap, hs_address address)
{
    uint64_t word = 0;
    assert_ok(hs_heap_read(heap, address, sizeof word, &word));
    return word;
}

static void assert_words(struct hs_heap *heap, const char *name, const uint64_t *words,
                         size_t count)
{
    for (size_t i = 0; i < count; i++)
        ck_assert_uint_eq(word_in(heap, (word_of(heap, name) << 3) + 8 * i), words[i]);
}

TEST(tags_and_objects_are_the_documents)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("newmars", "small = 0x7fffffffffffffff\nlarge = 0x8000000000000000\n"
                              "wide = 0x30000000000000002\npair = [1 large]");
    ck_assert_uint_eq(word_of(heap, "small"), INT64_MAX);
    ck_assert_uint_eq(word_of(heap, "large") >> 62, 2);
    ck_assert_uint_eq(word_of(heap, "pair") >> 61, 6);
    assert_words(heap, "large", (uint64_t[]){0, 1, UINT64_C(1) << 63}, 3);
    assert_words(heap, "wide", (uint64_t[]){0, 2, 2, 3}, 4);
    assert_words(heap, "pair", (uint64_t[]){0, 1, word_of(heap, "large")}, 3);
}

TEST(notation)
{
    static const char *const forms[][2] = {
        {"[1 [2 3]]", "[1 2 3]"},
        {"[[1 2] 3]", "[[1 2] 3]"},
        {"[0x2a 1.000 ~ %.y %.n %$ %5]", "[42 1000 0 0 1 0 5]"},
        {"0x6f6c6c6568", "%hello"},
        {"'hello'", "%hello"},
        {"%with-a-long-name", "%with-a-long-name"},
        {"'Two words'", "'Two words'"},
        {"'a'", "97"},
        {"18446744073709551616", "0x10000000000000000"},
        {"[#1=[1 2] #1#]", "[[1 2] 1 2]"},
    };
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "");
    for (size_t i = 0; i < HS_COUNT(forms); i++) {
        assert_ok(hs_heap_run(heap, hs_label("x = %s", forms[i][0]).text));
        ck_assert_str_eq(printed(heap, "x"), forms[i][1]);
    }
    assert_fails(hs_heap_run(heap, "x = [1]"), "1:5: expected at least two nouns");
    assert_fails(hs_heap_run(heap, "x = [1 2"), "expected a noun or ']'");
    assert_fails(hs_heap_run(heap, "x = -1"), "expected");
    assert_fails(hs_heap_run(heap, "x = [#1# 0]"), "expected a label");
}

/* In the plain form. Some atoms are text, and some lie at the edge of a direct one. */
static void add_random_atom(struct hs_text *out)
{
    static const char *const edges[] = {"0", "7fffffffffffffff", "8000000000000000", "6e756f6e",
                                        "275c0a2741414141414141"};
    if (random_below(3) == 0) {
        hs_text_printf(out, "0x%s", edges[random_below(HS_COUNT(edges))]);
        return;
    }
    unsigned shift = (unsigned)random_below(64);
    hs_text_printf(out, "0x%" PRIx64, random_word() >> shift | 1);
    for (uint64_t words = random_below(4) ? 0 : random_below(5); words; words--)
        hs_text_printf(out, "%016" PRIx64, random_below(3) ? random_word() : 0);
}

static void add_random_noun(struct hs_text *out, unsigned depth) /* NOLINT(misc-no-recursion) */
{
    if (!depth || random_below(4) == 0) {
        add_random_atom(out);
        return;
    }
    for (const char *piece = "[ "; *piece; piece++) {
        hs_text_append(out, piece, 1);
        add_random_noun(out, depth - 1);
    }
    hs_text_add(out, "]");
}

static void assert_plain(struct hs_heap *heap, uint64_t noun, struct hs_text *expected)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    assert_ok(hs_print(heap, NULL, noun_value(noun), (struct hs_print_options){.plain = true},
                       &text, &(struct hs_print_result){0}));
    ck_assert_str_eq(hs_text_string(&text), hs_text_string(expected));
}

TEST(decode_undoes_encode_and_cue_undoes_jam)
{
    static const char *const dialects[] = {"newmars", "newmars:2025-05", "newmars:2025-11"};
    for (unsigned round = 0; round < 300; round++) {
        HS_AUTO_HEAP struct hs_heap *heap =
            heap_after(dialects[round % 3], round % 2 ? "push" : "");
        HS_AUTO_TEXT struct hs_text plain = {0}, jam = {0};
        uint64_t noun, again;
        add_random_noun(&plain, 5);
        assert_ok(hs_heap_encode(heap, "x", hs_text_string(&plain), &noun));
        assert_plain(heap, noun, &plain);
        assert_ok(hs_heap_encode(heap, "y", printed(heap, "x"), &again));
        assert_plain(heap, again, &plain);

        HS_AUTO_HEAP struct hs_heap *cued = bare_heap();
        assert_ok(newmars_jam.write(heap, NULL, noun_value(noun), &jam));
        assert_ok(hs_heap_set_runtime(cued, &hs_newmars, NULL));
        assert_ok(newmars_cue(cued, NULL, hs_text_slice(&jam), 0));
        assert_plain(cued, word_of(cued, "frame0.slot0"), &plain);
    }
}

/* Most previews have a printer of their own, for speed. */
TEST(a_preview_is_the_start_of_what_is_printed)
{
    for (unsigned round = 0; round < 500; round++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "");
        HS_AUTO_TEXT struct hs_text plain = {0}, preview = {0};
        uint64_t noun, limit = 1 + random_below(200);
        add_random_noun(&plain, (unsigned)random_below(5));
        assert_ok(hs_heap_encode(heap, "x", hs_text_string(&plain), &noun));
        hs_preview(heap, noun_value(noun), limit, &preview);
        const char *whole = printed(heap, "x"), *start = hs_text_string(&preview);
        const char *cut = strstr(start, "…");
        ck_assert_msg(cut ? strncmp(whole, start, (size_t)(cut - start)) == 0
                          : strcmp(whole, start) == 0,
                      "%s is no preview of %s", start, whole);
        ck_assert(!cut || strlen(whole) > limit);
    }
}

TEST(mugs_are_the_runtimes_and_are_cached)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("newmars", "zero = mug 0\npair = [1 2]\nouter = [pair 3]\nmug outer");
    ck_assert_uint_eq(word_of(heap, "zero"), 2046756072);
    ck_assert_uint_eq(word_in(heap, address_of(heap, "pair")), 1781973465);
}

TEST(a_noun_that_contains_itself_has_no_mug_and_no_jam)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("newmars", "inner = [1 2]\nouter = [0 inner]");
    HS_AUTO_TEXT struct hs_text jam = {0};
    hs_store(&heap->memory, address_of(heap, "inner") + HEAD, word_of(heap, "outer"));
    ck_assert_str_eq(printed(heap, "outer"), "[0 <cycle> 2]");
    assert_fails(hs_heap_run(heap, "mug outer"), "contains itself");
    assert_fails(newmars_jam.write(heap, NULL, noun_value(word_of(heap, "outer")), &jam),
                 "contains itself");
}
