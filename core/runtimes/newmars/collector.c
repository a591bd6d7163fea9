/*
 * The copier takes one entry of its work stack a step: a noun, and the word in which it belongs. A
 * noun of the dying frame is copied to the parent, its copy is scanned for the parts that come
 * next, and the original is forwarded, so that a later entry for it finds the same copy.
 */
#include "core/runtimes/newmars/collector.h"

#include "core/step/machine.h"

/* Room for a copy of `size` bytes and `entries` more work, checked before anything is written. */
static inline struct hs_error *require_room(struct hs_heap *heap, struct copy_geometry geometry,
                                            uint64_t size, uint64_t entries)
{
    hs_address cursor = heap->state.registers[COPY_CURSOR];
    hs_address edge = work_edge(heap, geometry, heap->state.registers[WORK_COUNT]);
    int64_t room = (int64_t)(geometry.copies_rise ? edge - cursor : cursor - edge);
    uint64_t needed = size + (geometry.work_outside ? 0 : WORK_ENTRY * entries);
    if (room < 0 || needed > (uint64_t)room)
        return HS_FAIL(heap, hs_out_of_room, needed, (uint64_t)HS_MAX(room, 0));
    return NULL;
}

static inline hs_address allocate_in_parent(struct hs_heap *heap, struct copy_geometry geometry,
                                            uint64_t size)
{
    uint64_t *registers = heap->state.registers;
    hs_address copy = registers[COPY_CURSOR] - (geometry.copies_rise ? 0 : size);
    registers[COPY_CURSOR] = copy + (geometry.copies_rise ? size : 0);
    if (geometry.split) {
        /* The pre-copy has moved the saved words next to the nouns. */
        hs_address saved =
            newmars_word_from(registers[ALLOC_POINTER], !geometry.copies_rise, SAVED_ALLOC);
        hs_store(&heap->memory, saved, registers[COPY_CURSOR]);
    }
    return copy;
}

static inline void deliver(struct hs_heap *heap, hs_address destination, uint64_t noun)
{
    if (destination == heap->state.registers[RESULT_VARIABLE])
        heap->state.registers[RESULT] = noun;
    else
        hs_store(&heap->memory, destination, noun);
}

/* A single stack keeps the tail's entry lower in memory, so an east frame takes it first. */
static inline bool takes_tail_first(struct copy_geometry geometry)
{
    return !geometry.split && geometry.copies_rise;
}

/* A cell's first part is dealt with at once, while that cell is still the newest copy. */
bool newmars_wrote_tail(const struct hs_heap *heap, hs_address destination)
{
    struct copy_geometry geometry = copy_geometry_of(heap);
    hs_address newest = heap->state.registers[COPY_CURSOR] - (geometry.copies_rise ? CELL_SIZE : 0);
    return takes_tail_first(geometry) ? destination == newest + TAIL : destination != newest + HEAD;
}

/* The pre-copy: the saved words move to the far side, since copies will run over their place. */
static struct hs_error *move_saved_words(struct hs_heap *heap, const struct newmars_frame *frame)
{
    struct newmars_pointers own = frame->own;
    uint64_t size = newmars_moved_words_size(own.west);
    uint64_t room = own.west ? own.alloc - own.frame : own.frame - own.alloc;
    if (size > room)
        return HS_FAIL(heap, hs_out_of_room, size, room);
    hs_store_copy(&heap->memory, own.west ? own.alloc - SPLIT_SAVED_SIZE : own.alloc,
                  frame->saved.start, SPLIT_SAVED_SIZE);
    own.stack = own.west ? own.alloc - size : own.alloc + size;
    own.pre_copy = true;
    newmars_forget_slots(heap, frame->slots);
    newmars_set_pointers(heap, own);
    return NULL;
}

