#include "dumps/program/source_file.h"

#include <dwarf.h>
#include <unistd.h>

#include "dumps/program/modules.h"

#define LARGEST HS_MIB(16)

struct search {
    struct hs_source_file *found;
    const struct hs_image *built; /* from the source; or NULL */
};

void hs_source_file_deinit(struct hs_source_file *file)
{
    hs_text_deinit(&file->text);
    free(file->lines.items);
    *file = (struct hs_source_file){0};
}

static bool has_source_suffix(const char *path)
{
    static const char *const suffixes[] = {".c",   ".h",   ".cc",  ".hh", ".cpp", ".hpp", ".cxx",
                                           ".hxx", ".inc", ".inl", ".s",  ".asm", ".ml",  ".rs",
                                           ".zig", ".go",  ".d",   ".m",  ".y",   ".l"};
    const char *suffix = strrchr(basename(path), '.');
    for (size_t i = 0; suffix && i < HS_COUNT(suffixes); i++)
        if (strcasecmp(suffix, suffixes[i]) == 0)
            return true;
    return false;
}

/* It is read and not mapped, as an editor may cut it short at any time. */
static void read_source(struct search *search, const char *path)
{
    struct hs_text *text = &search->found->text;
    struct stat status;
    HS_AUTO_CLOSE int descriptor = has_source_suffix(path) ? hs_open_plain(path, &status) : -1;
    if (descriptor < 0 || (uint64_t)status.st_size > LARGEST)
        return;
    char *room = hs_text_extend(text, (size_t)status.st_size);
    ssize_t length = room ? read(descriptor, room, (size_t)status.st_size) : 0;
    hs_text_truncate(text, (size_t)HS_MAX(length, 0));
    search->found->is_newer = search->built && !search->built->is_copy &&
                              status.st_mtime > search->built->status.st_mtime;
}

/* A link is judged by the name of what it leads to. */
static HS_PRINTF(2, 3) void look(struct search *search, const char *format, ...)
{
    HS_AUTO_TEXT struct hs_text path = {0};
    if (search->found->text.length)
        return;
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&path, format, arguments);
    va_end(arguments);
    HS_AUTO char *real = realpath(hs_text_string(&path), NULL);
    if (real)
        read_source(search, real);
}

/* Beside /b/vm, /a/src/gc.c may be /b/a/src/gc.c, /b/src/gc.c or /b/gc.c. */
static void look_beside(struct search *search, const char *neighbour, const char *name)
{
    for (const char *tail = name; tail; tail = strchr(tail, '/')) {
        tail += strspn(tail, "/");
        look(search, "%.*s%s", (int)hs_folder_length(neighbour), neighbour, tail);
    }
}

/* Where the compiler was run, or NULL. */
static struct hs_error *find_build_folder(struct hs_program *program, struct hs_module *module,
                                          hs_address address, const char **out)
{
    Dwarf *dwarf;
    Dwarf_Attribute attribute;
    struct hs_nest nest;
    hs_address bias = 0;
    HS_TRY(hs_module_dwarf(program, module, &dwarf, &bias));
    bool has_unit = dwarf && hs_find_nest(dwarf, address - bias, &nest);
    *out = has_unit ? dwarf_formstring(dwarf_attr(&nest.unit, DW_AT_comp_dir, &attribute)) : NULL;
    return NULL;
}

struct hs_error *hs_source_file_read(struct hs_program *program, const struct hs_frame *frame,
                                     struct hs_source_file *out)
{
    HS_LOCK(program);
    struct hs_module *module = hs_module_at(program, frame->address);
    const char *folder = NULL;
    if (!module)
        return NULL;
    HS_TRY(find_build_folder(program, module, frame->address, &folder));

    struct search search = {out, module->file};
    if (folder && *frame->file != '/')
        look(&search, "%s/%s", folder, frame->file);
    look(&search, "%s", frame->file);
    if (module->file)
        look_beside(&search, module->file->path, frame->file);
    look_beside(&search, "./", frame->file);
    HS_TRY(hs_text_status(&out->text));
    for (struct hs_slice rest = hs_text_slice(&out->text), line; hs_slice_next_line(&rest, &line);)
        HS_TRY(HS_PUSH(&out->lines, line));
    return NULL;
}
