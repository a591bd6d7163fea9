/* Resolving what a heap is made of: its values, its words, the header and the objects. */
#include "dumps/descriptions/resolver.h"

/* Where a tag lies in the number that it is matched against. A width of 0 is not known. */
struct tag_bits {
    unsigned low, width, of;
};

static struct hs_error *place_in_value(const struct c_scope *scope, const struct node *value,
                                       const char *key, struct c_operand *out)
{
    const char *text = string_at(value, key);
    *out = (struct c_operand){0};
    if (!text || !c_is_record(&scope->record.type) || is_constant_text(text))
        return resolve_numbers(scope->resolver, value, (const char *[]){key, NULL});
    HS_TRY(c_place(scope, MEMBER(value, key), out));
    if (!c_is_fixed_in(scope, out))
        return node_error(MEMBER(value, key), "'%.80s' does not lie within the value", text);
    return NULL;
}

/* Gives the bytes that hold a member, and where in those it lies. */
static struct tag_bits bits_of(const struct resolver *resolver, struct c_operand *place)
{
    unsigned bits = 8 * c_align_read(resolver, place);
    return (struct tag_bits){place->first_bit, place->bit_count ? place->bit_count : bits, bits};
}

static struct hs_error *resolve_value(struct resolver *resolver, struct tag_bits *out)
{
    const struct node *value = MEMBER(resolver->top, "value");
    struct c_operand tag, payload;
    HS_TRY(resolve_c_type(resolver, value, &resolver->value_type));
    const struct c_scope scope = {resolver, .record = {{resolver->value_type}, .is_place = true}};
    uint64_t size = c_size(resolver, &scope.record.type);
    if (size && !has_key(value, "tag") && !has_key(value, "payload")) {
        if (size != resolver->word_size)
            return node_error(MEMBER(value, "c_type"),
                              "%s takes %s, and not one word; name its \"tag\" and its \"payload\"",
                              c_type_name(&scope.record.type).text, hs_counted(size, "byte").text);
        edit_remove(resolver, resolver->top, "value");
        return NULL;
    }
    HS_TRY(RESOLVE_NUMBERS(resolver, value, "size", "tag_size"));
    HS_TRY(place_in_value(&scope, value, "tag", &tag));
    HS_TRY(place_in_value(&scope, value, "payload", &payload));
    if (size)
        edit_default(resolver, value, "size", json_number(size));
    if (payload.is_place)
        edit_set(resolver, value, "payload", json_number(payload.number));
    if (tag.is_place) {
        *out = bits_of(resolver, &tag);
        edit_set(resolver, value, "tag", json_number(tag.number));
        edit_default(resolver, value, "tag_size", json_number(out->of / 8));
    }
    return NULL;
}

/* A tag with no mask is the value of the member that holds it, which may be a bit field. */
static struct hs_error *resolve_tag(struct resolver *resolver, const struct node *kind,
                                    struct tag_bits bits)
{
    uint64_t tag = 0, mask = hs_low_mask(HS_MIN(bits.width, 64));
    bool is_known;
    HS_TRY(RESOLVE_NUMBERS(resolver, kind, "mask"));
    HS_TRY(resolve_number(resolver, kind, "tag", &tag, &is_known));
    if (!is_known || !bits.width || bits.low + bits.width > 64 || has_key(kind, "mask"))
        return NULL;
    bool is_negative = (tag | mask >> 1) == UINT64_MAX;
    if (tag > mask && !is_negative)
        return node_error(MEMBER(kind, "tag"), "%s does not fit the member's %s",
                          number_text(tag).text, hs_counted(bits.width, "bit").text);
    edit_set(resolver, kind, "tag", json_number((tag & mask) << bits.low));
    if (bits.width != bits.of)
        edit_set(resolver, kind, "mask", json_number(mask << bits.low));
    return NULL;
}

struct hs_error *resolve_words(struct resolver *resolver)
{
    const struct node *words = MEMBER(resolver->top, "words");
    struct tag_bits bits = {0};
    HS_TRY(resolve_value(resolver, &bits));
    EACH_ITEM (word, words) {
        HS_TRY(resolve_tag(resolver, word, bits));
        HS_TRY(RESOLVE_NUMBERS(resolver, word, "offset"));
        HS_TRY(resolve_fields(resolver, word, NULL));
    }
    return NULL;
}

static struct hs_error *declare(const struct c_scope *outer, const struct node *node,
                                struct c_layout *out)
{
    struct hs_ctype type;
    out->json = node->json;
    HS_TRY(resolve_c_type(outer->resolver, node, &type));
    if (has_key(node, "c_type") && !c_is_record(&(struct c_type){type}))
        return node_error(MEMBER(node, "c_type"), "%s is no struct; name the struct itself",
                          c_type_name(&(struct c_type){type}).text);
    return c_scope_of_object(outer, IN_OBJECT, type, &out->scope);
}

