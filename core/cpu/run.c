/* Running the engine as far as the next visible thing. */
#include "core/cpu/source.h"

/* Instructions between two looks at whether the user has cancelled. */
enum { STRETCH = 1 << 18 };

static struct cpu *cpu_of(struct engine_watcher *watcher)
{
    return ((struct cpu_watcher *)watcher)->cpu;
}

static bool has_returned(struct cpu *cpu, hs_address pc, enum cpu_register goal)
{
    const uint64_t *registers = cpu_registers(cpu);
    return pc == registers[goal] && engine_get(cpu->engine, cpu->isa->sp) >= registers[goal + 1];
}

static enum cpu_halt halt_before(struct cpu *cpu, hs_address pc, const uint8_t *code)
{
    const uint64_t *registers = cpu_registers(cpu);
    if (registers[SERVICE] && has_returned(cpu, pc, SERVICE_PC))
        return AT_RETURN;
    if (has_returned(cpu, pc, GOAL_PC))
        return AT_GOAL;
    if (registers[INSTRUCTIONS] >= cpu->pause_at)
        return AT_PAUSE;
    if (!cpu->passes_trap && hs_set_has(&cpu->trapped, pc))
        return AT_TRAP;
    cpu->instruction = cpu->isa->classify(code);
    return cpu->instruction.class == ISA_PLAIN ? GOES_ON : AT_INSTRUCTION;
}

static bool on_instruction(struct engine_watcher *watcher, hs_address pc, const uint8_t *code)
{
    struct cpu *cpu = cpu_of(watcher);
    if (cpu->halt)
        return true;
    cpu->pc = pc;
    cpu->halt = halt_before(cpu, pc, code);
    cpu->passes_trap &= cpu->halt == AT_PAUSE;
    cpu_registers(cpu)[INSTRUCTIONS] +=
        cpu->halt == GOES_ON || cpu->halt == AT_TRAP || cpu->halt == AT_INSTRUCTION;
    return cpu->halt;
}

static void on_read(struct engine_watcher *watcher, hs_address address, unsigned size)
{
    struct cpu *cpu = cpu_of(watcher);
    if (cpu->halt != HAS_TOUCHED && cpu_touches_grave(cpu, address, false))
        cpu->halt = HAS_TOUCHED;
}

/* An instruction that writes more than a word does so in pieces, which make one step. */
static void on_write(struct engine_watcher *watcher, hs_address address, unsigned size,
                     bool changes)
{
    struct cpu *cpu = cpu_of(watcher);
    struct cpu_write *write = &cpu->write;
    if (watcher->read && cpu->halt != HAS_TOUCHED && cpu_touches_grave(cpu, address, true))
        cpu->halt = HAS_TOUCHED;
    if (!cpu->halt && changes && cpu_is_visible(cpu, cpu->pc, address)) {
        cpu->halt = HAS_WRITTEN;
        write->address = address;
        write->size = 0;
    }
    if (cpu->halt == HAS_WRITTEN && address == write->address + write->size &&
        write->size + size <= sizeof write->old) {
        hs_read(&cpu->stepper.heap->memory, address, size, write->old + write->size);
        write->size += size;
    }
}

struct hs_error *cpu_provide(struct cpu *cpu, struct hs_range range)
{
    struct hs_memory *memory = &cpu->stepper.heap->memory;
    HS_AUTO hs_ranges saved = {0}, mapped = {0}, unsaved = {0}, unmapped = {0};
    range = (struct hs_range){range.start - range.start % HS_PAGE, hs_round_up(range.end, HS_PAGE)};
    if (range.start >= range.end || hs_is_saved(memory, range.start, hs_range_size(range)))
        return NULL;
    HS_EACH (region, &memory->regions)
        HS_TRY(HS_PUSH(&saved, (struct hs_range){region->start, region->start + region->size}));
    HS_EACH (mapping, &memory->mappings)
        HS_TRY(HS_PUSH(&mapped, mapping->range));
    hs_ranges_merge(&saved);
    hs_ranges_merge(&mapped);
    HS_TRY(hs_ranges_add_outside(&unsaved, range, &saved));
    HS_TRY(hs_ranges_add_outside(&unmapped, range, &mapped));
    HS_EACH (each, &unmapped)
        HS_TRY(hs_memory_add_mapping(memory, each->start, hs_range_size(*each), HS_WRITABLE));
    return hs_memory_add_zeros(memory, &unsaved);
}

/* The stack grows down on demand, as the kernel lets it. A core lacks what was never touched. */
static bool on_missing(struct engine_watcher *watcher, hs_address address)
{
    enum { STEP = 1 << 18 };
    struct cpu *cpu = cpu_of(watcher);
    struct hs_range stack = cpu->run->stack;
    hs_address sp = engine_get(cpu->engine, cpu->isa->sp);
    if (!hs_range_has(stack, address) || address + HS_KIB(64) < sp)
        return false;
    struct hs_error *error =
        cpu_provide(cpu, (struct hs_range){HS_MAX(stack.start, address & -(uint64_t)STEP),
                                           HS_MIN(stack.end, (address | (STEP - 1)) + 1)});
    bool has_grown = !error;
    hs_error_ignore(error, "the program then crashes, as it would with no memory");
    return has_grown;
}

