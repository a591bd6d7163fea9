#include "core/heap/graph.h"
#include "core/heap/keep.h"
#include "core/runtimes/described/described.h"

void described_explain(const struct described_scope *scope, struct hs_text *out)
{
    if (scope->failure == SCOPE_NO_SYMBOL)
        hs_text_printf(out, "there is no symbol '%.*s'; %s", HS_SLICE(scope->symbol),
                       scope->heap->symbols.addresses.count ? "check its name against `nm`"
                                                            : "give the executable with --symbols");
    else if (scope->failure == SCOPE_ZERO)
        hs_text_add(out, "its expression divides by zero");
    else
        hs_text_printf(out, "it reads " HS_ADDRESS ", which %s", scope->unread,
                       scope->failure == SCOPE_NOT_SAVED
                           ? "the dump did not save"
                           : "is not mapped; check the description against the program");
}

static struct hs_error *require(const struct described_scope *scope, const char *path)
{
    if (!scope->failure)
        return NULL;
    HS_AUTO_TEXT struct hs_text reason = {0};
    described_explain(scope, &reason);
    return hs_bad_input("%s's %s cannot be found: %s", scope->heap->runtime->name, path,
                        hs_text_string(&reason));
}

static struct hs_error *find_walks(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    for (size_t i = 0; i < description->walk_count; i++) {
        struct described_scope scope = {heap};
        const uint64_t place[] = {i, described_evaluate(&scope, &description->walks[i].first, 0),
                                  described_evaluate(&scope, &description->walks[i].end, 0)};
        HS_TRY(require(&scope, hs_label("$.heap[%zu]", i).text));
        for (size_t j = 0; j < HS_COUNT(place); j++)
            HS_TRY(HS_PUSH(&heap->state.lists[PLACES], place[j]));
    }
    return NULL;
}

static struct hs_error *discover(struct hs_heap *heap, struct hs_hints *hints, bool *found)
{
    const struct described *description = described_of(heap);
    heap->dialect = heap->runtime->dialects;
    struct described_scope scope = {heap};
    heap->state.registers[POINTER_BASE] = described_evaluate(&scope, &description->base, 0);
    HS_TRY(require(&scope, "$.base"));

    struct hs_error *error = find_walks(heap);
    if (error && error->code == HS_ERROR_INPUT && hints->has_roots) {
        hs_heap_warn(heap, "%s", error->message);
        hs_error_destroy(error);
        heap->state.lists[PLACES].count = 0;
        return NULL;
    }
    HS_TRY(error);

    /* Where every object is listed, to leave these roots out would turn live ones into garbage. */
    bool complete = true;
    if (!hints->has_roots || description->walk_count)
        HS_TRY(described_find_roots(heap, &complete));
    bool guesses = !hints->has_roots && (description->scans_threads || !complete);
    if (guesses)
        HS_TRY(described_scan_threads(heap, &hints->threads));
    heap->guesses_roots = guesses;

    if (guesses && !description->walk_count && !heap->state.lists[ROOTS].count)
        return hs_bad_input("no root was found: %s; give %s--root WORD, or --symbols and --root "
                            "SYMBOL",
                            hints->threads.count ? "no stack or register points at an object"
                                                 : "this dump has no threads to scan",
                            hints->placed ? "" : "--base ADDRESS and ");
    if (!hints->placed)
        hs_heap_warn(heap, "the image is taken to start at address 0; if it does not, give --base");
    heap->found_by = hs_label(description->walk_count ? "the walk that the description gives"
                                                      : "following the roots");
    *found = true;
    return NULL;
}

static struct hs_error *groups(struct hs_heap *heap, hs_groups *out, struct hs_facts *facts)
{
    DESCRIBED_EACH (struct described_place, place, &heap->state.lists[PLACES]) {
        if (place->source < SOURCE_THREAD)
            continue;
        uint64_t guesses = 0;
        DESCRIBED_EACH (struct described_found_root, root, &heap->state.lists[ROOTS])
            guesses += root->source == place->source;
        HS_TRY(HS_PUSH(out, (struct hs_group){.summary = hs_counted(guesses, "guessed root"),
                                              .address = place->start}));
        if (!facts)
            continue;
        hs_open_record(facts, NULL);
        hs_put_address(facts, "stack_start", place->start);
        hs_put_address(facts, "stack_end", place->end);
        hs_put_number(facts, "guessed_roots", guesses);
        hs_close(facts);
    }
    return NULL;
}

struct keeping {
    struct hs_heap *heap;
    struct hs_keeper *keeper;
};

static struct hs_error *keep_object(const struct hs_object *object, void *context)
{
    struct keeping *keeping = context;
    return hs_keep(keeping->keeper, object->address, described_bytes_read(keeping->heap, object));
}

/* The header at which a stray pointer points tells `check` what is wrong with it. */
static struct hs_error *keep_if_stray(struct hs_heap *heap, struct hs_value value,
                                      struct hs_keeper *keeper)
{
    const uint64_t *registers = heap->state.registers;
    struct hs_range stack = {registers[MAIN_STACK_START], registers[MAIN_STACK_END]};
    struct hs_object object;
    if (!hs_target(heap, value, &object.address) || hs_range_has(stack, object.address) ||
        hs_index_find(&heap->index, object.address) != HS_NONE)
        return NULL;
    hs_inspect(heap, value, &object);
    return keep_object(&object, &(struct keeping){heap, keeper});
}

static struct hs_error *keep(struct hs_heap *heap, struct hs_keeper *keeper)
{
    const struct described *description = described_of(heap);
    struct keeping keeping = {heap, keeper};
    HS_TRY(described_walk(heap, keep_object, &keeping));
    HS_TRY(hs_heap_find_reach(heap));
    HS_EACH (root, &heap->roots)
        HS_TRY(keep_if_stray(heap, root->value, keeper));
    HS_EACH_OBJECT (at, &heap->index) {
        HS_TRY(hs_heap_tick(heap, "choosing what to keep", at.id, heap->index.count));
        if (at.object.damage)
            HS_TRY(keep_object(&at.object, &keeping));
        HS_EACH_FIELD (field, heap, &at.object)
            if (field.points && heap->reach[at.id])
                HS_TRY(keep_if_stray(heap, field.value, keeper));
    }
    DESCRIBED_EACH (struct described_found_root, root, &heap->state.lists[ROOTS]) {
        if (root->source < description->root_count && description->roots[root->source].symbols)
            HS_TRY(hs_keep_symbol(keeper, root->held_at));
    }
    return NULL;
}

const struct hs_discovery_ops described_listing = {
    .discover = discover,
    .objects = described_objects,
    .roots = described_roots,
    .groups = groups,
    .keep = keep,
};

const struct hs_discovery_ops described_tracing = {
    .discover = discover,
    .roots = described_roots,
    .groups = groups,
    .keep = keep,
};
