#include "core/cpu/engine.h"

#include <dlfcn.h>
#include <elf.h>
#include <unicorn/unicorn.h>

#include "core/cpu/disassembly.h"

/* Loading the library takes longer than most commands do, so it is loaded only for this. */
#define LIBRARY "libunicorn.so.2"

/* clang-format off */
#define FUNCTIONS(ROW)                                                                             \
    ROW(open) ROW(close) ROW(ctl) ROW(strerror) ROW(reg_read) ROW(reg_write) ROW(mem_map_ptr)      \
    ROW(mem_unmap) ROW(hook_add) ROW(emu_start) ROW(emu_stop) ROW(context_alloc) ROW(context_free) \
    ROW(context_size) ROW(context_save) ROW(context_restore)
/* clang-format on */

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a member */
#define POINTER(name) __typeof__(uc_##name) *name;

/* The emulator aborts when it has about a thousand pieces of memory. */
enum { MOST_PIECES = 900 };

#define LARGEST_PIECE HS_MIB(1024)

struct engine {
    struct {
        FUNCTIONS(POINTER)
    } uc;
    uc_engine *handle;
    const struct isa *isa;
    const int *registers;
    struct hs_memory *memory;
    hs_ranges pieces;      /* that the emulator has been given, merged */
    hs_ranges each_piece;  /* the same, as they were given */
    struct hs_region code; /* that held the last instruction */
    struct hs_range
        block; /* being translated: from an instruction's start to the last fetch's end */
    uc_context *blank;
    size_t context_size;
    struct engine_watcher *watcher;
    struct engine_halt halt;
    bool has_stopped;
};

/* clang-format off */
static const int x86_registers[HS_MOST_REGISTERS] = {
    UC_X86_REG_R15, UC_X86_REG_R14, UC_X86_REG_R13, UC_X86_REG_R12, UC_X86_REG_RBP, UC_X86_REG_RBX,
    UC_X86_REG_R11, UC_X86_REG_R10, UC_X86_REG_R9,  UC_X86_REG_R8,  UC_X86_REG_RAX, UC_X86_REG_RCX,
    UC_X86_REG_RDX, UC_X86_REG_RSI, UC_X86_REG_RDI, 0,              UC_X86_REG_RIP, 0,
    UC_X86_REG_EFLAGS, UC_X86_REG_RSP, 0, UC_X86_REG_FS_BASE,
};

#define X(n) (UC_ARM64_REG_X0 + (n))
static const int aarch64_registers[HS_MOST_REGISTERS] = {
    X(0),  X(1),  X(2),  X(3),  X(4),  X(5),  X(6),  X(7),  X(8),  X(9),  X(10), X(11), X(12), X(13),
    X(14), X(15), X(16), X(17), X(18), X(19), X(20), X(21), X(22), X(23), X(24), X(25), X(26), X(27),
    X(28), UC_ARM64_REG_X29, UC_ARM64_REG_X30, UC_ARM64_REG_SP, UC_ARM64_REG_PC, UC_ARM64_REG_NZCV,
};
/* clang-format on */

static bool is_x86(const struct engine *engine)
{
    return engine->isa->machine == EM_X86_64;
}

static void stop(struct engine *engine)
{
    engine->has_stopped = true;
    engine->uc.emu_stop(engine->handle);
}

/* An instruction at the very end of a region is copied, so that reading past it is safe. */
static void on_instruction(uc_engine *handle, uint64_t pc, uint32_t size, void *context)
{
    struct engine *engine = context;
    uint8_t copy[ISA_LONGEST];
    const uint8_t *code = copy;
    engine->block.end = 0;
    if (pc - engine->code.start >= engine->code.size) {
        size_t below = HS_UPPER_BOUND(&engine->memory->regions, pc);
        engine->code = below ? engine->memory->regions.items[below - 1] : (struct hs_region){0};
    }
    uint64_t offset = pc - engine->code.start;
    if (offset < engine->code.size && engine->code.size - offset >= ISA_LONGEST) {
        code = engine->code.bytes + offset;
    } else {
        memset(copy, 0, sizeof copy);
        hs_read(engine->memory, pc, hs_memory_saved(engine->memory, pc, sizeof copy), copy);
    }
    if (engine->watcher->instruction(engine->watcher, pc, code))
        stop(engine);
}

