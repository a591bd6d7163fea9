/*
 * Types flow both ways: up from literals and names, which lets a template's arguments be guessed,
 * and then down from what is declared, which overrules a guess.
 */
#include "core/base/number.h"
#include "core/base/suggest.h"
#include "core/heap/names.h"
#include "core/runtimes/common/typed.h"

static bool is_float_literal(struct hs_slice text)
{
    bool is_hex = memchr(text.bytes, 'x', text.length) || memchr(text.bytes, 'X', text.length);
    return !is_hex &&
           (memchr(text.bytes, '.', text.length) || memchr(text.bytes, 'e', text.length));
}

/* The first integer type that holds the number, or else the first of all. */
static uint32_t integer_type_for(struct hs_types *types, struct hs_slice text)
{
    HS_AUTO_INTEGER mpz_t number;
    uint32_t first = hs_types_default(types, HS_FORM_INTEGER);
    struct hs_error *error = hs_integer_init(number, text.length);
    bool has_room = !error;
    hs_error_ignore(error, "building the number meets it again, and reports it");
    if (!has_room || !hs_parse_integer(text, number) || mpz_fits_sint_p(number))
        return first;
    for (uint32_t i = 0; i < types->language->first_primitives; i++)
        if (types->language->primitives[i].form == HS_FORM_INTEGER &&
            types->language->primitives[i].size == 8)
            return i + 1;
    return first;
}

/* Binds the parameters that `pattern` mentions to the matching parts of `actual`. */
static void unify(struct hs_types *types, const struct hs_declaration *declaration,
                  uint32_t pattern, uint32_t actual, uint32_t *arguments)
{
    const struct hs_type *a = hs_type(types, pattern), *b = hs_type(types, actual);
    for (size_t i = 0; i < declaration->parameters.count; i++)
        if (a->base == declaration->parameters.items[i] && !arguments[i])
            arguments[i] = actual;
    for (size_t i = 0; a->form == b->form && i < HS_MIN(a->arguments.count, b->arguments.count);
         i++)
        unify(types, declaration, a->arguments.items[i], b->arguments.items[i], arguments);
}

/* Gives each child the position of the member that it is for: by its label, or else in turn. */
static struct hs_error *place_children(struct hs_syntax *syntax, const struct hs_term *term,
                                       const struct hs_constructor *constructor)
{
    uint32_t position = 0;
    HS_EACH_CHILD (child, syntax, term) {
        if (!hs_term_is_label(child)) {
            if (constructor && position >= constructor->members.count)
                return hs_term_error(syntax, child, "expected no more: %s has %s",
                                     constructor->name,
                                     hs_counted(constructor->members.count, "member").text);
            child->position = position++;
            continue;
        }
        if (!constructor || child->form != HS_TERM_NAME)
            return hs_term_error(syntax, child,
                                 "expected ',' after this; only a struct's members have names");
        struct hs_suggestion suggestion = {.typed = child->text};
        for (position = 0; position < constructor->members.count; position++) {
            const char *name = constructor->members.items[position].name;
            if (name && hs_slice_is(child->text, name))
                break;
            hs_suggest(&suggestion, name ? name : "");
        }
        if (position == constructor->members.count)
            return hs_term_error(syntax, child, "expected a member of %s, found '%.*s'%s",
                                 constructor->name, HS_SLICE(child->text),
                                 hs_suggestion_text(&suggestion).text);
    }
    return NULL;
}

static struct hs_error *guess_constructed(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_types *types = syntax->heap->types;
    const struct hs_declaration *declaration = hs_types_constructed_by(types, term->text);
    if (!declaration)
        return NULL;
    const struct hs_constructor *constructor = hs_declaration_constructor(declaration, term->text);
    HS_AUTO uint32_t *arguments = hs_array_create(declaration->parameters.count, sizeof *arguments);
    if (!arguments)
        return hs_no_memory();
    if (declaration->parameters.count) {
        HS_TRY(place_children(syntax, term, constructor));
        HS_EACH_CHILD (child, syntax, term)
            if (!hs_term_is_label(child))
                unify(types, declaration, constructor->members.items[child->position].type,
                      child->type, arguments);
    }
    for (size_t i = 0; i < declaration->parameters.count; i++)
        if (!arguments[i])
            return NULL;
    return hs_types_compose(types, HS_FORM_NAMED, hs_slice_of(declaration->name), arguments,
                            declaration->parameters.count, &term->type);
}

/* Of an array's elements, a wider number or a float decides. */
static struct hs_error *guess_group(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_types *types = syntax->heap->types;
    HS_AUTO hs_ids parts = {0};
    uint32_t element = 0;
    bool known = true;
    HS_EACH_CHILD (child, syntax, term) {
        const struct hs_type *type = hs_type(types, child->type), *best = hs_type(types, element);
        if (!element || (best->form == HS_FORM_INTEGER &&
                         (type->form == HS_FORM_FLOAT || type->size > best->size)))
            element = child->type;
        known &= child->type != 0;
        HS_TRY(HS_PUSH(&parts, child->type));
    }
    if (term->bracket == '[')
        return element ? hs_types_compose(types, HS_FORM_ARRAY, hs_slice_of(""), &element, 1,
                                          &term->type)
                       : NULL;
    if (!known || !parts.count)
        return NULL;
    /* Too deep a guess is no error yet: a declared type may overrule it. */
    return hs_attempt(hs_types_compose(types, HS_FORM_TUPLE, hs_slice_of(""), parts.items,
                                       parts.count, &term->type),
                      &(bool){false});
}

