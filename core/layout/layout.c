#include "core/layout/layout.h"

#include "core/base/suggest.h"

/* The objects that size_by_contents() looks into, or shared ones could take exponential time. */
enum { MOST_SUMMED = 4096 };

void hs_layout_destroy(struct hs_layout *layout)
{
    if (!layout)
        return;
    HS_EACH (arrangement, &layout->arrangements) {
        free(arrangement->slots.items);
        free(arrangement->declared.items);
    }
    free(layout->arrangements.items);
    free(layout);
}

uint64_t hs_type_width(const struct hs_types *types, uint32_t type)
{
    const struct hs_type *found = hs_type(types, type);
    return hs_type_is_reference(found) ? hs_types_rules(types)->pointer : found->size;
}

uint64_t hs_slot_place(const struct hs_types *types, const struct hs_slot *slot)
{
    uint64_t width = hs_type_width(types, slot->type);
    return hs_types_rules(types)->rounds_down && width ? slot->offset / width * width
                                                       : slot->offset;
}

static int compare_slots(const void *left, const void *right)
{
    const struct hs_slot *a = left, *b = right;
    return a->size != b->size ? HS_ORDER(b->size, a->size) : HS_ORDER(a->position, b->position);
}

static struct hs_error *arrange(const struct hs_types *types, const struct hs_layout_rules *rules,
                                bool is_tuple, struct hs_arrangement *arrangement)
{
    HS_EACH (slot, &arrangement->slots) {
        const struct hs_type *type = hs_type(types, slot->type);
        slot->size = hs_type_is_reference(type) ? rules->slot : type->size;
        HS_TRY(HS_PUSH(&arrangement->declared, 0));
    }
    if (!is_tuple && rules->order_members && arrangement->slots.count)
        rules->order_members(arrangement->slots.items, arrangement->slots.count);
    else if (is_tuple ? rules->sorts_tuples : rules->sorts_structs)
        HS_SORT(&arrangement->slots, compare_slots);

    uint64_t end = rules->header;
    HS_EACH (slot, &arrangement->slots) {
        if (rules->aligns && slot->size)
            end = hs_round_up(end, slot->size);
        slot->offset = is_tuple && rules->tuple_stride
                           ? rules->header + (uint64_t)slot->position * rules->tuple_stride
                           : end;
        end += slot->size;
        arrangement->declared.items[slot->position] = (uint32_t)(slot - arrangement->slots.items);
    }
    arrangement->size = end;
    return NULL;
}

static void pad_tail(const struct hs_layout_rules *rules, struct hs_arrangement *arrangement)
{
    uint64_t largest = 1;
    HS_EACH (slot, &arrangement->slots)
        largest = HS_MAX(largest, slot->size);
    arrangement->size = rules->header + hs_round_up(arrangement->size - rules->header, largest);
}

/* The faulty sum. A type that holds itself could not be compiled, and counts as nothing. */
static uint64_t size_by_contents(struct hs_types *types, const struct hs_declaration *declaration,
                                 unsigned depth, unsigned *budget)
{
    uint64_t size = 0;
    HS_EACH (member, &declaration->constructors.items[0].members) {
        const struct hs_type *type = hs_type(types, member->type);
        const struct hs_declaration *inner = hs_types_declaration(types, hs_slice_of(type->base));
        if (!hs_type_is_reference(type))
            size += type->size;
        else if (inner && inner != declaration && depth < HS_DEEPEST_TYPE && *budget && --*budget)
            size += size_by_contents(types, inner, depth + 1, budget);
        else if (type->form != HS_FORM_STRING)
            size += hs_types_rules(types)->slot;
    }
    return size;
}

static struct hs_error *refuse_undeclared(const struct hs_types *types, const struct hs_type *type)
{
    if (type->form == HS_FORM_SET || type->form == HS_FORM_MAP)
        return hs_bad_input("%s: sets and associative arrays have no layout yet; use an array",
                            type->name);
    if (type->form != HS_FORM_NAMED)
        return hs_bad_input("%s has no members to lay out; `encode` shows a value of it",
                            type->name);
    struct hs_suggestion suggestion = {.typed = hs_slice_of(type->base)};
    HS_EACH (declaration, &types->declarations)
        hs_suggest(&suggestion, (*declaration)->name);
    return hs_bad_input("%s is not declared%s; give its %s file with option 'types'", type->base,
                        hs_suggestion_text(&suggestion).text, types->language->suffix);
}

static struct hs_error *check_declared(const struct hs_types *types, const struct hs_type *type,
                                       const struct hs_declaration **out)
{
    const struct hs_declaration *declaration = *out =
        hs_types_declaration(types, hs_slice_of(type->base));
    if (!declaration)
        return refuse_undeclared(types, type);
    if (declaration->parameters.count != type->arguments.count)
        return hs_bad_input("%s takes %s, and %s gives %zu", type->base,
                            hs_counted(declaration->parameters.count, "type argument").text,
                            type->name, type->arguments.count);
    return NULL;
}

