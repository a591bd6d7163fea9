/*
 * What a change to memory means to the heap. The objects are those of the portrait that the
 * statement began with, and the runtime's layout says what a write has made of one.
 */
#include "core/cpu/source.h"

/* How far into an object its kind, its mark and a forwarding pointer are looked for. */
enum { HEAD = 64 };

#define DEEPEST_STACK HS_MIB(64)
#define LEAST_BUDGET UINT64_C(20000000)

enum { BUDGET_A_BYTE = 25 };

void cpu_run_destroy(struct cpu_run *run)
{
    hs_portrait_deinit(&run->before);
    hs_verdict_deinit(&run->verdict);
    hs_map_deinit(&run->copies);
    free(run->fates);
    free(run->roots.items);
    free(run->slots.items);
    free(run->buffers.items);
    free(run);
}

static struct hs_error *list_holdings(struct cpu_run *run, struct hs_graph *graph)
{
    const struct hs_heap *heap = graph->heap;
    HS_AUTO hs_ranges blocks = {0};
    HS_TRY(hs_graph_find_roots(graph));
    HS_TRY(HS_COPY(&run->roots, &graph->roots));
    for (uint32_t i = 0; i < run->roots.count; i++) {
        hs_address slot = run->roots.items[i].guessed ? 0 : run->roots.items[i].held_at;
        HS_TRY(slot ? HS_PUSH(&run->slots,
                              (struct cpu_holding){{slot, slot + heap->runtime->word_size}, i})
                    : NULL);
    }
    HS_EACH_OBJECT (at, &run->before.index) {
        HS_TRY(hs_tick(graph->task, "listing buffers", at.id, run->before.index.count));
        HS_TRY(hs_blocks(heap, &at.object, &blocks));
        for (size_t i = 1; i < blocks.count; i++)
            HS_TRY(HS_PUSH(&run->buffers, (struct cpu_holding){blocks.items[i], at.id}));
    }
    HS_SORT(&run->slots, hs_compare_keys);
    HS_SORT(&run->buffers, hs_compare_keys);
    return NULL;
}

/* The mapping that the stack pointer is in, and the room below it. */
static struct hs_range find_stack(const struct hs_memory *memory, hs_address sp)
{
    size_t below = HS_UPPER_BOUND(&memory->mappings, sp);
    if (!below)
        return (struct hs_range){0};
    const struct hs_mapping *own = &memory->mappings.items[below - 1], *lowest = own;
    hs_address floor = own->range.end - HS_MIN(own->range.end, DEEPEST_STACK);
    while (lowest > memory->mappings.items && lowest[-1].range.end == lowest->range.start &&
           lowest[-1].writable && lowest[-1].range.start >= floor &&
           hs_range_size(lowest[-1].range) <= HS_KIB(256))
        lowest--;
    if (lowest > memory->mappings.items)
        floor = HS_MAX(floor, lowest[-1].range.end);
    return (struct hs_range){HS_MIN(floor, lowest->range.start), own->range.end};
}

/* A collection's work goes by the size of the heap, which is at most that of the memory. */
static uint64_t usual_budget(const struct cpu *cpu, const struct cpu_run *run)
{
    return cpu->host->budget
               ? cpu->host->budget
               : LEAST_BUDGET +
                     BUDGET_A_BYTE * (run->before.bytes + 64 * (uint64_t)run->before.index.count);
}

struct hs_error *cpu_run_create(struct cpu *cpu, struct cpu_run **out)
{
    struct hs_stepper *stepper = &cpu->stepper;
    struct cpu_run *run = calloc(1, sizeof *run);
    if (!run)
        return hs_no_memory();
    struct hs_error *error = hs_portrait_init(&run->before, stepper->heap, stepper->task);
    if (!error && !(run->fates = hs_array_create(run->before.index.count + 1, sizeof *run->fates)))
        error = hs_no_memory();
    error = error ? error : list_holdings(run, stepper->graph);
    if (error) {
        cpu_run_destroy(run);
        return error;
    }
    run->first_step = cpu_now(cpu);
    run->script_lines = cpu->machine->script.lines.count;
    run->stack = find_stack(&stepper->heap->memory, engine_get(cpu->engine, cpu->isa->sp));
    run->budget = usual_budget(cpu, run);
    *out = run;
    return NULL;
}

const struct cpu_holding *cpu_holding_at(const cpu_holdings *holdings, hs_address address)
{
    size_t below = HS_UPPER_BOUND(holdings, address);
    return below && address < holdings->items[below - 1].range.end ? &holdings->items[below - 1]
                                                                   : NULL;
}

