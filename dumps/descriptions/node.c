#include "dumps/descriptions/node.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/suggest.h"
#include "core/base/unicode.h"

enum { LONGEST_NAME = 32 };

/* From here on, a JSON number may have been rounded on its way in. */
#define INEXACT 9007199254740992.0

static void format_path(const struct node *node, struct hs_text *out)
{
    if (!node->parent) {
        hs_text_add(out, "$");
        return;
    }
    format_path(node->parent, out);
    if (node->key)
        hs_text_printf(out, ".%.40s", node->key);
    else
        hs_text_printf(out, "[%zu]", node->index);
}

struct hs_error *node_locate(const struct node *node, struct hs_error *error)
{
    if (!error || error->code != HS_ERROR_INPUT)
        return error;
    HS_AUTO_TEXT struct hs_text raw = {0}, shown = {0};
    format_path(node, &raw);
    hs_text_printf(&raw, ": %s", error->message);
    hs_text_escape(&shown, hs_text_slice(&raw));
    hs_error_destroy(error);
    return hs_bad_input("%s", hs_text_string(&shown));
}

struct hs_error *node_error(const struct node *node, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text message = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&message, format, arguments);
    va_end(arguments);
    struct hs_error *error = node_locate(node, hs_bad_input("%s", hs_text_string(&message)));
    return error ? error : hs_no_memory();
}

static struct hs_error *expected(const struct node *node, const char *what)
{
    const cJSON *json = node->json;
    return node_error(node, "expected %s, found %s", what,
                      cJSON_IsObject(json)   ? "an object"
                      : cJSON_IsArray(json)  ? "an array"
                      : cJSON_IsString(json) ? hs_label("\"%.40s\"", json->valuestring).text
                      : cJSON_IsNumber(json) ? hs_label("%.17g", json->valuedouble).text
                      : cJSON_IsTrue(json)   ? "true"
                      : cJSON_IsFalse(json)  ? "false"
                                             : "null");
}

static struct hs_error *check_key(const struct node *node, const char *const *keys)
{
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = hs_slice_of(node->key)};
    if (MEMBER(node->parent, node->key)->json != node->json)
        return node_error(node, "this key comes twice; keep one");
    if (strcmp(node->key, "note") == 0)
        return node_string(node, &(const char *){NULL});
    for (; *keys; keys++) {
        const char *key = *keys + (**keys == '!' || **keys == '?');
        if (**keys != '?' && strcmp(node->key, key) == 0)
            return NULL;
        hs_suggest(&suggestion, key);
        hs_text_printf(&known, "%s, ", key);
    }
    hs_suggest(&suggestion, "note");
    return node_error(node, "unknown key%s; the keys here are %snote",
                      hs_suggestion_text(&suggestion).text, hs_text_string(&known));
}

struct hs_error *node_keys(const struct node *node, const char *const *keys)
{
    const cJSON *member;
    if (!cJSON_IsObject(node->json))
        return expected(node, "an object");
    cJSON_ArrayForEach (member, node->json)
        HS_TRY(check_key(&(struct node){node->description, member, node, member->string}, keys));
    for (; *keys; keys++)
        if (**keys == '!' && !MEMBER(node, *keys + 1)->json)
            return node_error(node, "\"%s\" is missing", *keys + 1);
    return NULL;
}

struct hs_error *node_forbid(const struct node *node, const char *why)
{
    return node->json ? node_error(node, "%s; leave it out", why) : NULL;
}

struct hs_error *node_array(const struct node *node, size_t least, size_t most, size_t *out)
{
    if (!node->json)
        return NULL;
    if (!cJSON_IsArray(node->json))
        return expected(node, "an array");
    *out = (size_t)cJSON_GetArraySize(node->json);
    if (*out < least || *out > most)
        return node_error(node, "expected %s %s, found %zu", *out < least ? "at least" : "at most",
                          hs_counted(*out < least ? least : most, "item").text, *out);
    return NULL;
}

struct hs_error *node_flag(const struct node *node, bool *out)
{
    if (!node->json)
        return NULL;
    *out = cJSON_IsTrue(node->json);
    return cJSON_IsBool(node->json) ? NULL : expected(node, "true or false");
}

