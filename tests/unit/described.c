/* Described runtimes, on heaps that are written out here word by word. */
#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "core/layout/expression.h"
#include "core/runtimes/runtimes.h"
#include "dumps/descriptions/description.h"
#include "tests/unit/support.h"

enum { BASE = 0x10000, SIZE = 0x1000, STACK = 0x70000 };

#define AT(word) (BASE + 8 * (word))
#define WORDS(...) (const uint64_t[]){__VA_ARGS__}, sizeof((const uint64_t[]){__VA_ARGS__})

/* A Lisp: pairs have a pointer tag and no header, and the rest have a header. */
#define LISP                                                                                       \
    "'words': [{'name': 'int', 'mask': 3, 'tag': 0,"                                               \
    "           'fields': [{'name': 'value', 'bits': [2, 63], 'as': 'signed'}]},"                  \
    "          {'name': 'cons', 'mask': 7, 'tag': 1, 'object': 'pair',"                            \
    "           'fields': [{'name': 'to', 'bits': [3, 63], 'shift': 3, 'as': 'pointer'}]},"        \
    "          {'name': 'boxed', 'mask': 7, 'tag': 3,"                                             \
    "           'fields': [{'name': 'to', 'bits': [3, 63], 'shift': 3, 'as': 'pointer'}]},"        \
    "          {'name': 'nil', 'mask': 255, 'tag': 6},"                                            \
    "          {'name': 'char', 'mask': 255, 'tag': 14,"                                           \
    "           'fields': [{'name': 'code', 'bits': [8, 31]}]}],"                                  \
    "'header': {'fields': [{'name': 'n', 'bits': [8, 63]}]},"                                      \
    "'objects': [{'name': 'pair', 'header': false, 'parts': [{'name': 'car'}, {'name': 'cdr'}]},"  \
    "  {'name': 'moved', 'mask': 1, 'tag': 1, 'forward': 'copy',"                                  \
    "   'fields': [{'name': 'copy', 'bits': [3, 63], 'shift': 3}]},"                               \
    "  {'name': 'vector', 'mask': 255, 'tag': 2, 'parts': [{'name': 'item', 'count': 'n'}]},"      \
    "  {'name': 'symbol', 'mask': 255, 'tag': 4,"                                                  \
    "   'parts': [{'name': 'name', 'as': 'text', 'count': 'strlen[8]'}]},"                         \
    "  {'name': 'table', 'mask': 255, 'tag': 6, 'parts': [{'name': 'entry', 'count': 'n',"         \
    "   'parts': [{'name': 'hash', 'as': 'i16'}, {'name': 'content'}]}]},"                         \
    "  {'name': 'hole', 'mask': 255, 'tag': 8, 'size': 'n', 'free': true},"                        \
    "  {'name': 'named', 'mask': 255, 'tag': 10,"                                                  \
    "   'parts': [{'name': 'name', 'as': 'pointer', 'object': 'symbol'}]}]"

#define CONS(word) (AT(word) | 1)
#define BOXED(word) (AT(word) | 3)
#define HEADER(tag, n) ((uint64_t)(n) << 8 | (tag))

enum { NIL = 6, VECTOR = 2, SYMBOL = 4, TABLE = 6, HOLE = 8, NAMED = 10 };

/* `members` has single quotes for double ones. The memory at BASE holds `bytes`. */
static struct hs_heap *open_heap(const char *members, const void *bytes, size_t size,
                                 struct hs_hints hints)
{
    HS_AUTO_TEXT struct hs_text json = {0};
    hs_text_printf(&json, "{'format': 'heapscope-description', 'version': 1, 'name': 'x', %s}",
                   members);
    for (char *quote; (quote = strchr(json.bytes, '\''));)
        *quote = '"';
    struct hs_heap *heap = bare_heap();
    struct hs_choice choice = {0};
    assert_ok(hs_description_load(hs_text_slice(&json), "x.json", &choice.runtime));

    assert_ok(hs_memory_reserve(&heap->memory, BASE, SIZE));
    assert_ok(hs_memory_reserve(&heap->memory, STACK, SIZE));
    assert_ok(hs_symbols_add(&heap->symbols, hs_slice_of("base"), (struct hs_symbol){BASE}));
    hs_store_bytes(&heap->memory, BASE, bytes, size);
    hs_store_bytes(&heap->memory, STACK, bytes, size);
    assert_ok(detect(heap, choice, hints));
    return heap;
}

