#include "core/runtimes/newmars/collector.h"

#include "core/step/machine.h"

/* A copy's directions follow from the geometry and the dying frame's polarity. */
struct copier {
    struct hs_heap *heap;
    struct hs_memory *memory;
    uint64_t *registers;
    bool split, work_outside;
    bool copies_rise; /* the work stack always grows to meet them */
};

static inline struct copier copier_of(struct hs_heap *heap)
{
    const struct newmars_rules *rules = newmars_rules(heap);
    uint64_t *registers = heap->state.registers;
    return (struct copier){
        .heap = heap,
        .memory = &heap->memory,
        .registers = registers,
        .split = rules->split,
        .work_outside = rules->work_outside,
        .copies_rise = (registers[IS_WEST] != 0) == rules->split,
    };
}

/* Where a work stack of `count` entries ends. */
static inline hs_address work_edge(const struct copier *copier, uint64_t count)
{
    uint64_t size = copier->work_outside ? 0 : WORK_ENTRY * count;
    return copier->registers[WORK_ORIGIN] + (copier->copies_rise ? -size : size);
}

/* The noun comes first, but for a split stack that grows downward. */
static inline hs_address work_word(const struct copier *copier, uint64_t index, bool destination)
{
    bool swapped = copier->split && copier->copies_rise;
    return work_edge(copier, index + copier->copies_rise) + (destination != swapped ? 8 : 0);
}

static inline bool read_work(const struct copier *copier, uint64_t index, struct newmars_work *out)
{
    const hs_words *list = &copier->heap->state.lists[WORK_LIST];
    if (!copier->work_outside)
        return hs_read_word(copier->memory, work_word(copier, index, false), &out->noun) &&
               hs_read_word(copier->memory, work_word(copier, index, true), &out->destination);
    if (index >= list->count / 2)
        return false;
    *out = (struct newmars_work){list->items[2 * index], list->items[2 * index + 1]};
    return true;
}

static inline void set_work_count(const struct copier *copier, uint64_t count)
{
    copier->registers[WORK_COUNT] = count;
    if (copier->work_outside)
        copier->heap->state.lists[WORK_LIST].count = 2 * count;
    else if (copier->split)
        copier->registers[STACK_POINTER] = work_edge(copier, count);
}

static inline struct hs_error *push_work(const struct copier *copier, uint64_t noun,
                                         hs_address destination)
{
    uint64_t index = copier->registers[WORK_COUNT];
    if (copier->work_outside) {
        HS_TRY(HS_PUSH(&copier->heap->state.lists[WORK_LIST], noun));
        HS_TRY(HS_PUSH(&copier->heap->state.lists[WORK_LIST], destination));
    } else {
        hs_store(copier->memory, work_word(copier, index, false), noun);
        hs_store(copier->memory, work_word(copier, index, true), destination);
    }
    set_work_count(copier, index + 1);
    return NULL;
}

/* Room for a copy of `size` bytes and `entries` more work, checked before anything is written. */
static inline struct hs_error *require_room(const struct copier *copier, uint64_t size,
                                            uint64_t entries)
{
    hs_address cursor = copier->registers[COPY_CURSOR];
    hs_address edge = work_edge(copier, copier->registers[WORK_COUNT]);
    int64_t room = (int64_t)(copier->copies_rise ? edge - cursor : cursor - edge);
    uint64_t needed = size + (copier->work_outside ? 0 : WORK_ENTRY * entries);
    if (room < 0 || needed > (uint64_t)room)
        return HS_FAIL(copier->heap, hs_out_of_room, needed, (uint64_t)HS_MAX(room, 0));
    return NULL;
}

static inline hs_address allocate_in_parent(const struct copier *copier, uint64_t size)
{
    uint64_t *registers = copier->registers;
    hs_address copy = registers[COPY_CURSOR] - (copier->copies_rise ? 0 : size);
    registers[COPY_CURSOR] = copy + (copier->copies_rise ? size : 0);
    if (copier->split) {
        /* The pre-copy has moved the saved words next to the nouns. */
        hs_address saved =
            newmars_word_from(registers[ALLOC_POINTER], !copier->copies_rise, SAVED_ALLOC);
        hs_store(copier->memory, saved, registers[COPY_CURSOR]);
    }
    return copy;
}

static inline void deliver(const struct copier *copier, hs_address destination, uint64_t noun)
{
    if (destination == copier->registers[RESULT_VARIABLE])
        copier->registers[RESULT] = noun;
    else
        hs_store(copier->memory, destination, noun);
}

