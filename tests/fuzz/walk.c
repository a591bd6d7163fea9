/* All that is done with a heap once it is open. An error ends one walk, and the next goes on. */
#include <stdio.h>

#include "core/analysis/census.h"
#include "core/analysis/check.h"
#include "core/analysis/diff.h"
#include "core/analysis/digest.h"
#include "core/analysis/dominators.h"
#include "core/analysis/paths.h"
#include "core/analysis/place.h"
#include "core/analysis/usage.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "core/step/history.h"
#include "dumps/export/export.h"
#include "dumps/snapshot/snapshot.h"
#include "tests/fuzz/fuzz.h"

enum { SAMPLED = 6, SHOWN = 300 };

static _Noreturn void break_promise(const char *promise, const char *detail)
{
    fprintf(stderr, "broken promise: %s: %s\n", promise, detail);
    abort();
}

static void ignore_fact(struct hs_facts *facts, const struct hs_fact *fact)
{
}

static bool is_small(const struct hs_heap *heap)
{
    uint64_t size = 0;
    HS_EACH (region, &heap->memory.regions)
        size += region->size;
    return size <= FUZZ_LARGEST_HEAP;
}

static struct hs_error *walk_checking(struct hs_graph *graph)
{
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker checker = {0};
    return hs_check(&checker, graph, SAMPLED);
}

static struct hs_error *walk_ranking(struct hs_graph *graph)
{
    __attribute__((cleanup(hs_census_deinit))) struct hs_census census = {0};
    __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
    HS_AUTO hs_ids largest = {0};
    HS_AUTO hs_words shared = {0};
    HS_AUTO struct hs_duplicates duplicates = {0};
    HS_TRY(hs_census_init(&census, graph));
    HS_TRY(hs_dominators_init(&tree, graph));
    HS_TRY(hs_dominators_largest(&tree, HS_ALL_ROOTS, SAMPLED, &largest, &(uint64_t){0}));
    HS_TRY(hs_dominators_shared(&tree, &largest, HS_EVERY_ROOT, &shared));
    HS_AUTO_TEXT struct hs_text diagnosis = {0};
    struct hs_usage usage;
    HS_TRY(hs_usage_init(&usage, graph, &tree));
    if (usage.is_known)
        graph->heap->runtime->usage->diagnose(graph->heap, &usage, &diagnosis);
    return hs_find_duplicates(graph, &duplicates);
}

static struct hs_error *walk_printing(struct hs_graph *graph)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    const struct hs_heap *heap = graph->heap;
    struct hs_facts facts = {ignore_fact};
    HS_TRY(hs_graph_find_roots(graph));
    for (size_t i = 0; i < HS_MIN(graph->roots.count, SAMPLED); i++) {
        struct hs_value value = graph->roots.items[i].value;
        hs_error_destroy(hs_print(heap, NULL, value, (struct hs_print_options){SHOWN, i % 2}, &text,
                                  &(struct hs_print_result){0}));
        if (heap->runtime->notation->facts)
            HS_TRY(heap->runtime->notation->facts(heap, NULL, value, &facts));
        if (heap->runtime->codec && !i)
            hs_error_destroy(heap->runtime->codec->write(heap, NULL, value, &text));
    }
    if (hs_discovery(heap)->facts)
        hs_discovery(heap)->facts(heap, &facts);
    HS_AUTO_BACKTRACE hs_backtrace_lines lines = {0};
    return hs_discovery(heap)->backtrace ? hs_discovery(heap)->backtrace(heap, &lines, &facts)
                                         : NULL;
}

static void explain(struct hs_graph *graph, hs_address address)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    const struct hs_heap *heap = graph->heap;
    struct hs_place place = hs_locate(graph, address);
    hs_place_describe(heap, &place, address, &text);
    hs_place_meaning(heap, &place, 20, &text);
    hs_place_target(heap, &place, &address);
    const struct hs_word_table *table = hs_place_table(heap, &place);
    if (table) {
        hs_word_summarize(table, place.word, &text);
        hs_word_ruler(table, place.word);
    }
}

