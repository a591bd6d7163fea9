/* The functions and instructions that are watched as a whole, or done in the emulator's place. */
#include "core/cpu/source.h"

enum { SAVED_VECTORS = 16, VECTOR_SIZE = 16, VECTORS_IN_SAVE_AREA = 160 };

static struct hs_memory *memory_of(struct cpu *cpu)
{
    return &cpu->stepper.heap->memory;
}

/* All that malloc gave, or where it does not say, the one byte that it pointed at. */
static uint64_t block_size(struct cpu *cpu, hs_address block)
{
    enum { HEADER = 8, FLAGS = 7, IS_MAPPED = 2 };
    uint64_t header =
        cpu->has_chunk_headers ? hs_read_word_or(memory_of(cpu), block - HEADER, 0) : 0;
    uint64_t size = header & ~(uint64_t)FLAGS, overhead = header & IS_MAPPED ? 2 * HEADER : HEADER;
    return size > overhead && hs_is_saved(memory_of(cpu), block, size - overhead) ? size - overhead
                                                                                  : 1;
}

static void begin_service(struct cpu *cpu, enum cpu_service service)
{
    uint64_t *registers = cpu_registers(cpu);
    cpu->passes_trap = true;
    if (registers[SERVICE])
        return;
    registers[SERVICE] = service;
    registers[SERVICE_PC] = cpu_return_address(cpu);
    registers[SERVICE_SP] = engine_get(cpu->engine, cpu->isa->sp);
    for (unsigned i = 0; i < 3; i++)
        registers[SERVICE_ARGUMENTS + i] = cpu_argument(cpu, i);
    bool has_block = (service == FREE || service == REALLOC) && registers[SERVICE_ARGUMENTS];
    registers[SERVICE_OLD_SIZE] = has_block ? block_size(cpu, registers[SERVICE_ARGUMENTS]) : 0;
}

static struct hs_range block_given(struct cpu *cpu, enum cpu_service service,
                                   const uint64_t *arguments)
{
    hs_address block = service == FREE ? 0 : engine_get(cpu->engine, cpu->isa->result);
    if (service == POSIX_MEMALIGN)
        block = (uint32_t)block ? 0 : hs_read_word_or(memory_of(cpu), arguments[0], 0);
    uint64_t size = service == MALLOC   ? arguments[0]
                    : service == CALLOC ? arguments[0] * arguments[1]
                                        : arguments[service == POSIX_MEMALIGN ? 2 : 1];
    return (struct hs_range){block, block ? block + size : 0};
}

struct hs_error *cpu_end_service(struct cpu *cpu, struct hs_event *event)
{
    uint64_t *registers = cpu_registers(cpu);
    enum cpu_service service = (enum cpu_service)registers[SERVICE];
    const uint64_t *arguments = &registers[SERVICE_ARGUMENTS];
    struct hs_range given = block_given(cpu, service, arguments);
    struct hs_range old = {arguments[0], arguments[0] + registers[SERVICE_OLD_SIZE]};
    bool has_old = registers[SERVICE_OLD_SIZE] && (service == FREE || given.start || !arguments[1]);
    registers[SERVICE] = NO_SERVICE;
    registers[PLACE] = cpu_call_before(cpu, registers[SERVICE_PC]);
    hs_address object = has_old && old.start != given.start ? cpu_note_release(cpu, old) : 0;
    cpu_note_reuse(cpu, given);
    if (cpu_is_in(&cpu->system.code, registers[PLACE]) && !object)
        return NULL;
    if (given.start) {
        registers[LAST_COPY] = given.start;
        return HS_EMIT(event, cpu_allocate_event, given.start, hs_range_size(given),
                       has_old ? old.start : 0);
    }
    if (!has_old)
        return NULL;
    return object ? HS_EMIT(event, cpu_free_event, object)
                  : HS_EMIT(event, cpu_release_event, old.start);
}