static void on_access(uc_engine *handle, uc_mem_type type, uint64_t address, int size,
                      int64_t value, void *context)
{
    struct engine *engine = context;
    struct hs_memory *memory = engine->memory;
    if (type == UC_MEM_READ) {
        if (engine->watcher->read)
            engine->watcher->read(engine->watcher, address, (unsigned)size);
        return;
    }
    if (!hs_is_saved(memory, address, (uint64_t)size))
        engine->watcher->grow(engine->watcher, address);
    uint64_t old;
    bool changes = size > 8 || !hs_read_number(memory, address, (uint64_t)size, &old) ||
                   old != ((uint64_t)value & hs_low_mask(8 * (unsigned)size));
    struct hs_range rest = {address, changes ? address + (uint64_t)size : address};
    for (struct hs_region piece; memory->journal && hs_memory_next_saved(memory, &rest, &piece);)
        hs_journal_note(memory->journal, piece.start, piece.bytes, piece.size);
    engine->watcher->write(engine->watcher, address, (unsigned)size, changes);
}

/* The whole pages around `address` that one region holds, one mapping covers and no piece has. */
static struct hs_range piece_around(const struct engine *engine, const struct hs_mapping *mapping,
                                    hs_address address)
{
    hs_address window = address - address % LARGEST_PIECE;
    struct hs_range rest = {HS_MAX(mapping->range.start, window),
                            HS_MIN(mapping->range.end, window + LARGEST_PIECE)};
    size_t below = HS_UPPER_BOUND(&engine->pieces, address);
    if (below)
        rest.start = HS_MAX(rest.start, engine->pieces.items[below - 1].end);
    if (below < engine->pieces.count)
        rest.end = HS_MIN(rest.end, engine->pieces.items[below].start);
    for (struct hs_region region; hs_memory_next_saved(engine->memory, &rest, &region);)
        if (address - region.start < region.size)
            return (struct hs_range){hs_round_up(region.start, HS_PAGE),
                                     rest.start - rest.start % HS_PAGE};
    return (struct hs_range){0};
}

static bool give_piece(struct engine *engine, hs_address address)
{
    const struct hs_mapping *mapping = hs_memory_mapping(engine->memory, address);
    struct hs_range piece = mapping ? piece_around(engine, mapping, address) : (struct hs_range){0};
    if (!hs_range_has(piece, address))
        return false;
    unsigned access = UC_PROT_READ | (mapping->writable ? UC_PROT_WRITE : 0) |
                      (mapping->executable && !is_x86(engine) ? UC_PROT_EXEC : 0);
    struct hs_error *error = HS_RESERVE(&engine->pieces, MOST_PIECES);
    error = error ? error : HS_RESERVE(&engine->each_piece, MOST_PIECES);
    bool is_given =
        !error && engine->each_piece.count < MOST_PIECES &&
        engine->uc.mem_map_ptr(engine->handle, piece.start, hs_range_size(piece), access,
                               hs_memory_at(engine->memory, piece.start, 1)) == UC_ERR_OK;
    hs_error_ignore(error, "the halt tells of it");
    if (!is_given) {
        engine->halt.why = ENGINE_FULL;
        return false;
    }
    engine->pieces.items[engine->pieces.count++] =
        engine->each_piece.items[engine->each_piece.count++] = piece;
    hs_ranges_merge(&engine->pieces);
    return true;
}

/*
 * Unicorn 2.0.1 aborts when it translates a malformed x86 instruction, before any hook has seen it.
 * So code is not given as executable, and each fetch by the translator comes here. Only a lock
 * prefix or the opcode ff needs the block decoded, to learn which instruction it lies in.
 */
static bool may_translate(struct engine *engine, hs_address address, unsigned size)
{
    const struct hs_mapping *mapping = hs_memory_mapping(engine->memory, address);
    uint8_t code[ISA_LONGEST];
    if (!mapping || !mapping->executable)
        return false;
    hs_address *start = &engine->block.start;
    *start = address == engine->block.end ? *start : address;
    engine->block.end = address + size;
    if (size > 1 || !hs_read(engine->memory, address, 1, code) || (*code != 0xf0 && *code != 0xff))
        return true;
    for (;;) {
        memset(code, 0, sizeof code);
        hs_read(engine->memory, *start, hs_memory_saved(engine->memory, *start, sizeof code), code);
        size_t length =
            hs_instruction_length(EM_X86_64, (struct hs_region){*start, sizeof code, code});
        if (!length || *start + length > address)
            return !isa_is_malformed_x86(code);
        *start += length;
    }
}

