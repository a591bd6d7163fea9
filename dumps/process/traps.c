#include "dumps/process/traps.h"

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <unistd.h>

void hs_traps_deinit(struct hs_traps *traps)
{
    if (traps->processor)
        close(traps->memory);
    free(traps->all.items);
    *traps = (struct hs_traps){0};
}

static int open_memory(pid_t pid)
{
    return open(hs_label("/proc/%d/mem", pid).text, O_RDWR | O_CLOEXEC);
}

struct hs_error *hs_traps_attach(struct hs_traps *traps, pid_t pid)
{
    struct hs_machine_type type = hs_machine_type_of(pid);
    const struct hs_processor *processor = hs_processor_of(type.number, type.word_size);
    hs_traps_deinit(traps);
    if (!processor || !processor->trap.size)
        return hs_bad_input("only a program for x86-64, i386 or AArch64 can be stopped at its "
                            "functions; take cores of this one in a debugger");
    if ((traps->memory = open_memory(pid)) < 0)
        return hs_process_refused(pid, errno);
    traps->processor = processor;
    return NULL;
}

struct hs_trap *hs_trap_at(const struct hs_traps *traps, hs_address address)
{
    HS_EACH (trap, &traps->all)
        if (trap->address == address)
            return trap;
    return NULL;
}

static bool put(const struct hs_traps *traps, int memory, hs_address address, uint32_t code)
{
    return pwrite(memory, &code, traps->processor->trap.size, (off_t)address) > 0;
}

static bool get(const struct hs_traps *traps, int memory, hs_address address, uint32_t *code)
{
    *code = 0;
    return pread(memory, code, traps->processor->trap.size, (off_t)address) > 0;
}

/* The code may have been unloaded since, and something else may lie there. */
static bool is_in_place(const struct hs_traps *traps, int memory, const struct hs_trap *trap)
{
    uint32_t code;
    return get(traps, memory, trap->address, &code) && code == traps->processor->trap.code;
}

static void restore(const struct hs_traps *traps, int memory, const struct hs_trap *trap)
{
    if (is_in_place(traps, memory, trap))
        put(traps, memory, trap->address, trap->original);
}

struct hs_error *hs_trap_set(struct hs_traps *traps, hs_address address, unsigned use)
{
    if (!hs_trap_at(traps, address))
        HS_TRY(HS_PUSH(&traps->all, (struct hs_trap){address}));
    struct hs_trap *trap = hs_trap_at(traps, address);
    if (!trap->uses && !(get(traps, traps->memory, address, &trap->original) &&
                         put(traps, traps->memory, address, traps->processor->trap.code)))
        return hs_bad_input("cannot set a breakpoint at " HS_ADDRESS ": %s; the kernel must let a "
                            "debugger write to code, as it does for gdb",
                            address, strerror(errno));
    trap->uses |= use;
    return NULL;
}

void hs_traps_lift(struct hs_traps *traps, unsigned uses)
{
    HS_EACH (trap, &traps->all) {
        if (trap->uses && !(trap->uses & ~uses))
            restore(traps, traps->memory, trap);
        trap->uses &= ~uses;
    }
}

bool hs_traps_remain(struct hs_traps *traps, unsigned use)
{
    unsigned left = 0;
    HS_EACH (trap, &traps->all) {
        trap->uses = trap->uses && is_in_place(traps, traps->memory, trap) ? trap->uses : 0;
        left |= trap->uses;
    }
    return left & use;
}

void hs_trap_cover(const struct hs_traps *traps, const struct hs_trap *trap, bool covers)
{
    put(traps, traps->memory, trap->address, covers ? traps->processor->trap.code : trap->original);
}

void hs_traps_remove_from_fork(const struct hs_traps *traps, pid_t fork)
{
    HS_AUTO_CLOSE int memory = open_memory(fork);
    HS_EACH (trap, &traps->all)
        restore(traps, memory, trap);
}

void hs_traps_remove_from_mirror(const struct hs_traps *traps, struct hs_memory *memory)
{
    HS_EACH (trap, &traps->all)
        if (trap->uses && hs_is_saved(memory, trap->address, traps->processor->trap.size))
            hs_store_number(memory, trap->address, traps->processor->trap.size, trap->original);
}

bool hs_watch_word(pid_t thread, hs_address address)
{
#ifdef __x86_64__
    enum { ENABLED = 1, ON_READ_OR_WRITE = 3 << 16 }; /* for DR0, in DR7; of one byte */
    const size_t place = offsetof(struct user, u_debugreg[0]);
    const size_t control = offsetof(struct user, u_debugreg[7]);
    return (!address || ptrace(PTRACE_POKEUSER, thread, place, address) == 0) &&
           ptrace(PTRACE_POKEUSER, thread, control, address ? ENABLED | ON_READ_OR_WRITE : 0L) == 0;
#else
    return false;
#endif
}
