#include "core/cpu/isa.h"

#include <elf.h>

static bool is_x86_prefix(uint8_t byte)
{
    return byte == 0x66 || byte == 0x67 || byte == 0xf0 || byte == 0xf2 || byte == 0xf3 ||
           byte == 0x64 || byte == 0x65 || (byte & 0xe7) == 0x26;
}

/* BMI shares AVX's long prefix, in the last rows of its second and third maps. */
static bool is_bmi(const uint8_t *code)
{
    unsigned map = code[1] & 0x1f;
    return *code == 0xc4 && (map == 2 || map == 3) && code[3] >= 0xf0;
}

/* What follows the byte 0f. `lead` bytes came before that. */
static struct isa_instruction classify_two_bytes(const uint8_t *code, unsigned lead,
                                                 bool has_prefix)
{
    unsigned form = code[1] >> 3 & 7;
    bool is_register = code[1] >= 0xc0, is_on_stack = (code[1] & 0xc7) == 0x44 && code[2] == 0x24;
    bool saves = (*code == 0xae || *code == 0xc7) && form == 4,
         restores = *code == 0xae && form == 5;
    if (*code == 0x05)
        return (struct isa_instruction){ISA_SYSTEM_CALL, lead + 2};
    if (*code == 0x31 || (*code == 0x01 && code[1] == 0xf9))
        return (struct isa_instruction){ISA_COUNTER, lead + 2 + (*code == 0x01)};
    if ((saves || restores) && !is_register && !has_prefix)
        return (struct isa_instruction){!is_on_stack ? ISA_UNSUPPORTED
                                        : saves      ? ISA_SAVE
                                                     : ISA_RESTORE,
                                        lead + 5, code[3]};
    bool is_random = *code == 0xc7 && is_register && form >= 6;
    return (struct isa_instruction){is_random || *code == 0x34 ? ISA_UNSUPPORTED : ISA_PLAIN};
}

static struct isa_instruction classify_x86(const uint8_t *code)
{
    enum { MOST_PREFIXES = 10 };
    unsigned lead = 0;
    while (lead < MOST_PREFIXES && is_x86_prefix(code[lead]))
        lead++;
    bool has_prefix = lead, repeats = lead == 1 && *code == 0xf3,
         is_wide = (code[lead] & 0xf8) == 0x48;
    lead += (code[lead] & 0xf0) == 0x40;
    uint8_t opcode = code[lead];
    if (opcode == 0x0f)
        return classify_two_bytes(code + lead + 1, lead, has_prefix);
    if (opcode == 0xc4 || opcode == 0xc5 || opcode == 0x62)
        return (struct isa_instruction){is_bmi(code + lead) ? ISA_PLAIN : ISA_UNSUPPORTED};
    if (!repeats || ((opcode & ~1) != 0xa4 && (opcode & ~1) != 0xaa))
        return (struct isa_instruction){ISA_PLAIN};
    return (struct isa_instruction){opcode < 0xaa ? ISA_COPY : ISA_FILL, lead + 1,
                                    !(opcode & 1) ? 1
                                    : is_wide     ? 8
                                                  : 4};
}

static bool may_be_locked(const uint8_t *code)
{
    bool is_long = *code == 0x0f;
    uint8_t opcode = code[is_long], operand = code[is_long + 1], pair = opcode & 0xfe;
    unsigned form = operand >> 3 & 7;
    if (operand >= 0xc0)
        return false;
    if (is_long)
        return opcode == 0xab || opcode == 0xb3 || opcode == 0xbb || opcode == 0xc7 ||
               pair == 0xb0 || pair == 0xc0 || (opcode == 0xba && form > 4);
    return (opcode < 0x38 && (opcode & 6) == 0) || ((opcode & 0xfc) == 0x80 && form != 7) ||
           pair == 0x86 || (pair == 0xf6 && form / 2 == 1) || (pair == 0xfe && form < 2);
}

bool isa_is_malformed_x86(const uint8_t *code)
{
    const uint8_t *last = code + ISA_LONGEST - 3;
    bool is_locked = false;
    for (; code < last && (is_x86_prefix(*code) || (*code & 0xf0) == 0x40); code++)
        is_locked |= *code == 0xf0;
    bool is_far = *code == 0xff && ((code[1] & 0xf8) == 0xd8 || (code[1] & 0xf8) == 0xe8);
    return is_far || (is_locked && !may_be_locked(code));
}

