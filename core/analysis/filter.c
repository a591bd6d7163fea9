#include "core/analysis/filter.h"

#include "core/heap/print.h"

static bool prints_text(const struct hs_heap *heap, struct hs_value value, const char *text)
{
    HS_AUTO_TEXT struct hs_text printed = {0};
    hs_preview(heap, value, HS_MIB(1), &printed);
    return strstr(hs_text_string(&printed), text) != NULL;
}

static bool holds_text(const struct hs_heap *heap, struct hs_task *task,
                       const struct hs_object *object, const char *text)
{
    bool is_leaf = true;
    HS_EACH_FIELD (field, heap, task, object) {
        bool is_raw = field.role == HS_ROLE_TEXT || field.role == HS_ROLE_BYTES;
        const uint8_t *bytes =
            is_raw ? hs_memory_at(&heap->memory, object->address + field.offset, field.size) : NULL;
        is_leaf &= !field.points;
        if (bytes ? memmem(bytes, field.size, text, strlen(text)) != NULL
                  : field.saved && field.role == HS_ROLE_VALUE && !field.points &&
                        prints_text(heap, field.value, text))
            return true;
    }
    return is_leaf && !(object->flags & HS_FORWARDED) &&
           prints_text(heap, hs_pointer(heap, object), text);
}

bool hs_filter_passes(const struct hs_graph *graph, const struct hs_filter *filter, uint32_t id,
                      const struct hs_object *object)
{
    const struct hs_heap *heap = graph->heap;
    uint64_t bytes = hs_object_bytes(object);
    if (bytes < filter->least_size || (filter->greatest_size && bytes > filter->greatest_size) ||
        (filter->only_reachable && !graph->reach[id]) ||
        (filter->only_unreachable && graph->reach[id]))
        return false;
    if (filter->kind && strcmp(filter->kind, hs_kind_name(heap, object)) != 0 &&
        strcmp(filter->kind, hs_class_name(heap, object)) != 0)
        return false;
    return !filter->text || holds_text(heap, graph->task, object, filter->text);
}
