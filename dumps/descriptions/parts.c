/* The parts of an object, laid out as a C compiler would unless they say otherwise. */
#include "dumps/descriptions/node.h"

#define WIDEST_ELEMENT HS_MIB(1)
#define FURTHEST_PART HS_MIB(1024)

/* The offset of a part that follows one whose size varies. */
#define VARIES UINT64_MAX

static const struct described_type header_type = {"header", FORM_HEADER},
                                   tag_type = {"tag", FORM_TAG};

static struct hs_error *set_operation(const struct node *node, struct hs_operation operation,
                                      hs_expression *out)
{
    HS_TRY(NODE_ALLOCATE(node, out->items, 1));
    *out->items = operation;
    out->count = 1;
    return NULL;
}

static struct hs_error *set_constant(const struct node *node, uint64_t number, hs_expression *out)
{
    return set_operation(node, (struct hs_operation){HS_OP_NUMBER, .number = number}, out);
}

static struct hs_error *join_names(const struct node *node, const char *first, const char *second,
                                   const char **out)
{
    struct hs_label *name;
    HS_TRY(NODE_ALLOCATE(node, name, 1));
    *name = hs_label("%s_%.24s", first, second);
    *out = name->text;
    return NULL;
}

static struct hs_error *forbid_all(const struct node *node, const char *const *keys,
                                   const char *why)
{
    for (; *keys; keys++)
        HS_TRY(node_forbid(MEMBER(node, *keys), why));
    return NULL;
}

#define FORBID(node, why, ...) forbid_all(node, (const char *const[]){__VA_ARGS__, NULL}, why)

static struct hs_error *read_member(const struct node *node, struct described_member *out)
{
    const struct node *object = MEMBER(node, "object");
    size_t type = 0, type_count = 0;
    while (described_types[type_count].name)
        type_count++;
    HS_TRY(node_unique_name(node, &out->name));
    HS_TRY(node_string(MEMBER(node, "note"), &out->note));
    HS_TRY(node_flag(MEMBER(node, "hidden"), &out->is_hidden));
    HS_TRY(node_choice(MEMBER(node, "as"), &described_types->name, type_count,
                       sizeof *described_types, &type));
    out->type = &described_types[type];
    out->size = out->type->size ? out->type->size : node->description->runtime.word_size;
    out->shown = out->type->form != FORM_ADDRESS && !out->is_hidden;
    out->number = node->index;
    if (!described_is_reference(out))
        HS_TRY(FORBID(node, "this goes with a value or a pointer", "weak", "ephemeron"));
    if (out->type->form != FORM_VALUE || !node->description->value.size)
        HS_TRY(FORBID(node, "this goes with a value, in a description that has \"value\"", "tag"));
    if (out->type->form != FORM_POINTER)
        return node_forbid(object, "this goes with \"as\": \"pointer\"");
    if (!object->json && !node->description->header_size)
        return node_error(node, "no object has a header to tell what this points at; name its "
                                "kind with \"object\"");
    return read_object_name(object, &out->object);
}

/* The tag beside a payload is a member of its own, so that it has a name where it is shown. */
static struct hs_error *add_tag(const struct node *node, struct described_part *part,
                                struct described_member *payload)
{
    const struct described_value_layout *layout = &node->description->value;
    struct described_member *tag = &part->members[part->member_count++];
    *tag = (struct described_member){.type = &tag_type,
                                     .offset = payload->offset + layout->tag,
                                     .size = layout->tag_size,
                                     .number = payload->number};
    payload->offset += layout->payload;
    HS_TRY(join_names(node, payload->name, "tag", &tag->name));
    return set_operation(node,
                         (struct hs_operation){HS_OP_ITEM_FIELD,
                                               layout->tag_size,
                                               tag->offset,
                                               {.width = (uint8_t)(8 * layout->tag_size)}},
                         &payload->tag);
}