static struct hs_error *begin_copy(struct hs_heap *heap, struct copy_geometry geometry,
                                   const struct newmars_frame *frame)
{
    uint64_t *registers = heap->state.registers;
    if (geometry.split && !frame->own.pre_copy)
        HS_TRY(move_saved_words(heap, frame));
    registers[COPY_CURSOR] = geometry.split ? frame->parent.alloc : frame->parent.stack;
    if (!registers[COPY_START])
        registers[COPY_START] = registers[COPY_CURSOR];
    registers[DYING_LOW] = frame->nouns.start;
    registers[DYING_HIGH] = frame->nouns.end;
    registers[WORK_ORIGIN] = registers[STACK_POINTER];
    heap->state.phase = COPYING;
    return NULL;
}

static struct hs_error *add_work(struct hs_heap *heap, struct copy_geometry geometry,
                                 struct newmars_work work)
{
    HS_TRY(require_room(heap, geometry, 0, 1));
    return push_work(heap, geometry, work);
}

struct hs_error *newmars_collect(struct hs_heap *heap, uint64_t result, enum newmars_sequel sequel,
                                 struct hs_event *event)
{
    struct copy_geometry geometry = copy_geometry_of(heap);
    uint64_t *registers = heap->state.registers;
    struct newmars_frame frame;
    HS_TRY(newmars_current_frame(heap, &frame));
    if (frame.oldest)
        return HS_FAIL(heap, newmars_oldest_event, 0);
    if (registers[LOST_WORD])
        return HS_FAIL(heap, newmars_lost_event, registers[LOST_WORD]);
    registers[RESULT] = result;
    registers[SEQUEL] = sequel;

    /* The result waits for the tables, and for the work that a dump had left. */
    bool waits = registers[TABLES_AT] || newmars_has_work(heap);
    if (waits)
        HS_TRY(newmars_plan_copy(heap, frame.nouns, result));
    if (geometry.work_outside && !noun_points_into(result, frame.nouns) &&
        !newmars_has_work(heap) && heap->state.lists[AGENDA].count <= AGENDA_ENTRY_WORDS) {
        heap->state.lists[AGENDA].count = 0;
        heap->state.phase = POPPING;
    } else {
        HS_TRY(begin_copy(heap, geometry, &frame));
        if (!waits)
            HS_TRY(add_work(heap, geometry,
                            (struct newmars_work){result, registers[RESULT_VARIABLE]}));
    }
    return HS_EMIT(event, newmars_collect_event, newmars_depth(heap), result);
}

void newmars_resume_copy(struct hs_heap *heap, const struct newmars_frame *frame)
{
    struct copy_geometry geometry = copy_geometry_of(heap);
    const struct newmars_pointers *own = &frame->own;
    uint64_t *registers = heap->state.registers, size = newmars_moved_words_size(own->west);
    uint64_t gap = own->west ? own->alloc - own->stack : own->stack - own->alloc;
    struct newmars_work bottom;
    if (!own->pre_copy || geometry.work_outside || gap < size + WORK_ENTRY)
        return;
    registers[DYING_LOW] = frame->nouns.start;
    registers[DYING_HIGH] = frame->nouns.end;
    registers[WORK_ORIGIN] = own->west ? own->alloc - size : own->alloc + size;
    registers[WORK_COUNT] = (gap - size) / WORK_ENTRY;
    heap->state.phase = COPYING;
    if (read_work(heap, geometry, 0, &bottom) &&
        !hs_range_has(newmars_stack(heap).arena, bottom.destination)) {
        registers[RESULT_VARIABLE] = bottom.destination;
        registers[RESULT] = bottom.noun;
    }
}

/* Only the metadata is copied. The head and the tail are written when their entries come up. */
static inline struct hs_error *copy_cell(struct hs_heap *heap, struct copy_geometry geometry,
                                         hs_address cell, hs_address *out)
{
    HS_TRY(require_room(heap, geometry, CELL_SIZE, 1));
    pop_work(heap, geometry);
    *out = allocate_in_parent(heap, geometry, CELL_SIZE);
    hs_store(&heap->memory, *out + METADATA, hs_load(&heap->memory, cell + METADATA));
    return NULL;
}

static struct hs_error *copy_atom(struct hs_heap *heap, struct copy_geometry geometry,
                                  hs_address atom, uint64_t length, hs_address *out)
{
    /* Its own entry is spent, and may make way. */
    uint64_t size = ATOM_DATA + 8 * length, spent = geometry.work_outside ? 0 : WORK_ENTRY;
    HS_TRY(require_room(heap, geometry, size - spent, 0));
    pop_work(heap, geometry);
    *out = allocate_in_parent(heap, geometry, size);
    hs_store_copy(&heap->memory, *out, atom, size);
    return NULL;
}