static struct hs_error *add_slot(struct hs_arrangement *arrangement, const char *name,
                                 uint32_t type)
{
    struct hs_slot slot = {
        .name = name, .type = type, .position = (uint32_t)arrangement->slots.count};
    return HS_PUSH(&arrangement->slots, slot);
}

static struct hs_error *lay_out_declared(struct hs_types *types, const struct hs_type *type,
                                         const struct hs_layout_rules *rules,
                                         struct hs_layout *layout)
{
    const struct hs_declaration *declaration;
    HS_TRY(check_declared(types, type, &declaration));

    layout->is_variant = declaration->is_variant;
    HS_EACH (constructor, &declaration->constructors) {
        HS_TRY(HS_PUSH(&layout->arrangements, (struct hs_arrangement){.name = constructor->name}));
        struct hs_arrangement *arrangement = &HS_LAST(&layout->arrangements);
        HS_EACH (member, &constructor->members) {
            uint32_t member_type;
            HS_TRY(hs_types_substitute(types, declaration, &type->arguments, member->type,
                                       &member_type));
            HS_TRY(add_slot(arrangement, member->name, member_type));
        }
        HS_TRY(arrange(types, rules, false, arrangement));
        if (rules->pads_tail && !declaration->is_variant)
            pad_tail(rules, arrangement);
        if (rules->sizes_by_contents)
            arrangement->size =
                rules->header + size_by_contents(types, declaration, 0, &(unsigned){MOST_SUMMED});
    }
    return NULL;
}

/* A tuple's members are its type's arguments, as is the one value of a channel. */
static struct hs_error *lay_out_arguments(struct hs_types *types, const struct hs_type *type,
                                          const struct hs_layout_rules *rules,
                                          struct hs_layout *layout)
{
    const char *name = type->form == HS_FORM_CHANNEL ? "value" : NULL;
    HS_TRY(HS_PUSH(&layout->arrangements, (struct hs_arrangement){.name = ""}));
    HS_EACH (argument, &type->arguments)
        HS_TRY(add_slot(layout->arrangements.items, name, *argument));
    return arrange(types, rules, true, layout->arrangements.items);
}

struct hs_error *hs_layout_create(struct hs_types *types, uint32_t type,
                                  const struct hs_layout_rules *rules, struct hs_layout **out)
{
    const struct hs_type *found = hs_type(types, type);
    struct hs_layout *layout = *out = calloc(1, sizeof *layout);
    if (!layout)
        return hs_no_memory();
    if (found->form == HS_FORM_TUPLE || found->form == HS_FORM_CHANNEL)
        HS_TRY(lay_out_arguments(types, found, rules, layout));
    else
        HS_TRY(lay_out_declared(types, found, rules, layout));
    layout->size = rules->header;
    HS_EACH (arrangement, &layout->arrangements)
        layout->size = HS_MAX(layout->size, arrangement->size);
    return NULL;
}

struct hs_error *hs_layout_find(struct hs_types *types, uint32_t type, const struct hs_layout **out)
{
    struct hs_type *found = hs_type(types, type);
    struct hs_error *error = NULL;
    if (!found->layout)
        error = hs_layout_create(types, type, hs_types_rules(types), &found->layout);
    if (error) {
        hs_layout_destroy(found->layout);
        found->layout = NULL;
    }
    *out = found->layout;
    return error;
}

/*
 * Laying out a template's instance can name further instances, and one that holds a larger instance
 * of itself would never end. No compiler accepts that, so past MOST_DERIVED they get no layout.
 */
struct hs_error *hs_types_lay_out(struct hs_types *types)
{
    enum { MOST_DERIVED = 4096 };
    if (types->laid_out.declarations != types->declarations.count)
        types->laid_out.types = 0;
    else if (types->laid_out.types == types->all.count)
        return NULL;
    size_t most = types->all.count + MOST_DERIVED;
    for (uint32_t id = types->laid_out.types; id < HS_MIN(types->all.count, most); id++) {
        const struct hs_type *type = hs_type(types, id);
        if (type->form == HS_FORM_TUPLE || hs_types_declaration(types, hs_slice_of(type->base)))
            HS_TRY(hs_attempt(hs_layout_find(types, id, &(const struct hs_layout *){NULL}),
                              &(bool){false}));
    }
    types->laid_out.types = (uint32_t)types->all.count;
    types->laid_out.declarations = types->declarations.count;
    return NULL;
}

struct hs_error *hs_layout_obstacle(const struct hs_types *types, uint32_t id)
{
    const struct hs_type *type = hs_type(types, id);
    HS_TRY(check_declared(types, type, &(const struct hs_declaration *){NULL}));
    return hs_bad_input("the members of %s have types that are nested too deeply; give their parts "
                        "names of their own",
                        type->name);
}
