/* Mellow's own invariants: sound lists, no stale marks, and nothing live left unmarked. */
#include "core/analysis/findings.h"
#include "core/graph/graph.h"
#include "core/runtimes/mellow/trace.h"

/* The library's C code rounds some sizes up, and a slice of chars has room for a NUL. */
enum { MOST_SLACK = 7 };

static struct hs_error *check_size(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    uint64_t natural = mellow_natural_size(heap, object), last = 0;
    if (object->kind == MELLOW_STRING && natural <= object->size &&
        hs_read_number(&heap->memory, object->address + natural - 1, 1, &last) && last)
        return hs_report_in(checker, "bad-size", object->address,
                            "this string's length is %" PRIu64
                            ", but no NUL follows that many bytes",
                            natural - CONTENT - 1);
    if (!natural || object->size <= natural + MOST_SLACK || object->kind == MELLOW_STRING ||
        !hs_malloc_fits(heap, object->address, object->size))
        return NULL;
    return hs_report(checker, "bad-size", HS_WARNING, object->address,
                     "this %s needs %" PRIu64 " bytes but was given %" PRIu64 "; %s",
                     hs_class_name(heap, object), natural, object->size,
                     object->kind == MELLOW_ARRAY
                         ? "its length may be wrong"
                         : "is its declaration the one that was compiled?");
}

/* A freed block that malloc has handed out again is an object, but seldom of the same type. */
static struct hs_error *check_types(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    if (mellow_is_leaf(heap, object) || heap->state.registers[UNTYPED])
        return NULL;
    HS_EACH_FIELD (field, heap, graph->task, object) {
        uint32_t id = field.points ? hs_index_find(&graph->index, field.target) : HS_NONE;
        const struct hs_object *found = id == HS_NONE ? NULL : hs_index_shape(&graph->index, id);
        if (!found || found->damage || !field.value.type || found->type == field.value.type ||
            found->size == CONTENT) /* an empty literal has no element type of its own */
            continue;
        HS_TRY(hs_report(checker, "dangling", HS_WARNING, object->address,
                         "its %s should be a %s, but the object at " HS_ADDRESS
                         " is a %s; was the block freed and used again?",
                         hs_field_name(&field), hs_type(heap->types, field.value.type)->name,
                         field.target, hs_class_name(heap, found)));
    }
    return NULL;
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    HS_TRY(check_size(checker, object));
    return check_types(checker, object);
}

static struct hs_error *check_records(struct hs_checker *checker, uint32_t number)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_memory *memory = &heap->memory;
    struct mellow_thread thread = mellow_thread(heap, number);
    struct mellow_allocations list = mellow_allocations(heap, number);
    if (mellow_lacks_records(heap, number))
        return hs_report(checker, "not-saved", HS_WARNING, thread.record,
                         "the dump does not hold all of thread %" PRIu32
                         "'s records, so its objects may be missing",
                         number);
    if (thread.state == UNREADABLE)
        return hs_report(checker, "bad-header", HS_ERROR, thread.record,
                         "thread %" PRIu32 "'s record is corrupt, so its objects are missing",
                         number);

    uint64_t count = mellow_word(heap, list.env + ENV_COUNT);
    uint64_t capacity = mellow_word(heap, list.env + ENV_CAPACITY);
    if (count > capacity)
        return hs_report(checker, "bad-size", HS_ERROR, list.env,
                         "thread %" PRIu32 "'s list counts %" PRIu64
                         " allocations but has room for %" PRIu64,
                         number, count, capacity);

    struct hs_range stack = mellow_live_stack(heap, number);
    const struct {
        const char *name;
        hs_address start;
        uint64_t size;
    } parts[] = {{"record", thread.record, THREAD_SIZE},
                 {"GC env", list.env, list.env ? ENV_SIZE : 0},
                 {"allocation list", list.entries, HS_MIN(count, HS_MOST_OBJECTS) * ENTRY_SIZE},
                 {"stack", stack.start, hs_range_size(stack)}};
    for (size_t i = 0; i < HS_COUNT(parts); i++) {
        if (hs_is_saved(memory, parts[i].start, parts[i].size))
            continue;
        HS_TRY(hs_memory_mapping(memory, parts[i].start)
                   ? hs_report(checker, "not-saved", HS_WARNING, parts[i].start,
                               "the dump does not hold all of thread %" PRIu32 "'s %s", number,
                               parts[i].name)
                   : hs_report(checker, "dangling", HS_ERROR, thread.record,
                               "thread %" PRIu32 "'s %s should be at " HS_ADDRESS
                               ", which is not mapped",
                               number, parts[i].name, parts[i].start));
    }
    return NULL;
}

