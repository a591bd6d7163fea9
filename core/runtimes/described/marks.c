/*
 * Finding live objects that the runtime's own collector has not marked.
 *
 * That is a bug only once marking has finished, and only where the sweep has not yet cleared the
 * marks again. A description can say when that is. Otherwise the C stack tells what it can, and the
 * marks must show the rest:
 *
 * - A sweep goes through a list or an arena in order, and leaves no garbage behind it. So a run of
 *   live, unmarked objects at its start may have been swept.
 * - Marking that is under way has left fields of all sorts unvisited, and has followed the same
 *   fields in other objects. A collector that skips a field does so everywhere: leave that field
 *   out, and the roots lead to exactly the marked objects.
 */
#include "core/analysis/findings.h"
#include "core/graph/adjacency.h"
#include "core/heap/print.h"
#include "core/runtimes/described/discovery.h"

/* Snapshots hold these numbers. */
enum stage {
    UNKNOWN,
    UNFINISHED, /* marking has not begun, or is under way */
    MARKED,     /* it has finished, and no mark has been cleared */
    SWEEPING,
    COLLECTING,           /* somewhere in the collector */
    COLLECTING_NOT_SWEEP, /* the same, and not in the function that sweeps */
};

enum { MOST_CAUSES = 2, LONGEST_PROLOGUE = 20 };

static bool has_any(const char *name, const char *const *words)
{
    while (*words && !strcasestr(name, *words))
        words++;
    return *words != NULL;
}

#define HAS_ANY(name, ...) has_any(name, (const char *const[]){__VA_ARGS__, NULL})

static bool is_in_prologue(const struct hs_heap *heap, const struct hs_call_site *call)
{
    for (hs_address back = 0; call->is_innermost && back <= LONGEST_PROLOGUE; back++) {
        const char *name = hs_symbol_at(&heap->symbols, call->address - back);
        if (name)
            return strcmp(name, call->function) == 0;
    }
    return false;
}

static enum stage stage_in(const struct hs_heap *heap, const struct hs_call_site *call)
{
    const char *name = call->function;
    bool marks = HAS_ANY(name, "mark", "trace", "blacken", "gray", "grey", "scan", "propagate",
                         "visit", "traverse", "shade", "darken");
    bool sweeps = HAS_ANY(name, "sweep");
    if ((marks && sweeps) || hs_is_collector(heap, name))
        return COLLECTING;
    if (marks || sweeps)
        return marks ? UNFINISHED : is_in_prologue(heap, call) ? MARKED : SWEEPING;
    return HAS_ANY(name, "collect", "gc") ? COLLECTING : UNKNOWN;
}

/*
 * A function that marks or sweeps says more than one that it calls, such as gc_free(). What called
 * the collector says nothing, though an interpreter may well have a visit_call() or a benchmark().
 */
static enum stage stage_of_calls(const struct hs_heap *heap, const hs_call_sites *calls)
{
    enum stage stage = UNKNOWN;
    bool is_outside = false;
    HS_EACH (call, calls) {
        is_outside &= !call->is_innermost;
        enum stage found = is_outside ? UNKNOWN : stage_in(heap, call);
        if (found && (!stage || stage == COLLECTING || (stage == MARKED && found == SWEEPING)))
            stage = found;
        is_outside |= hs_is_collector(heap, call->function);
    }
    return stage;
}

static bool has_sweep_function(const struct hs_symbols *symbols)
{
    HS_EACH (symbol, &symbols->all)
        if (symbol->is_function && HAS_ANY(symbol->name, "sweep") && !HAS_ANY(symbol->name, "mark"))
            return true;
    return false;
}

struct hs_error *described_find_mark_stage(struct hs_heap *heap)
{
    const struct described *description = described_of(heap);
    struct hs_binaries *binaries = heap->symbols.binaries;
    uint64_t *stage = &heap->state.registers[MARK_STAGE];
    if (description->marking_done.count) {
        struct hs_scope scope = described_scope_at(heap, 0);
        *stage = hs_evaluate(&scope, &description->marking_done, 0) ? MARKED : UNFINISHED;
        return described_require(&scope, "$.marking_done");
    }
    HS_AUTO hs_call_sites calls = {0};
    if (description->mark.count && description->walk_count && binaries)
        HS_TRY(binaries->list_calls(binaries, &calls));
    *stage = stage_of_calls(heap, &calls);
    /* Where the heap has several pieces, the function may be called for each. */
    if (*stage == MARKED && heap->state.lists[PLACES].count > sizeof(struct described_place) / 8)
        *stage = SWEEPING;
    if (*stage == COLLECTING && has_sweep_function(&heap->symbols))
        *stage = COLLECTING_NOT_SWEEP;
    return NULL;
}