/* The first word is the root. */
static struct hs_heap *lisp(const uint64_t *words, size_t size)
{
    return open_heap(LISP ", 'roots': [{'name': 'top', 'at': 'base'}]", words, size,
                     (struct hs_hints){0});
}

static size_t count_objects(struct hs_heap *heap, enum hs_reach reach)
{
    size_t count = 0;
    assert_ok(hs_graph_find_reach(graph_of(heap)));
    for (uint32_t id = 0; id < graph_of(heap)->index.count; id++)
        count += graph_of(heap)->reach[id] == reach;
    return count;
}

TEST(pointer_tags_choose_objects_without_headers)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        lisp(WORDS(CONS(1), (uint64_t)-20, CONS(3), 65 << 8 | 14, BOXED(5), HEADER(VECTOR, 3), NIL,
                   1, BOXED(9), SYMBOL, 'h' | 'i' << 8));
    ck_assert_str_eq(printed(heap, "top"),
                     "pair(-5, pair(char(65), vector(nil, null, symbol(\"hi\"))))");
    ck_assert_uint_eq(count_objects(heap, HS_FROM_A_ROOT), 4);
    ck_assert_uint_eq(hs_index_object(&graph_of(heap)->index, 3).size, 8 + sizeof "hi");
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
}

TEST(elements_are_laid_out_as_in_c)
{
    struct {
        uint64_t root, header;
        struct {
            int16_t hash;
            uint64_t content;
        } entries[2];
    } image = {BOXED(1), HEADER(TABLE, 2), {{-3, 4}, {9, NIL}}};
    HS_AUTO_HEAP struct hs_heap *heap = lisp(&image.root, sizeof image);
    ck_assert_str_eq(printed(heap, "top"), "table(-3, 1, 9, nil)");
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    ck_assert_uint_eq(hs_index_object(&graph_of(heap)->index, 0).size,
                      sizeof image - sizeof image.root);
}

TEST(references_lead_through_a_husk)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        lisp(WORDS(CONS(1), BOXED(3), NIL, AT(5) | 1, 0, HEADER(VECTOR, 1), 28));
    ck_assert_str_eq(printed(heap, "top"), "pair(vector(7), nil)");
    assert_ok(hs_graph_find_reach(graph_of(heap)));
    ck_assert_uint_eq(graph_of(heap)->reach[hs_index_find(&graph_of(heap)->index, AT(5))],
                      HS_FROM_A_ROOT);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
}

TEST(each_kind_of_damage_is_found)
{
    static const struct {
        uint64_t word, object[2];
        const char *code;
    } cases[] = {
        {7, {0}, "bad-word"},
        {BOXED(3), {0xfe}, "bad-header"},
        {BOXED(3), {HEADER(VECTOR, SIZE)}, "bad-size"},
        {BOXED(3), {HEADER(VECTOR, UINT64_MAX)}, "bad-size"},
        {BOXED(3), {HEADER(HOLE, 16)}, "dangling"},
        {BOXED(3), {AT(3) | 1}, "bad-forward"},
        {BOXED(3), {NAMED, AT(1)}, "wrong-kind"},
        {0x900003, {0}, "dangling"},
    };
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = lisp(WORDS(BOXED(1), HEADER(VECTOR, 1), cases[i].word,
                                                       cases[i].object[0], cases[i].object[1]));
        ck_assert_msg(count_findings(heap, cases[i].code, 0) == 1, "case %zu", i);
    }
}

#define ARENA                                                                                      \
    LISP ", 'roots': [{'name': 'top', 'at': 'base'}],"                                             \
         "'heap': [{'first': 'base + 8', 'end': 'base + 80'}]"

