/* An object's size is what was requested for it, also where a compiler then writes past that. */
#include "core/runtimes/btype/btype.h"

static const struct hs_arrangement *arrangement_of(const struct hs_heap *heap,
                                                   const struct hs_object *object)
{
    return hs_layout_of(heap->types, object->type)->arrangements.items;
}

static uint32_t element_of(const struct hs_heap *heap, const struct hs_object *object)
{
    return object->kind == BTYPE_STR ? TYPE_UNIT
                                     : hs_type_element(hs_type(heap->types, object->type));
}

static uint64_t element_width(const struct hs_heap *heap, const struct hs_object *object)
{
    return HS_MAX(hs_type_width(heap->types, element_of(heap, object)), 1);
}

static uint64_t overhead_of(const struct hs_heap *heap, const struct hs_object *object)
{
    return object->kind == BTYPE_STR ? btype_rules(heap)->string_overhead : ELEMENTS;
}

struct hs_object btype_outline(const struct hs_heap *heap, uint32_t type, uint64_t length)
{
    struct hs_object object = {.type = type, .kind = BTYPE_UNTYPED, .size = HEADER};
    enum hs_form form = hs_type(heap->types, type)->form;
    const struct hs_layout *layout = hs_layout_of(heap->types, type);
    if (layout) {
        object.kind = form == HS_FORM_TUPLE ? BTYPE_TUPLE : BTYPE_OBJECT;
        object.size = layout->size;
    } else if (form == HS_FORM_ARRAY || form == HS_FORM_STRING) {
        object.kind = form == HS_FORM_ARRAY ? BTYPE_ARRAY : BTYPE_STR;
        object.size = overhead_of(heap, &object) + length * element_width(heap, &object);
    } else if (form == HS_FORM_FUNCTION) {
        object.kind = BTYPE_FUNC;
        object.size = (btype_rules(heap)->headless_functions ? 0 : HEADER) + 2 * WORD;
    }
    return object;
}

uint64_t btype_capacity(const struct hs_heap *heap, const struct hs_object *object, uint64_t room)
{
    return (room - HS_MIN(room, overhead_of(heap, object))) / element_width(heap, object);
}

uint64_t btype_length(const struct hs_heap *heap, const struct hs_object *object)
{
    return btype_capacity(heap, object, object->size);
}

bool btype_looks_headless(const struct hs_heap *heap, struct hs_range block)
{
    /* Counting such a reference adds to its context pointer, which then points into an object. */
    hs_address context = btype_peek(heap, block.start + WORD * FUNC_CONTEXT);
    return hs_range_size(block) == HEADER &&
           btype_block_at(heap, context - context % HEADER, &block);
}

bool btype_has_header(const struct hs_heap *heap, const struct hs_object *object)
{
    if (!btype_rules(heap)->headless_functions)
        return true;
    return object->kind == BTYPE_UNTYPED
               ? heap->is_partial || !btype_looks_headless(heap, hs_object_range(object))
               : object->kind != BTYPE_FUNC;
}

static uint32_t type_in_header(const struct hs_heap *heap, hs_address address)
{
    uint64_t id = btype_peek(heap, address + TYPE_ID);
    return id < heap->types->all.count && hs_type_is_reference(hs_type(heap->types, (uint32_t)id))
               ? (uint32_t)id
               : 0;
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    hs_address address = object->address;
    bool has_id = heap->state.registers[OWN_TYPE_IDS];
    uint32_t type = has_id       ? type_in_header(heap, address)
                    : value.type ? value.type
                                 : btype_type_at(heap, address);
    *object = btype_outline(heap, type, btype_peek(heap, address + ASSUMED_LENGTH));
    object->address = address;

    struct hs_range block;
    bool in_block = btype_block_at(heap, address, &block);
    uint64_t room = in_block ? hs_range_size(block) : HEADER;
    uint64_t needed = btype_is_sequence(object) ? ACTUAL_LENGTH : HEADER;
    if (!hs_is_saved(&heap->memory, address, needed))
        object->damage = HS_LOST;
    else if (has_id && object->kind == BTYPE_UNTYPED)
        object->damage = HS_BAD_HEADER;
    else if (object->size > room)
        object->damage = in_block ? HS_BAD_SIZE : HS_BAD_HEADER;

    if (object->damage || object->kind == BTYPE_UNTYPED)
        object->size = heap->is_partial ? HEADER : room;
}

static uint64_t header_fields(const struct hs_heap *heap, const struct hs_object *object)
{
    if (!btype_has_header(heap, object))
        return 0;
    return btype_is_sequence(object) ? ELEMENTS / WORD : HEADER / WORD;
}

static uint64_t member_count(const struct hs_heap *heap, const struct hs_object *object)
{
    if (object->damage || object->kind == BTYPE_UNTYPED || !object->type)
        return 0;
    if (object->kind == BTYPE_FUNC)
        return 2;
    return btype_is_sequence(object) ? btype_length(heap, object)
                                     : arrangement_of(heap, object)->slots.count;
}

