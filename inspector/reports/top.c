#include "core/analysis/census.h"
#include "core/analysis/digest.h"
#include "core/analysis/lists.h"
#include "core/heap/print.h"
#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

/* Comparing values costs several times what the rest does, so for a larger heap it is an option. */
enum { MOST_COMPARED_UNASKED = 200000 };

static void report_tallies(struct report *report, const hs_tallies *tallies, const char *noun)
{
    struct hs_facts *facts = report->facts;
    if (facts)
        hs_open_list(facts, hs_label("%ss", noun).text);
    else if (tallies->count)
        report_heading(report, hs_label("       bytes      count  %s", noun).text);
    HS_EACH (tally, tallies) {
        if (facts) {
            hs_open_record(facts, NULL);
            hs_put_string(facts, noun, tally->name);
            hs_put_number(facts, "count", tally->count);
            hs_put_number(facts, "bytes", tally->bytes);
            hs_close(facts);
        } else if ((uint64_t)(tally - tallies->items) < report->limit) {
            report_line(report, TONE_PLAIN, 0, "  %10s %10" PRIu64 "  %s",
                        hs_bytes(tally->bytes).text, tally->count, tally->name);
        }
    }
    if (facts)
        hs_close(facts);
    else
        report_rest(report, tallies->count, report->limit, noun);
}

static const char *guess_mark(const struct hs_root *root)
{
    return root->guessed ? " (guessed)" : "";
}

static void put_dominator(struct hs_facts *facts, const struct hs_graph *graph,
                          const struct hs_dominators *tree, uint32_t node)
{
    uint32_t above = tree->dominator[node], subject = tree->subject[above];
    if (!above)
        hs_put_nothing(facts, "dominator");
    else if (subject & HS_ROOT_NODE)
        hs_put_string(facts, "dominator",
                      hs_root_name(graph->heap, hs_dominators_root(graph, tree, above)));
    else
        hs_put_address(facts, "dominator", hs_index_object(&graph->index, subject).address);
}

static void report_retainer(struct report *report, const struct hs_graph *graph,
                            const struct hs_dominators *tree, struct hs_retainer retainer,
                            size_t columns)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_facts *facts = report->facts;
    struct hs_object object = hs_index_object(&graph->index, tree->subject[retainer.node]);
    uint64_t retained = tree->retained[retainer.node];
    if (!facts) {
        report_line(report, TONE_PLAIN, object.address, "  %10s %10s  " HS_ADDRESS "  %s%*s  %s%s",
                    hs_bytes(retained).text, hs_bytes(hs_object_bytes(&object)).text,
                    object.address, PADDED(hs_class_name(heap, &object), columns),
                    retainer.links > 1 ? hs_label("%" PRIu32 " links: ", retainer.links).text : "",
                    object_glimpse(heap, &object).text);
        return;
    }
    hs_open_record(facts, NULL);
    hs_put_identity(facts, heap, &object);
    hs_put_number(facts, "retained", retained);
    put_dominator(facts, graph, tree, retainer.node);
    if (retainer.links > 1)
        hs_put_number(facts, "links", retainer.links);
    hs_close(facts);
}

/* Each object by itself, among all or among the children of a node. */
static struct hs_error *report_largest(struct report *report, const struct hs_graph *graph,
                                       const struct hs_dominators *tree, int64_t among)
{
    struct hs_facts *facts = report->facts;
    HS_AUTO hs_ids nodes = {0};
    uint64_t total;
    size_t columns = class_columns(graph);
    HS_TRY(hs_dominators_largest(tree, among, report->limit, &nodes, &total));
    if (facts)
        hs_open_list(facts, "largest");
    else if (total)
        report_heading(report, "    retained        own  objects that only it keeps alive");
    HS_EACH (node, &nodes)
        report_retainer(report, graph, tree, (struct hs_retainer){*node, 1}, columns);
    if (facts) {
        hs_close(facts);
        hs_put_rest(facts, "largest", total, nodes.count);
    } else {
        report_rest(report, total, nodes.count, "object");
    }
    return NULL;
}

