/* A drawing for Graphviz: frames are clusters, forwarding is dashed, and garbage is dotted. */
#include "core/analysis/place.h"
#include "core/base/unicode.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "dumps/export/export.h"

enum { PREVIEW = 28 };

#define NOTE "shape=plaintext, style=solid"

struct drawn {
    uint64_t group;
    struct hs_node node;
};

struct drawing {
    const struct hs_graph *graph;
    FILE *stream;
    uint64_t limit;
    HS_VEC(struct drawn) objects;
    struct hs_set chosen;
};

/* One line of a label. In DOT a backslash starts an escape and an ampersand an entity. */
static void put_line(FILE *stream, const char *text)
{
    HS_AUTO_TEXT struct hs_text safe = {0};
    hs_text_escape(&safe, hs_slice_of(text));
    for (text = hs_text_string(&safe); *text; text++) {
        if (*text == '"' || *text == '\\')
            fputc('\\', stream);
        fputc(*text, stream);
        if (*text == '&')
            fputs("amp;", stream);
    }
    fputs("\\n", stream);
}

static struct hs_error *choose(struct drawing *drawing, struct hs_node node)
{
    if (node.id == HS_NONE || drawing->objects.count >= drawing->limit ||
        hs_set_has(&drawing->chosen, node.address))
        return NULL;
    const struct hs_span *span = hs_span_at(drawing->graph, node.address);
    HS_TRY(hs_set_add(&drawing->chosen, node.address));
    return HS_PUSH(&drawing->objects, (struct drawn){span ? span->group : HS_NONE, node});
}

/* What is nearest the roots comes first, and garbage last. */
static struct hs_error *choose_objects(struct drawing *drawing)
{
    const struct hs_graph *graph = drawing->graph;
    hs_address target;
    HS_EACH (root, &graph->roots)
        HS_TRY(choose(drawing, hs_node_of(graph, root->value)));
    for (size_t i = 0; i < drawing->objects.count; i++)
        HS_EACH_EDGE (target, graph, hs_node_object(graph, drawing->objects.items[i].node))
            HS_TRY(choose(drawing, hs_node_at(graph, target)));
    HS_EACH_OBJECT (at, &graph->index)
        HS_TRY(choose(drawing, (struct hs_node){at.object.address, at.id}));
    return NULL;
}

static int compare_drawn(const void *left, const void *right)
{
    const struct drawn *a = left, *b = right;
    return a->group != b->group ? HS_ORDER(a->group, b->group) : HS_ORDER(a->node.id, b->node.id);
}

/* Each colour has a second cue, in the border or the label. */
static const char *style_of(const struct hs_graph *graph, struct hs_node node)
{
    struct hs_object object = hs_node_object(graph, node);
    if (object.damage)
        return ", color=firebrick, fillcolor=mistyrose, penwidth=2";
    if (object.flags & HS_FORWARDED)
        return ", color=firebrick, fillcolor=white, fontcolor=firebrick";
    if (!graph->reach[node.id])
        return ", style=\"rounded,dotted\", fontcolor=gray40";
    return graph->heap->runtime->counts_references && !hs_status(graph->heap, &object).counted
               ? ", fillcolor=cornsilk"
               : "";
}

static void put_node(const struct drawing *drawing, struct hs_node node)
{
    const struct hs_heap *heap = drawing->graph->heap;
    struct hs_object object = hs_node_object(drawing->graph, node);
    struct hs_label remark = hs_object_remark(heap, &object);
    HS_AUTO_TEXT struct hs_text line = {0};
    hs_text_printf(&line, "%.40s %s%s%s", hs_class_name(heap, &object),
                   hs_short(heap, object.address).text, *remark.text ? ", " : "", remark.text);
    fprintf(drawing->stream, "    \"" HS_ADDRESS "\" [label=\"", object.address);
    put_line(drawing->stream, hs_text_string(&line));
    if (!(object.flags & HS_FORWARDED) && !object.damage) {
        hs_text_truncate(&line, 0);
        hs_preview(heap, hs_pointer(heap, &object), PREVIEW, &line);
        put_line(drawing->stream, hs_text_string(&line));
    }
    fprintf(drawing->stream, "\"%s];\n", style_of(drawing->graph, node));
}

