#include "inspector/tui/picture/painter.h"

#include "core/analysis/census.h"
#include "core/graph/spans.h"

enum {
    WIDEST_GAP = 1024, /* within an extent */
    SMALL_SPAN = 256,
    SMALL_ARENA = 4096,
};

static const struct hs_range everywhere = {0, UINT64_MAX};

void painter_deinit(struct painter *painter)
{
    canvas_deinit(&painter->canvas);
    hs_strings_deinit(&painter->classes);
    hs_index_deinit(&painter->markable);
    free(painter->buffers.items);
    free(painter->extents.items);
}

static bool is_in_extents(const struct painter *painter, struct hs_range range)
{
    size_t below = HS_UPPER_BOUND(&painter->extents, range.start);
    return below && range.end <= painter->extents.items[below - 1].end;
}

/* More is likely to follow on either side, so `spare` bytes there are taken in at the same time. */
static void make_room(struct painter *painter, struct hs_range range, uint64_t spare)
{
    const struct hs_mapping *mapping =
        hs_memory_mapping(&painter->history->machine->heap->memory, range.start);
    spare = HS_MAX(spare, SMALL_SPAN);
    if (mapping) {
        range.start -= HS_MIN(spare, range.start - mapping->range.start);
        range.end += HS_MIN(spare, mapping->range.end - HS_MIN(range.end, mapping->range.end));
    }
    hs_error_ignore(HS_PUSH(&painter->extents, range), "it is then left out of the picture");
    hs_ranges_merge(&painter->extents);
    painter->extents_version++;
}

/* An object that is on the canvas already keeps its tint. */
static void paint_object(struct painter *painter, struct hs_range range, struct ink ink)
{
    struct canvas *canvas = &painter->canvas;
    struct ink before = canvas_ink(canvas, range.start - 1), after = canvas_ink(canvas, range.end);
    ink.tint = canvas_ink(canvas, range.start).tint;
    while ((before.state && ink.tint == before.tint) || (after.state && ink.tint == after.tint))
        ink.tint++;
    canvas_paint(canvas, range, ink);
}

/* Steps. */

static bool find_object(const struct painter *painter, hs_address address, struct run *out)
{
    const struct canvas *canvas = &painter->canvas;
    return 1U << canvas_ink(canvas, address).state & ANY_OBJECT &&
           canvas_find(canvas, canvas_align(canvas, (struct hs_range){address, UINT64_MAX}),
                       ANY_OBJECT, out);
}

static void restate_run(struct painter *painter, hs_address address, enum state state)
{
    struct run run;
    if (find_object(painter, address, &run))
        canvas_restate(&painter->canvas, run.range, ANY_OBJECT, state);
}

static void restate_object(struct painter *painter, hs_address address, enum state state)
{
    const buffers *all = &painter->buffers;
    restate_run(painter, address, state);
    for (size_t i = HS_UPPER_BOUND(all, address); i-- > 0 && all->items[i].owner == address;)
        restate_run(painter, all->items[i].start, state);
}

static struct hs_range range_at(const struct painter *painter, hs_address start, uint64_t size)
{
    return canvas_align(&painter->canvas,
                        (struct hs_range){start, start + HS_MIN(size, UINT64_MAX - start)});
}

static void follow_mark(struct painter *painter, const uint64_t *operands)
{
    restate_object(painter, operands[0], MARKED);
}

static void follow_free(struct painter *painter, const uint64_t *operands)
{
    restate_object(painter, operands[0], FREED);
}

/* All that lives beside the original may be copied after it. */
static uint64_t room_for_copies(const struct painter *painter, hs_address original)
{
    struct hs_range home = painter->extents.items[HS_UPPER_BOUND(&painter->extents, original) - 1];
    return canvas_tally(&painter->canvas, home).states[LIVE];
}

static void paint_copy(struct painter *painter, struct run original, hs_address address)
{
    struct hs_range copy = range_at(painter, address, hs_range_size(original.range));
    if (!is_in_extents(painter, copy) && is_in_extents(painter, original.range))
        make_room(painter, copy, room_for_copies(painter, original.range.start));
    paint_object(painter, copy, (struct ink){NEW, original.ink.hue});
}

static void follow_forward(struct painter *painter, const uint64_t *operands)
{
    struct run original;
    if (!find_object(painter, operands[0], &original))
        return;
    paint_copy(painter, original, operands[1]);
    restate_run(painter, operands[0], FORWARDED);
}

