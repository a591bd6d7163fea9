/* Sizes, headers, declarations, mark symbols and the notation. */
#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "core/runtimes/mellow/mellow.h"
#include "tests/unit/support.h"

static const char declarations[] = "struct Three { c1: char; c2: char; c3: char; }\n"
                                   "struct Loose { c: char; i: int; b: byte; s: string; }\n"
                                   "struct Tight { i: int; c: char; b: byte; s: string; }\n"
                                   "struct Tail { s: string; c: char; }\n"
                                   "struct Pair(T, U) { left: T; right: U; }\n"
                                   "variant Side { Left (int, string), Right }\n"
                                   "variant Heading { North, South, East, West }\n"
                                   "variant Tree(T) { Branch (Tree!T, T, Tree!T), Leaf }\n";

static struct hs_object build(struct hs_heap *heap, const char *value)
{
    struct hs_object object;
    assert_ok(hs_heap_encode(heap, "x", value, &(uint64_t){0}));
    ck_assert(hs_inspect(heap, hs_name_find(heap, hs_slice_of("x"))->value, &object));
    ck_assert_int_eq(object.damage, HS_INTACT);
    return object;
}

static struct hs_error *declare(struct hs_heap *heap, const char *source)
{
    struct hs_scanner scanner = hs_scanner_of(hs_slice_of(source), "source", 1);
    return hs_types_declare(heap->types, &scanner);
}

TEST(sizes_are_those_of_the_document)
{
    static const struct {
        const char *value;
        uint64_t spec, as_built;
    } rows[] = {
        {"['a', 'b', 'c']", 19, 19},
        {"[1, 2, 3, 4]", 32, 32},
        {"[\"Hi!\", \"Hey!\", \"Hello!\"]", 40, 40},
        {"chan!char", 17, 17},
        {"chan!int", 20, 20},
        {"chan!string", 24, 24},
        {"&f", 32, 32},
        {"\"Hello, world!\"", 30, 30},
        {"Three{}", 19, 19},
        {"Loose{}", 40, 40},
        {"Tight{}", 32, 32},
        {"Tail{}", 32, 25},
        {"('c', 1, \"Hello!\")", 32, 32},
        {"(1, 'c')", 21, 21},
        {"Left(1, \"Hello!\")", 32, 32},
        {"Right", 32, 32},
        {"North", 16, 16},
    };
    HS_AUTO_HEAP struct hs_heap *spec = heap_after("mellow", declarations);
    HS_AUTO_HEAP struct hs_heap *as_built = heap_after("mellow:2019-09", declarations);
    for (size_t i = 0; i < HS_COUNT(rows); i++) {
        ck_assert_msg(build(spec, rows[i].value).size == rows[i].spec, "%s", rows[i].value);
        ck_assert_msg(build(as_built, rows[i].value).size == rows[i].as_built, "%s", rows[i].value);
    }
}

TEST(bytes_are_those_of_the_document)
{
    static const struct {
        const char *value, *bytes; /* from the header word on */
        size_t size;
    } rows[] = {
        {"\"Hi\"", "\2\0\0\0\0\0\0\0Hi\0", 11},
        {"[1, -2]: []short", "\2\0\0\0\0\0\0\0\1\0\xfe\xff", 12},
        {"Loose{c = 'x', i = 7, b = -1}", "\0\0\0\0\0\0\0\0x\0\0\0\7\0\0\0\xff\0\0\0\0\0\0\0", 24},
        {"West", "\3\0\0\0\0\0\0\0", 8},
        {"chan('q')", "\1\0\0\0\0\0\0\0q", 9},
        {"chan!char", "\0\0\1\0\0\0\0\0", 8},
        {"&f(\"captured\")", "\0\0\0\0\0\0\0\x40", 8},
    };
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", declarations);
    for (size_t i = 0; i < HS_COUNT(rows); i++) {
        char bytes[32];
        assert_ok(hs_heap_read(heap, build(heap, rows[i].value).address + 8, rows[i].size, bytes));
        ck_assert_msg(memcmp(bytes, rows[i].bytes, rows[i].size) == 0, "%s", rows[i].value);
    }
}

TEST(values_print_as_they_are_written)
{
    static const char *const values[] = {
        "\"a\\tb \\\"q\\\" é\"",
        "[[1, 2], [3]]",
        "[\"first\", null]",
        "(true, (2.5, 'c'), [5000000000])",
        "Pair{left = 3, right = \"three\"}",
        "Branch(Branch(Leaf, 4, Leaf), 5, Leaf)",
        "chan(chan(\"inner\"))",
        "[chan(1), chan(empty)]",
        "[&add, &0x401000]",
        "&count((1, \"captured\"))",
    };
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", declarations);
    for (size_t i = 0; i < HS_COUNT(values); i++) {
        build(heap, values[i]);
        ck_assert_str_eq(printed(heap, "x"), values[i]);
    }
    ck_assert_str_eq(hs_type(heap->types, build(heap, "Leaf!string").type)->name, "Tree!(string)");
}