/* Adds a member to the element, which so far ends at `part->stride`. */
static struct hs_error *add_member(const struct node *node, const struct node *at,
                                   struct described_part *part)
{
    struct described_member *member = &part->members[part->member_count++];
    HS_TRY(read_member(node, member));
    bool has_tag = member->type->form == FORM_VALUE && node->description->value.size &&
                   !MEMBER(node, "tag")->json;
    uint64_t size = has_tag ? node->description->value.size : member->size;
    member->offset = hs_round_up(part->stride, member->size);
    HS_TRY(node_number(at, WIDEST_ELEMENT, &member->offset));
    part->stride = HS_MAX(part->stride, member->offset + size);
    part->alignment = HS_MAX(part->alignment, member->size);
    return has_tag ? add_tag(node, part, member) : NULL;
}

static int compare_members(const void *left, const void *right)
{
    const struct described_member *a = left, *b = right;
    return a->offset != b->offset ? HS_ORDER(a->offset, b->offset) : HS_ORDER(a->number, b->number);
}

static struct hs_error *read_record(const struct node *node, size_t count,
                                    struct described_part *out)
{
    for (size_t i = 0; i < count; i++) {
        const struct node *item = ITEM(node, i);
        size_t first = out->member_count;
        HS_TRY(NODE_KEYS(item, "!name", "as", "at", "when", "weak", "ephemeron", "tag", "hidden",
                         "object", "length", "?member"));
        HS_TRY(add_member(item, MEMBER(item, "at"), out));
        if (out->members[first].type->form == FORM_TEXT ||
            out->members[first].type->form == FORM_BYTES)
            return node_error(MEMBER(item, "as"), "a part within a part is one word or number");
    }
    qsort(out->members, out->member_count, sizeof *out->members, compare_members);
    for (const struct described_member *member = out->members + 1;
         member < out->members + out->member_count; member++) {
        uint64_t end = member[-1].offset + member[-1].size;
        const struct node *item = ITEM(node, member->number);
        if (member->offset < end && !MEMBER(item, "when")->json &&
            !MEMBER(ITEM(node, member[-1].number), "when")->json)
            return node_error(MEMBER(item, "at"),
                              "'%s' before it ends at %" PRIu64 "; move one, or give them \"when\"",
                              member[-1].name, end);
    }
    return NULL;
}

static struct hs_error *read_key(const struct node *node, struct described_part *part)
{
    size_t index = 0;
    if (part->single || !node->json)
        return node_forbid(node, "this names one of the inner \"parts\"");
    HS_TRY(
        node_choice(node, &part->members->name, part->member_count, sizeof *part->members, &index));
    part->key = &part->members[index];
    return part->key->type->form == FORM_TAG ? node_error(node, "name the value, and not its tag")
                                             : NULL;
}

static struct hs_error *read_repetition(const struct node *node, struct described_part *out)
{
    const struct node *stride = MEMBER(node, "stride");
    out->is_list = MEMBER(node, "link")->json != NULL;
    HS_TRY(node_number(MEMBER(node, "link"), WIDEST_ELEMENT, &out->link));
    HS_TRY(node_number(MEMBER(node, "from"), UINT16_MAX, &out->from));
    if (out->is_list + !!MEMBER(node, "count")->json + !!MEMBER(node, "end")->json +
            !!MEMBER(node, "until")->json >
        1)
        return node_error(
            node, "only one of count, end, until and link can tell how many there are; keep one");
    if (out->is_list && !MEMBER(node, "in")->json &&
        !(out->single && out->single->type->form == FORM_POINTER))
        return node_error(MEMBER(node, "link"),
                          "this goes with \"as\": \"pointer\", or in a part with \"in\"");
    if (described_is_string(out))
        return FORBID(node, "text and bytes have no gaps", "stride", "link", "empty");
    uint64_t least = out->stride;
    out->stride = hs_round_up(least, out->alignment);
    HS_TRY(node_number(stride, WIDEST_ELEMENT, &out->stride));
    if (out->stride < least)
        return node_error(stride, "one element takes %" PRIu64 " bytes, which is more", least);
    return NULL;
}