TEST(an_arena_is_walked_past_holes_and_husks)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        open_heap(ARENA,
                  WORDS(BOXED(1), AT(8) | 1, 0, HEADER(HOLE, 24), 0, 0, SYMBOL, 'a',
                        HEADER(VECTOR, 1), CONS(10), 4, NIL),
                  (struct hs_hints){0});
    ck_assert_str_eq(printed(heap, "top"), "vector(pair(1, nil))");
    ck_assert_uint_eq(count_objects(heap, HS_FROM_A_ROOT), 2);
    ck_assert_uint_eq(graph_of(heap)->index.count, 4);
    ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);

    assert_ok(hs_heap_run(heap, "collect"));
    assert_ok(hs_graph_find_reach(graph_of(heap)));
    HS_EACH_OBJECT (at, &graph_of(heap)->index)
        ck_assert_int_eq(hs_status(heap, &at.object).marked, at.object.address >= AT(8));

    hs_store(&heap->memory, AT(6), 0xfe);
    ck_assert_uint_eq(count_findings(heap, "broken-walk", AT(6)), 1);
}

TEST(counts_are_checked_in_a_heap_of_short_words)
{
    static const char counted[] =
        "'word_size': 4, 'words': [{'name': 'int', 'mask': 1, 'tag': 1,"
        "   'fields': [{'name': 'value', 'bits': [1, 31], 'as': 'signed'}]},"
        "  {'name': 'pointer', 'fields': [{'name': 'to', 'bits': [0, 31], 'as': 'pointer'}]}],"
        "'header': {'at': 4, 'size': 1, 'references': 'count', 'parts': ["
        "  {'name': 'count', 'as': 'u16'}, {'name': 'link', 'at': 0, 'as': 'address'}]},"
        "'objects': [{'name': 'box', 'parts': [{'name': 'held'}, {'name': 'f', 'as': 'f32'}]}],"
        "'roots': [{'name': 'top', 'at': 'base', 'as': 'pointer'}],"
        "'heap': [{'first': 'base + 4', 'next': 'link'}]";
    enum { ONE = 1 << 16, HALF = 0x3f000000 };
    const uint32_t words[] = {BASE + 4, BASE + 20, ONE,      BASE + 20, HALF, BASE + 36, ONE,
                              ~0U,      0,         BASE + 4, ONE,       1,    0};
    HS_AUTO_HEAP struct hs_heap *heap =
        open_heap(counted, words, sizeof words, (struct hs_hints){0});
    ck_assert_str_eq(printed(heap, "top"), "box(box(-1, 0.0), 0.5)");
    ck_assert_uint_eq(count_findings(heap, "leak", BASE + 36), 1);
    ck_assert_uint_eq(count_findings(heap, "refcount-low", 0), 0);
    hs_store_number(&heap->memory, BASE + 44, 4, BASE + 20);
    ck_assert_uint_eq(count_findings(heap, "refcount-low", BASE + 20), 1);
}

TEST(pointers_may_index_an_array_of_cells)
{
    static const char cells[] =
        "'base': 'base + 8', 'words': [{'name': 'nil', 'mask': 1, 'tag': 0},"
        "  {'name': 'cell', 'mask': 1, 'tag': 1, 'object': 'pair',"
        "   'fields': [{'name': 'offset', 'bits': [1, 31], 'shift': 4, 'as': 'pointer'}]}],"
        "'objects': [{'name': 'pair', 'parts': [{'name': 'car'}, {'name': 'cdr'}]}],"
        "'roots': [{'name': 'top', 'at': 'base'}],"
        "'heap': [{'first': 'base + 8', 'end': 'base + 56', 'object': 'pair'}]";
    HS_AUTO_HEAP struct hs_heap *heap =
        open_heap(cells, WORDS(2 << 1 | 1, 0, 0, 0, 0, 0, 0 << 1 | 1), (struct hs_hints){0});
    ck_assert_str_eq(printed(heap, "top"), "pair(nil, pair(nil, nil))");
    ck_assert_uint_eq(count_objects(heap, HS_UNREACHABLE), 1);
    struct hs_object last = hs_index_object(&graph_of(heap)->index, 2);
    ck_assert_uint_eq(hs_pointer(heap, &last).word, 2 << 1 | 1);
}