/* Whether all of the range can be reached. If not, the step faults as the program would. */
static bool can_reach(struct cpu *cpu, hs_address start, uint64_t size, bool is_write)
{
    struct hs_memory *memory = memory_of(cpu);
    const struct hs_mapping *mapping = hs_memory_mapping(memory, start);
    if (!size)
        return true;
    if (cpu->state.phase == RESUMING && cpu_touches_grave(cpu, start, is_write))
        cpu->halt = HAS_TOUCHED;
    if (!hs_is_saved(memory, start, size))
        cpu->watcher.callbacks.grow(&cpu->watcher.callbacks, start);
    uint64_t saved =
        is_write && mapping && !mapping->writable ? 0 : hs_memory_saved(memory, start, size);
    if (saved < size)
        hs_memory_fault(memory, start + saved);
    /* A large copy costs what its instructions would have. */
    cpu_registers(cpu)[INSTRUCTIONS] += saved / 64;
    return saved == size;
}

static struct hs_error *copy(struct cpu *cpu, hs_address to, hs_address from, uint64_t size,
                             struct hs_event *event)
{
    struct hs_memory *memory = memory_of(cpu);
    HS_AUTO_TEXT struct hs_text bytes = {0};
    if (!size || !can_reach(cpu, from, size, false) || !can_reach(cpu, to, size, true))
        return NULL;
    if (hs_memory_at(memory, from, size) && hs_memory_at(memory, to, size))
        hs_store_copy(memory, to, from, size);
    else if (hs_read_text(memory, from, size, &bytes))
        hs_store_bytes(memory, to, bytes.bytes, size);
    HS_TRY(hs_text_status(&bytes));
    return cpu_is_visible(cpu, cpu_registers(cpu)[PLACE], to)
               ? cpu_recognise_copy(cpu, (struct hs_range){to, to + size}, from, event)
               : NULL;
}

/* `word` is repeated, `width` bytes of it at a time. */
static struct hs_error *fill(struct cpu *cpu, struct hs_range range, uint64_t word, unsigned width,
                             struct hs_event *event)
{
    uint64_t size = hs_range_size(range), mask = hs_low_mask(8 * width);
    if (!size || !can_reach(cpu, range.start, size, true))
        return NULL;
    if ((word & mask) == ((word & 0xff) * (UINT64_MAX / 0xff) & mask))
        hs_store_fill(memory_of(cpu), range.start, (uint8_t)word, size);
    else
        for (hs_address at = range.start; at < range.end; at += width)
            hs_store_number(memory_of(cpu), at, width, word);
    return cpu_is_visible(cpu, cpu_registers(cpu)[PLACE], range.start)
               ? HS_EMIT(event, cpu_fill_event, range.start, size, word & mask)
               : NULL;
}

static struct hs_error *serve_function(struct cpu *cpu, enum cpu_service service,
                                       struct hs_event *event)
{
    enum { NANOSECOND = 1, MICROSECOND = 1000, SECOND = 1000000000 };
    uint64_t first = cpu_argument(cpu, 0), second = cpu_argument(cpu, 1),
             size = cpu_argument(cpu, 2), result = 0;
    cpu_registers(cpu)[PLACE] = cpu_call_before(cpu, cpu_return_address(cpu));
    if (service == MEMMOVE || service == MEMSET) {
        HS_TRY(service == MEMMOVE
                   ? copy(cpu, first, second, size, event)
                   : fill(cpu, (struct hs_range){first, first + size}, second, 1, event));
        result = first;
    } else if (service == TIME) {
        result = cpu_read_clock(cpu) / SECOND;
        if (first)
            hs_store(memory_of(cpu), first, result);
    } else {
        cpu_store_time(cpu, service == CLOCK_GETTIME ? second : first,
                       service == CLOCK_GETTIME ? NANOSECOND : MICROSECOND);
    }
    if (!memory_of(cpu)->faulted)
        cpu_leave(cpu, result);
    return NULL;
}