enum colour {
    NO_MARK, /* it has none, such as a buffer: marking goes through it */
    BLACK,
    WHITE,   /* garbage */
    MISSED,  /* alive, and not marked */
    EXCUSED, /* the same, but the sweep may have passed it */
};

/* A root or a field, in all the objects of its kind. */
struct cause {
    const char *name;
    uint32_t kind; /* HS_NONE for a root */
};

/* A reference that the collector has not followed. */
struct lapse {
    struct hs_node target;
    const struct hs_root *root;
    struct hs_object holder;
    struct hs_field field;
};

struct audit {
    const struct hs_graph *graph;
    uint8_t *colours;
    uint64_t totals[EXCUSED + 1];
    const struct described_place *place; /* of the sweep that is being retraced */
    bool is_in_prefix;
    hs_ids suffix;

    HS_VEC(struct lapse) lapses;
    struct cause causes[MOST_CAUSES + 1];
    size_t cause_count;
    bool skips_causes;
    uint64_t *seen, black_seen, fields_followed;
    HS_VEC(struct hs_node) stack;
};

static void audit_deinit(struct audit *audit)
{
    free(audit->colours);
    free(audit->suffix.items);
    free(audit->lapses.items);
    free(audit->seen);
    free(audit->stack.items);
}

static struct hs_error *read_marks(struct audit *audit)
{
    const struct hs_graph *graph = audit->graph;
    if (!(audit->colours = hs_array_create(graph->index.count + 1, 1)))
        return hs_no_memory();
    HS_EACH_OBJECT (at, &graph->index) {
        struct hs_status status = {0};
        HS_TRY(hs_tick(graph->task, "reading marks", at.id, graph->index.count));
        if (!at.object.flags)
            described_own_status(graph->heap, &at.object, &status);
        enum colour colour = !status.markable                        ? NO_MARK
                             : status.marked                         ? BLACK
                             : graph->reach[at.id] == HS_FROM_A_ROOT ? MISSED
                                                                     : WHITE;
        audit->colours[at.id] = (uint8_t)colour;
        audit->totals[colour] += colour != BLACK || graph->reach[at.id] == HS_FROM_A_ROOT;
    }
    return NULL;
}

/* Only a list must be swept from its start, so the end of an arena or a pool is excused as well. */
static void end_place(struct audit *audit)
{
    const struct described *description = described_of(audit->graph->heap);
    if (audit->place &&
        !description->walks[hs_bits_get(&SOURCE_NUMBER, audit->place->source)].next.count)
        HS_EACH (id, &audit->suffix)
            audit->colours[*id] = EXCUSED;
    audit->suffix.count = 0;
}

static struct hs_error *excuse_if_swept(const struct hs_object *object,
                                        const struct described_place *place, void *context)
{
    struct audit *audit = context;
    uint32_t id = hs_index_find(&audit->graph->index, object->address);
    if (place != audit->place) {
        end_place(audit);
        audit->place = place;
        audit->is_in_prefix = true;
    }
    if (id == HS_NONE || audit->colours[id] == NO_MARK)
        return NULL;
    /* A root that we do not know may have kept what seems to be garbage, so only a mark ends it. */
    if (audit->colours[id] == BLACK) {
        audit->is_in_prefix = false;
        audit->suffix.count = 0;
    } else if (audit->colours[id] == MISSED && audit->is_in_prefix) {
        audit->colours[id] = EXCUSED;
    } else if (audit->colours[id] == MISSED) {
        return HS_PUSH(&audit->suffix, id);
    }
    return NULL;
}

static bool is_cause(const struct audit *audit, struct cause cause)
{
    for (size_t i = 0; i < audit->cause_count; i++)
        if (audit->causes[i].name == cause.name && audit->causes[i].kind == cause.kind)
            return true;
    return false;
}

