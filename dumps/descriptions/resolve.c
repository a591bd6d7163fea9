#include "dumps/descriptions/resolve.h"

#include "core/base/unicode.h"
#include "dumps/descriptions/description.h"
#include "dumps/descriptions/resolver.h"

#define AUTO_RESOLVER __attribute__((cleanup(resolver_deinit)))

static void layout_deinit(struct c_layout *layout)
{
    c_scope_deinit(&layout->scope);
    free(layout->covered.items);
}

static void resolver_deinit(struct resolver *resolver)
{
    c_scope_deinit(&resolver->variables);
    layout_deinit(&resolver->header);
    HS_EACH (kind, &resolver->kinds)
        layout_deinit(kind);
    free(resolver->kinds.items);
    free(resolver->hoisted.items);
    free(resolver->locals.items);
    edits_deinit(resolver);
}

/*
 * With no dump there are no locals. Only words are decoded then, so whatever fails from the first
 * local on is replaced by `stand_in`, or left out if that is NULL.
 */
static struct hs_error *excuse(struct resolver *resolver, struct hs_error *error,
                               const struct node *object, const char *key, const char *stand_in)
{
    if (!error || !resolver->has_missed_dump)
        return error;
    if (stand_in)
        edit_set(resolver, object, key, cJSON_CreateString(stand_in));
    else
        edit_remove(resolver, object, key);
    return hs_attempt(error, &(bool){false});
}

/* A variable or a loop points at its `type`, or without one is like its first value. */
static struct hs_error *bind_variable(struct resolver *resolver, const struct node *node,
                                      struct hs_ctype type, struct c_operand first)
{
    return c_bind(&resolver->variables, string_at(node, "name"),
                  has_key(node, "c_type") ? (struct c_operand){{type, 1}} : first);
}

static struct hs_error *resolve_variable(struct resolver *resolver, const struct node *variable)
{
    AUTO_SCOPE struct c_scope scanned = {0};
    const char *name = string_at(variable, "name");
    struct hs_ctype type;
    struct c_operand value;
    HS_TRY(resolve_c_type(resolver, variable, &type));
    HS_TRY(c_scope_of_object(&resolver->variables, IN_PROGRAM, type, &scanned));
    HS_TRY(RESOLVE_EXPRESSIONS(&scanned, variable, "scan"));
    resolver->is_overridden = name && hs_setting(resolver->names.settings, name);
    HS_TRY(excuse(resolver, resolve_typed(&resolver->variables, variable, "value", &value),
                  variable, "value", "0"));
    resolver->is_overridden = false;
    return bind_variable(resolver, variable, type, value);
}

static struct hs_error *resolve_loops(struct resolver *resolver, const struct node *source)
{
    const struct node *loops = MEMBER(source, "each");
    EACH_ITEM (loop, loops) {
        struct hs_ctype type;
        struct c_operand first;
        HS_TRY(resolve_c_type(resolver, loop, &type));
        HS_TRY(resolve_typed(&resolver->variables, loop, "first", &first));
        HS_TRY(RESOLVE_EXPRESSIONS(&resolver->variables, loop, "count", "end"));
        HS_TRY(bind_variable(resolver, loop, type, first));
        HS_TRY(RESOLVE_EXPRESSIONS(&resolver->variables, loop, "next"));
    }
    return NULL;
}

static struct hs_error *resolve_looped_root(struct resolver *resolver, const struct node *root)
{
    HS_TRY(resolve_loops(resolver, root));
    return resolve_root(&resolver->variables, root);
}

static const struct c_layout *layout_of_walk(const struct resolver *resolver,
                                             const struct node *walk)
{
    const char *wanted = string_at(walk, "object");
    HS_EACH (kind, &resolver->kinds) {
        const char *name = string_at(NODE_OF(kind), "name");
        if (wanted && name && strcmp(name, wanted) == 0)
            return kind;
    }
    return &resolver->header;
}

/*
 * `next` is asked in an object, and so knows no loop. `empty` is asked in a cell that may be none.
 */
static struct hs_error *resolve_walk(struct resolver *resolver, const struct node *walk)
{
    const struct c_scope *object = &layout_of_walk(resolver, walk)->scope;
    AUTO_SCOPE struct c_scope cell = {0};
    HS_TRY(RESOLVE_EXPRESSIONS(object, walk, "next"));
    HS_TRY(resolve_loops(resolver, walk));
    HS_TRY(RESOLVE_EXPRESSIONS(&resolver->variables, walk, "first", "end", "stride", "when"));
    HS_TRY(c_scope_of_element(&resolver->variables, object->record.type, &cell));
    return RESOLVE_EXPRESSIONS(&cell, walk, "empty");
}

typedef struct hs_error *source_resolver(struct resolver *resolver, const struct node *source);

/* The roots, or the items of the heap. The names of its loops last as long as each. */
static struct hs_error *resolve_sources(struct resolver *resolver, const char *key,
                                        source_resolver *resolve_source)
{
    const struct node *sources = MEMBER(resolver->top, key);
    size_t variable_count = resolver->variables.bindings.count;
    EACH_ITEM (source, sources) {
        struct hs_error *error = resolve_source(resolver, source);
        resolver->variables.bindings.count = variable_count;
        if (error)
            return excuse(resolver, error, resolver->top, key, NULL);
    }
    return NULL;
}

