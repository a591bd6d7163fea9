#include "core/analysis/paths.h"
#include "core/analysis/place.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

static struct hs_error *refuse_address(const struct hs_graph *graph, hs_address address,
                                       const char *also)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    struct hs_place place = hs_locate(graph, address);
    hs_place_describe(graph->heap, &place, address, &sentence);
    return hs_bad_input("%s No %sobject is there%s; `objects` lists their addresses",
                        hs_text_string(&sentence),
                        hs_discovery(graph->heap)->objects ? "" : "reachable ", also);
}

/* The object that holds this byte, in itself or in a buffer; or HS_NONE. */
static struct hs_error *find_holder(struct hs_graph *graph, hs_address address, uint32_t *out)
{
    struct hs_object owner = {0};
    *out = hs_index_containing(&graph->index, address);
    HS_TRY(*out == HS_NONE ? hs_find_owner(graph, address, &owner) : NULL);
    if (owner.owned)
        *out = hs_index_find(&graph->index, owner.address);
    return NULL;
}

struct hs_error *find_object(struct hs_graph *graph, hs_address address, uint32_t *out)
{
    HS_TRY(hs_graph_find_objects(graph));
    HS_TRY(hs_graph_find_spans(graph));
    HS_TRY(find_holder(graph, address, out));
    return *out == HS_NONE ? refuse_address(graph, address, "") : NULL;
}

/* " ×999", after a field that is followed so many times running. */
static struct hs_label repetition(const struct hs_hop *hop)
{
    return hop->times > 1 ? hs_label(" ×%" PRIu64, hop->times) : (struct hs_label){""};
}

static size_t hop_columns(const struct hs_heap *heap, const struct hs_hop *hop)
{
    return text_columns(hs_slice_of(hs_field_title(heap, &hop->field))) +
           text_columns(hs_slice_of(repetition(hop).text));
}

static void show_hop(struct report *report, const struct hs_graph *graph, const struct hs_hop *hop,
                     size_t columns)
{
    report_line(report, TONE_PLAIN, hop->to.address, "  %s%s%*s → " HS_ADDRESS "  %s%*s  %s",
                hs_field_title(graph->heap, &hop->field), repetition(hop).text,
                (int)(columns - HS_MIN(columns, hop_columns(graph->heap, hop))), "",
                hop->to.address, PADDED(hs_class_name(graph->heap, &hop->to), class_columns(graph)),
                object_glimpse(graph->heap, &hop->to).text);
}

static void show_path(struct report *report, const struct hs_graph *graph,
                      const struct hs_object *object, const struct hs_path *path)
{
    const struct hs_heap *heap = graph->heap;
    if (!path->root) {
        report_line(report, TONE_NOTABLE, object->address,
                    "The %s at " HS_ADDRESS " is unreachable: no root leads to it.",
                    hs_class_name(heap, object), object->address);
        return;
    }
    struct hs_hop first = {{.name = hs_root_name(heap, path->root)}, 1, path->first};
    report_line(report, TONE_HEADING, object->address,
                "The %s at " HS_ADDRESS " is %s %s the %sroot %s:", hs_class_name(heap, object),
                object->address, path->length ? hs_counted(path->length, "reference").text : "held",
                path->length ? "from" : "by", path->root->guessed ? "guessed " : "",
                first.field.name);
    size_t columns = hop_columns(heap, &first);
    HS_EACH (hop, &path->hops)
        columns = HS_MAX(columns, hop_columns(heap, hop));
    columns = HS_MIN(columns, WIDEST_NAME);
    show_hop(report, graph, &first, columns);
    HS_EACH (hop, &path->hops) {
        if ((size_t)(hop - path->hops.items) == path->omitted_after)
            report_rest(report, path->omitted, 0, "reference");
        show_hop(report, graph, hop, columns);
    }
}

struct referrers {
    struct report *report; /* NULL while they are only counted */
    const struct hs_graph *graph;
    bool is_object;
    uint64_t count;
};

static struct hs_error *add_referrer(const struct hs_referrer *referrer, void *context)
{
    struct referrers *all = context;
    struct report *report = all->report;
    const struct hs_heap *heap = all->graph->heap;
    const struct hs_graph *graph = all->graph;
    const struct hs_object *from = &referrer->object;
    const char *where =
        all->is_object && referrer->target == HS_NONE ? ", which points inside it" : "";
    bool is_weak = !referrer->root && !hs_field_holds(graph, from, &referrer->field);
    if (all->count++ >= (report ? report->limit : 0))
        return NULL;
    if (report->facts) {
        hs_open_record(report->facts, NULL);
        if (referrer->root) {
            hs_put_string(report->facts, "root", hs_root_name(heap, referrer->root));
            hs_put_flag(report->facts, "guessed", referrer->root->guessed);
        } else {
            hs_put_identity(report->facts, heap, from);
            hs_put_string(report->facts, "field", hs_field_title(heap, &referrer->field));
            hs_put_flag(report->facts, "reachable",
                        graph->reach[hs_index_find(&graph->index, from->address)]);
        }
        if (is_weak)
            hs_put_flag(report->facts, "weak", true);
        if (*where)
            hs_put_flag(report->facts, "points_inside", true);
        hs_close(report->facts);
    } else if (referrer->root) {
        report_line(report, TONE_PLAIN, referrer->root->held_at, "  the %sroot %s%s",
                    referrer->root->guessed ? "guessed " : "", hs_root_name(heap, referrer->root),
                    where);
    } else {
        bool live = graph->reach[hs_index_find(&graph->index, from->address)];
        report_line(report, live && !is_weak ? TONE_PLAIN : TONE_FAINT,
                    from->address + referrer->field.offset,
                    "  %s of the %s%s at " HS_ADDRESS "%s%s",
                    hs_field_title(heap, &referrer->field), live ? "" : "unreachable ",
                    hs_class_name(heap, from), from->address, is_weak ? ", weakly" : "", where);
    }
    return NULL;
}