/* JSON has every link among the `largest`, so there only the lists are added. */
static struct hs_error *report_folded(struct report *report, const struct hs_graph *graph,
                                      const struct hs_dominators *tree)
{
    struct hs_facts *facts = report->facts;
    HS_AUTO hs_retainers retainers = {0};
    uint64_t total;
    size_t columns = class_columns(graph);
    HS_TRY(hs_largest_retainers(graph, tree, report->limit, &retainers, &total));
    if (facts)
        hs_open_list(facts, "lists");
    else if (total)
        report_heading(report, "    retained        own  largest objects");
    HS_EACH (retainer, &retainers)
        if (!facts || retainer->links > 1)
            report_retainer(report, graph, tree, *retainer, columns);
    if (facts)
        hs_close(facts);
    else
        report_rest(report, total, retainers.count, "object");
    return NULL;
}

static struct hs_error *report_roots(struct report *report, const struct hs_graph *graph,
                                     struct hs_dominators *tree)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_facts *facts = report->facts;
    HS_AUTO hs_ids nodes = {0};
    HS_AUTO hs_words shared = {0};
    uint64_t total;
    HS_TRY(hs_dominators_largest(tree, HS_ALL_ROOTS, report->limit, &nodes, &total));
    HS_TRY(hs_dominators_shared(tree, &nodes, HS_EVERY_ROOT, &shared));
    if (facts)
        hs_open_list(facts, "roots");
    else if (total)
        report_heading(report, "       alone     shared  root");
    size_t columns = 0;
    HS_EACH (node, &nodes) {
        const struct hs_root *root = hs_dominators_root(graph, tree, *node);
        size_t width = strlen(hs_root_name(heap, root)) + strlen(guess_mark(root));
        columns = HS_MAX(columns, HS_MIN(width, WIDEST_NAME));
    }
    for (size_t i = 0; i < nodes.count; i++) {
        const struct hs_root *root = hs_dominators_root(graph, tree, nodes.items[i]);
        uint64_t alone = tree->retained[nodes.items[i]];
        if (facts) {
            hs_open_record(facts, NULL);
            hs_put_root(facts, heap, root);
            hs_put_number(facts, "exclusive", alone);
            hs_put_number(facts, "shared", shared.items[i]);
            hs_close(facts);
        } else {
            report_line(report, TONE_PLAIN, hs_node_of(graph, root->value).address,
                        "  %10s %10s  %s%s%*s  %s", hs_bytes(alone).text,
                        hs_bytes(shared.items[i]).text, hs_root_name(heap, root), guess_mark(root),
                        blanks_after(hs_root_name(heap, root), columns - strlen(guess_mark(root))),
                        "", hs_glimpse(heap, root->value).text);
        }
    }
    if (facts) {
        hs_close(facts);
        hs_put_rest(facts, "roots", total, nodes.count);
    } else {
        report_rest(report, total, nodes.count, "root");
    }
    return NULL;
}

/* What one object retains, broken down by its children in the tree. */
static struct hs_error *report_share(struct report *report, const struct hs_graph *graph,
                                     const struct hs_dominators *tree, uint32_t id)
{
    struct hs_object object = hs_index_object(&graph->index, id);
    uint32_t node = 1;
    while (node < tree->count && tree->subject[node] != id)
        node++;
    if (node == tree->count)
        return hs_bad_input(
            "that object is unreachable, so it retains nothing; `why` shows what refers to it");
    if (report->facts)
        hs_put_number(report->facts, "retained", tree->retained[node]);
    else
        report_line(report, TONE_HEADING, object.address,
                    "The %s at " HS_ADDRESS " retains %s, of which %s are its own.",
                    hs_class_name(graph->heap, &object), object.address,
                    hs_bytes(tree->retained[node]).text, hs_bytes(hs_object_bytes(&object)).text);
    return report_largest(report, graph, tree, node);
}

static struct hs_error *report_census(struct report *report, struct hs_graph *graph,
                                      uint64_t reachable)
{
    __attribute__((cleanup(hs_census_deinit))) struct hs_census census = {0};
    HS_TRY(hs_census_init(&census, graph));
    const char *obstacle = hs_garbage_obstacle(graph);
    uint64_t garbage = census.total.bytes - HS_MIN(census.total.bytes, reachable);
    if (report->facts) {
        hs_put_number(report->facts, "objects", census.total.count);
        hs_put_number(report->facts, "bytes", census.total.bytes);
        hs_put_number(report->facts, "reachable_bytes", reachable);
        if (obstacle)
            hs_put_string(report->facts, "garbage_unknown", obstacle);
    } else {
        report_line(
            report, TONE_HEADING, 0, "%s, %s%s", hs_counted(census.total.count, "object").text,
            hs_bytes(census.total.bytes).text,
            garbage ? hs_label(", of which %s unreachable", hs_bytes(garbage).text).text : "");
        if (obstacle)
            report_line(report, TONE_FAINT, 0, "Garbage cannot be told from live objects: %s.",
                        obstacle);
    }
    report_tallies(report, &census.kinds, "kind");
    report_tallies(report, &census.types, "type");
    return NULL;
}