struct hs_error *declare_objects(struct resolver *resolver)
{
    const struct node *objects = MEMBER(resolver->top, "objects");
    HS_TRY(declare(&resolver->variables, MEMBER(resolver->top, "header"), &resolver->header));
    EACH_ITEM (object, objects) {
        bool is_buffer = cJSON_IsTrue(MEMBER(object, "buffer")->json);
        bool has_header =
            resolver->header.json && !is_buffer && !cJSON_IsFalse(MEMBER(object, "header")->json);
        HS_TRY(HS_PUSH(&resolver->kinds, (struct c_layout){.has_header = has_header}));
        struct c_layout *kind = &HS_LAST(&resolver->kinds);
        HS_TRY(declare(has_header ? &resolver->header.scope : &resolver->variables, object, kind));
        HS_TRY(is_buffer ? c_bind(&kind->scope, "length", (struct c_operand){0}) : NULL);
    }
    return NULL;
}

static struct hs_error *find_header(const struct c_scope *scope, const struct node *header,
                                    struct c_operand *place, struct tag_bits *bits)
{
    const struct node *member = MEMBER(header, "member");
    HS_TRY(c_place(scope, member, place));
    *bits = bits_of(scope->resolver, place);
    if (!c_is_fixed_in(scope, place))
        return node_error(member, "the header must lie within the object");
    if (!has_key(header, "size") && (bits->of > 64 || bits->of & (bits->of - 1) || !bits->of))
        return node_error(member,
                          "a header has 1, 2, 4 or 8 bytes, and '%s' has %u; name a member "
                          "within it",
                          place->name, bits->of / 8);
    edit_remove(scope->resolver, header, "member");
    edit_default(scope->resolver, header, "at", json_number(place->number));
    edit_default(scope->resolver, header, "size", json_number(bits->of / 8));
    return NULL;
}

static struct hs_error *resolve_header(struct resolver *resolver, struct tag_bits *bits)
{
    const struct node *header = MEMBER(resolver->top, "header");
    struct c_layout *layout = &resolver->header;
    struct c_operand place = {0};
    bool has_at, has_size;
    HS_TRY(has_key(header, "member") ? find_header(&layout->scope, header, &place, bits) : NULL);
    uint64_t at = place.number, size = bits->of ? bits->of / 8 : resolver->word_size;
    HS_TRY(resolve_number(resolver, header, "at", &at, &has_at));
    HS_TRY(resolve_number(resolver, header, "size", &size, &has_size));
    if (at != place.number || size > 8 || bits->low + bits->width > 8 * size)
        *bits = (struct tag_bits){0};
    bits->of = 8 * (unsigned)size;
    HS_TRY(HS_PUSH(&layout->covered, (struct hs_range){at, at + size}));
    HS_TRY(resolve_fields(resolver, header, &layout->scope));
    HS_TRY(resolve_parts(layout, header));
    return RESOLVE_EXPRESSIONS(&layout->scope, header, "mark", "references", "constant");
}

static struct hs_error *resolve_type(const struct c_scope *scope, const struct node *object)
{
    struct resolver *resolver = scope->resolver;
    struct c_operand name;
    HS_TRY(RESOLVE_EXPRESSIONS(scope, MEMBER(object, "type"), "text", "length"));
    HS_TRY(resolve_typed(scope, object, "type", &name));
    if (!c_is(&name.type, HS_CTYPE_POINTER))
        return NULL;
    struct c_type target = c_target(resolver, &name.type);
    if (!c_is_char(&target))
        return NULL;
    cJSON *text = cJSON_CreateObject();
    edit_set(resolver, object, "type", text);
    if (text)
        edit_set(resolver, &(struct node){.json = text}, "text", json_of_value(resolver, name));
    return NULL;
}

static struct hs_error *resolve_object(struct c_layout *kind, const struct node *object,
                                       struct tag_bits bits)
{
    struct resolver *resolver = kind->scope.resolver;
    uint64_t size = kind->scope.record.type.base.size;
    HS_TRY(resolve_tag(resolver, object, bits));
    HS_TRY(resolve_fields(resolver, object, &kind->scope));
    HS_TRY(resolve_parts(kind, object));
    if (size && !kind->has_loose_part)
        edit_default(resolver, object, "size", json_number(size));
    HS_TRY(
        RESOLVE_EXPRESSIONS(&kind->scope, object, "when", "size", "variant", "forward", "inside"));
    return resolve_type(&kind->scope, object);
}

struct hs_error *resolve_objects(struct resolver *resolver)
{
    const struct node *objects = MEMBER(resolver->top, "objects");
    struct tag_bits bits = {0};
    HS_TRY(resolve_header(resolver, &bits));
    EACH_ITEM (object, objects)
        HS_TRY(resolve_object(&resolver->kinds.items[object->index], object, bits));
    return NULL;
}
