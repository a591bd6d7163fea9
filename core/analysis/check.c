#include "core/analysis/check.h"

#include "core/analysis/paths.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"

/* What has been learnt from the pointers at which no object starts. */
struct strays {
    struct hs_set reported; /* their targets */
    struct hs_map mappings; /* by start: how surely it holds objects, as an enum hs_reach */
    hs_address unmapped;    /* one of the targets that are, or 0 */
};

static void strays_deinit(struct strays *strays)
{
    hs_set_deinit(&strays->reported);
    hs_map_deinit(&strays->mappings);
}

/* Where malloc serves the runtime, all of a mapping that holds objects is heap. */
static struct hs_error *judge_mapping(const struct hs_graph *graph,
                                      const struct hs_mapping *mapping, struct strays *strays,
                                      uint64_t *out)
{
    const uint64_t *known = hs_map_find(&strays->mappings, mapping->range.start);
    *out = known ? *known : HS_UNREACHABLE;
    if (known || (!graph->heap->runtime->lists_objects && hs_discovery(graph->heap)->objects))
        return NULL;
    uint32_t end = hs_index_from(&graph->index, mapping->range.end);
    for (uint32_t id = hs_index_from(&graph->index, mapping->range.start);
         id < end && *out != HS_FROM_A_ROOT; id++)
        *out = hs_rests_on_a_guess(graph, id) ? HS_FROM_A_GUESS : HS_FROM_A_ROOT;
    return hs_map_put(&strays->mappings, mapping->range.start, *out);
}

static struct hs_error *report_damage(struct hs_checker *checker, const struct hs_object *object,
                                      enum hs_severity severity)
{
    const struct hs_heap *heap = checker->heap;
    const char *name = hs_class_name(heap, object);
    if (object->damage == HS_LOST)
        return hs_report(checker, "not-saved", HS_WARNING, object->address,
                         "an object should be here, but the dump does not hold its bytes");
    if (object->damage == HS_BAD_SIZE)
        return hs_report(checker, "bad-size", severity, object->address,
                         "this %s's length does not fit the memory that it lies in", name);
    uint64_t word = 0;
    hs_read_number(&heap->memory, object->address, heap->runtime->word_size, &word);
    return hs_report(checker, "bad-header", severity, object->address,
                     "this object's header is not one that %s writes (its first word is 0x%" PRIx64
                     ")",
                     heap->runtime->name, word);
}

struct reference {
    hs_address holder; /* where to report it */
    const char *name;
    struct hs_value value;
    hs_address target;
    enum hs_severity severity;
};

/* A program's own mistakes seldom give such a pointer, but a wrong layout gives many. */
static struct hs_error *count_wild_pointer(struct hs_checker *checker, struct reference reference)
{
    bool is_new = false;
    if (hs_index_find(&checker->graph->index, reference.holder) != HS_NONE)
        HS_TRY(hs_misfits_meet(&checker->misfits, reference.target, &is_new));
    return is_new ? hs_misfits_add(&checker->misfits, checker->graph, HS_MISFIT_POINTER,
                                   reference.holder, reference.severity == HS_ERROR)
                  : NULL;
}

