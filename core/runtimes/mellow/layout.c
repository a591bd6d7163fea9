/* Sizing objects and visiting their fields. */
#include "core/runtimes/mellow/threads.h"

enum mellow_kind mellow_kind_of(const struct hs_types *types, uint32_t id)
{
    static const enum mellow_kind kinds[HS_FORM_MAP + 1] = {
        [HS_FORM_STRING] = MELLOW_STRING,     [HS_FORM_ARRAY] = MELLOW_ARRAY,
        [HS_FORM_CHANNEL] = MELLOW_CHANNEL,   [HS_FORM_TUPLE] = MELLOW_TUPLE,
        [HS_FORM_FUNCTION] = MELLOW_FUNCTION, [HS_FORM_NAMED] = MELLOW_STRUCT,
    };
    const struct hs_type *type = hs_type(types, id);
    const struct hs_declaration *declaration =
        type->form == HS_FORM_NAMED ? hs_types_declaration(types, hs_slice_of(type->base)) : NULL;
    return declaration && declaration->is_variant ? MELLOW_VARIANT : kinds[type->form];
}

static uint64_t header_of(const struct hs_heap *heap, const struct hs_object *object)
{
    return mellow_word(heap, object->address + HEADER_WORD);
}

static uint32_t element_of(const struct hs_heap *heap, const struct hs_object *object)
{
    return hs_type_element(hs_type(heap->types, object->type));
}

static bool has_members(const struct hs_object *object)
{
    return object->kind == MELLOW_STRUCT || object->kind == MELLOW_TUPLE ||
           object->kind == MELLOW_VARIANT;
}

const struct hs_arrangement *mellow_arrangement(const struct hs_heap *heap,
                                                const struct hs_object *object)
{
    const struct hs_layout *layout =
        has_members(object) ? hs_layout_of(heap->types, object->type) : NULL;
    if (!layout)
        return NULL;
    uint64_t tag = layout->is_variant ? header_of(heap, object) & TAG_MASK : 0;
    return tag < layout->arrangements.count ? &layout->arrangements.items[tag] : NULL;
}

bool mellow_is_opaque(const struct hs_heap *heap, const struct hs_object *object)
{
    return object->kind == MELLOW_UNKNOWN ||
           (has_members(object) && !hs_layout_of(heap->types, object->type));
}

bool mellow_is_leaf(const struct hs_heap *heap, const struct hs_object *object)
{
    return object->damage || object->kind == MELLOW_STRING ||
           (object->kind == MELLOW_ARRAY &&
            !hs_type_is_reference(hs_type(heap->types, element_of(heap, object))));
}

uint64_t mellow_natural_size(const struct hs_heap *heap, const struct hs_object *object)
{
    uint64_t length = header_of(heap, object) & LENGTH_MASK;
    switch (object->kind) {
    case MELLOW_STRING:
        return CONTENT + length + 1;
    case MELLOW_ARRAY:
        return CONTENT + length * hs_type_width(heap->types, element_of(heap, object));
    case MELLOW_CHANNEL:
        return CONTENT + hs_type_width(heap->types, element_of(heap, object));
    case MELLOW_FUNCTION:
        return FUNCTION_SIZE;
    default:
        return mellow_is_opaque(heap, object) ? 0 : hs_layout_of(heap->types, object->type)->size;
    }
}

/* The bytes that decoding reads. Tail padding and a string's NUL may be missing. */
static uint64_t least_size(const struct hs_heap *heap, const struct hs_object *object)
{
    const struct hs_arrangement *arrangement = mellow_arrangement(heap, object);
    if (arrangement && arrangement->slots.count)
        return HS_LAST(&arrangement->slots).offset + HS_LAST(&arrangement->slots).size;
    if (arrangement || (object->kind == MELLOW_STRING && !(header_of(heap, object) & LENGTH_MASK)))
        return CONTENT;
    return HS_MAX(CONTENT, mellow_natural_size(heap, object));
}

static bool is_bad_header(const struct hs_heap *heap, const struct hs_object *object)
{
    if (object->kind == MELLOW_STRING || object->kind == MELLOW_ARRAY)
        return header_of(heap, object) & ~(MARK_BIT | LENGTH_MASK);
    return object->kind == MELLOW_VARIANT && !mellow_arrangement(heap, object) &&
           !mellow_is_opaque(heap, object);
}

/* Sets the type from the mark function where that can be known, and else from the reference. */
static enum hs_damage identify(const struct hs_heap *heap, uint32_t type, struct hs_object *object)
{
    const uint64_t *registers = heap->state.registers;
    if (!hs_is_saved(&heap->memory, object->address, CONTENT))
        return HS_LOST;
    hs_address mark_function = mellow_word(heap, object->address + MARK_FUNCTION);
    if (mellow_identify(heap, mark_function, object))
        return HS_INTACT;
    if (mark_function < HS_PAGE || !(registers[UNTYPED] || heap->is_partial))
        return HS_BAD_HEADER;
    if (mark_function == registers[STRING_MARK])
        type = hs_types_default(heap->types, HS_FORM_STRING);
    object->type = type;
    object->kind = mellow_kind_of(heap->types, type);
    return HS_INTACT;
}

