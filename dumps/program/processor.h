/* What differs from one processor to the next: its registers, and its thread-local storage. */
#ifndef HS_PROCESSOR_H
#define HS_PROCESSOR_H

#include "core/cpu/host.h"

struct hs_register_list {
    size_t count;
    uint8_t items[HS_MOST_REGISTERS];
};

/* A register's number is its place in the set that NT_PRSTATUS holds, in a core or from ptrace. */
struct hs_processor {
    const char *name;
    unsigned machine, word_size;
    uint64_t ignored_bits; /* of a pointer */

    unsigned register_count, stack_pointer, instruction_pointer;
    unsigned link_register;           /* 0 if a call pushes its return address */
    struct hs_register_list general;  /* those that may hold a root */
    struct hs_register_list by_dwarf; /* in the order of DWARF's numbers for them */
    uint64_t preserved;               /* by a call: a bit for each of DWARF's numbers */

    /* The instruction of a breakpoint. Its size is 0 where code has several instruction sets. */
    struct {
        uint32_t code;
        unsigned size;
        bool is_passed; /* the processor stops behind it */
    } trap;

    unsigned thread_register; /* it holds the thread pointer, or selects it from that note; or 0 */
    unsigned thread_note;     /* the type of the register set that has the thread pointer, or 0 */

    /* The variables lie above the thread pointer and this many bytes, or if it is 0, below it. */
    unsigned control_block_size;

    /* The types of the relocations that leave a variable's place in a library's offset table. */
    unsigned module_relocation, offset_relocation, descriptor_relocation;
};

/* The processor with this number in an ELF header, or NULL if we do not know it. */
const struct hs_processor *hs_processor_of(unsigned machine, unsigned word_size);

/* Offsets in the notes of a core: Linux's `elf_prstatus`, `siginfo_t` and `elf_prpsinfo`. */
struct hs_note_layout {
    size_t signal, thread_id, registers;
    size_t fault_address;
    size_t process_id, command;
};

enum { HS_NOTE_COMMAND_SIZE = 80 }; /* it ends its struct */

const struct hs_note_layout *hs_note_layout(unsigned word_size);

/* Each takes the bytes of a register set. The first fails if they are too few. */
bool hs_thread_read_registers(struct hs_stopped_thread *thread,
                              const struct hs_processor *processor, struct hs_slice set);
void hs_thread_read_pointer(struct hs_stopped_thread *thread, const struct hs_processor *processor,
                            struct hs_slice set);

void hs_thread_read_vectors(struct hs_stopped_thread *thread, struct hs_slice set);

/* As much of it as a runtime is told. */
struct hs_thread hs_thread_hint(const struct hs_stopped_thread *thread,
                                const struct hs_processor *processor);

/* The little-endian number at this index in an array of them, or 0 past its end. */
static inline uint64_t hs_number_in(struct hs_slice array, size_t index, unsigned size)
{
    uint64_t number = 0;
    if (index < array.length / size)
        memcpy(&number, array.bytes + index * size, size);
    return number;
}

#endif
