/* The changes that make a description plain, and the strings that go into them. */
#include <stdio.h>

#include "dumps/descriptions/resolver.h"

/* Each operator copies the text of its operands, so a hostile description could fill memory. */
#define MOST_TEXT HS_MIB(128)

static void fail(struct resolver *resolver, struct hs_error *error)
{
    if (resolver->failure)
        hs_error_ignore(error, "the first failure is the one to report");
    else
        resolver->failure = error;
}

const char *keep_text(struct resolver *resolver, const char *format, ...)
{
    char *text;
    va_list arguments;
    if (resolver->failure)
        return "";
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) {
        fail(resolver, hs_no_memory());
        return "";
    }
    resolver->text_size += (size_t)length;
    fail(resolver, resolver->text_size > MOST_TEXT
                       ? hs_bad_input("its expressions are too long to resolve; shorten them")
                       : HS_PUSH(&resolver->texts, text));
    if (!resolver->failure)
        return text;
    free(text);
    return "";
}

struct hs_label number_text(uint64_t number)
{
    return hs_label(number < HS_MIB(16) ? "%" PRIu64 : "0x%" PRIx64, number);
}

cJSON *json_number(uint64_t number)
{
    return number < HS_MIB(16) ? cJSON_CreateNumber((double)number)
                               : cJSON_CreateString(number_text(number).text);
}

static void add_edit(struct resolver *resolver, const cJSON *container, const char *key,
                     cJSON *value)
{
    struct hs_error *error =
        HS_PUSH(&resolver->edits, (struct edit){(cJSON *)container, key, value});
    if (error)
        cJSON_Delete(value);
    fail(resolver, error);
}

void edit_set(struct resolver *resolver, const struct node *object, const char *key, cJSON *value)
{
    if (value)
        add_edit(resolver, object->json, key, value);
    else
        fail(resolver, hs_no_memory());
}

void edit_default(struct resolver *resolver, const struct node *object, const char *key,
                  cJSON *value)
{
    if (has_key(object, key))
        cJSON_Delete(value);
    else
        edit_set(resolver, object, key, value);
}

void edit_append(struct resolver *resolver, const struct node *object, const char *key,
                 cJSON *items)
{
    const cJSON *array = MEMBER(object, key)->json;
    if (!items || (items->child && !array)) {
        edit_set(resolver, object, key, items);
        return;
    }
    while (items->child && cJSON_IsArray(array))
        add_edit(resolver, array, NULL, cJSON_DetachItemFromArray(items, 0));
    cJSON_Delete(items);
}

void edit_remove(struct resolver *resolver, const struct node *object, const char *key)
{
    if (has_key(object, key))
        add_edit(resolver, object->json, key, NULL);
}

static bool apply(struct edit *edit)
{
    if (edit->key)
        cJSON_DeleteItemFromObjectCaseSensitive(edit->container, edit->key);
    if (!edit->value)
        return true;
    if (edit->key ? !cJSON_AddItemToObject(edit->container, edit->key, edit->value)
                  : !cJSON_AddItemToArray(edit->container, edit->value))
        return false;
    edit->value = NULL;
    return true;
}

/* They go in order, so no edit may be to something that an earlier one has removed. */
struct hs_error *edits_apply(struct resolver *resolver)
{
    HS_EACH (edit, &resolver->edits)
        if (!apply(edit))
            return hs_no_memory();
    return NULL;
}

void edits_deinit(struct resolver *resolver)
{
    HS_EACH (edit, &resolver->edits)
        cJSON_Delete(edit->value);
    HS_EACH (text, &resolver->texts)
        free(*text);
    free(resolver->edits.items);
    free(resolver->texts.items);
}
