/* The parts of an object, laid out as a C compiler would unless they say otherwise. */
#include "core/base/suggest.h"
#include "dumps/descriptions/node.h"

#define WIDEST_ELEMENT HS_MIB(1)
#define FURTHEST_PART HS_MIB(1024)

/* The offset of a part that follows one whose size varies. */
#define VARIES UINT64_MAX

static const struct described_type header_type = {"header", FORM_HEADER};

static bool is_constant(const hs_expression *expression)
{
    return expression->count == 1 && expression->items->code == HS_OP_NUMBER;
}

struct search {
    struct hs_suggestion suggestion;
    struct hs_text known;
};

static bool is_sought(struct search *search, const char *name)
{
    hs_suggest(&search->suggestion, name);
    hs_text_printf(&search->known, "%s%s", search->known.length ? ", " : "", name);
    return hs_slice_is(search->suggestion.typed, name);
}

static bool find_part(struct object_names *names, struct search *search, struct hs_operation *out)
{
    for (size_t i = 0; i < names->kind->part_count; i++) {
        const struct described_part *part = &names->kind->parts[i];
        struct described_member *member = part->members;
        if (!is_constant(&part->at) || part->count.count || part->member_count > 1 ||
            described_is_string(part) || !is_sought(search, member->name))
            continue;
        *out = (struct hs_operation){HS_OP_FIELD,
                                     (unsigned)member->size,
                                     part->at.items->number + member->offset,
                                     {.width = (uint8_t)(8 * member->size)}};
        if (member->type->form == FORM_NUMBER) {
            out->bits = member->type->table->kinds->fields[0];
            member->shown = false; /* it tells of the object's shape, not of its value */
        }
        return true;
    }
    return false;
}

static bool find_name(struct object_names *names, struct search *search, struct hs_operation *out)
{
    const struct described *description = names->description;
    if (find_part(names, search, out))
        return true;
    if (names->header) {
        HS_EACH_BITS (field, names->header) {
            if (!is_sought(search, field->name))
                continue;
            *out = (struct hs_operation){HS_OP_FIELD, description->header_size,
                                         description->header_offset, *field};
            names->header_bits_used |= hs_low_mask(field->width) << field->low;
            return true;
        }
    } else if (names->kind->is_buffer && is_sought(search, "length")) {
        out->code = HS_OP_LENGTH;
        return true;
    }
    out->code = HS_OP_SELF;
    return is_sought(search, "self");
}

static struct hs_error *resolve(struct hs_resolver *self, struct hs_slice name,
                                struct hs_operation *out)
{
    struct search search = {.suggestion.typed = name};
    struct hs_error *error = NULL;
    if (!find_name((struct object_names *)self, &search, out))
        error = hs_bad_input("there is no '%.*s'%s; the names here are %s", HS_SLICE(name),
                             hs_suggestion_text(&search.suggestion).text,
                             hs_text_string(&search.known));
    hs_text_deinit(&search.known);
    return error;
}

struct object_names names_in(const struct described *description, const struct hs_word_kind *header,
                             struct described_kind *kind)
{
    return (struct object_names){{resolve}, description, header, kind};
}

static struct hs_error *read_member(const struct node *node, struct described_member *out)
{
    const struct node *object = MEMBER(node, "object");
    size_t type = 0, type_count = 0;
    while (described_types[type_count].name)
        type_count++;
    HS_TRY(node_unique_name(node, &out->name));
    HS_TRY(node_string(MEMBER(node, "note"), &out->note));
    HS_TRY(node_choice(MEMBER(node, "as"), &described_types->name, type_count,
                       sizeof *described_types, &type));
    out->type = &described_types[type];
    out->size = out->type->size ? out->type->size : node->description->runtime.word_size;
    out->shown = out->type->form != FORM_ADDRESS;
    if (out->type->form != FORM_POINTER)
        return node_forbid(object, "this goes with \"as\": \"pointer\"");
    if (!object->json && !node->description->header_size)
        return node_error(node, "no object has a header to tell what this points at; name its "
                                "kind with \"object\"");
    return read_object_name(object, &out->object);
}

