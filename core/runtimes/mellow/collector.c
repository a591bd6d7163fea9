#include "core/runtimes/mellow/collector.h"

#include "core/heap/names.h"

static bool is_exact(const struct hs_heap *heap)
{
    return mellow_rules(heap)->marks_exactly;
}

static struct mellow_allocations collected_list(const struct hs_heap *heap)
{
    return mellow_allocations(heap, heap->state.registers[COLLECTED_THREAD]);
}

static void clear_marks_of(struct hs_heap *heap, uint64_t thread)
{
    struct mellow_allocations list = mellow_allocations(heap, thread);
    for (uint64_t i = 0; i < list.count; i++) {
        hs_address header = mellow_entry(heap, &list, i).object + HEADER_WORD;
        uint64_t word = mellow_word(heap, header);
        if (word & MARK_BIT)
            hs_store(&heap->memory, header, word & ~MARK_BIT);
    }
}

static void clear_marks(struct hs_heap *heap)
{
    for (uint32_t thread = 0; thread < mellow_thread_count(heap); thread++)
        if (is_exact(heap) || thread == heap->state.registers[COLLECTED_THREAD])
            clear_marks_of(heap, thread);
}

/* The sweep. Its list stays whole at every step: the count falls with the high cursor. */

static struct hs_error *find_doomed(struct hs_heap *heap, struct hs_task *task,
                                    const struct mellow_allocations *list)
{
    AUTO_REHEARSAL struct mellow_rehearsal truth = {0};
    hs_words *doomed = &heap->state.lists[DOOMED];
    HS_TRY(mellow_rehearse(heap, task, heap->state.registers[COLLECTED_THREAD], true, &truth));
    for (uint64_t i = 0; truth.met_unmarked && i < list->count; i++) {
        hs_address object = mellow_entry(heap, list, i).object;
        if (hs_set_has(&truth.reached, object) && !mellow_is_marked(heap, object))
            HS_TRY(HS_PUSH(doomed, object));
    }
    HS_SORT(doomed, hs_compare_keys);
    return NULL;
}

static bool is_doomed(const struct hs_heap *heap, hs_address object)
{
    const hs_words *doomed = &heap->state.lists[DOOMED];
    size_t through = HS_UPPER_BOUND(doomed, object);
    return through && doomed->items[through - 1] == object;
}

static struct hs_error *begin_sweep(struct hs_heap *heap, struct hs_task *task,
                                    struct hs_event *event)
{
    struct mellow_allocations list = collected_list(heap);
    if (!is_exact(heap))
        HS_TRY(find_doomed(heap, task, &list));
    heap->state.phase = list.count ? SWEEPING : CLEARING;
    return HS_EMIT(event, mellow_sweep_event, heap->state.registers[COLLECTED_THREAD], list.count,
                   heap->state.lists[DOOMED].count);
}

static struct hs_error *release(struct hs_heap *heap, const struct mellow_allocations *list,
                                uint64_t index, struct hs_event *event)
{
    struct hs_memory *memory = &heap->memory;
    uint64_t *registers = heap->state.registers;
    struct mellow_entry entry = mellow_entry(heap, list, index);
    uint32_t type = hs_object_of(heap, entry.object).type;
    hs_free(heap, entry.object);
    hs_store(memory, list->entries + index * ENTRY_SIZE + ENTRY_OBJECT, 0);
    hs_store(memory, list->env + ENV_ALLOCATED,
             hs_load(memory, list->env + ENV_ALLOCATED) - entry.size);
    mellow_forget_owner(heap, entry.object);
    HS_TRY(hs_names_expire(heap, entry.object));
    registers[BYTES_IN_USE] -= HS_MIN(entry.size, registers[BYTES_IN_USE]);
    registers[FREED_OBJECTS]++;
    registers[FREED_BYTES] += entry.size;
    return HS_EMIT(event, mellow_free_event, entry.object, entry.size,
                   is_doomed(heap, entry.object), type, index != registers[LOW_CURSOR]);
}

static void set_count(struct hs_heap *heap, const struct mellow_allocations *list, uint64_t count)
{
    if (count != list->count)
        hs_store(&heap->memory, list->env + ENV_COUNT, count);
    if (heap->state.registers[LOW_CURSOR] >= count)
        heap->state.phase = CLEARING;
}