/* A direct atom, or a noun that lies elsewhere, asks for something harmless instead. */
static inline void prefetch_noun(const struct hs_heap *heap, uint64_t noun)
{
    const struct hs_region *region = &heap->memory.largest;
    uint64_t offset = noun_address(noun) + HEAD - region->start;
    __builtin_prefetch(region->bytes + (offset < region->size ? offset : 0));
}

/* Gives each part of a cell an entry, whose destination is that part's place in the copy. */
static inline struct hs_error *scan_cell(struct hs_heap *heap, struct copy_geometry geometry,
                                         hs_address cell, hs_address copy)
{
    struct newmars_work head = {hs_load(&heap->memory, cell + HEAD), copy + HEAD};
    struct newmars_work tail = {hs_load(&heap->memory, cell + TAIL), copy + TAIL};
    prefetch_noun(heap, head.noun);
    prefetch_noun(heap, tail.noun);
    HS_TRY(push_work(heap, geometry, takes_tail_first(geometry) ? head : tail));
    return push_work(heap, geometry, takes_tail_first(geometry) ? tail : head);
}

/* The forwarding pointer takes the place of a cell's head, or of an atom's length. */
static inline void forward(struct hs_heap *heap, hs_address original, hs_address copy)
{
    hs_store(&heap->memory, original + HEAD, noun_pointer(TAG_FORWARDING, copy));
}

/* For a noun of the dying frame that has not been copied yet. */
static inline struct hs_error *evacuate(struct hs_heap *heap, struct copy_geometry geometry,
                                        struct newmars_work work, struct hs_event *event)
{
    hs_address original = noun_address(work.noun), copy = 0;
    uint64_t room = heap->state.registers[DYING_HIGH] - original;
    if (noun_is_cell(work.noun) && room >= CELL_SIZE) {
        HS_TRY(copy_cell(heap, geometry, original, &copy));
        HS_TRY(scan_cell(heap, geometry, original, copy));
    } else {
        uint64_t length = hs_load(&heap->memory, original + ATOM_LENGTH);
        if (room < CELL_SIZE || !length || length > (room - ATOM_DATA) / 8)
            return HS_FAIL(heap, newmars_bad_noun_event, work.noun);
        HS_TRY(copy_atom(heap, geometry, original, length, &copy));
    }
    forward(heap, original, copy);
    deliver(heap, work.destination, noun_moved(work.noun, copy));
    return HS_EMIT(event, newmars_forward_event, original, copy, work.noun);
}

/* For a noun that needs no copy: `noun` is what it has become, and `type` says why. */
static inline struct hs_error *pass_on(struct hs_heap *heap, struct copy_geometry geometry,
                                       struct newmars_work work, uint64_t noun,
                                       const struct hs_event_type *type, struct hs_event *event)
{
    pop_work(heap, geometry);
    deliver(heap, work.destination, noun);
    return HS_EMIT(event, *type, work.destination, noun, noun_target(heap, work.noun));
}

static struct hs_error *finish_copy(struct hs_heap *heap, struct copy_geometry geometry,
                                    struct hs_event *event)
{
    const uint64_t *registers = heap->state.registers;
    hs_address start = registers[COPY_START], cursor = registers[COPY_CURSOR];
    if (!geometry.split)
        hs_store(&heap->memory, newmars_word_from(registers[FRAME_POINTER], registers[IS_WEST], 0),
                 cursor);
    heap->state.phase = POPPING;
    return HS_EMIT(event, newmars_copied_event,
                   geometry.copies_rise ? cursor - start : start - cursor, cursor);
}

