/* `NAME.MEMBER = VALUE` and `NAME[INDEX] = VALUE`. */
#include "core/runtimes/common/typed.h"

static void describe_assign(const struct hs_heap *heap, const uint64_t *operands,
                            struct hs_text *out)
{
    uint64_t holder = operands[1], type = operands[3], position = operands[4];
    struct hs_object object;
    struct hs_field field;
    if (!hs_inspect(heap, (struct hs_value){holder, (uint32_t)type}, &object) ||
        !hs_typed_member(heap, &object, position, &field))
        return;
    hs_text_printf(out, "The %s of the %s at %s is now %s.", hs_field_name(&field),
                   hs_class_name(heap, &object), hs_short(heap, object.address).text,
                   hs_glimpse(heap, field.value).text);
    if (heap->state.phase)
        hs_text_add(out, " What it held before is dropped next.");
}

static const struct hs_event_type assign_event = {
    "assign",
    describe_assign,
    {{"at", HS_FACT_ADDRESS}, {"address", HS_FACT_ADDRESS}, {"word", HS_FACT_WORD}}};

/* `.name`, `.0` or `[0]` */
static struct hs_error *scan_member(const struct hs_heap *heap, struct hs_scanner *scanner,
                                    const struct hs_object *object, uint64_t *position,
                                    struct hs_field *field)
{
    const char *at = scanner->at;
    bool bracketed = *scanner->at++ == '[';
    struct hs_slice name;
    if (!bracketed && hs_scan_name(scanner, "", &name)) {
        for (*position = 0; hs_typed_member(heap, object, *position, field) && !field->position;
             ++*position)
            if (hs_slice_is(name, field->name))
                return NULL;
        return hs_scan_error(scanner, name.bytes, "expected a member of %s, found '%.*s'",
                             hs_class_name(heap, object), HS_SLICE(name));
    }
    HS_TRY(hs_scan_word(scanner, "a member's name or a position", position));
    if (!hs_typed_member(heap, object, *position, field))
        return hs_scan_fault(scanner, at, "this %s has no position %" PRIu64 "; they count from 0",
                             hs_class_name(heap, object), *position);
    return bracketed ? hs_scan_require(scanner, "]") : NULL;
}

struct hs_error *hs_typed_assign(struct hs_stepper *stepper, struct hs_value holder,
                                 struct hs_scanner *scanner, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_object object;
    struct hs_field field = {.value = holder};
    uint64_t position;
    do {
        if (!hs_inspect(heap, field.value, &object))
            return hs_scan_fault(scanner, scanner->at,
                                 "what comes before this is null or no object, and has no members");
        HS_TRY(scan_member(heap, scanner, &object, &position, &field));
    } while (hs_scan_peek(scanner) == '.' || hs_scan_peek(scanner) == '[');

    struct hs_value value;
    HS_TRY(hs_scan_require(scanner, "="));
    HS_TRY(hs_typed_parse(stepper, scanner, field.value.type, &value));
    hs_store_number(&heap->memory, object.address + field.offset, field.size, value.word);
    if (field.points && heap->runtime->typed->overwrote)
        HS_TRY(heap->runtime->typed->overwrote(heap, field.value));
    return HS_EMIT(event, assign_event, object.address + field.offset, object.address, value.word,
                   object.type, position);
}
