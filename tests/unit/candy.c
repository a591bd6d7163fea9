/* Candy's notation and collector, on random values and against a model of the counts. */
#include "core/graph/graph.h"
#include "core/heap/names.h"
#include "core/heap/print.h"
#include "tests/unit/support.h"

static const char *const runtimes[] = {"candy-v1:spec", "candy-v1:2023-04", "candy-v2:spec",
                                       "candy-v2:2023-08", "candy-v2:2025-10"};

static void add_random_int(struct hs_text *out)
{
    hs_text_printf(out, "%s%" PRIu64, random_below(2) ? "-" : "",
                   (random_word() >> random_below(64)) | 1);
    while (!random_below(3))
        hs_text_printf(out, "%019" PRIu64, random_word() >> 1);
}

static void add_random_leaf(struct hs_text *out, const char *runtime)
{
    static const char *const letters[] = {"a", "Z", " ", "#", ")", "ü", "世", "🍭"};
    switch (random_below(6)) {
    case 0:
        hs_text_add(out, "\"");
        for (uint64_t length = random_below(20); length--;)
            hs_text_add(out, letters[random_below(HS_COUNT(letters))]);
        hs_text_add(out, "\"");
        break;
    case 1:
        hs_text_printf(out, "Flavor%" PRIu64, random_below(50));
        break;
    case 2:
        if (strstr(runtime, "2025"))
            hs_text_printf(out, "handle_%" PRIx64, random_word() >> (32 + random_below(32)));
        else
            hs_text_printf(out, "%s port for channel_%" PRIx64,
                           random_below(2) ? "send" : "receive",
                           random_word() >> (3 + random_below(61)));
        break;
    case 3:
        hs_text_add(out, strstr(runtime, "v2") ? "builtinTagHasValue" : "builtinTypeOf");
        break;
    default:
        add_random_int(out);
    }
}

/* In the display form, so a struct's keys are in order. */
static void add_random_value(struct hs_text *out, unsigned depth, const char *runtime)
{
    uint64_t form = depth ? random_below(strstr(runtime, "v2") ? 4 : 3) : 0,
             count = random_below(5);
    if (form == 0) {
        add_random_leaf(out, runtime);
        return;
    }
    hs_text_add(out, form == 1 ? (count ? "(" : "(,") : form == 2 ? "[" : "Wrapped (");
    for (uint64_t i = 0; i < (form == 3 ? 1 : count); i++) {
        hs_text_add(out, i ? ", " : "");
        if (form == 2)
            hs_text_printf(out, count % 2 ? "Key%" PRIu64 ": " : "\"%" PRIu64 "\": ", i);
        add_random_value(out, depth - 1, runtime);
    }
    bool has_comma = form == 1 && count == 1 && strstr(runtime, "2025");
    hs_text_add(out, form == 2 ? "]" : has_comma ? ",)" : ")");
}

static uint32_t object_count(struct hs_heap *heap)
{
    assert_ok(hs_graph_find_objects(graph_of(heap)));
    return graph_of(heap)->index.count;
}

TEST(random_values_print_as_written_and_drop_to_nothing)
{
    for (size_t i = 0; i < HS_COUNT(runtimes); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(runtimes[i], "");
        for (int round = 0; round < 150; round++) {
            HS_AUTO_TEXT struct hs_text statement = {0};
            hs_text_add(&statement, "x = ");
            add_random_value(&statement, 4, runtimes[i]);
            assert_ok(hs_heap_run(heap, hs_text_string(&statement)));
            ck_assert_str_eq(printed(heap, "x"), hs_text_string(&statement) + strlen("x = "));
            ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
            assert_ok(hs_heap_run(heap, "drop x"));
            ck_assert_uint_eq(object_count(heap), 0);
            ck_assert_uint_eq(heap->runtime->sim->used(heap), 0);
        }
    }
}

TEST(the_plain_form_can_be_read_again)
{
    const char *value = "(\"a\\\"b\\\\\\n\", function(2, 3, \"captured\", 7), "
                        "HirId(\"shop\":src/cart:main:0:total#2), HirId(tooling:platform::))";
    for (size_t i = 0; i < HS_COUNT(runtimes); i++) {
        HS_AUTO_TEXT struct hs_text statement = {0}, plain = {0};
        hs_text_printf(&statement, "x = %s", value);
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(runtimes[i], hs_text_string(&statement));
        assert_ok(hs_print(heap, NULL, (struct hs_value){word_of(heap, "x"), 0},
                           (struct hs_print_options){.plain = true}, &plain,
                           &(struct hs_print_result){0}));
        ck_assert_str_eq(hs_text_string(&plain), value);
    }
}

enum { MODELLED = 120, CHILDREN = 3 };

/* Lists named n0, n1, ..., each of which holds only earlier ones. */
struct model {
    size_t count;
    struct list {
        hs_address address;
        uint64_t references, owned;
        size_t length, items[CHILDREN];
    } lists[MODELLED];
};

static void model_drop(struct model *model, size_t number)
{
    struct list *list = &model->lists[number];
    for (size_t i = 0, left = --list->references; !left && i < list->length; i++)
        model_drop(model, list->items[i]);
}

static void take_random_step(struct model *model, struct hs_heap *heap)
{
    size_t number = model->count ? random_below(model->count) : 0;
    struct list *list = &model->lists[number];
    if (list->owned && random_below(3)) {
        bool up = random_below(2);
        assert_ok(hs_heap_run(heap, hs_label("%s n%zu", up ? "dup" : "drop", number).text));
        list->owned = up ? list->owned + 1 : list->owned - 1;
        if (up)
            list->references++;
        else
            model_drop(model, number);
        return;
    }
    HS_AUTO_TEXT struct hs_text statement = {0};
    list = &model->lists[model->count];
    hs_text_printf(&statement, "n%zu = (0", model->count);
    for (size_t tries = 0; model->count && tries < 8 && list->length < CHILDREN; tries++) {
        if (!model->lists[number = random_below(model->count)].owned)
            continue;
        model->lists[number].owned--;
        list->items[list->length++] = number;
        hs_text_printf(&statement, ", n%zu", number);
    }
    hs_text_add(&statement, ")");
    assert_ok(hs_heap_run(heap, hs_text_string(&statement)));
    list->address = address_of(heap, hs_label("n%zu", model->count++).text);
    list->references = list->owned = 1;
}

TEST(counts_follow_a_model)
{
    for (size_t i = 0; i < 3 * HS_COUNT(runtimes); i++) {
        HS_AUTO_HEAP struct hs_heap *heap = heap_after(runtimes[i % HS_COUNT(runtimes)], "");
        for (struct model model = {0}; model.count < MODELLED;) {
            take_random_step(&model, heap);
            uint32_t live = 0;
            for (const struct list *list = model.lists; list < model.lists + model.count; list++) {
                live += list->references > 0;
                if (list->references &&
                    hs_load(&heap->memory, list->address + 8) != list->references)
                    ck_abort_msg("n%td has the wrong count", list - model.lists);
            }
            ck_assert_uint_eq(object_count(heap), live);
        }
        ck_assert_uint_eq(count_findings(heap, NULL, 0), 0);
    }
}