/* A pointer at which no object starts. */
static struct hs_error *check_stray(struct hs_checker *checker, struct reference reference,
                                    struct strays *strays)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    hs_address target = reference.target;
    enum hs_presence presence = hs_memory_presence(&heap->memory, target);
    const struct hs_span *span = hs_span_at(graph, target);
    /*
     * A pointer out of the heap is no fault. A mapping that only guesses lead into may be no heap.
     */
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, target);
    uint64_t is_heap = HS_FROM_A_ROOT;
    if (mapping && (!span || span->role == HS_SPAN_BLOCKS))
        HS_TRY(judge_mapping(graph, mapping, strays, &is_heap));
    if (is_heap == HS_UNREACHABLE && !span)
        return NULL;
    if (is_heap == HS_FROM_A_GUESS)
        reference.severity = HS_WARNING;
    struct hs_object object;
    hs_inspect(heap, reference.value, &object);
    if (hs_code_behind(heap, reference.value, &object))
        return NULL;

    /* In a cut dump, memory can seem free only because the allocator's records are missing. */
    bool is_free =
        span && span->role == HS_SPAN_FREE && !(heap->memory.is_cut && presence == HS_NOT_SAVED);
    uint32_t inside = hs_index_containing(&graph->index, target);
    bool lost = object.damage == HS_LOST && (presence == HS_UNMAPPED ? heap->is_partial : !is_free);
    if (lost || (object.damage && presence == HS_SAVED && inside == HS_NONE &&
                 !hs_discovery(heap)->objects)) {
        if (hs_set_has(&strays->reported, target))
            return NULL;
        HS_TRY(hs_set_add(&strays->reported, target));
        return report_damage(checker, &object, reference.severity);
    }

    if (heap->memory.is_cut && presence == HS_SAVED && !is_free && inside == HS_NONE)
        return hs_report(checker, "not-saved", HS_WARNING, reference.holder,
                         "%s points at " HS_ADDRESS ", where no object is known; it was freed, or "
                         "its record is in the part that the dump lacks",
                         reference.name, target);

    if (presence == HS_UNMAPPED)
        strays->unmapped = target;
    if (presence == HS_UNMAPPED || inside != HS_NONE)
        HS_TRY(count_wild_pointer(checker, reference));
    struct hs_label where = hs_label(presence == HS_UNMAPPED ? "which is not mapped"
                                     : is_free               ? "which is free space"
                                               : "where no object starts (was it freed?)");
    if (inside != HS_NONE)
        where = hs_label("inside the object at " HS_ADDRESS,
                         hs_index_object(&graph->index, inside).address);
    return hs_report(checker, "dangling", reference.severity, reference.holder,
                     "%s points at " HS_ADDRESS ", %s", reference.name, target, where.text);
}

/* Whether there can be nothing wrong with its fields, which is far quicker to tell than what is. */
static bool is_plainly_sound(const struct hs_graph *graph, const struct hs_object *object)
{
    const struct hs_heap *heap = graph->heap;
    hs_address targets[HS_EDGE_BATCH];
    if (!heap->runtime->check || !heap->runtime->check->has_plain_words ||
        !hs_memory_at(&heap->memory, object->address, object->size))
        return false;
    unsigned count = heap->runtime->layout->targets(heap, object, targets);
    while (count && count <= HS_EDGE_BATCH && hs_set_has(&graph->index.starts, targets[count - 1]))
        count--;
    return !count;
}

static struct hs_error *check_fields(struct hs_checker *checker, const struct hs_object *object,
                                     struct strays *strays)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_word_table *words = heap->runtime->layout->inline_words(heap);
    HS_EACH_FIELD (field, heap, checker->graph->task, object) {
        if (!field.saved)
            return hs_report(checker, "not-saved", HS_WARNING, object->address,
                             "the dump does not hold this %s's bytes from %s on",
                             hs_class_name(heap, object), hs_field_name(&field));
        if (field.role != HS_ROLE_VALUE ||
            (field.points ? hs_index_find(&checker->graph->index, field.target) != HS_NONE
                          : heap->types || hs_word_classify(words, field.value.word)))
            continue;
        __attribute__((cleanup(strays_deinit))) struct strays unshared = {0};
        HS_AUTO_TEXT struct hs_text name = {0};
        hs_text_printf(&name, "its %s (at " HS_ADDRESS ")", hs_field_title(heap, &field),
                       object->address + field.offset);
        enum hs_severity severity = hs_severity_in(checker, object->address);
        HS_TRY(field.points ? check_stray(checker,
                                          (struct reference){object->address, hs_text_string(&name),
                                                             field.value, field.target, severity},
                                          strays ? strays : &unshared)
                            : hs_report(checker, "bad-word", severity, object->address,
                                        "%s holds 0x%" PRIx64 ", a pattern that is %s",
                                        hs_text_string(&name), field.value.word, words->otherwise));
    }
    return NULL;
}