static struct hs_error *guess_name(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_binding *binding =
        term->bracket ? NULL : hs_name_find(syntax->heap, term->text);
    if (binding)
        term->type = binding->value.type;
    else if (hs_slice_is(term->text, "true") || hs_slice_is(term->text, "false"))
        term->type = hs_types_default(syntax->heap->types, HS_FORM_BOOL);
    else if (!term->type && !hs_term_is_label(term))
        return guess_constructed(syntax, term);
    return NULL;
}

static struct hs_error *guess(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_types *types = syntax->heap->types;
    switch (term->form) {
    case HS_TERM_NUMBER:
        term->type = is_float_literal(term->text) ? hs_types_default(types, HS_FORM_FLOAT)
                                                  : integer_type_for(types, term->text);
        return NULL;
    case HS_TERM_CHAR:
        term->type = hs_types_default(types, HS_FORM_CHAR);
        if (!term->type) /* a language with no chars takes either quote for a string */
            term->type = hs_types_default(types, HS_FORM_STRING);
        return NULL;
    case HS_TERM_STRING:
        term->type = hs_types_default(types, HS_FORM_STRING);
        return NULL;
    case HS_TERM_WORD:
        term->type = hs_object_of(syntax->heap, term->number).type;
        return NULL;
    case HS_TERM_GROUP:
        return guess_group(syntax, term);
    case HS_TERM_NAME:
        return guess_name(syntax, term);
    default:
        return syntax->heap->runtime->typed->guess_special(syntax, term);
    }
}

static struct hs_error *type_members(struct hs_syntax *syntax, struct hs_term *term,
                                     const struct hs_constructor *constructor)
{
    const struct hs_layout *layout;
    HS_TRY(hs_scan_locate(syntax->scanner, term->at,
                          hs_layout_find(syntax->heap->types, term->type, &layout)));
    const struct hs_arrangement *arrangement = &layout->arrangements.items[term->constructor];
    if ((!constructor || layout->is_variant) && term->children != arrangement->slots.count)
        return hs_term_error(syntax, term, "expected %s here, found %" PRIu32,
                             hs_counted(arrangement->slots.count, "value").text, term->children);
    HS_TRY(place_children(syntax, term, constructor));
    HS_EACH_CHILD (child, syntax, term)
        if (!hs_term_is_label(child))
            child->type =
                arrangement->slots.items[arrangement->declared.items[child->position]].type;
    return NULL;
}

static struct hs_error *refuse_unknown(struct hs_syntax *syntax, const struct hs_term *term)
{
    struct hs_suggestion suggestion = {.typed = term->text};
    HS_EACH (declaration, &syntax->heap->types->declarations)
        HS_EACH (constructor, &(*declaration)->constructors)
            hs_suggest(&suggestion, constructor->name);
    return hs_term_error(syntax, term,
                         "expected a declared type or constructor, found '%.*s'%s; declare it, or "
                         "give option 'types' FILE",
                         HS_SLICE(term->text), hs_suggestion_text(&suggestion).text);
}

/* A name is a bound one, or else a constructor, or else is left for the builder to look up. */
static struct hs_error *type_named(struct hs_syntax *syntax, struct hs_term *term)
{
    term->constructor = HS_NONE;
    if (!term->bracket && hs_name_find(syntax->heap, term->text))
        return NULL;

    struct hs_types *types = syntax->heap->types;
    const struct hs_type *type = hs_type(types, term->type);
    const struct hs_declaration *declaration = hs_types_declaration(types, hs_slice_of(type->base));
    const struct hs_constructor *constructor =
        declaration ? hs_declaration_constructor(declaration, term->text) : NULL;
    if (constructor) {
        term->constructor = (uint32_t)(constructor - declaration->constructors.items);
        return type_members(syntax, term, constructor);
    }
    if (!hs_types_constructed_by(types, term->text))
        return term->bracket ? refuse_unknown(syntax, term) : NULL;
    if (!term->type)
        return hs_term_error(syntax, term,
                             "cannot tell this template's arguments; write NAME: TYPE = VALUE");
    return hs_term_error(syntax, term, "expected a value of type %s, found '%.*s'", type->name,
                         HS_SLICE(term->text));
}

/* A term's own type is settled by now; this settles its children's. */
static struct hs_error *type_children(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_type *type = hs_type(syntax->heap->types, term->type);
    if (hs_term_is_label(term))
        return NULL;
    if (type->form == HS_FORM_SET || type->form == HS_FORM_MAP)
        return hs_scan_locate(
            syntax->scanner, term->at,
            hs_layout_find(syntax->heap->types, term->type, &(const struct hs_layout *){NULL}));
    if (term->form == HS_TERM_NAME)
        return type_named(syntax, term);
    if (term->form != HS_TERM_GROUP && type->form != HS_FORM_CHANNEL)
        return NULL;
    if (!term->type)
        return hs_term_error(syntax, term, "cannot tell the type of this; write VALUE: TYPE");
    if (term->form == HS_TERM_GROUP &&
        type->form != (term->bracket == '[' ? HS_FORM_ARRAY : HS_FORM_TUPLE))
        return hs_term_mismatch(syntax, term);
    if (type->form == HS_FORM_TUPLE)
        return type_members(syntax, term, NULL);
    HS_EACH_CHILD (child, syntax, term)
        child->type = hs_type_element(type);
    return place_children(syntax, term, NULL);
}

struct hs_error *hs_typed_infer(struct hs_syntax *syntax, uint32_t type)
{
    HS_EACH (number, &syntax->finished)
        HS_TRY(guess(syntax, &syntax->terms.items[*number]));
    if (type)
        syntax->terms.items[0].type = type;
    HS_EACH (term, &syntax->terms)
        HS_TRY(type_children(syntax, term));
    return NULL;
}
