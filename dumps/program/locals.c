#include "dumps/program/locals.h"

#include <dwarf.h>

#include "dumps/program/location.h"
#include "dumps/program/modules.h"

/* One call, with the functions that are inlined into it. */
struct site {
    struct hs_program *program;
    struct hs_activation activation;
    struct hs_nest nest;
    bool is_entering; /* it is still in its prologue */
};

/* A variable whose type and value are still to be read. */
struct found {
    Dwarf_Die entry;
    size_t depth; /* how many inlined functions lie within its own */
};

typedef HS_VEC(struct found) findings;

/*
 * clang marks where a prologue ends. gcc does not, and as for gdb, the function's second row of
 * the line table tells.
 */
static hs_address prologue_end(Dwarf_Die *unit, Dwarf_Die *function, hs_address entry)
{
    Dwarf_Lines *rows;
    size_t count = 0, seen = 0;
    hs_address second = entry;
    dwarf_getsrclines(unit, &rows, &count);
    for (size_t i = 0; i < count; i++) {
        Dwarf_Line *row = dwarf_onesrcline(rows, i);
        Dwarf_Addr address;
        bool is_marked = false, ends = false;
        dwarf_lineendsequence(row, &ends);
        if (ends || dwarf_lineaddr(row, &address) != 0 || address < entry)
            continue;
        if (dwarf_haspc(function, address) <= 0)
            break;
        if (dwarf_lineprologueend(row, &is_marked) == 0 && is_marked)
            return address;
        second = ++seen == 2 ? address : second;
    }
    return second;
}

/*
 * A function that has not made its frame, or has given it up, has the stack pointer that the call
 * left. Its base may then be the caller's, if that is a register.
 */
static bool has_frame(const struct site *site)
{
    const struct hs_activation *activation = &site->activation;
    const struct hs_processor *processor = site->program->processor;
    uint64_t pushed = processor->link_register ? 0 : processor->word_size;
    return !activation->frame_address ||
           (activation->base <= activation->frame_address &&
            activation->call->stack_pointer + pushed < activation->frame_address);
}

static void find_base(struct site *site, Dwarf_Die *function)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    Dwarf_Addr entry;
    size_t count;
    if (dwarf_getlocation_addr(dwarf_attr(function, DW_AT_frame_base, &attribute),
                               site->nest.address, &operations, &count, 1) > 0)
        site->activation.base = hs_frame_base(&site->activation, operations, count);
    if (site->activation.call->has_returned)
        return;
    if (!has_frame(site))
        site->activation.base = 0;
    site->is_entering = dwarf_entrypc(function, &entry) == 0 && site->nest.address >= entry &&
                        site->nest.address < prologue_end(&site->nest.unit, function, entry);
}

static struct hs_error *add_variables(Dwarf_Die *scope, size_t depth, findings *out)
{
    EACH_CHILD (child, scope) {
        int tag = dwarf_tag(&child);
        if ((tag == DW_TAG_variable || tag == DW_TAG_formal_parameter) && dwarf_diename(&child) &&
            !dwarf_hasattr_integrate(&child, DW_AT_declaration))
            HS_TRY(HS_PUSH(out, (struct found){child, depth}));
    }
    return NULL;
}

static struct hs_error *find_variables(struct site *site, hs_address address, findings *out)
{
    HS_LOCK(site->program);
    struct hs_module *module = hs_module_at(site->program, address);
    Dwarf *dwarf = NULL;
    HS_TRY(module ? hs_module_dwarf(site->program, module, &dwarf, &site->activation.bias) : NULL);
    if (!dwarf || !hs_find_nest(dwarf, address - site->activation.bias, &site->nest))
        return NULL;
    for (size_t i = site->nest.count, depth = 0; i-- > 0;) {
        Dwarf_Die *scope = &site->nest.scopes[i];
        HS_TRY(add_variables(scope, depth, out));
        depth += dwarf_tag(scope) == DW_TAG_inlined_subroutine;
        if (dwarf_tag(scope) == DW_TAG_subprogram) {
            find_base(site, scope);
            break;
        }
    }
    return NULL;
}