/* Unlike mellow_is_marked(), it faults where the real sweep would. */
static bool test_mark(struct hs_heap *heap, hs_address object)
{
    return hs_load(&heap->memory, object + HEADER_WORD) & MARK_BIT;
}

static struct hs_error *sweep_low(struct hs_heap *heap, struct hs_event *event)
{
    struct mellow_allocations list = collected_list(heap);
    uint64_t *low = &heap->state.registers[LOW_CURSOR];
    hs_address object = mellow_entry(heap, &list, *low).object;
    bool marked = test_mark(heap, object), cursors_meet = *low + 1 >= list.count;
    if (marked || (cursors_meet && !mellow_rules(heap)->sweeps_exactly)) {
        ++*low;
        set_count(heap, &list, list.count);
        return marked
                   ? HS_EMIT(event, mellow_keep_event, object, *low - 1)
                   : HS_EMIT(event, mellow_spare_event, object, *low - 1, is_doomed(heap, object));
    }
    HS_TRY(release(heap, &list, *low, event));
    heap->state.phase = FILLING;
    set_count(heap, &list, list.count - cursors_meet);
    return NULL;
}

static struct hs_error *sweep_high(struct hs_heap *heap, struct hs_event *event)
{
    struct mellow_allocations list = collected_list(heap);
    uint64_t *low = &heap->state.registers[LOW_CURSOR], high = list.count - 1;
    hs_address object = mellow_entry(heap, &list, high).object;
    if (!test_mark(heap, object)) {
        HS_TRY(release(heap, &list, high, event));
        set_count(heap, &list, high == *low + 1 ? *low : high);
        return NULL;
    }
    hs_store_copy(&heap->memory, list.entries + *low * ENTRY_SIZE, list.entries + high * ENTRY_SIZE,
                  ENTRY_SIZE);
    ++*low;
    heap->state.phase = SWEEPING;
    set_count(heap, &list, high);
    return HS_EMIT(event, mellow_move_event, object, high, *low - 1);
}

static struct hs_error *finish(struct hs_heap *heap, struct hs_event *event)
{
    const uint64_t *registers = heap->state.registers;
    struct mellow_allocations list = collected_list(heap);
    clear_marks(heap);
    hs_store(&heap->memory, list.env + ENV_LAST_COLLECTION,
             hs_load(&heap->memory, list.env + ENV_ALLOCATED));
    heap->state.lists[DOOMED].count = 0;
    heap->state.phase = IDLE;
    return HS_EMIT(event, mellow_clear_event, registers[COLLECTED_THREAD], registers[FREED_OBJECTS],
                   registers[FREED_BYTES], list.count, registers[FOREIGN_MARKS]);
}

/* Marking. */

static struct hs_error *push_frame(struct hs_heap *heap, hs_address object, uint64_t field)
{
    HS_TRY(HS_PUSH(&heap->state.lists[MARK_STACK], object));
    heap->state.phase = MARKING;
    return HS_PUSH(&heap->state.lists[MARK_STACK], field);
}

/* An object with no field left to follow takes no frame, so a long list needs no deep stack. */
static struct hs_error *push_rest(struct hs_heap *heap, const struct hs_object *object,
                                  uint64_t index)
{
    struct hs_field field;
    return mellow_next_lead(heap, object, is_exact(heap), &index, &field) == LEADS_NOWHERE
               ? NULL
               : push_frame(heap, object->address, index);
}

static bool is_sound(const struct hs_object *object)
{
    return !object->damage && !(object->flags & HS_UNLISTED);
}

static struct hs_error *mark(struct hs_heap *heap, const struct hs_object *object,
                             hs_address holder, uint64_t field, struct hs_event *event)
{
    hs_address header = object->address + HEADER_WORD;
    if (mellow_is_marked(heap, object->address))
        return HS_EMIT(event, mellow_revisit_event, object->address, holder, field);
    bool is_foreign = !mellow_is_root(heap, heap->state.registers[COLLECTED_THREAD],
                                      object->address, is_exact(heap));
    heap->state.registers[FOREIGN_MARKS] += is_foreign;
    hs_store(&heap->memory, header, hs_load(&heap->memory, header) | MARK_BIT);
    HS_TRY(push_rest(heap, object, FIRST_MEMBER));
    return HS_EMIT(event, mellow_mark_event, object->address, holder, field, is_foreign);
}

