#include "dumps/program/location.h"

#include <dwarf.h>

#include "core/layout/words.h"

enum { DEEPEST = 16 };

/* DWARF's stack machine. It takes no branch, so it ends. */
struct machine {
    const struct hs_activation *activation;
    Dwarf_Attribute *attribute; /* that the operations came from, or NULL */
    uint64_t stack[DEEPEST];
    size_t count;
    bool is_value; /* the top of the stack is the variable, and not its address */
    bool has_failed;
};

static void push(struct machine *machine, uint64_t value)
{
    if (machine->count == DEEPEST)
        machine->has_failed = true;
    else
        machine->stack[machine->count++] =
            value & hs_low_mask(8 * machine->activation->program->word_size);
}

static uint64_t pop(struct machine *machine)
{
    machine->has_failed |= !machine->count;
    return machine->count ? machine->stack[--machine->count] : 0;
}

static void push_register(struct machine *machine, uint64_t number, uint64_t offset)
{
    const struct hs_call *call = machine->activation->call;
    if (number < HS_MOST_REGISTERS && call->known >> number & 1)
        push(machine, call->registers[number] + offset);
    else
        machine->has_failed = true;
}

static void push_known(struct machine *machine, hs_address address, uint64_t offset)
{
    machine->has_failed |= !address;
    push(machine, address + offset);
}

static void dereference(struct machine *machine, uint64_t size)
{
    const struct hs_memory *memory = machine->activation->program->memory;
    uint64_t address = hs_untagged(memory, pop(machine)), value = 0;
    machine->has_failed |= size > 8 || !hs_read_number(memory, address, (unsigned)size, &value);
    push(machine, value);
}

/* To another integer type, or with none to a plain word. clang narrows and widens this way. */
static void convert(struct machine *machine, const Dwarf_Op *operation)
{
    Dwarf_Die type;
    Dwarf_Attribute attribute;
    Dwarf_Word encoding = 0;
    if (!operation->number)
        return;
    int size = dwarf_getlocation_die(machine->attribute, operation, &type) == 0
                   ? dwarf_bytesize(&type)
                   : 0;
    if (size > 0)
        dwarf_formudata(dwarf_attr(&type, DW_AT_encoding, &attribute), &encoding);
    if (size <= 0 || size > 8 || (encoding != DW_ATE_signed && encoding != DW_ATE_unsigned)) {
        machine->has_failed = true;
        return;
    }
    uint64_t sign = encoding == DW_ATE_signed ? UINT64_C(1) << (8 * size - 1) : 0;
    push(machine, ((pop(machine) & hs_low_mask(8 * (unsigned)size)) ^ sign) - sign);
}

static void apply_binary(struct machine *machine, unsigned atom)
{
    uint64_t b = pop(machine), a = pop(machine);
    switch (atom) {
    case DW_OP_plus:
        push(machine, a + b);
        break;
    case DW_OP_minus:
        push(machine, a - b);
        break;
    case DW_OP_mul:
        push(machine, a * b);
        break;
    case DW_OP_and:
        push(machine, a & b);
        break;
    case DW_OP_or:
        push(machine, a | b);
        break;
    case DW_OP_xor:
        push(machine, a ^ b);
        break;
    case DW_OP_shl:
        push(machine, b < 64 ? a << b : 0);
        break;
    case DW_OP_shr:
        push(machine, b < 64 ? a >> b : 0);
        break;
    default:
        machine->has_failed = true;
    }
}

static void apply(struct machine *machine, const Dwarf_Op *operation)
{
    const struct hs_activation *activation = machine->activation;
    unsigned atom = operation->atom;
    switch (atom) {
    case DW_OP_lit0 ... DW_OP_lit31:
        push(machine, atom - DW_OP_lit0);
        break;
    case DW_OP_const1u ... DW_OP_consts:
        push(machine, operation->number);
        break;
    case DW_OP_addr:
        push(machine, activation->bias + operation->number);
        break;
    case DW_OP_reg0 ... DW_OP_reg31:
    case DW_OP_regx:
        machine->is_value = true;
        push_register(machine, atom == DW_OP_regx ? operation->number : atom - DW_OP_reg0, 0);
        break;
    case DW_OP_breg0 ... DW_OP_breg31:
        push_register(machine, atom - DW_OP_breg0, operation->number);
        break;
    case DW_OP_bregx:
        push_register(machine, operation->number, operation->number2);
        break;
    case DW_OP_fbreg:
        push_known(machine, activation->base, operation->number);
        break;
    case DW_OP_call_frame_cfa:
        push_known(machine, activation->frame_address, 0);
        break;
    case DW_OP_deref:
        dereference(machine, activation->program->word_size);
        break;
    case DW_OP_deref_size:
        dereference(machine, operation->number);
        break;
    case DW_OP_plus_uconst:
        push(machine, pop(machine) + operation->number);
        break;
    case DW_OP_neg:
        push(machine, -pop(machine));
        break;
    case DW_OP_not:
        push(machine, ~pop(machine));
        break;
    case DW_OP_convert:
        convert(machine, operation);
        break;
    case DW_OP_stack_value:
        machine->is_value = true;
        break;
    default:
        apply_binary(machine, atom);
    }
}

/* Runs up to the end or the next piece, and returns how many operations that is. */
static size_t run(struct machine *machine, const Dwarf_Op *operations, size_t count,
                  uint64_t *result)
{
    size_t i = 0;
    for (; i < count && operations[i].atom != DW_OP_piece; i++)
        apply(machine, &operations[i]);
    *result = pop(machine);
    return i;
}

hs_address hs_frame_base(const struct hs_activation *activation, const Dwarf_Op *operations,
                         size_t count)
{
    struct machine machine = {activation};
    hs_address base;
    run(&machine, operations, count, &base);
    return machine.has_failed ? 0 : base;
}

void hs_local_set(struct hs_local *local, uint64_t offset, uint64_t size, uint64_t number)
{
    for (uint64_t i = 0; i < HS_MIN(size, 8) && offset + i < HS_LOCAL_BYTES; i++) {
        local->bytes[offset + i] = (uint8_t)(number >> 8 * i);
        local->known |= UINT32_C(1) << (offset + i);
    }
}

static void read_piece(const struct hs_memory *memory, hs_address address, uint64_t offset,
                       uint64_t size, struct hs_local *out)
{
    for (uint64_t i = 0, byte; i < size && offset + i < HS_LOCAL_BYTES; i++)
        if (hs_read_number(memory, hs_untagged(memory, address) + i, 1, &byte))
            hs_local_set(out, offset + i, 1, byte);
}

void hs_locate_local(const struct hs_activation *activation, Dwarf_Attribute *attribute,
                     const Dwarf_Op *operations, size_t count, struct hs_local *out)
{
    for (uint64_t i = 0, offset = 0, size; i < count && offset < HS_LOCAL_BYTES;
         i++, offset += HS_MIN(size, HS_LOCAL_BYTES)) {
        struct machine machine = {activation, attribute};
        uint64_t result;
        i += run(&machine, operations + i, count - i, &result);
        size = i < count ? operations[i].number : out->type.size;
        if (machine.has_failed)
            continue;
        if (machine.is_value)
            hs_local_set(out, offset, HS_MIN(size, activation->program->word_size), result);
        else
            read_piece(activation->program->memory, result, offset, size, out);
        if (!machine.is_value && !offset && i == count)
            out->address = result;
    }
}
