#include "core/heap/undeclared_types.h"

#include "core/base/suggest.h"
#include "core/layout/types.h"

static bool is_known(struct hs_types *types, const struct hs_declaration *within, const char *name)
{
    for (size_t i = 0; within && i < within->parameters.count; i++)
        if (within->parameters.items[i] == name)
            return true;
    return hs_types_declaration(types, hs_slice_of(name)) ||
           hs_strings_find(&types->externs, hs_slice_of(name)) != UINT32_MAX;
}

/* The type's first undeclared name, or NULL. HS_DEEPEST_TYPE bounds the recursion. */
static const char *find_undeclared(struct hs_types *types, const struct hs_declaration *within,
                                   uint32_t id)
{
    const struct hs_type *type = hs_type(types, id);
    const char *name =
        type->form == HS_FORM_NAMED && !is_known(types, within, type->base) ? type->base : NULL;
    for (size_t i = 0; !name && i < type->arguments.count; i++)
        name = find_undeclared(types, within, type->arguments.items[i]);
    return name;
}

static void notice(const struct hs_heap *heap, struct hs_task *task,
                   const struct hs_declaration *within, const char *holder, uint32_t type)
{
    const char *name = find_undeclared(heap->types, within, type);
    if (!name)
        return;
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    for (const struct hs_primitive *each = heap->types->language->primitives; each->name; each++)
        hs_suggest(&suggestion, each->name);
    HS_EACH (declaration, &heap->types->declarations)
        hs_suggest(&suggestion, (*declaration)->name);
    hs_advise(task,
              "%s uses the type %s, which is not declared%s and is taken for a reference; "
              "correct it, or declare it too",
              holder, name, hs_suggestion_text(&suggestion).text);
}

void hs_notice_undeclared_members(const struct hs_heap *heap, struct hs_task *task)
{
    if (!heap->types)
        return;
    HS_EACH (declaration, &heap->types->declarations)
        HS_EACH (constructor, &(*declaration)->constructors)
            HS_EACH (member, &constructor->members)
                notice(heap, task, *declaration, (*declaration)->name, member->type);
}

void hs_notice_undeclared_parts(const struct hs_heap *heap, struct hs_task *task, uint32_t type)
{
    HS_EACH (part, &hs_type(heap->types, type)->arguments)
        notice(heap, task, NULL, hs_type(heap->types, type)->name, *part);
}

struct hs_error *hs_require_types(const struct hs_heap *heap)
{
    if (!heap->types)
        return hs_bad_input(
            "%s has no declared types to lay out; `encode` shows how it stores a value",
            heap->runtime->name);
    return NULL;
}
