/*
 * Finding the functions of the C library that the emulator must not simply run.
 *
 * The loader has chosen string functions that suit the real processor, and they use instructions
 * that the emulator lacks. Each was chosen by a resolver. So each resolver is run twice: once as
 * it is, to learn what it chose, and once with the loader's record of the processor cleared, to
 * learn of a plain variant to go to instead.
 */
#include "core/cpu/source.h"

enum { LONGEST_RESOLVER = 2000 };

#define OWN_ROOM HS_KIB(64)

static const struct {
    const char *name;
    enum cpu_service service;
} services[] = {
    {"malloc", MALLOC},
    {"calloc", CALLOC},
    {"realloc", REALLOC},
    {"free", FREE},
    {"memalign", MEMALIGN},
    {"aligned_alloc", MEMALIGN},
    {"posix_memalign", POSIX_MEMALIGN},
    {"memcpy", MEMMOVE},
    {"memmove", MEMMOVE},
    {"memset", MEMSET},
    {"clock_gettime", CLOCK_GETTIME},
    {"gettimeofday", GETTIMEOFDAY},
    {"time", TIME},
};

/* The first trap for an address stands. */
static struct hs_error *add_trap(struct cpu *cpu, hs_address address, struct cpu_trap trap)
{
    if (!address || hs_set_has(&cpu->trapped, address))
        return NULL;
    HS_TRY(HS_PUSH(&cpu->traps, trap));
    HS_TRY(hs_map_put(&cpu->trap_numbers, address, cpu->traps.count - 1));
    return hs_set_add(&cpu->trapped, address);
}

/* A resolver has only its own stack to write to. */
struct inquiry {
    struct engine_watcher callbacks;
    const struct cpu *cpu;
    unsigned instructions;
    bool has_strayed;
};

static bool watch_instruction(struct engine_watcher *self, hs_address pc, const uint8_t *code)
{
    struct inquiry *inquiry = (struct inquiry *)self;
    return pc == inquiry->cpu->exit || inquiry->has_strayed ||
           ++inquiry->instructions > LONGEST_RESOLVER ||
           inquiry->cpu->isa->classify(code).class != ISA_PLAIN;
}

static void watch_write(struct engine_watcher *self, hs_address address, unsigned size,
                        bool changes)
{
    struct inquiry *inquiry = (struct inquiry *)self;
    inquiry->has_strayed |= inquiry->cpu->exit - address > OWN_ROOM;
}

static bool refuse_growth(struct engine_watcher *self, hs_address address)
{
    return false;
}

/* Sets `*out` to what the resolver returns, or to 0. */
static struct hs_error *ask_resolver(struct cpu *cpu, hs_address resolver, hs_address *out)
{
    struct inquiry inquiry = {{watch_instruction, watch_write, NULL, refuse_growth}, cpu};
    HS_TRY(cpu_enter(cpu, resolver, (const uint64_t[ISA_ARGUMENTS]){0}, cpu->exit));
    bool has_returned = !engine_run(cpu->engine, &inquiry.callbacks).why &&
                        engine_get(cpu->engine, cpu->isa->pc) == cpu->exit;
    *out = has_returned ? engine_get(cpu->engine, cpu->isa->result) : 0;
    return NULL;
}

static struct hs_error *ask_resolvers(struct cpu *cpu, hs_words *out)
{
    HS_TRY(HS_RESERVE(out, cpu->system.resolvers.count));
    HS_EACH (resolver, &cpu->system.resolvers)
        HS_TRY(ask_resolver(cpu, resolver->address, &out->items[out->count++]));
    return NULL;
}

static struct hs_error *ask_without_features(struct cpu *cpu, hs_words *out)
{
    struct hs_memory *memory = &cpu->stepper.heap->memory;
    HS_AUTO_TEXT struct hs_text saved = {0};
    HS_EACH (range, &cpu->system.features)
        if (!hs_read_text(memory, range->start, hs_range_size(*range), &saved))
            return NULL;
    HS_EACH (range, &cpu->system.features)
        hs_store_fill(memory, range->start, 0, hs_range_size(*range));
    struct hs_error *error = ask_resolvers(cpu, out);
    const char *bytes = hs_text_string(&saved);
    HS_EACH (range, &cpu->system.features) {
        hs_store_bytes(memory, range->start, bytes, hs_range_size(*range));
        bytes += hs_range_size(*range);
    }
    return error;
}