static struct hs_error *follow_frame(struct hs_heap *heap, struct hs_event *event)
{
    hs_words *stack = &heap->state.lists[MARK_STACK];
    const uint64_t *frame = stack->items + stack->count - FRAME_WORDS;
    struct hs_object holder = hs_object_of(heap, frame[FRAME_OBJECT]);
    uint64_t index = frame[FRAME_FIELD];
    struct hs_field field = {.target = holder.address};
    enum mellow_lead lead =
        index ? mellow_next_lead(heap, &holder, is_exact(heap), &index, &field) : LEADS_TO_CHILD;
    if (lead == LEADS_TO_GAP || lead == LEADS_NOWHERE) {
        stack->count -= FRAME_WORDS;
        return HS_EMIT(event, mellow_gap_event, holder.address, index);
    }
    struct hs_object child = hs_object_of(heap, field.target);
    hs_address from = index ? holder.address : 0;
    if (lead == LEADS_TO_CHANNEL || !is_sound(&child))
        return HS_FAIL(heap, mellow_crash_event, field.target, from, index);
    stack->count -= FRAME_WORDS;
    if (index)
        HS_TRY(push_rest(heap, &holder, index + 1));
    return mark(heap, &child, from, index, event);
}

/* Whether a word is worth a step although it is no root, because one would expect it to be. */
static struct hs_error *is_overlooked(struct hs_heap *heap, uint64_t word, bool *out)
{
    struct hs_binding *binding = NULL;
    if (word && !is_exact(heap))
        HS_TRY(hs_name_holding(heap, word, &binding));
    *out =
        mellow_find_owner(heap, word, NULL) || (binding && mellow_is_channel(heap, binding->value));
    return NULL;
}

static void begin_stack(struct hs_heap *heap, uint64_t thread)
{
    heap->state.registers[SCANNED_THREAD] = thread;
    heap->state.registers[SCAN_CURSOR] = mellow_live_stack(heap, thread).start;
}

static struct hs_error *scan(struct hs_heap *heap, struct hs_task *task, struct hs_event *event)
{
    uint64_t *registers = heap->state.registers;
    for (uint64_t passed = 0; !heap->memory.faulted;) {
        uint64_t thread = registers[SCANNED_THREAD], slot = registers[SCAN_CURSOR];
        if (!hs_range_has(mellow_live_stack(heap, thread), slot)) {
            if (!is_exact(heap) || thread + 1 >= mellow_thread_count(heap))
                return begin_sweep(heap, task, event);
            begin_stack(heap, thread + 1);
            continue;
        }
        uint64_t word = hs_load(&heap->memory, slot);
        registers[SCAN_CURSOR] += 8;
        if (mellow_is_root(heap, thread, word, is_exact(heap))) {
            HS_TRY(push_frame(heap, word, 0));
            return HS_EMIT(event, mellow_scan_event, slot, word, thread, passed);
        }
        bool overlooked;
        HS_TRY(is_overlooked(heap, word, &overlooked));
        if (overlooked)
            return HS_EMIT(event, mellow_ignore_event, slot, word, thread, passed);
        passed++;
    }
    return NULL;
}

static struct hs_error *begin_marking(struct hs_heap *heap, bool has_marks)
{
    HS_AUTO hs_words hidden = {0};
    if (has_marks || is_exact(heap))
        clear_marks(heap);
    begin_stack(heap, is_exact(heap) ? 0 : heap->state.registers[COLLECTED_THREAD]);
    heap->state.phase = SCANNING;
    if (is_exact(heap))
        HS_TRY(mellow_hidden_roots(heap, &hidden));
    while (hidden.count)
        HS_TRY(push_frame(heap, HS_POP(&hidden), 0));
    return NULL;
}