/*
 * A compacting collector leaves no forwarding pointer, so a copy of a whole object is all there is.
 */
static void follow_copy(struct painter *painter, const uint64_t *operands)
{
    struct run original;
    if (hs_machine_code(painter->history->machine) &&
        find_object(painter, operands[1], &original) &&
        hs_range_size(original.range) == operands[2])
        paint_copy(painter, original, operands[0]);
}

/* The room doubles, so the picture is laid out anew only a few times. */
static uint64_t room_for_growth(const struct painter *painter)
{
    return canvas_tally(&painter->canvas, everywhere).states[NEW];
}

static void follow_allocate(struct painter *painter, const uint64_t *operands)
{
    struct hs_range block = range_at(painter, operands[0], operands[1]);
    if (operands[2])
        restate_run(painter, operands[2], FREED);
    if (!operands[0] || block.start >= block.end)
        return;
    if (!is_in_extents(painter, block))
        make_room(painter, block, room_for_growth(painter));
    paint_object(painter, block, (struct ink){NEW, OTHER_HUE});
}

static void follow_unmap(struct painter *painter, const uint64_t *operands)
{
    canvas_restate(&painter->canvas, range_at(painter, operands[0], operands[1]), ANY_OBJECT,
                   FREED);
}

/* No event tells of a sweep that takes a mark off, so the object that was written is asked. */
static void follow_write(struct painter *painter, hs_address address)
{
    struct hs_machine *machine = painter->history->machine;
    uint32_t id = canvas_ink(&painter->canvas, address).state == MARKED
                      ? hs_index_containing(&painter->markable, address)
                      : HS_NONE;
    if (id == HS_NONE)
        return;
    struct hs_object object = hs_index_object(&painter->markable, id);
    struct hs_error *error = hs_heap_prepare(machine->heap, NULL, HS_FOR_STEPPING);
    if (!error && !hs_status(machine->heap, &object).marked)
        restate_object(painter, object.address, LIVE);
    hs_error_ignore(error, "the mark then stays until the next survey");
}

/* Events have the same names and first operands in every source of steps. */
static const struct {
    const char *name;
    void (*follow)(struct painter *painter, const uint64_t *operands);
} events[] = {
    {"mark", follow_mark},    {"free", follow_free},         {"forward", follow_forward},
    {"release", follow_free}, {"allocate", follow_allocate}, {"unmap", follow_unmap},
    {"copy", follow_copy},
};

/* What the last statement freed or made is no longer news. */
static void begin_statement(struct painter *painter, uint64_t start)
{
    canvas_restate(&painter->canvas, everywhere, 1 << FREED, EMPTY);
    canvas_restate(&painter->canvas, everywhere, 1 << NEW, LIVE);
    painter->whole_from = painter->surveyed_step == start ? start + 1 : 0;
}

/* Going back replays steps that are on the canvas already. Those are passed over. */
static void follow_step(void *context)
{
    struct painter *painter = context;
    const struct hs_position *at = &painter->history->machine->at;
    if (!painter->follows || at->step != painter->canvas.step + 1)
        return;
    painter->canvas.step = at->step;
    if (at->began_line)
        begin_statement(painter, at->step - 1);
    HS_EACH (write, &painter->history->journal.writes)
        follow_write(painter, write->address);
    for (size_t i = 0; i < HS_COUNT(events); i++)
        if (strcmp(at->event.type->name, events[i].name) == 0)
            events[i].follow(painter, at->event.operands);
}

/* What is on the canvas stays to be looked at, until a survey at this step has replaced it. */
static void start_again(struct painter *painter, uint64_t step)
{
    canvas_go_back(&painter->canvas, painter->canvas.first_step);
    painter->canvas.step = painter->canvas.first_step = step;
    painter->follows = false;
    painter->whole_from = 0;
}

void painter_catch_up(struct painter *painter)
{
    if (!painter->history)
        return;
    const struct hs_machine *machine = painter->history->machine;
    if (!painter->follows || machine->at.step < painter->canvas.first_step) {
        start_again(painter, machine->at.step);
        return;
    }
    canvas_go_back(&painter->canvas, machine->at.step);

    /* Popping a frame frees all that is in it, with no event for each object. */
    HS_EACH (span, &machine->graph->spans)
        if (span->role == HS_SPAN_FREE && !machine->heap->is_mid_call)
            canvas_restate(&painter->canvas, canvas_align(&painter->canvas, span->range),
                           ANY_OBJECT, FREED);
}

