#include "dumps/descriptions/description.h"

#include "dumps/descriptions/node.h"
#include "dumps/json/reader.h"

enum { VERSION = 1, FURTHEST_HEADER = 4096, MOST_SOURCES = 1024 };

/* What all the objects that have a header share. */
struct common {
    struct hs_word_kind fields;
    struct described_kind kind;
    uint64_t collector_bits;
};

static struct hs_error *read_power_of_two(const struct node *node, uint64_t least, unsigned *out)
{
    uint64_t size = *out;
    HS_TRY(node_number(node, UINT64_MAX, &size));
    *out = (unsigned)size;
    if (size < least || size > 8 || size & (size - 1))
        return node_error(node, "expected %s4 or 8 bytes, found %" PRIu64,
                          least < 4 ? "1, 2, " : "", size);
    return NULL;
}

/* Comes first, so that anything may name an object that is yet to be read. */
static struct hs_error *declare_objects(const struct node *node)
{
    struct described *description = node->description;
    HS_TRY(node_array(node, 1, DESCRIBED_MOST_KINDS, &description->kind_count));
    HS_TRY(NODE_ALLOCATE(node, description->kinds, description->kind_count));
    for (size_t i = 0; i < description->kind_count; i++) {
        const struct node *item = ITEM(node, i);
        HS_TRY(NODE_KEYS(item, "!name", "mask", "tag", "overrides", "fields", "header", "buffer",
                         "size", "parts", "variant", "forward", "inside", "free"));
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
    HS_TRY(NODE_KEYS(node, "at", "size", "fields", "parts", "mark", "references"));
    description->header_size = description->runtime.word_size;
    HS_TRY(read_power_of_two(MEMBER(node, "size"), 1, &description->header_size));
    HS_TRY(node_number(MEMBER(node, "at"), FURTHEST_HEADER, &description->header_offset));
    description->header_words.bits = 8 * description->header_size;
    HS_TRY(read_fields(MEMBER(node, "fields"), description->header_words.bits, &common->fields));
    HS_TRY(read_common_parts(node, &common->kind));

    struct object_names names = names_in(description, &common->fields, &common->kind);
    HS_TRY(node_expression(MEMBER(node, "mark"), &names.names, &description->mark));
    HS_TRY(node_expression(MEMBER(node, "references"), &names.names, &description->references));
    common->collector_bits = names.header_bits_used;
    return NULL;
}

static struct hs_error *read_object_header(const struct node *node, const struct common *common,
                                           struct hs_word_kind *headers,
                                           struct described_kind *kind)
{
    static const char *const header_keys[] = {"mask",    "tag",    "overrides", "fields",
                                              "forward", "inside", "free"};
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
    kind->part_count = kind->common_parts = common->kind.part_count;
    return NULL;
}

static struct hs_error *read_object(const struct node *node, struct described_kind *kind)
{
    struct object_names names = names_in(node->description, kind->header, kind);
    HS_TRY(read_parts(MEMBER(node, "parts"), &names));
    HS_TRY(node_expression(MEMBER(node, "size"), &names.names, &kind->size));
    HS_TRY(node_expression(MEMBER(node, "variant"), &names.names, &kind->variant));
    HS_TRY(node_expression(MEMBER(node, "forward"), &names.names, &kind->forward));
    HS_TRY(node_expression(MEMBER(node, "inside"), &names.names, &kind->inside));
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

/* Outside an object any name is a symbol, which only a dump can give a value. */
static struct hs_error *resolve_symbol(struct hs_resolver *self, struct hs_slice name,
                                       struct hs_operation *out)
{
    *out = (struct hs_operation){.code = HS_OP_SYMBOL, .symbol = name};
    return NULL;
}

static struct hs_error *read_root(const struct node *node, struct described_root *root)
{
    struct hs_resolver symbols = {resolve_symbol};
    const struct node *at = MEMBER(node, "at"), *count = MEMBER(node, "count");
    HS_TRY(NODE_KEYS(node, "!name", "at", "symbols", "as", "count", "stride", "object", "length"));
    HS_TRY(read_element(node, &root->part));
    if (root->part.members->type->form > FORM_POINTER)
        return node_error(MEMBER(node, "as"), "a root is a value or a pointer");
    HS_TRY(node_string(MEMBER(node, "symbols"), &root->symbols));
    if (!root->symbols == !at->json)
        return node_error(node, "give one of \"at\" and \"symbols\"");
    if (root->symbols)
        HS_TRY(node_forbid(count, "each symbol holds one root"));
    HS_TRY(node_expression(at, &symbols, &root->part.at));
    HS_TRY(node_expression(count, &symbols, &root->part.count));
    return read_length(node, &symbols, root->part.members);
}

static struct hs_error *read_walk(const struct node *node, struct common *common,
                                  struct described_walk *walk)
{
    struct described *description = node->description;
    struct hs_resolver symbols = {resolve_symbol};
    HS_TRY(NODE_KEYS(node, "!first", "next", "end", "object"));
    HS_TRY(read_object_name(MEMBER(node, "object"), &walk->object));
    if (walk->object && walk->object->is_buffer)
        return node_error(MEMBER(node, "object"), "a buffer is found only through its owner");
    if (!walk->object && !description->header_words.count)
        return node_error(node, "no object has a header; name the kind with \"object\"");
    if (!MEMBER(node, "next")->json && !MEMBER(node, "end")->json)
        return node_error(node, "give \"next\" for a list, or \"end\" for an arena");

