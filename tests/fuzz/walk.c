/* All that is done with a heap once it is open. An error ends one walk, and the next goes on. */
#include <stdio.h>

#include "core/analysis/census.h"
#include "core/analysis/check.h"
#include "core/analysis/diff.h"
#include "core/analysis/digest.h"
#include "core/analysis/dominators.h"
#include "core/analysis/paths.h"
#include "core/analysis/place.h"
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

static struct hs_error *walk_checking(struct hs_heap *heap)
{
    __attribute__((cleanup(hs_checker_deinit))) struct hs_checker checker = {0};
    return hs_check(&checker, heap, SAMPLED);
}

static struct hs_error *walk_ranking(struct hs_heap *heap)
{
    __attribute__((cleanup(hs_census_deinit))) struct hs_census census = {0};
    __attribute__((cleanup(hs_dominators_deinit))) struct hs_dominators tree = {0};
    HS_AUTO hs_ids largest = {0};
    HS_AUTO hs_words shared = {0};
    HS_AUTO struct hs_duplicates duplicates = {0};
    HS_TRY(hs_census_init(&census, heap));
    HS_TRY(hs_dominators_init(&tree, heap));
    HS_TRY(hs_dominators_largest(&tree, HS_ALL_ROOTS, SAMPLED, &largest, &(uint64_t){0}));
    HS_TRY(hs_dominators_shared(&tree, &largest, &shared));
    return hs_find_duplicates(heap, &duplicates);
}

static struct hs_error *walk_printing(struct hs_heap *heap)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_facts facts = {ignore_fact};
    HS_TRY(hs_heap_find_roots(heap));
    for (size_t i = 0; i < HS_MIN(heap->roots.count, SAMPLED); i++) {
        struct hs_value value = heap->roots.items[i].value;
        hs_error_destroy(hs_print(heap, value, (struct hs_print_options){SHOWN, i % 2}, &text,
                                  &(struct hs_print_result){0}));
        if (heap->runtime->notation->facts)
            heap->runtime->notation->facts(heap, value, &facts);
        if (heap->runtime->codec && !i)
            hs_error_destroy(heap->runtime->codec->write(heap, value, &text));
    }
    if (hs_discovery(heap)->facts)
        hs_discovery(heap)->facts(heap, &facts);
    return NULL;
}

static void explain(struct hs_heap *heap, hs_address address)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    struct hs_place place = hs_locate(heap, address);
    hs_place_describe(heap, &place, address, &text);
    hs_place_meaning(heap, &place, 20, &text);
    hs_place_target(heap, &place, &address);
    const struct hs_word_table *table = hs_place_table(heap, &place);
    if (table) {
        hs_word_summarize(table, place.word, &text);
        hs_word_ruler(table, place.word);
    }
}

static struct hs_error *walk_explaining(struct hs_heap *heap)
{
    __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths = {0};
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_TRY(hs_paths_init(&paths, heap));
    HS_TRY(hs_heap_find_spans(heap));
    for (size_t i = 0; i < HS_MIN(heap->spans.count, SAMPLED); i++)
        explain(heap, heap->spans.items[i].range.end - 1);
    for (uint32_t id = 0; id < heap->index.count; id += 1 + heap->index.count / SAMPLED) {
        struct hs_object object = hs_index_object(&heap->index, id);
        struct hs_path path = {0};
        explain(heap, object.address);
        explain(heap, object.address + object.size - 1);
        hs_object_remark(heap, &object);
        struct hs_error *error = hs_path_to(&paths, id, 4, &path);
        if (!error && path.root)
            hs_path_format(heap, &path, &text);
        free(path.hops.items);
        HS_TRY(error);
    }
    return NULL;
}

static struct hs_error *walk_drawing(struct hs_heap *heap)
{
    FILE *sink = fopen("/dev/null", "we");
    hs_error_destroy(hs_dot_write(heap, SAMPLED, sink));
    struct hs_error *error = hs_heapsnapshot_write(heap, sink);
    fclose(sink);
    return error;
}

struct hs_error *fuzz_open_snapshot(struct hs_machine *machine, struct hs_slice text)
{
    HS_TRY(hs_heap_create_bare(&machine->heap));
    struct hs_file file = {.name = "snapshot", .converted.bytes = (char *)text.bytes};
    return hs_snapshot_read(&file, text, machine);
}

static struct hs_error *walk_exporting(struct hs_machine *machine)
{
    HS_AUTO char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    struct hs_error *error = hs_snapshot_write(machine, stream);
    fclose(stream);
    HS_TRY(error);

    __attribute__((cleanup(hs_machine_deinit))) struct hs_machine reopened = {0};
    __attribute__((cleanup(hs_diff_deinit))) struct hs_diff diff = {0};
    if ((error = fuzz_open_snapshot(&reopened, (struct hs_slice){text, length})))
        break_promise("a snapshot opens again", error->message);
    return hs_diff_init(&diff, machine->heap, reopened.heap, SAMPLED);
}

void fuzz_walk(struct hs_machine *machine)
{
    static struct hs_error *(*const walks[])(struct hs_heap *) = {
        walk_checking, walk_ranking, walk_printing, walk_explaining, walk_drawing};
    if (!is_small(machine->heap))
        return;
    for (size_t i = 0; i < HS_COUNT(walks); i++)
        hs_error_destroy(walks[i](machine->heap));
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
    struct hs_heap *heap = machine->heap;
    struct hs_facts facts = {ignore_fact};
    HS_AUTO_TEXT struct hs_text text = {0};
    for (unsigned i = 0; i < FUZZ_MOST_STEPS && !hs_machine_is_done(machine); i++) {
        HS_TRY(hs_history_seek(history, machine->at.step + 1));
        hs_machine_facts(machine, &facts);
        hs_machine_focus(machine, &(hs_address){0});
        heap->runtime->sim->work(heap, i % 3, &(struct hs_work){&text});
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
