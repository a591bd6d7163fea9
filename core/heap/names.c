#include "core/heap/names.h"

struct hs_binding *hs_name_find(const struct hs_heap *heap, struct hs_slice name)
{
    uint32_t number = hs_strings_find(&heap->names, name);
    if (number >= heap->state.bindings.count)
        return NULL;
    struct hs_binding *binding = &heap->state.bindings.items[number];
    return binding->status == HS_UNBOUND ? NULL : binding;
}

const char *hs_binding_name(const struct hs_heap *heap, const struct hs_binding *binding)
{
    return heap->names.all.items[binding - heap->state.bindings.items];
}

/*
 * `holders` answers "which names have this word?" without a search on every free. The Nth holder of
 * a word is under hash(N, word), and hash(0, word) has their count. An entry may be out of date, so
 * its binding is always compared again.
 */
static uint64_t holder_count(const struct hs_heap *heap, uint64_t word)
{
    const uint64_t *count = hs_map_find(&heap->holders.map, hs_hash_word(0, word));
    return count ? *count : 0;
}

static struct hs_error *add_holder(struct hs_heap *heap, const struct hs_binding *binding)
{
    uint64_t word = binding->value.word, count = holder_count(heap, word) + 1;
    HS_TRY(hs_map_put(&heap->holders.map, hs_hash_word(count, word),
                      (uint64_t)(binding - heap->state.bindings.items)));
    return hs_map_put(&heap->holders.map, hs_hash_word(0, word), count);
}

static struct hs_binding *holder(const struct hs_heap *heap, uint64_t word, uint64_t nth)
{
    uint64_t number = *hs_map_find(&heap->holders.map, hs_hash_word(nth, word));
    struct hs_binding *binding = &heap->state.bindings.items[number];
    return binding->status == HS_BOUND && binding->value.word == word ? binding : NULL;
}

static struct hs_error *refresh_holders(struct hs_heap *heap)
{
    if (heap->holders.stamp.age == heap->timeline)
        return NULL;
    hs_map_deinit(&heap->holders.map);
    HS_EACH (binding, &heap->state.bindings)
        HS_TRY(add_holder(heap, binding));
    heap->holders.stamp.age = heap->timeline;
    return NULL;
}

struct hs_error *hs_name_holding(struct hs_heap *heap, uint64_t word, struct hs_binding **out)
{
    HS_TRY(refresh_holders(heap));
    for (uint64_t nth = holder_count(heap, word); nth; nth--)
        if ((*out = holder(heap, word, nth)) && (*out)->owned)
            return NULL;
    *out = NULL;
    return NULL;
}

struct hs_error *hs_names_expire(struct hs_heap *heap, uint64_t word)
{
    HS_TRY(refresh_holders(heap));
    for (uint64_t nth = holder_count(heap, word); nth; nth--) {
        struct hs_binding *binding = holder(heap, word, nth);
        if (binding)
            binding->status = HS_STALE;
    }
    hs_map_remove(&heap->holders.map, hs_hash_word(0, word));
    return NULL;
}

struct hs_error *hs_name_bind(struct hs_heap *heap, uint32_t name, struct hs_value value,
                              struct hs_binding **out)
{
    while (heap->state.bindings.count <= name)
        HS_TRY(HS_PUSH(&heap->state.bindings, (struct hs_binding){0}));
    struct hs_binding *binding = &heap->state.bindings.items[name];
    *binding = (struct hs_binding){value, 1, binding->slot, HS_BOUND};
    if (out)
        *out = binding;
    return heap->holders.stamp.age == heap->timeline ? add_holder(heap, binding) : NULL;
}

struct hs_error *hs_name_add_root(struct hs_heap *heap, struct hs_slice name, struct hs_value value)
{
    hs_heap_changed(heap);
    struct hs_binding *same = hs_name_find(heap, name);
    if (same && hs_same_value(same->value, value)) {
        same->owned++;
        return NULL;
    }
    uint32_t number = 0;
    HS_TRY((same ? hs_strings_append : hs_strings_intern)(&heap->names, name, &number));
    return hs_name_bind(heap, number, value, NULL);
}
