/* New Mars's own invariants: a sound chain of frames, no junior pointer or cycle, true mugs. */
#include "core/analysis/findings.h"
#include "core/graph/adjacency.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "core/runtimes/newmars/noun.h"
#include "core/runtimes/newmars/records.h"
#include "core/runtimes/newmars/tables.h"

/* The very newest record may not have been written yet. */
static struct hs_error *check_records(struct hs_checker *checker, const newmars_frames *frames)
{
    HS_EACH (frame, frames) {
        uint64_t count = newmars_record_count(frame);
        for (uint64_t i = 0; i + (frame == &HS_LAST(frames)) < count; i++) {
            struct newmars_record record = newmars_record_of(checker->heap, frame, i);
            if (newmars_record_is_sound(&record, i))
                continue;
            HS_TRY(hs_report(checker, "bad-record", HS_ERROR, record.address,
                             "record %" PRIu64 " of frame %td has a tag (0x%" PRIx64
                             ") or a step that "
                             "the interpreter does not write there, so its nouns are unknown",
                             i, frame - frames->items, record.tag));
            break;
        }
    }
    return NULL;
}

static struct hs_error *check_frames(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    HS_AUTO newmars_frames frames = {0};
    HS_TRY(newmars_list_frames(heap, &frames));
    HS_TRY(check_records(checker, &frames));
    if (heap->state.registers[CROSSED_FRAME])
        HS_TRY(
            hs_report(checker, "bad-frame", HS_ERROR, heap->state.registers[CROSSED_FRAME],
                      "this frame's sp has passed its alloc pointer, so it is shown as empty. "
                      "NockVM does that if it goes on after filling its arena to the last word"));
    if (heap->is_partial || (frames.count && frames.items[0].oldest))
        return NULL;
    struct newmars_stack stack = newmars_stack(heap);
    struct newmars_pointers culprit = frames.count ? frames.items[0].own : newmars_pointers(heap);
    struct newmars_pointers next = frames.count ? frames.items[0].parent : culprit;
    if (newmars_is_lost_frame(&stack, next))
        return hs_report(checker, "not-saved", HS_WARNING, next.frame,
                         "the dump does not hold this frame's saved words, so it and the older "
                         "frames are unknown");
    if (frames.count && newmars_is_damaged_frame(&stack, frames.items[0].parent))
        culprit = frames.items[0].parent;
    struct newmars_frame frame;
    newmars_read_frame(&stack, culprit, &frame);
    return hs_report(checker, "bad-frame", HS_ERROR, culprit.frame,
                     "this frame's saved words (fp " HS_ADDRESS ", sp " HS_ADDRESS
                     ") lead to no sound parent, so the older frames are unknown",
                     frame.parent.frame, frame.parent.stack);
}

static uint32_t frame_of(const struct hs_graph *graph, hs_address address)
{
    const struct hs_span *span = hs_span_at(graph, address);
    return span ? span->group : HS_NONE;
}

struct reference {
    hs_address from, to;
    uint32_t frame;
    enum hs_severity severity;
    struct hs_set *reported; /* forwarded nouns that have a finding */
};

/* After an event, what is left in the only frame moves to the persistent arena. */
static bool is_leaving_the_stack(const struct hs_graph *graph, hs_address address)
{
    return newmars_pma(graph->heap).start && !newmars_depth(graph->heap) &&
           frame_of(graph, address) == 0;
}

/* Until a copy is complete, the copies and the tables that lead to them point at the originals. */
static bool awaits_copy(const struct hs_graph *graph, hs_address holder)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_span *span = hs_span_at(graph, holder);
    uint32_t id = hs_index_find(&graph->index, holder);
    if (id != HS_NONE && hs_index_shape(&graph->index, id)->tag)
        return true;
    return newmars_has_work(heap) && span &&
           (span->role == HS_SPAN_COPIES || span->space == SPACE_PMA);
}

static struct hs_error *check_reference(struct hs_checker *checker, struct reference reference)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    uint32_t id = hs_index_find(&graph->index, reference.to), frame = frame_of(graph, reference.to);
    bool is_dying = (heap->state.registers[COPY_START] && frame == newmars_depth(heap)) ||
                    is_leaving_the_stack(graph, reference.to);
    bool leaves_pma = hs_range_has(newmars_pma(heap), reference.from) &&
                      hs_range_has(newmars_stack(heap).arena, reference.to);
    bool is_junior =
        id != HS_NONE && frame != HS_NONE && reference.frame != HS_NONE && frame > reference.frame;
    if ((leaves_pma || is_junior) && is_dying && awaits_copy(graph, reference.from))
        return NULL;
    if (leaves_pma)
        return hs_report(checker, "junior", reference.severity, reference.from,
                         "this is in the persistent arena but points at " HS_ADDRESS
                         " in the stack, which is emptied after each event",
                         reference.to);
    if (is_junior)
        HS_TRY(hs_report(checker, "junior", reference.severity, reference.from,
                         "this is in frame %" PRIu32 " but points at " HS_ADDRESS
                         " in the younger frame %" PRIu32 ", and will dangle when that is popped",
                         reference.frame, reference.to, frame));
    if (id == HS_NONE || !(hs_index_shape(&graph->index, id)->flags & HS_FORWARDED) || is_dying ||
        heap->memory.is_cut || hs_set_has(reference.reported, reference.to))
        return NULL;
    HS_TRY(hs_set_add(reference.reported, reference.to));
    return hs_report(checker, "forwarded", reference.severity, reference.to,
                     "this noun holds a forwarding pointer although its frame is not being copied, "
                     "and %s still refers to it",
                     reference.from ? hs_label(HS_ADDRESS, reference.from).text : "a root");
}