/* Only `resume` expects to end this way. A call that does has failed, and its frames stay. */
static struct hs_error *end_early(struct cpu *cpu, struct hs_event event)
{
    struct hs_error *error = cpu_save(cpu);
    return error ? error : hs_error_of_failure(event, event.type->name);
}

static struct hs_error *end_in_fault(struct cpu *cpu, struct engine_halt halt)
{
    const struct hs_memory *memory = &cpu->stepper.heap->memory;
    bool has_address = halt.why <= ENGINE_BAD_JUMP;
    bool is_missing = halt.why == ENGINE_FULL ||
                      (has_address && hs_memory_presence(memory, halt.address) == HS_NOT_SAVED);
    const struct hs_event_type *type = halt.why == ENGINE_BAD_INSTRUCTION ? &cpu_unsupported_event
                                       : is_missing                       ? &cpu_missing_event
                                                                          : &cpu_crash_event;
    if (halt.why != ENGINE_BAD_JUMP)
        engine_set(cpu->engine, cpu->isa->pc, cpu->pc);
    return end_early(cpu,
                     (struct hs_event){type, {has_address ? halt.address : cpu->pc, halt.why}});
}

/* The thread stays where `finish` or `resume` has brought it. A call leaves it where it was. */
static struct hs_error *end_statement(struct cpu *cpu)
{
    HS_TRY(cpu_save(cpu));
    if (cpu->state.phase != CALLING)
        HS_TRY(HS_COPY(&cpu->state.lists[THREAD], &cpu->state.lists[PROCESSOR]));
    cpu->state.phase = IDLE;
    cpu->stepper.heap->is_mid_call = false;
    return cpu_refresh_heap(cpu, cpu->stepper.task);
}

static struct hs_error *reach_goal(struct cpu *cpu, struct hs_event *event)
{
    uint64_t result = engine_get(cpu->engine, cpu->isa->result);
    cpu_registers(cpu)[PLACE] = cpu_registers(cpu)[FUNCTION];
    HS_TRY(end_statement(cpu));
    HS_TRY(cpu_judge(cpu));
    cpu->stepper.heap->state.result = (struct hs_value){result};
    return HS_EMIT(event, cpu_return_event, result);
}

static struct hs_error *pause_between_stretches(struct cpu *cpu)
{
    uint64_t done = cpu_registers(cpu)[INSTRUCTIONS];
    if (done >= cpu->run->budget)
        return end_early(cpu, (struct hs_event){&cpu_budget_event, {done}});
    return hs_show_progress(cpu->stepper.task, "running the program's code", done, 0);
}

static struct hs_error *see_to_halt(struct cpu *cpu, struct hs_event *event)
{
    switch (cpu->halt) {
    case HAS_WRITTEN:
        return cpu_recognise_write(cpu, event);
    case AT_GOAL:
        return reach_goal(cpu, event);
    case AT_RETURN:
        return cpu_end_service(cpu, event);
    case AT_TRAP:
        return cpu_serve_trap(cpu, event);
    case AT_INSTRUCTION:
        return cpu_serve_instruction(cpu, event);
    case AT_PAUSE:
        return pause_between_stretches(cpu);
    default:
        return NULL;
    }
}

static struct hs_error *use_grave(struct cpu *cpu, struct hs_event *event)
{
    const struct cpu_touch *touch = &cpu->touch;
    return HS_EMIT(event, cpu_use_event,
                   hs_index_object(&touch->run->before.index, touch->id).address, touch->address,
                   touch->is_write, touch->run->first_step);
}

static struct hs_error *run_to_event(struct cpu *cpu, struct hs_event *event)
{
    struct hs_memory *memory = &cpu->stepper.heap->memory;
    uint64_t *registers = cpu_registers(cpu);
    for (event->type = NULL; !event->type;) {
        cpu->halt = GOES_ON;
        cpu->pause_at = HS_MIN(cpu->run->budget, hs_round_up(registers[INSTRUCTIONS] + 1, STRETCH));
        struct engine_halt halt = engine_run(cpu->engine, &cpu->watcher.callbacks);
        registers[PLACE] = cpu->pc;
        if (halt.why && cpu->halt != HAS_TOUCHED)
            return end_in_fault(cpu, halt);
        HS_TRY(see_to_halt(cpu, event));
        if (cpu->halt == HAS_TOUCHED)
            return use_grave(cpu, event);
        if (memory->faulted) {
            memory->faulted = false;
            return end_in_fault(cpu, (struct engine_halt){ENGINE_BAD_WRITE, memory->fault});
        }
    }
    return NULL;
}

struct hs_error *cpu_step(struct hs_stepper *stepper, struct hs_event *event)
{
    struct cpu *cpu = (struct cpu *)stepper;
    bool resumes = cpu->state.phase == RESUMING;
    cpu->run = cpu_current_run(cpu);
    cpu->watcher =
        (struct cpu_watcher){{on_instruction, on_write, resumes ? on_read : NULL, on_missing}, cpu};
    cpu->passes_trap = false;
    cpu_restore(cpu);
    cpu->serial = 0;
    cpu->pc = cpu_registers(cpu)[PLACE];
    HS_TRY(run_to_event(cpu, event));
    bool ends = event->type == &cpu_outside_event || event->type == &cpu_wait_event ||
                event->type == &cpu_use_event;
    if (ends)
        return resumes ? end_statement(cpu) : end_early(cpu, *event);
    return cpu->state.phase ? cpu_save(cpu) : NULL;
}
