#include "core/layout/types.h"

#include "core/layout/layout.h"

/* Takes the arguments over from `shape`. */
static struct hs_error *add(struct hs_types *types, struct hs_type *shape, struct hs_slice name,
                            uint32_t *out)
{
    HS_TRY(HS_RESERVE(&types->all, types->all.count + 1));
    struct hs_type *type = malloc(sizeof *type);
    if (!type)
        return hs_no_memory();
    struct hs_error *error = hs_strings_append(&types->names, name, out);
    if (error) {
        free(type);
        return error;
    }
    *type = *shape;
    type->name = types->names.all.items[*out];
    types->all.items[types->all.count++] = type;
    shape->arguments = (hs_ids){0};
    return NULL;
}

static struct hs_error *add_primitive(struct hs_types *types, const struct hs_primitive *primitive,
                                      uint32_t *out)
{
    struct hs_type shape = {primitive->form, primitive->size, primitive->is_unsigned, .base = ""};
    return add(types, &shape, hs_slice_of(primitive->name), out);
}

struct hs_error *hs_types_create(const struct hs_language *language,
                                 const struct hs_dialect *const *dialect, struct hs_types **out)
{
    struct hs_types *types = *out = calloc(1, sizeof *types);
    if (!types)
        return hs_no_memory();
    types->language = language;
    types->dialect = dialect;
    uint32_t id;
    HS_TRY(add(types, &(struct hs_type){.base = ""}, hs_slice_of("?"), &id));
    for (unsigned i = 0; i < language->first_primitives; i++)
        HS_TRY(add_primitive(types, &language->primitives[i], &id));
    return NULL;
}

void hs_declaration_destroy(struct hs_declaration *declaration)
{
    if (!declaration)
        return;
    HS_EACH (constructor, &declaration->constructors)
        free(constructor->members.items);
    free(declaration->constructors.items);
    free(declaration->parameters.items);
    hs_text_deinit(&declaration->source);
    free(declaration);
}

void hs_types_destroy(struct hs_types *types)
{
    if (!types)
        return;
    HS_EACH (type, &types->all) {
        hs_layout_destroy((*type)->layout);
        free((*type)->arguments.items);
        free(*type);
    }
    HS_EACH (declaration, &types->declarations)
        hs_declaration_destroy(*declaration);
    free(types->all.items);
    free(types->declarations.items);
    hs_strings_deinit(&types->names);
    hs_strings_deinit(&types->declared);
    hs_strings_deinit(&types->externs);
    hs_strings_deinit(&types->words);
    free(types);
}

static const struct hs_primitive *find_primitive(const struct hs_types *types, struct hs_slice name)
{
    for (const struct hs_primitive *each = types->language->primitives; each->name; each++)
        if (hs_slice_is(name, each->name))
            return each;
    return NULL;
}

uint32_t hs_types_primitive(const struct hs_types *types, struct hs_slice name)
{
    uint32_t id = find_primitive(types, name) ? hs_strings_find(&types->names, name) : UINT32_MAX;
    return id == UINT32_MAX || hs_type(types, id)->form == HS_FORM_NAMED ? 0 : id;
}

bool hs_types_is_later_primitive(const struct hs_types *types, struct hs_slice name)
{
    const struct hs_primitive *primitive = find_primitive(types, name);
    return primitive &&
           primitive - types->language->primitives >= types->language->first_primitives;
}

struct hs_error *hs_types_use_primitive(struct hs_types *types, struct hs_slice name, uint32_t *out)
{
    const struct hs_primitive *primitive = find_primitive(types, name);
    *out = hs_types_primitive(types, name);
    bool is_new = primitive && hs_strings_find(&types->names, name) == UINT32_MAX &&
                  !hs_types_declaration(types, name);
    return is_new ? add_primitive(types, primitive, out) : NULL;
}