/* `dc zva` clears memory behind the back of the emulator's hooks. */
static struct isa_instruction classify_aarch64(const uint8_t *code)
{
    const uint32_t svc = 0xd4000001, read_counter = 0xd53be040, clear_line = 0xd50b7420;
    uint32_t word;
    memcpy(&word, code, sizeof word);
    if (word == svc)
        return (struct isa_instruction){ISA_SYSTEM_CALL, 4};
    if (word >> 5 == read_counter >> 5)
        return (struct isa_instruction){ISA_COUNTER, 4, word & 31};
    bool is_sve = (word >> 25 & 15) == 2;
    return (struct isa_instruction){
        is_sve || word >> 5 == clear_line >> 5 ? ISA_UNSUPPORTED : ISA_PLAIN, 4};
}

/* clang-format off */
/* A name, what it is to us, and its numbers on x86-64 and on AArch64. */
#define SYSTEM_CALLS(ROW)                                                                          \
    ROW(read, READ, 0, 63)                    ROW(write, WRITE, 1, 64)                             \
    ROW(writev, WRITEV, 20, 66)               ROW(openat, OTHER, 257, 56)                          \
    ROW(close, OTHER, 3, 57)                  ROW(fstat, STAT, 5, 80)                              \
    ROW(newfstatat, STAT, 262, 79)            ROW(ioctl, STAT, 16, 29)                             \
    ROW(mmap, MMAP, 9, 222)                   ROW(mprotect, MPROTECT, 10, 226)                     \
    ROW(munmap, MUNMAP, 11, 215)              ROW(brk, BRK, 12, 214)                               \
    ROW(mremap, MREMAP, 25, 216)              ROW(madvise, MADVISE, 28, 233)                       \
    ROW(rt_sigaction, OTHER, 13, 134)         ROW(rt_sigprocmask, SIGPROCMASK, 14, 135)            \
    ROW(sched_yield, YIELD, 24, 124)          ROW(nanosleep, SLEEP, 35, 101)                       \
    ROW(clock_nanosleep, SLEEP, 230, 115)     ROW(futex, FUTEX, 202, 98)                           \
    ROW(getpid, GETPID, 39, 172)              ROW(gettid, GETPID, 186, 178)                        \
    ROW(clone, OTHER, 56, 220)                ROW(clone3, OTHER, 435, 435)                         \
    ROW(execve, OTHER, 59, 221)               ROW(wait4, OTHER, 61, 260)                           \
    ROW(socket, OTHER, 41, 198)               ROW(getrandom, GETRANDOM, 318, 278)                  \
    ROW(exit, EXIT, 60, 93)                   ROW(exit_group, EXIT, 231, 94)                       \
    ROW(kill, KILL, 62, 129)                  ROW(tgkill, KILL, 234, 131)                          \
    ROW(gettimeofday, GETTIMEOFDAY, 96, 169)  ROW(clock_gettime, CLOCK_GETTIME, 228, 113)          \
    ROW(getrusage, GETRUSAGE, 98, 165)        ROW(times, TIMES, 100, 153)
/* clang-format on */

#define ON_X86(name, call, x86, aarch64) {#name, SYS_##call, x86},
#define ON_AARCH64(name, call, x86, aarch64) {#name, SYS_##call, aarch64},

static const struct isa isas[] = {
    {
        .machine = EM_X86_64,
        .pc = 16,
        .sp = 19,
        .result = X86_RAX,
        .arguments = {X86_RDI, X86_RSI, X86_RDX, X86_RCX, 9, 8},
        .call_number = X86_RAX,
        .call_arguments = {X86_RDI, X86_RSI, X86_RDX, 7, 9, 8},
        .red_zone = 128,
        .calls = (const struct isa_call_number[]){SYSTEM_CALLS(ON_X86){0}},
        .classify = classify_x86,
    },
    {
        .machine = EM_AARCH64,
        .pc = 32,
        .sp = 31,
        .link = 30,
        .arguments = {0, 1, 2, 3, 4, 5},
        .call_number = 8,
        .call_arguments = {0, 1, 2, 3, 4, 5},
        .calls = (const struct isa_call_number[]){SYSTEM_CALLS(ON_AARCH64){0}},
        .classify = classify_aarch64,
    },
};

const struct isa *isa_of(unsigned machine)
{
    for (size_t i = 0; i < HS_COUNT(isas); i++)
        if (isas[i].machine == machine)
            return &isas[i];
    return NULL;
}