bool cpu_is_visible(const struct cpu *cpu, hs_address place, hs_address address)
{
    const struct cpu_run *run = cpu->run;
    if (cpu->state.registers[SERVICE])
        return false;
    if (hs_range_has(run->stack, address))
        return cpu_holding_at(&run->slots, address) ||
               hs_index_containing(&run->before.index, address) != HS_NONE;
    return !cpu_is_in(&cpu->system.code, place);
}

static struct cpu_deed this_deed(const struct cpu *cpu)
{
    return (struct cpu_deed){cpu_now(cpu), cpu->state.registers[PLACE]};
}

static bool has_happened(const struct cpu *cpu, uint64_t step)
{
    return step && step < cpu_now(cpu);
}

static void note_gone(struct cpu *cpu, uint32_t id, hs_address copy)
{
    struct cpu_fate *fate = &cpu->run->fates[id];
    uint64_t *used = &cpu_registers(cpu)[USED];
    if (has_happened(cpu, fate->gone.step))
        return;
    fate->gone = this_deed(cpu);
    fate->copy = copy;
    *used -= copy ? 0 : HS_MIN(*used, hs_object_bytes(hs_index_shape(&cpu->run->before.index, id)));
}

hs_address cpu_note_release(struct cpu *cpu, struct hs_range block)
{
    const struct hs_index *index = &cpu->run->before.index;
    hs_address first = 0;
    for (uint32_t id = hs_index_from(index, block.start), end = hs_index_from(index, block.end);
         id < end; id++) {
        struct cpu_fate *fate = &cpu->run->fates[id];
        if (has_happened(cpu, fate->reused_at))
            continue;
        first = first ? first : hs_index_object(index, id).address;
        fate->is_given_back = true;
        note_gone(cpu, id, 0);
    }
    return first;
}

void cpu_note_reuse(struct cpu *cpu, struct hs_range block)
{
    HS_EACH (run, &cpu->runs) {
        const struct hs_index *index = &(*run)->before.index;
        uint32_t id = hs_index_containing(index, block.start),
                 end = hs_index_from(index, block.end);
        for (id = id == HS_NONE ? hs_index_from(index, block.start) : id; id < end; id++) {
            struct cpu_fate *fate = &(*run)->fates[id];
            if (has_happened(cpu, fate->gone.step) && !has_happened(cpu, fate->reused_at))
                fate->reused_at = cpu_now(cpu);
        }
    }
}

static bool is_victim(const struct cpu_run *run, uint32_t id)
{
    return run->before.reach[id] == HS_FROM_A_ROOT && !run->verdict.places[id];
}

/*
 * Memory that the runtime manages itself is rightly touched by its allocator and its next
 * collection. So an access there counts only for an object that the collector lost, or as a read
 * from where a moved one was. A write takes such a place over.
 */
bool cpu_touches_grave(struct cpu *cpu, hs_address address, bool is_write)
{
    if (cpu->state.registers[SERVICE] || hs_range_has(cpu->run->stack, address))
        return false;
    for (size_t i = cpu->runs.count; i-- > 0;) {
        struct cpu_run *run = cpu->runs.items[i];
        uint32_t id = run->first_step < cpu_now(cpu)
                          ? hs_index_containing(&run->before.index, address)
                          : HS_NONE;
        struct cpu_fate *fate = id == HS_NONE ? NULL : &run->fates[id];
        if (!fate || !has_happened(cpu, fate->gone.step) || has_happened(cpu, fate->reused_at))
            continue;
        bool is_judged = has_happened(cpu, run->last_step);
        cpu->touch = (struct cpu_touch){run, id, address, is_write};
        if ((fate->is_given_back && (is_judged || !fate->copy)) ||
            (is_judged && (is_victim(run, id) || (fate->copy && !is_write))))
            return true;
        if (is_write && is_judged)
            fate->reused_at = cpu_now(cpu) - 1;
    }
    return false;
}

/* Exchanges what the instruction wrote with what was there before. */
static void swap_write(struct hs_memory *memory, struct cpu_write *write)
{
    for (unsigned i = 0; i < write->size; i++) {
        uint8_t *place = hs_memory_at(memory, write->address + i, 1), other = write->old[i];
        write->old[i] = *place;
        *place = other;
    }
}

static bool has_been_marked(struct cpu *cpu, const struct hs_object *object)
{
    struct hs_heap *heap = cpu->stepper.heap;
    if (!hs_status(heap, object).marked)
        return false;
    swap_write(&heap->memory, &cpu->write);
    bool was_marked = hs_status(heap, object).marked;
    swap_write(&heap->memory, &cpu->write);
    return !was_marked;
}