/* Memory is given to the emulator as the code first touches it. */
static bool on_fault(uc_engine *handle, uc_mem_type type, uint64_t address, int size, int64_t value,
                     void *context)
{
    struct engine *engine = context;
    bool is_new = type == UC_MEM_READ_UNMAPPED || type == UC_MEM_WRITE_UNMAPPED ||
                  type == UC_MEM_FETCH_UNMAPPED;
    if (type == UC_MEM_FETCH_PROT && may_translate(engine, address, (unsigned)size))
        return true;
    if (is_new &&
        (give_piece(engine, address) ||
         (engine->watcher->grow(engine->watcher, address) && give_piece(engine, address))))
        return true;
    if (!engine->halt.why)
        engine->halt = (struct engine_halt){
            type == UC_MEM_FETCH_UNMAPPED || type == UC_MEM_FETCH_PROT   ? ENGINE_BAD_JUMP
            : type == UC_MEM_WRITE_UNMAPPED || type == UC_MEM_WRITE_PROT ? ENGINE_BAD_WRITE
                                                                         : ENGINE_BAD_READ,
            address};
    return false;
}

void engine_remap(struct engine *engine)
{
    HS_EACH (piece, &engine->each_piece)
        engine->uc.mem_unmap(engine->handle, piece->start, hs_range_size(*piece));
    engine->pieces.count = engine->each_piece.count = 0;
}

/* It stays loaded, since it leaves handlers of its own behind. */
static bool load_library(struct engine *engine)
{
    void *library = dlopen(LIBRARY, RTLD_LAZY | RTLD_NODELETE);
    bool is_whole = library != NULL;
#define LOAD(name) is_whole = is_whole && (engine->uc.name = dlsym(library, "uc_" #name));
    FUNCTIONS(LOAD)
    if (library)
        dlclose(library);
    return is_whole;
}

static uc_err add_hook(struct engine *engine, int type, void *callback)
{
    return engine->uc.hook_add(engine->handle, &(uc_hook){0}, type, callback, engine, 1, 0);
}

static uc_err start(struct engine *engine)
{
    const uint64_t floating_point_on = 3 << 20;
    int model = is_x86(engine) ? UC_CPU_X86_HASWELL : UC_CPU_ARM64_MAX;
    uc_err error = is_x86(engine) ? engine->uc.open(UC_ARCH_X86, UC_MODE_64, &engine->handle)
                                  : engine->uc.open(UC_ARCH_ARM64, UC_MODE_ARM, &engine->handle);
    error = error ? error
                  : engine->uc.ctl(engine->handle,
                                   (uc_control_type)(UC_CTL_CPU_MODEL | 1U << 26 |
                                                     (unsigned)UC_CTL_IO_WRITE << 30),
                                   model);
    error = error ? error : add_hook(engine, UC_HOOK_CODE, on_instruction);
    error = error ? error : add_hook(engine, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE, on_access);
    error = error ? error : add_hook(engine, UC_HOOK_MEM_INVALID, on_fault);
    if (!error && !is_x86(engine))
        error = engine->uc.reg_write(engine->handle, UC_ARM64_REG_CPACR_EL1, &floating_point_on);
    error = error ? error : engine->uc.context_alloc(engine->handle, &engine->blank);
    return error ? error : engine->uc.context_save(engine->handle, engine->blank);
}

struct hs_error *engine_create(const struct isa *isa, struct hs_memory *memory, struct engine **out)
{
    struct engine *engine = calloc(1, sizeof *engine);
    if (!engine)
        return hs_no_memory();
    *engine = (struct engine){.isa = isa, .memory = memory};
    engine->registers = is_x86(engine) ? x86_registers : aarch64_registers;
    if (!load_library(engine)) {
        free(engine);
        return hs_bad_input("running a program's code needs the Unicorn emulator, and " LIBRARY
                            " cannot be loaded; install libunicorn2");
    }
    uc_err failure = start(engine);
    if (failure) {
        struct hs_error *error =
            hs_bad_input("the emulator cannot be started: %s", engine->uc.strerror(failure));
        engine_destroy(engine);
        return error;
    }
    engine->context_size = engine->uc.context_size(engine->handle);
    *out = engine;
    return NULL;
}

void engine_destroy(struct engine *engine)
{
    if (!engine)
        return;
    if (engine->blank)
        engine->uc.context_free(engine->blank);
    if (engine->handle)
        engine->uc.close(engine->handle);
    free(engine->pieces.items);
    free(engine->each_piece.items);
    free(engine);
}

uint64_t engine_get(struct engine *engine, unsigned number)
{
    uint64_t value = 0;
    if (engine->registers[number])
        engine->uc.reg_read(engine->handle, engine->registers[number], &value);
    return value;
}

