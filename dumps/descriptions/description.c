#include "dumps/descriptions/description.h"

#include "dumps/descriptions/node.h"
#include "dumps/json/reader.h"

enum { VERSION = 1, FURTHEST_HEADER = 4096 };

/* What all the objects that have a header share. */
struct common {
    struct hs_word_kind fields;
    struct described_kind kind;
    uint64_t collector_bits;
};

/* Comes first, so that anything may name an object that is yet to be read. */
static struct hs_error *declare_objects(const struct node *node)
{
    struct described *description = node->description;
    HS_TRY(node_array(node, 1, DESCRIBED_MOST_KINDS, &description->kind_count));
    HS_TRY(NODE_ALLOCATE(node, description->kinds, description->kind_count));
    for (size_t i = 0; i < description->kind_count; i++) {
        const struct node *item = ITEM(node, i);
        HS_TRY(NODE_KEYS(item, "!name", "mask", "tag", "overrides", "fields", "header", "buffer",
                         "size", "parts", "variant", "forward", "inside", "free", "when", "type",
                         "print", "?c_type"));
        HS_TRY(node_unique_name(item, &description->kinds[i].name));
        HS_TRY(node_flag(MEMBER(item, "buffer"), &description->kinds[i].is_buffer));
    }
    return NULL;
}

static struct hs_error *read_header(const struct node *node, struct common *common)
{
    struct described *description = node->description;
    description->header_words =
        (struct hs_word_table){.bits = 8 * description->runtime.word_size, .otherwise = "invalid"};
    if (!node->json)
        return NULL;
    HS_TRY(NODE_KEYS(node, "at", "size", "fields", "parts", "mark", "references", "constant",
                     "?c_type", "?member"));
    description->header_size = description->runtime.word_size;
    HS_TRY(read_power_of_two(MEMBER(node, "size"), 1, &description->header_size));
    HS_TRY(node_number(MEMBER(node, "at"), FURTHEST_HEADER, &description->header_offset));
    description->header_words.bits = 8 * description->header_size;
    HS_TRY(read_fields(MEMBER(node, "fields"), description->header_words.bits, &common->fields));
    HS_TRY(read_common_parts(node, &common->kind));

    struct names names = names_in(description, &common->fields, &common->kind);
    HS_TRY(node_expression(MEMBER(node, "mark"), &names.resolver, &description->mark));
    HS_TRY(node_expression(MEMBER(node, "references"), &names.resolver, &description->references));
    common->collector_bits = names.header_bits_used;
    return node_expression(MEMBER(node, "constant"), &names.resolver, &description->constant);
}

static struct hs_error *read_object_header(const struct node *node, const struct common *common,
                                           struct hs_word_kind *headers,
                                           struct described_kind *kind)
{
    static const char *const header_keys[] = {"mask",    "tag",    "overrides", "fields",
                                              "forward", "inside", "free",      "when"};
    struct described *description = node->description;
    bool has_header = description->header_size && !kind->is_buffer, may = has_header;
    HS_TRY(node_flag(MEMBER(node, "header"), &has_header));
    const char *lack = kind->is_buffer ? "a buffer has no header"
                       : may           ? "this object has no header"
                                       : "the description has no \"header\"";
    if (has_header && !may)
        return node_forbid(MEMBER(node, "header"), lack);
    for (size_t i = 0; !has_header && i < HS_COUNT(header_keys); i++)
        HS_TRY(node_forbid(MEMBER(node, header_keys[i]), lack));
    if (!has_header)
        return NULL;

    headers[description->header_words.count] = common->fields;
    kind->header = &headers[description->header_words.count];
    HS_TRY(read_tag(node, headers, &description->header_words));
    kind->identity = kind->header->mask;
    HS_EACH_BITS (field, kind->header)
        kind->identity |= hs_low_mask(field->width) << field->low & ~common->collector_bits;
    kind->parts = common->kind.parts;
    kind->part_count = common->kind.part_count;
    return NULL;
}

static struct hs_error *read_object(const struct node *node, struct described_kind *kind)
{
    struct names names = names_in(node->description, kind->header, kind);
    HS_TRY(read_parts(MEMBER(node, "parts"), &names));
    HS_TRY(node_expression(MEMBER(node, "size"), &names.resolver, &kind->size));
    HS_TRY(node_expression(MEMBER(node, "when"), &names.resolver, &kind->when));
    HS_TRY(read_printing(node, &names));
    HS_TRY(node_expression(MEMBER(node, "forward"), &names.resolver, &kind->forward));
    HS_TRY(node_expression(MEMBER(node, "inside"), &names.resolver, &kind->inside));
    HS_TRY(node_flag(MEMBER(node, "free"), &kind->is_free));
    if ((kind->forward.count > 0) + (kind->inside.count > 0) + kind->is_free > 1)
        return node_error(node, "only one of forward, inside and free can hold; keep one");
    if (!kind->part_count && !kind->size.count)
        return node_error(node, "this object has no bytes; give it \"parts\" or a \"size\"");
    return NULL;
}

