#include "core/runtimes/candy/candy.h"

/* clang-format off */
#define V1 .version = 1, .header_words = &candy_v1_headers,                                        \
    .hash_of = {[INLINE_INT] = 1, [INLINE_SEND] = 2, [INLINE_RECEIVE] = 3, [INLINE_BUILTIN] = 4}

#define V2 .version = 2, .hashes = true,                                                           \
    .hash_of = {[INLINE_INT] = 1, [INLINE_BUILTIN] = 2, [INLINE_TAG] = 3, [INLINE_SEND] = 4,       \
                [INLINE_RECEIVE] = 5, [INLINE_HANDLE] = 4}
/* clang-format on */

static const struct candy_rules v1_spec = {
    V1,
    .inline_words = &candy_v1_words,
    .pads_text = true,
};

static const struct candy_rules v1_as_built = {
    V1,
    .inline_words = &candy_v1_words_as_built,
    .hashes = true,
    .instructions_in_place = true,
};

static const struct candy_rules v2_spec = {
    V2,
    .inline_words = &candy_v2_words,
    .header_words = &candy_v2_headers,
    .inline_tags = true,
    .tag_words = 1,
};

static const struct candy_rules v2_as_built = {
    V2,
    .inline_words = &candy_v2_words_as_built,
    .header_words = &candy_v2_headers,
    .constants_waste_a_word = true,
    .tag_words = 2,
};

static const struct candy_rules v2_of_2025 = {
    V2,
    .inline_words = &candy_2025_words,
    .header_words = &candy_2025_headers,
    .inline_tags = true,
    .constants_waste_a_word = true,
    .symbols_are_texts = true,
    .shares_modules = true,
    .comma_after_one_item = true,
    .tag_words = 2,
    .default_texts = CANDY_DEFAULT_TEXTS,
};

const struct hs_dialect candy_v1_dialects[] = {
    [CANDY_SPEC] = {"spec", &v1_spec},
    [CANDY_AS_BUILT] = {"2023-04", &v1_as_built},
    {0},
};

const struct hs_dialect candy_v2_dialects[] = {
    [CANDY_SPEC] = {"spec", &v2_spec},
    [CANDY_AS_BUILT] = {"2023-08", &v2_as_built},
    [CANDY_2025] = {"2025-10", &v2_of_2025},
    {0},
};

static const char *const kinds[] = {
    [CANDY_INT] = "int",
    [CANDY_LIST] = "list",
    [CANDY_STRUCT] = "struct",
    [CANDY_TEXT] = "text",
    [CANDY_SYMBOL] = "symbol",
    [CANDY_TAG] = "tag",
    [CANDY_CLOSURE] = "closure",
    [CANDY_FUNCTION] = "function",
    [CANDY_HIR_ID] = "hir_id",
    [CANDY_INVALID] = "invalid",
    NULL,
};

static struct hs_error *prepare(struct hs_heap *heap, struct hs_task *task, enum hs_purpose purpose)
{
    return hs_counting_prepare(heap);
}

static void cache_deinit(void *cache)
{
    hs_map_deinit(&((struct candy_cache *)cache)->counting.cursors);
}

static const struct hs_cache_ops candy_cache_ops = {sizeof(struct candy_cache), prepare,
                                                    cache_deinit};

static const struct hs_notation_ops notation = {.print = candy_print, .parse = candy_parse};

#define CANDY(version_name, version_dialects)                                                      \
    {                                                                                              \
        .name = (version_name), .dialects = (version_dialects), .kinds = kinds,                    \
        .group_name = "heap", .group_title = "Heaps",                                              \
        .settings = "`arena` takes base, and a dump takes none", .word_size = 8,                   \
        .counts_references = true, .never_moves = true, .lists_objects = true,                     \
        .cache = &candy_cache_ops, .counter = &candy_counter, .layout = &candy_layout,             \
        .notation = &notation, .discovery = &candy_discovery, .check = &candy_check,               \
        .sim = &candy_sim                                                                          \
    }

const struct hs_runtime hs_candy_v1 = CANDY("candy-v1", candy_v1_dialects);
const struct hs_runtime hs_candy_v2 = CANDY("candy-v2", candy_v2_dialects);