struct hs_error *read_element(const struct node *node, struct described_part *out)
{
    const struct node *record = MEMBER(node, "parts");
    size_t count = 1;
    HS_TRY(node_array(record, 1, DESCRIBED_MOST_PARTS, &count));
    HS_TRY(NODE_ALLOCATE(node, out->members, 2 * count));
    HS_TRY(node_unique_name(node, &out->name));
    out->number = node->index;
    if (record->json) {
        HS_TRY(FORBID(node, "the inner parts say this", "as", "object", "length", "weak",
                      "ephemeron", "tag"));
        HS_TRY(read_record(record, count, out));
    } else {
        HS_TRY(add_member(node, &(struct node){node->description}, out));
        qsort(out->members, out->member_count, sizeof *out->members, compare_members);
        out->single = &out->members[out->members->type->form == FORM_TAG];
    }
    HS_TRY(read_key(MEMBER(node, "key"), out));
    return read_repetition(node, out);
}

/* `true`, `false` or an expression. */
static struct hs_error *read_condition(const struct node *node, struct names *names,
                                       hs_expression *out)
{
    if (cJSON_IsBool(node->json))
        return cJSON_IsTrue(node->json) ? set_constant(node, 1, out) : NULL;
    return node_expression(node, &names->resolver, out);
}

static struct hs_error *read_length(const struct node *node, struct names names,
                                    struct described_member *member)
{
    const struct node *length = MEMBER(node, "length");
    if (!member->object || !member->object->is_buffer)
        return node_forbid(length, "this goes with an \"object\" that has \"buffer\": true");
    if (!length->json)
        return node_error(node, "\"length\" is missing; the buffer '%s' needs one",
                          member->object->name);
    names.prefers_object = true;
    names.element = names.element->single ? NULL : names.element;
    return node_expression(length, &names.resolver, &member->length);
}

static struct hs_error *compile_member(const struct node *node, struct names *names,
                                       struct described_member *member)
{
    if (!names->element->single)
        HS_TRY(node_expression(MEMBER(node, "when"), &names->resolver, &member->when));
    if (member->type->form == FORM_TAG)
        return NULL;
    HS_TRY(node_expression(MEMBER(node, "tag"), &names->resolver, &member->tag));
    HS_TRY(read_condition(MEMBER(node, "weak"), names, &member->weak));
    HS_TRY(read_condition(MEMBER(node, "ephemeron"), names, &member->ephemeron));
    return read_length(node, *names, member);
}

/* In a map, the key is called after the part, and so is the value if there is only one. */
static struct hs_error *rename_for_key(const struct node *node, struct described_part *part)
{
    struct described_member *value = NULL;
    size_t count = 0;
    for (size_t i = 0; i < part->member_count; i++) {
        if (&part->members[i] != part->key && described_is_reference(&part->members[i])) {
            value = &part->members[i];
            count++;
        }
    }
    part->value = count == 1 ? value : NULL;
    if (part->value)
        value->name = part->name;
    return join_names(node, part->name, part->key->name, &part->key->name);
}

struct hs_error *compile_part(const struct node *node, const struct names *names,
                              struct described_part *part)
{
    const struct {
        const char *key;
        hs_expression *expression;
    } all[] = {{"at", &part->at},       {"count", &part->count},       {"end", &part->end},
               {"until", &part->until}, {"capacity", &part->capacity}, {"when", &part->when}};
    struct names outer = *names, inner = *names, by_index = *names;
    inner.element = part;
    for (size_t i = 0; i < HS_COUNT(all); i++) {
        hs_expression compiled = {0};
        HS_TRY(node_expression(MEMBER(node, all[i].key), &outer.resolver, &compiled));
        if (compiled.count)
            *all[i].expression = compiled;
    }
    by_index.element = &(struct described_part){0};
    by_index.prefers_object = true;
    hs_expression in = {0};
    HS_TRY(node_expression(MEMBER(node, "in"), &by_index.resolver, &in));
    part->in = in;
    HS_TRY(node_expression(MEMBER(node, "empty"), &inner.resolver, &part->empty));