/* A single stack keeps the tail's entry lower in memory, so an east frame takes it first. */
static inline bool takes_tail_first(const struct copier *copier)
{
    return !copier->split && copier->copies_rise;
}

/* A cell's first part is dealt with at once, while that cell is still the newest copy. */
bool newmars_wrote_tail(struct hs_heap *heap, hs_address destination)
{
    const struct copier copier = copier_of(heap);
    hs_address newest = copier.registers[COPY_CURSOR] - (copier.copies_rise ? CELL_SIZE : 0);
    return takes_tail_first(&copier) ? destination == newest + TAIL : destination != newest + HEAD;
}

/* The room that the saved words take after a pre-copy. The runtime leaves a west frame a spare. */
static uint64_t moved_words_size(bool west)
{
    return SPLIT_SAVED_SIZE + (west ? 8 : 0);
}

/* The pre-copy: the saved words move to the far side, since copies will run over their place. */
static struct hs_error *move_saved_words(struct hs_heap *heap, const struct newmars_frame *frame)
{
    struct newmars_pointers own = frame->own;
    uint64_t size = moved_words_size(own.west);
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

struct hs_error *newmars_collect(struct hs_heap *heap, uint64_t result, enum newmars_sequel sequel,
                                 struct hs_event *event)
{
    struct copier copier = copier_of(heap);
    uint64_t *registers = copier.registers;
    struct newmars_frame frame;
    HS_TRY(newmars_current_frame(heap, &frame));
    if (frame.oldest)
        return HS_FAIL(heap, newmars_oldest_event, 0);
    registers[RESULT] = result;
    registers[SEQUEL] = sequel;

    bool is_dying = noun_points_into(result, frame.nouns);
    if (copier.work_outside && !is_dying) {
        heap->state.phase = POPPING;
        return HS_EMIT(event, newmars_collect_event, newmars_depth(heap), result);
    }
    if (copier.split && !frame.own.pre_copy)
        HS_TRY(move_saved_words(heap, &frame));
    registers[COPY_CURSOR] = copier.split ? frame.parent.alloc : frame.parent.stack;
    if (!registers[COPY_START])
        registers[COPY_START] = registers[COPY_CURSOR];
    registers[DYING_LOW] = frame.nouns.start;
    registers[DYING_HIGH] = frame.nouns.end;
    registers[WORK_ORIGIN] = registers[STACK_POINTER];
    set_work_count(&copier, 0);
    heap->state.phase = COPYING;
    HS_TRY(require_room(&copier, 0, 1));
    HS_TRY(push_work(&copier, result, registers[RESULT_VARIABLE]));
    return HS_EMIT(event, newmars_collect_event, newmars_depth(heap), result);
}

void newmars_resume_copy(struct hs_heap *heap, const struct newmars_frame *frame)
{
    const struct copier copier = copier_of(heap);
    const struct newmars_pointers *own = &frame->own;
    uint64_t *registers = copier.registers, size = moved_words_size(own->west);
    uint64_t gap = own->west ? own->alloc - own->stack : own->stack - own->alloc;
    struct newmars_work bottom;
    if (!own->pre_copy || copier.work_outside || gap < size + WORK_ENTRY)
        return;
    registers[DYING_LOW] = frame->nouns.start;
    registers[DYING_HIGH] = frame->nouns.end;
    registers[WORK_ORIGIN] = own->west ? own->alloc - size : own->alloc + size;
    registers[WORK_COUNT] = (gap - size) / WORK_ENTRY;
    heap->state.phase = COPYING;
    if (read_work(&copier, 0, &bottom) &&
        !hs_range_has(newmars_stack(heap).arena, bottom.destination)) {
        registers[RESULT_VARIABLE] = bottom.destination;
        registers[RESULT] = bottom.noun;
    }
}

/* The entry on top is that of the cell itself, and the two for its parts take its place. */
static inline struct hs_error *copy_cell(const struct copier *copier, hs_address cell,
                                         uint64_t head, hs_address *out)
{
    HS_TRY(require_room(copier, CELL_SIZE, 1));
    uint64_t tail = hs_load(copier->memory, cell + TAIL);
    hs_address copy = *out = allocate_in_parent(copier, CELL_SIZE);
    hs_store(copier->memory, copy + METADATA, hs_load(copier->memory, cell + METADATA));
    set_work_count(copier, copier->registers[WORK_COUNT] - 1);

    bool tail_first = takes_tail_first(copier);
    HS_TRY(push_work(copier, tail_first ? head : tail, copy + (tail_first ? HEAD : TAIL)));
    return push_work(copier, tail_first ? tail : head, copy + (tail_first ? TAIL : HEAD));
}

static struct hs_error *copy_atom(const struct copier *copier, hs_address atom, uint64_t size,
                                  hs_address *out)
{
    /* Its own entry is spent, and may make way. */
    uint64_t spent = copier->work_outside ? 0 : WORK_ENTRY;
    HS_TRY(require_room(copier, size - spent, 0));
    set_work_count(copier, copier->registers[WORK_COUNT] - 1);
    *out = allocate_in_parent(copier, size);
    hs_store_copy(copier->memory, *out, atom, size);
    return NULL;
}

static struct hs_error *finish_copy(const struct copier *copier, struct hs_event *event)
{
    uint64_t *registers = copier->registers;
    hs_address start = registers[COPY_START], cursor = registers[COPY_CURSOR];
    if (!copier->split)
        hs_store(copier->memory, newmars_word_from(registers[FRAME_POINTER], registers[IS_WEST], 0),
                 cursor);
    copier->heap->state.phase = POPPING;
    return HS_EMIT(event, newmars_copied_event,
                   copier->copies_rise ? cursor - start : start - cursor, cursor);
}

struct hs_error *newmars_copy_step(struct hs_heap *heap, struct hs_event *event)
{
    const struct copier copier = copier_of(heap);
    uint64_t *registers = copier.registers, count = registers[WORK_COUNT], second = 0;
    struct newmars_work work = {0};
    if (!count)
        return finish_copy(&copier, event);
    if (!read_work(&copier, count - 1, &work) || noun_is_forwarding(work.noun))
        return HS_FAIL(heap, newmars_bad_noun_event, work.noun);