static struct hs_error *report_retention(struct report *report, struct hs_graph *graph,
                                         uint32_t under)
{
    __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
    HS_TRY(hs_dominators_init(&tree, graph));
    if (under == HS_NONE || report->facts)
        HS_TRY(report_census(report, graph, hs_dominators_reachable(graph, &tree)));
    if (under != HS_NONE)
        return report_share(report, graph, &tree, under);
    HS_TRY(report_usage(report, graph, &tree));
    if (report->facts)
        HS_TRY(report_largest(report, graph, &tree, HS_ALL_OBJECTS));
    HS_TRY(report_folded(report, graph, &tree));
    return report_roots(report, graph, &tree);
}

static void report_groups(struct report *report, const struct hs_graph *graph,
                          const struct hs_duplicates *duplicates)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_facts *facts = report->facts;
    size_t columns = class_columns(graph);
    for (size_t i = 0; i < HS_MIN(duplicates->groups.count, report->limit); i++) {
        const struct hs_duplicate *group = &duplicates->groups.items[i];
        struct hs_object object = hs_index_object(&graph->index, group->first);
        if (facts) {
            hs_open_record(facts, NULL);
            hs_put_identity(facts, heap, &object);
            hs_put_number(facts, "count", group->count);
            hs_put_number(facts, "saving", group->saving);
            hs_put_string(facts, "value", object_glimpse(heap, &object).text);
            hs_close(facts);
        } else {
            report_line(report, TONE_PLAIN, object.address,
                        "  %10s %10" PRIu32 "  " HS_ADDRESS "  %s%*s  %s",
                        hs_bytes(group->saving).text, group->count, object.address,
                        PADDED(hs_class_name(heap, &object), columns),
                        object_glimpse(heap, &object).text);
        }
    }
}

static struct hs_error *report_duplicates(struct report *report, struct hs_graph *graph)
{
    struct hs_duplicates duplicates = {0};
    struct hs_error *error = hs_find_duplicates(graph, &duplicates);
    if (!error && report->facts) {
        hs_open_list(report->facts, "duplicates");
        report_groups(report, graph, &duplicates);
        hs_close(report->facts);
        hs_put_rest(report->facts, "duplicates", duplicates.groups.count, report->limit);
        hs_put_number(report->facts, "duplicate_bytes", duplicates.saving);
    } else if (!error && duplicates.groups.count) {
        report_heading(report, "      saving     copies  duplicate values");
        report_groups(report, graph, &duplicates);
        report_rest(report, duplicates.groups.count, report->limit, "value");
        report_line(report, TONE_PLAIN, 0, "  Sharing them all would save %s.",
                    hs_bytes(duplicates.saving).text);
    } else if (!error) {
        report_line(report, TONE_PLAIN, 0, " ");
        report_line(report, TONE_PLAIN, 0, "No two reachable objects have the same value.");
    }
    free(duplicates.groups.items);
    return error;
}

struct hs_error *report_top(struct report *report, struct hs_graph *graph,
                            struct top_options options)
{
    struct hs_facts *facts = report->facts;
    if (facts)
        hs_open_record(facts, NULL);
    HS_TRY(report_retention(report, graph, options.under));

    if (options.duplicates ||
        (options.under == HS_NONE && graph->index.count <= MOST_COMPARED_UNASKED)) {
        HS_TRY(report_duplicates(report, graph));
    } else if (facts) {
        hs_put_nothing(facts, "duplicates");
    } else if (options.under == HS_NONE) {
        report_line(report, TONE_PLAIN, 0, " ");
        report_line(
            report, TONE_FAINT, 0,
            "In a heap this large, duplicate values are looked for only with --duplicates.");
    }
    if (facts)
        hs_close(facts);
    return NULL;
}
