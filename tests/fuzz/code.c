/* Any machine code, run on a small heap by a processor that the first byte chooses. */
#include <elf.h>

#include "core/cpu/cpu.h"
#include "tests/fuzz/fuzz.h"

enum { CODE = 0x400000, STACK = 0x800000, BUDGET = 3000 };

static struct hs_error *survey(struct hs_cpu_host *self, struct hs_system_libraries *out)
{
    return NULL;
}

static struct hs_error *locate(struct hs_cpu_host *self, hs_address address, bool outermost,
                               struct hs_frame *out)
{
    *out = (struct hs_frame){address};
    return NULL;
}

static struct hs_error *unwind(struct hs_cpu_host *self, const struct hs_stopped_thread *thread,
                               hs_frames *out)
{
    return NULL;
}

static struct hs_error *rediscover(struct hs_cpu_host *self, struct hs_heap *heap,
                                   struct hs_task *task, const struct hs_stopped_thread *thread)
{
    return NULL;
}

static struct hs_error *add_page(struct hs_memory *memory, hs_address address, unsigned access)
{
    HS_TRY(hs_memory_add_mapping(memory, address, HS_PAGE, access));
    return hs_memory_add_zeros(memory,
                               &(hs_ranges){&(struct hs_range){address, address + HS_PAGE}, 1});
}

struct hs_error *fuzz_code(struct hs_slice input)
{
    struct hs_stopped_thread thread = {.is_whole = true};
    unsigned machine = fuzz_take(&input, 1) % 2 ? EM_AARCH64 : EM_X86_64;
    struct hs_cpu_host host = {machine, &thread, BUDGET, survey, locate, unwind, rediscover};
    HS_AUTO_DUMP struct hs_dump dump = {0};
    struct hs_memory *memory = &dump.heap.memory;
    for (size_t i = 0; i < HS_MOST_REGISTERS; i++) /* whichever is the stack pointer */
        thread.registers[i] = STACK + HS_PAGE / 2;
    HS_TRY(fuzz_load(&dump, hs_slice_of("runtime newmars\nx = [1 [2 3] 4]\ncall 0x400000 x")));
    HS_TRY(hs_program_open(&dump.program, &dump.heap, &dump.task, (struct hs_program_options){0}));
    HS_TRY(add_page(memory, CODE, HS_EXECUTABLE));
    HS_TRY(add_page(memory, STACK, HS_WRITABLE));
    memcpy(hs_memory_at(memory, CODE, HS_PAGE), input.bytes, HS_MIN(input.length, HS_PAGE));
    HS_TRY(hs_cpu_attach(&dump.machine, &host));
    fuzz_run(&dump.machine);
    return NULL;
}