bool btype_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                  uint64_t *index)
{
    if (position >= member_count(heap, object))
        return false;
    bool is_arranged = object->kind == BTYPE_OBJECT || object->kind == BTYPE_TUPLE;
    *index = header_fields(heap, object) +
             (is_arranged ? arrangement_of(heap, object)->declared.items[position] : position);
    return true;
}

static const char *type_id_note(const struct hs_heap *heap, const struct hs_object *object)
{
    if (heap->state.registers[OWN_TYPE_IDS])
        return object->type ? hs_class_name(heap, object) : "no such type";
    if (buddy_flags_cover(heap, object->address) && btype_peek(heap, object->address))
        return "really an allocator's flag";
    return btype_rules(heap)->writes_type_ids ? NULL : "never written";
}

static struct hs_field outline_header(const struct hs_heap *heap, const struct hs_object *object,
                                      uint64_t index)
{
    static const char *const names[] = {"type id", "count", "assumed length", "actual length"};
    uint64_t offset = index * WORD;
    return (struct hs_field){.offset = offset,
                             .size = WORD,
                             .name = names[index],
                             .role = HS_ROLE_NUMBER,
                             .identity = offset == ASSUMED_LENGTH ? UINT32_MAX : 0,
                             .note = offset == TYPE_ID ? type_id_note(heap, object) : NULL};
}

/* `index` counts the members as they are stored. */
static struct hs_field outline_member(const struct hs_heap *heap, const struct hs_object *object,
                                      uint64_t index)
{
    const struct btype_rules *rules = btype_rules(heap);
    if (object->kind == BTYPE_FUNC) {
        bool is_context = index == FUNC_CONTEXT;
        return (struct hs_field){
            .offset = (header_fields(heap, object) + index) * WORD,
            .size = WORD,
            .name = is_context ? "context" : "index",
            .value.type = is_context ? 0 : TYPE_INT,
            .note = is_context && rules->headless_functions ? "counting adds to it" : NULL};
    }
    if (!btype_is_sequence(object))
        return hs_typed_slot_field(heap->types, &arrangement_of(heap, object)->slots.items[index]);
    uint64_t stride = rules->element_stride ? rules->element_stride : element_width(heap, object);
    struct hs_slot slot = {object->kind == BTYPE_STR ? "unit" : "item", element_of(heap, object),
                           .offset = ELEMENTS + index * stride};
    struct hs_field field = hs_typed_slot_field(heap->types, &slot);
    field.position = index + 1;
    return field;
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    uint64_t first = header_fields(heap, object);
    bool is_opaque = object->damage || object->kind == BTYPE_UNTYPED;
    if (index < first)
        *out = outline_header(heap, object, index);
    else if (index - first < member_count(heap, object))
        *out = outline_member(heap, object, index - first);
    else if (is_opaque && index == first && object->size > first * WORD)
        *out = (struct hs_field){first * WORD, object->size - first * WORD, "contents",
                                 .role = HS_ROLE_BYTES};
    else
        return false;
    hs_field_read(heap, object, out);
    hs_counting_adjust_field(heap, object, index, out);
    return true;
}

uint64_t btype_extent(const struct hs_heap *heap, const struct hs_object *object)
{
    uint64_t count = member_count(heap, object), extent = header_fields(heap, object) * WORD;
    for (uint64_t i = btype_is_sequence(object) && count ? count - 1 : 0; i < count; i++) {
        struct hs_field member = outline_member(heap, object, i);
        extent = HS_MAX(extent, member.offset + member.size);
    }
    return extent;
}

/* It spares a look at each element of what can hold no reference, and declines the rest. */
static unsigned targets(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH])
{
    bool is_leaf = btype_is_sequence(object) &&
                   !hs_type_is_reference(hs_type(heap->types, element_of(heap, object)));
    return is_leaf ? 0 : HS_EDGE_BATCH + 1;
}

static void status(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out)
{
    out->counted = btype_has_header(heap, object) &&
                   hs_read_number(&heap->memory, object->address + COUNT, WORD, &out->count);
    out->is_miscounted = btype_rules(heap)->tuples_borrow;
}

static struct hs_error *contents(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_range block;
    if (!heap->is_partial && btype_block_at(heap, object->address, &block))
        hs_put_number(facts, "block_size", hs_range_size(block));
    if (object->damage == HS_LOST)
        return NULL;
    if (btype_has_header(heap, object))
        hs_put_number(facts, "type_id", btype_peek(heap, object->address + TYPE_ID));
    if (btype_is_sequence(object)) {
        hs_put_number(facts, "assumed_length", btype_peek(heap, object->address + ASSUMED_LENGTH));
        hs_put_number(facts, "actual_length", btype_peek(heap, object->address + ACTUAL_LENGTH));
    }
    if (!object->damage && object->kind != BTYPE_UNTYPED)
        hs_typed_contents(heap, graph->task, object, facts);
    return NULL;
}

const struct hs_layout_ops btype_layout = {
    .inline_words = btype_inline_words,
    .header_words = btype_header_words,
    .target = hs_typed_target,
    .pointer = hs_typed_pointer,
    .inspect = inspect,
    .field = field,
    .targets = targets,
    .status = status,
    .contents = contents,
};
