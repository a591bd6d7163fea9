#include "core/runtimes/mellow/threads.h"

#define LAYOUT .header = CONTENT, .slot = 8, .pointer = 8, .aligns = true

static const struct mellow_rules spec = {
    .layout = {LAYOUT, .pads_tail = true},
    .has_closures = true,
    .lists_channels = true,
    .marks_exactly = true,
    .sweeps_exactly = true,
};

static const struct mellow_rules as_built = {.layout = {LAYOUT}};

const struct hs_dialect mellow_dialects[] = {
    [MELLOW_SPEC] = {"spec", &spec},
    [MELLOW_AS_BUILT] = {"2019-09", &as_built},
    {0},
};

static const char *const kinds[] = {
    [MELLOW_UNKNOWN] = "object",  [MELLOW_STRING] = "string",     [MELLOW_ARRAY] = "array",
    [MELLOW_STRUCT] = "struct",   [MELLOW_TUPLE] = "tuple",       [MELLOW_VARIANT] = "variant",
    [MELLOW_CHANNEL] = "channel", [MELLOW_FUNCTION] = "function", NULL,
};

static struct hs_error *prepare(struct hs_heap *heap, struct hs_task *task, enum hs_purpose purpose)
{
    HS_TRY(mellow_read_symbols(heap));
    return mellow_index_owners(heap);
}

static void cache_deinit(void *pointer)
{
    struct mellow_cache *cache = pointer;
    hs_map_deinit(&cache->marks);
    mellow_owners_deinit(&cache->owners);
}

static const struct hs_cache_ops mellow_cache_ops = {sizeof(struct mellow_cache), prepare,
                                                     cache_deinit};

static const struct hs_notation_ops notation = {.print = mellow_print, .parse = hs_typed_parse};

const struct hs_runtime hs_mellow = {
    .name = "mellow",
    .dialects = mellow_dialects,
    .kinds = kinds,
    .group_name = "thread",
    .group_title = "Threads",
    .settings = "`arena` takes base, and a dump takes none",
    .word_size = 8,

    .never_moves = true,
    .lists_objects = true,
    .cache = &mellow_cache_ops,
    .language = &mellow_language,
    .typed = &mellow_typed,
    .layout = &mellow_layout,
    .notation = &notation,
    .discovery = &mellow_discovery,
    .check = &mellow_check,
    .sim = &mellow_sim,
};