struct hs_error *node_number(const struct node *node, uint64_t most, uint64_t *out)
{
    if (!node->json)
        return NULL;
    const char *text = cJSON_GetStringValue(node->json);
    double number = cJSON_IsNumber(node->json) ? node->json->valuedouble : -1;
    if (text && isdigit((uint8_t)*text))
        HS_TRY(node_locate(node, hs_parse_word(hs_slice_of(text), out)));
    else if (number >= INEXACT)
        return node_error(node, "JSON rounds a number this large; write it as a string, \"0x...\"");
    else if (number >= 0 && number == (double)(uint64_t)number)
        *out = (uint64_t)number;
    else
        return expected(node, "a whole number from 0 up, such as 8 or \"0xff\"");
    if (*out <= most)
        return NULL;
    return expected(node,
                    hs_label(most > 999 ? "at most 0x%" PRIx64 : "at most %" PRIu64, most).text);
}

struct hs_error *node_string(const struct node *node, const char **out)
{
    if (!node->json)
        return NULL;
    if (!cJSON_IsString(node->json))
        return expected(node, "a string");
    HS_AUTO_TEXT struct hs_text shown = {0};
    char *copy;
    hs_text_escape(&shown, hs_slice_of(node->json->valuestring));
    HS_TRY(hs_text_status(&shown));
    HS_TRY(NODE_ALLOCATE(node, copy, shown.length + 1));
    *out = memcpy(copy, hs_text_string(&shown), shown.length);
    return NULL;
}

struct hs_error *node_name(const struct node *node, const char **out)
{
    if (!node->json)
        return NULL;
    HS_TRY(node_string(node, out));
    size_t length = 0;
    for (const char *at = *out; *at > 0 && (isalnum(*at) || *at == '_' || *at == '-'); at++)
        length++;
    if (!length || length > LONGEST_NAME || (*out)[length] || isdigit(**out) || **out == '-')
        return expected(node, "a name of up to 32 letters, digits, _ and -, a letter first");
    return NULL;
}

struct hs_error *node_unique_name(const struct node *item, const char **out)
{
    HS_TRY(node_name(MEMBER(item, "name"), out));
    for (size_t i = 0; *out && i < item->index; i++) {
        const char *other = cJSON_GetStringValue(MEMBER(ITEM(item->parent, i), "name")->json);
        if (other && strcmp(other, *out) == 0)
            return node_error(MEMBER(item, "name"), "%s[%zu] is called '%s' too; rename one",
                              item->parent->key, i, other);
    }
    return NULL;
}

struct hs_error *node_choice(const struct node *node, const char *const *names, size_t count,
                             size_t stride, size_t *out)
{
    if (!node->json)
        return NULL;
    if (!cJSON_IsString(node->json))
        return expected(node, "a string");
    HS_AUTO_TEXT struct hs_text known = {0};
    struct hs_suggestion suggestion = {.typed = hs_slice_of(node->json->valuestring)};
    for (*out = 0; *out < count; ++*out) {
        const char *name = *(const char *const *)((const char *)names + *out * stride);
        if (hs_slice_is(suggestion.typed, name))
            return NULL;
        hs_suggest(&suggestion, name);
        hs_text_printf(&known, "%s%s", *out ? ", " : "", name);
    }
    return node_error(node, "there is no '%.*s'%s; choose from %s", HS_SLICE(suggestion.typed),
                      hs_suggestion_text(&suggestion).text, hs_text_string(&known));
}

struct hs_error *node_expression(const struct node *node, struct hs_resolver *names,
                                 hs_expression *out)
{
    if (!node->json)
        return NULL;
    if (cJSON_IsNumber(node->json)) {
        HS_TRY(NODE_ALLOCATE(node, out->items, 1));
        out->count = 1;
        return node_number(node, UINT64_MAX, &out->items->number);
    }
    if (!cJSON_IsString(node->json))
        return expected(node, "a number, or an expression in a string");
    char *text = strdup(node->json->valuestring);
    HS_TRY(text ? described_adopt(node->description, text) : hs_no_memory());
    struct hs_error *error = node_locate(node, hs_expression_compile(text, names, out));
    if (error) {
        free(out->items);
        return error;
    }
    /* A negative offset is before the object's start. */
    node->description->reads_elsewhere |=
        hs_expression_fetches(out) || hs_expression_uses(out, HS_OP_NEGATE);
    return described_adopt(node->description, out->items);
}
