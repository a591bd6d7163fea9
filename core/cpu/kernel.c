/*
 * The system calls that need nothing but the dump's own address space. None reaches the host. What
 * is unmapped stays readable, so that it can be looked at and so that going back needs no more than
 * the journal; no address is given out twice.
 */
#include <errno.h>

#include "core/cpu/source.h"

/* Linux's numbers, which are the same on both processors. */
enum {
    MAP_IS_FIXED = 0x10,
    MAP_IS_ANONYMOUS = 0x20,
    MAY_WRITE = 2,
    ADVISE_DONT_NEED = 4,
    FUTEX_OPERATION = 0x7f,
    FUTEX_WAKE = 1,
    FUTEX_WAKE_BITS = 10
};

enum {
    LAST_STANDARD_FILE = 2,
    MOST_PRINTED = 1024,
    MOST_RANDOM = 256,
    RANDOM_BYTE = 0x5a,
    USAGE_SIZE = 144,
    TIMES_SIZE = 32,
    SIGNAL_SET_SIZE = 8
};

#define MOST_MAPPED (UINT64_C(1) << 34)
#define FIRST_MOMENT UINT64_C(1000000000000000000) /* a second in 2001, in nanoseconds */

struct request {
    struct cpu *cpu;
    struct hs_memory *memory;
    uint64_t arguments[ISA_ARGUMENTS];
    uint64_t result;
    struct hs_event *event;
};

static uint64_t failure(int code)
{
    return (uint64_t)-code;
}

uint64_t cpu_read_clock(struct cpu *cpu)
{
    return FIRST_MOMENT + (cpu_registers(cpu)[CLOCK] += 1000);
}

void cpu_store_time(struct cpu *cpu, hs_address address, uint64_t unit)
{
    const uint64_t second = 1000000000, now = cpu_read_clock(cpu),
                   time[] = {now / second, now % second / unit};
    if (address)
        hs_store_bytes(&cpu->stepper.heap->memory, address, time, sizeof time);
}

/* Pages that are zero already are left alone, since most have never been touched. */
static void clear(struct hs_memory *memory, struct hs_range rest)
{
    for (struct hs_region piece; hs_memory_next_saved(memory, &rest, &piece);)
        for (uint64_t at = 0; at < piece.size; at += HS_PAGE)
            if (!hs_is_zero(piece.bytes + at, HS_MIN(HS_PAGE, piece.size - at)))
                hs_store_fill(memory, piece.start + at, 0, HS_MIN(HS_PAGE, piece.size - at));
}

static bool take_range(struct request *request, struct hs_range *out)
{
    uint64_t start = request->arguments[0], size = request->arguments[1];
    bool is_sound = size <= MOST_MAPPED && start % HS_PAGE == 0 && start < UINT64_C(1) << 56;
    *out = (struct hs_range){start, start + hs_round_up(size, HS_PAGE)};
    request->result = is_sound ? 0 : failure(EINVAL);
    return is_sound;
}

static bool is_in_allocator(const struct request *request)
{
    return cpu_registers(request->cpu)[SERVICE];
}

/* It is the caller of the C library's wrapper that is to be named. */
static struct hs_error *emit(struct request *request, struct hs_event event)
{
    struct cpu *cpu = request->cpu;
    HS_AUTO hs_frames frames = {0};
    struct hs_stopped_thread thread = *cpu->host->thread;
    engine_read(cpu->engine, &thread);
    HS_TRY(cpu->host->backtrace(cpu->host, &thread, &frames));
    for (size_t i = frames.count; i-- > 1;)
        if (cpu_is_in(&cpu->system.code, frames.items[i - 1].address) &&
            !cpu_is_in(&cpu->system.code, frames.items[i].address) &&
            frames.items[i].address != cpu->exit)
            cpu_registers(cpu)[PLACE] = cpu_call_before(cpu, frames.items[i].address);
    *request->event = event;
    return NULL;
}

