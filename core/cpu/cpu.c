/* The source's life, and what it tells the machine between steps. */
#include "core/cpu/source.h"

struct cpu_run *cpu_current_run(const struct cpu *cpu)
{
    for (size_t i = cpu->runs.count; i-- > 0;)
        if (cpu->runs.items[i]->first_step == cpu->state.registers[FIRST_STEP])
            return cpu->runs.items[i];
    return NULL;
}

void cpu_restore(struct cpu *cpu)
{
    if (cpu->serial != cpu_registers(cpu)[SERIAL] && cpu->state.lists[PROCESSOR].count)
        engine_restore(cpu->engine, &cpu->state.lists[PROCESSOR]);
    cpu->serial = cpu_registers(cpu)[SERIAL];
}

struct hs_error *cpu_save(struct cpu *cpu)
{
    cpu->serial = cpu_registers(cpu)[SERIAL] = ++cpu->last_serial;
    return engine_save(cpu->engine, &cpu->state.lists[PROCESSOR]);
}

/* Between statements it is the program's own thread that counts, and not a call that has ended. */
struct hs_stopped_thread cpu_thread(struct cpu *cpu)
{
    struct hs_stopped_thread thread = *cpu->host->thread;
    const hs_words *saved = &cpu->state.lists[cpu->state.phase ? PROCESSOR : THREAD];
    if (!saved->count)
        return thread;
    engine_restore(cpu->engine, saved);
    cpu->serial = cpu->state.phase ? cpu_registers(cpu)[SERIAL] : 0;
    engine_read(cpu->engine, &thread);
    return thread;
}

static struct hs_error *look_up_place(struct cpu *cpu, hs_address address, struct hs_frame *out)
{
    const uint64_t *number = hs_map_find(&cpu->place_numbers, address);
    if (number) {
        *out = cpu->places.items[*number];
        return NULL;
    }
    HS_TRY(cpu->host->locate(cpu->host, address, false, out));
    HS_TRY(HS_PUSH(&cpu->places, *out));
    return hs_map_put(&cpu->place_numbers, address, cpu->places.count - 1);
}

struct hs_frame cpu_locate(struct cpu *cpu, hs_address address)
{
    struct hs_frame frame = {address};
    hs_error_ignore(look_up_place(cpu, address, &frame), "the address then stands for the place");
    return frame;
}

const char *cpu_function_name(struct cpu *cpu)
{
    struct hs_frame frame = {0};
    hs_error_ignore(cpu->host->locate(cpu->host, cpu_registers(cpu)[FUNCTION], true, &frame),
                    "it then has no name");
    return frame.function;
}

/* The engine stops after a write or a call, by when another inlined function may have begun. */
struct hs_error *cpu_backtrace(struct cpu *cpu, hs_frames *out)
{
    struct hs_stopped_thread thread = cpu_thread(cpu);
    uint64_t *pc = &thread.registers[cpu->isa->pc], place = cpu_registers(cpu)[PLACE];
    if (*pc - place < ISA_LONGEST && cpu->machine->at.event.type != &cpu_return_event)
        *pc = place;
    HS_TRY(cpu->host->backtrace(cpu->host, &thread, out));
    for (size_t i = 0; i < out->count; i++)
        if (out->items[i].address == cpu->exit)
            out->count = i;
    return NULL;
}

struct hs_error *cpu_refresh_heap(struct cpu *cpu, struct hs_task *task)
{
    struct hs_heap *heap = cpu->stepper.heap;
    struct hs_stopped_thread thread = cpu_thread(cpu);
    hs_heap_changed(heap);
    HS_TRY(cpu->host->rediscover(cpu->host, heap, task, &thread));
    return hs_heap_prepare(heap, task, HS_FOR_READING);
}

static struct hs_error *pause(struct hs_stepper *stepper)
{
    return hs_heap_is_prepared(stepper->heap) ? NULL
                                              : cpu_refresh_heap((struct cpu *)stepper, NULL);
}

static uint64_t used(const struct hs_stepper *stepper)
{
    return stepper->state->registers[USED];
}

static bool has_found_errors(const struct hs_stepper *stepper)
{
    const struct cpu *cpu = (const struct cpu *)stepper;
    HS_EACH (run, &cpu->runs)
        if ((*run)->last_step && (*run)->last_step <= cpu->machine->at.step &&
            hs_verdict_has_errors(&(*run)->verdict))
            return true;
    return cpu->machine->at.event.type == &cpu_use_event;
}

static struct hs_error *backtrace(struct hs_stepper *stepper, hs_frames *out)
{
    return cpu_backtrace((struct cpu *)stepper, out);
}

static struct hs_frame place(struct hs_stepper *stepper)
{
    struct cpu *cpu = (struct cpu *)stepper;
    struct hs_frame frame = cpu_locate(cpu, cpu_registers(cpu)[PLACE]);
    frame.stack_pointer = cpu_thread(cpu).registers[cpu->isa->sp];
    return frame;
}

static void destroy(struct hs_stepper *stepper)
{
    struct cpu *cpu = (struct cpu *)stepper;
    HS_EACH (run, &cpu->runs)
        cpu_run_destroy(*run);
    engine_destroy(cpu->engine);
    hs_state_deinit(&cpu->state);
    hs_set_deinit(&cpu->trapped);
    hs_map_deinit(&cpu->trap_numbers);
    hs_map_deinit(&cpu->place_numbers);
    free(cpu->runs.items);
    free(cpu->system.code.items);
    free(cpu->system.resolvers.items);
    free(cpu->system.features.items);
    free(cpu->traps.items);
    free(cpu->places.items);
    free(cpu);
}

static const struct hs_sim_ops ops = {
    .statements = cpu_statements,
    .step = cpu_step,
    .phases = (const char *const[]){"idle", "calling", "finishing", "resuming", NULL},
    .events = cpu_event_names,
    .work_title = "C stack",
};

static const struct hs_code_ops code_ops = {cpu_describe,     cpu_facts, pause,     used,
                                            has_found_errors, place,     backtrace, destroy};

struct hs_error *hs_cpu_attach(struct hs_machine *machine, struct hs_cpu_host *host)
{
    struct cpu *cpu = calloc(1, sizeof *cpu);
    if (!cpu)
        return hs_no_memory();
    *cpu = (struct cpu){{&ops, &cpu->state, &code_ops}, .machine = machine, .host = host};
    hs_machine_add_source(machine, &cpu->stepper);
    return NULL;
}