/*
 * A list of locations tells exactly where a variable has a value. A single location claims to hold
 * throughout, though a parameter is stored only by the prologue, and a variable by its declaration.
 */
static void read_value(const struct site *site, Dwarf_Die *entry, struct hs_local *out)
{
    HS_LOCK(site->program);
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    Dwarf_Word constant;
    size_t count;
    int line = 0;
    if (dwarf_formudata(dwarf_attr_integrate(entry, DW_AT_const_value, &attribute), &constant) == 0)
        hs_local_set(out, 0, out->type.size, constant);
    if (dwarf_getlocation_addr(dwarf_attr(entry, DW_AT_location, &attribute), site->nest.address,
                               &operations, &count, 1) <= 0)
        return;
    bool is_single = dwarf_getlocation(&attribute, &(Dwarf_Op *){NULL}, &(size_t){0}) == 0;
    bool is_on_stack = is_single && count &&
                       (operations->atom == DW_OP_fbreg ||
                        (operations->atom >= DW_OP_breg0 && operations->atom <= DW_OP_breg31));
    if (is_on_stack && site->is_entering)
        return;
    hs_locate_local(&site->activation, &attribute, operations, count, out);
    dwarf_decl_line(entry, &line);
    out->may_be_unset =
        is_on_stack && !out->is_parameter && out->line && (unsigned)line >= out->line;
}

/* `frames` has those of the calls before, and gets this one's. */
static struct hs_error *add_call(struct hs_program *program, const hs_calls *calls,
                                 const struct hs_call *call, hs_frames *frames, hs_locals *out)
{
    HS_AUTO findings variables = {0};
    hs_address frame_address = call == &HS_LAST(calls) ? 0 : call[1].stack_pointer;
    struct site site = {program, {program, call, .frame_address = frame_address}};
    size_t first = frames->count;
    HS_TRY(hs_program_locate(program, call->address - call->has_returned, frames));
    HS_TRY(find_variables(&site, call->address - call->has_returned, &variables));
    HS_EACH (found, &variables) {
        size_t number = HS_MIN(first + found->depth, frames->count - 1);
        const struct hs_frame *frame = &frames->items[number];
        struct hs_local local = {
            .name = dwarf_diename(&found->entry),
            .is_parameter = dwarf_tag(&found->entry) == DW_TAG_formal_parameter,
            .frame = number,
            .function = frame->function,
            .file = frame->file,
            .line = frame->line,
        };
        HS_TRY(hs_ctype_of_entry(program, found->entry, &local.type));
        read_value(&site, &found->entry, &local);
        HS_TRY(HS_PUSH(out, local));
    }
    return NULL;
}

struct hs_error *hs_program_locals(struct hs_program *program, size_t thread, hs_locals *out)
{
    HS_AUTO hs_calls calls = {0};
    HS_AUTO hs_frames frames = {0};
    out->count = 0;
    HS_TRY(hs_program_unwind(program, thread, &calls, &(const char *){NULL}));
    HS_EACH (call, &calls)
        HS_TRY(add_call(program, &calls, call, &frames, out));
    return NULL;
}

struct hs_error *hs_program_locals_of_call(struct hs_program *program, const hs_calls *calls,
                                           const struct hs_call *call, hs_locals *out)
{
    HS_AUTO hs_frames frames = {0};
    out->count = 0;
    return add_call(program, calls, call, &frames, out);
}

bool hs_local_number(const struct hs_local *local, unsigned offset, unsigned size, uint64_t *out)
{
    *out = 0;
    for (unsigned i = offset; i < offset + size; i++)
        if (size > 8 || i >= HS_LOCAL_BYTES || !(local->known >> i & 1))
            return false;
    memcpy(out, local->bytes + offset, size);
    return true;
}