static struct hs_error *check_overlap(struct hs_checker *checker, const struct hs_cursor *at)
{
    const struct hs_graph *graph = checker->graph;
    const struct hs_object *object = &at->object;
    struct hs_set_cursor position = at->position;
    hs_address next;
    if (object->damage || !hs_set_advance(&graph->index.starts, &position, &next) ||
        !hs_range_has(hs_object_range(object), next))
        return NULL;
    return hs_report(checker, "overlap",
                     hs_rests_on_a_guess(graph, at->id + 1) && !hs_discovery(checker->heap)->objects
                         ? HS_WARNING
                         : hs_severity_in(checker, object->address),
                     object->address,
                     "this %s of %" PRIu64 " bytes runs into the object at " HS_ADDRESS
                     "; its length is probably wrong",
                     hs_class_name(checker->heap, object), object->size, next);
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_cursor *at,
                                     void *strays)
{
    const struct hs_runtime *runtime = checker->heap->runtime;
    const struct hs_object *object = &at->object;
    bool is_in_use = checker->graph->reach[at->id] || runtime->counts_references;
    checker->misfits.checked += object->damage || is_in_use;
    if (object->damage) {
        HS_TRY(report_damage(checker, object, hs_severity_in(checker, object->address)));
    } else if (is_in_use) {
        /* A tracing collector leaves garbage pointing at anything, and rightly. */
        HS_TRY(is_plainly_sound(checker->graph, object) ? NULL
                                                        : check_fields(checker, object, strays));
        if (runtime->check && runtime->check->object)
            HS_TRY(runtime->check->object(checker, object));
    }
    return check_overlap(checker, at);
}

static struct hs_error *check_roots(struct hs_checker *checker, struct strays *strays)
{
    const struct hs_heap *heap = checker->heap;
    HS_EACH (root, &checker->graph->roots) {
        hs_address target;
        if (!hs_target(heap, root->value, &target) ||
            hs_index_find(&checker->graph->index, target) != HS_NONE)
            continue;
        HS_AUTO_TEXT struct hs_text name = {0};
        hs_text_printf(&name, "the %sroot %s", root->guessed ? "guessed " : "",
                       hs_root_name(heap, root));
        HS_TRY(check_stray(checker,
                           (struct reference){root->held_at ? root->held_at : target,
                                              hs_text_string(&name), root->value, target,
                                              root->guessed ? HS_WARNING : HS_ERROR},
                           strays));
    }
    return NULL;
}

/*
 * A built-in runtime's own records can show that its heap is truly empty, and a gap in them has
 * been reported as one. A description or a given root may as well have led to the wrong place.
 */
static struct hs_error *check_not_empty(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    if (checker->graph->index.count || !*heap->found_by.text || checker->totals[HS_ERROR])
        return NULL;
    if (heap->runtime->origin || (heap->is_partial && !checker->findings.count))
        return hs_report(checker, "no-objects", HS_ERROR, 0,
                         "no object was found by %s, so nothing was checked; unless the heap was "
                         "empty, the roots, the symbols or the description do not fit the program",
                         heap->found_by.text);
    hs_advise(checker->graph->task, "no object was found by %s, so nothing was checked",
              heap->found_by.text);
    return NULL;
}

static void advise_of_gaps(const struct hs_checker *checker, const struct strays *strays)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_task *task = checker->graph->task;
    hs_address unmapped = strays->unmapped;
    HS_EACH (finding, &checker->findings) {
        if (strcmp(finding->code, "not-saved") != 0)
            continue;
        if (hs_memory_mapping(&heap->memory, finding->address))
            hs_advise_of_absence(heap, task, finding->address,
                                 "part of the heap is not in the dump, and was not checked");
        else
            unmapped = finding->address;
    }
    if (unmapped)
        hs_advise_of_absence(heap, task, unmapped, "the heap may be sound");
}

static int compare_findings(const void *left, const void *right)
{
    const struct hs_finding *a = left, *b = right;
    if (a->severity != b->severity || a->address != b->address)
        return a->severity != b->severity ? HS_ORDER(a->severity, b->severity)
                                          : HS_ORDER(a->address, b->address);
    return strcmp(hs_text_string(&a->message), hs_text_string(&b->message));
}

/* Paths can be millions long, so once they have cost this much the rest are left to `why`. */
enum { PATH_BUDGET = 20000000, PATH_HOPS = 6 };