static struct hs_error *follow(struct audit *audit, struct lapse reference)
{
    struct cause cause = reference.root
                             ? (struct cause){reference.root->name, HS_NONE}
                             : (struct cause){reference.field.name, reference.holder.kind};
    uint32_t id = reference.target.id;
    if (id == HS_NONE || (audit->skips_causes && is_cause(audit, cause)) ||
        !hs_mark(audit->seen, id))
        return NULL;
    if (audit->colours[id] != MISSED) {
        audit->black_seen += audit->colours[id] == BLACK;
        audit->fields_followed += audit->colours[id] == BLACK && !reference.root;
        return HS_PUSH(&audit->stack, reference.target);
    }
    if (audit->cause_count <= MOST_CAUSES && !is_cause(audit, cause))
        audit->causes[audit->cause_count++] = cause;
    return audit->skips_causes ? NULL : HS_PUSH(&audit->lapses, reference);
}

/* Goes from the roots through what is marked, and notes where it meets what is not. */
static struct hs_error *retrace(struct audit *audit)
{
    const struct hs_graph *graph = audit->graph;
    free(audit->seen);
    if (!(audit->seen = hs_marks_create(graph->index.count)))
        return hs_no_memory();
    audit->black_seen = audit->fields_followed = 0;
    HS_EACH (root, &graph->roots)
        if (!root->guessed)
            HS_TRY(follow(audit, (struct lapse){hs_node_of(graph, root->value), root}));
    for (uint64_t done = 0; audit->stack.count; done++) {
        struct hs_object object = hs_node_object(graph, HS_POP(&audit->stack));
        HS_TRY(hs_tick(graph->task, "retracing the marks", done, graph->index.count));
        HS_EACH_POINTER (field, graph->heap, graph->task, &object)
            if (hs_field_holds(graph, &object, &field))
                HS_TRY(follow(
                    audit, (struct lapse){hs_node_at(graph, field.target), NULL, object, field}));
    }
    return NULL;
}

static struct hs_error *shows_finished_marking(struct audit *audit, bool *out)
{
    *out = false;
    if (audit->cause_count > MOST_CAUSES)
        return NULL;
    audit->skips_causes = true;
    HS_TRY(retrace(audit));
    *out = audit->black_seen == audit->totals[BLACK] && audit->fields_followed;
    return NULL;
}

static struct hs_error *report(struct hs_checker *checker, const struct lapse *lapse,
                               enum hs_severity severity)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_object object = hs_node_object(checker->graph, lapse->target);
    HS_AUTO_TEXT struct hs_text what = {0};
    if (lapse->root)
        hs_text_printf(&what, "the root %s", hs_root_name(heap, lapse->root));
    else
        hs_text_printf(&what, "the %s of the %s at " HS_ADDRESS,
                       hs_field_title(heap, &lapse->field), hs_class_name(heap, &lapse->holder),
                       lapse->holder.address);
    return hs_report(
        checker, "unmarked", severity, object.address,
        "this %s is reachable but not marked, so the sweep will free it: the collector %s %s",
        hs_class_name(heap, &object),
        severity == HS_ERROR ? "did not follow" : "seems not to have followed",
        hs_text_string(&what));
}

struct hs_error *described_check_marks(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    uint64_t stage = heap->state.registers[MARK_STAGE];
    __attribute__((cleanup(audit_deinit))) struct audit audit = {checker->graph};
    if (!described_of(heap)->mark.count || !heap->runtime->lists_objects || heap->is_partial ||
        stage == UNFINISHED)
        return NULL;
    HS_TRY(read_marks(&audit));
    if (!audit.totals[MISSED] || (!audit.totals[BLACK] && stage != MARKED))
        return NULL;
    if (stage != MARKED && stage != COLLECTING_NOT_SWEEP) {
        HS_TRY(described_walk(heap, checker->graph->task, excuse_if_swept, &audit));
        end_place(&audit);
    }
    HS_TRY(retrace(&audit));
    bool is_finished = stage == MARKED || stage == SWEEPING;
    if (!is_finished && audit.lapses.count)
        HS_TRY(shows_finished_marking(&audit, &is_finished));
    HS_EACH (lapse, &audit.lapses)
        HS_TRY(is_finished ? report(checker, lapse, stage == UNKNOWN ? HS_WARNING : HS_ERROR)
                           : NULL);
    return NULL;
}
