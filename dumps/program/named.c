/* The files that the user gives with the option 'symbols', and the modules that they are for. */
#include "dumps/io/identify.h"
#include "dumps/io/text.h"
#include "dumps/program/modules.h"

struct named {
    struct hs_file file;
    struct hs_image *image; /* NULL for a listing */
    struct hs_error *error; /* why it is of no use */
    bool is_placed;
};

typedef HS_VEC(struct named) named_files;

static void release(named_files *files)
{
    HS_EACH (named, files) {
        hs_file_deinit(&named->file);
        hs_error_destroy(named->error);
    }
    free(files->items);
}

static struct hs_error *refuse(const char *why)
{
    return hs_bad_input("%s; after option 'symbols', give the executable that ran, a library that "
                        "it had loaded, or the debug file or `nm` listing of one",
                        why);
}

static struct hs_error *open_named(struct hs_program *program, const char *path, struct named *out)
{
    HS_TRY(hs_file_open(&out->file, path));
    struct hs_slice bytes = hs_file_bytes(&out->file);
    if (!hs_is_elf(bytes) && hs_looks_like_text(bytes))
        return NULL;
    if (program->inputs && bytes.length && !out->file.is_copy)
        HS_LAST(&program->inputs->files).is_mapped = true;
    HS_TRY(bytes.length ? hs_image_take(&out->file, &out->image) : NULL);
    if (out->image)
        return hs_program_keep_image(program, out->image);
    HS_AUTO_TEXT struct hs_text why = {0};
    hs_text_printf(&why, "%s is not an executable", out->file.name);
    return refuse(hs_text_string(&why));
}

static void give(struct hs_module *module, struct named *named, size_t index, hs_address bias)
{
    bool is_debug_only = named->image->is_debug_only;
    named->is_placed = true;
    module->named = HS_MAX(module->named, index + 1);
    module->is_proven |= !is_debug_only;
    /* Of two copies of one build, the unstripped one is the better wherever it stands. */
    const struct hs_image *held = is_debug_only ? module->debug : module->file;
    if (!held || (!held->has_symbols && named->image->has_symbols))
        hs_module_adopt(module, named->image, bias);
}

/* Without proof, a file is taken for the library of its name, or else for the executable. */
static void place(struct hs_program *program, struct named *named, size_t index)
{
    HS_AUTO_TEXT struct hs_text why = {0};
    struct hs_module *likely = NULL;
    hs_address bias = 0;
    HS_EACH (module, &program->modules) {
        struct hs_match match = hs_match(program, module, named->image, &why);
        hs_text_truncate(&why, 0);
        if (match.verdict == HS_PROVEN)
            give(module, named, index, match.bias);
        if (match.verdict == HS_UNPROVEN && (hs_is_namesake(module->path, named->file.name) ||
                                             (!likely && module == program->executable))) {
            likely = module;
            bias = match.bias;
        }
    }
    if (likely && !named->is_placed)
        give(likely, named, index, bias);
}

static void place_all(struct hs_program *program, named_files *files)
{
    for (size_t i = files->count; i-- > 0;)
        if (files->items[i].image && !files->items[i].is_placed)
            place(program, &files->items[i], i);
}

static struct hs_error *refuse_misfit(const struct hs_program *program, const struct named *named)
{
    HS_AUTO_TEXT struct hs_text why = {0};
    const struct hs_module *meant = program->executable;
    HS_EACH (module, &program->modules)
        if (hs_is_namesake(module->path, named->file.name))
            meant = module;
    hs_match(program, meant, named->image, &why);
    if (meant == program->executable && !hs_is_namesake(meant->path, named->file.name) &&
        program->modules.count > 1)
        hs_text_add(&why, ", nor is it any of its libraries");
    return refuse(hs_text_string(&why));
}

static struct hs_error *read_listing(struct hs_program *program, struct hs_heap *heap,
                                     struct named *named, size_t index)
{
    struct hs_slice text;
    HS_TRY(hs_file_text(&named->file, &text));
    return hs_listing_read(program, &heap->symbols, text, named->file.name, index);
}

/* The last file must be of use. One before it may be a default that the last is to replace. */
static struct hs_error *judge(named_files *files, struct hs_task *task, bool is_one_of_two)
{
    bool has_served = false;
    HS_EACH (named, files)
        has_served |= is_one_of_two && !named->error;
    HS_EACH (named, files) {
        struct hs_error *error = named->error;
        if (!error || (has_served && named->image))
            continue;
        if (named == &HS_LAST(files) || error->code != HS_ERROR_INPUT) {
            named->error = NULL;
            return error;
        }
        hs_advise(task, "%s", error->message);
    }
    return NULL;
}

struct hs_error *hs_modules_take_named(struct hs_program *program, struct hs_heap *heap,
                                       struct hs_task *task, struct hs_program_options options)
{
    __attribute__((cleanup(release))) named_files files = {0};
    for (size_t i = 0; i < options.symbol_file_count; i++) {
        HS_TRY(HS_PUSH(&files, (struct named){{program->inputs}}));
        HS_LAST(&files).error = open_named(program, options.symbol_files[i], &HS_LAST(&files));
    }
    place_all(program, &files);
    HS_TRY(hs_module_find_file(program, program->executable));
    HS_TRY(hs_modules_follow_loader(program));
    place_all(program, &files);

    /* Of two symbols that tie, the one that was added first is used. */
    for (size_t i = files.count; i-- > 0;) {
        struct named *named = &files.items[i];
        if (!named->error && !named->is_placed)
            named->error = named->image ? refuse_misfit(program, named)
                                        : read_listing(program, heap, named, i);
    }
    return judge(&files, task, options.is_one_of_two);
}