static struct hs_error *map(struct request *request)
{
    struct cpu *cpu = request->cpu;
    uint64_t *last = &cpu_registers(cpu)[LAST_MAP];
    hs_address top = *last ? *last : cpu->first_map;
    bool is_fixed = request->arguments[3] & MAP_IS_FIXED;
    struct hs_range range;
    if (!is_fixed)
        request->arguments[0] = top - hs_round_up(request->arguments[1], HS_PAGE);
    if (!take_range(request, &range) || (!is_fixed && range.start <= cpu->exit)) {
        request->result = failure(ENOMEM);
        return NULL;
    }
    *last = is_fixed ? *last : range.start;
    if (is_fixed)
        clear(request->memory, range);
    HS_TRY(cpu_provide(cpu, range));
    cpu_note_reuse(cpu, range);
    request->result = range.start;
    return is_in_allocator(request)
               ? NULL
               : emit(request,
                      (struct hs_event){&cpu_map_event, {range.start, hs_range_size(range)}});
}

static struct hs_error *unmap(struct request *request)
{
    struct hs_range range;
    if (!take_range(request, &range) || is_in_allocator(request))
        return NULL;
    HS_TRY(emit(request, (struct hs_event){&cpu_unmap_event, {range.start, hs_range_size(range)}}));
    cpu_note_release(request->cpu, range);
    return NULL;
}

/* Memory that was only reserved is in no core. Nothing is ever made less accessible. */
static struct hs_error *allow_writing(struct request *request, struct hs_range range)
{
    bool has_changed = false;
    HS_EACH (mapping, &request->memory->mappings) {
        if (mapping->writable || mapping->range.start >= range.end ||
            mapping->range.end <= range.start)
            continue;
        mapping->writable = has_changed = true;
    }
    if (has_changed)
        engine_remap(request->cpu->engine);
    return cpu_provide(request->cpu, range);
}

static struct hs_error *move_heap_end(struct request *request)
{
    uint64_t *end = &cpu_registers(request->cpu)[HEAP_END], wanted = request->arguments[0];
    const struct hs_memory *memory = request->memory;
    size_t below = HS_UPPER_BOUND(&memory->mappings, wanted - 1);
    hs_address start = below ? HS_MIN(memory->mappings.items[below - 1].range.end, wanted) : 0;
    request->result = *end;
    if (!wanted || !start || wanted - start > MOST_MAPPED)
        return NULL;
    if (*end && wanted > *end && wanted - *end <= MOST_MAPPED)
        clear(request->memory,
              (struct hs_range){hs_round_up(*end, HS_PAGE), hs_round_up(wanted, HS_PAGE)});
    request->result = *end = wanted;
    return cpu_provide(request->cpu, (struct hs_range){start, wanted});
}

static struct hs_error *print(struct request *request, bool is_gathered)
{
    enum { MOST_PIECES = 1024, PIECE = 16 };
    struct cpu *cpu = request->cpu;
    hs_words *printed = &cpu->state.lists[PRINTED];
    uint64_t *size = &cpu_registers(cpu)[PRINTED_SIZE];
    HS_TRY(HS_RESERVE(printed, MOST_PRINTED / sizeof *printed->items));
    printed->count = MOST_PRINTED / sizeof *printed->items;
    *size = 0;
    for (uint64_t i = 0; i < (is_gathered ? HS_MIN(request->arguments[2], MOST_PIECES) : 1); i++) {
        uint64_t piece[2] = {request->arguments[1], request->arguments[2]};
        if (is_gathered &&
            !hs_read(request->memory, request->arguments[1] + i * PIECE, PIECE, piece))
            break;
        uint64_t taken =
            hs_memory_saved(request->memory, piece[0], HS_MIN(piece[1], MOST_PRINTED - *size));
        hs_read(request->memory, piece[0], taken, (char *)printed->items + *size);
        *size += taken;
        request->result += piece[1];
    }
    return emit(request,
                (struct hs_event){&cpu_output_event, {request->arguments[0], request->result}});
}