static const struct {
    const char *mangled, *type;
} spellings[] = {
    {"S", "string"},
    {"AABI", "[][]int"},
    {"T3BBT2BISABI", "(bool, (int, string), []int)"},
    {"T6BLBGBHBFBDBC", "(long, short, byte, float, double, char)"},
    {"V4Tree1S", "Tree!(string)"},
    {"R4Pair2BIS", "Pair!(int, string)"},
    {"T2R5ThreeV4Side", "(Three, Side)"},
    {"CBC", "chan!(char)"},
    {"FYBV", "func()"},
    {"AF2BIBIYBI", "[]func(int, int): int"},
    {"AJBI", "[]<>int"},
    {"AKSNBI", "[][string]int"},
};

TEST(mark_symbols_spell_types)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", declarations);
    for (size_t i = 0; i < HS_COUNT(spellings); i++) {
        struct hs_label name = hs_label("__mellow_GC_mark_%s", spellings[i].mangled);
        struct hs_object object;
        hs_address address = 0x400000 + i, found = 0;
        uint32_t type = 0;
        assert_ok(
            hs_symbols_add(&heap->symbols, hs_slice_of(name.text), (struct hs_symbol){address}));
        assert_ok(mellow_read_symbols(heap));
        ck_assert_msg(mellow_identify(heap, address, &object), "%s", name.text);
        ck_assert_str_eq(hs_type(heap->types, object.type)->name, spellings[i].type);
        assert_ok(hs_types_parse(heap->types, hs_slice_of(spellings[i].type), &type));
        assert_ok(mellow_mark_function(heap, type, &found));
        ck_assert_uint_eq(found, address);
    }
}

TEST(other_symbols_spell_none)
{
    static const char *const names[] = {"",
                                        "S.done",
                                        "A",
                                        "BI",
                                        "T0",
                                        "T2BI",
                                        "R9Short",
                                        "R0",
                                        "F1BI",
                                        "ABX",
                                        "T99999999999999999999S"};
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "");
    HS_AUTO_TEXT struct hs_text deep = {0};
    for (size_t i = 0; i < HS_COUNT(names); i++) {
        struct hs_label name = hs_label("__mellow_GC_mark_%s", names[i]);
        assert_ok(
            hs_symbols_add(&heap->symbols, hs_slice_of(name.text), (struct hs_symbol){0x400000}));
        assert_ok(mellow_read_symbols(heap));
        ck_assert_msg(!mellow_identify(heap, 0x400000, &(struct hs_object){0}), "%s", name.text);
    }
    hs_text_add(&deep, "__mellow_GC_mark_");
    hs_text_repeat(&deep, "A", 1000000);
    hs_text_add(&deep, "S");
    assert_ok(hs_symbols_add(&heap->symbols, hs_text_slice(&deep), (struct hs_symbol){0x400000}));
    assert_ok(mellow_read_symbols(heap));
    ck_assert(!mellow_identify(heap, 0x400000, &(struct hs_object){0}));
}

TEST(declarations_are_read_out_of_a_whole_program)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow", "");
    assert_ok(declare(heap, "import std.io;\n"
                            "extern struct File;\n"
                            "extern func put(c: char);\n"
                            "// struct Hidden { a: int; }\n"
                            "/* variant Gone { A } */\n"
                            "func main() { s := \"} struct Quoted {\"; c := '{'; d := '\\''; }\n"
                            "struct Box(T) if (T == int) {\n"
                            "    item: T; // the contents\n"
                            "    func get(): T { return item; }\n"
                            "    run: func(T, []T): (T, chan!T);\n"
                            "}\n"
                            "unittest \"boxes\" { assert(true); }\n"
                            "variant Option(T) {\n    Just (Box!T),\n    Nothing,\n}\n"));
    ck_assert_uint_eq(heap->types->declarations.count, 2);
    ck_assert_uint_eq(build(heap, "Box{item = 'c'}").size, 32);
    ck_assert_uint_eq(build(heap, "Nothing!long").size, 24);
}

TEST(mistakes_are_named)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("mellow:2019-09", declarations);
    assert_fails(hs_heap_run(heap, "x: <>int = [1]"), "no layout yet");
    assert_fails(hs_heap_run(heap, "x: [string]int = [1]"), "no layout yet");
    assert_fails(hs_heap_run(heap, "x = &f((1, 2))"), "has no closures");
    assert_fails(hs_heap_run(heap, "x = chan(empty)"), "chan!TYPE");
    assert_fails(hs_heap_run(heap, "x = chan(1, 2)"), "one value");
    assert_fails(hs_heap_run(heap, "x: int = &f"), "type int");
    assert_fails(hs_heap_run(heap, "x: byte = 128"), "fits in byte");
    assert_fails(hs_heap_run(heap, "x = Leaf"), "template's arguments");
    assert_fails(hs_heap_run(heap, "x = Lefd(1, \"\")"), "did you mean 'Left'");
    assert_fails(declare(heap, "variant V { }"), "source:1:13: expected a constructor");
    assert_fails(declare(heap, "variant V { A, A }"), "two constructors");
    assert_fails(declare(heap, "struct S { a: int b: int }"), "expected ';'");
    assert_fails(declare(heap, "struct Tail { c: char; }"), "declared differently");
}
