/*
 * V8's .heapsnapshot, which Chrome DevTools opens. Node 0 stands above one empty node for each
 * root and one for the garbage; the objects follow in address order. Garbage refers only weakly, so
 * that DevTools finds the dominators that we do.
 */
#include "core/base/intern.h"
#include "core/base/pieces.h"
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "dumps/export/export.h"
#include "dumps/json/lists.h"

/* Positions in the lists below. */
enum { NODE_OBJECT = 3, NODE_SYNTHETIC = 9, NODE_FIELDS = 7 };
enum { EDGE_ELEMENT = 1, EDGE_PROPERTY = 2, EDGE_WEAK = 6 };

static const char *const node_fields[] = {
    "type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness", NULL};
static const char *const node_types[] = {"hidden",
                                         "array",
                                         "string",
                                         "object",
                                         "code",
                                         "closure",
                                         "regexp",
                                         "number",
                                         "native",
                                         "synthetic",
                                         "concatenated string",
                                         "sliced string",
                                         "symbol",
                                         "bigint",
                                         "object shape",
                                         NULL};
static const char *const edge_fields[] = {"type", "name_or_index", "to_node", NULL};
static const char *const edge_types[] = {"context", "element",  "property", "internal",
                                         "hidden",  "shortcut", "weak",     NULL};
static const char *const location_fields[] = {"object_index", "script_id", "line", "column", NULL};

struct exporter {
    const struct hs_graph *graph;
    struct hs_facts *facts;
    struct hs_writer *writer;
    uint64_t first_object; /* the number of its node */
    uint64_t garbage;      /* objects */

    /* The header comes first, so these are learnt in a pass of their own. */
    uint64_t nodes, edges;
    struct hs_strings strings;
    hs_ids shape_names;    /* the number of each shape's string */
    uint32_t *edge_counts; /* by object */
};

static void exporter_deinit(struct exporter *exporter)
{
    hs_strings_deinit(&exporter->strings);
    free(exporter->shape_names.items);
    free(exporter->edge_counts);
}

static void put_names(struct hs_facts *facts, const char *key, const char *const *names)
{
    hs_open_list(facts, key);
    for (; *names; names++)
        hs_put_string(facts, NULL, *names);
    hs_close(facts);
}

static void put_header(const struct exporter *exporter)
{
    struct hs_facts *facts = exporter->facts;
    hs_open_record(facts, "snapshot");
    hs_open_record(facts, "meta");
    put_names(facts, "node_fields", node_fields);
    hs_open_list(facts, "node_types");
    put_names(facts, NULL, node_types);
    for (int i = 1; i < NODE_FIELDS; i++)
        hs_put_string(facts, NULL, i == 1 ? "string" : "number");
    hs_close(facts);
    put_names(facts, "edge_fields", edge_fields);
    hs_open_list(facts, "edge_types");
    put_names(facts, NULL, edge_types);
    hs_put_string(facts, NULL, "string_or_number");
    hs_put_string(facts, NULL, "node");
    hs_close(facts);
    put_names(facts, "location_fields", location_fields);
    hs_close(facts);
    hs_put_number(facts, "node_count", exporter->nodes);
    hs_put_number(facts, "edge_count", exporter->edges);
    hs_put_number(facts, "trace_function_count", 0);
    hs_close(facts);
}

/* What one piece of the heap adds. */
struct survey {
    struct hs_strings names;
    uint64_t edges, garbage;
};

static struct hs_error *survey_piece(void *context, const struct hs_piece *piece)
{
    const struct exporter *exporter = context;
    const struct hs_graph graph = hs_graph_for(exporter->graph, piece->task);
    struct survey *out = piece->result;
    hs_strings_deinit(&out->names);
    *out = (struct survey){{{0}}};
    HS_EACH_OBJECT_IN (at, &graph.index, piece->number) {
        uint32_t count = 0;
        hs_prefetch_references(&graph, &at);
        HS_EACH_POINTER (field, graph.heap, graph.task, &at.object) {
            if (hs_node_at(&graph, field.target).id == HS_NONE)
                continue;
            count++;
            HS_TRY(hs_strings_intern(&out->names, hs_slice_of(hs_field_title(graph.heap, &field)),
                                     &(uint32_t){0}));
        }
        out->edges += exporter->edge_counts[at.id] = count;
        out->garbage += !graph.reach[at.id];
    }
    return NULL;
}