static bool is_collecting(const struct hs_heap *heap, uint32_t thread)
{
    return mellow_was_collecting(mellow_thread(heap, thread)) ||
           (heap->state.phase && heap->state.registers[COLLECTED_THREAD] == thread);
}

/* What the next sweep of one thread's heap, or the present one, goes by. */
struct verdict {
    uint32_t thread;
    bool collecting;
    bool by_marks; /* marking is over; otherwise the rehearsal predicts it */
    struct mellow_rehearsal rehearsal;
    struct hs_map gaps; /* for each reference behind a null, that hazard's number */
};

static void verdict_deinit(struct verdict *verdict)
{
    mellow_rehearsal_deinit(&verdict->rehearsal);
    hs_map_deinit(&verdict->gaps);
}

static struct hs_error *reach_verdict(const struct hs_heap *heap, struct hs_task *task,
                                      struct verdict *verdict)
{
    bool exact = mellow_rules(heap)->marks_exactly;
    bool stopped = mellow_was_collecting(mellow_thread(heap, verdict->thread));
    bool is_stepped = is_collecting(heap, verdict->thread) && !stopped;
    verdict->collecting = stopped || (is_stepped && heap->state.phase != CLEARING);
    verdict->by_marks =
        is_stepped && (heap->state.phase == SWEEPING || heap->state.phase == FILLING);
    if (!exact || stopped)
        HS_TRY(mellow_rehearse(heap, task, verdict->thread, exact, &verdict->rehearsal));
    if (stopped)
        verdict->by_marks = mellow_marking_is_over(heap, verdict->thread, &verdict->rehearsal);
    return NULL;
}

static struct hs_error *note_gap(const struct hs_heap *heap, struct verdict *verdict, size_t number)
{
    const struct mellow_hazard *gap = &verdict->rehearsal.hazards.items[number];
    struct hs_field field;
    for (uint64_t i = gap->index; hs_field(heap, &gap->holder, i, &field) && field.saved; i++)
        if (field.points)
            HS_TRY(hs_map_put(&verdict->gaps, field.target, number));
    return NULL;
}

static const struct mellow_hazard *gap_before(struct verdict *verdict, hs_address object)
{
    const uint64_t *number = hs_map_find(&verdict->gaps, object);
    return number ? &verdict->rehearsal.hazards.items[*number] : NULL;
}

static struct hs_error *report_channel(struct hs_checker *checker, const struct verdict *verdict,
                                       const struct mellow_hazard *hazard)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_field field;
    hs_field(heap, &hazard->holder, hazard->index, &field);
    if (hs_index_find(&checker->graph->index, field.target) == HS_NONE)
        return NULL; /* it has been reported as dangling */
    /* The collector's own flaw is the one cause, however many channels show it. */
    return hs_report_caused(
        checker, 0, "bad-header", verdict->collecting ? HS_ERROR : HS_WARNING, field.target,
        "this channel's first word, 0x%" PRIx64 ", is no mark function, but thread %" PRIu32
        "'s %s by calling it, since the %s at " HS_ADDRESS " holds the channel in %s",
        mellow_word(heap, field.target), verdict->thread,
        verdict->collecting ? "collector crashes" : "next collection will crash",
        hs_class_name(heap, &hazard->holder), hazard->holder.address, hs_field_name(&field));
}

static struct hs_error *check_hazards(struct hs_checker *checker, struct verdict *verdict)
{
    for (size_t i = 0; i < verdict->rehearsal.hazards.count; i++) {
        const struct mellow_hazard *hazard = &verdict->rehearsal.hazards.items[i];
        HS_TRY(hazard->lead == LEADS_TO_GAP ? note_gap(checker->heap, verdict, i)
                                            : report_channel(checker, verdict, hazard));
    }
    return NULL;
}

