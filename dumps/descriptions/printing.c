/* What a description says of how a kind is named and printed. */
#include <ctype.h>

#include "dumps/descriptions/node.h"

static struct hs_error *read_class(const struct node *node, struct names *names)
{
    struct described_class *class = &names->kind->class;
    if (names->kind->is_buffer)
        return node_forbid(node, "a buffer has no class");
    if (!cJSON_IsObject(node->json))
        return node_expression(node, &names->resolver, &class->object);
    HS_TRY(NODE_KEYS(node, "!text", "length"));
    node->description->reads_elsewhere = true;
    HS_TRY(node_expression(MEMBER(node, "text"), &names->resolver, &class->text));
    return node_expression(MEMBER(node, "length"), &names->resolver, &class->length);
}

static int is_name_character(int c)
{
    return isalnum(c) || c == '_';
}

/* Of `$first.second`, only the first can be checked: the object that it leads to may be any. */
static struct hs_error *check_pattern(const struct node *node, const struct described_kind *kind)
{
    bool has_items = false;
    for (const char *at = kind->pattern; at && (at = strchr(at, '$'));) {
        struct hs_slice rest = hs_slice_of(at + 1);
        bool is_known = hs_slice_take(&rest, "$");
        struct hs_slice name =
            is_known ? hs_slice_of("") : hs_slice_take_while(&rest, is_name_character);
        HS_AUTO_TEXT struct hs_text parts = {0};
        is_known |= hs_slice_is(name, "type") || hs_slice_is(name, "address") ||
                    (hs_slice_is(name, "items") && !has_items);
        has_items |= hs_slice_is(name, "items");
        DESCRIBED_EACH_PART (part, kind) {
            is_known |=
                part->single && hs_slice_is(name, part->name) && !hs_slice_is(name, "items");
            if (part->single && !part->is_common)
                hs_text_printf(&parts, ", $%s", part->name);
        }
        if (!is_known)
            return node_error(
                node, "'$%.*s' means nothing here; use $$, $type, $address%s, or $items once",
                HS_SLICE(name), hs_text_string(&parts));
        at = rest.bytes;
    }
    return NULL;
}

struct hs_error *read_printing(const struct node *node, struct names *names)
{
    struct described_kind *kind = names->kind;
    HS_TRY(node_expression(MEMBER(node, "variant"), &names->resolver, &kind->variant));
    HS_TRY(read_class(MEMBER(node, "type"), names));
    HS_TRY(node_string(MEMBER(node, "print"), &kind->pattern));
    return check_pattern(MEMBER(node, "print"), kind);
}