static struct hs_error *add_paths(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_graph *graph = checker->graph;
    __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths;
    HS_TRY(hs_paths_init(&paths, graph));
    uint64_t spent = 0;
    HS_EACH (finding, &checker->findings) {
        uint32_t id = hs_index_find(&graph->index, finding->address);
        if (id == HS_NONE || !graph->reach[id])
            continue;
        if (spent > PATH_BUDGET) {
            hs_text_add(&finding->message, "; `why` shows how it is reached");
            continue;
        }
        struct hs_path path;
        struct hs_error *error = hs_path_to(&paths, id, PATH_HOPS, &path);
        if (!error) {
            hs_text_add(&finding->message, "; reached by ");
            hs_path_format(heap, &path, &finding->message);
        }
        spent += path.length;
        free(path.hops.items);
        HS_TRY(error);
    }
    return NULL;
}

/*
 * Puts one finding in front of the others, or in their place. It is as grave as the gravest of
 * them, so the status is the same either way.
 */
static struct hs_error *report_verdict(struct hs_checker *checker, const char *code,
                                       struct hs_text *verdict)
{
    uint64_t errors = checker->totals[HS_ERROR], warnings = checker->totals[HS_WARNING];
    hs_address address = checker->misfits.strength || !checker->findings.count
                             ? checker->misfits.first
                             : checker->findings.items->address;
    if (checker->limit != SIZE_MAX) {
        hs_text_printf(
            verdict, ". This stands for %s and %s, which may be false; option 'limit' 0 lists them",
            hs_counted(errors, "error").text, hs_counted(warnings, "warning").text);
        HS_EACH (finding, &checker->findings)
            hs_text_deinit(&finding->message);
        checker->findings.count = checker->totals[HS_ERROR] = checker->totals[HS_WARNING] = 0;
    }
    HS_TRY(hs_text_status(verdict));
    HS_TRY(HS_RESERVE(&checker->findings, checker->findings.count + 1));
    struct hs_finding *first = checker->findings.items;
    memmove(first + 1, first, checker->findings.count++ * sizeof *first);
    *first = (struct hs_finding){address, code, errors ? HS_ERROR : HS_WARNING, *verdict};
    *verdict = (struct hs_text){0};
    checker->totals[first->severity]++;
    return NULL;
}

struct hs_error *hs_check(struct hs_checker *checker, struct hs_graph *graph, size_t limit)
{
    const struct hs_heap *heap = graph->heap;
    *checker = (struct hs_checker){.heap = heap, .graph = graph, .limit = limit};
    __attribute__((cleanup(strays_deinit))) struct strays strays = {0};
    HS_TRY(heap->runtime->check && heap->runtime->check->wants_adjacency
               ? hs_graph_find_reach_and_adjacency(graph, &checker->adjacency)
               : hs_graph_find_reach(graph));
    HS_TRY(hs_graph_find_spans(graph));
    if (heap->is_mid_call) {
        hs_advise(graph->task, "the program's own code is halfway through changing this heap, so "
                               "nothing is checked until it returns");
        return NULL;
    }
    HS_TRY(hs_check_each(checker, "checking objects", check_object, &strays));
    HS_TRY(check_roots(checker, &strays));
    if (heap->runtime->counts_references)
        HS_TRY(hs_check_counts(checker));
    if (heap->runtime->check && heap->runtime->check->heap)
        HS_TRY(heap->runtime->check->heap(checker));
    free(checker->adjacency.items);
    checker->adjacency = (hs_adjacency){0};
    HS_TRY(check_not_empty(checker));
    HS_SORT(&checker->findings, compare_findings);
    advise_of_gaps(checker, &strays);

    HS_AUTO_TEXT struct hs_text verdict = {0};
    HS_TRY(hs_misfits_judge(&checker->misfits, graph, &verdict));
    const char *code = verdict.length ? HS_UNKNOWN_VERSION : "bad-description";
    if (checker->findings.count && heap->runtime->check && heap->runtime->check->blame)
        HS_TRY(heap->runtime->check->blame(checker, &verdict));
    if (checker->findings.count && (!verdict.length || limit == SIZE_MAX))
        HS_TRY(add_paths(checker));
    return verdict.length ? report_verdict(checker, code, &verdict) : NULL;
}
