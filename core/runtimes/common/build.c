/* Building the value that typed terms spell, children first. */
#include <math.h>

#include "core/base/number.h"
#include "core/graph/lookup.h"
#include "core/runtimes/common/typed.h"

static struct hs_error *build_float(struct hs_syntax *syntax, struct hs_term *term, unsigned size)
{
    HS_AUTO char *text = strndup(term->text.bytes, term->text.length);
    if (!text)
        return hs_no_memory();
    char *end;
    union {
        uint64_t bits;
        double wide;
        float narrow;
    } number = {0};
    if (size == 4)
        number.narrow = strtof(text, &end);
    else
        number.wide = strtod(text, &end);
    term->value.word = number.bits;
    bool overflows =
        term->form == HS_TERM_NUMBER && (size == 4 ? isinf(number.narrow) : isinf(number.wide));
    return *end || overflows ? hs_term_mismatch(syntax, term) : NULL;
}

static struct hs_error *build_number(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_type *type = hs_type(syntax->heap->types, term->type);
    if (type->form == HS_FORM_FLOAT)
        return build_float(syntax, term, type->size);
    HS_AUTO_INTEGER mpz_t number;
    HS_TRY(hs_integer_init(number, term->text.length));
    if (type->form != HS_FORM_INTEGER || !hs_parse_integer(term->text, number))
        return hs_term_mismatch(syntax, term);
    struct hs_bits bits = {"", 0, (uint8_t)(8 * type->size),
                           type->is_unsigned ? HS_BITS_UNSIGNED : HS_BITS_SIGNED};
    if (!mpz_fits_slong_p(number) || !hs_bits_fit(&bits, (uint64_t)mpz_get_si(number)))
        return hs_term_error(syntax, term, "expected a number that fits in %s, which has %u bits",
                             type->name, bits.width);
    term->value.word = hs_bits_put(&bits, (uint64_t)mpz_get_si(number));
    return NULL;
}

static struct hs_error *build_text(struct hs_syntax *syntax, struct hs_term *term)
{
    enum hs_form form = hs_type(syntax->heap->types, term->type)->form;
    struct hs_slice text = hs_term_string(syntax, term);
    if (form == HS_FORM_STRING)
        return syntax->heap->runtime->typed->create(
            syntax->heap, &(struct hs_blueprint){.type = term->type, .text = text},
            &term->value.word);
    if (form != HS_FORM_CHAR || text.length != 1)
        return hs_term_mismatch(syntax, term);
    term->value.word = (uint8_t)*text.bytes;
    return NULL;
}

static struct hs_error *build_name(struct hs_syntax *syntax, struct hs_term *term)
{
    const struct hs_type *type = hs_type(syntax->heap->types, term->type);
    bool is_true = hs_slice_is(term->text, "true");
    if (!hs_name_find(syntax->heap, term->text)) {
        term->value.word = is_true;
        if (is_true || hs_slice_is(term->text, "false"))
            return type->form == HS_FORM_BOOL ? NULL : hs_term_mismatch(syntax, term);
        if (hs_slice_is(term->text, "null"))
            return hs_type_is_reference(type) ? NULL : hs_term_mismatch(syntax, term);
        if (type->form == HS_FORM_FLOAT &&
            (hs_slice_is(term->text, "inf") || hs_slice_is(term->text, "-inf") ||
             hs_slice_is(term->text, "nan")))
            return build_float(syntax, term, type->size);
    }
    struct hs_value value;
    HS_TRY(
        hs_scan_locate(syntax->scanner, term->at,
                       hs_name_look_up(syntax->heap, syntax->stepper->graph, term->text, &value)));
    term->value = (struct hs_value){value.word, term->type ? term->type : value.type};
    return value.type && value.type != term->value.type ? hs_term_mismatch(syntax, term) : NULL;
}

static bool names_existing_object(const struct hs_heap *heap, const struct hs_term *term)
{
    hs_address address;
    return (term->form == HS_TERM_WORD ||
            (term->form == HS_TERM_NAME && term->constructor == HS_NONE)) &&
           hs_target(heap, term->value, &address);
}

static struct hs_error *share(struct hs_heap *heap, const struct hs_term *term, uint32_t holder)
{
    const struct hs_typed_ops *typed = heap->runtime->typed;
    return typed->share && names_existing_object(heap, term)
               ? typed->share(heap, term->value, holder)
               : NULL;
}

static struct hs_error *build_object(struct hs_syntax *syntax, struct hs_term *term)
{
    struct hs_heap *heap = syntax->heap;
    struct hs_object object;
    struct hs_field field;
    HS_TRY(heap->runtime->typed->create(
        heap, &(struct hs_blueprint){term->type, term->children, term->constructor},
        &term->value.word));
    hs_inspect(heap, term->value, &object);
    HS_EACH_CHILD (child, syntax, term)
        if (!hs_term_is_label(child) && hs_typed_member(heap, &object, child->position, &field))
            hs_store_number(&heap->memory, object.address + field.offset, field.size,
                            child->value.word);
    return NULL;
}

static struct hs_error *build(struct hs_syntax *syntax, struct hs_term *term)
{
    term->value.type = term->type;
    if (hs_term_is_label(term))
        return NULL;
    HS_EACH_CHILD (child, syntax, term)
        HS_TRY(share(syntax->heap, child, term->type));
    switch (term->form) {
    case HS_TERM_NUMBER:
        return build_number(syntax, term);
    case HS_TERM_STRING:
    case HS_TERM_CHAR:
        return build_text(syntax, term);
    case HS_TERM_WORD:
        term->value.word = term->number;
        return NULL;
    case HS_TERM_NAME:
        return term->constructor == HS_NONE ? build_name(syntax, term) : build_object(syntax, term);
    case HS_TERM_GROUP:
        return build_object(syntax, term);
    default:
        return syntax->heap->runtime->typed->build_special(syntax, term);
    }
}

struct hs_error *hs_typed_parse(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                uint32_t type, struct hs_value *out)
{
    struct hs_heap *heap = stepper->heap;
    HS_AUTO_SYNTAX struct hs_syntax syntax = {heap, stepper, scanner,
                                              heap->runtime->typed->special};
    HS_TRY(hs_syntax_read(&syntax));
    if (!type && hs_scan(scanner, ":"))
        HS_TRY(heap->types->language->parse_type(heap->types, scanner, 0, &type));
    HS_TRY(hs_typed_infer(&syntax, type));
    HS_TRY(hs_types_lay_out(heap->types));
    HS_EACH (number, &syntax.finished)
        HS_TRY(build(&syntax, &syntax.terms.items[*number]));
    *out = syntax.terms.items[0].value;
    return share(heap, syntax.terms.items, 0);
}
