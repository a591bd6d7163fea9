#include "core/heap/heap.h"

#include "core/layout/layout.h"

void hs_heap_init(struct hs_heap *heap)
{
    *heap = (struct hs_heap){.age = 1, .timeline = 1};
}

static void forget_runtime(struct hs_heap *heap)
{
    if (heap->cache)
        heap->runtime->cache->deinit(heap->cache);
    free(heap->cache);
    hs_types_destroy(heap->types);
    hs_state_deinit(&heap->state);
    heap->cache = NULL;
    heap->types = NULL;
}

void hs_heap_deinit(struct hs_heap *heap)
{
    forget_runtime(heap);
    if (heap->runtime && heap->runtime->origin)
        heap->runtime->origin->destroy(heap->runtime);
    hs_memory_deinit(&heap->memory);
    hs_symbols_deinit(&heap->symbols);
    hs_strings_deinit(&heap->names);
    hs_map_deinit(&heap->holders.map);
    *heap = (struct hs_heap){0};
}

void hs_heap_strip(struct hs_heap *heap)
{
    struct hs_heap bare = {heap->memory, .symbols = heap->symbols, .age = heap->age + 1,
                           .timeline = heap->timeline + 1};
    heap->memory = (struct hs_memory){0};
    heap->symbols = (struct hs_symbols){0};
    hs_heap_deinit(heap);
    *heap = bare;
}

struct hs_error *hs_heap_set_runtime(struct hs_heap *heap, const struct hs_runtime *runtime,
                                     const struct hs_dialect *dialect)
{
    assert(!heap->runtime);
    hs_heap_changed(heap);
    heap->runtime = runtime;
    heap->dialect = dialect;
    if (runtime->cache && !(heap->cache = calloc(1, runtime->cache->size)))
        return hs_no_memory();
    return runtime->language ? hs_types_create(runtime->language, &heap->dialect, &heap->types)
                             : NULL;
}

struct hs_error *hs_candidate_init(struct hs_candidate *candidate, const struct hs_heap *dump,
                                   const struct hs_runtime *runtime,
                                   const struct hs_dialect *dialect)
{
    *candidate = (struct hs_candidate){.heap = {.symbols = dump->symbols,
                                                .guesses_roots = true,
                                                .age = dump->age,
                                                .timeline = dump->timeline}};
    HS_TRY(hs_heap_set_runtime(&candidate->heap, runtime, dialect));
    return hs_memory_view(&dump->memory, &candidate->heap.memory);
}

void hs_candidate_deinit(struct hs_candidate *candidate)
{
    const struct hs_runtime *runtime = candidate->heap.runtime;
    forget_runtime(&candidate->heap);
    if (runtime && candidate->owns_runtime)
        runtime->origin->destroy(runtime);
    candidate->owns_runtime = false;
    hs_memory_deinit(&candidate->heap.memory);
    hs_strings_deinit(&candidate->heap.names);
}

struct hs_error *hs_candidate_accept(struct hs_candidate *candidate, struct hs_heap *dump)
{
    struct hs_heap *found = &candidate->heap;
    assert(!dump->names.all.count && (!dump->runtime || dump->runtime == found->runtime));
    HS_TRY(hs_memory_take_view(&dump->memory, &found->memory));
    forget_runtime(dump);
    found->memory = dump->memory;
    *dump = *found;
    *found = (struct hs_heap){0};
    if (dump->types)
        dump->types->dialect = &dump->dialect;
    return NULL;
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

struct hs_error *hs_heap_prepare(struct hs_heap *heap, struct hs_task *task,
                                 enum hs_purpose purpose)
{
    if (heap->types)
        HS_TRY(hs_types_lay_out(heap->types));
    if (heap->runtime->cache)
        HS_TRY(heap->runtime->cache->prepare(heap, task, purpose));
    if (purpose == HS_FOR_READING && !hs_heap_is_prepared(heap))
        heap->prepared.age = heap->age;
    return NULL;
}

struct hs_error *hs_heap_fail(struct hs_heap *heap, struct hs_event event)
{
    HS_AUTO_TEXT struct hs_text sentence = {0};
    heap->age++; /* the step may have changed it */
    HS_TRY(hs_heap_prepare(heap, NULL, HS_FOR_STEPPING));
    event.type->describe(heap, event.operands, &sentence);
    return hs_error_of_failure(event, hs_text_string(&sentence));
}

struct hs_label hs_heap_title(const struct hs_heap *heap)
{
    if (!heap->runtime->dialects[1].name)
        return hs_label("%s", heap->runtime->name);
    return hs_label("%s:%s", heap->runtime->name, heap->dialect->name);
}

bool hs_inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *out)
{
    *out = (struct hs_object){0};
    if (!hs_target(heap, value, &out->address))
        return false;
    heap->runtime->layout->inspect(heap, value, out);
    return true;
}

hs_address hs_code_behind(const struct hs_heap *heap, struct hs_value value,
                          const struct hs_object *object)
{
    if (!object->damage && object->address % heap->runtime->word_size == 0)
        return 0;
    /* A runtime whose pointers lead past a header has put the object before the code. */
    hs_address address = value.word - object->address <= HS_PAGE ? value.word : object->address;
    const struct hs_mapping *mapping = hs_memory_mapping(&heap->memory, address);
    if (hs_is_function(&heap->symbols, object->address) && !hs_is_function(&heap->symbols, address))
        return object->address;
    bool is_in_text = mapping && mapping->executable && !mapping->writable &&
                      !hs_is_variable(&heap->symbols, address);
    return is_in_text || hs_is_function(&heap->symbols, address) ? address : 0;
}

bool hs_explain_absence(const struct hs_heap *heap, hs_address address, struct hs_text *out)
{
    struct hs_binaries *binaries = heap->symbols.binaries;
    if (binaries && binaries->explain_absence(binaries, address, out))
        return true;
    if (!hs_memory_mapping(&heap->memory, address))
        return false;
    hs_text_add(out, HS_WHY_NOT_SAVED);
    return true;
}

void hs_advise_of_absence(const struct hs_heap *heap, struct hs_task *task, hs_address address,
                          const char *effect)
{
    HS_AUTO_TEXT struct hs_text reason = {0};
    if (hs_explain_absence(heap, address, &reason))
        hs_advise(task, "%s; %s", effect, hs_text_string(&reason));
}

struct hs_status hs_status(const struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_status status = {0};
    if (heap->runtime->layout->status)
        heap->runtime->layout->status(heap, object, &status);
    return status;
}

bool hs_has_class(const struct hs_heap *heap, const struct hs_object *object)
{
    const struct hs_layout_ops *layout = heap->runtime->layout;
    return heap->types
               ? object->type
               : layout->class_name && layout->class_name(heap, object, &(struct hs_label){""});
}

const char *hs_class_name_in(const struct hs_heap *heap, const struct hs_object *object,
                             struct hs_label *room)
{
    const struct hs_layout_ops *layout = heap->runtime->layout;
    if (heap->types && object->type)
        return hs_type(heap->types, object->type)->name;
    return layout->class_name && layout->class_name(heap, object, room)
               ? room->text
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

bool hs_is_collector(const struct hs_heap *heap, const char *function)
{
    for (const char *const *name = heap->runtime->collector.functions; name && *name; name++)
        if (strcmp(*name, function) == 0)
            return true;
    return false;
}