/* Only the flags that arithmetic sets, and the direction, are the program's own. */
void engine_set(struct engine *engine, unsigned number, uint64_t value)
{
    const uint64_t own_flags = 0xcd5;
    if (engine->registers == x86_registers && number == X86_FLAGS)
        value &= own_flags;
    if (engine->registers[number])
        engine->uc.reg_write(engine->handle, engine->registers[number], &value);
}

static int vector_register(const struct engine *engine, unsigned number)
{
    return (is_x86(engine) ? UC_X86_REG_XMM0 : UC_ARM64_REG_Q0) + (int)number;
}

void engine_get_vector(struct engine *engine, unsigned number, uint8_t out[16])
{
    uint64_t halves[2];
    engine->uc.reg_read(engine->handle, vector_register(engine, number), halves);
    memcpy(out, halves, sizeof halves);
}

void engine_set_vector(struct engine *engine, unsigned number, const uint8_t value[16])
{
    uint64_t halves[2];
    memcpy(halves, value, sizeof halves);
    engine->uc.reg_write(engine->handle, vector_register(engine, number), halves);
}

static void set_control(struct engine *engine, int id, const struct hs_stopped_thread *thread,
                        size_t offset, size_t size, uint64_t usual)
{
    uint64_t value = thread->has_vectors ? 0 : usual;
    if (thread->has_vectors)
        memcpy(&value, thread->vectors + offset, size);
    engine->uc.reg_write(engine->handle, id, &value);
}

void engine_load(struct engine *engine, const struct hs_stopped_thread *thread)
{
    enum { X86_CONTROL = 0, X86_SSE_CONTROL = 24, X86_VECTORS = 160, AARCH64_CONTROL = 516 };
    engine->uc.context_restore(engine->handle, engine->blank);
    for (unsigned i = 0; i < HS_MOST_REGISTERS; i++)
        engine_set(engine, i, thread->registers[i]);
    for (size_t i = 0; i < (is_x86(engine) ? 16 : 32); i++)
        engine_set_vector(engine, (unsigned)i,
                          thread->vectors + (is_x86(engine) ? X86_VECTORS : 0) + 16 * i);
    if (is_x86(engine)) {
        set_control(engine, UC_X86_REG_FPCW, thread, X86_CONTROL, 2, 0x37f);
        set_control(engine, UC_X86_REG_MXCSR, thread, X86_SSE_CONTROL, 4, 0x1f80);
    } else {
        set_control(engine, UC_ARM64_REG_FPCR, thread, AARCH64_CONTROL, 4, 0);
        engine->uc.reg_write(engine->handle, UC_ARM64_REG_TPIDR_EL0, &thread->thread_pointer);
    }
}

void engine_read(struct engine *engine, struct hs_stopped_thread *out)
{
    for (unsigned i = 0; i < HS_MOST_REGISTERS; i++)
        out->registers[i] = engine_get(engine, i);
}

/*
 * A context is one block with a small header, so any memory that starts as a copy of one will do.
 */
struct hs_error *engine_save(struct engine *engine, hs_words *out)
{
    size_t words = engine->context_size / sizeof *out->items + 1;
    if (out->count != words) {
        HS_TRY(HS_RESERVE(out, words));
        out->count = words;
        memcpy(out->items, engine->blank, engine->context_size);
    }
    engine->uc.context_save(engine->handle, (uc_context *)out->items);
    return NULL;
}

void engine_restore(struct engine *engine, const hs_words *saved)
{
    engine->uc.context_restore(engine->handle, (uc_context *)saved->items);
}

/* Unicorn 2.0.1 can crash when it is given an address to stop at, so the watcher alone stops it. */
struct engine_halt engine_run(struct engine *engine, struct engine_watcher *watcher)
{
    hs_address pc = engine_get(engine, engine->isa->pc);
    engine->watcher = watcher;
    engine->halt = (struct engine_halt){0};
    engine->has_stopped = false;
    engine->block.end = 0;
    uc_err error = pc ? engine->uc.emu_start(engine->handle, pc, 0, 0, 0) : UC_ERR_OK;
    if (engine->halt.why || (!error && engine->has_stopped))
        return engine->halt;
    if (!engine_get(engine, engine->isa->pc))
        return (struct engine_halt){ENGINE_BAD_JUMP};
    return (struct engine_halt){error == UC_ERR_INSN_INVALID ? ENGINE_BAD_INSTRUCTION
                                                             : ENGINE_TRAP};
}
