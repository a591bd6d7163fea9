#include "core/runtimes/common/counting.h"

#include "core/graph/lookup.h"
#include "core/heap/print.h"
#include "core/layout/types.h"

#define NOT_DROPPED UINT64_MAX

/* A dying object and its next field or, with the cursor NOT_DROPPED, a drop yet to make. */
struct pending {
    uint64_t word, type, cursor;
};

enum { PENDING_WORDS = sizeof(struct pending) / sizeof(uint64_t) };

static size_t pending_count(const struct hs_heap *heap)
{
    return heap->state.lists[HS_PENDING_DROPS].count / PENDING_WORDS;
}

/* Entry 0 is the top. */
static struct pending *pending_at(const struct hs_heap *heap, size_t index)
{
    return (struct pending *)heap->state.lists[HS_PENDING_DROPS].items +
           (pending_count(heap) - 1 - index);
}

static struct hs_value value_of(const struct hs_heap *heap, uint64_t word, uint64_t type)
{
    return (struct hs_value){word,
                             heap->types && type < heap->types->all.count ? (uint32_t)type : 0};
}

static struct hs_error *push_pending(struct hs_heap *heap, struct hs_value value, uint64_t cursor)
{
    struct pending entry = {value.word, value.type, cursor};
    HS_TRY(hs_list_add(&heap->state.lists[HS_PENDING_DROPS], &entry, sizeof entry));
    heap->state.phase = HS_DROPPING;
    return NULL;
}

static void pop_pending(struct hs_heap *heap)
{
    heap->state.lists[HS_PENDING_DROPS].count -= PENDING_WORDS;
    heap->state.phase = pending_count(heap) ? HS_DROPPING : 0;
}

static bool is_counted_inline(const struct hs_heap *heap, struct hs_value value)
{
    return heap->runtime->counter->is_counted_inline &&
           heap->runtime->counter->is_counted_inline(heap, value);
}

static bool is_reference(const struct hs_heap *heap, const struct hs_field *field)
{
    return field->role == HS_ROLE_VALUE && (field->points || is_counted_inline(heap, field->value));
}

static void name_object(const struct hs_heap *heap, hs_address address, uint64_t type,
                        struct hs_text *out)
{
    hs_text_printf(out, "%s at %s", hs_glimpse(heap, value_of(heap, address, type)).text,
                   hs_short(heap, address).text);
}

/* "The list at …0040 drops its item[2]", of the dying object that has just taken a step. */
static void name_holder(const struct hs_heap *heap, hs_address holder, struct hs_text *out)
{
    for (size_t i = 0; i < HS_MIN(pending_count(heap), 2); i++) {
        const struct pending *entry = pending_at(heap, i);
        struct hs_object object;
        struct hs_field field;
        if (hs_inspect(heap, value_of(heap, entry->word, entry->type), &object) &&
            object.address == holder && hs_field(heap, &object, entry->cursor - 1, &field)) {
            hs_text_printf(out, "The %s at %s drops its %s", hs_class_name(heap, &object),
                           hs_short(heap, holder).text, hs_field_name(&field));
            return;
        }
    }
    hs_text_add(out, "One reference is dropped");
}

static bool holds_references(const struct hs_heap *heap, struct hs_value value)
{
    struct hs_object object;
    if (!hs_inspect(heap, value, &object))
        return false;
    HS_EACH_FIELD (field, heap, NULL, &object)
        if (is_reference(heap, &field))
            return true;
    return false;
}

static void describe_dup(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t address = operands[0], count = operands[1], type = operands[2];
    hs_text_add(out, "One more reference: the count of ");
    name_object(heap, address, type, out);
    hs_text_printf(out, " rises to %" PRIu64 ".", count);
}

static void describe_drop(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t address = operands[0], count = operands[1], type = operands[2], holder = operands[3];
    uint64_t stuck = operands[4];
    name_holder(heap, holder, out);
    hs_text_add(out, ": the count of ");
    name_object(heap, address, type, out);
    if (stuck)
        hs_text_add(out, " stays 1, as this compiler hands free() the count and not the pointer.");
    else if (count)
        hs_text_printf(out, " falls to %" PRIu64 ", so it lives on.", count);
    else if (holds_references(heap, value_of(heap, address, type)))
        hs_text_add(out, " falls to 0, so it drops what it holds.");
    else
        hs_text_add(out, " falls to 0, so it can be freed.");
}

static void describe_free(const struct hs_heap *heap, const uint64_t *operands, struct hs_text *out)
{
    uint64_t address = operands[0], size = operands[1], kind = operands[2], type = operands[3];
    struct hs_object object = {.kind = (uint16_t)kind, .type = (uint32_t)type};
    hs_text_printf(out, "Freed the %s at %s: its %s can be used again.",
                   hs_class_name(heap, &object), hs_short(heap, address).text, hs_bytes(size).text);
}