static bool is_mapped(const struct hs_heap *heap, hs_address address, uint64_t size)
{
    return hs_memory_at(&heap->memory, address, size) ||
           (size < HS_LARGEST_ARENA && hs_memory_mapping(&heap->memory, address + size - 1));
}

struct hs_object mellow_listed_object(const struct hs_heap *heap, hs_address address, uint64_t size,
                                      uint32_t type)
{
    bool plausible = size >= CONTENT && is_mapped(heap, address, size);
    struct hs_object object = {.address = address, .size = plausible ? size : CONTENT};
    object.damage = identify(heap, type, &object);
    if (!object.damage && (!plausible || size < least_size(heap, &object)))
        object.damage = HS_BAD_SIZE;
    if (!object.damage && is_bad_header(heap, &object))
        object.damage = HS_BAD_HEADER;
    return object;
}

static void inspect_channel(const struct hs_heap *heap, uint32_t type, struct hs_object *object)
{
    object->type = type;
    object->kind = MELLOW_CHANNEL;
    object->flags = HS_UNLISTED;
    object->size = mellow_natural_size(heap, object);
    if (!hs_is_saved(&heap->memory, object->address, object->size))
        object->damage = HS_LOST;
    else if (!mellow_is_channel_header(header_of(heap, object)))
        object->damage = HS_BAD_HEADER;
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    struct mellow_owner owner;
    if (mellow_find_owner(heap, object->address, &owner)) {
        *object = mellow_listed_object(heap, object->address, owner.size, value.type);
        return;
    }
    if (mellow_is_channel(heap, value)) {
        inspect_channel(heap, value.type, object);
        return;
    }
    /* With no list to give the size, the header has to. */
    identify(heap, value.type, object);
    uint64_t size = HS_MAX(CONTENT, mellow_natural_size(heap, object));
    *object = mellow_listed_object(heap, object->address, size, value.type);
    object->flags = heap->is_partial ? 0 : HS_UNLISTED;
}

static void outline_header(const struct hs_heap *heap, const struct hs_object *object,
                           uint64_t index, struct hs_field *out)
{
    bool is_bare_channel = object->kind == MELLOW_CHANNEL && object->flags & HS_UNLISTED;
    if (index == 0) {
        *out = (struct hs_field){.offset = MARK_FUNCTION,
                                 .size = 8,
                                 .name = "mark function",
                                 .role = is_bare_channel ? HS_ROLE_SPENT : HS_ROLE_HEX,
                                 .identity = object->type ? 0 : UINT64_MAX,
                                 .note = is_bare_channel ? "never set: junk from malloc" : NULL};
        return;
    }
    const struct hs_arrangement *constructor =
        object->kind == MELLOW_VARIANT ? mellow_arrangement(heap, object) : NULL;
    *out = (struct hs_field){.offset = HEADER_WORD,
                             .size = 8,
                             .name = constructor ? constructor->name : "header",
                             .role = HS_ROLE_HEADER,
                             .identity = ~MARK_BIT,
                             .bookkeeping = MARK_BIT,
                             .table = &mellow_headers[object->kind]};
}

static bool outline_text(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                         struct hs_field *out)
{
    uint64_t length = header_of(heap, object) & LENGTH_MASK;
    if (length && index == 0)
        *out = (struct hs_field){CONTENT, length, "text", .role = HS_ROLE_TEXT};
    else
        *out = (struct hs_field){CONTENT + length, 1, "NUL", .role = HS_ROLE_HEX};
    return index <= (length > 0) && out->offset < object->size;
}

static uint64_t array_length(const struct hs_heap *heap, const struct hs_object *object)
{
    /* An empty literal is an array of void, whose length no size could vouch for. */
    return hs_type_width(heap->types, element_of(heap, object))
               ? header_of(heap, object) & LENGTH_MASK
               : 0;
}

static struct hs_field outline_element(const struct hs_heap *heap, const struct hs_object *object,
                                       uint64_t index)
{
    uint32_t type = element_of(heap, object);
    uint64_t width = hs_type_width(heap->types, type);
    return (struct hs_field){CONTENT + index * width, width, "item", index + 1, .value.type = type};
}

static struct hs_field outline_queued(const struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_field field = outline_element(heap, object, 0);
    field.name = "value";
    field.position = 0;
    if (!(header_of(heap, object) & CONTAINS_BIT)) {
        field.role = HS_ROLE_SPENT;
        field.note = "the channel is empty";
    }
    return field;
}

