/* What one element of a part or a root is: a value, a pointer, a number, or a struct of those. */
#include <ctype.h>

#include "dumps/descriptions/resolver.h"

enum { LONGEST_NAME = 32, DEEPEST_BASE = 16 };

/* C's way to inherit is to start one struct with another. */
static struct hs_error *starts_with_header(struct resolver *resolver, struct hs_ctype type,
                                           bool *out)
{
    const struct hs_ctype *header = &resolver->header.scope.record.type.base;
    for (unsigned depth = 0; !(*out = c_is_same(&type, header)) && depth < DEEPEST_BASE; depth++) {
        HS_AUTO hs_cmembers members = {0};
        HS_TRY(hs_ctype_members(resolver->names.program, &type, &members));
        if (!members.count || members.items->offset)
            break;
        type = members.items->type;
    }
    return NULL;
}

static struct hs_error *form_of_pointer(struct resolver *resolver, const struct c_type *pointer,
                                        struct c_form *out)
{
    struct c_type target = c_target(resolver, pointer);
    bool is_object = false;
    if (!c_is_record(&target))
        return NULL;
    HS_EACH (kind, &resolver->kinds) {
        if (!c_is_same(&target.base, &kind->scope.record.type.base))
            continue;
        if (!is_object || kind->has_header)
            out->object = kind->has_header ? NULL : string_at(NODE_OF(kind), "name");
        is_object = true;
    }
    HS_TRY(is_object ? NULL : starts_with_header(resolver, target.base, &is_object));
    out->as = is_object ? "pointer" : out->as;
    return NULL;
}

struct c_form c_inert_form(struct resolver *resolver, const struct c_type *type)
{
    if (!c_is_scalar(resolver, type))
        return (struct c_form){0};
    if (c_is(type, HS_CTYPE_POINTER))
        return (struct c_form){"address"};
    bool is_float = c_is(type, HS_CTYPE_FLOAT) && type->base.size >= 4;
    const char *letter = is_float ? "f" : c_is_signed(resolver, type) ? "i" : "u";
    return (struct c_form){keep_text(resolver, "%s%" PRIu64, letter, 8 * type->base.size)};
}

struct hs_error *c_form_of(struct resolver *resolver, const struct c_type *type, struct c_form *out)
{
    *out = c_inert_form(resolver, type);
    if (c_is_value(resolver, type))
        out->as = "value";
    else if (c_is(type, HS_CTYPE_POINTER))
        return form_of_pointer(resolver, type, out);
    return NULL;
}

/* A C name may be longer than a part's, and that of a vtable's pointer has a dot or a dollar. */
static struct hs_label part_name(struct hs_label name)
{
    name.text[LONGEST_NAME] = 0;
    for (char *at = name.text; *at; at++)
        if (*at < 0 || !isalnum(*at))
            *at = '_';
    return name;
}

static struct hs_label name_leaf(const struct c_member *leaf, const struct hs_strings *taken)
{
    const char *name = leaf->is.name;
    const struct hs_label candidates[] = {
        hs_label("%s", name),
        leaf->within ? hs_label("%s_%s", leaf->within, name) : hs_label("%s", name),
        hs_label("%s%s", name, leaf->is.type.kind == HS_CTYPE_POINTER ? "_address" : ""),
    };
    for (size_t i = 0; i < HS_COUNT(candidates); i++)
        if (hs_strings_find(taken, hs_slice_of(part_name(candidates[i]).text)) == UINT32_MAX)
            return part_name(candidates[i]);
    return part_name(hs_label("%.20s_at_%" PRIu64, name, leaf->is.offset));
}

struct hs_error *c_add_leaf(struct resolver *resolver, const struct c_member *leaf,
                            struct c_form form, struct hs_strings *taken, cJSON *parts, cJSON **out)
{
    struct hs_label name = name_leaf(leaf, taken);
    HS_TRY(hs_strings_intern(taken, hs_slice_of(name.text), &(uint32_t){0}));
    *out = cJSON_CreateObject();
    bool is_added = cJSON_AddItemToArray(parts, *out) &&
                    cJSON_AddStringToObject(*out, "name", name.text) &&
                    cJSON_AddStringToObject(*out, "as", form.as) &&
                    cJSON_AddNumberToObject(*out, "at", (double)leaf->is.offset) &&
                    (!form.object || cJSON_AddStringToObject(*out, "object", form.object));
    return is_added ? NULL : hs_no_memory();
}

