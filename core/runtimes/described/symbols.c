/* Gathering the symbols that a description names, from the user's settings and the libraries. */
#include "core/runtimes/described/described.h"

struct wanting {
    struct hs_symbols *symbols;
    struct hs_task *task;
    struct hs_settings *settings;
};

static struct hs_error *want_named(const struct wanting *wanting, const hs_expression *expression)
{
    HS_EACH (operation, expression) {
        if (operation->code != HS_OP_SYMBOL)
            continue;
        HS_TRY(hs_settings_give_symbols(wanting->settings, operation->symbol, wanting->symbols));
        HS_TRY(hs_symbols_want(wanting->symbols, wanting->task, operation->symbol));
    }
    return NULL;
}

static struct hs_error *want_for_root(const struct wanting *wanting,
                                      const struct described_root *root)
{
    HS_TRY(want_named(wanting, &root->part.at));
    HS_TRY(want_named(wanting, &root->part.count));
    HS_TRY(want_named(wanting, &root->part.members->length));
    if (!root->symbols)
        return NULL;
    HS_TRY(
        hs_settings_give_symbols(wanting->settings, hs_slice_of(root->symbols), wanting->symbols));
    return hs_symbols_want_matching(wanting->symbols, root->symbols);
}

struct hs_error *described_want_symbols(struct hs_heap *heap, struct hs_task *task,
                                        struct hs_settings *settings)
{
    const struct described *description = described_of(heap);
    const struct wanting wanting = {&heap->symbols, task, settings};
    HS_TRY(want_named(&wanting, &description->base));
    for (size_t i = 0; i < description->root_count; i++)
        HS_TRY(want_for_root(&wanting, &description->roots[i]));
    for (size_t i = 0; i < description->walk_count; i++) {
        HS_TRY(want_named(&wanting, &description->walks[i].first));
        HS_TRY(want_named(&wanting, &description->walks[i].end));
    }
    return NULL;
}
