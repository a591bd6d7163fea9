/* C's operators, applied to operands that are written in the plain language. */
#include "core/base/suggest.h"
#include "dumps/descriptions/resolver.h"

enum { MOST_LISTED = 40 };

static const char *enclose(struct resolver *resolver, const char *text, unsigned has,
                           unsigned needs)
{
    return has < needs ? keep_text(resolver, "(%s)", text) : text;
}

const char *c_sum_text(struct resolver *resolver, const struct c_operand *operand,
                       unsigned precedence)
{
    const char *text = operand->text;
    unsigned has = text ? operand->precedence : ATOM_PRECEDENCE;
    if (operand->is_from_self && text) {
        text = keep_text(resolver, "$self + %s", enclose(resolver, text, has, SUM_PRECEDENCE));
        has = SUM_PRECEDENCE;
    } else if (operand->is_from_self) {
        text = "$self";
    }
    if (!text)
        return keep_text(resolver, "%s", number_text(operand->number).text);
    if (operand->number) {
        text = keep_text(resolver, "%s + %s", enclose(resolver, text, has, SUM_PRECEDENCE),
                         number_text(operand->number).text);
        has = SUM_PRECEDENCE;
    }
    return enclose(resolver, text, has, precedence);
}

const char *c_value_text(struct resolver *resolver, struct c_operand operand, unsigned precedence)
{
    c_load(resolver, &operand);
    return c_sum_text(resolver, &operand, precedence);
}

/* An aligned read cannot leave the struct. Only a packed struct has fields that none holds. */
unsigned c_align_read(const struct resolver *resolver, struct c_operand *place)
{
    if (!place->bit_count)
        return (unsigned)c_size(resolver, &place->type);
    for (unsigned size = 1; size <= 8; size *= 2) {
        unsigned before = (unsigned)(place->number % size);
        if (8 * before + place->first_bit + place->bit_count > 8 * size)
            continue;
        place->number -= before;
        place->first_bit += 8 * before;
        return size;
    }
    return 8;
}

/* Takes `count` bits, from `first` on, of a number that has `width` bits. */
static void take_bits(struct resolver *resolver, struct c_operand *operand, unsigned width,
                      unsigned first, unsigned count)
{
    if (count >= 64 || !count)
        return;
    uint64_t mask = hs_low_mask(count);
    uint64_t sign = c_is_signed(resolver, &operand->type) ? UINT64_C(1) << (count - 1) : 0;
    if (c_is_constant(operand)) {
        operand->number = (((operand->number >> first) & mask) ^ sign) - sign;
        return;
    }
    if (count == width && !sign)
        return;
    const char *text = c_sum_text(resolver, operand, SUM_PRECEDENCE);
    if (first)
        text = keep_text(resolver, "%s >> %u", text, first);
    if (first + count < width)
        text = keep_text(resolver, "%s & %s", text, number_text(mask).text);
    if (sign)
        text = keep_text(resolver, "(%s ^ %s) - %s", text, number_text(sign).text,
                         number_text(sign).text);
    *operand = (struct c_operand){operand->type, text, sign ? SUM_PRECEDENCE : CHOICE_PRECEDENCE,
                                  .name = operand->name};
}

/* A read by offset has no signed form. */
static void read_scalar(struct resolver *resolver, struct c_operand *operand)
{
    struct c_operand place = *operand;
    unsigned bits = 8 * c_align_read(resolver, &place);
    *operand = (struct c_operand){place.type, .precedence = UNARY_PRECEDENCE, .name = place.name};
    if (place.is_from_self) {
        place.is_from_self = false;
        operand->text = keep_text(resolver, "u%u[%s]", bits, c_sum_text(resolver, &place, 0));
    } else {
        bool is_signed = !place.bit_count && c_is_signed(resolver, &place.type);
        operand->text = keep_text(resolver, "*(%c%u *)%s", is_signed ? 'i' : 'u', bits,
                                  c_sum_text(resolver, &place, ATOM_PRECEDENCE));
        if (!place.bit_count)
            return;
    }
    take_bits(resolver, operand, bits, place.first_bit, place.bit_count ? place.bit_count : bits);
}

void c_load(struct resolver *resolver, struct c_operand *operand)
{
    if (!operand->is_place)
        return;
    if (operand->own_name) {
        struct c_operand part = c_atom(operand->own_name);
        part.name = operand->name;
        if (c_is_scalar(resolver, &operand->type))
            part.type = operand->type;
        *operand = part;
    } else if (c_is_scalar(resolver, &operand->type)) {
        read_scalar(resolver, operand);
    } else {
        if (c_is(&operand->type, HS_CTYPE_ARRAY))
            operand->type = c_target(resolver, &operand->type);
        operand->type.stars++;
        operand->is_place = false;
    }
}

static struct hs_label quoted(const struct c_operand *operand)
{
    return operand->name ? hs_label("'%.60s'", operand->name) : hs_label("this");
}

struct hs_error *c_cast(struct resolver *resolver, struct c_operand *operand, struct c_type type)
{
    if (!c_is_scalar(resolver, &type) || c_is(&type, HS_CTYPE_FLOAT))
        return hs_bad_input("nothing can be cast to %s; cast to an integer or a pointer",
                            c_type_name(&type).text);
    bool is_read = operand->is_place && c_is_scalar(resolver, &operand->type);
    c_load(resolver, operand);
    operand->type = type;
    operand->global = NULL;
    if (!c_is(&type, HS_CTYPE_POINTER))
        take_bits(resolver, operand, 64, 0, 8 * (unsigned)type.base.size);
    else if (is_read)
        operand->pointer = c_sum_text(resolver, operand, CHOICE_PRECEDENCE + 1);
    return NULL;
}

