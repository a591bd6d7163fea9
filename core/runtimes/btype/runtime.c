#include "core/runtimes/btype/btype.h"

/* The faults that all three real compilers have. */
#define AS_BUILT                                                                                   \
    .element_stride = WORD, .string_overhead = HEADER, .buddy_slack = HEADER, .never_frees = true, \
    .tuples_borrow = true

/* For more than this, their host's sort picks its pivots in a way that order.c does not follow. */
enum { MOST_SORTED = 1000 };

static const struct btype_rules spec = {
    .layout = {HEADER, WORD, WORD, .aligns = true, .sorts_structs = true, .sorts_tuples = true},
    .writes_type_ids = true,
    .records_room = true,
    .string_overhead = ELEMENTS,
};

static const struct btype_rules february_2015 = {
    .layout = {HEADER, WORD, WORD, .sorts_structs = true, .rounds_down = true,
               .sizes_by_contents = true, .order_members = btype_order_by_size,
               .most_members = MOST_SORTED},
    AS_BUILT,
    .headless_functions = true,
    .keeps_overwritten = true,
};

static const struct btype_rules march_2015 = {
    .layout = {HEADER, WORD, WORD, .tuple_stride = WORD, .rounds_down = true,
               .order_members = btype_order_as_equals, .most_members = MOST_SORTED},
    AS_BUILT,
    .headless_functions = true,
    .keeps_overwritten = true,
};

static const struct btype_rules february_2017 = {
    .layout = {HEADER, 2 * WORD, WORD, .tuple_stride = 2 * WORD, .rounds_down = true},
    AS_BUILT,
    .counts_new_twice = true,
};

const struct hs_dialect btype_dialects[] = {
    [BTYPE_SPEC] = {"spec", &spec},
    [BTYPE_2015_02] = {"2015-02", &february_2015},
    [BTYPE_2015_03] = {"2015-03", &march_2015},
    [BTYPE_2017_02] = {"2017-02", &february_2017},
    {0},
};

static const char *const kinds[] = {
    [BTYPE_OBJECT] = "object",
    [BTYPE_TUPLE] = "tuple",
    [BTYPE_ARRAY] = "array",
    [BTYPE_STR] = "str",
    [BTYPE_FUNC] = "func",
    [BTYPE_UNTYPED] = "untyped",
    NULL,
};

/* Both of the last two take time in proportion to the heap, so a step has them only if it must. */
static struct hs_error *prepare(struct hs_heap *heap, struct hs_task *task, enum hs_purpose purpose)
{
    bool needs_types = purpose == HS_FOR_READING || btype_has_untyped_values(heap);
    HS_TRY(hs_counting_prepare(heap));
    if (needs_types || btype_allocator(heap) == &chain_allocator)
        HS_TRY(btype_walk(heap, task));
    return needs_types ? btype_infer_types(heap, task) : NULL;
}

static void cache_deinit(void *pointer)
{
    struct btype_cache *cache = pointer;
    hs_map_deinit(&cache->counting.cursors);
    hs_map_deinit(&cache->inferred.types);
    free(cache->inferred.strays.items);
    free(cache->blocks.used.items);
    free(cache->blocks.holes.items);
}

static const struct hs_cache_ops btype_cache_ops = {sizeof(struct btype_cache), prepare,
                                                    cache_deinit};

static const struct hs_notation_ops notation = {
    .print = btype_print, .parse = hs_typed_parse, .cycles_show_address = true};

const struct hs_runtime hs_btype = {
    .name = "btype",
    .dialects = btype_dialects,
    .kinds = kinds,
    .group_name = "heap",
    .group_title = "Heaps",
    .settings = "`arena` takes allocator, an image takes allocator, heap_size and min_block, "
                "and a process also buffer and buffer_size",
    .word_size = WORD,
    .counts_references = true,
    .never_moves = true,
    .lists_objects = true,
    .cache = &btype_cache_ops,
    .language = &btype_language,
    .counter = &btype_counter,
    .typed = &btype_typed,
    .layout = &btype_layout,
    .notation = &notation,
    .discovery = &btype_discovery,
    .check = &btype_check,
    .sim = &btype_sim,
};
