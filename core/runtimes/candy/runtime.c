#include "core/runtimes/candy/candy.h"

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

static void context_deinit(void *context)
{
    hs_map_deinit(&((struct candy_context *)context)->counting.cursors);
}

static const struct hs_notation_ops notation = {.print = candy_print, .parse = candy_parse};

#define CANDY(version_name, version_dialects)                                                      \
    {                                                                                              \
        .name = (version_name), .dialects = (version_dialects), .kinds = kinds,                    \
        .group_name = "heap", .group_title = "Heaps",                                              \
        .settings = "`arena` takes base, and a dump takes none", .word_size = 8,                   \
        .counts_references = true, .never_moves = true, .lists_objects = true,                     \
        .context_size = sizeof(struct candy_context), .context_deinit = context_deinit,            \
        .counter = &candy_counter, .layout = &candy_layout, .notation = &notation,                 \
        .discovery = &candy_discovery, .check = &candy_check, .sim = &candy_sim                    \
    }

const struct hs_runtime hs_candy_v1 = CANDY("candy-v1", candy_v1_dialects);
const struct hs_runtime hs_candy_v2 = CANDY("candy-v2", candy_v2_dialects);