static void describe_uncounted(const struct hs_heap *heap, const uint64_t *operands,
                               struct hs_text *out)
{
    uint64_t word = operands[0], type = operands[1], holder = operands[2];
    hs_address address;
    struct hs_value value = value_of(heap, word, type);
    if (holder) {
        name_holder(heap, holder, out);
        hs_text_add(out, ": ");
    }
    hs_text_printf(out, "%s %s, so nothing changes.", hs_glimpse(heap, value).text,
                   hs_target(heap, value, &address) ? "is a constant with no count"
                                                    : "lives in its word and has no count");
}

static void describe_double_drop(const struct hs_heap *heap, const uint64_t *operands,
                                 struct hs_text *out)
{
    uint64_t address = operands[0], holder = operands[1];
    hs_text_add(out, "Double drop. ");
    name_holder(heap, holder, out);
    hs_text_printf(out, ", but there is no live object at " HS_ADDRESS ". Look for a missing dup.",
                   address);
}

static void describe_use_after_free(const struct hs_heap *heap, const uint64_t *operands,
                                    struct hs_text *out)
{
    hs_text_printf(out,
                   "Use after free: there is no live object at " HS_ADDRESS
                   ". Dup it before its last drop.",
                   operands[0]);
}

static const struct hs_event_type dup_event = {
    "dup", describe_dup, {{"address", HS_FACT_ADDRESS}, {"count", HS_FACT_NUMBER}}};
static const struct hs_event_type drop_event = {
    "drop", describe_drop, {{"address", HS_FACT_ADDRESS}, {"count", HS_FACT_NUMBER}}};
static const struct hs_event_type free_event = {
    "free", describe_free, {{"address", HS_FACT_ADDRESS}, {"size", HS_FACT_NUMBER}}};
static const struct hs_event_type uncounted_event = {
    "uncounted", describe_uncounted, {{"word", HS_FACT_WORD}}};
static const struct hs_event_type double_drop_event = {
    "double-drop", describe_double_drop, {{"address", HS_FACT_ADDRESS}}};
static const struct hs_event_type use_after_free_event = {
    "use-after-free", describe_use_after_free, {{"address", HS_FACT_ADDRESS}}};

/* `holder` is the dying object that lets go of the value, or 0. */
static struct hs_error *change_count(struct hs_heap *heap, struct hs_value value, bool up,
                                     hs_address holder, struct hs_event *event)
{
    const struct hs_counter *counter = heap->runtime->counter;
    struct hs_object object;
    if (is_counted_inline(heap, value))
        return counter->count_inline(heap, value, up, event);
    if (!hs_inspect(heap, value, &object))
        return HS_EMIT(event, uncounted_event, value.word, value.type);
    struct hs_status status = hs_status(heap, &object);
    if (!counter->is_live(heap, object.address) || (status.counted && !status.count))
        return HS_FAIL(heap, *(up ? &use_after_free_event : &double_drop_event), object.address,
                       holder);
    if (!status.counted)
        return HS_EMIT(event, uncounted_event, value.word, value.type, holder);

    bool stuck = !up && status.count == 1 && counter->never_frees && counter->never_frees(heap);
    uint64_t count = up ? status.count + 1 : status.count - !stuck;
    hs_store_number(&heap->memory, object.address + counter->offset, counter->width, count);
    if (!count)
        HS_TRY(push_pending(heap, hs_pointer(heap, &object), 0));
    return HS_EMIT(event, *(up ? &dup_event : &drop_event), object.address, count, object.type,
                   holder, stuck);
}

struct hs_error *hs_count_up(struct hs_heap *heap, struct hs_value value)
{
    return change_count(heap, value, true, 0, &(struct hs_event){0});
}

struct hs_error *hs_count_down_later(struct hs_heap *heap, struct hs_value value)
{
    return push_pending(heap, value, NOT_DROPPED);
}

struct hs_error *hs_count_free(struct hs_heap *heap, const struct hs_object *object,
                               struct hs_event *event)
{
    if (!heap->runtime->counter->is_live(heap, object->address))
        return HS_FAIL(heap, double_drop_event, object->address);
    HS_TRY(hs_names_expire(heap, object->address));
    HS_TRY(heap->runtime->counter->release(heap, object));
    return HS_EMIT(event, free_event, object->address, object->size, object->kind, object->type);
}

struct hs_error *hs_counting_step(struct hs_stepper *stepper, struct hs_event *event)
{
    struct hs_heap *heap = stepper->heap;
    if (!pending_count(heap)) {
        heap->state.phase = 0;
        return HS_EMIT(event, uncounted_event, 0);
    }
    struct pending *top = pending_at(heap, 0);
    struct hs_value value = value_of(heap, top->word, top->type);
    struct hs_object object;
    if (top->cursor == NOT_DROPPED || !hs_inspect(heap, value, &object)) {
        pop_pending(heap);
        return change_count(heap, value, false, 0, event);
    }
    for (struct hs_field field; hs_field(heap, &object, top->cursor, &field) && field.saved;) {
        top->cursor++;
        if (is_reference(heap, &field))
            return change_count(heap, field.value, false, object.address, event);
    }
    pop_pending(heap);
    return hs_count_free(heap, &object, event);
}