/*
 * A collector may write the tag of a forwarding pointer before the address. Until then, the old
 * word there leads to another object, or on to that one's copy.
 */
static hs_address find_copy(const struct cpu *cpu, uint32_t id, const struct hs_object *object,
                            struct hs_value pointer)
{
    const struct hs_heap *heap = cpu->stepper.heap;
    struct hs_object copy;
    bool is_copy = hs_inspect(heap, hs_settle(heap, pointer), &copy) && !copy.damage &&
                   !copy.flags && copy.kind == object->kind &&
                   hs_index_find(&cpu->run->before.index, copy.address) == HS_NONE;
    const uint64_t *original = is_copy ? hs_map_find(&cpu->run->copies, copy.address) : NULL;
    return is_copy && (!original || *original == id) ? copy.address : 0;
}

/* Marks, ages and links, which a collector rightly changes, lie in the first few fields. */
static bool is_bookkeeping(const struct cpu *cpu, const struct hs_object *object)
{
    enum { MOST_FIELDS = 6 };
    unsigned count = 0;
    HS_EACH_FIELD (field, cpu->stepper.heap, NULL, object) {
        if (cpu->write.address - object->address - field.offset < field.size)
            return field.bookkeeping != 0;
        if (++count == MOST_FIELDS)
            break;
    }
    return false;
}

static struct hs_error *recognise_in_object(struct cpu *cpu, uint32_t id, struct hs_event *event)
{
    struct hs_heap *heap = cpu->stepper.heap;
    struct hs_object object = hs_index_object(&cpu->run->before.index, id), now;
    struct cpu_fate *fate = &cpu->run->fates[id];
    if (has_happened(cpu, fate->gone.step) || object.damage || object.flags & HS_FORWARDED)
        return NULL;
    if (cpu->write.address - object.address < HEAD) {
        HS_TRY(hs_heap_prepare(heap, cpu->stepper.task, HS_FOR_STEPPING));
        if (has_been_marked(cpu, &object))
            return HS_EMIT(event, cpu_mark_event, object.address);
        struct hs_value pointer = hs_pointer(heap, &object);
        hs_inspect(heap, pointer, &now);
        hs_address copy = now.flags & HS_FORWARDED ? find_copy(cpu, id, &object, pointer) : 0;
        if (copy) {
            note_gone(cpu, id, copy);
            cpu_registers(cpu)[HAS_MOVED] = true;
            HS_TRY(hs_map_put(&cpu->run->copies, copy, id));
            return HS_EMIT(event, cpu_forward_event, object.address, copy);
        }
        /* Half a forwarding pointer can look like free space. The verdict tells if it is. */
        bool may_be_moving =
            heap->runtime->may_forward && cpu->run->before.reach[id] == HS_FROM_A_ROOT;
        if (now.flags & HS_FREE_SPACE && !(object.flags & HS_FREE_SPACE) && !may_be_moving) {
            note_gone(cpu, id, 0);
            return HS_EMIT(event, cpu_free_event, object.address);
        }
        if (now.flags & (HS_FORWARDED | HS_FREE_SPACE))
            fate->let_go = this_deed(cpu);
        if (now.flags & HS_FORWARDED || (fate->changed.step && is_bookkeeping(cpu, &object)))
            return NULL;
    }
    fate->changed = this_deed(cpu);
    return NULL;
}

/* Where a runtime frees by unlinking, the write that lets go of an object is all that shows it. */
static void note_letting_go(struct cpu *cpu, uint64_t old)
{
    uint32_t id = hs_index_find(&cpu->run->before.index, old);
    if (id != HS_NONE && !has_happened(cpu, cpu->run->fates[id].gone.step))
        cpu->run->fates[id].let_go = this_deed(cpu);
}

/* Of a write of several words, the first that has changed is told. */
struct hs_error *cpu_recognise_write(struct cpu *cpu, struct hs_event *event)
{
    struct hs_heap *heap = cpu->stepper.heap;
    const struct cpu_write *write = &cpu->write;
    uint64_t size = HS_MIN(write->size, 8), old = 0, new = 0;
    memcpy(&old, write->old, size);
    hs_read_number(&heap->memory, write->address, size, &new);
    note_letting_go(cpu, old);
    uint32_t id = hs_index_containing(&cpu->run->before.index, write->address);
    if (id != HS_NONE)
        HS_TRY(recognise_in_object(cpu, id, event));
    else if (hs_discovery(heap)->refresh)
        hs_discovery(heap)->refresh(heap);
    return event->type ? NULL : HS_EMIT(event, cpu_write_event, write->address, old, new, size);
}

