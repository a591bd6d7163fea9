/* What differs between the processors whose code can be run. Registers go by NT_PRSTATUS. */
#ifndef HS_CPU_ISA_H
#define HS_CPU_ISA_H

#include "core/cpu/host.h"

enum { ISA_ARGUMENTS = 6, ISA_LONGEST = 16 };

/* The instructions that are not left to the emulator. */
enum isa_class {
    ISA_PLAIN,
    ISA_SYSTEM_CALL,
    ISA_UNSUPPORTED, /* the emulator lacks it, or gets it wrong */
    ISA_COUNTER,     /* it reads a clock */
    ISA_COPY,        /* rep movs */
    ISA_FILL,        /* rep stos */
    ISA_SAVE,        /* xsave and xrstor, as the lazy binder uses them */
    ISA_RESTORE,
};

struct isa_instruction {
    enum isa_class class;
    unsigned length;
    unsigned operand; /* the width of an element, an offset from the stack pointer, or a register */
};

enum isa_system_call {
    SYS_OTHER,
    SYS_WRITE,
    SYS_WRITEV,
    SYS_MMAP,
    SYS_MUNMAP,
    SYS_MPROTECT,
    SYS_MREMAP,
    SYS_MADVISE,
    SYS_BRK,
    SYS_CLOCK_GETTIME,
    SYS_GETTIMEOFDAY,
    SYS_GETRUSAGE,
    SYS_TIMES,
    SYS_GETRANDOM,
    SYS_FUTEX,
    SYS_YIELD,
    SYS_SLEEP,
    SYS_SIGPROCMASK,
    SYS_GETPID,
    SYS_STAT,
    SYS_KILL,
    SYS_EXIT,
    SYS_READ,
};

struct isa_call_number {
    const char *name;
    enum isa_system_call call;
    unsigned number;
};

struct isa {
    unsigned machine;
    unsigned pc, sp, result, link; /* with a `link` of 0, a call pushes its return address */
    unsigned arguments[ISA_ARGUMENTS], call_number, call_arguments[ISA_ARGUMENTS];
    unsigned red_zone;
    const struct isa_call_number *calls; /* up to one with no name */

    /* `code` has ISA_LONGEST bytes. */
    struct isa_instruction (*classify)(const uint8_t *code);
};

/*
 * Whether it is a far jump to a register, or has a lock that it may not have. No processor runs it.
 */
bool isa_is_malformed_x86(const uint8_t *code);

/* Or NULL. */
const struct isa *isa_of(unsigned machine);

/* The registers that only x86-64's own instructions need. */
enum {
    X86_RAX = 10,
    X86_RCX = 11,
    X86_RDX = 12,
    X86_RSI = 13,
    X86_RDI = 14,
    X86_CALL = 15,
    X86_FLAGS = 18
};

#endif