/* A word may have a tag beside the address. */
static hs_address target_of(const struct hs_heap *heap, struct hs_value value)
{
    hs_address address;
    return hs_target(heap, value, &address) ? address : value.word;
}

struct hs_error *hs_require_alive(struct hs_heap *heap, const struct hs_binding *binding)
{
    return binding->status == HS_STALE
               ? HS_FAIL(heap, use_after_free_event, target_of(heap, binding->value))
               : NULL;
}

struct hs_error *hs_scan_counted(struct hs_stepper *stepper, struct hs_scanner *scanner,
                                 struct hs_value *value, struct hs_binding **binding)
{
    struct hs_heap *heap = stepper->heap;
    struct hs_slice name;
    *value = (struct hs_value){0};
    if (!hs_scan_name(scanner, "", &name)) {
        hs_scan(scanner, "@");
        HS_TRY(hs_scan_raw_word(heap, stepper->task, scanner, "a name or a word", &value->word));
        HS_TRY(hs_name_holding(heap, value->word, binding));
    } else if (!(*binding = hs_name_find(heap, name))) {
        HS_TRY(hs_scan_locate(scanner, name.bytes,
                              hs_name_look_up(heap, stepper->graph, name, value)));
    }
    if (*binding)
        *value = (*binding)->value;
    return NULL;
}

struct hs_error *hs_start_dup(struct hs_stepper *stepper, struct hs_scanner *scanner,
                              struct hs_event *event)
{
    struct hs_value value;
    struct hs_binding *binding;
    HS_TRY(hs_scan_counted(stepper, scanner, &value, &binding));
    HS_TRY(binding ? hs_require_alive(stepper->heap, binding) : NULL);
    /* `dup X leak` counts a reference that nothing will ever own. */
    if (!hs_scan(scanner, "leak") && binding)
        binding->owned++;
    return change_count(stepper->heap, value, true, 0, event);
}

struct hs_error *hs_start_drop(struct hs_stepper *stepper, struct hs_scanner *scanner,
                               struct hs_event *event)
{
    struct hs_value value;
    struct hs_binding *binding;
    HS_TRY(hs_scan_counted(stepper, scanner, &value, &binding));
    if (binding && binding->status == HS_STALE)
        return HS_FAIL(stepper->heap, double_drop_event, target_of(stepper->heap, value));
    if (binding && binding->owned)
        binding->owned--;
    return change_count(stepper->heap, value, false, 0, event);
}

struct hs_error *hs_counting_prepare(struct hs_heap *heap)
{
    struct hs_counting_cache *cache = heap->cache;
    if (cache->stamp.age == heap->age)
        return NULL;
    hs_map_deinit(&cache->cursors);
    for (size_t i = 0; i < pending_count(heap); i++)
        HS_TRY(hs_map_put(&cache->cursors, pending_at(heap, i)->word, pending_at(heap, i)->cursor));
    cache->stamp.age = heap->age;
    return NULL;
}

/* A step only ever asks about the top, so the table need not be prepared between steps. */
static uint64_t fields_dealt_with(const struct hs_heap *heap, hs_address object)
{
    const struct hs_counting_cache *cache = heap->cache;
    if (pending_at(heap, 0)->word == object)
        return pending_at(heap, 0)->cursor;
    assert(cache->stamp.age == heap->age);
    const uint64_t *cursor = hs_map_find(&cache->cursors, object);
    return cursor ? *cursor : 0;
}

void hs_counting_adjust_field(const struct hs_heap *heap, const struct hs_object *object,
                              uint64_t index, struct hs_field *field)
{
    if (!pending_count(heap) || !is_reference(heap, field))
        return;
    struct hs_status status = hs_status(heap, object);
    if (status.counted && !status.count && index < fields_dealt_with(heap, object->address)) {
        field->role = HS_ROLE_SPENT;
        field->points = false;
        field->note = "dropped";
    }
}

struct hs_collection_plan hs_counting_collection(const struct hs_heap *heap)
{
    return (struct hs_collection_plan){{"drop "}};
}

bool hs_counting_work(const struct hs_stepper *stepper, uint64_t index, struct hs_work *out)
{
    const struct hs_heap *heap = stepper->heap;
    if (index >= pending_count(heap))
        return false;
    const struct pending *entry = pending_at(heap, index);
    hs_text_printf(out->text, "%s %s ", entry->cursor == NOT_DROPPED ? "drop" : "free",
                   hs_short(heap, entry->word).text);
    hs_preview(heap, value_of(heap, entry->word, entry->type), 80, out->text);
    out->address = entry->word;
    return true;
}

struct hs_error *hs_counting_roots(const struct hs_heap *heap, hs_roots *out)
{
    for (uint32_t i = 0; i < pending_count(heap); i++) {
        const struct pending *entry = pending_at(heap, i);
        struct hs_root root = {
            .value = value_of(heap, entry->word, entry->type),
            .name = "pending",
            .group = HS_NONE,
            .number = i,
            .weight = entry->cursor == NOT_DROPPED,
        };
        HS_TRY(HS_PUSH(out, root));
    }
    return NULL;
}