/* Each function of that name is trapped, unless it is one that a file keeps to itself. */
static struct hs_error *trap_by_symbol(struct cpu *cpu, const char *name, enum cpu_service service)
{
    HS_AUTO_SYMBOLS struct hs_symbols found = {0};
    struct hs_binaries *binaries = cpu->stepper.heap->symbols.binaries;
    __attribute__((cleanup(hs_task_deinit))) struct hs_task quiet = {0};
    HS_TRY(hs_symbols_select(&cpu->stepper.heap->symbols, &quiet, hs_slice_of(name), &found));
    const struct hs_symbol *used = hs_symbol_named(&found, hs_slice_of(name), 0);
    if (used && service == MALLOC)
        cpu->has_chunk_headers =
            cpu_is_in(&cpu->system.code, used->address) && cpu->system.features.count;
    HS_TRY(binaries->find_symbols(binaries, name, true, &found));
    HS_EACH (symbol, &found.all)
        if (symbol->is_function && symbol->rank != HS_LOCAL)
            HS_TRY(add_trap(cpu, symbol->address, (struct cpu_trap){service}));
    return NULL;
}

static struct hs_error *set_traps(struct cpu *cpu)
{
    HS_AUTO hs_words chosen = {0}, plain = {0};
    HS_TRY(ask_resolvers(cpu, &chosen));
    HS_TRY(ask_without_features(cpu, &plain));
    for (size_t i = 0; i < HS_COUNT(services); i++) {
        for (size_t j = 0; j < chosen.count; j++) {
            const char *name = cpu->system.resolvers.items[j].name;
            if (name && strcmp(name, services[i].name) == 0)
                HS_TRY(add_trap(cpu, chosen.items[j], (struct cpu_trap){services[i].service}));
        }
        HS_TRY(trap_by_symbol(cpu, services[i].name, services[i].service));
    }
    for (size_t i = 0; i < plain.count; i++)
        if (plain.items[i] && plain.items[i] != chosen.items[i])
            HS_TRY(
                add_trap(cpu, chosen.items[i], (struct cpu_trap){PLAIN_VARIANT, plain.items[i]}));
    return NULL;
}

/*
 * New memory goes where the kernel would put it: at the top of the highest wide gap that is not the
 * stack's room to grow. The exit, and a stack for the resolvers, lie in the middle of that gap.
 */
static struct hs_error *choose_room(struct cpu *cpu)
{
    const uint64_t wide = UINT64_C(1) << 36;
    struct hs_memory *memory = &cpu->stepper.heap->memory;
    hs_address stack = cpu->host->thread->registers[cpu->isa->sp], below = 0;
    struct hs_range gap = {0};
    HS_EACH (mapping, &memory->mappings) {
        bool is_suitable = mapping->range.start - below >= wide && mapping->range.start <= stack;
        if (is_suitable && (!gap.end || !hs_range_has(mapping->range, stack)))
            gap = (struct hs_range){below, mapping->range.start};
        below = mapping->range.end;
    }
    if (!gap.end)
        gap = (struct hs_range){below, below + wide};
    if (gap.end < gap.start)
        return hs_bad_input(
            "the dump leaves no room for a call's memory; is it of a Linux process?");
    cpu->first_map = gap.end & -(uint64_t)HS_PAGE;
    cpu->exit = (gap.end - wide / 2) & -(uint64_t)HS_PAGE;
    HS_TRY(hs_memory_add_mapping(memory, cpu->exit, HS_PAGE, HS_EXECUTABLE));
    HS_TRY(hs_memory_add_zeros(
        memory, &(hs_ranges){&(struct hs_range){cpu->exit, cpu->exit + HS_PAGE}, 1}));
    return cpu_provide(cpu, (struct hs_range){cpu->exit - OWN_ROOM, cpu->exit});
}

struct hs_error *cpu_prepare(struct cpu *cpu)
{
    if (cpu->engine)
        return NULL;
    if (!cpu->host)
        return hs_bad_input(
            "this needs the program's code and registers, which only a core or a live "
            "process has; a snapshot or an image cannot carry on");
    if (!(cpu->isa = isa_of(cpu->host->machine)))
        return hs_bad_input(
            "only the code of x86-64 and AArch64 can be run; `collect` works on any dump");
    HS_TRY(engine_create(cpu->isa, &cpu->stepper.heap->memory, &cpu->engine));
    HS_TRY(cpu->host->survey(cpu->host, &cpu->system));
    HS_TRY(choose_room(cpu));
    engine_load(cpu->engine, cpu->host->thread);
    return set_traps(cpu);
}
