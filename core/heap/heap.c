#include "core/heap/heap.h"

#include "core/layout/types.h"

struct hs_error *hs_heap_create_bare(struct hs_heap **out)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return hs_no_memory();
    hs_heap_changed(*out);
    return NULL;
}

static void forget_runtime(struct hs_heap *heap)
{
    if (heap->context && heap->runtime->context_deinit)
        heap->runtime->context_deinit(heap->context);
    free(heap->context);
    hs_types_destroy(heap->types);
    hs_state_deinit(&heap->state);
    if (heap->runtime && heap->runtime->destroy)
        heap->runtime->destroy(heap->runtime);
    heap->context = NULL;
    heap->types = NULL;
}

void hs_heap_destroy(struct hs_heap *heap)
{
    if (!heap)
        return;
    forget_runtime(heap);
    hs_memory_deinit(&heap->memory);
    hs_symbols_deinit(&heap->symbols);
    hs_strings_deinit(&heap->names);
    hs_strings_deinit(&heap->warnings);
    hs_strings_deinit(&heap->kept_warnings);
    hs_index_deinit(&heap->index);
    hs_map_deinit(&heap->holders);
    free(heap->roots.items);
    free(heap->spans.items);
    free(heap->reach);
    free(heap);
}

void hs_heap_release(struct hs_heap **heap)
{
    hs_heap_destroy(*heap);
}

struct hs_error *hs_heap_set_runtime(struct hs_heap *heap, const struct hs_runtime *runtime,
                                     const struct hs_dialect *dialect)
{
    forget_runtime(heap);
    hs_heap_changed(heap);
    heap->runtime = runtime;
    heap->dialect = dialect;
    if (runtime->context_size && !(heap->context = calloc(1, runtime->context_size)))
        return hs_no_memory();
    return runtime->language ? hs_types_create(runtime->language, &heap->dialect, &heap->types)
                             : NULL;
}

struct hs_error *hs_heap_create_arena(struct hs_heap *heap, uint64_t size,
                                      struct hs_settings *settings)
{
    const struct hs_runtime *runtime = heap->runtime;
    if (!runtime->sim->create)
        return hs_bad_input("%s is described by its layout alone and cannot allocate; open a dump "
                            "of it instead",
                            runtime->name);
    if (!heap->dialect)
        heap->dialect = runtime->dialects;
    HS_TRY(runtime->sim->create(heap, size, settings));
    hs_heap_changed(heap);
    return hs_settings_finish(settings, runtime->settings);
}

struct hs_error *hs_heap_reserve_arena(struct hs_heap *heap, uint64_t size,
                                       struct hs_settings *settings, hs_address *base)
{
    enum { SMALLEST = 64, ADDRESS_BITS = 56 };
    if (size < SMALLEST || size > HS_LARGEST_ARENA || size % 8)
        return hs_bad_input("an arena of %" PRIu64 " bytes cannot be made; give a multiple of 8 "
                            "from %d to %s",
                            size, SMALLEST, hs_bytes(HS_LARGEST_ARENA).text);
    HS_TRY(hs_setting_word(settings, "base", base));
    if (*base % 16 || *base < HS_PAGE || *base >> ADDRESS_BITS)
        return hs_bad_input("an arena cannot start at " HS_ADDRESS "; give a multiple of 16 from "
                            "0x1000 to 2^56, such as 0x7f0000000000",
                            *base);
    return hs_memory_reserve(&heap->memory, *base, size);
}

void hs_heap_changed(struct hs_heap *heap)
{
    heap->age++;
    heap->timeline++;
}

/* With no memory left for a message there is none to tell of that either, so it is lost. */
HS_PRINTF(3, 0)
static void add_message(struct hs_strings *messages, const char *start, const char *format,
                        va_list arguments)
{
    HS_AUTO_TEXT struct hs_text message = {0};
    va_list own;
    va_copy(own, arguments);
    hs_text_add(&message, start);
    hs_text_vprintf(&message, format, own);
    va_end(own);
    hs_error_destroy(hs_strings_intern(messages, hs_text_slice(&message), &(uint32_t){0}));
}

void hs_heap_warn(struct hs_heap *heap, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(&heap->warnings, "", format, arguments);
    add_message(&heap->kept_warnings, "", format, arguments);
    va_end(arguments);
}

void hs_heap_advise(struct hs_heap *heap, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(&heap->warnings, "", format, arguments);
    va_end(arguments);
}

void hs_heap_warn_about(struct hs_heap *heap, const char *subject, const char *role,
                        const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_message(&heap->warnings, subject, format, arguments);
    add_message(&heap->kept_warnings, role, format, arguments);
    va_end(arguments);
}

struct hs_error *hs_progress_report(struct hs_progress progress, const char *doing, uint64_t done,
                                    uint64_t total)
{
    if (!progress.report || progress.report(progress.context, doing, done, total))
        return NULL;
    return hs_error_create(HS_ERROR_CANCELLED, "cancelled while %s", doing);
}

struct hs_error *hs_heap_report(struct hs_heap *heap, const char *doing, uint64_t done,
                                uint64_t total)
{
    return hs_progress_report(heap->progress, doing, done, total);
}

struct hs_error *hs_heap_fail(struct hs_heap *heap, struct hs_event event)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    heap->failure = event;
    event.type->describe(heap, event.operands, &sentence);
    return hs_error_create(HS_ERROR_FAULT, "%s", hs_text_string(&sentence));
}

struct hs_label hs_heap_title(const struct hs_heap *heap)
{
    if (!heap->runtime->dialects[1].name)
        return hs_label("%s", heap->runtime->name);
    return hs_label("%s:%s", heap->runtime->name, heap->dialect->name);
}

bool hs_inspect(struct hs_heap *heap, struct hs_value value, struct hs_object *out)
{
    *out = (struct hs_object){0};
    if (!hs_target(heap, value, &out->address))
        return false;
    heap->runtime->layout->inspect(heap, value, out);
    return true;
}

hs_address hs_code_behind(struct hs_heap *heap, struct hs_value value,
                          const struct hs_object *object)
{
    if (!object->damage && object->address % heap->runtime->word_size == 0)
        return 0;
    /* A runtime whose pointers lead past a header has put the object before the code. */
    hs_address address = value.word - object->address <= HS_PAGE ? value.word : object->address;
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, address);
    if (hs_is_function(&heap->symbols, object->address) && !hs_is_function(&heap->symbols, address))
        return object->address;
    return hs_is_function(&heap->symbols, address) ||
                   (mapping && mapping->executable && !mapping->writable)
               ? address
               : 0;
}

struct hs_status hs_status(struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_status status = {0};
    if (heap->runtime->layout->status)
        heap->runtime->layout->status(heap, object, &status);
    return status;
}

const char *hs_class_name(const struct hs_heap *heap, const struct hs_object *object)
{
    return heap->types && object->type ? hs_type(heap->types, object->type)->name
                                       : hs_kind_name(heap, object);
}

const char *hs_field_name_in(const struct hs_field *field, struct hs_label *room)
{
    if (!field->position)
        return field->name;
    *room = hs_label("%s[%" PRIu64 "]", field->name, field->position - 1);
    return room->text;
}

struct hs_label hs_short(const struct hs_heap *heap, hs_address address)
{
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, address);
    unsigned digits = 4;
    while (mapping && digits < 16 && (hs_range_size(mapping->range) - 1) >> 4 * digits)
        digits++;
    if (!mapping || address <= hs_low_mask(4 * digits + 4))
        return hs_label(HS_ADDRESS, address);
    return hs_label("…%0*" PRIx64, (int)digits, address & hs_low_mask(4 * digits));
}
