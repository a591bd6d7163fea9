/* Resolving one key at a time: an expression, a constant, a type or an enum's names. */
#include <ctype.h>

#include "dumps/descriptions/resolver.h"

enum { MOST_NAMES = 4096 };

cJSON *json_of_value(struct resolver *resolver, struct c_operand operand)
{
    return c_is_constant(&operand) ? json_number(operand.number)
                                   : cJSON_CreateString(c_value_text(resolver, operand, 0));
}

struct hs_error *resolve_typed(const struct c_scope *scope, const struct node *object,
                               const char *key, struct c_operand *out)
{
    const char *text = string_at(object, key);
    bool uses_c;
    *out = c_atom("");
    if (cJSON_IsNumber(MEMBER(object, key)->json)) {
        out->text = NULL;
        return hs_attempt(node_number(MEMBER(object, key), UINT64_MAX, &out->number), &uses_c);
    }
    if (!text)
        return NULL;
    struct hs_error *error = c_translate(scope, text, out, &uses_c);
    if (error) {
        *out = c_atom("");
        return node_locate(MEMBER(object, key), error);
    }
    c_load(scope->resolver, out);
    if (uses_c)
        edit_set(scope->resolver, object, key, json_of_value(scope->resolver, *out));
    return NULL;
}

struct hs_error *resolve_expressions(const struct c_scope *scope, const struct node *object,
                                     const char *const *keys)
{
    for (struct c_operand operand; *keys; keys++)
        HS_TRY(resolve_typed(scope, object, *keys, &operand));
    return NULL;
}

static struct hs_error *evaluate_constant(struct resolver *resolver, const char *text,
                                          uint64_t *out, bool *is_known)
{
    const struct c_scope scope = {resolver, .context = IN_CONSTANT};
    struct c_operand operand;
    HS_TRY(c_translate(&scope, text, &operand, is_known));
    *is_known |= c_is_constant(&operand);
    return *is_known ? c_evaluate(resolver, c_value_text(resolver, operand, 0), out) : NULL;
}

struct hs_error *resolve_number(struct resolver *resolver, const struct node *object,
                                const char *key, uint64_t *out, bool *is_known)
{
    const struct node *node = MEMBER(object, key);
    const char *text = string_at(object, key);
    *is_known = false;
    if (node->json)
        HS_TRY(hs_attempt(node_number(node, UINT64_MAX, out), is_known));
    if (*is_known || !text)
        return NULL;
    HS_TRY(node_locate(node, evaluate_constant(resolver, text, out, is_known)));
    if (*is_known)
        edit_set(resolver, object, key, json_number(*out));
    return NULL;
}

struct hs_error *resolve_numbers(struct resolver *resolver, const struct node *object,
                                 const char *const *keys)
{
    for (; *keys; keys++)
        HS_TRY(resolve_number(resolver, object, *keys, &(uint64_t){0}, &(bool){false}));
    return NULL;
}

bool is_constant_text(const char *text)
{
    return isdigit((uint8_t)*text) || strchr(text, '(');
}

struct hs_error *resolve_c_type(struct resolver *resolver, const struct node *object,
                                struct hs_ctype *out)
{
    const struct node *node = MEMBER(object, "c_type");
    const char *name = string_at(object, "c_type");
    *out = (struct hs_ctype){0};
    if (!node->json)
        return NULL;
    if (!name || strchr(name, '*'))
        return node_error(node, "expected the name of a C type, with no *, in a string");
    resolver->has_c_types = true;
    edit_remove(resolver, object, "c_type");
    HS_TRY(node_locate(node, c_type_named(resolver, name, out)));
    if (out->is_opaque)
        return node_error(node, "'%.80s' is only declared; build the file that defines it with -g",
                          name);
    return NULL;
}

/* Of several enumerators with one value, the first names it. */
static cJSON *list_names(const hs_enumerators *enumerators)
{
    const char *names[MOST_NAMES] = {0};
    size_t count = 0;
    HS_EACH (enumerator, enumerators) {
        uint64_t value = (uint64_t)enumerator->value;
        if (value >= MOST_NAMES || names[value])
            continue;
        names[value] = enumerator->name;
        count = HS_MAX(count, value + 1);
    }
    cJSON *array = cJSON_CreateArray();
    for (size_t i = 0; array && i < count; i++)
        if (!cJSON_AddItemToArray(array,
                                  names[i] ? cJSON_CreateString(names[i]) : cJSON_CreateNull())) {
            cJSON_Delete(array);
            return NULL;
        }
    return array;
}

static struct hs_error *resolve_names(struct resolver *resolver, const struct node *field)
{
    HS_AUTO hs_enumerators enumerators = {0};
    const char *name = string_at(field, "names");
    struct hs_ctype type;
    if (!name)
        return NULL;
    HS_TRY(node_locate(MEMBER(field, "names"), c_type_named(resolver, name, &type)));
    if (type.kind != HS_CTYPE_ENUM)
        return node_error(MEMBER(field, "names"), "'%.80s' is no enum; name one, or list the names",
                          name);
    HS_TRY(hs_ctype_enumerators(resolver->names.program, &type, &enumerators));
    edit_set(resolver, field, "names", list_names(&enumerators));
    return NULL;
}

struct hs_error *resolve_fields(struct resolver *resolver, const struct node *object,
                                struct c_scope *scope)
{
    const struct node *fields = MEMBER(object, "fields");
    EACH_ITEM (field, fields) {
        HS_TRY(RESOLVE_NUMBERS(resolver, field, "shift"));
        HS_TRY(resolve_names(resolver, field));
        if (scope)
            HS_TRY(c_bind(scope, string_at(field, "name"), (struct c_operand){0}));
    }
    return NULL;
}