static void put_edges(struct drawing *drawing, struct hs_node node)
{
    const struct hs_heap *heap = drawing->graph->heap;
    const struct hs_graph *graph = drawing->graph;
    struct hs_object object = hs_node_object(graph, node);
    FILE *stream = drawing->stream;
    uint64_t left_out = 0;
    HS_EACH_FIELD (field, heap, graph->task, &object) {
        bool forwards = field.role == HS_ROLE_FORWARD;
        if (!field.saved || !(field.points || forwards))
            continue;
        if (hs_index_find(&graph->index, field.target) == HS_NONE) {
            fprintf(stream, "  \"" HS_ADDRESS "\" [" NOTE ", label=\"no object at %s\"];\n",
                    field.target, hs_short(heap, field.target).text);
        } else if (!hs_set_has(&drawing->chosen, field.target)) {
            left_out++;
            continue;
        }
        fprintf(stream, "  \"" HS_ADDRESS "\" -> \"" HS_ADDRESS "\" [", object.address,
                field.target);
        if (forwards) {
            fputs("style=dashed, color=firebrick];\n", stream);
            continue;
        }
        fputs(hs_field_holds(graph, &object, &field) ? "label=\"" : "style=dotted, label=\"",
              stream);
        put_line(stream, hs_field_title(heap, &field));
        fputs("\"];\n", stream);
    }
    if (left_out)
        fprintf(stream,
                "  rest%" PRIu32 " [" NOTE ", label=\"%s\"];\n  \"" HS_ADDRESS "\" -> rest%" PRIu32
                " [style=dotted];\n",
                node.id, hs_counted(left_out, "more reference").text, object.address, node.id);
}

static void put_roots(struct drawing *drawing)
{
    const struct hs_heap *heap = drawing->graph->heap;
    const struct hs_graph *graph = drawing->graph;
    HS_EACH (root, &graph->roots) {
        hs_address target;
        if (!hs_target(heap, root->value, &target) || !hs_set_has(&drawing->chosen, target))
            continue;
        fprintf(drawing->stream, "  root%td [" NOTE ", fontcolor=navy, label=\"",
                root - graph->roots.items);
        HS_AUTO_TEXT struct hs_text name = {0};
        hs_text_printf(&name, "%s%s", hs_root_name(heap, root), root->guessed ? " (guessed)" : "");
        put_line(drawing->stream, hs_text_string(&name));
        fprintf(drawing->stream, "\"];\n  root%td -> \"" HS_ADDRESS "\" [color=navy];\n",
                root - graph->roots.items, target);
    }
}

static void open_cluster(const struct drawing *drawing, const struct hs_span *span)
{
    fprintf(drawing->stream, "  subgraph cluster_%" PRIu32 " {\n    label=\"%s%s\";\n", span->group,
            hs_span_owner(drawing->graph->heap, span).text, span->dying ? " (dying)" : "");
    fprintf(drawing->stream, "    labeljust=l; color=gray60; bgcolor=%s;\n",
            span->dying ? "seashell" : "gray97");
}

static void put_graph(struct drawing *drawing)
{
    const struct hs_graph *graph = drawing->graph;
    FILE *stream = drawing->stream;
    fputs("digraph heap {\n"
          "  graph [rankdir=LR, newrank=true, ranksep=0.3, fontname=monospace, fontsize=11];\n"
          "  node [shape=box, style=\"rounded,filled\", fillcolor=aliceblue, fontname=monospace, "
          "fontsize=10];\n"
          "  edge [arrowsize=0.7, fontname=monospace, fontsize=9];\n",
          stream);
    uint64_t left_out = graph->index.count - drawing->objects.count;
    if (left_out) {
        fprintf(stream, "  label=\"%s left out\";\n", hs_counted(left_out, "more object").text);
        hs_warn(graph->task,
                "the drawing leaves out %" PRIu64 " of %" PRIu32
                " objects; option 'limit' 0 draws them all",
                left_out, graph->index.count);
    }
    HS_SORT(&drawing->objects, compare_drawn);
    HS_EACH (each, &drawing->objects) {
        bool in_group = each->group != HS_NONE;
        if (in_group && (each == drawing->objects.items || each[-1].group != each->group))
            open_cluster(drawing, hs_span_at(graph, each->node.address));
        put_node(drawing, each->node);
        if (in_group && (each == &HS_LAST(&drawing->objects) || each[1].group != each->group))
            fputs("  }\n", stream);
    }
    put_roots(drawing);
    HS_EACH (each, &drawing->objects)
        put_edges(drawing, each->node);
    fputs("}\n", stream);
}

struct hs_error *hs_dot_write(struct hs_graph *graph, uint64_t limit, FILE *stream)
{
    HS_TRY(hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    struct drawing drawing = {graph, stream, limit ? limit : UINT64_MAX,
                              .chosen = hs_object_set(graph->heap)};
    struct hs_error *error = choose_objects(&drawing);
    if (!error)
        put_graph(&drawing);
    free(drawing.objects.items);
    hs_set_deinit(&drawing.chosen);
    return error;
}
