/* The public functions that make a heap, and that write one out. */
#include "dumps/export/export.h"
#include "dumps/library/handle.h"

const char *hs_version(void)
{
    return PACKAGE_VERSION;
}

struct hs_options {
    struct hs_source source;
    struct hs_strings values; /* to which the source points */
    uint64_t limit;
    bool has_limit;
};

struct hs_error *hs_options_create(struct hs_options **out)
{
    return (*out = calloc(1, sizeof **out)) ? NULL : hs_no_memory();
}

void hs_options_destroy(struct hs_options *options)
{
    if (!options)
        return;
    hs_source_deinit(&options->source);
    hs_strings_deinit(&options->values);
    free(options);
}

struct hs_error *hs_options_set(struct hs_options *options, const char *name, const char *value)
{
    if (strcmp(name, "limit") == 0) {
        HS_TRY(hs_parse_count(name, value, &options->limit));
        options->has_limit = true;
        return NULL;
    }
    HS_TRY(hs_strings_append(&options->values, hs_slice_of(value), &(uint32_t){0}));
    return hs_source_set(&options->source, name, HS_LAST(&options->values.all));
}

struct hs_error *hs_options_add_memory(struct hs_options *options, const void *start, size_t size)
{
    if (!start || !size || size > UINTPTR_MAX - (uintptr_t)start)
        return hs_bad_input("%zu bytes at %p are no memory; give a pointer and a size above 0",
                            size, start);
    return HS_PUSH(&options->source.own_memory,
                   (struct hs_range){(uintptr_t)start, (uintptr_t)start + size});
}

void hs_options_set_progress(struct hs_options *options,
                             bool (*report)(void *context, const char *doing, uint64_t done,
                                            uint64_t total),
                             void *context)
{
    options->source.progress = (struct hs_progress){report, context};
}

static struct hs_error *open_source(struct hs_dump *dump, const struct hs_source *source)
{
    int count = (source->path != NULL) + (source->pid != 0) + (source->own_memory.count != 0);
    if (count > 1 || (!count && !source->runtime))
        return hs_bad_input("%s; give one of a path, option 'pid' and memory, or only option "
                            "'runtime' for an empty heap",
                            count ? "there is more than one thing to open"
                                  : "there is nothing to open");
    struct hs_error *failure, *error = hs_dump_open_and_run(dump, *source, &failure);
    if (failure)
        hs_advise(&dump->task, "%s", failure->message);
    hs_error_destroy(failure);
    if (count || !dump->heap.runtime || dump->heap.runtime->sim->create)
        return error;
    hs_error_ignore(error, "a described runtime has no arena, but its words can be decoded");
    hs_dump_deinit(dump);
    return hs_dump_open_bare(dump, source);
}

struct hs_error *hs_heap_open(const char *path, const struct hs_options *options,
                              struct hs_heap **out)
{
    static const struct hs_options none = {0};
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    options = options ? options : &none;
    *out = NULL;
    HS_TRY(hs_handle_create(&heap));
    struct hs_handle *handle = hs_handle_of(heap);
    handle->progress = options->source.progress;
    handle->limit = !options->has_limit ? 0 : options->limit ? options->limit : UINT64_MAX;

    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    struct hs_source source = options->source;
    source.path = path;
    source.progress = request.task.progress;
    HS_TRY(open_source(&handle->dump, &source));
    handle->has_one_root = source.roots.count == 1;
    *out = heap;
    heap = NULL;
    return NULL;
}

struct hs_error *hs_heap_create(const char *runtime, uint64_t size, struct hs_heap **out)
{
    HS_AUTO_HEAP struct hs_heap *heap = NULL;
    struct hs_choice choice;
    *out = NULL;
    HS_TRY(hs_choose_runtime(hs_slice_of(runtime), NULL, &choice));
    HS_TRY(hs_handle_create(&heap));
    struct hs_dump *dump = &hs_handle_of(heap)->dump;
    hs_dump_init(dump);
    HS_TRY(hs_heap_set_runtime(heap, choice.runtime, choice.dialect));
    HS_TRY(hs_heap_create_arena(heap, size, &(struct hs_settings){0}));
    hs_machine_add_model(&dump->machine);
    HS_TRY(hs_heap_prepare(heap, &dump->task, HS_FOR_READING));
    *out = heap;
    heap = NULL;
    return NULL;
}

const char *hs_heap_warning(struct hs_heap *heap, size_t index)
{
    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    const struct hs_strings *warnings = &request.handle->dump.task.warnings;
    return index < warnings->all.count ? warnings->all.items[index] : NULL;
}

/* It keeps the lock, since a snapshot holds the dump's warnings. */
struct hs_error *hs_heap_export(struct hs_heap *heap, const char *format, const char *path)
{
    HS_AUTO_REQUEST struct hs_request request;
    hs_request_begin(&request, heap);
    struct hs_dump *dump = &request.handle->dump;
    if (!path || strcmp(path, "-") == 0)
        return hs_bad_input("an export needs a path; for standard output, give /dev/stdout");
    struct hs_export export = {format ? format : hs_export_format_of(heap, path),
                               request.handle->has_one_root ? &dump->first_root : NULL,
                               request.handle->limit ? request.handle->limit : HS_DOT_OBJECTS};
    HS_TRY(hs_heap_prepare(heap, &dump->task, HS_FOR_READING));
    return hs_export(dump, &export, path);
}