static bool is_single(const struct node *part)
{
    return !asks_for_run(part) && !has_key(part, "in") && !has_key(part, "link") &&
           !has_key(part, "parts");
}

/* Whether the reader lets an expression name the part that this place is to become. */
static bool is_nameable(const struct c_scope *scope, const struct node *part,
                        const struct c_operand *place)
{
    bool is_word = c_is_scalar(scope->resolver, &place->type) ||
                   c_is_value(scope->resolver, &place->type) ||
                   (has_key(part, "as") && c_is_record(&place->type));
    return is_word && is_single(part) && c_is_fixed_in(scope, place) && !place->bit_count &&
           !has_key(part, "at") && !has_key(part, "when");
}

struct hs_error *bind_part(struct c_scope *scope, const struct node *part, struct c_operand *out)
{
    struct c_binding binding = {string_at(part, "name"), .kind = BOUND_UNUSED};
    *out = (struct c_operand){0};
    if (!has_key(part, "member") && is_single(part))
        return c_bind(scope, binding.name, *out);
    if (has_key(part, "member")) {
        HS_TRY(take_member(scope, part, out));
        binding = (struct c_binding){binding.name ? binding.name : out->name, *out, BOUND_ALIAS};
    }
    if (out->is_place && is_nameable(scope, part, out)) {
        binding.meaning.own_name = binding.name;
        binding.kind = BOUND_PLAIN;
    }
    return binding.name ? HS_PUSH(&scope->bindings, binding) : NULL;
}

struct hs_error *take_member(const struct c_scope *scope, const struct node *part,
                             struct c_operand *out)
{
    struct resolver *resolver = scope->resolver;
    HS_TRY(c_place(scope, MEMBER(part, "member"), out));
    if (out->bit_count && !has_key(part, "as"))
        return node_error(MEMBER(part, "member"),
                          "'%s' is a bit field, and a part takes whole bytes; use it in "
                          "expressions, or give \"as\" for the bytes that hold it",
                          out->name);
    edit_remove(resolver, part, "member");
    if (out->name) {
        out->name = keep_text(resolver, "%s", part_name(hs_label("%s", out->name)).text);
        edit_default(resolver, part, "name", cJSON_CreateString(out->name));
    }
    return NULL;
}

static bool is_unsigned_char(const struct c_type *type)
{
    return c_is(type, HS_CTYPE_UNSIGNED) && type->base.size == 1;
}

/* `*as` is the part's in the end, whoever gave it. */
static struct hs_error *derive_form(struct resolver *resolver, const struct node *part,
                                    const struct c_type *type, bool is_run, const char **as)
{
    struct c_form form;
    HS_TRY(c_form_of(resolver, type, &form));
    if (is_run && (c_is_char(type) || is_unsigned_char(type)))
        form.as = c_is_char(type) ? "text" : "bytes";
    if (has_key(part, "object"))
        form.as = "pointer";
    if (!(*as = has_key(part, "as") ? string_at(part, "as") : form.as))
        return has_key(part, "as") ? NULL
                                   : node_error(MEMBER(part, "member"),
                                                "no type of part is %s; give \"as\", or name "
                                                "something within it",
                                                c_type_name(type).text);
    edit_default(resolver, part, "as", cJSON_CreateString(*as));
    if (form.object && strcmp(*as, "pointer") == 0)
        edit_default(resolver, part, "object", cJSON_CreateString(form.object));
    return NULL;
}

static struct hs_error *add_inner_part(struct c_scope *element, const struct c_member *leaf,
                                       struct hs_strings *taken, cJSON *parts)
{
    struct c_binding binding = {.meaning = element->record};
    struct c_form form;
    cJSON *part;
    binding.meaning.type = (struct c_type){leaf->is.type};
    binding.meaning.number = leaf->is.offset;
    HS_TRY(c_form_of(element->resolver, &binding.meaning.type, &form));
    HS_TRY(c_add_leaf(element->resolver, leaf, form, taken, parts, &part));
    binding.name =
        keep_text(element->resolver, "%s", string_at(&(struct node){.json = part}, "name"));
    binding.meaning.name = binding.meaning.own_name = binding.name;
    return HS_PUSH(&element->bindings, binding);
}