struct hs_error *read_length(const struct node *node, struct hs_resolver *names,
                             struct described_member *member)
{
    const struct node *length = MEMBER(node, "length");
    if (!member->object || !member->object->is_buffer)
        return node_forbid(length, "this goes with an \"object\" that has \"buffer\": true");
    if (!length->json)
        return node_error(node, "\"length\" is missing; the buffer '%s' needs one",
                          member->object->name);
    return node_expression(length, names, &member->length);
}

static struct hs_error *read_record(const struct node *node, struct described_part *out)
{
    for (size_t i = 0; i < out->member_count; i++) {
        const struct node *item = ITEM(node, i);
        struct described_member *member = &out->members[i];
        HS_TRY(NODE_KEYS(item, "!name", "as", "at", "object", "length"));
        HS_TRY(read_member(item, member));
        if (member->type->form == FORM_TEXT || member->type->form == FORM_BYTES)
            return node_error(MEMBER(item, "as"), "a part within a part is one word or number");
        member->offset = hs_round_up(out->stride, member->size);
        HS_TRY(node_number(MEMBER(item, "at"), WIDEST_ELEMENT, &member->offset));
        if (member->offset < out->stride)
            return node_error(MEMBER(item, "at"),
                              "the part before ends at %" PRIu64 "; list parts in order of offset",
                              out->stride);
        out->stride = member->offset + member->size;
        out->alignment = HS_MAX(out->alignment, member->size);
    }
    return NULL;
}

struct hs_error *read_element(const struct node *node, struct described_part *out)
{
    const struct node *record = MEMBER(node, "parts"), *stride = MEMBER(node, "stride");
    out->member_count = 1;
    HS_TRY(node_array(record, 1, DESCRIBED_MOST_PARTS, &out->member_count));
    HS_TRY(NODE_ALLOCATE(node, out->members, out->member_count));
    if (record->json) {
        const char *const single_keys[] = {"as", "object", "length"};
        for (size_t i = 0; i < HS_COUNT(single_keys); i++)
            HS_TRY(node_forbid(MEMBER(node, single_keys[i]), "the inner parts say this"));
        HS_TRY(node_unique_name(node, &(const char *){NULL}));
        HS_TRY(read_record(record, out));
    } else {
        HS_TRY(read_member(node, out->members));
        out->stride = out->alignment = out->members->size;
    }
    if (described_is_string(out))
        return node_forbid(stride, "text and bytes have no gaps");
    uint64_t least = out->stride;
    out->stride = hs_round_up(least, out->alignment);
    HS_TRY(node_number(stride, WIDEST_ELEMENT, &out->stride));
    if (out->stride < least)
        return node_error(stride, "one element takes %" PRIu64 " bytes, which is more", least);
    return NULL;
}

static struct hs_error *set_constant(const struct node *node, uint64_t number, hs_expression *out)
{
    HS_TRY(NODE_ALLOCATE(node, out->items, 1));
    out->items->number = number;
    out->count = 1;
    return NULL;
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
    HS_TRY(set_constant(node, number, out));
    if (error)
        out->items->code = HS_OP_SELF;
    hs_error_ignore(error, "it is no constant then, and fails again where it is evaluated");
    return NULL;
}

static uint64_t end_of(const struct described_part *part)
{
    if (!is_constant(&part->at) || (part->count.count && !is_constant(&part->count)))
        return VARIES;
    return part->at.items->number +
           part->stride * (part->count.count ? part->count.items->number : 1);
}