/* A node has no room for a forwarding pointer, so one that is shared is copied twice. */
static struct hs_error *copy_node(struct hs_heap *heap, struct copy_geometry geometry,
                                  struct newmars_link link, struct hs_event *event)
{
    struct hs_object node;
    hs_inspect(heap, link.value, &node);
    HS_TRY(require_room(heap, geometry, node.size, 0));
    hs_address original = node.address;
    node.address = allocate_in_parent(heap, geometry, node.size);
    hs_store_copy(&heap->memory, node.address, original, node.size);
    hs_store(&heap->memory, link.at, node.address);
    HS_TRY(newmars_plan_parts(heap, &node));
    return HS_EMIT(event, newmars_table_event, original, node.address, node.kind);
}

static inline struct hs_error *copy_step(struct hs_heap *heap, struct copy_geometry geometry,
                                         struct hs_event *event)
{
    const uint64_t *registers = heap->state.registers;
    struct newmars_work work = {0};
    assert(heap->state.phase == COPYING);
    if (!registers[WORK_COUNT]) {
        struct newmars_link link;
        if (!newmars_take_planned(heap, &link))
            return finish_copy(heap, geometry, event);
        if (link.value.tag)
            return copy_node(heap, geometry, link, event);
        HS_TRY(add_work(heap, geometry, (struct newmars_work){link.value.word, link.at}));
    }
    if (!read_work(heap, geometry, registers[WORK_COUNT] - 1, &work) ||
        noun_is_forwarding(work.noun))
        return HS_FAIL(heap, newmars_bad_noun_event, work.noun);
    if (noun_is_direct(work.noun))
        return pass_on(heap, geometry, work, work.noun, &newmars_direct_event, event);

    hs_address original = noun_address(work.noun);
    uint64_t forwarding = hs_read_word_or(&heap->memory, original + HEAD, 0);
    if (noun_is_forwarding(forwarding))
        return pass_on(heap, geometry, work, noun_moved(work.noun, noun_address(forwarding)),
                       &newmars_shared_event, event);
    if (original < registers[DYING_LOW] || original >= registers[DYING_HIGH])
        return pass_on(heap, geometry, work, work.noun, &newmars_senior_event, event);
    return evacuate(heap, geometry, work, event);
}

static inline struct hs_error *copy_steps(struct hs_heap *heap, struct copy_geometry geometry,
                                          uint64_t most, uint64_t *taken, struct hs_event *event)
{
    struct hs_error *error;
    uint64_t count = 0;
    do
        error = copy_step(heap, geometry, event);
    while (++count < most && !error && !heap->memory.faulted && heap->state.registers[WORK_COUNT]);
    *taken = count;
    return error;
}

/* The loop is compiled once for each direction of the usual geometries, with no tests of them. */
__attribute__((flatten)) struct hs_error *
newmars_copy_steps(struct hs_heap *heap, uint64_t most, uint64_t *taken, struct hs_event *event)
{
    struct copy_geometry geometry = copy_geometry_of(heap);
    if (geometry.work_outside || geometry.split)
        return copy_steps(heap, geometry, most, taken, event);
    return geometry.copies_rise
               ? copy_steps(heap, (struct copy_geometry){.copies_rise = true}, most, taken, event)
               : copy_steps(heap, (struct copy_geometry){0}, most, taken, event);
}

struct hs_error *newmars_pop_step(struct hs_heap *heap, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers, depth = newmars_depth(heap);
    struct newmars_frame frame;
    HS_TRY(newmars_current_frame(heap, &frame));
    newmars_leave(heap, &frame);
    heap->state.result = noun_value(registers[RESULT]);
    heap->state.phase = registers[SEQUEL] == SEQUEL_NONE ? IDLE : RETURNING;
    return HS_EMIT(event, newmars_pop_event, depth, registers[RESULT], hs_range_size(frame.nouns));
}

bool newmars_work_entry(const struct hs_heap *heap, uint64_t index, struct newmars_work *out)
{
    return index < heap->state.registers[WORK_COUNT] &&
           read_work(heap, copy_geometry_of(heap), index, out);
}

struct hs_range newmars_work_range(const struct hs_heap *heap)
{
    struct copy_geometry geometry = copy_geometry_of(heap);
    uint64_t count = heap->state.registers[WORK_COUNT];
    return hs_range_between(work_edge(heap, geometry, 0), work_edge(heap, geometry, count));
}