static struct hs_error *add_string(struct exporter *exporter, const char *string)
{
    return hs_strings_intern(&exporter->strings, hs_slice_of(string), &(uint32_t){0});
}

static struct hs_error *add_survey(void *context, const struct hs_piece *piece)
{
    struct exporter *exporter = context;
    const struct survey *survey = piece->result;
    exporter->edges += survey->edges + survey->garbage;
    exporter->garbage += survey->garbage;
    HS_EACH (name, &survey->names.all)
        HS_TRY(add_string(exporter, *name));
    return NULL;
}

static void survey_deinit(void *survey)
{
    hs_strings_deinit(&((struct survey *)survey)->names);
}

static struct hs_error *survey_heap(struct exporter *exporter)
{
    static const struct hs_piecework work = {"counting references", sizeof(struct survey),
                                             survey_piece, add_survey, survey_deinit};
    static const char *const fixed[] = {"", "(unreachable)", "value", "garbage"};
    const struct hs_graph *graph = exporter->graph;
    exporter->nodes = exporter->first_object + graph->index.count;
    exporter->edges = exporter->first_object - 1;
    for (size_t i = 0; i < HS_COUNT(fixed); i++)
        HS_TRY(add_string(exporter, fixed[i]));
    HS_EACH (root, &graph->roots) {
        exporter->edges += hs_node_of(graph, root->value).id != HS_NONE;
        HS_TRY(add_string(exporter, hs_root_name(graph->heap, root)));
    }
    HS_EACH (shape, &graph->index.shapes) {
        uint32_t number;
        HS_TRY(hs_strings_intern(&exporter->strings,
                                 hs_slice_of(hs_class_name(graph->heap, &shape->like)), &number));
        HS_TRY(HS_PUSH(&exporter->shape_names, number));
    }
    if (!(exporter->edge_counts = hs_array_create(graph->index.count, sizeof(uint32_t))))
        return hs_no_memory();
    return hs_work_in_pieces(&work, exporter, hs_index_pieces(&graph->index), graph->task);
}

static uint32_t number_of(const struct exporter *exporter, const char *string)
{
    return hs_strings_find(&exporter->strings, hs_slice_of(string));
}

struct node {
    uint64_t number, type, name, size, edges;
};

/* V8 gives heap objects odd ids. */
static void put_node(struct hs_writer *writer, struct node node)
{
    hs_writer_numbers(writer,
                      (uint64_t[NODE_FIELDS]){node.type, node.name, 2 * node.number + 1,
                                              HS_MIN(node.size, UINT32_MAX), node.edges},
                      NODE_FIELDS);
}

static void put_edge(struct hs_writer *writer, unsigned type, uint64_t name_or_index, uint64_t node)
{
    hs_writer_numbers(writer, (uint64_t[]){type, name_or_index, node * NODE_FIELDS}, 3);
}

static struct hs_error *put_object_node(struct hs_writer *writer, const struct hs_graph *graph,
                                        const struct hs_cursor *at, const void *context)
{
    const struct exporter *exporter = context;
    put_node(writer, (struct node){
                         exporter->first_object + at->id, NODE_OBJECT,
                         exporter->shape_names.items[hs_index_shape_number(&graph->index, at->id)],
                         hs_object_bytes(&at->object), exporter->edge_counts[at->id]});
    return NULL;
}

