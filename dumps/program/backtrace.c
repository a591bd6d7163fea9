#include "dumps/program/backtrace.h"

#include <elfutils/version.h>

#include "dumps/program/modules.h"

struct unwinding {
    struct hs_program *program;
    struct hs_stopped_thread thread;
    bool starts_in_caller;
    size_t count;
    struct hs_call *calls; /* with room for the most */
};

/* AArch64 can sign a return address, in the bits that an address does not need. */
static uint64_t unsigned_code(const struct hs_program *program, uint64_t word)
{
    hs_address address = word & ((UINT64_C(1) << 48) - 1);
    return program->machine == EM_AARCH64 && address != word && hs_module_at(program, address)
               ? address
               : word;
}

static bool read_word(Dwfl *dwfl, Dwarf_Addr address, Dwarf_Word *out, void *context)
{
    const struct hs_program *program = context;
    bool is_read = hs_read_number(program->memory, hs_untagged(program->memory, address),
                                  program->word_size, out);
    *out = unsigned_code(program, *out);
    return is_read;
}

static pid_t list_no_threads(Dwfl *dwfl, void *context, void **thread)
{
    return 0;
}

static bool give_thread(Dwfl *dwfl, pid_t id, void *context, void **thread)
{
    *thread = ((struct hs_program *)context)->unwinding;
    return true;
}

static bool give_registers(Dwfl_Thread *handle, void *context)
{
    const struct unwinding *unwinding = context;
    const struct hs_processor *processor = unwinding->program->processor;
    const uint64_t *registers = unwinding->thread.registers;
    Dwarf_Word values[HS_MOST_REGISTERS];
    for (size_t i = 0; i < processor->by_dwarf.count; i++)
        values[i] = unsigned_code(unwinding->program, registers[processor->by_dwarf.items[i]]);
    dwfl_thread_state_register_pc(handle, registers[processor->instruction_pointer]);
    return dwfl_thread_state_registers(handle, 0, (unsigned)processor->by_dwarf.count, values);
}

static bool unwound_register(Dwfl_Frame *frame, unsigned number, uint64_t *out)
{
#if _ELFUTILS_PREREQ(0, 188)
    return dwfl_frame_reg(frame, number, out) == 0;
#else
    return false;
#endif
}

/*
 * A caller keeps only the registers that a call preserves. If libdwfl has no rule for such a one,
 * as it has none for rbx, then the callee has left it alone.
 */
static void take_registers(const struct unwinding *unwinding, Dwfl_Frame *frame,
                           struct hs_call *call)
{
    const struct hs_processor *processor = unwinding->program->processor;
    bool is_first = unwinding->count == unwinding->starts_in_caller;
    for (unsigned i = 0; i < processor->by_dwarf.count; i++) {
        uint64_t bit = UINT64_C(1) << i, *value = &call->registers[i];
        bool is_stack = processor->by_dwarf.items[i] == processor->stack_pointer;
        if (call->has_returned && !is_stack && !(processor->preserved & bit))
            continue;
        if (is_first) {
            *value = unwinding->thread.registers[processor->by_dwarf.items[i]];
        } else if (!unwound_register(frame, i, value)) {
            if (!_ELFUTILS_PREREQ(0, 188) || !(processor->preserved & call[-1].known & bit))
                continue;
            *value = call[-1].registers[i];
        }
        call->known |= bit;
        call->stack_pointer = is_stack ? *value : call->stack_pointer;
    }
}

static int take_frame(Dwfl_Frame *frame, void *context)
{
    struct unwinding *unwinding = context;
    struct hs_call *call = &unwinding->calls[unwinding->count];
    /* To tell that a frame is a signal's, libdwfl unwinds it, and fails if it cannot. */
    bool is_current = !unwinding->count;
    *call = (struct hs_call){0};
    if (!dwfl_frame_pc(frame, &call->address, NULL))
        return DWARF_CB_ABORT;
    dwfl_frame_pc(frame, &call->address, &is_current);
    call->address = hs_code_address(unwinding->program, call->address);
    call->has_returned = !is_current;
    if (unwinding->starts_in_caller && unwinding->count == 1)
        *call = (struct hs_call){call->address + 1, true};
    take_registers(unwinding, frame, call);
    return ++unwinding->count < HS_MOST_FRAMES ? DWARF_CB_OK : DWARF_CB_ABORT;
}

/* A call through a wild pointer has no unwind table, but has done nothing beyond the call. */
static void leave_wild_call(struct unwinding *unwinding)
{
    const struct hs_program *program = unwinding->program;
    const struct hs_processor *processor = program->processor;
    uint64_t *registers = unwinding->thread.registers, caller = registers[processor->link_register];
    if (!processor->link_register) {
        if (!hs_read_number(program->memory, registers[processor->stack_pointer],
                            processor->word_size, &caller))
            return;
        registers[processor->stack_pointer] += processor->word_size;
    }
    unwinding->calls[unwinding->count++].address = registers[processor->instruction_pointer];
    registers[processor->instruction_pointer] = hs_code_address(program, caller) - 1;
    unwinding->starts_in_caller = true;
}