static struct hs_error *check_references(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_AUTO_SET struct hs_set reported = hs_object_set(heap);
    if (!graph->index.has_forwarded && heap->state.lists[SLOT_COUNTS].count < 2 &&
        !newmars_pma(heap).start)
        return NULL;
    hs_address to;
    HS_EACH (root, &graph->roots)
        if (hs_target(heap, root->value, &to))
            HS_TRY(check_reference(
                checker, (struct reference){root->held_at, to, root->group,
                                            root->guessed ? HS_WARNING : HS_ERROR, &reported}));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "checking frames", at.id, graph->index.count));
        hs_prefetch_references(graph, &at);
        if (!graph->reach[at.id])
            continue;
        enum hs_severity severity = graph->reach[at.id] == HS_FROM_A_ROOT ? HS_ERROR : HS_WARNING;
        hs_address from = at.object.address;
        HS_EACH_EDGE (to, graph, at.object)
            HS_TRY(check_reference(
                checker, (struct reference){from, to, frame_of(graph, from), severity, &reported}));
    }
    return NULL;
}

static struct hs_error *report_cycle(struct hs_checker *checker, uint32_t cell, uint32_t container)
{
    const struct hs_index *index = &checker->graph->index;
    struct hs_object object = hs_index_object(index, cell);
    hs_address address = object.address;
    enum hs_severity severity = hs_severity_in(checker, address);
    bool is_kept = checker->totals[severity] < checker->limit; /* the rest are only counted */
    return hs_report(
        checker, "cycle", severity, address,
        "this %s points back at " HS_ADDRESS ", which contains it; a %s cannot contain itself",
        hs_kind_name(checker->heap, &object),
        is_kept ? hs_index_object(index, container).address : 0, object.tag ? "table" : "noun");
}

struct visit {
    uint32_t id;
    struct hs_successors rest;
};

/*
 * A noun whose parts are all clear of cycles is so too. Nouns are made after their parts, so a pass
 * through memory in each direction clears most, far more quickly than the search would.
 */
static struct hs_error *clear_in_order(const struct hs_graph *graph, const hs_adjacency *pairs,
                                       bool rises, uint64_t *clear)
{
    const uint32_t count = graph->index.count;
    for (uint32_t turn = 0; turn < count; turn++) {
        uint32_t id = rises ? turn : count - 1 - turn;
        uint64_t is_clear = 1;
        HS_TRY(hs_tick(graph->task, "looking for cycles", turn, count));
        if (hs_is_marked(clear, id))
            continue;
        for (size_t side = 0; side < 2; side++) {
            uint32_t part = pairs->items[id].refs[side];
            is_clear &= (part == HS_NONE) | hs_is_marked(clear, HS_MIN(part, count));
        }
        clear[id / 64] |= is_clear << id % 64;
    }
    return NULL;
}

static struct hs_error *check_cycles(struct hs_checker *checker)
{
    const struct hs_graph *graph = checker->graph;
    const hs_adjacency *pairs = &checker->adjacency;
    HS_AUTO uint64_t *entered = hs_marks_create(graph->index.count),
                     *finished = hs_marks_create(graph->index.count);
    HS_AUTO HS_VEC(struct visit) path = {0};
    if (!entered || !finished)
        return hs_no_memory();
    HS_TRY(clear_in_order(graph, pairs, true, finished));
    HS_TRY(clear_in_order(graph, pairs, false, finished));
    for (uint64_t root = 0, done = 0, turn = 0; path.count || root < graph->roots.count; turn++) {
        HS_TRY(hs_tick_at(graph->task, turn, "looking for cycles", done, graph->index.count));
        uint32_t id;
        if (!path.count)
            id = hs_node_of(graph, graph->roots.items[root++].value).id;
        else if (!hs_successors_next(graph, pairs, &HS_LAST(&path).rest, &id))
            done += hs_mark(finished, HS_POP(&path).id);
        if (id == HS_NONE || hs_is_marked(finished, id))
            continue;
        if (hs_mark(entered, id))
            HS_TRY(HS_PUSH(&path, (struct visit){id, {id}}));
        else if (path.count)
            HS_TRY(report_cycle(checker, HS_LAST(&path).id, id));
    }
    return NULL;
}

