#include "core/graph/spans.h"

#include "core/graph/graph.h"

struct hs_error *hs_spans_add(hs_spans *spans, struct hs_span span)
{
    return span.range.start < span.range.end ? HS_PUSH(spans, span) : NULL;
}

/* A corrupt heap can claim the same bytes twice; the lower claim wins. */
static void put_in_order(hs_spans *spans)
{
    HS_SORT(spans, hs_compare_keys);
    size_t kept = 0;
    HS_EACH (span, spans) {
        if (kept)
            span->range.start = HS_MAX(span->range.start, spans->items[kept - 1].range.end);
        if (span->range.start < span->range.end)
            spans->items[kept++] = *span;
    }
    spans->count = kept;
}

/* The runtime's own records may lie between its objects, and they keep their spans. */
static struct hs_error *add_around_others(const hs_spans *others, struct hs_span span,
                                          hs_spans *out)
{
    size_t below = HS_UPPER_BOUND(others, span.range.start);
    for (size_t i = below ? below - 1 : 0; i < others->count; i++) {
        struct hs_range other = others->items[i].range;
        if (other.start >= span.range.end)
            break;
        struct hs_span before = span;
        before.range.end = other.start;
        HS_TRY(hs_spans_add(out, before));
        span.range.start = HS_MAX(span.range.start, other.end);
    }
    return hs_spans_add(out, span);
}

/* An image is all heap. In a process, each mapping's objects make a span, from first to last. */
static struct hs_error *add_blocks(const struct hs_graph *graph, const struct hs_mapping *mapping,
                                   hs_spans *out)
{
    struct hs_span span = {mapping->range, HS_SPAN_BLOCKS, HS_NONE, false};
    if (graph->heap->is_partial) {
        span.role = HS_SPAN_OBJECTS;
        return hs_memory_at(&graph->heap->memory, span.range.start, 1) ? hs_spans_add(out, span)
                                                                       : NULL;
    }
    if (!hs_graph_is_indexed(graph))
        return NULL;
    uint32_t first = hs_index_from(&graph->index, mapping->range.start);
    uint32_t end = hs_index_from(&graph->index, mapping->range.end);
    if (first == end)
        return NULL;
    struct hs_object last = hs_index_object(&graph->index, end - 1);
    span.is_shared = true;
    span.range.start = hs_index_object(&graph->index, first).address;
    span.range.end = HS_MIN(hs_round_up(last.address + last.size, 8), mapping->range.end);
    return add_around_others(&graph->spans, span, out);
}

struct hs_error *hs_graph_find_spans(struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    uint64_t age = heap->age * 2 + hs_graph_is_indexed(graph);
    if (graph->spans_stamp.age == age)
        return NULL;
    assert(hs_heap_is_prepared(heap));
    graph->spans.count = 0;
    if (hs_discovery(heap)->spans)
        HS_TRY(hs_discovery(heap)->spans(heap, &graph->spans));
    put_in_order(&graph->spans);

    HS_AUTO hs_spans blocks = {0};
    HS_EACH (mapping, &heap->memory.mappings)
        HS_TRY(add_blocks(graph, mapping, &blocks));
    HS_EACH (span, &blocks)
        HS_TRY(HS_PUSH(&graph->spans, *span));
    if (blocks.count)
        put_in_order(&graph->spans);
    graph->spans_stamp.age = age;
    return NULL;
}

const struct hs_span *hs_span_at(const struct hs_graph *graph, hs_address address)
{
    size_t below = HS_UPPER_BOUND(&graph->spans, address);
    const struct hs_span *span = below ? &graph->spans.items[below - 1] : NULL;
    return span && address < span->range.end ? span : NULL;
}

const char *hs_span_role_name(enum hs_span_role role)
{
    static const char *const names[] = {
        [HS_SPAN_FREE] = "free",       [HS_SPAN_LINKS] = "records", [HS_SPAN_SLOTS] = "slots",
        [HS_SPAN_OBJECTS] = "objects", [HS_SPAN_BLOCKS] = "blocks", [HS_SPAN_COPIES] = "copies",
        [HS_SPAN_WORK] = "work",
    };
    return names[role];
}

struct hs_label hs_span_owner(const struct hs_heap *heap, const struct hs_span *span)
{
    if (span->group == HS_NONE)
        return hs_label("%s", span->space ? heap->runtime->usage->spaces[span->space] : "");
    return hs_label("%s %" PRIu32, heap->runtime->group_name, span->group);
}

struct hs_error *hs_heap_groups(const struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    out->count = 0;
    return hs_discovery(heap)->groups ? hs_discovery(heap)->groups(heap, out, facts) : NULL;
}