static struct hs_field outline_function(const struct hs_heap *heap, const struct hs_object *object,
                                        uint64_t index)
{
    if (index)
        return (struct hs_field){CODE, 8, "code", .role = HS_ROLE_HEX, .identity = UINT64_MAX};
    if (mellow_rules(heap)->has_closures && header_of(heap, object) & ENVIRONMENT_BIT)
        return (struct hs_field){ENVIRONMENT, 8, "environment"};
    return (struct hs_field){ENVIRONMENT, 8, "environment", .role = HS_ROLE_SPENT, .note = "none"};
}

static bool outline_word(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                         struct hs_field *out)
{
    if (index >= (object->size - CONTENT + 7) / 8)
        return false;
    uint64_t offset = CONTENT + 8 * index, size = HS_MIN(8, object->size - offset);
    bool refers = size == 8 && !object->damage &&
                  mellow_find_owner(heap, mellow_word(heap, object->address + offset), NULL);
    *out = (struct hs_field){.offset = offset,
                             .size = size,
                             .name = "word",
                             .position = index + 1,
                             .role = refers ? HS_ROLE_VALUE : HS_ROLE_HEX,
                             .identity = UINT64_MAX};
    return true;
}

static bool outline_content(const struct hs_heap *heap, const struct hs_object *object,
                            uint64_t index, struct hs_field *out)
{
    switch (object->damage ? MELLOW_UNKNOWN : object->kind) {
    case MELLOW_STRING:
        return outline_text(heap, object, index, out);
    case MELLOW_ARRAY:
        *out = outline_element(heap, object, index);
        return index < array_length(heap, object);
    case MELLOW_CHANNEL:
        *out = outline_queued(heap, object);
        return index == 0;
    case MELLOW_FUNCTION:
        *out = outline_function(heap, object, index);
        return index < 2;
    default:
        break;
    }
    const struct hs_arrangement *members = object->damage ? NULL : mellow_arrangement(heap, object);
    if (!members)
        return outline_word(heap, object, index, out);
    if (index < members->slots.count)
        *out = hs_typed_slot_field(heap->types, &members->slots.items[index]);
    return index < members->slots.count;
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    if (index < FIRST_MEMBER)
        outline_header(heap, object, index, out);
    else if (!outline_content(heap, object, index - FIRST_MEMBER, out))
        return false;
    return hs_field_read(heap, object, out);
}

static unsigned targets(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH])
{
    if (mellow_is_leaf(heap, object))
        return 0;
    const struct hs_arrangement *members = mellow_arrangement(heap, object);
    if (!members)
        return HS_EDGE_BATCH + 1;
    unsigned count = 0;
    HS_EACH (slot, &members->slots) {
        hs_address target = hs_type_is_reference(hs_type(heap->types, slot->type))
                                ? mellow_word(heap, object->address + slot->offset)
                                : 0;
        if (target && count == HS_EDGE_BATCH)
            return HS_EDGE_BATCH + 1;
        if (target)
            out[count++] = target;
    }
    return count;
}

bool mellow_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                   uint64_t *index)
{
    *index = FIRST_MEMBER + position;
    if (object->damage)
        return false;
    if (object->kind == MELLOW_ARRAY)
        return position < array_length(heap, object);
    const struct hs_arrangement *members = mellow_arrangement(heap, object);
    return members && position < members->slots.count;
}

static void status(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out)
{
    out->markable = object->damage != HS_LOST && !(object->flags & HS_UNLISTED);
    out->marked = out->markable && mellow_is_marked(heap, object->address);
}

static struct hs_error *contents(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    struct mellow_owner owner;
    if (mellow_find_owner(heap, object->address, &owner))
        hs_put_number(facts, "thread", owner.thread);
    if (object->damage)
        return NULL;
    uint64_t header = header_of(heap, object);
    hs_put_word(facts, "header", header);
    if (object->kind == MELLOW_CHANNEL) {
        hs_put_flag(facts, "contains", header & CONTAINS_BIT);
        hs_put_number(facts, "mutex_index", header >> MUTEX_SHIFT & UINT16_MAX);
    }
    const struct hs_arrangement *constructor = mellow_arrangement(heap, object);
    if (constructor && object->kind == MELLOW_VARIANT)
        hs_put_string(facts, "constructor", constructor->name);
    hs_typed_contents(heap, graph->task, object, facts);
    return NULL;
}

const struct hs_layout_ops mellow_layout = {
    .inline_words = mellow_inline_words,
    .header_words = mellow_header_words,
    .target = hs_typed_target,
    .pointer = hs_typed_pointer,
    .inspect = inspect,
    .field = field,
    .targets = targets,
    .status = status,
    .contents = contents,
};