static struct hs_error *resolve_discovery(struct resolver *resolver)
{
    static const char *const keys[] = {"base", "detect", "marking_done"};
    for (size_t i = 0; i < HS_COUNT(keys); i++)
        HS_TRY(excuse(resolver, RESOLVE_EXPRESSIONS(&resolver->variables, resolver->top, keys[i]),
                      resolver->top, keys[i], NULL));
    HS_TRY(resolve_sources(resolver, "roots", resolve_looped_root));
    return resolve_sources(resolver, "heap", resolve_walk);
}

static struct hs_error *add_hoisted(struct resolver *resolver)
{
    HS_AUTO_JSON cJSON *variables = cJSON_CreateArray();
    for (size_t i = 0; variables && i < resolver->hoisted.count; i++) {
        const char *global = resolver->hoisted.items[i];
        cJSON *variable = cJSON_CreateObject();
        if (!cJSON_AddItemToArray(variables, variable) ||
            !cJSON_AddStringToObject(variable, "name", hoisted_name(resolver, i, global)) ||
            !cJSON_AddStringToObject(variable, "value", global))
            return hs_no_memory();
    }
    edit_append(resolver, resolver->top, "variables", variables);
    variables = NULL;
    return NULL;
}

static struct hs_error *list_edits(struct resolver *resolver)
{
    const struct node *top = resolver->top, *variables = MEMBER(top, "variables");
    unsigned own_size = resolver->names.program->word_size;
    double given_size = cJSON_GetNumberValue(MEMBER(top, "word_size")->json);
    resolver->word_size = (has_key(top, "word_size") ? given_size == 4 : own_size == 4) ? 4 : 8;
    resolver->variables.resolver = resolver;

    HS_TRY(declare_objects(resolver));
    HS_TRY(resolve_words(resolver));
    EACH_ITEM (variable, variables)
        HS_TRY(resolve_variable(resolver, variable));
    HS_TRY(resolve_objects(resolver));
    HS_TRY(resolve_discovery(resolver));
    HS_TRY(add_hidden_parts(resolver));
    if (resolver->has_c_types && own_size == 4)
        edit_default(resolver, top, "word_size", json_number(own_size));
    return add_hoisted(resolver);
}

/* `out` is left NULL if the document is plain already. */
static struct hs_error *make_plain(cJSON *document, const struct hs_c_names *names, char **out)
{
    AUTO_RESOLVER struct resolver resolver = {*names, &(struct node){.json = document}};
    struct hs_error *error = list_edits(&resolver);
    if (resolver.failure)
        hs_error_ignore(error, "it may only follow from the failure");
    HS_TRY(resolver.failure ? resolver.failure : error);
    if (!resolver.edits.count)
        return NULL;
    HS_TRY(edits_apply(&resolver));
    return (*out = cJSON_PrintUnformatted(document)) ? NULL : hs_no_memory();
}

/* Takes one step, `.key` or `[index]`, off the front of a JSON path. */
static const cJSON *take_step(const char **path, const cJSON *json)
{
    const char *step = *path + 1;
    size_t length = strcspn(step, ".[:");
    bool is_item = **path == '[';
    *path = step + length;
    return is_item
               ? cJSON_GetArrayItem(json, (int)strtol(step, NULL, 10))
               : cJSON_GetObjectItemCaseSensitive(json, hs_label("%.*s", (int)length, step).text);
}

/* Where the reader objects to something that the user did not write, tells where it came from. */
static struct hs_error *tell_of_origin(struct hs_error *error, struct hs_slice json,
                                       const char *file)
{
    HS_AUTO_JSON cJSON *document = NULL;
    if (error->code != HS_ERROR_INPUT || strncmp(error->message, file, strlen(file)) != 0 ||
        strncmp(error->message + strlen(file), ": $", 3) != 0)
        return error;
    hs_error_ignore(hs_json_parse(json, file, &document), "it has been parsed once");
    const char *path = error->message + strlen(file) + 3, *key = NULL, *origin = NULL;
    const cJSON *place = document;
    for (; place && (*path == '.' || *path == '['); place = take_step(&path, place)) {
        const struct node *node = &(struct node){.json = place};
        if (!has_key(node, "member") && !has_key(node, "c_type"))
            continue;
        key = has_key(node, "member") ? "member" : "c_type";
        origin = string_at(node, key);
    }
    if (place || !origin)
        return error;
    HS_AUTO_TEXT struct hs_text shown = {0};
    hs_text_escape(&shown, hs_slice_of(origin));
    struct hs_error *told = hs_bad_input("%s (this comes from \"%s\": \"%s\")", error->message, key,
                                         hs_text_string(&shown));
    hs_error_destroy(error);
    return told;
}

/* Another format, or another version of this one, is for the reader to refuse. */
static bool is_ours(const cJSON *document)
{
    const struct node *top = &(struct node){.json = document};
    const char *format = string_at(top, "format");
    const cJSON *version = MEMBER(top, "version")->json;
    return format && strcmp(format, "heapscope-description") == 0 &&
           (!cJSON_IsNumber(version) || version->valuedouble == 1);
}

struct hs_error *hs_description_resolve(struct hs_slice json, const char *file,
                                        const struct hs_c_names *names,
                                        const struct hs_runtime **out)
{
    HS_AUTO_JSON cJSON *document = NULL;
    HS_AUTO char *plain = NULL;
    HS_TRY(hs_json_parse(json, file, &document));
    if (is_ours(document))
        HS_TRY(hs_error_within(make_plain(document, names, &plain), "%s", file));
    struct hs_error *error = hs_description_load(plain ? hs_slice_of(plain) : json, file, out);
    return error && plain ? tell_of_origin(error, json, file) : error;
}