static struct hs_error *report_loss(struct hs_checker *checker, const struct verdict *verdict,
                                    const struct hs_object *object, const struct mellow_hazard *gap)
{
    const struct hs_heap *heap = checker->heap;
    HS_AUTO_TEXT struct hs_text cause = {0};
    if (gap) {
        struct hs_field field;
        hs_field(heap, &gap->holder, gap->index, &field);
        hs_text_printf(&cause, ": marking stops at the null %s of the %s at " HS_ADDRESS,
                       hs_field_name(&field), hs_class_name(heap, &gap->holder),
                       gap->holder.address);
    } else if (!verdict->by_marks) {
        hs_text_add(&cause, ": marking sees nothing behind a channel, a null field or another "
                            "thread's stack");
    }
    return hs_report(checker, "would-free-live", verdict->collecting ? HS_ERROR : HS_WARNING,
                     object->address, "this %s, %s, is reachable, but thread %" PRIu32 "'s %s%s",
                     hs_class_name(heap, object), hs_glimpse(heap, hs_pointer(heap, object)).text,
                     verdict->thread,
                     verdict->by_marks ? "sweep is about to find it unmarked"
                                       : "collector will leave it unmarked for the sweep",
                     hs_text_string(&cause));
}

static bool would_be_lost(const struct hs_heap *heap, struct verdict *verdict, hs_address object)
{
    if (verdict->by_marks)
        return !mellow_is_marked(heap, object);
    return !mellow_rules(heap)->marks_exactly && !hs_set_has(&verdict->rehearsal.reached, object);
}

/* An entry that is no object, or one that is listed twice. */
static struct hs_error *report_entry(struct hs_checker *checker, uint32_t thread, uint64_t index)
{
    struct mellow_allocations list = mellow_allocations(checker->heap, thread);
    hs_address address = mellow_entry(checker->heap, &list, index).object;
    struct hs_label entry =
        hs_label("entry %" PRIu64 " of thread %" PRIu32 "'s list", index, thread);
    if (hs_index_find(&checker->graph->index, address) == HS_NONE)
        return hs_report(checker, "dangling", HS_ERROR, list.entries + index * ENTRY_SIZE,
                         "%s is " HS_ADDRESS ", where no object can be", entry.text, address);
    return hs_report(checker, "overlap", HS_ERROR, address,
                     "%s is " HS_ADDRESS ", which is listed already and would be freed twice",
                     entry.text, address);
}

static struct hs_error *check_list(struct hs_checker *checker, uint32_t thread, bool may_be_marked,
                                   struct hs_set *listed)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    struct mellow_allocations list = mellow_allocations(heap, thread);
    __attribute__((cleanup(verdict_deinit))) struct verdict verdict = {.thread = thread};
    HS_TRY(reach_verdict(heap, graph->task, &verdict));
    HS_TRY(check_hazards(checker, &verdict));

    /* Past its count a list holds leftovers, and one finding has said that the count is wrong. */
    bool overrun = mellow_word(heap, list.env + ENV_COUNT) > list.count;
    for (uint64_t i = 0; i < list.count; i++) {
        hs_address address = mellow_entry(heap, &list, i).object;
        uint32_t id = hs_index_find(&graph->index, address);
        HS_TRY(hs_tick(graph->task, "checking marks", i, list.count));
        if (id == HS_NONE || hs_set_has(listed, address)) {
            bool is_hole = !address && heap->state.phase == FILLING;
            if (!overrun && !is_hole)
                HS_TRY(report_entry(checker, thread, i));
            continue;
        }
        HS_TRY(hs_set_add(listed, address));
        struct hs_object object = hs_index_object_at(&graph->index, id, address);
        /* Without all of the dump, we cannot tell who is collecting or what marking reaches. */
        if (object.damage || heap->memory.is_cut)
            continue;
        if (!may_be_marked && mellow_is_marked(heap, address))
            HS_TRY(hs_report(checker, "stale-mark", HS_ERROR, address,
                             "this %s is marked, but thread %" PRIu32 " is not collecting; the "
                             "program misreads its header, and the next marking will not look "
                             "inside it",
                             hs_class_name(heap, &object), thread));
        else if (graph->reach[id] && would_be_lost(heap, &verdict, address))
            HS_TRY(report_loss(checker, &verdict, &object, gap_before(&verdict, address)));
    }
    return NULL;
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    HS_AUTO_SET struct hs_set listed = hs_object_set(heap);
    bool marks_everywhere = heap->state.phase && mellow_rules(heap)->marks_exactly;
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++) {
        HS_TRY(check_records(checker, thread));
        HS_TRY(
            check_list(checker, thread, marks_everywhere || is_collecting(heap, thread), &listed));
    }
    return NULL;
}

const struct hs_check_ops mellow_check = {.object = check_object, .heap = check_heap};