struct hs_error *c_address(struct c_operand *operand)
{
    if (operand->global)
        return NULL;
    if (!operand->is_place || operand->bit_count)
        return hs_bad_input("%s has no address; leave the & out", quoted(operand).text);
    operand->is_place = false;
    operand->own_name = NULL;
    operand->type.stars++;
    return NULL;
}

struct hs_error *c_enter_global(struct resolver *resolver, struct c_operand *operand)
{
    if (!operand->global)
        return NULL;
    HS_TRY(c_require_program(resolver, operand->global));
    HS_TRY(hs_ctype_of_variable(resolver->names.program, operand->global, &operand->type.base));
    operand->global = NULL;
    operand->is_place = true;
    return NULL;
}

/* From a pointer or an array to the first thing in it. */
static struct hs_error *follow(struct resolver *resolver, struct c_operand *operand)
{
    bool is_read = operand->is_place && c_is(&operand->type, HS_CTYPE_POINTER);
    if (c_is(&operand->type, HS_CTYPE_VOID))
        return hs_bad_input("%s has no C type; cast it, as in (T *)x, or give it a \"c_type\"",
                            quoted(operand).text);
    if (!c_is(&operand->type, HS_CTYPE_POINTER) && !c_is(&operand->type, HS_CTYPE_ARRAY))
        return hs_bad_input("%s is %s, which is no pointer; cast it, as in (T *)x",
                            quoted(operand).text, c_type_name(&operand->type).text);
    c_load(resolver, operand);
    operand->type = c_target(resolver, &operand->type);
    operand->is_place = true;
    if (is_read)
        operand->pointer = c_sum_text(resolver, operand, CHOICE_PRECEDENCE + 1);
    if (c_is(&operand->type, HS_CTYPE_VOID))
        return hs_bad_input("%s points at void; cast it, as in (T *)x", quoted(operand).text);
    return NULL;
}

struct hs_error *c_dereference(struct resolver *resolver, struct c_operand *operand)
{
    return operand->global ? c_enter_global(resolver, operand) : follow(resolver, operand);
}

struct hs_error *c_index(struct resolver *resolver, struct c_operand *operand,
                         struct c_operand index)
{
    HS_TRY(c_enter_global(resolver, operand));
    HS_TRY(follow(resolver, operand));
    uint64_t size = c_size(resolver, &operand->type);
    if (c_is_constant(&index)) {
        operand->number += index.number * size;
        return NULL;
    }
    const char *step = c_value_text(resolver, index, SUM_PRECEDENCE + 1);
    if (size != 1)
        step = keep_text(resolver, "%s * %s", step, number_text(size).text);
    if (operand->text)
        step =
            keep_text(resolver, "%s + %s",
                      enclose(resolver, operand->text, operand->precedence, SUM_PRECEDENCE), step);
    operand->text = step;
    operand->precedence = SUM_PRECEDENCE;
    return NULL;
}

static struct hs_error *refuse_member(const struct c_type *type, const c_members *members,
                                      const char *name)
{
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    if (type->base.is_opaque)
        return hs_bad_input("the members of %s are not known, so neither is '%.80s'; build the "
                            "file that defines it with -g",
                            c_type_name(type).text, name);
    for (size_t i = 0; i < members->count; i++) {
        hs_suggest(&suggestion, members->items[i].is.name);
        if (i <= MOST_LISTED)
            hs_text_printf(&known, "%s%s", i ? ", " : "",
                           i < MOST_LISTED ? members->items[i].is.name : "...");
    }
    return hs_bad_input("%s has no member '%.80s'%s; it has %s", c_type_name(type).text, name,
                        hs_suggestion_text(&suggestion).text,
                        known.length ? hs_text_string(&known) : "none");
}

struct hs_error *c_select(struct resolver *resolver, struct c_operand *operand, const char *name)
{
    HS_AUTO c_members members = {0};
    HS_TRY(c_enter_global(resolver, operand));
    if (!c_is_record(&operand->type))
        HS_TRY(follow(resolver, operand));
    if (!c_is_record(&operand->type))
        return hs_bad_input("%s leads to %s, which has no members such as '%.80s'",
                            quoted(operand).text, c_type_name(&operand->type).text, name);
    HS_TRY(c_list_members(resolver, &operand->type.base, &members));
    HS_EACH (member, &members) {
        if (strcmp(member->is.name, name) != 0)
            continue;
        operand->type = (struct c_type){member->is.type};
        operand->number += member->is.offset;
        operand->first_bit = member->is.first_bit;
        operand->bit_count = HS_MIN(member->is.bit_count, 64);
        operand->name = member->is.name;
        operand->own_name = NULL;
        return NULL;
    }
    return refuse_member(&operand->type, &members, name);
}

static struct hs_error *refuse_any_name(struct hs_resolver *self, struct hs_slice name,
                                        struct hs_operation *out)
{
    return hs_bad_input("'%.*s' is no constant", HS_SLICE(name));
}

struct hs_error *c_evaluate(struct resolver *resolver, const char *text, uint64_t *out)
{
    HS_AUTO hs_expression expression = {0};
    struct hs_scope scope = {.memory = &resolver->names.heap->memory};
    HS_TRY(hs_expression_compile(text, &(struct hs_resolver){refuse_any_name}, &expression));
    *out = hs_evaluate(&scope, &expression, 0);
    if (scope.failure == HS_SCOPE_ZERO)
        return hs_bad_input("this divides by zero");
    return scope.failure ? hs_bad_input("this reads " HS_ADDRESS ", which is in no dump at hand",
                                        scope.unread)
                         : NULL;
}