static struct hs_error *report_referrers(struct report *report, struct hs_graph *graph,
                                         struct hs_set *targets, bool is_object)
{
    struct referrers all = {report, graph, is_object};
    if (report->facts)
        hs_open_list(report->facts, "referrers");
    else
        report_heading(report, "Referrers");
    HS_TRY(hs_visit_referrers(graph, targets, add_referrer, &all));
    if (report->facts) {
        hs_close(report->facts);
        hs_put_rest(report->facts, "referrers", all.count, report->limit);
    } else if (all.count) {
        report_rest(report, all.count, report->limit, "referrer");
    } else {
        report_line(report, TONE_FAINT, 0, "  none");
    }
    return NULL;
}

/* No object is at the address, so what matters is who still thinks that one is. */
static struct hs_error *report_dangling(struct report *report, struct hs_graph *graph,
                                        hs_address address)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO_SET struct hs_set targets = {0};
    struct referrers counted = {.graph = graph};
    /* A word that points at unmapped memory could not be told from an address, so it may be one. */
    hs_address target;
    if (!hs_memory_mapping(&heap->memory, address) &&
        hs_target(heap, (struct hs_value){address}, &target))
        HS_TRY(hs_set_add(&targets, target));
    HS_TRY(hs_set_add(&targets, address));
    HS_TRY(hs_visit_referrers(graph, &targets, add_referrer, &counted));
    if (!counted.count)
        return refuse_address(graph, address, ", and nothing points there");

    HS_AUTO_TEXT struct hs_text sentence = {0};
    struct hs_place place = hs_locate(graph, address);
    hs_place_describe(heap, &place, address, &sentence);
    hs_text_printf(&sentence, " No object is there, but %s still lead%s to it.",
                   hs_counted(counted.count, "pointer").text, counted.count == 1 ? "s" : "");
    if (!report->facts) {
        report_line(report, TONE_NOTABLE, address, "%s", hs_text_string(&sentence));
        return report_referrers(report, graph, &targets, false);
    }
    hs_open_record(report->facts, NULL);
    hs_put_address(report->facts, "address", address);
    hs_put_string(report->facts, "place", hs_place_kind_name(place.kind));
    hs_put_text(report->facts, "text", hs_text_slice(&sentence));
    hs_put_path(report->facts, heap, &(struct hs_path){0});
    HS_TRY(report_referrers(report, graph, &targets, false));
    hs_close(report->facts);
    return NULL;
}

struct hs_error *report_why(struct report *report, struct hs_graph *graph, hs_address address)
{
    __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths = {0};
    struct hs_path path = {0};
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    uint32_t id;
    HS_TRY(find_holder(graph, address, &id));
    if (id == HS_NONE)
        return report_dangling(report, graph, address);
    HS_TRY(hs_paths_init(&paths, graph));
    struct hs_node node = hs_node_at(graph, hs_index_object(&graph->index, id).address);
    struct hs_object object = hs_node_object(graph, node);
    struct hs_error *error = hs_path_to(&paths, node.id, HS_MAX(report->limit, 2), &path);
    if (!error && !path.root && hs_garbage_obstacle(graph))
        hs_advise(graph->task, "garbage cannot be told from live objects here: %s",
                  hs_garbage_obstacle(graph));
    if (!error && report->facts) {
        hs_open_record(report->facts, NULL);
        hs_put_identity(report->facts, graph->heap, &object);
        hs_put_path(report->facts, graph->heap, &path);
    } else if (!error) {
        if (node.id != id)
            report_line(report, TONE_NOTABLE, address,
                        "The object at " HS_ADDRESS " has been forwarded; this is about its copy.",
                        address);
        show_path(report, graph, &object, &path);
    }
    free(path.hops.items);
    HS_TRY(error);
    /* Freed memory may have become part of this object, while something still points there. */
    HS_AUTO_SET struct hs_set targets = {0};
    HS_TRY(hs_set_add(&targets, object.address));
    HS_TRY(hs_set_add(&targets, address));
    HS_TRY(report_referrers(report, graph, &targets, true));
    if (report->facts)
        hs_close(report->facts);
    return NULL;
}