/* DevTools measures distances only from roots that are not synthetic. */
static struct hs_error *put_nodes(const struct exporter *exporter)
{
    const struct hs_graph *graph = exporter->graph;
    uint64_t number = 0;
    put_node(exporter->writer, (struct node){number++, NODE_SYNTHETIC, number_of(exporter, ""), 0,
                                             exporter->first_object - 1});
    HS_EACH (root, &graph->roots)
        put_node(exporter->writer,
                 (struct node){number++, NODE_OBJECT,
                               number_of(exporter, hs_root_name(graph->heap, root)), 0,
                               hs_node_of(graph, root->value).id != HS_NONE});
    put_node(exporter->writer,
             (struct node){number, NODE_SYNTHETIC, number_of(exporter, "(unreachable)"), 0,
                           exporter->garbage});
    return hs_write_each(exporter->writer, graph, put_object_node, exporter);
}

static struct hs_error *put_object_edges(struct hs_writer *writer, const struct hs_graph *graph,
                                         const struct hs_cursor *at, const void *context)
{
    const struct exporter *exporter = context;
    hs_prefetch_references(graph, at);
    if (!exporter->edge_counts[at->id])
        return NULL;
    HS_EACH_POINTER (field, graph->heap, graph->task, &at->object) {
        uint32_t target = hs_node_at(graph, field.target).id;
        bool holds = graph->reach[at->id] && hs_field_holds(graph, &at->object, &field);
        if (target != HS_NONE)
            put_edge(writer, holds ? EDGE_PROPERTY : EDGE_WEAK,
                     number_of(exporter, hs_field_title(graph->heap, &field)),
                     exporter->first_object + target);
    }
    return NULL;
}

static struct hs_error *put_edges(const struct exporter *exporter)
{
    const struct hs_graph *graph = exporter->graph;
    uint32_t value = number_of(exporter, "value"), garbage = number_of(exporter, "garbage");
    for (uint64_t node = 1; node < exporter->first_object; node++)
        put_edge(exporter->writer, EDGE_ELEMENT, node, node);
    HS_EACH (root, &graph->roots) {
        uint32_t target = hs_node_of(graph, root->value).id;
        if (target != HS_NONE)
            put_edge(exporter->writer, EDGE_PROPERTY, value, exporter->first_object + target);
    }
    for (uint32_t id = 0; id < graph->index.count; id++)
        if (!graph->reach[id])
            put_edge(exporter->writer, EDGE_WEAK, garbage, exporter->first_object + id);
    return hs_write_each(exporter->writer, graph, put_object_edges, exporter);
}

static struct hs_error *put_snapshot(struct exporter *exporter)
{
    /* The loader looks for each in this order, and waits for ever if "locations" does not come. */
    static const char *const unused[] = {"trace_function_infos", "trace_tree", "samples",
                                         "locations"};
    struct hs_facts *facts = exporter->facts;
    HS_TRY(survey_heap(exporter));
    hs_open_record(facts, NULL);
    put_header(exporter);
    hs_open_list(facts, "nodes");
    HS_TRY(put_nodes(exporter));
    hs_close(facts);
    hs_open_list(facts, "edges");
    HS_TRY(put_edges(exporter));
    hs_close(facts);
    for (size_t i = 0; i < HS_COUNT(unused); i++) {
        hs_open_list(facts, unused[i]);
        hs_close(facts);
    }
    hs_open_list(facts, "strings");
    HS_EACH (string, &exporter->strings.all)
        hs_put_string(facts, NULL, *string);
    hs_close(facts);
    hs_close(facts);
    return NULL;
}

struct hs_error *hs_heapsnapshot_write(struct hs_graph *graph, FILE *stream)
{
    struct hs_writer writer;
    HS_TRY(hs_graph_find_reach(graph));
    __attribute__((cleanup(exporter_deinit))) struct exporter exporter = {
        graph, hs_writer_init(&writer, stream, 8, 0), &writer, graph->roots.count + 2};
    writer.tight = true;
    return put_snapshot(&exporter);
}