    const struct node *record = MEMBER(node, "parts");
    bool is_hidden = false;
    HS_TRY(node_flag(MEMBER(node, "hidden"), &is_hidden));
    for (struct described_member *member = part->members;
         member < part->members + part->member_count; member++) {
        HS_TRY(compile_member(record->json ? ITEM(record, member->number) : node, &inner, member));
        member->is_hidden |= is_hidden;
        member->shown &= !is_hidden;
    }
    return part->key ? rename_for_key(node, part) : NULL;
}

/* What is a plain number can be placed now; what is not waits, so as to use the names of those. */
static struct hs_error *read_if_plain(const struct node *node, hs_expression *out)
{
    uint64_t number = 0;
    if (!node->json)
        return NULL;
    struct hs_error *error = node_number(node, FURTHEST_PART, &number);
    if (error && !cJSON_IsString(node->json))
        return error;
    struct hs_operation operation = {error ? HS_OP_SELF : HS_OP_NUMBER, .number = number};
    hs_error_ignore(error, "it is no constant then, and fails again where it is evaluated");
    return set_operation(node, operation, out);
}

/* Where a part ends when it exists. The first link of a list is all that the object holds of it. */
static uint64_t end_of(const struct described_part *part)
{
    if (!hs_expression_is_number(&part->at) || part->end.count ||
        (part->count.count && !hs_expression_is_number(&part->count)))
        return VARIES;
    return part->at.items->number +
           part->stride * (part->count.count ? part->count.items->number : 1);
}

/* `end` is that of the part before, and becomes that of this one. */
static struct hs_error *place_part(const struct node *node, uint64_t *end,
                                   struct described_part *out)
{
    HS_TRY(NODE_KEYS(node, RUN_KEYS, "in", "capacity", "ephemeron", "hidden"));
    HS_TRY(read_element(node, out));
    if (described_is_string(out) && !MEMBER(node, "count")->json && !MEMBER(node, "end")->json)
        return node_error(node, "\"count\" is missing; it gives the length in bytes");
    HS_TRY(read_if_plain(MEMBER(node, "at"), &out->at));
    HS_TRY(read_if_plain(MEMBER(node, "count"), &out->count));
    HS_TRY(MEMBER(node, "end")->json ? set_constant(node, 0, &out->end) : NULL);
    HS_TRY(MEMBER(node, "when")->json ? set_constant(node, 1, &out->when) : NULL);
    if (MEMBER(node, "in")->json)
        return FORBID(node, "\"in\" gives this part's place", "at");
    HS_TRY(FORBID(node, "this goes with \"in\"", "capacity"));
    if (!out->at.count && *end != VARIES)
        HS_TRY(set_constant(node, hs_round_up(*end, out->alignment), &out->at));
    if (!out->at.count && out->is_list)
        return node_error(node,
                          "\"at\" is missing; a list needs one behind a part whose size varies");
    *end = out->when.count ? VARIES : end_of(out);
    return NULL;
}

static bool is_placed(const struct described_part *part)
{
    return hs_expression_is_number(&part->at) && !part->when.count;
}

static struct hs_error *check_overlap(const struct node *node, const struct described_kind *kind,
                                      const struct described_part *part)
{
    DESCRIBED_EACH_PART (other, kind) {
        if (!is_placed(other) || !is_placed(part))
            continue;
        bool is_later = other->at.items->number > part->at.items->number;
        uint64_t start = (is_later ? other : part)->at.items->number,
                 end = end_of(is_later ? part : other);
        if (end != VARIES && start < end)
            return is_later ? node_error(MEMBER(node, "at"),
                                         "'%s' behind it starts at %" PRIu64
                                         "; move one, or give them \"when\"",
                                         other->name, start)
                            : node_error(MEMBER(node, "at"),
                                         "'%s' before it ends at %" PRIu64
                                         "; move one, or give them \"when\"",
                                         other->name, end);
    }
    return NULL;
}

