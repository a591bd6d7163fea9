/* The thread as it must be set going, which is not quite as the dump records it. */
#include "core/cpu/source.h"

/* The kernel restarts a system call that a signal cut short, and has not yet stepped back to it. */
static void rewind_system_call(const struct isa *isa, uint64_t *registers)
{
    enum { FIRST_RESTART = 512, LAST_RESTART = 516, SYSCALL_LENGTH = 2 };
    uint64_t error = -registers[X86_RAX];
    if ((int64_t)registers[X86_CALL] >= 0 && error >= FIRST_RESTART && error <= LAST_RESTART) {
        registers[X86_RAX] = registers[X86_CALL];
        registers[isa->pc] -= SYSCALL_LENGTH;
    }
}

/* It points to a table, behind its length, whose first module's variables follow the block. */
static bool is_control_block(const struct hs_memory *memory, hs_address address)
{
    enum { SIZE = 16, FIRST_MODULE = 16 };
    hs_address table = hs_read_word_or(memory, address, 0);
    return table && hs_read_word_or(memory, table - SIZE, 0) - 1 < HS_PAGE &&
           hs_read_word_or(memory, table + FIRST_MODULE, 0) - (address + SIZE) < HS_PAGE;
}

/* QEMU saves no thread pointer of AArch64. glibc keeps the thread's id a little below it. */
static hs_address search_for_thread_pointer(const struct hs_memory *memory, pid_t id)
{
    enum { FARTHEST = 2048, ALIGNMENT = 16 };
    HS_EACH (region, &memory->regions) {
        const uint8_t *end = region->bytes + region->size, *found = region->bytes;
        for (; (found = memmem(found, (size_t)(end - found), &id, sizeof id)); found++) {
            hs_address start = region->start + (uint64_t)(found - region->bytes);
            for (uint64_t offset = 0; start % sizeof id == 0 && offset < FARTHEST;
                 offset += ALIGNMENT)
                if (is_control_block(memory, hs_round_up(start, ALIGNMENT) + offset))
                    return hs_round_up(start, ALIGNMENT) + offset;
        }
    }
    return 0;
}

struct hs_stopped_thread cpu_first_thread(const struct cpu *cpu)
{
    struct hs_stopped_thread thread = *cpu->host->thread;
    if (!cpu->isa->link)
        rewind_system_call(cpu->isa, thread.registers);
    else if (!thread.thread_pointer && thread.id)
        thread.thread_pointer = search_for_thread_pointer(&cpu->stepper.heap->memory, thread.id);
    return thread;
}
