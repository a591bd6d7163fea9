#include "core/base/number.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/stack.h"

static struct hs_error *axis(struct hs_heap *heap, struct hs_slice text, struct hs_value *value)
{
    HS_AUTO_INTEGER mpz_t number;
    mpz_init(number);
    if (!hs_parse_integer(text, number) || mpz_sgn(number) <= 0)
        return hs_bad_input("'%.*s' is not an axis; 1 is the whole noun, 2 its head and 3 its tail",
                            HS_SLICE(text));
    struct hs_slice bytes = {(const char *)mpz_limbs_read(number),
                             (mpz_sizeinbase(number, 2) + 7) / 8};
    if (!newmars_fragment(heap, bytes, value->word, &value->word))
        return hs_bad_input(
            "the noun has no axis %.*s: the way there meets an atom; try a smaller one",
            HS_SLICE(text));
    return NULL;
}

static void value_facts(struct hs_heap *heap, struct hs_value value, struct hs_facts *facts)
{
    HS_AUTO_MAP struct hs_map known = {0};
    uint32_t mug;
    struct hs_error *error = newmars_mug_afresh(heap, value.word, &known, &mug);
    if (!error)
        hs_put_number(facts, "mug", mug);
    hs_error_destroy(error);
}

static void context_deinit(void *pointer)
{
    struct newmars_context *context = pointer;
    hs_map_deinit(&context->pending);
    free(context->frames.items);
}

static const struct hs_dialect dialects[] = {
    [NEWMARS_SPEC] = {"spec", &(const struct newmars_rules){0}},
    [NEWMARS_2025_05] = {"2025-05", &(const struct newmars_rules){.split = true}},
    [NEWMARS_2025_11] = {"2025-11",
                         &(const struct newmars_rules){.split = true, .work_outside = true}},
    {0},
};

static const struct hs_notation_ops notation = {
    .print = newmars_print, .parse = newmars_parse, .axis = axis, .facts = value_facts};

const struct hs_runtime hs_newmars = {
    .name = "newmars",
    .dialects = dialects,
    .kinds = (const char *const[]){[NEWMARS_ATOM] = "atom", [NEWMARS_CELL] = "cell", NULL},
    .group_name = "frame",
    .group_title = "Frames",
    .settings = "a dump takes fp, sp, alloc, pre_copy, arena and slots, and `arena` takes base, "
                "slots, flipped and result",
    .map_ends = "WE",
    .word_size = 8,
    .context_size = sizeof(struct newmars_context),
    .context_deinit = context_deinit,
    .codec = &newmars_jam,
    .layout = &newmars_layout,
    .notation = &notation,
    .discovery = &newmars_discovery,
    .check = &newmars_check,
    .sim = &newmars_sim,
};