static bool holds_a_copy(const struct cpu *cpu, hs_address address)
{
    const uint64_t *original = hs_map_find(&cpu->run->copies, address);
    return original && has_happened(cpu, cpu->run->fates[*original].gone.step);
}

struct hs_error *cpu_recognise_copy(struct cpu *cpu, struct hs_range to, hs_address from,
                                    struct hs_event *event)
{
    const struct hs_index *index = &cpu->run->before.index;
    uint32_t original = hs_index_find(index, from), target = hs_index_containing(index, to.start);
    if (target != HS_NONE && !has_happened(cpu, cpu->run->fates[target].gone.step))
        cpu->run->fates[target].changed = this_deed(cpu);
    cpu_registers(cpu)[HAS_MOVED_AGAIN] |= holds_a_copy(cpu, from) || holds_a_copy(cpu, to.start);
    if (original != HS_NONE) {
        cpu->run->fates[original].copied = this_deed(cpu);
        cpu_registers(cpu)[HAS_MOVED] = true;
        cpu_registers(cpu)[LAST_COPY] = to.start;
    }
    return HS_EMIT(event, cpu_copy_event, to.start, from, hs_range_size(to));
}

struct evidence {
    struct hs_evidence common;
    const struct cpu_fate *fates;
};

static bool was_freed(const struct hs_evidence *evidence, uint32_t id)
{
    const struct cpu_fate *fate = &((const struct evidence *)evidence)->fates[id];
    return fate->is_given_back && !fate->copy && !evidence->may_move;
}

static hs_address forwarded_to(const struct hs_evidence *evidence, uint32_t id)
{
    return ((const struct evidence *)evidence)->fates[id].copy;
}

static bool is_collector(struct cpu *cpu)
{
    static const char *const words[] = {"gc",       "collect", "sweep", "mark",
                                        "scavenge", "compact", "cheney"};
    const char *name = cpu_function_name(cpu);
    bool is_so = name && hs_is_collector(cpu->stepper.heap, name);
    for (size_t i = 0; name && i < HS_COUNT(words); i++)
        is_so |= strcasestr(name, words[i]) != NULL;
    return is_so;
}

/* A run that is replayed comes to the same verdict, so it is reached only once. */
struct hs_error *cpu_judge(struct cpu *cpu)
{
    struct cpu_run *run = cpu->run;
    const struct hs_runtime *runtime = cpu->stepper.heap->runtime;
    const struct evidence evidence = {
        {!runtime->never_moves && (cpu_registers(cpu)[HAS_MOVED] || runtime->may_forward),
         is_collector(cpu), run->began_midway, was_freed,
         cpu_registers(cpu)[HAS_MOVED_AGAIN] ? NULL : forwarded_to},
        run->fates};
    if (!run->last_step) {
        hs_verdict_deinit(&run->verdict);
        HS_TRY(hs_verdict_init(&run->verdict, &run->before, cpu->stepper.graph, &evidence.common));
        run->last_step = cpu_now(cpu);
        HS_EACH_OBJECT (at, &run->before.index) {
            struct cpu_fate *fate = &run->fates[at.id];
            hs_address place = run->verdict.places[at.id];
            if (place != at.object.address && !fate->gone.step)
                fate->gone = (struct cpu_deed){run->last_step};
            if (place == at.object.address ||
                hs_index_containing(&cpu->stepper.graph->index, at.object.address) != HS_NONE)
                fate->reused_at = fate->reused_at ? fate->reused_at : run->last_step;
        }
    }
    cpu_registers(cpu)[USED] = run->verdict.bytes;
    return NULL;
}

struct cpu_deed cpu_culprit(const struct cpu_run *run, const struct hs_harmed *harmed)
{
    const struct cpu_fate *subject = &run->fates[harmed->subject];
    const struct cpu_fate *holder = harmed->holder == HS_NONE ? NULL : &run->fates[harmed->holder];
    if (harmed->harm == HS_ALTERED && subject->copy && subject->copied.step)
        return subject->copied;
    if (harmed->harm == HS_ALTERED)
        return subject->changed.step ? subject->changed : subject->gone;
    if (harmed->harm == HS_STALE_POINTER && !subject->copy && holder && holder->copy)
        return holder->gone;
    return subject->gone.place ? subject->gone : subject->let_go;
}
