/* What a description says of the whole process: its variables, its roots and its heap. */
#include "dumps/descriptions/node.h"

enum { MOST_VARIABLES = 256 };

static struct hs_error *read_from_helper(const struct node *item, bool *out)
{
    const struct node *node = MEMBER(item, "from_helper");
    *out = false;
    return item->description->helper ? node_flag(node, out)
                                     : node_forbid(node, "the description has no \"helper\"");
}

static struct hs_error *read_variable(const struct node *node, struct described_variable *out)
{
    const struct node *value = MEMBER(node, "value"), *scan = MEMBER(node, "scan");
    struct names outside = names_outside(node->description, NULL);
    struct names candidate = names_in(node->description, NULL, &(struct described_kind){0});
    bool is_from_helper;
    candidate.has_symbols = true;
    HS_TRY(NODE_KEYS(node, "!name", "value", "scan", "from_helper", "?c_type"));
    HS_TRY(node_unique_name(node, &out->name));
    HS_TRY(read_from_helper(node, &is_from_helper));
    if (is_from_helper + !!value->json + !!scan->json != 1)
        return node_error(node, "give one of \"value\" and \"scan\"");
    HS_TRY(node_expression(value, &outside.resolver, &out->value));
    return node_expression(scan, &candidate.resolver, &out->scan);
}

/* Each is counted once it has been read, so that it can use only those before it. */
struct hs_error *read_variables(const struct node *node)
{
    struct described *description = node->description;
    size_t count = 0;
    HS_TRY(node_array(node, 0, MOST_VARIABLES, &count));
    HS_TRY(NODE_ALLOCATE(node, description->variables, count));
    for (size_t i = 0; i < count; i++, description->variable_count++)
        HS_TRY(read_variable(ITEM(node, i), &description->variables[i]));
    return NULL;
}

/* Only `next` knows the loop's own name. */
static struct hs_error *read_loop(const struct node *node, struct described_loops *loops)
{
    struct described_loop *loop = &loops->items[loops->count];
    struct names names = names_outside(node->description, loops);
    HS_TRY(NODE_KEYS(node, "!name", "count", "first", "next", "end", "?c_type"));
    HS_TRY(node_unique_name(node, &loop->name));
    HS_TRY(node_expression(MEMBER(node, "count"), &names.resolver, &loop->count));
    HS_TRY(node_expression(MEMBER(node, "first"), &names.resolver, &loop->first));
    HS_TRY(node_expression(MEMBER(node, "end"), &names.resolver, &loop->end));
    loops->count++;
    HS_TRY(node_expression(MEMBER(node, "next"), &names.resolver, &loop->next));
    bool is_list = loop->first.count && loop->next.count;
    if (loop->count.count ? loop->first.count || loop->next.count || loop->end.count : !is_list)
        return node_error(node, "give either \"count\", or \"first\" and \"next\"");
    return NULL;
}

static struct hs_error *read_loops(const struct node *node, struct described_loops *out)
{
    size_t count = 0;
    HS_TRY(node_array(node, 1, DESCRIBED_MOST_LOOPS, &count));
    for (size_t i = 0; i < count; i++)
        HS_TRY(read_loop(ITEM(node, i), out));
    return NULL;
}

static struct hs_error *read_root(const struct node *node, struct described_root *root)
{
    static const char *const repeating[] = {"count", "end",   "until", "link",
                                            "each",  "parts", "when",  "empty"};
    struct names names = names_outside(node->description, &root->each);
    struct described_part *part = &root->part;
    bool is_from_helper, has_references = false;
    HS_TRY(NODE_KEYS(node, RUN_KEYS, "symbols", "each", "until", "finaliser", "from_helper"));
    HS_TRY(read_element(node, part));
    DESCRIBED_EACH_MEMBER (member, part)
        has_references |= described_is_reference(member);
    if (!has_references)
        return node_error(MEMBER(node, part->single ? "as" : "parts"),
                          "a root is a value or a pointer");
    HS_TRY(node_string(MEMBER(node, "symbols"), &root->symbols));
    HS_TRY(node_flag(MEMBER(node, "finaliser"), &root->is_finaliser));
    HS_TRY(read_from_helper(node, &is_from_helper));
    if (is_from_helper + !!root->symbols + !!MEMBER(node, "at")->json != 1)
        return node_error(node, "give one of \"at\" and \"symbols\"");
    for (size_t i = 0; root->symbols && i < HS_COUNT(repeating); i++)
        HS_TRY(node_forbid(MEMBER(node, repeating[i]), "each symbol holds one root"));
    HS_TRY(read_loops(MEMBER(node, "each"), &root->each));
    return compile_part(node, &names, part);
}

