/* Calling a function and returning from one, as the processor's conventions have it. */
#include "core/cpu/disassembly.h"
#include "core/cpu/source.h"

uint64_t cpu_argument(struct cpu *cpu, unsigned number)
{
    return engine_get(cpu->engine, cpu->isa->arguments[number]);
}

hs_address cpu_return_address(struct cpu *cpu)
{
    if (cpu->isa->link)
        return engine_get(cpu->engine, cpu->isa->link);
    return hs_read_word_or(&cpu->stepper.heap->memory, engine_get(cpu->engine, cpu->isa->sp), 0);
}

hs_address cpu_call_before(struct cpu *cpu, hs_address return_address)
{
    return hs_call_before(cpu->stepper.heap, cpu->isa->machine, return_address);
}

struct hs_error *cpu_enter(struct cpu *cpu, hs_address function, const uint64_t *arguments,
                           hs_address top)
{
    enum { ALIGNMENT = 16 };
    const struct isa *isa = cpu->isa;
    hs_address sp = (top - isa->red_zone) & -(uint64_t)ALIGNMENT;
    HS_TRY(cpu_provide(cpu, (struct hs_range){sp - HS_PAGE, sp}));
    if (isa->link) {
        engine_set(cpu->engine, isa->link, cpu->exit);
    } else {
        sp -= sizeof cpu->exit;
        hs_store(&cpu->stepper.heap->memory, sp, cpu->exit);
        engine_set(cpu->engine, X86_FLAGS, 0);
        engine_set(cpu->engine, X86_RAX, 0); /* no argument is in a vector register */
    }
    for (unsigned i = 0; i < ISA_ARGUMENTS; i++)
        engine_set(cpu->engine, isa->arguments[i], arguments[i]);
    engine_set(cpu->engine, isa->sp, sp);
    engine_set(cpu->engine, isa->pc, function);
    return NULL;
}

void cpu_leave(struct cpu *cpu, uint64_t result)
{
    const struct isa *isa = cpu->isa;
    engine_set(cpu->engine, isa->pc, cpu_return_address(cpu));
    if (!isa->link)
        engine_set(cpu->engine, isa->sp, engine_get(cpu->engine, isa->sp) + sizeof(hs_address));
    engine_set(cpu->engine, isa->result, result);
}