    struct object_names names =
        walk->object ? names_in(description, walk->object->header,
                                &description->kinds[walk->object - description->kinds])
                     : names_in(description, &common->fields, &common->kind);
    HS_TRY(node_expression(MEMBER(node, "first"), &symbols, &walk->first));
    HS_TRY(node_expression(MEMBER(node, "end"), &symbols, &walk->end));
    return node_expression(MEMBER(node, "next"), &names.names, &walk->next);
}

static struct hs_error *read_discovery(const struct node *top, struct common *common)
{
    struct described *description = top->description;
    const struct node *roots = MEMBER(top, "roots"), *walks = MEMBER(top, "heap");
    HS_TRY(node_expression(MEMBER(top, "base"), &(struct hs_resolver){resolve_symbol},
                           &description->base));
    HS_TRY(node_array(roots, 0, MOST_SOURCES, &description->root_count));
    HS_TRY(NODE_ALLOCATE(top, description->roots, description->root_count));
    for (size_t i = 0; i < description->root_count; i++)
        HS_TRY(read_root(ITEM(roots, i), &description->roots[i]));

    HS_TRY(node_array(walks, 0, MOST_SOURCES, &description->walk_count));
    HS_TRY(NODE_ALLOCATE(top, description->walks, description->walk_count));
    for (size_t i = 0; i < description->walk_count; i++)
        HS_TRY(read_walk(ITEM(walks, i), common, &description->walks[i]));

    description->scans_threads = !description->root_count;
    return node_flag(MEMBER(top, "scan_threads"), &description->scans_threads);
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
    HS_TRY(NODE_KEYS(top, "$schema", "format", "!version", "!name", "word_size", "!words", "header",
                     "!objects", "roots", "scan_threads", "heap", "base"));
    HS_TRY(NODE_ALLOCATE(top, copy, text.length + 1));
    top->description->origin.text = memcpy(copy, text.bytes, text.length);
    runtime->word_size = 8;
    HS_TRY(node_name(MEMBER(top, "name"), &runtime->name));
    HS_TRY(read_power_of_two(MEMBER(top, "word_size"), 4, &runtime->word_size));
    top->description->states_word_size = MEMBER(top, "word_size")->json != NULL;
    HS_TRY(declare_objects(MEMBER(top, "objects")));
    HS_TRY(read_header(MEMBER(top, "header"), &common));
    HS_TRY(read_objects(MEMBER(top, "objects"), &common));
    HS_TRY(read_words(MEMBER(top, "words")));
    HS_TRY(read_discovery(top, &common));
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