/* libdwfl learns the processor from an ELF header, and any module's will do. */
static bool attach(struct hs_program *program)
{
    static const Dwfl_Thread_Callbacks callbacks = {list_no_threads, give_thread, read_word,
                                                    give_registers};
    HS_EACH (module, &program->modules) {
        const struct hs_image *headers = hs_module_headers(module);
        if (!program->is_attached && headers && headers->header.e_machine == program->machine)
            program->is_attached =
                dwfl_attach_state(program->dwfl, headers->elf, 1, &callbacks, program);
    }
    return program->is_attached;
}

/* The C library marks where a thread begins, but in some versions libdwfl takes that for damage. */
static const char *find_obstacle(const struct unwinding *unwinding, bool has_failed)
{
    const struct hs_call *last = &unwinding->calls[unwinding->count - 1];
    const struct hs_program *program = unwinding->program;
    const struct hs_module *module = hs_module_at(program, last->address);
    hs_address stack = unwinding->thread.registers[program->processor->stack_pointer];
    if (unwinding->count == HS_MOST_FRAMES)
        return "the stack goes on, but no more of it is read";
    if (module && !module->file)
        return module->problem;
    if (!has_failed)
        return NULL;
    if (!hs_is_saved(program->memory, stack, 1))
        return "the dump lacks the stack";
    return module ? "the caller cannot be found: this code has no unwind table that is read, or "
                    "the stack is damaged"
                  : "the caller cannot be found: this address is in no module";
}

static struct hs_error *unwind(struct unwinding *unwinding, const char **obstacle)
{
    struct hs_program *program = unwinding->program;
    HS_LOCK(program);
    hs_address address = unwinding->thread.registers[program->processor->instruction_pointer];
    const struct hs_mapping *mapping = hs_memory_mapping(program->memory, address);
    HS_TRY(hs_modules_report(program));
    if (!mapping || (mapping->writable && !mapping->executable))
        leave_wild_call(unwinding);
    program->unwinding = unwinding;
    bool has_failed =
        !attach(program) || dwfl_getthread_frames(program->dwfl, 1, take_frame, unwinding) != 0;
    program->unwinding = NULL;
    if (!unwinding->count)
        unwinding->calls[unwinding->count++].address = address;
    *obstacle = find_obstacle(unwinding, has_failed);
    return NULL;
}

static struct hs_error *unwind_from(struct hs_program *program,
                                    const struct hs_stopped_thread *thread, hs_calls *out,
                                    const char **obstacle)
{
    out->count = 0;
    *obstacle = "its registers are not known";
    if (!thread->is_whole)
        return NULL;
    HS_TRY(HS_RESERVE(out, HS_MOST_FRAMES));
    *out->items = (struct hs_call){0};
    struct unwinding unwinding = {program, *thread, .calls = out->items};
    HS_TRY(unwind(&unwinding, obstacle));
    out->count = unwinding.count;
    return NULL;
}

struct hs_error *hs_program_unwind(struct hs_program *program, size_t thread, hs_calls *out,
                                   const char **obstacle)
{
    return unwind_from(program, &program->threads.items[thread], out, obstacle);
}

static struct hs_error *add_frames(struct hs_program *program, const struct hs_call *call,
                                   hs_frames *out)
{
    size_t start = out->count;
    HS_TRY(hs_program_locate(program, call->address - call->has_returned, out));
    for (size_t i = start; i < out->count; i++) {
        out->items[i].address = call->address;
        out->items[i].stack_pointer = call->stack_pointer;
    }
    return NULL;
}

struct hs_error *hs_program_frames_of(struct hs_program *program, const hs_calls *calls,
                                      hs_frames *out)
{
    out->count = 0;
    HS_EACH (call, calls)
        HS_TRY(add_frames(program, call, out));
    return NULL;
}

struct hs_error *hs_program_backtrace_from(struct hs_program *program,
                                           const struct hs_stopped_thread *thread, hs_frames *out,
                                           const char **obstacle)
{
    HS_AUTO hs_calls calls = {0};
    out->count = 0;
    HS_TRY(unwind_from(program, thread, &calls, obstacle));
    return hs_program_frames_of(program, &calls, out);
}

struct hs_error *hs_program_backtrace(struct hs_program *program, size_t thread, hs_frames *out,
                                      const char **obstacle)
{
    return hs_program_backtrace_from(program, &program->threads.items[thread], out, obstacle);
}