static struct hs_error *walk_explaining(struct hs_graph *graph)
{
    __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths = {0};
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_TRY(hs_paths_init(&paths, graph));
    HS_TRY(hs_graph_find_spans(graph));
    for (size_t i = 0; i < HS_MIN(graph->spans.count, SAMPLED); i++)
        explain(graph, graph->spans.items[i].range.end - 1);
    for (uint32_t id = 0; id < graph->index.count; id += 1 + graph->index.count / SAMPLED) {
        struct hs_object object = hs_index_object(&graph->index, id);
        struct hs_path path = {0};
        explain(graph, object.address);
        explain(graph, object.address + object.size - 1);
        hs_object_remark(graph->heap, &object);
        struct hs_error *error = hs_path_to(&paths, id, 4, &path);
        if (!error && path.root)
            hs_path_format(graph->heap, &path, &text);
        free(path.hops.items);
        HS_TRY(error);
    }
    return NULL;
}

static struct hs_error *walk_drawing(struct hs_graph *graph)
{
    FILE *sink = fopen("/dev/null", "we");
    hs_error_destroy(hs_dot_write(graph, SAMPLED, sink));
    struct hs_error *error = hs_heapsnapshot_write(graph, sink);
    fclose(sink);
    return error;
}

struct hs_error *fuzz_open_snapshot(struct hs_dump *dump, struct hs_slice text)
{
    hs_dump_init(dump);
    struct hs_file file = {.name = "snapshot", .converted.bytes = (char *)text.bytes};
    HS_TRY(hs_snapshot_read(&file, text, &dump->machine));
    hs_machine_add_model(&dump->machine);
    return hs_machine_pause(&dump->machine, NULL);
}

static struct hs_error *walk_exporting(struct hs_machine *machine)
{
    HS_AUTO char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    struct hs_error *error = hs_snapshot_write(machine, stream);
    fclose(stream);
    HS_TRY(error);

    HS_AUTO_DUMP struct hs_dump reopened = {0};
    __attribute__((cleanup(hs_diff_deinit))) struct hs_diff diff = {0};
    if ((error = fuzz_open_snapshot(&reopened, (struct hs_slice){text, length})))
        break_promise("a snapshot opens again", error->message);
    return hs_diff_init(&diff, machine->graph, &reopened.graph, SAMPLED);
}

void fuzz_walk(struct hs_machine *machine)
{
    static struct hs_error *(*const walks[])(struct hs_graph *) = {
        walk_checking, walk_ranking, walk_printing, walk_explaining, walk_drawing};
    if (!is_small(machine->heap) || hs_machine_pause(machine, NULL))
        return;
    for (size_t i = 0; i < HS_COUNT(walks); i++)
        hs_error_destroy(walks[i](machine->graph));
    hs_error_destroy(walk_exporting(machine));
}

typedef HS_VEC(struct hs_region) regions;

static uint64_t hash_regions(const regions *all)
{
    uint64_t hash = 0;
    HS_EACH (region, all)
        hash = hs_hash_bytes(hash, region->bytes, HS_MIN(region->size, HS_KIB(16)));
    return hash;
}

static struct hs_error *step_on(struct hs_history *history)
{
    struct hs_machine *machine = history->machine;
    struct hs_facts facts = {ignore_fact};
    HS_AUTO_TEXT struct hs_text text = {0};
    for (unsigned i = 0; i < FUZZ_MOST_STEPS && !hs_machine_is_done(machine); i++) {
        HS_TRY(hs_history_step(history));
        /* Every other step is described as a trace does it, with less prepared. */
        HS_TRY(hs_heap_prepare(machine->heap, NULL, i % 2 ? HS_FOR_STEPPING : HS_FOR_READING));
        hs_machine_facts(machine, &facts);
        hs_machine_focus(machine, &(hs_address){0});
        machine->model.ops->work(&machine->model, i % 3, &(struct hs_work){&text});
    }
    return NULL;
}

void fuzz_run(struct hs_machine *machine)
{
    __attribute__((cleanup(hs_history_deinit))) struct hs_history history = {0};
    HS_AUTO regions before = {0}; /* a step may map more */
    if (!is_small(machine->heap) || hs_history_init(&history, machine) ||
        HS_COPY(&before, &machine->heap->memory.regions))
        return;
    uint64_t hash = hash_regions(&before);
    hs_error_destroy(step_on(&history));
    fuzz_walk(machine);
    hs_error_destroy(hs_history_seek(&history, history.first_step));
    if (hash_regions(&before) != hash)
        break_promise("going back is exact", "memory differs");
}