static void store_zeros(struct request *request, hs_address address, uint64_t size)
{
    if (address)
        hs_store_fill(request->memory, address, 0, size);
}

/* Those that only ask something. False if this is no such call. */
static bool answer(struct request *request, enum isa_system_call call)
{
    const uint64_t *arguments = request->arguments;
    switch (call) {
    case SYS_CLOCK_GETTIME:
    case SYS_GETTIMEOFDAY:
        cpu_store_time(request->cpu, arguments[call == SYS_CLOCK_GETTIME],
                       call == SYS_CLOCK_GETTIME ? 1 : 1000);
        return true;
    case SYS_GETRUSAGE:
    case SYS_TIMES:
        store_zeros(request, arguments[call == SYS_GETRUSAGE],
                    call == SYS_GETRUSAGE ? USAGE_SIZE : TIMES_SIZE);
        return true;
    case SYS_SIGPROCMASK:
        store_zeros(request, arguments[2], SIGNAL_SET_SIZE);
        return true;
    case SYS_GETRANDOM: /* malloc asks when it is first used */
        request->result = HS_MIN(arguments[1], MOST_RANDOM);
        hs_store_fill(request->memory, arguments[0], RANDOM_BYTE, request->result);
        return true;
    case SYS_GETPID:
        request->result = (uint64_t)request->cpu->host->thread->id;
        return true;
    case SYS_MREMAP: /* malloc then copies the block */
        request->result = failure(ENOMEM);
        return true;
    case SYS_STAT: /* stdio then does without knowing what the file is */
        request->result = failure(ENOTTY);
        return (uint32_t)arguments[0] <= LAST_STANDARD_FILE;
    case SYS_FUTEX:
        return (arguments[1] & FUTEX_OPERATION) == FUTEX_WAKE ||
               (arguments[1] & FUTEX_OPERATION) == FUTEX_WAKE_BITS;
    default:
        return false;
    }
}

static struct hs_error *serve(struct request *request, enum isa_system_call call, uint64_t number)
{
    const uint64_t *arguments = request->arguments;
    struct hs_range range;
    if ((call == SYS_WRITE || call == SYS_WRITEV) &&
        (uint32_t)arguments[0] - 1 < LAST_STANDARD_FILE)
        return print(request, call == SYS_WRITEV);
    if (call == SYS_MMAP && arguments[3] & MAP_IS_ANONYMOUS)
        return map(request);
    if (call == SYS_MUNMAP)
        return unmap(request);
    if (call == SYS_BRK)
        return move_heap_end(request);
    if (call == SYS_MPROTECT)
        return take_range(request, &range) && arguments[2] & MAY_WRITE
                   ? allow_writing(request, range)
                   : NULL;
    if (call == SYS_MADVISE && take_range(request, &range) && arguments[2] == ADVISE_DONT_NEED)
        clear(request->memory, range);
    if (call == SYS_MADVISE || answer(request, call))
        return NULL;
    if (call == SYS_FUTEX || call == SYS_YIELD)
        return emit(request, (struct hs_event){&cpu_wait_event});
    return emit(request, (struct hs_event){&cpu_outside_event,
                                           {number, arguments[0], arguments[1], arguments[2]}});
}

struct hs_error *cpu_serve_system_call(struct cpu *cpu, struct hs_event *event)
{
    struct request request = {cpu, &cpu->stepper.heap->memory, .event = event};
    uint64_t number = engine_get(cpu->engine, cpu->isa->call_number);
    const struct isa_call_number *known = cpu->isa->calls;
    while (known->name && known->number != number)
        known++;
    for (unsigned i = 0; i < ISA_ARGUMENTS; i++)
        request.arguments[i] = engine_get(cpu->engine, cpu->isa->call_arguments[i]);
    HS_TRY(serve(&request, known->call, number));
    if (event->type != &cpu_outside_event && event->type != &cpu_wait_event)
        engine_set(cpu->engine, cpu->isa->result, request.result);
    return NULL;
}
