#include "dumps/program/processor.h"

#include <elf.h>

#define LIST(...)                                                                                  \
    {                                                                                              \
        sizeof((uint8_t[]){__VA_ARGS__}),                                                          \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

static const struct hs_processor processors[] = {
    {
        .name = "x86-64",
        .machine = EM_X86_64,
        .word_size = 8,
        .register_count = 22,
        .stack_pointer = 19,
        .instruction_pointer = 16,
        .general = LIST(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 19),
        .by_dwarf = LIST(10, 12, 11, 5, 13, 14, 4, 19, 9, 8, 7, 6, 3, 2, 1, 0, 16),
        .preserved = 0xf048, /* rbx, rbp and r12 to r15 */
        .trap = {0xcc, 1, true},
        .thread_register = 21, /* fs_base */
        .module_relocation = R_X86_64_DTPMOD64,
        .offset_relocation = R_X86_64_TPOFF64,
        .descriptor_relocation = R_X86_64_TLSDESC,
    },
    {
        .name = "i386",
        .machine = EM_386,
        .word_size = 4,
        .register_count = 17,
        .stack_pointer = 15,
        .instruction_pointer = 12,
        .general = LIST(0, 1, 2, 3, 4, 5, 6),
        .by_dwarf = LIST(6, 1, 2, 0, 15, 5, 3, 4, 12),
        .preserved = 0xe8, /* ebx, ebp, esi and edi */
        .trap = {0xcc, 1, true},
        .thread_register = 10, /* gs */
        .thread_note = NT_386_TLS,
        .module_relocation = R_386_TLS_DTPMOD32,
        .offset_relocation = R_386_TLS_TPOFF,
    },
    {
        .name = "AArch64",
        .machine = EM_AARCH64,
        .word_size = 8,
        .ignored_bits = UINT64_C(0xff) << 56,
        .register_count = 33,
        .stack_pointer = 31,
        .instruction_pointer = 32,
        .link_register = 30,
        /* The first arguments and those that a call preserves come first: roots are named by this
           order. */
        .general = LIST(0, 1, 2, 3, 4, 5, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 6, 7, 8, 9, 10,
                        11, 12, 13, 14, 15, 16, 17, 18, 29, 30),
        .by_dwarf = LIST(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20,
                         21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31),
        .preserved = 0x3ff80000, /* x19 to x29 */
        .trap = {0xd4200000, 4},
        .thread_note = NT_ARM_TLS,
        .control_block_size = 16,
        .module_relocation = R_AARCH64_TLS_DTPMOD,
        .offset_relocation = R_AARCH64_TLS_TPREL,
        .descriptor_relocation = R_AARCH64_TLSDESC,
    },
    {
        .name = "ARM",
        .machine = EM_ARM,
        .word_size = 4,
        .register_count = 16,
        .stack_pointer = 13,
        .instruction_pointer = 15,
        .link_register = 14,
        .general = LIST(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14),
        .by_dwarf = LIST(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
        .preserved = 0xff0, /* r4 to r11 */
        .thread_note = NT_ARM_TLS,
        .control_block_size = 8,
        .module_relocation = R_ARM_TLS_DTPMOD32,
        .offset_relocation = R_ARM_TLS_TPOFF32,
    },
};

const struct hs_processor *hs_processor_of(unsigned machine, unsigned word_size)
{
    for (size_t i = 0; i < HS_COUNT(processors); i++)
        if (processors[i].machine == machine && processors[i].word_size == word_size)
            return &processors[i];
    return NULL;
}

const struct hs_note_layout *hs_note_layout(unsigned word_size)
{
    static const struct hs_note_layout narrow = {12, 24, 72, 12, 12, 44},
                                       wide = {12, 32, 112, 16, 24, 56};
    return word_size == 4 ? &narrow : &wide;
}

bool hs_thread_read_registers(struct hs_stopped_thread *thread,
                              const struct hs_processor *processor, struct hs_slice set)
{
    for (unsigned i = 0; i < HS_MOST_REGISTERS; i++)
        thread->registers[i] = hs_number_in(set, i, processor->word_size);
    if (!processor->thread_note)
        thread->thread_pointer = thread->registers[processor->thread_register];
    thread->is_whole = set.length / processor->word_size >= processor->register_count;
    return thread->is_whole;
}

/* On i386 the set lists segments, each as four numbers that start with its index and its base. */
void hs_thread_read_pointer(struct hs_stopped_thread *thread, const struct hs_processor *processor,
                            struct hs_slice set)
{
    if (!processor->thread_register) {
        thread->thread_pointer = hs_number_in(set, 0, processor->word_size);
        return;
    }
    uint64_t selected = (thread->registers[processor->thread_register] & 0xffff) >> 3;
    for (size_t i = 0; i < set.length / 4; i += 4)
        if (hs_number_in(set, i, 4) == selected)
            thread->thread_pointer = hs_number_in(set, i + 1, 4);
}

void hs_thread_read_vectors(struct hs_stopped_thread *thread, struct hs_slice set)
{
    enum { SMALLEST = 512 };
    thread->has_vectors = set.length >= SMALLEST;
    if (thread->has_vectors)
        memcpy(thread->vectors, set.bytes, HS_MIN(set.length, sizeof thread->vectors));
}

struct hs_thread hs_thread_hint(const struct hs_stopped_thread *thread,
                                const struct hs_processor *processor)
{
    struct hs_thread hint = {thread->registers[processor->stack_pointer],
                             thread->registers[processor->instruction_pointer]};
    for (size_t i = 0; thread->is_whole && i < processor->general.count; i++)
        hint.registers[i] = thread->registers[processor->general.items[i]];
    return hint;
}
