/* The type engine, through BType's language. */
#include "core/layout/layout.h"
#include "tests/unit/support.h"

static struct hs_error *declare(struct hs_heap *heap, const char *source)
{
    struct hs_scanner scanner = hs_scanner_of(hs_slice_of(source), "source", 1);
    return hs_types_declare(heap->types, &scanner);
}

static uint32_t type_named(struct hs_heap *heap, const char *name)
{
    uint32_t type = 0;
    assert_ok(hs_types_parse(heap->types, hs_slice_of(name), &type));
    return type;
}

static const struct hs_arrangement *arranged(struct hs_heap *heap, const char *name)
{
    const struct hs_layout *layout = NULL;
    assert_ok(hs_layout_find(heap->types, type_named(heap, name), &layout));
    return layout->arrangements.items;
}

static void assert_slots(struct hs_heap *heap, const char *name, const char *expected)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_EACH (slot, &arranged(heap, name)->slots)
        hs_text_printf(&text, "%s:%s@%" PRIu64 " ", hs_type(heap->types, slot->type)->name,
                       slot->name, slot->offset);
    ck_assert_str_eq(hs_text_string(&text), expected);
}

TEST(a_type_has_one_number_however_it_is_spelt)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "");
    uint32_t type = type_named(heap, "array<tuple<int,Clock>>");
    ck_assert_uint_eq(type_named(heap, " array < tuple<int, time.Clock> > "), type);
    ck_assert_uint_ne(type_named(heap, "array<tuple<Clock,int>>"), type);
    ck_assert_str_eq(hs_type(heap->types, type_named(heap, "func<null, str>"))->name,
                     "func<null,str>");
}

TEST(members_are_found_in_a_whole_source_file)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "");
    assert_ok(declare(heap, "import time;\n"
                            "# object Comment { isn't one }\n"
                            "var text = \"object Quoted { \\\" }\";\n"
                            "func int:count(int:objects) { if objects > 0 { return 1; } }\n"
                            "object Shelf {\n"
                            "    with Key;\n"
                            "    with Item;\n"
                            "    private final bool:locked; # it's {\n"
                            "    new(Key:key) { self.key = key; }\n"
                            "    array<Item>:items;\n"
                            "    private Item:at(int:i) { return self.items[i]; }\n"
                            "    operator (Shelf<Key, Item>:a + int:b) int { return '}'; }\n"
                            "    func<null, Key>:notify;\n"
                            "    clear() {}\n"
                            "    Key:key;\n"
                            "}\n"
                            "export Shelf;\n"));
    ck_assert_uint_eq(heap->types->declarations.count, 1);
    assert_slots(heap, "Shelf<float,str>",
                 "float:key@8 array<str>:items@16 func<null,float>:notify@20 bool:locked@24 ");
    assert_slots(heap, "Shelf<bool,int>",
                 "array<int>:items@8 func<null,bool>:notify@12 bool:locked@16 bool:key@17 ");
}

TEST(the_documents_object_takes_24_bytes_unsorted)
{
    HS_AUTO_HEAP struct hs_heap *heap =
        heap_after("btype", "object A { int:i1; float:f1; bool:b1; int:i2; }");
    struct hs_layout_rules rules = *hs_types_rules(heap->types);
    struct hs_layout *layout = NULL;
    rules.sorts_structs = false;
    assert_ok(hs_layout_create(heap->types, type_named(heap, "A"), &rules, &layout));
    const uint64_t offsets[] = {0, 8, 16, 20};
    for (size_t i = 0; i < HS_COUNT(offsets); i++)
        ck_assert_uint_eq(layout->arrangements.items->slots.items[i].offset, 8 + offsets[i]);
    ck_assert_uint_eq(layout->size, 8 + 24);
    hs_layout_destroy(layout);
}

TEST(sorting_is_stable_and_leaves_no_padding)
{
    static const char *const names[] = {"float", "int", "sfloat", "str", "bool"};
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "");
    for (int round = 0; round < 200; round++) {
        HS_AUTO_TEXT struct hs_text name = {0};
        for (uint64_t left = 1 + random_below(30); left; left--)
            hs_text_printf(&name, "%s%s%s", name.length ? "," : "tuple<",
                           names[random_below(HS_COUNT(names))], left == 1 ? ">" : "");
        const struct hs_arrangement *arrangement = arranged(heap, hs_text_string(&name));
        struct hs_slot before = {.offset = 0, .size = 8};
        HS_EACH (slot, &arrangement->slots) {
            ck_assert_uint_eq(slot->offset, before.offset + before.size);
            ck_assert_uint_eq(slot->offset % slot->size, 0);
            ck_assert(slot->size < before.size || slot->position >= before.position);
            ck_assert_ptr_eq(&arrangement->slots.items[arrangement->declared.items[slot->position]],
                             slot);
            before = *slot;
        }
        ck_assert_uint_eq(arrangement->size, before.offset + before.size);
    }
}

TEST(bad_declarations_are_refused_with_their_place)
{
    static const char *const cases[][2] = {
        {"object A { int x; }", "source:1:16: expected ':'"},
        {"object A { int:x }", "expected ';'"},
        {"object A {\n int:x;", "the '}' that ends A"},
        {"object A { int:x; bool:x; }", "two members called 'x'"},
        {"object A { null:x; }", "only the result of a func"},
        {"object A { array<int,int>:x; }", "one element type"},
        {"object A { f() { {", "never closed"},
        {"object A { int:x; } object A { bool:x; }", "already declared"},
    };
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "");
        assert_fails(declare(heap, cases[i][0]), cases[i][1]);
    }
}

TEST(types_without_a_layout_say_why)
{
    HS_AUTO_HEAP struct hs_heap *heap = heap_after("btype", "object Box { with T; T:item; }");
    const struct hs_layout *layout;
    assert_fails(hs_layout_find(heap->types, type_named(heap, "Box"), &layout), "1 type argument");
    assert_fails(hs_layout_find(heap->types, type_named(heap, "Bag"), &layout), "not declared");

    HS_AUTO_TEXT struct hs_text deep = {0};
    hs_text_repeat(&deep, "array<", 100000);
    assert_fails(hs_types_parse(heap->types, hs_text_slice(&deep), &(uint32_t){0}), "nested");
}
