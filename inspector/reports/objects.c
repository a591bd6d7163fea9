#include "core/analysis/place.h"
#include "core/base/suggest.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "core/layout/types.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

static struct hs_error *show_object(struct report *report, const struct hs_graph *graph,
                                    const struct hs_cursor *at, size_t name_columns)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_object *object = &at->object;
    if (report->facts) {
        hs_open_record(report->facts, NULL);
        HS_TRY(hs_put_object(report->facts, graph, at->id, object));
        hs_close(report->facts);
        return NULL;
    }
    HS_AUTO_TEXT struct hs_text value = {0};
    struct hs_label remark = hs_object_remark(heap, object);
    if (!object->damage)
        hs_preview(heap, hs_pointer(heap, object), REPORT_PREVIEW, &value);
    report_line(report,
                object->damage         ? TONE_GRAVE
                : graph->reach[at->id] ? TONE_PLAIN
                                       : TONE_FAINT,
                object->address, HS_ADDRESS "  %s%*s %6" PRIu64 " B  %-7s  %-10s  %s",
                object->address, PADDED(hs_class_name(heap, object), name_columns),
                hs_object_bytes(object), graph->reach[at->id] ? "live" : "garbage", remark.text,
                hs_text_string(&value));
    return NULL;
}

/* The heap's own spelling of a type that it knows, or NULL. */
static const char *find_type(struct hs_types *types, struct hs_slice text)
{
    size_t known = types->names.all.count;
    uint32_t type = 0;
    struct hs_error *error = hs_types_parse(types, text, &type);
    bool found = !error && (type < known || hs_types_declaration(types, text));
    hs_error_ignore(error, "the text may name a kind instead");
    return found ? hs_type(types, type)->name : NULL;
}

/* A kind that this heap's runtime does not have is a slip, not an empty answer. */
static struct hs_error *settle_kind(const struct hs_graph *graph, struct hs_filter *filter)
{
    const struct hs_heap *heap = graph->heap;
    const char *kind = filter->kind;
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = hs_slice_of(kind)};
    for (const char *const *name = heap->runtime->kinds; *name; name++) {
        if (strcmp(*name, kind) == 0)
            return NULL;
        hs_suggest(&suggestion, *name);
        hs_text_printf(&known, "%s%s", known.length ? ", " : "", *name);
    }
    bool has_classes = heap->types != NULL;
    HS_EACH (shape, &graph->index.shapes) {
        if (strcmp(hs_class_name(heap, &shape->like), kind) == 0)
            return NULL;
        has_classes |= hs_has_class(heap, &shape->like);
    }
    if (heap->types && (filter->kind = find_type(heap->types, suggestion.typed)))
        return NULL;
    return hs_bad_input("%s has no kind '%s'%s; choose from %s%s", heap->runtime->name, kind,
                        hs_suggestion_text(&suggestion).text, hs_text_string(&known),
                        has_classes ? ", or a type that `top` lists" : "");
}

struct hs_error *report_objects(struct report *report, struct hs_graph *graph,
                                const struct hs_filter *given)
{
    struct hs_filter filter = *given;
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    if (filter.kind)
        HS_TRY(settle_kind(graph, &filter));
    if (filter.only_unreachable && hs_garbage_obstacle(graph))
        hs_advise(graph->task, "garbage cannot be told from live objects here: %s",
                  hs_garbage_obstacle(graph));
    size_t columns = class_columns(graph);
    uint64_t total = 0;
    if (report->facts)
        hs_open_list(report->facts, NULL);
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "listing objects", at.id, graph->index.count));
        if (!(at.object.flags & HS_UNLISTED) &&
            hs_filter_passes(graph, &filter, at.id, &at.object) && total++ < report->limit)
            HS_TRY(show_object(report, graph, &at, columns));
    }
    if (!report->facts) {
        report_rest(report, total, report->limit, "object");
        return NULL;
    }
    hs_close(report->facts);
    if (total > report->limit)
        hs_advise(graph->task, "%s left out%s",
                  hs_counted(total - report->limit, "more object").text, report->more);
    return NULL;
}