static struct hs_error *check_walk(const struct node *node, const struct described_walk *walk)
{
    bool is_list = MEMBER(node, "next")->json != NULL;
    if (!MEMBER(node, "first")->json)
        return node_error(node, "\"first\" is missing");
    if (walk->is_free && !is_list)
        return node_error(node, "\"next\" is missing; free cells are given as a list");
    if (!is_list && !MEMBER(node, "end")->json)
        return node_error(node, "give \"next\" for a list, or \"end\" for an arena");
    if (is_list)
        HS_TRY(node_forbid(MEMBER(node, "stride"), "a list has no cells"));
    return MEMBER(node, "stride")->json
               ? NULL
               : node_forbid(MEMBER(node, "empty"), "this goes with \"stride\"");
}

static struct hs_error *read_walk(const struct node *node, struct names object,
                                  struct described_walk *walk)
{
    struct described *description = node->description;
    struct names outside = names_outside(description, &walk->each), cell = outside;
    bool is_from_helper;
    cell.element = &(struct described_part){0};
    HS_TRY(NODE_KEYS(node, "name", "first", "next", "end", "stride", "empty", "free", "object",
                     "when", "each", "from_helper"));
    HS_TRY(node_unique_name(node, &walk->name));
    HS_TRY(node_flag(MEMBER(node, "free"), &walk->is_free));
    HS_TRY(read_from_helper(node, &is_from_helper));
    HS_TRY(read_object_name(MEMBER(node, "object"), &walk->object));
    if (walk->object && walk->object->is_buffer)
        return node_error(MEMBER(node, "object"), "a buffer is found only through its owner");
    if (!walk->object && !walk->is_free && !description->header_words.count)
        return node_error(node, "no object has a header; name the kind with \"object\"");
    HS_TRY(is_from_helper ? NULL : check_walk(node, walk));

    if (walk->object)
        object = names_in(description, walk->object->header,
                          &description->kinds[walk->object - description->kinds]);
    HS_TRY(read_loops(MEMBER(node, "each"), &walk->each));
    HS_TRY(node_expression(MEMBER(node, "when"), &outside.resolver, &walk->when));
    HS_TRY(node_expression(MEMBER(node, "first"), &outside.resolver, &walk->first));
    HS_TRY(node_expression(MEMBER(node, "end"), &outside.resolver, &walk->end));
    HS_TRY(node_expression(MEMBER(node, "stride"), &outside.resolver, &walk->stride));
    HS_TRY(node_expression(MEMBER(node, "empty"), &cell.resolver, &walk->empty));
    return node_expression(MEMBER(node, "next"), &object.resolver, &walk->next);
}

static struct hs_error *read_collector_call(const struct node *node, const char **out)
{
    static const char verb[] = "call ";
    const char *operands = NULL;
    char *statement;
    HS_TRY(node_string(node, &operands));
    if (!operands)
        return NULL;
    HS_TRY(NODE_ALLOCATE(node, statement, sizeof verb + strlen(operands)));
    stpcpy(stpcpy(statement, verb), operands);
    *out = statement;
    return NULL;
}

struct hs_error *read_collector(const struct node *top, struct hs_collector_names *out)
{
    enum { MOST_FUNCTIONS = 32 };
    const struct node *node = MEMBER(top, "collector");
    bool is_list = cJSON_IsArray(node->json);
    size_t count = node->json != NULL;
    const char **functions;
    HS_TRY(is_list ? node_array(node, 1, MOST_FUNCTIONS, &count) : NULL);
    HS_TRY(NODE_ALLOCATE(node, functions, count + 1));
    for (size_t i = 0; i < count; i++)
        HS_TRY(node_string(is_list ? ITEM(node, i) : node, &functions[i]));
    out->functions = count ? functions : NULL;
    return read_collector_call(MEMBER(top, "collector_call"), &out->call);
}

struct hs_error *read_sources(const struct node *top, const struct names *header)
{
    struct described *description = top->description;
    const struct node *roots = MEMBER(top, "roots"), *walks = MEMBER(top, "heap");
    struct names outside = names_outside(description, NULL);
    HS_TRY(node_expression(MEMBER(top, "base"), &outside.resolver, &description->base));
    HS_TRY(node_expression(MEMBER(top, "detect"), &outside.resolver, &description->detect));
    HS_TRY(node_expression(MEMBER(top, "marking_done"), &outside.resolver,
                           &description->marking_done));
    HS_TRY(read_collector(top, &description->runtime.collector));

    HS_TRY(node_array(roots, 0, DESCRIBED_MOST_SOURCES, &description->root_count));
    HS_TRY(NODE_ALLOCATE(top, description->roots, description->root_count));
    for (size_t i = 0; i < description->root_count; i++)
        HS_TRY(read_root(ITEM(roots, i), &description->roots[i]));

    HS_TRY(node_array(walks, 0, DESCRIBED_MOST_SOURCES, &description->walk_count));
    HS_TRY(NODE_ALLOCATE(top, description->walks, description->walk_count));
    for (size_t i = 0; i < description->walk_count; i++)
        HS_TRY(read_walk(ITEM(walks, i), *header, &description->walks[i]));

    description->scans_threads = !description->root_count;
    return node_flag(MEMBER(top, "scan_threads"), &description->scans_threads);
}
