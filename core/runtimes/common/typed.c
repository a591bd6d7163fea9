#include "core/runtimes/common/typed.h"

#include "core/base/unicode.h"

bool hs_typed_target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    *out = value.word;
    return value.word && hs_type_is_reference(hs_type(heap->types, value.type));
}

struct hs_value hs_typed_pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    return (struct hs_value){object->address, object->type};
}

bool hs_typed_member(const struct hs_heap *heap, const struct hs_object *object, uint64_t position,
                     struct hs_field *out)
{
    uint64_t index;
    return heap->runtime->typed->member(heap, object, position, &index) &&
           hs_field(heap, object, index, out);
}

struct hs_field hs_typed_slot_field(const struct hs_types *types, const struct hs_slot *slot)
{
    return (struct hs_field){.offset = hs_slot_place(types, slot),
                             .size = hs_type_width(types, slot->type),
                             .name = slot->name ? slot->name : "item",
                             .position = slot->name ? 0 : slot->position + 1,
                             .value.type = slot->type};
}

void hs_typed_ask_for(const struct hs_heap *heap, struct hs_task *task, uint32_t type)
{
    if (hs_layout_of(heap->types, type))
        return;
    struct hs_error *error = hs_layout_obstacle(heap->types, type);
    hs_advise(task, "%s", hs_error_message(error));
    hs_error_destroy(error);
}

/* A neighbour's bytes can land in one, and that is worth seeing. */
static void print_bool(struct hs_text *out, uint8_t byte)
{
    if (byte > 1)
        hs_text_printf(out, "%u", byte);
    else
        hs_text_add(out, byte ? "true" : "false");
}

bool hs_typed_print_scalar(struct hs_printer *printer, struct hs_value value)
{
    const struct hs_type *type = hs_type(printer->heap->types, value.type);
    struct hs_bits bits = {"", 0, (uint8_t)(8 * type->size),
                           type->form == HS_FORM_FLOAT ? HS_BITS_FLOAT
                           : type->is_unsigned         ? HS_BITS_UNSIGNED
                                                       : HS_BITS_SIGNED};
    switch (type->form) {
    case HS_FORM_INTEGER:
    case HS_FORM_FLOAT:
        hs_bits_format(&bits, value.word, printer->out);
        return true;
    case HS_FORM_BOOL:
        print_bool(printer->out, (uint8_t)value.word);
        return true;
    case HS_FORM_CHAR:
        hs_text_quote(printer->out, (struct hs_slice){(const char *)&value.word, 1}, '\'');
        return true;
    default:
        if (value.word && type->form != HS_FORM_VOID)
            return false;
        hs_text_add(printer->out, "null");
        return true;
    }
}

bool hs_typed_print_members(struct hs_printer *printer, const struct hs_object *object,
                            const struct hs_arrangement *arrangement,
                            const struct hs_print_frame *frame, struct hs_print_frame *child)
{
    const struct hs_heap *heap = printer->heap;
    const struct hs_layout *layout = arrangement ? hs_layout_of(heap->types, object->type) : NULL;
    bool is_struct = layout && !layout->is_variant && *arrangement->name;
    const char *brackets = is_struct ? "{}" : arrangement ? "()" : "[]";
    if (layout && !frame->cursor)
        hs_text_add(printer->out, arrangement->name);
    if (layout && layout->is_variant && !arrangement->slots.count)
        return false;
    if (!frame->cursor)
        hs_text_append(printer->out, brackets, 1);

    struct hs_field field;
    bool more = hs_typed_member(heap, object, frame->cursor, &field);
    if (more && frame->cursor)
        hs_text_add(printer->out, ", ");
    if (more && is_struct)
        hs_text_printf(printer->out, "%s%s", field.name, heap->runtime->typed->member_separator);
    if (more && field.saved) {
        child->value = field.role == HS_ROLE_VALUE ? field.value : (struct hs_value){0};
        return true;
    }
    if (more)
        hs_print_oddity(printer, "not saved", object->address + field.offset);
    hs_text_append(printer->out, brackets + 1, 1);
    return false;
}

static void put_printed(const struct hs_heap *heap, const char *key, struct hs_value value,
                        struct hs_facts *facts)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    hs_preview(heap, value, HS_MIB(1), &text);
    hs_put_text(facts, key, hs_text_slice(&text));
}

void hs_typed_contents(const struct hs_heap *heap, struct hs_task *task,
                       const struct hs_object *object, struct hs_facts *facts)
{
    bool is_leaf = true;
    HS_EACH_FIELD (field, heap, task, object)
        is_leaf &= !field.points;
    if (is_leaf) {
        put_printed(heap, "value", hs_pointer(heap, object), facts);
        return;
    }
    hs_open_record(facts, "members");
    HS_EACH_FIELD (field, heap, task, object) {
        if (field.points)
            hs_put_address(facts, hs_field_name(&field), field.target);
        else if (field.saved && field.role == HS_ROLE_VALUE)
            put_printed(heap, hs_field_name(&field), field.value, facts);
    }
    hs_close(facts);
}
