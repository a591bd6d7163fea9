#include "dumps/program/threads.h"

#include <elf.h>

#include "core/memory/search.h"

struct hs_error *hs_threads_add(hs_threads *threads, unsigned machine, struct hs_slice registers)
{
    static const struct {
        unsigned machine, stack_pointer, instruction_pointer;
        uint8_t general[HS_THREAD_REGISTERS];
    } machines[] = {
        {EM_X86_64, 19, 16, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 19}},
        /* The first arguments, and those that a call preserves. */
        {EM_AARCH64, 31, 32, {0, 1, 2, 3, 4, 5, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28}},
    };
    const uint8_t *bytes = (const uint8_t *)registers.bytes;
    for (size_t i = 0; i < HS_COUNT(machines); i++) {
        if (machines[i].machine != machine ||
            registers.length / 8 <=
                HS_MAX(machines[i].stack_pointer, machines[i].instruction_pointer))
            continue;
        struct hs_thread thread = {hs_word_at(bytes + 8 * machines[i].stack_pointer),
                                   hs_word_at(bytes + 8 * machines[i].instruction_pointer)};
        for (size_t j = 0; j < HS_THREAD_REGISTERS; j++)
            thread.registers[j] = hs_word_at(bytes + 8 * machines[i].general[j]);
        return HS_PUSH(threads, thread);
    }
    return NULL;
}