    hs_address from = noun_address(work.noun), to = 0;
    bool is_direct = noun_is_direct(work.noun);
    bool is_dying = from >= registers[DYING_LOW] && from < registers[DYING_HIGH];
    if (!is_direct && !hs_read_word(copier.memory, from + HEAD, &second) && is_dying)
        hs_memory_fault(copier.memory, from + HEAD);
    if (is_direct || noun_is_forwarding(second) || !is_dying) {
        bool moved = noun_is_forwarding(second);
        uint64_t noun = moved ? noun_moved(work.noun, noun_address(second)) : work.noun;
        set_work_count(&copier, count - 1);
        deliver(&copier, work.destination, noun);
        const struct hs_event_type *type = is_direct ? &newmars_direct_event
                                           : moved   ? &newmars_shared_event
                                                     : &newmars_senior_event;
        return HS_EMIT(event, *type, work.destination, noun, from);
    }

    uint64_t left = registers[DYING_HIGH] - from;
    bool is_cell = noun_is_cell(work.noun);
    if (left < CELL_SIZE || (!is_cell && (!second || second > (left - ATOM_DATA) / 8)))
        return HS_FAIL(heap, newmars_bad_noun_event, work.noun);
    HS_TRY(is_cell ? copy_cell(&copier, from, second, &to)
                   : copy_atom(&copier, from, ATOM_DATA + 8 * second, &to));
    hs_store(copier.memory, from + HEAD, noun_pointer(TAG_FORWARDING, to));
    deliver(&copier, work.destination, noun_moved(work.noun, to));
    return HS_EMIT(event, newmars_forward_event, from, to, work.noun);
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

bool newmars_work_entry(struct hs_heap *heap, uint64_t index, struct newmars_work *out)
{
    const struct copier copier = copier_of(heap);
    return heap->state.phase == COPYING && index < copier.registers[WORK_COUNT] &&
           read_work(&copier, index, out);
}

struct hs_range newmars_work_range(struct hs_heap *heap)
{
    const struct copier copier = copier_of(heap);
    hs_address origin = work_edge(&copier, 0);
    hs_address edge =
        work_edge(&copier, heap->state.phase == COPYING ? copier.registers[WORK_COUNT] : 0);
    return hs_range_between(origin, edge);
}

bool newmars_pending(struct hs_heap *heap, hs_address destination, uint64_t *noun)
{
    struct newmars_context *context = newmars_context(heap);
    if (context->pending_stamp.age != heap->age) {
        hs_map_deinit(&context->pending);
        struct newmars_work work;
        for (uint64_t i = 0; newmars_work_entry(heap, i, &work); i++)
            hs_error_destroy(hs_map_put(&context->pending, work.destination, work.noun));
        context->pending_stamp.age = heap->age;
    }
    const uint64_t *found = hs_map_find(&context->pending, destination);
    if (found)
        *noun = *found;
    return found != NULL;
}