static struct hs_error *read_objects(const struct node *node, const struct common *common)
{
    struct described *description = node->description;
    struct hs_word_kind *headers;
    HS_TRY(NODE_ALLOCATE(node, headers, description->kind_count));
    description->header_words.kinds = headers;
    for (size_t i = 0; i < description->kind_count; i++) {
        HS_TRY(read_object_header(ITEM(node, i), common, headers, &description->kinds[i]));
        HS_TRY(read_object(ITEM(node, i), &description->kinds[i]));
    }
    return NULL;
}

static struct hs_error *read_helper(const struct node *node)
{
    const char *names[8];
    size_t count = 0, index = 0;
    for (; described_helpers[count] && count < HS_COUNT(names); count++)
        names[count] = described_helpers[count]->name;
    HS_TRY(node_choice(node, names, count, sizeof *names, &index));
    node->description->helper = node->json ? described_helpers[index] : NULL;
    return NULL;
}

/* Before the keys, which another format or a later version would have more of. */
static struct hs_error *check_format(const struct node *top)
{
    const char *format = cJSON_GetStringValue(MEMBER(top, "format")->json);
    uint64_t version = VERSION;
    if (!format || strcmp(format, "heapscope-description") != 0)
        return node_error(MEMBER(top, "format"),
                          "a description is an object that starts with \"format\": "
                          "\"heapscope-description\", \"version\": 1");
    HS_TRY(node_number(MEMBER(top, "version"), UINT64_MAX, &version));
    if (version != VERSION)
        return node_error(MEMBER(top, "version"),
                          "this Heapscope reads version %d, and %" PRIu64 " needs another", VERSION,
                          version);
    return NULL;
}

static struct hs_error *read_description(const struct node *top, struct hs_slice text)
{
    struct hs_runtime *runtime = &top->description->runtime;
    struct common common = {0};
    char *copy;
    HS_TRY(check_format(top));
    HS_TRY(NODE_KEYS(top, "$schema", "format", "!version", "!name", "word_size", "words", "value",
                     "header", "!objects", "roots", "scan_threads", "heap", "base", "variables",
                     "detect", "collector", "collector_call", "marking_done", "helper"));
    HS_TRY(NODE_ALLOCATE(top, copy, text.length + 1));
    top->description->origin.text = memcpy(copy, text.bytes, text.length);
    runtime->word_size = 8;
    HS_TRY(node_name(MEMBER(top, "name"), &runtime->name));
    HS_TRY(read_power_of_two(MEMBER(top, "word_size"), 4, &runtime->word_size));
    top->description->states_word_size = MEMBER(top, "word_size")->json != NULL;
    HS_TRY(read_helper(MEMBER(top, "helper")));
    HS_TRY(read_variables(MEMBER(top, "variables")));
    HS_TRY(read_value_layout(MEMBER(top, "value")));
    HS_TRY(declare_objects(MEMBER(top, "objects")));
    HS_TRY(read_header(MEMBER(top, "header"), &common));
    HS_TRY(read_objects(MEMBER(top, "objects"), &common));
    HS_TRY(read_words(MEMBER(top, "words")));
    struct names header = names_in(top->description, &common.fields, &common.kind);
    HS_TRY(read_sources(top, &header));
    return described_finish(top->description);
}

struct hs_error *hs_description_load(struct hs_slice json, const char *file,
                                     const struct hs_runtime **out)
{
    HS_AUTO_JSON cJSON *document = NULL;
    struct described *description;
    HS_TRY(hs_json_parse(json, file, &document));
    HS_TRY(described_create(&description));
    struct hs_error *error = read_description(&(struct node){description, document}, json);
    if (error) {
        description->origin.destroy(&description->runtime);
        return hs_error_within(error, "%s", file);
    }
    *out = &description->runtime;
    return NULL;
}

static struct hs_error *list_collectors(const struct node *top, struct hs_strings *out)
{
    struct hs_collector_names names = {0};
    HS_TRY(check_format(top));
    HS_TRY(read_collector(top, &names));
    for (const char *const *name = names.functions; name && *name; name++)
        HS_TRY(hs_strings_intern(out, hs_slice_of(*name), &(uint32_t){0}));
    return NULL;
}

struct hs_error *hs_description_collectors(struct hs_slice json, const char *file,
                                           struct hs_strings *out)
{
    HS_AUTO_JSON cJSON *document = NULL;
    struct described *description;
    HS_TRY(hs_json_parse(json, file, &document));
    HS_TRY(described_create(&description));
    struct hs_error *error = list_collectors(&(struct node){description, document}, out);
    description->origin.destroy(&description->runtime);
    return hs_error_within(error, "%s", file);
}
