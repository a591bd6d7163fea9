#include <stdatomic.h>

#include "core/analysis/place.h"
#include "core/base/pieces.h"
#include "core/base/suggest.h"
#include "core/base/unicode.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "core/layout/types.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

struct listing {
    struct report *report;
    const struct hs_graph *graph;
    const struct hs_filter *filter;
    struct hs_strings classes; /* by shape: the name, escaped and padded */
    uint64_t total;
    atomic_bool is_full; /* from here on, objects are only counted */
};

static void listing_deinit(struct listing *listing)
{
    hs_strings_deinit(&listing->classes);
}

struct entry {
    uint32_t id;
    hs_address address;
    size_t line; /* where it starts in the text */
};

/* The objects of one piece that pass the filter, and as text their lines, each ending in NUL. */
struct page {
    HS_VEC(struct entry) entries;
    struct hs_text text;
};

static void page_deinit(void *result)
{
    struct page *page = result;
    free(page->entries.items);
    hs_text_deinit(&page->text);
}

/*
 * All of it is fit to show as it stands. It does without printf(), which would take the most time.
 */
static void write_line(const struct listing *listing, const struct hs_cursor *at,
                       struct hs_text *out)
{
    enum { SIZE_COLUMNS = 6, REMARK_COLUMNS = 10 };
    const struct hs_graph *graph = listing->graph;
    const struct hs_object *object = &at->object;
    struct hs_label remark = hs_object_remark(graph->heap, object);
    size_t remark_length = strlen(remark.text);
    hs_text_address(out, object->address);
    hs_text_add(out, listing->classes.all.items[hs_index_shape_number(&graph->index, at->id)]);
    hs_text_decimal(out, hs_object_bytes(object), SIZE_COLUMNS);
    hs_text_add(out, graph->reach[at->id] ? " B  live     " : " B  garbage  ");
    hs_text_append(out, remark.text, remark_length);
    hs_text_pad(out, 2 + REMARK_COLUMNS - HS_MIN(remark_length, REMARK_COLUMNS));
    if (!object->damage)
        hs_preview(graph->heap, hs_pointer(graph->heap, object), REPORT_PREVIEW, out);
    while (!out->failed && out->bytes[out->length - 1] == ' ')
        out->length--;
    hs_text_append(out, "", 1);
}

static struct hs_error *make_page(void *context, const struct hs_piece *piece)
{
    const struct listing *listing = context;
    const struct hs_graph graph = hs_graph_for(listing->graph, piece->task);
    const struct report *report = listing->report;
    struct page *page = piece->result;
    uint64_t most_lines = report->facts || listing->is_full ? 0 : report->limit;
    page->entries.count = 0;
    hs_text_truncate(&page->text, 0);
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        if (at.object.flags & HS_UNLISTED ||
            !hs_filter_passes(&graph, listing->filter, at.id, &at.object))
            continue;
        HS_TRY(
            HS_PUSH(&page->entries, (struct entry){at.id, at.object.address, page->text.length}));
        if (page->entries.count <= most_lines)
            write_line(listing, &at, &page->text);
    }
    return hs_text_status(&page->text);
}

static struct hs_error *show_entry(const struct listing *listing, const struct page *page,
                                   const struct entry *entry)
{
    struct report *report = listing->report;
    const struct hs_graph *graph = listing->graph;
    struct hs_object object = hs_index_object_at(&graph->index, entry->id, entry->address);
    enum tone tone = object.damage ? TONE_GRAVE : graph->reach[entry->id] ? TONE_PLAIN : TONE_FAINT;
    if (!report->facts) {
        report->emit(report, &(struct line){page->text.bytes + entry->line, tone, entry->address});
        return NULL;
    }
    hs_open_record(report->facts, NULL);
    HS_TRY(hs_put_object(report->facts, graph, entry->id, &object));
    hs_close(report->facts);
    return NULL;
}

static struct hs_error *show_page(void *context, const struct hs_piece *piece)
{
    struct listing *listing = context;
    const struct page *page = piece->result;
    HS_EACH (entry, &page->entries)
        HS_TRY(listing->total++ < listing->report->limit ? show_entry(listing, page, entry) : NULL);
    listing->is_full = listing->total >= listing->report->limit;
    return NULL;
}

static struct hs_error *list_objects(struct listing *listing)
{
    static const struct hs_piecework work = {"listing objects", sizeof(struct page), make_page,
                                             show_page, page_deinit};
    const struct hs_graph *graph = listing->graph;
    size_t columns = class_columns(graph);
    HS_EACH (shape, &graph->index.shapes) {
        HS_AUTO_TEXT struct hs_text padded = {0};
        const char *name = hs_class_name(graph->heap, &shape->like);
        hs_text_pad(&padded, 2);
        hs_text_escape(&padded, hs_slice_of(name));
        hs_text_pad(&padded, 1 + (size_t)blanks_after(name, columns));
        HS_TRY(hs_strings_append(&listing->classes, hs_text_slice(&padded), &(uint32_t){0}));
    }
    return hs_work_in_pieces(&work, listing, hs_index_pieces(&graph->index), graph->task);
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
    __attribute__((cleanup(listing_deinit))) struct listing listing = {report, graph, &filter};
    if (report->facts)
        hs_open_list(report->facts, NULL);
    HS_TRY(list_objects(&listing));
    uint64_t total = listing.total;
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
