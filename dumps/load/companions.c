#include "dumps/load/companions.h"

static const char *const packings[] = {"", ".zst", ".gz", ".xz", ".lz4", ".bz2"};

struct search {
    const struct hs_companion_finder *finder;
    struct hs_wanted_file *wanted;
    struct hs_text *objection;
};

static struct hs_error *offer(const struct search *search, const char *path)
{
    const struct hs_companion_finder *finder = search->finder;
    struct hs_wanted_file *wanted = search->wanted;
    HS_AUTO_FILE struct hs_file file = {finder->inputs, true, finder->task,
                                        finder->source->most_unpacked};
    HS_AUTO_TEXT struct hs_text why = {0};
    HS_TRY(hs_file_open(&file, path));
    if (!wanted->fits(wanted, hs_file_bytes(&file), &why))
        return hs_bad_input("%s %s", path, hs_text_string(&why));
    wanted->is_found = true;
    if (!wanted->memory)
        return NULL;
    HS_TRY(hs_memory_add_mapping(wanted->memory, wanted->address, file.size, HS_WRITABLE));
    HS_TRY(hs_file_lend(&file, wanted->memory, wanted->address, 0, file.size));
    hs_memory_seal(wanted->memory);
    return NULL;
}

/* Tries `head` and `tail` joined, also with the suffix of each kind of compression. */
static struct hs_error *look(const struct search *search, struct hs_slice head, const char *tail)
{
    for (size_t i = 0; i < HS_COUNT(packings) && !search->wanted->is_found; i++) {
        HS_AUTO_TEXT struct hs_text path = {0};
        struct stat status;
        hs_text_printf(&path, "%.*s%s%s", HS_SLICE(head), tail, packings[i]);
        /* Opening anything but a regular file could block, or have effects of its own. */
        if (stat(hs_text_string(&path), &status) != 0 || !S_ISREG(status.st_mode) ||
            !status.st_size)
            continue;
        struct hs_error *error = offer(search, hs_text_string(&path));
        if (error && !search->objection->length)
            hs_text_add(search->objection, hs_error_message(error));
        HS_TRY(hs_attempt(error, &(bool){false}));
    }
    return NULL;
}

static struct hs_slice without_packing(const char *path)
{
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < HS_COUNT(packings); i++)
        if (strcmp(dot, packings[i]) == 0)
            return (struct hs_slice){path, (size_t)(dot - path)};
    return hs_slice_of(path);
}

/* For "crash.core.zst" these are "crash.core" and "crash", each with the wanted suffix. */
static struct hs_error *look_by_dump_name(const struct search *search, const char *dump)
{
    struct hs_slice name = without_packing(dump);
    size_t folder = hs_folder_length(dump);
    const char *dot = memrchr(dump + folder, '.', name.length - folder);
    HS_TRY(look(search, name, search->wanted->suffix));
    return dot ? look(search, (struct hs_slice){dump, (size_t)(dot - dump)}, search->wanted->suffix)
               : NULL;
}

static struct hs_error *look_by_mapped_name(const struct search *search, const char *mapped)
{
    const struct hs_source *source = search->finder->source;
    if (source->sysroot)
        HS_TRY(look(search, hs_slice_of(source->sysroot), mapped));
    HS_TRY(look(search, hs_slice_of(""), mapped));
    if (source->path)
        HS_TRY(look(search, (struct hs_slice){source->path, hs_folder_length(source->path)},
                    mapped + hs_folder_length(mapped)));
    if (!search->objection->length)
        hs_text_printf(search->objection, "it was %s", mapped);
    return NULL;
}

static struct hs_error *find(struct hs_companions *self, struct hs_wanted_file *wanted,
                             struct hs_text *objection)
{
    const struct hs_companion_finder *finder = (struct hs_companion_finder *)self;
    struct search search = {finder, wanted, objection};
    if (wanted->path) {
        HS_AUTO_TEXT struct hs_text path = {0};
        hs_text_append(&path, wanted->path->bytes, wanted->path->length);
        return offer(&search, hs_text_string(&path));
    }
    /* A copy that was saved with the dump comes first, since the original may have moved on. */
    if (finder->source->path)
        HS_TRY(look_by_dump_name(&search, finder->source->path));
    HS_EACH (file, &finder->program->mapped_files)
        if (wanted->address && file->range.start == wanted->address && !file->offset)
            HS_TRY(look_by_mapped_name(&search, file->path));
    return NULL;
}

struct hs_companion_finder hs_companion_finder(const struct hs_source *source,
                                               const struct hs_program *program,
                                               struct hs_inputs *inputs, struct hs_task *task)
{
    return (struct hs_companion_finder){{find}, source, program, inputs, task};
}