/* `end` is that of the part before. */
static struct hs_error *place_part(const struct node *node, uint64_t end,
                                   struct described_part *out)
{
    HS_TRY(NODE_KEYS(node, "!name", "as", "at", "count", "stride", "object", "length", "parts"));
    HS_TRY(read_element(node, out));
    if (described_is_string(out) && !MEMBER(node, "count")->json)
        return node_error(node, "\"count\" is missing; it gives the length in bytes");
    HS_TRY(read_if_plain(MEMBER(node, "at"), &out->at));
    HS_TRY(read_if_plain(MEMBER(node, "count"), &out->count));
    if (out->at.count || end == VARIES)
        return NULL;
    return set_constant(node, hs_round_up(end, out->alignment), &out->at);
}

static struct hs_error *compile_part(const struct node *node, struct hs_resolver *names,
                                     struct described_part *part)
{
    const char *const keys[] = {"at", "count"};
    hs_expression *const expressions[] = {&part->at, &part->count};
    for (size_t i = 0; i < HS_COUNT(keys); i++) {
        hs_expression compiled = {0};
        HS_TRY(node_expression(MEMBER(node, keys[i]), names, &compiled));
        if (compiled.count)
            *expressions[i] = compiled;
    }
    const struct node *record = MEMBER(node, "parts");
    for (size_t i = 0; i < part->member_count; i++)
        HS_TRY(read_length(record->json ? ITEM(record, i) : node, names, &part->members[i]));
    return NULL;
}

struct hs_error *read_parts(const struct node *node, struct object_names *names)
{
    struct described_kind *kind = names->kind;
    const struct described_part *common = kind->parts;
    size_t count = 0;
    HS_TRY(node_array(node, 0, DESCRIBED_MOST_PARTS - kind->part_count, &count));
    HS_TRY(NODE_ALLOCATE(node, kind->parts, kind->part_count + count));
    for (size_t i = 0; i < kind->part_count; i++)
        kind->parts[i] = common[i];

    for (size_t i = 0; i < count; i++, kind->part_count++) {
        struct described_part *part = &kind->parts[kind->part_count];
        uint64_t end = kind->part_count ? end_of(part - 1) : 0;
        HS_TRY(place_part(ITEM(node, i), end, part));
        if (end != VARIES && is_constant(&part->at) && part->at.items->number < end)
            return node_error(MEMBER(ITEM(node, i), "at"),
                              "'%s' before it ends at %" PRIu64 "; list parts in order of offset",
                              part[-1].members->name, end);
    }
    for (size_t i = 0; i < count; i++)
        HS_TRY(compile_part(ITEM(node, i), &names->names, &kind->parts[kind->common_parts + i]));
    return NULL;
}

static int compare_parts(const void *left, const void *right)
{
    const struct described_part *a = left, *b = right;
    return HS_ORDER(a->at.items->number, b->at.items->number);
}

static struct hs_error *place_header(const struct node *node, struct described_part *out)
{
    const struct described *description = node->description;
    *out = (struct described_part){.alignment = 1, .stride = description->header_size};
    HS_TRY(NODE_ALLOCATE(node, out->members, 1));
    out->members[out->member_count++] =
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
    out->part_count = out->common_parts = count + 1;
    for (size_t i = 0; i < count; i++) {
        struct described_part *part = &out->parts[i + 1];
        HS_TRY(NODE_KEYS(ITEM(node, i), "!name", "as", "at", "object"));
        HS_TRY(node_number(MEMBER(ITEM(node, i), "at"), FURTHEST_PART, &(uint64_t){0}));
        HS_TRY(place_part(ITEM(node, i), end_of(part - 1), part));
        if (part->members->object && part->members->object->is_buffer)
            return node_error(MEMBER(ITEM(node, i), "object"),
                              "only a part of one kind of object can point at a buffer");
        part->members->shown = false;
    }
    qsort(out->parts, out->part_count, sizeof *out->parts, compare_parts);
    for (const struct described_part *part = out->parts; part < out->parts + count; part++)
        if (end_of(part) > part[1].at.items->number)
            return node_error(node, "'%s' ends at %" PRIu64 " and so overlaps '%s'; move one",
                              part->members->name, end_of(part), part[1].members->name);
    return NULL;
}