static struct hs_error *derive_inner_parts(struct c_scope *element, const struct node *part)
{
    HS_AUTO c_members leaves = {0};
    AUTO_STRINGS struct hs_strings taken = {0};
    HS_AUTO_JSON cJSON *parts = cJSON_CreateArray();
    const struct c_type *type = &element->record.type;
    HS_TRY(parts ? c_list_leaves(element->resolver, &type->base, &leaves) : hs_no_memory());
    if (!leaves.count)
        return node_error(MEMBER(part, "member"),
                          "%s has no member that is always a number, a pointer or a value; list "
                          "its \"parts\", or give \"as\"",
                          c_type_name(type).text);
    HS_EACH (leaf, &leaves)
        HS_TRY(add_inner_part(element, leaf, &taken, parts));
    edit_set(element->resolver, part, "parts", parts);
    parts = NULL;
    return NULL;
}

static struct hs_error *place_inner_part(struct c_scope *element, const struct node *inner)
{
    struct resolver *resolver = element->resolver;
    struct c_operand place;
    HS_TRY(RESOLVE_NUMBERS(resolver, inner, "at"));
    HS_TRY(bind_part(element, inner, &place));
    if (!place.is_place)
        return NULL;
    if (!c_is_fixed_in(element, &place))
        return node_error(MEMBER(inner, "member"),
                          "an inner part lies at a fixed offset in its element, and this does not");
    edit_default(resolver, inner, "at", json_number(place.number));
    return derive_form(resolver, inner, &place.type, false, &(const char *){NULL});
}

/* A run of bytes that the user reads as something wider has the stride of that. */
static void derive_stride(struct resolver *resolver, const struct node *part,
                          const struct c_type *type, const char *as)
{
    uint64_t size = c_size(resolver, type);
    bool is_string = as && (strcmp(as, "text") == 0 || strcmp(as, "bytes") == 0);
    if (size > 1 && !is_string)
        edit_default(resolver, part, "stride", json_number(size));
}

/* In each element the reader knows a lone part by its name, and the tag of a value as NAME_tag. */
static struct hs_error *bind_readers_names(struct c_scope *element, const char *lone_name)
{
    struct resolver *resolver = element->resolver;
    struct c_binding lone = {lone_name, element->record};
    lone.meaning.name = lone.meaning.own_name = lone_name;
    HS_TRY(lone_name ? HS_PUSH(&element->bindings, lone) : NULL);
    if (!has_key(MEMBER(resolver->top, "value"), "tag"))
        return NULL;
    for (size_t i = element->bindings.count; i-- > 0;) {
        const char *name = keep_text(resolver, "%s_tag", element->bindings.items[i].name);
        HS_TRY(c_binding_named(element, name) ? NULL
                                              : c_bind(element, name, (struct c_operand){0}));
    }
    return NULL;
}

struct hs_error *resolve_element(const struct c_scope *scope, const struct node *part,
                                 const struct c_operand *first, bool is_run)
{
    struct resolver *resolver = scope->resolver;
    const struct node *inner_parts = MEMBER(part, "parts");
    const struct c_type *type = &first->type;
    const char *as = NULL, *name = has_key(part, "name") ? string_at(part, "name") : first->name;
    bool is_struct = inner_parts->json ||
                     (c_is_record(type) && !c_is_value(resolver, type) && !has_key(part, "as"));
    AUTO_SCOPE struct c_scope element = {0};
    HS_TRY(c_scope_of_element(scope, *type, &element));
    if (first->is_place && !inner_parts->json)
        HS_TRY(is_struct ? derive_inner_parts(&element, part)
                         : derive_form(resolver, part, type, is_run, &as));
    if (first->is_place && (is_run || is_struct))
        derive_stride(resolver, part, type, as);
    EACH_ITEM (inner, inner_parts)
        HS_TRY(place_inner_part(&element, inner));
    HS_TRY(bind_readers_names(&element, is_struct ? NULL : name));
    EACH_ITEM (inner, inner_parts)
        HS_TRY(RESOLVE_EXPRESSIONS(&element, inner, "when", "weak", "ephemeron", "tag", "length"));
    HS_TRY(RESOLVE_EXPRESSIONS(scope, part, "length"));
    return RESOLVE_EXPRESSIONS(&element, part, "empty", "weak", "ephemeron", "tag");
}