TEST(threads_give_guessed_roots)
{
    struct hs_thread thread = {STACK, .registers = {[3] = AT(7)}};
    HS_AUTO_HEAP struct hs_heap *heap =
        open_heap(LISP,
                  WORDS(BOXED(5), BOXED(5), (STACK + 40) | 3, BOXED(9), 12345, HEADER(VECTOR, 1), 8,
                        SYMBOL, 'a', HEADER(VECTOR, 1), 0x900003),
                  (struct hs_hints){.threads = {&thread, 1}});
    ck_assert_str_eq(printed(heap, "thread0.stack0"), "vector(2)");
    ck_assert_str_eq(printed(heap, "thread0.register3"), "symbol(\"a\")");
    ck_assert_uint_eq(count_objects(heap, HS_FROM_A_GUESS), 2);
    ck_assert_uint_eq(graph_of(heap)->roots.count, 2);
}

TEST(marking_agrees_with_reach_on_any_bytes)
{
    enum { ROUNDS = 300, COUNT = 40 };
    for (int round = 0; round < ROUNDS; round++) {
        uint64_t words[COUNT];
        for (size_t i = 0; i < COUNT; i++) {
            const uint64_t choices[] = {CONS(random_below(COUNT)), BOXED(random_below(COUNT)),
                                        HEADER(2 * random_below(6), random_below(4)),
                                        random_word()};
            words[i] = choices[random_below(i ? HS_COUNT(choices) : 2)];
        }
        HS_AUTO_HEAP struct hs_heap *heap =
            round % 2 ? lisp(words, sizeof words)
                      : open_heap(ARENA, words, sizeof words, (struct hs_hints){0});
        printed(heap, "top");
        count_findings(heap, NULL, 0);
        assert_ok(hs_heap_run(heap, "collect"));
        assert_ok(hs_graph_find_reach(graph_of(heap)));
        HS_EACH_OBJECT (at, &graph_of(heap)->index)
            if (!(at.object.flags & HS_FORWARDED))
                ck_assert_int_eq(hs_status(heap, &at.object).marked,
                                 graph_of(heap)->reach[at.id] != 0);
    }
}

static uint64_t evaluated(struct hs_heap *heap, const char *text)
{
    HS_AUTO hs_expression expression = {0};
    struct hs_scope scope = {&heap->memory, &heap->symbols, BASE};
    assert_ok(hs_expression_compile(text, NULL, &expression));
    return hs_evaluate(&scope, &expression, 0);
}

#define ASSERT_AS_IN_C(expression) ck_assert_uint_eq(evaluated(heap, #expression), (expression))
#pragma GCC diagnostic ignored "-Wparentheses"

TEST(expressions_mean_what_they_do_in_c)
{
    HS_AUTO_HEAP struct hs_heap *heap = lisp(WORDS(0x0102030405060708, 0xfe));
    ASSERT_AS_IN_C(2 + 3 * 4 - 10 / 3 % 2);
    ASSERT_AS_IN_C(100 - 10 - 1);
    ASSERT_AS_IN_C(1 << 2 + 3 >> 1);
    ASSERT_AS_IN_C(6 | 9 ^ 12 & 10);
    ASSERT_AS_IN_C(5 & 3 == 3);
    ASSERT_AS_IN_C((1 < 2) + 2 * (2 <= 2) + 4 * (1 > 2) + 8 * (3 >= 4) + 16 * (1 != 2));
    ASSERT_AS_IN_C((21 + 7) & ~7);
    ASSERT_AS_IN_C(-3 * -4 + !0 + !5 + 0xe - 1);
    ASSERT_AS_IN_C((2 && 3) + 2 * (2 && 0) + 4 * (0 || 5) + 8 * (0 || 0) + 16 * (1 || 0 && 0));
    ASSERT_AS_IN_C(7 + (0 ? 1 : 2 ? 3 : 4) * (1 | 0 && 2 ? 1 ? 5 : 6 : 7));
    ck_assert_uint_eq(evaluated(heap, "*(u16 *)(0x10000 + 2) * 2"), 2 * 0x0506);
    ck_assert_uint_eq(evaluated(heap, "*(i8 *)0x10008 + *(u64 *)16"), (uint64_t)-2);
    ck_assert_uint_eq(evaluated(heap, "strlen(0x10003)"), 6);
    ck_assert_uint_eq(evaluated(heap, "u16[u8[7] + 1]"), 0x0506);
    ck_assert_uint_eq(evaluated(heap, "strlen[3]"), 6);
    ck_assert_uint_eq(evaluated(heap, "1 << 64"), 0);
}