uint32_t hs_types_default(const struct hs_types *types, enum hs_form form)
{
    for (uint32_t i = 0; i < types->language->first_primitives; i++)
        if (types->language->primitives[i].form == form)
            return i + 1;
    return 0;
}

struct hs_error *hs_types_word(struct hs_types *types, struct hs_slice word, const char **out)
{
    uint32_t number = 0;
    HS_TRY(hs_strings_intern(&types->words, word, &number));
    *out = types->words.all.items[number];
    return NULL;
}

static void discard_shape(struct hs_type *shape)
{
    free(shape->arguments.items);
}

struct hs_error *hs_types_compose(struct hs_types *types, enum hs_form form, struct hs_slice base,
                                  const uint32_t *arguments, size_t count, uint32_t *out)
{
    __attribute__((cleanup(discard_shape))) struct hs_type shape = {.form = form, .base = ""};
    if (base.length)
        HS_TRY(hs_types_word(types, base, &shape.base));
    size_t length = base.length;
    for (size_t i = 0; i < count; i++) {
        HS_TRY(HS_PUSH(&shape.arguments, arguments[i]));
        shape.depth = HS_MAX(shape.depth, hs_type(types, arguments[i])->depth + 1);
        length += strlen(hs_type(types, arguments[i])->name);
    }
    if (shape.depth > HS_DEEPEST_TYPE || length > HS_LONGEST_TYPE_NAME)
        return hs_bad_input("a type is nested more than %d deep or has more than %d characters; "
                            "give its parts names of their own",
                            HS_DEEPEST_TYPE, HS_LONGEST_TYPE_NAME);

    HS_AUTO_TEXT struct hs_text name = {0};
    types->language->name_type(types, &shape, &name);
    HS_TRY(hs_text_status(&name));
    *out = hs_strings_find(&types->names, hs_text_slice(&name));
    return *out == UINT32_MAX ? add(types, &shape, hs_text_slice(&name), out) : NULL;
}

/* It recurses on a type's nesting, which HS_DEEPEST_TYPE bounds. */
struct hs_error *hs_types_substitute(struct hs_types *types, const struct hs_declaration *within,
                                     const hs_ids *arguments, uint32_t type, uint32_t *out)
{
    const struct hs_type *pattern = hs_type(types, type);
    *out = type;
    if (!within->parameters.count)
        return NULL;
    if (!pattern->arguments.count) {
        for (size_t i = 0; i < HS_MIN(within->parameters.count, arguments->count); i++)
            if (pattern->base == within->parameters.items[i])
                *out = arguments->items[i];
        return NULL;
    }
    HS_AUTO hs_ids parts = {0};
    HS_TRY(HS_COPY(&parts, &pattern->arguments));
    HS_EACH (part, &parts)
        HS_TRY(hs_types_substitute(types, within, arguments, *part, part));
    return hs_types_compose(types, pattern->form, hs_slice_of(pattern->base), parts.items,
                            parts.count, out);
}

void hs_types_list(const struct hs_types *types, const uint32_t *ids, size_t count,
                   const char *separator, struct hs_text *out)
{
    for (size_t i = 0; i < count; i++)
        hs_text_printf(out, "%s%s", i ? separator : "", hs_type(types, ids[i])->name);
}

const struct hs_declaration *hs_types_declaration(const struct hs_types *types,
                                                  struct hs_slice name)
{
    uint32_t number = hs_strings_find(&types->declared, name);
    return number < types->declarations.count ? types->declarations.items[number] : NULL;
}

const struct hs_constructor *hs_declaration_constructor(const struct hs_declaration *declaration,
                                                        struct hs_slice name)
{
    HS_EACH (constructor, &declaration->constructors)
        if (hs_slice_is(name, constructor->name))
            return constructor;
    return NULL;
}

const struct hs_declaration *hs_types_constructed_by(const struct hs_types *types,
                                                     struct hs_slice name)
{
    HS_EACH (declaration, &types->declarations)
        if (hs_declaration_constructor(*declaration, name))
            return *declaration;
    return NULL;
}