static bool comes_before(const struct described_part *part, const struct described_part *other)
{
    if (described_is_apart(part) || described_is_apart(other))
        return !described_is_apart(part);
    return hs_expression_is_number(&part->at) && hs_expression_is_number(&other->at) &&
           part->at.items->number < other->at.items->number;
}

/* Not all parts can be compared, so each goes in front of the first that it is known to precede. */
static void put_in_order(struct described_kind *kind)
{
    for (size_t i = 1; i < kind->part_count; i++) {
        struct described_part part = kind->parts[i];
        size_t place = 0;
        while (place < i && !comes_before(&part, &kind->parts[place]))
            place++;
        memmove(&kind->parts[place + 1], &kind->parts[place], (i - place) * sizeof part);
        kind->parts[place] = part;
    }
}

struct hs_error *read_parts(const struct node *node, const struct names *names)
{
    struct described_kind *kind = names->kind;
    const struct described_part *common = kind->parts;
    size_t count = 0, first = kind->part_count;
    HS_TRY(node_array(node, 0, DESCRIBED_MOST_PARTS - first, &count));
    HS_TRY(NODE_ALLOCATE(node, kind->parts, first + count));
    assert(kind->parts);
    for (size_t i = 0; i < first; i++)
        kind->parts[i] = common[i];

    uint64_t end = first ? end_of(&common[first - 1]) : 0;
    for (size_t i = 0; i < count; i++, kind->part_count++) {
        HS_TRY(place_part(ITEM(node, i), &end, &kind->parts[first + i]));
        HS_TRY(check_overlap(ITEM(node, i), kind, &kind->parts[first + i]));
    }
    for (size_t i = 0; i < count; i++)
        HS_TRY(compile_part(ITEM(node, i), names, &kind->parts[first + i]));
    put_in_order(kind);
    return NULL;
}

static struct hs_error *place_header(const struct node *node, struct described_part *out)
{
    const struct described *description = node->description;
    *out = (struct described_part){"header", .alignment = 1, .stride = description->header_size,
                                   .is_common = true};
    HS_TRY(NODE_ALLOCATE(node, out->members, 1));
    out->single = &out->members[out->member_count++];
    *out->single =
        (struct described_member){"header", NULL, &header_type, 0, description->header_size};
    return set_constant(node, description->header_offset, &out->at);
}

struct hs_error *read_common_parts(const struct node *header, struct described_kind *out)
{
    const struct node *node = MEMBER(header, "parts");
    size_t count = 0;
    HS_TRY(node_array(node, 0, DESCRIBED_MOST_PARTS / 2, &count));
    HS_TRY(NODE_ALLOCATE(node, out->parts, count + 1));
    HS_TRY(place_header(header, out->parts));
    out->part_count = count + 1;
    uint64_t end = end_of(out->parts);
    for (size_t i = 0; i < count; i++) {
        const struct node *item = ITEM(node, i);
        struct described_part *part = &out->parts[i + 1];
        HS_TRY(NODE_KEYS(item, "!name", "as", "at", "object", "hidden", "weak", "?member"));
        HS_TRY(node_number(MEMBER(item, "at"), FURTHEST_PART, &(uint64_t){0}));
        HS_TRY(node_flag(MEMBER(item, "weak"), &(bool){false}));
        HS_TRY(place_part(item, &end, part));
        if (part->single->object && part->single->object->is_buffer)
            return node_error(MEMBER(item, "object"),
                              "only a part of one kind of object can point at a buffer");
        HS_TRY(read_condition(MEMBER(item, "weak"), &(struct names){0}, &part->single->weak));
        part->single->shown = false;
        part->is_common = true;
    }
    put_in_order(out);
    for (const struct described_part *part = out->parts; part < out->parts + count; part++)
        if (end_of(part) > part[1].at.items->number)
            return node_error(node, "'%s' ends at %" PRIu64 " and so overlaps '%s'; move one",
                              part->name, end_of(part), part[1].name);
    return NULL;
}