struct hs_error *mellow_collect(struct hs_heap *heap, struct hs_task *task, uint64_t number,
                                struct hs_event *event)
{
    uint64_t *registers = heap->state.registers;
    struct mellow_thread thread = mellow_thread(heap, number);
    enum mellow_start start = FROM_SCRATCH;
    if (mellow_was_collecting(thread)) {
        AUTO_REHEARSAL struct mellow_rehearsal rehearsal = {0};
        HS_TRY(mellow_rehearse(heap, task, number, is_exact(heap), &rehearsal));
        start = mellow_marking_is_over(heap, number, &rehearsal) ? AT_THE_SWEEP : MARKING_AGAIN;
        thread.state = RUNNING;
        mellow_set_thread(heap, number, thread);
    }
    registers[COLLECTED_THREAD] = number;
    registers[LOW_CURSOR] = registers[FREED_OBJECTS] = registers[FREED_BYTES] = 0;
    registers[FOREIGN_MARKS] = 0;
    HS_TRY(start == AT_THE_SWEEP ? begin_sweep(heap, task, event)
                                 : begin_marking(heap, start == MARKING_AGAIN));
    return HS_EMIT(event, mellow_collect_event, number, start, collected_list(heap).count);
}

struct hs_error *mellow_step(struct hs_stepper *stepper, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    const hs_words *stack = &heap->state.lists[MARK_STACK];
    switch (heap->state.phase) {
    case SCANNING:
    case MARKING:
        if (stack->count < FRAME_WORDS)
            return scan(heap, stepper->task, event);
        HS_TRY(follow_frame(heap, event));
        heap->state.phase = stack->count ? MARKING : SCANNING;
        return NULL;
    case SWEEPING:
        return sweep_low(heap, event);
    case FILLING:
        return sweep_high(heap, event);
    default:
        return finish(heap, event);
    }
}

/* The work pane. */

static bool show_marking(const struct hs_heap *heap, uint64_t index, struct hs_work *out)
{
    const hs_words *stack = &heap->state.lists[MARK_STACK];
    uint64_t frames = stack->count / FRAME_WORDS, thread = heap->state.registers[SCANNED_THREAD];
    if (index == frames) {
        struct hs_range live = mellow_live_stack(heap, thread);
        hs_address cursor = heap->state.registers[SCAN_CURSOR];
        out->address = hs_range_has(live, cursor) ? cursor : 0;
        hs_text_printf(out->text, "scan thread %" PRIu64 ": %s", thread,
                       out->address ? hs_label("%" PRIu64 " left", (live.end - cursor) / 8).text
                                    : "done");
    }
    if (index >= frames)
        return index == frames;

    const uint64_t *frame = stack->items + (frames - 1 - index) * FRAME_WORDS;
    struct hs_object object = hs_object_of(heap, frame[FRAME_OBJECT]);
    struct hs_field field = {.name = "root"};
    if (frame[FRAME_FIELD])
        hs_field(heap, &object, frame[FRAME_FIELD], &field);
    out->address = object.address + field.offset;
    hs_text_printf(out->text, "%s %s %s", hs_short(heap, object.address).text,
                   hs_field_name(&field), hs_class_name(heap, &object));
    return true;
}

static bool show_cursors(const struct hs_heap *heap, uint64_t index, struct hs_work *out)
{
    struct mellow_allocations list = collected_list(heap);
    if (index > 1 || !list.count)
        return false;
    bool is_high = (index == 0) == (heap->state.phase == FILLING);
    uint64_t entry = is_high ? list.count - 1 : heap->state.registers[LOW_CURSOR];
    hs_address object = mellow_entry(heap, &list, entry).object;
    out->address = object ? object : list.entries + entry * ENTRY_SIZE;
    hs_text_printf(out->text, "%-4s %" PRIu64 " ", is_high ? "high" : "low", entry);
    if (object)
        hs_text_printf(out->text, "%s %s", mellow_is_marked(heap, object) ? "marked" : "unmarked",
                       hs_short(heap, object).text);
    else
        hs_text_add(out->text, "hole");
    return true;
}

bool mellow_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out)
{
    const struct hs_heap *heap = stepper->heap;
    switch (heap->state.phase) {
    case SCANNING:
    case MARKING:
        return show_marking(heap, index, out);
    case SWEEPING:
    case FILLING:
        return show_cursors(heap, index, out);
    case CLEARING:
        hs_text_add(out->text, index ? "" : "clear the marks");
        return index == 0;
    default:
        return false;
    }
}
