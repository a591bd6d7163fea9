/* The statements that BType has beyond dup and drop. */
#include "core/heap/names.h"
#include "core/runtimes/btype/btype.h"

/* The host calling the module's free(): counts and members are not looked at. */
static struct hs_error *start_free(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_value value;
    struct hs_binding *binding;
    struct hs_object object;
    const char *at = hs_scan_position(scanner);
    HS_TRY(hs_scan_counted(stepper, scanner, &value, &binding));
    HS_TRY(binding ? hs_require_alive(heap, binding) : NULL);
    if (!hs_inspect(heap, value, &object))
        return hs_scan_error(scanner, at, "expected an object to free, found %s",
                             hs_glimpse(heap, value).text);
    return hs_count_free(heap, &object, event);
}

static void describe_grow(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t array = operands[0], length = operands[1], room = operands[2];
    uint64_t old_length = operands[3];
    hs_text_printf(out,
                   "The array at %s has one reference and room for %" PRIu64
                   ", so it grows in place: its assumed length goes from %" PRIu64 " to %" PRIu64
                   ".",
                   hs_short(heap, array).text, room, old_length, length);
}

static void describe_copy(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t copy = operands[0], array = operands[1], length = operands[2], count = operands[3];
    uint64_t room = operands[4];
    hs_text_printf(out, "The array at %s ", hs_short(heap, array).text);
    if (count > 1)
        hs_text_printf(out, "has %" PRIu64 " references and must not change", count);
    else
        hs_text_printf(out, "has an actual length of only %" PRIu64, room);
    hs_text_printf(out, ", so it is copied to a new one of %" PRIu64 " at %s and then dropped.",
                   length, hs_short(heap, copy).text);
}

static const struct hs_event_type grow_event = {
    "grow",
    describe_grow,
    {{"address", HS_FACT_ADDRESS}, {"length", HS_FACT_NUMBER}, {"actual_length", HS_FACT_NUMBER}}};

static const struct hs_event_type copy_event = {
    "copy",
    describe_copy,
    {{"to", HS_FACT_ADDRESS}, {"from", HS_FACT_ADDRESS}, {"length", HS_FACT_NUMBER}}};

/* Gives the name a longer copy, and has the next steps drop what the name owned of the old one. */
static struct hs_error *copy_array(struct hs_heap *heap, struct hs_binding *binding,
                                   const struct hs_object *array, uint64_t length)
{
    struct hs_value copy = {0, array->type};
    HS_TRY(btype_allocate(heap, array->type, length, &copy.word));
    hs_store_copy(&heap->memory, copy.word + ELEMENTS, array->address + ELEMENTS,
                  btype_extent(heap, array) - ELEMENTS);
    HS_EACH_FIELD (field, heap, NULL, array)
        if (field.points)
            HS_TRY(hs_count_up(heap, field.value));
    for (uint64_t owned = binding->owned; owned; owned--)
        HS_TRY(hs_count_down_later(heap, binding->value));
    return hs_name_bind(heap, (uint32_t)(binding - heap->state.bindings.items), copy, NULL);
}

static struct hs_error *start_grow(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                   struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_value value;
    struct hs_binding *binding;
    struct hs_object array;
    uint64_t length;
    const char *at = hs_scan_position(scanner);
    HS_TRY(hs_scan_counted(stepper, scanner, &value, &binding));
    HS_TRY(binding ? hs_require_alive(heap, binding) : NULL);
    if (!binding || !binding->owned || !hs_inspect(heap, value, &array) ||
        array.kind != BTYPE_ARRAY || array.damage)
        return hs_scan_error(scanner, at, "expected a name that owns a reference to an array");
    HS_TRY(hs_scan_word(scanner, "the new length", &length));
    uint64_t old_length = btype_length(heap, &array), count = hs_status(heap, &array).count;
    if (length < old_length || length > UINT32_MAX)
        return hs_scan_error(scanner, at,
                             "expected a length from %" PRIu64 ", which the array has, to %" PRIu32,
                             old_length, UINT32_MAX);

    struct hs_range block;
    btype_block_at(heap, array.address, &block);
    uint64_t actual = btype_peek(heap, array.address + ACTUAL_LENGTH);
    uint64_t size = btype_outline(heap, array.type, length).size;
    if (count > 1 || length > actual || size > hs_range_size(block)) {
        HS_TRY(copy_array(heap, binding, &array, length));
        return HS_EMIT(event, copy_event, binding->value.word, array.address, length, count,
                       actual);
    }
    hs_store_fill(&heap->memory, array.address + array.size, 0, size - array.size);
    btype_store(heap, array.address + ASSUMED_LENGTH, length);
    return HS_EMIT(event, grow_event, array.address, length, actual, old_length);
}

static struct hs_error *step(struct hs_stepper *stepper, struct hs_event *event)
{
    if (btype_has_untyped_values(stepper->heap))
        HS_TRY(hs_heap_prepare(stepper->heap, stepper->task, HS_FOR_STEPPING));
    return hs_counting_step(stepper, event);
}

static uint64_t used(const struct hs_heap *heap)
{
    return heap->state.registers[BYTES_IN_USE];
}

static const struct hs_statement statements[] = {
    HS_COUNTING_STATEMENTS,
    {"free", "free NAME|WORD", false, start_free},
    {"grow", "grow NAME LENGTH", false, start_grow},
    {0},
};

const struct hs_sim_ops btype_sim = {
    .create = btype_create,
    .statements = statements,
    .assign = hs_typed_assign,
    .bind = btype_bind,
    .step = step,
    .work = hs_counting_work,
    .collection = hs_counting_collection,
    .used = used,
    .phases = (const char *const[]){HS_COUNTING_PHASES, NULL},
    .registers = (const char *const[]){"allocator", "heap_size", "buddy_space", "own_type_ids",
                                       "bytes_in_use", NULL},
    .lists = (const char *const[]){HS_COUNTING_LISTS, "contexts", NULL},
    .events = (const char *const[]){HS_COUNTING_EVENTS, "assign", "grow", "copy", "overrun", NULL},
    .work_title = "Pending drops",
};