/* Surveys. */

/* In the middle of a call the heap need not be sound, so the events are the better witness. */
bool painter_needs_survey(const struct painter *painter)
{
    if (!painter->follows)
        return true;
    const struct hs_heap *heap = painter->history->machine->heap;
    return painter->stamp.age != heap->age && !heap->is_mid_call;
}

/* The largest classes get hues of their own, and keep them. `out` has each shape's. */
static struct hs_error *choose_hues(struct painter *painter, struct hs_graph *graph, hs_ids *out)
{
    __attribute__((cleanup(hs_census_deinit))) struct hs_census census = {0};
    HS_TRY(hs_census_init(&census, graph));
    HS_EACH (class, &census.classes)
        if (painter->classes.all.count < OTHER_HUE)
            HS_TRY(hs_strings_intern(&painter->classes, hs_slice_of(class->name), &(uint32_t){0}));
    HS_EACH (shape, &graph->index.shapes) {
        uint32_t hue = hs_strings_find(&painter->classes,
                                       hs_slice_of(hs_class_name(graph->heap, &shape->like)));
        HS_TRY(HS_PUSH(out, HS_MIN(hue, (uint32_t)OTHER_HUE)));
    }
    return NULL;
}

/* It paints every object, and then goes over the canvas for paint that is no object's any more. */
struct survey {
    struct painter *painter;
    const struct hs_graph *graph;
    hs_ids hues;
    hs_ranges blocks;      /* of the object in hand */
    struct hs_set painted; /* the starts of what has been */

    /* For the painter, once it is finished: */
    hs_ranges extents;
    struct hs_index markable;
    buffers buffers;
};

static void survey_deinit(struct survey *survey)
{
    free(survey->hues.items);
    free(survey->blocks.items);
    hs_set_deinit(&survey->painted);
    free(survey->extents.items);
    hs_index_deinit(&survey->markable);
    free(survey->buffers.items);
}

static enum state state_of(const struct survey *survey, const struct hs_cursor *at, bool is_marked)
{
    const struct painter *painter = survey->painter;
    if (at->object.flags & HS_FORWARDED)
        return FORWARDED;
    if (is_marked)
        return MARKED;
    if (painter->knows_garbage && !survey->graph->reach[at->id])
        return GARBAGE;
    const struct hs_span *span = hs_span_at(survey->graph, at->object.address);
    if (span && span->role == HS_SPAN_COPIES)
        return NEW;
    if (!painter->follows)
        return LIVE;
    enum state was = canvas_ink(&painter->canvas, at->object.address).state;
    return was == LIVE || was == MARKED || was == GARBAGE ? LIVE : NEW;
}

static struct hs_error *survey_block(struct survey *survey, struct hs_range range, struct ink ink)
{
    range = canvas_align(&survey->painter->canvas, range);
    paint_object(survey->painter, range, ink);
    return hs_set_add(&survey->painted, range.start);
}

static struct hs_error *survey_object(struct survey *survey, const struct hs_cursor *at)
{
    const struct hs_graph *graph = survey->graph;
    const struct hs_object *object = &at->object;
    if (object->flags & HS_UNLISTED)
        return NULL;
    struct hs_status status = hs_status(graph->heap, object);
    struct ink ink = {state_of(survey, at, status.marked) & 7,
                      survey->hues.items[hs_index_shape_number(&graph->index, at->id)] & 7};
    HS_TRY(status.markable ? hs_index_add(&survey->markable, object) : NULL);
    HS_TRY(survey_block(survey, hs_object_range(object), ink));
    if (!object->owned)
        return NULL;
    HS_TRY(hs_blocks(graph->heap, object, &survey->blocks));
    for (size_t i = 1; i < survey->blocks.count; i++) {
        struct hs_range block = survey->blocks.items[i];
        if (!hs_is_saved(&graph->heap->memory, block.start, hs_range_size(block)))
            continue;
        HS_TRY(survey_block(survey, block, ink));
        HS_TRY(HS_PUSH(&survey->buffers, (struct buffer){object->address, block.start}));
    }
    return NULL;
}

