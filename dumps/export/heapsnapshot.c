/*
 * V8's .heapsnapshot, which Chrome DevTools opens. Node 0 stands above one empty node for each
 * root and one for the garbage; the objects follow in address order. Garbage refers only weakly, so
 * that DevTools finds the dominators that we do.
 */
#include "core/base/intern.h"
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "dumps/export/export.h"
#include "dumps/json/writer.h"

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
    struct hs_strings strings;
    uint64_t first_object; /* the number of its node */
    uint64_t nodes, edges; /* so far */
    enum { COUNTING, NODES, EDGES } pass;
};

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

/* An edge has a name or, with none, an index. */
static struct hs_error *add_edge(struct exporter *exporter, unsigned type, const char *name,
                                 uint64_t index, uint64_t node)
{
    uint32_t string = 0;
    exporter->edges++;
    if (exporter->pass != EDGES)
        return NULL;
    if (name)
        HS_TRY(hs_strings_intern(&exporter->strings, hs_slice_of(name), &string));
    hs_put_number(exporter->facts, NULL, type);
    hs_put_number(exporter->facts, NULL, name ? string : index);
    hs_put_number(exporter->facts, NULL, node * NODE_FIELDS);
    return NULL;
}

/* Comes after its edges, which began at `first_edge`. V8 gives heap objects odd ids. */
static struct hs_error *add_node(struct exporter *exporter, unsigned type, const char *name,
                                 uint64_t size, uint64_t first_edge)
{
    uint32_t string = 0;
    exporter->nodes++;
    if (exporter->pass != NODES)
        return NULL;
    HS_TRY(hs_strings_intern(&exporter->strings, hs_slice_of(name), &string));
    const uint64_t fields[NODE_FIELDS] = {type, string, 2 * exporter->nodes - 1,
                                          HS_MIN(size, UINT32_MAX), exporter->edges - first_edge};
    for (size_t i = 0; i < NODE_FIELDS; i++)
        hs_put_number(exporter->facts, NULL, fields[i]);
    return NULL;
}

static struct hs_error *add_object(struct exporter *exporter, uint32_t id,
                                   const struct hs_object *object)
{
    const struct hs_heap *heap = exporter->graph->heap;
    const struct hs_graph *graph = exporter->graph;
    uint64_t first_edge = exporter->edges;
    HS_TRY(hs_tick(graph->task, "writing objects", id, graph->index.count));
    HS_EACH_POINTER (field, heap, graph->task, object) {
        uint32_t target = hs_node_at(graph, field.target).id;
        bool holds = graph->reach[id] && hs_field_holds(graph, object, &field);
        if (target != HS_NONE)
            HS_TRY(add_edge(exporter, holds ? EDGE_PROPERTY : EDGE_WEAK,
                            hs_field_title(heap, &field), 0, exporter->first_object + target));
    }
    return add_node(exporter, NODE_OBJECT, hs_class_name(heap, object), hs_object_bytes(object),
                    first_edge);
}

static struct hs_error *add_graph(struct exporter *exporter)
{
    const struct hs_heap *heap = exporter->graph->heap;
    const struct hs_graph *graph = exporter->graph;
    uint64_t first_edge = exporter->nodes = exporter->edges = 0;
    for (uint64_t node = 1; node < exporter->first_object; node++)
        HS_TRY(add_edge(exporter, EDGE_ELEMENT, NULL, node, node));
    HS_TRY(add_node(exporter, NODE_SYNTHETIC, "", 0, first_edge));
    HS_EACH (root, &graph->roots) {
        uint32_t target = hs_node_of(graph, root->value).id;
        first_edge = exporter->edges;
        if (target != HS_NONE)
            HS_TRY(add_edge(exporter, EDGE_PROPERTY, "value", 0, exporter->first_object + target));
        /* DevTools measures distances only from roots that are not synthetic. */
        HS_TRY(add_node(exporter, NODE_OBJECT, hs_root_name(heap, root), 0, first_edge));
    }
    first_edge = exporter->edges;
    for (uint32_t id = 0; id < graph->index.count; id++)
        if (!graph->reach[id])
            HS_TRY(add_edge(exporter, EDGE_WEAK, "garbage", 0, exporter->first_object + id));
    HS_TRY(add_node(exporter, NODE_SYNTHETIC, "(unreachable)", 0, first_edge));
    HS_EACH_OBJECT (at, &graph->index) {
        hs_prefetch_references(graph, &at);
        HS_TRY(add_object(exporter, at.id, &at.object));
    }
    return NULL;
}

static struct hs_error *put_snapshot(struct exporter *exporter)
{
    /* The loader looks for each in this order, and waits for ever if "locations" does not come. */
    static const char *const unused[] = {"trace_function_infos", "trace_tree", "samples",
                                         "locations"};
    struct hs_facts *facts = exporter->facts;
    HS_TRY(add_graph(exporter));
    hs_open_record(facts, NULL);
    put_header(exporter);
    for (exporter->pass = NODES; exporter->pass <= EDGES; exporter->pass++) {
        hs_open_list(facts, exporter->pass == NODES ? "nodes" : "edges");
        HS_TRY(add_graph(exporter));
        hs_close(facts);
    }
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
    struct exporter exporter = {graph, hs_writer_init(&writer, stream, 8, 0),
                                .first_object = graph->roots.count + 2};
    writer.tight = true;
    struct hs_error *error = put_snapshot(&exporter);
    hs_strings_deinit(&exporter.strings);
    return error;
}
