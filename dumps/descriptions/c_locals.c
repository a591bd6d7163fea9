/* The value of `local(NAME)`. */
#include "dumps/descriptions/resolver.h"

static bool take_local(struct resolver *resolver, const struct hs_local *local,
                       struct c_operand *out)
{
    *out = (struct c_operand){{local->type}, .name = local->name};
    if (local->may_be_unset)
        return false;
    if (!c_is_scalar(resolver, &out->type)) {
        out->number = local->address;
        out->is_place = true;
        return local->address != 0;
    }
    if (!hs_local_number(local, 0, (unsigned)c_size(resolver, &out->type), &out->number))
        return false;
    hs_error_ignore(c_cast(resolver, out, out->type), "a float stays as its bits");
    return true;
}

static const struct hs_local *first_named(const hs_locals *locals, const char *name)
{
    HS_EACH (local, locals)
        if (strcmp(local->name, name) == 0)
            return local;
    return NULL;
}

static struct hs_error *refuse_local(const struct resolver *resolver, const char *name)
{
    const struct hs_local *unavailable = first_named(&resolver->locals, name);
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    if (!resolver->names.program->threads.count)
        return hs_bad_input(
            "local(%.80s) needs a thread's stack, which only a core or a process has", name);
    if (!resolver->locals.count)
        return hs_bad_input("the local '%.80s' is not known, since no frame of the first thread "
                            "has debug information; build the program with -g",
                            name);
    if (unavailable)
        return hs_bad_input("the local '%.80s' of %s is optimised out or not yet set, and no other "
                            "frame has its value; build with -Og, or give the variable that needs "
                            "it with option 'set'",
                            name, unavailable->function ? unavailable->function : "a function");
    HS_EACH (local, &resolver->locals)
        hs_suggest(&suggestion, local->name);
    return hs_bad_input("no frame of the first thread has a local '%.80s'%s", name,
                        hs_suggestion_text(&suggestion).text);
}

struct hs_error *c_local(struct resolver *resolver, const char *name, struct c_operand *out)
{
    struct hs_program *program = resolver->names.program;
    if (!resolver->has_locals && program->threads.count)
        HS_TRY(hs_program_locals(program, 0, &resolver->locals));
    resolver->has_locals = program->has_given_locals = true;
    resolver->has_missed_dump = !resolver->names.heap->memory.mappings.count;
    HS_EACH (local, &resolver->locals)
        if (strcmp(local->name, name) == 0 && take_local(resolver, local, out))
            return NULL;
    if (!resolver->is_overridden)
        return refuse_local(resolver, name);
    const struct hs_local *unavailable = first_named(&resolver->locals, name);
    *out = (struct c_operand){.name = name};
    if (unavailable)
        out->type.base = unavailable->type;
    return NULL;
}