struct hs_error *cpu_serve_trap(struct cpu *cpu, struct hs_event *event)
{
    struct cpu_trap trap = cpu->traps.items[*hs_map_find(&cpu->trap_numbers, cpu->pc)];
    if (trap.service == PLAIN_VARIANT)
        engine_set(cpu->engine, cpu->isa->pc, trap.variant);
    else if (trap.service < MEMMOVE)
        begin_service(cpu, trap.service);
    else
        return serve_function(cpu, trap.service, event);
    return NULL;
}

/* The lazy binder saves the vector registers around itself. Only their low halves exist here. */
static void move_vectors(struct cpu *cpu, bool saves)
{
    hs_address area =
        engine_get(cpu->engine, cpu->isa->sp) + cpu->instruction.operand + VECTORS_IN_SAVE_AREA;
    if (!can_reach(cpu, area, (uint64_t)SAVED_VECTORS * VECTOR_SIZE, saves))
        return;
    for (unsigned i = 0; i < SAVED_VECTORS; i++, area += VECTOR_SIZE) {
        uint8_t bytes[VECTOR_SIZE];
        if (saves) {
            engine_get_vector(cpu->engine, i, bytes);
            hs_store_bytes(memory_of(cpu), area, bytes, sizeof bytes);
        } else if (hs_read(memory_of(cpu), area, sizeof bytes, bytes)) {
            engine_set_vector(cpu->engine, i, bytes);
        }
    }
}

/*
 * One that runs backwards, or that repeats a pattern by copying onto itself, goes by the element.
 */
static struct hs_error *repeat(struct cpu *cpu, struct hs_event *event, bool *is_done)
{
    enum { DIRECTION = 1 << 10 };
    struct engine *engine = cpu->engine;
    unsigned width = cpu->instruction.operand;
    bool copies = cpu->instruction.class == ISA_COPY,
         is_backward = engine_get(engine, X86_FLAGS) & DIRECTION;
    hs_address to = engine_get(engine, X86_RDI), from = engine_get(engine, X86_RSI);
    uint64_t left = engine_get(engine, X86_RCX), count = HS_MIN(left, HS_LARGEST_ARENA);
    if (is_backward || (copies && to - from < count * width))
        count = HS_MIN(count, 1);
    uint64_t size = count * width, advance = is_backward ? -size : size;
    HS_TRY(copies ? copy(cpu, to, from, size, event)
                  : fill(cpu, (struct hs_range){to, to + size}, engine_get(engine, X86_RAX), width,
                         event));
    engine_set(engine, X86_RDI, to + advance);
    engine_set(engine, X86_RSI, from + (copies ? advance : 0));
    engine_set(engine, X86_RCX, left - count);
    *is_done = left == count;
    return NULL;
}

static void read_counter(struct cpu *cpu)
{
    enum { ZERO_REGISTER = 31 };
    uint64_t now = cpu_read_clock(cpu);
    if (!cpu->isa->link) {
        engine_set(cpu->engine, X86_RAX, now & UINT32_MAX);
        engine_set(cpu->engine, X86_RDX, now >> 32);
    } else if (cpu->instruction.operand != ZERO_REGISTER) {
        engine_set(cpu->engine, cpu->instruction.operand, now);
    }
}

struct hs_error *cpu_serve_instruction(struct cpu *cpu, struct hs_event *event)
{
    bool is_done = true;
    switch (cpu->instruction.class) {
    case ISA_UNSUPPORTED:
        HS_TRY(cpu_save(cpu));
        return hs_error_of_failure((struct hs_event){&cpu_unsupported_event, {cpu->pc}},
                                   "unsupported");
    case ISA_SYSTEM_CALL:
        HS_TRY(cpu_serve_system_call(cpu, event));
        is_done = event->type != &cpu_outside_event && event->type != &cpu_wait_event;
        break;
    case ISA_COUNTER:
        read_counter(cpu);
        break;
    case ISA_COPY:
    case ISA_FILL:
        HS_TRY(repeat(cpu, event, &is_done));
        break;
    default:
        move_vectors(cpu, cpu->instruction.class == ISA_SAVE);
    }
    if (is_done)
        engine_set(cpu->engine, cpu->isa->pc, cpu->pc + cpu->instruction.length);
    return NULL;
}
