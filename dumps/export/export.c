#include "dumps/export/export.h"

#include <unistd.h>

#include "core/base/suggest.h"
#include "core/graph/graph.h"
#include "dumps/io/output.h"
#include "dumps/snapshot/snapshot.h"
#include "dumps/sql/export.h"

static const char *const formats[] = {"json", "heapsnapshot", "dot", "sqlite"};

static struct hs_error *check_format(const struct hs_heap *heap, const char *format)
{
    const struct hs_codec *codec = heap->runtime->codec;
    struct hs_suggestion suggestion = {.typed = hs_slice_of(format)};
    for (size_t i = 0; i < HS_COUNT(formats) + (codec != NULL); i++) {
        const char *name = i < HS_COUNT(formats) ? formats[i] : codec->name;
        if (strcmp(format, name) == 0)
            return NULL;
        hs_suggest(&suggestion, name);
    }
    return hs_bad_input(
        "a %s heap cannot be exported to '%s'%s; choose from json, heapsnapshot, dot, sqlite%s%s",
        heap->runtime->name, format, hs_suggestion_text(&suggestion).text, codec ? ", " : "",
        codec ? codec->name : "");
}

const char *hs_export_format_of(const struct hs_heap *heap, const char *path)
{
    const char *suffix = path ? strrchr(path, '.') : NULL;
    const struct hs_codec *codec = heap->runtime->codec;
    for (size_t i = 0; suffix && i < HS_COUNT(formats); i++)
        if (strcmp(suffix + 1, formats[i]) == 0)
            return formats[i];
    for (size_t i = 0; suffix && codec && codec->suffixes[i]; i++)
        if (strcmp(suffix, codec->suffixes[i]) == 0)
            return codec->name;
    return formats[0];
}

static struct hs_error *find_only_root(struct hs_graph *graph, struct hs_value *out)
{
    size_t distinct = 0;
    HS_TRY(hs_graph_find_roots(graph));
    HS_EACH (root, &graph->roots) {
        distinct += !distinct || root->value.word != out->word;
        *out = root->value;
    }
    if (distinct == 1)
        return NULL;
    return hs_bad_input("a %s holds one value, and this heap has %s; choose with option 'root' "
                        "NAME or option 'root' WORD",
                        graph->heap->runtime->codec->name,
                        hs_counted(graph->roots.count, "root").text);
}

static struct hs_error *write_serial(struct hs_graph *graph, const struct hs_value *root,
                                     FILE *stream)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO_TEXT struct hs_text bytes = {0};
    struct hs_value value = root ? *root : (struct hs_value){0};
    if (!root)
        HS_TRY(find_only_root(graph, &value));
    HS_TRY(heap->runtime->codec->write(heap, graph->task, value, &bytes));
    HS_TRY(hs_text_status(&bytes));
    if (isatty(fileno(stream)))
        return hs_bad_input("a %s is binary, and would garble the terminal; give a file's path",
                            heap->runtime->codec->name);
    fwrite(hs_text_string(&bytes), 1, bytes.length, stream);
    return NULL;
}

static struct hs_error *write_to(struct hs_machine *machine, const struct hs_export *export,
                                 struct hs_output *output)
{
    FILE *stream = output->stream;
    if (strcmp(export->format, "json") == 0)
        return hs_snapshot_write(machine, stream);
    if (strcmp(export->format, "heapsnapshot") == 0)
        return hs_heapsnapshot_write(machine->graph, stream);
    if (strcmp(export->format, "dot") == 0)
        return hs_dot_write(machine->graph, export->limit, stream);
    if (strcmp(export->format, "sqlite") == 0)
        return hs_sqlite_write(machine->graph, output);
    return write_serial(machine->graph, export->root, stream);
}

struct hs_error *hs_export(struct hs_dump *dump, const struct hs_export *export, const char *path)
{
    HS_AUTO_OUTPUT struct hs_output output = {0};
    HS_TRY(check_format(&dump->heap, export->format));
    HS_TRY(hs_output_open(&output, path, &dump->inputs));
    HS_TRY(write_to(&dump->machine, export, &output));
    return hs_output_commit(&output);
}