/* It gives 0 if there is none to be had. */
static struct hs_error *find_true_mug(const struct hs_heap *heap, struct hs_task *task,
                                      uint64_t noun, struct hs_map *known, uint32_t *out)
{
    bool has_mug;
    HS_TRY(hs_attempt(newmars_mug_afresh(heap, task, noun, known, out), &has_mug));
    *out = has_mug ? *out : 0;
    return NULL;
}

/* The mug that a cell's parts give, trusting those that they have cached; 0 for an atom. */
static struct hs_error *find_mug_by_parts(const struct hs_heap *heap, struct hs_task *task,
                                          uint64_t noun, struct hs_map *known, uint32_t *out)
{
    uint64_t parts[2];
    uint32_t mugs[2];
    *out = 0;
    if (!newmars_split(heap, noun, &parts[0], &parts[1]))
        return NULL;
    for (size_t i = 0; i < 2; i++)
        if (!(mugs[i] = newmars_mug_at_hand(heap, parts[i])))
            HS_TRY(find_true_mug(heap, task, parts[i], known, &mugs[i]));
    *out = newmars_mug_pair(mugs[0], mugs[1]);
    return NULL;
}

/* Such an object has a finding of its own already. */
static bool is_broken(const struct hs_graph *graph, const struct hs_cursor *at)
{
    hs_address to;
    HS_EACH_EDGE (to, graph, at->object)
        if (hs_index_find(&graph->index, to) == HS_NONE &&
            hs_range_has(newmars_stack(graph->heap).arena, to))
            return true;
    return at->object.damage ||
           hs_index_from(&graph->index, at->object.address + at->object.size) != at->id + 1;
}

/* A mug must be wrong by its parts' mugs and by its contents, or one fault would show in many. */
static struct hs_error *check_mugs(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_AUTO_MAP struct hs_map known = {0};
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "checking mugs", at.id, graph->index.count));
        uint32_t cached = metadata_mug(hs_read_word_or(&heap->memory, at.object.address, 0));
        if (!cached || !graph->reach[at.id] || at.object.tag)
            continue;
        uint64_t noun = hs_pointer(heap, &at.object).word;
        uint32_t real = 0;
        HS_TRY(find_mug_by_parts(heap, graph->task, noun, &known, &real));
        if (real == cached || is_broken(graph, &at))
            continue;
        HS_TRY(find_true_mug(heap, graph->task, noun, &known, &real));
        if (real && real != cached)
            HS_TRY(hs_report_in(checker, "bad-mug", at.object.address,
                                "the cached mug is %" PRIu32 " but the contents give %" PRIu32
                                "; one of them was overwritten",
                                cached, real));
    }
    return NULL;
}

static struct hs_error *check_root_words(struct hs_checker *checker)
{
    HS_EACH (root, &checker->graph->roots) {
        if (root->guessed || !root->held_at)
            continue;
        if (!root->value.tag && noun_is_forwarding(root->value.word))
            HS_TRY(hs_report(checker, "forwarded", HS_ERROR, root->held_at,
                             "the root %s is a forwarding pointer, which is no noun",
                             hs_root_name(checker->heap, root)));
        else if (root->value.tag && root->value.tag != NEWMARS_HOT_ENTRY && !root->value.word)
            HS_TRY(hs_report(checker, "bad-table", HS_ERROR, root->held_at,
                             "the root %s is null, though even an empty table has a node",
                             hs_root_name(checker->heap, root)));
    }
    return NULL;
}

/* No noun in the persistent arena may point out of it, whether or not a known root reaches it. */
static struct hs_error *check_unreached_pma(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    struct hs_range pma = newmars_pma(heap);
    if (!pma.start || newmars_has_work(heap))
        return NULL;
    hs_address to;
    HS_EACH_OBJECT (at, &graph->index) {
        if (graph->reach[at.id] || !hs_range_has(pma, at.object.address))
            continue;
        HS_EACH_EDGE (to, graph, at.object)
            if (!hs_range_has(pma, to))
                HS_TRY(hs_report(
                    checker, "junior", graph->roots.count ? HS_WARNING : HS_ERROR,
                    at.object.address,
                    "this is in the persistent arena but points out of it, at " HS_ADDRESS, to));
    }
    return NULL;
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    HS_TRY(check_frames(checker));
    HS_TRY(check_root_words(checker));
    HS_TRY(check_unreached_pma(checker));
    HS_TRY(check_references(checker));
    HS_TRY(check_cycles(checker));
    return check_mugs(checker);
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    uint64_t head, tail;
    if (object->tag)
        return newmars_node_check(checker, object);
    if (!newmars_split(checker->heap, hs_pointer(checker->heap, object).word, &head, &tail) ||
        !noun_is_forwarding(tail))
        return NULL;
    return hs_report_in(checker, "forwarded", object->address,
                        "this cell's tail is a forwarding pointer, which belongs in a head only");
}

const struct hs_check_ops newmars_check = {
    .object = check_object, .heap = check_heap, .wants_adjacency = true, .has_plain_words = true};