static struct hs_error *take_in(struct survey *survey, struct hs_range range)
{
    struct painter *painter = survey->painter;
    hs_ranges *extents = &survey->extents;
    if (is_in_extents(painter, range))
        return NULL;
    if (painter->follows)
        make_room(painter, range, room_for_growth(painter));
    else if (extents->count && range.start - HS_LAST(extents).end <= WIDEST_GAP)
        HS_LAST(extents).end = range.end;
    else
        HS_TRY(HS_PUSH(extents, range));
    return NULL;
}

/* A new block that is no object has not been freed: it never was one. */
static struct hs_error *survey_paint(struct survey *survey)
{
    struct painter *painter = survey->painter;
    struct hs_range rest = everywhere;
    uint64_t done = 0;
    for (struct run run; canvas_find(&painter->canvas, rest, ANY_PAINT, &run);
         rest.start = run.range.end) {
        HS_TRY(
            hs_tick(survey->graph->task, "laying the picture out", done++, survey->painted.count));
        if (hs_set_has(&survey->painted, run.range.start))
            HS_TRY(take_in(survey, run.range));
        else
            canvas_restate(&painter->canvas, run.range, ANY_PAINT,
                           painter->follows && run.ink.state != NEW ? FREED : EMPTY);
    }
    return NULL;
}

/* A small arena is shown whole, so that nothing shifts as it fills. */
static struct hs_error *add_extents(struct survey *survey)
{
    struct painter *painter = survey->painter;
    HS_EACH (span, &survey->graph->spans) {
        bool is_room = span->role == HS_SPAN_FREE || span->role == HS_SPAN_BLOCKS;
        bool is_frame = span->group != HS_NONE && survey->graph->heap->runtime->map_ends;
        if (hs_range_size(span->range) <= (is_room    ? SMALL_ARENA
                                           : is_frame ? SMALL_SPAN
                                                      : 0) &&
            !painter->follows)
            HS_TRY(HS_PUSH(&survey->extents, span->range));
    }
    HS_EACH (range, &survey->extents)
        HS_TRY(HS_PUSH(&painter->extents, *range));
    hs_ranges_merge(&painter->extents);
    painter->extents_version++;
    return NULL;
}

struct hs_error *painter_survey(struct painter *painter, struct hs_history *history)
{
    const struct hs_machine *machine = history->machine;
    struct hs_graph *graph = machine->graph;
    __attribute__((cleanup(survey_deinit))) struct survey survey = {
        painter, graph, .painted = hs_object_set(graph->heap)};
    HS_TRY(hs_graph_find_spans(graph));
    painter->history = history;
    painter->canvas.word_shift = graph->index.starts.shift;
    painter->knows_garbage = !hs_garbage_obstacle(graph);
    history->watcher = (struct hs_watcher){follow_step, painter};
    painter_catch_up(painter);

    hs_index_init(&survey.markable, graph->heap->runtime->word_size);
    HS_TRY(choose_hues(painter, graph, &survey.hues));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "painting", at.id, graph->index.count));
        HS_TRY(survey_object(&survey, &at));
    }
    HS_TRY(survey_paint(&survey));
    HS_TRY(add_extents(&survey));
    HS_TRY(hs_index_seal(&survey.markable));
    hs_index_deinit(&painter->markable);
    painter->markable = survey.markable;
    survey.markable = (struct hs_index){0};
    HS_TRY(HS_COPY(&painter->buffers, &survey.buffers));

    painter->follows = true;
    painter->stamp.age = graph->heap->age;
    painter->surveyed_step = machine->at.step;
    return painter->canvas.failed ? hs_no_memory() : NULL;
}

static uint64_t statement_start(const struct hs_history *history)
{
    return HS_MAX(history->machine->at.line_start, history->first_step);
}

bool painter_saw_statement(const struct painter *painter, const struct hs_history *history)
{
    uint64_t start = statement_start(history);
    return start == history->machine->at.step || painter->whole_from == start + 1;
}

struct hs_error *painter_replay_statement(struct painter *painter, struct hs_history *history)
{
    uint64_t start = statement_start(history), now = history->machine->at.step;
    start_again(painter, start);
    struct hs_error *error = hs_history_seek(history, start);
    error = error ? error : hs_graph_find_reach(history->machine->graph);
    error = error ? error : painter_survey(painter, history);
    struct hs_error *unreturned = hs_history_seek(history, now);
    painter->whole_from = start + 1;
    if (!error)
        return unreturned;
    hs_error_ignore(unreturned, "the first error is told, and the title shows the step");
    return error;
}
