/* Where a module's file and its debug file are looked for. The places are gdb's, and a few more. */
#include <elfutils/libdwelf.h>
#include <errno.h>
#include <zlib.h>

#include "dumps/program/modules.h"

#define DEBUG_FOLDER "/usr/lib/debug"

struct search {
    struct hs_program *program;
    struct hs_module *module;

    /* Takes the image if it is the one, and otherwise may append why not. */
    bool (*accept)(struct search *search, struct hs_image *image, struct hs_text *why);
    struct hs_slice build_id;
    uint32_t checksum; /* of a debug file, for want of a build id */

    bool is_guess; /* the place is not one that the dump names, so a stranger there is no news */
    struct hs_image *found;
    struct hs_text objection; /* the first */
    bool is_mismatch;
    struct hs_error *error;
};

#define AUTO_SEARCH __attribute__((cleanup(search_deinit)))

static void search_deinit(struct search *search)
{
    hs_text_deinit(&search->objection);
}

static struct hs_error *consider(struct search *search, const char *path)
{
    HS_AUTO_TEXT struct hs_text why = {0};
    struct hs_image *image;
    HS_TRY(hs_image_open(path, &image));
    if (image && search->accept(search, image, &why)) {
        struct hs_inputs *inputs = search->program->inputs;
        HS_TRY(hs_program_keep_image(search->program, image));
        search->found = image;
        return inputs ? hs_inputs_add_mapped(inputs, path, &image->status) : NULL;
    }
    if (!image && errno == ENOEXEC)
        hs_text_printf(&why, "%s is not an executable", path);
    else if (!image && errno != ENOENT && errno != ENOTDIR)
        hs_text_printf(&why, "%s cannot be read: %s", path, strerror(errno));
    if (!search->objection.length && !search->is_guess) {
        hs_text_add(&search->objection, hs_text_string(&why));
        search->is_mismatch = image && why.length;
    }
    hs_image_destroy(image);
    return NULL;
}

/* Does nothing once the search is over. */
HS_PRINTF(2, 3) static void look(struct search *search, const char *format, ...)
{
    if (search->found || search->error)
        return;
    HS_AUTO_TEXT struct hs_text path = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&path, format, arguments);
    va_end(arguments);
    search->error = consider(search, hs_text_string(&path));
}

/* `tail` starts with a slash. */
static void look_under_roots(struct search *search, const char *head, const char *tail)
{
    const struct hs_program *program = search->program;
    if (program->sysroot)
        look(search, "%s%s%s", program->sysroot, head, tail);
    look(search, "%s%s", head, tail);
    if (program->pid)
        look(search, "/proc/%d/root%s%s", program->pid, head, tail);
}

static void look_by_build_id(struct search *search, const char *suffix)
{
    HS_AUTO_TEXT struct hs_text tail = {0};
    if (search->build_id.length < 2)
        return;
    hs_text_printf(&tail, "/.build-id/%02x/", (uint8_t)*search->build_id.bytes);
    hs_build_id_print(hs_slice_after(search->build_id, 1), &tail);
    hs_text_add(&tail, suffix);
    look_under_roots(search, DEBUG_FOLDER, hs_text_string(&tail));
}

static void look_on_servers(struct search *search, bool is_debug_file)
{
    HS_AUTO char *path =
        search->found || search->error ? NULL : hs_download(search->build_id, is_debug_file);
    if (path)
        look(search, "%s", path);
}

static struct hs_error *finish(struct search *search, const char **problem)
{
    HS_TRY(search->error);
    if (search->found)
        *problem = NULL;
    return search->found || !search->objection.length
               ? NULL
               : hs_program_keep_text(search->program, hs_text_slice(&search->objection), problem);
}

void hs_module_adopt(struct hs_module *module, struct hs_image *image, hs_address bias)
{
    struct hs_range extent = hs_image_extent(image);
    *(image->is_debug_only ? &module->debug : &module->file) = image;
    module->bias = bias;
    module->has_bias = true;
    if (!image->is_debug_only)
        module->range = hs_range_between(bias + extent.start, bias + extent.end);
}

/* With no proof either way, the executable at the path that the dump names may give symbols. */
static bool accept_file(struct search *search, struct hs_image *image, struct hs_text *why)
{
    struct hs_module *module = search->module;
    struct hs_match match = hs_match(search->program, module, image, why);
    if (match.verdict == HS_DIFFERENT || image->is_debug_only)
        return false;
    if (match.verdict == HS_UNPROVEN && (search->is_guess || !module->is_started))
        return false;
    hs_module_adopt(module, image, match.bias);
    module->is_proven = match.verdict == HS_PROVEN;
    return true;
}

static void look_in_process(struct search *search)
{
    const struct hs_program *program = search->program;
    if (search->module->is_started)
        look(search, "/proc/%d/exe", program->pid);
    HS_EACH (file, &program->mapped_files)
        if (file->range.start == search->module->range.start)
            look(search, "/proc/%d/map_files/%" PRIx64 "-%" PRIx64, program->pid, file->range.start,
                 file->range.end);
}

static void tell_of_absence(struct search *search)
{
    const struct hs_module *module = search->module;
    struct stat status;
    if (!*module->path)
        hs_text_add(&search->objection, "the dump does not name its executable");
    else if (stat(module->path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size)
        hs_text_printf(&search->objection, "the dump holds nothing to compare %s with",
                       module->path);
    else
        hs_text_printf(&search->objection, "the %s %s has been moved or deleted",
                       module == search->program->executable ? "executable" : "library",
                       module->path);
}

struct hs_error *hs_module_find_file(struct hs_program *program, struct hs_module *module)
{
    if (module->file || module->is_file_sought)
        return NULL;
    module->is_file_sought = true;
    AUTO_SEARCH struct search search = {program, module, accept_file};
    if (module->dumped)
        search.build_id = module->dumped->build_id;
    if (program->pid && module->is_started)
        look_in_process(&search);
    if (*module->path == '/')
        look_under_roots(&search, "", module->path);
    else if (*module->path)
        look(&search, "%s", module->path);

    search.is_guess = true;
    if (program->pid)
        look_in_process(&search);
    if (program->folder)
        look(&search, "%s%s", program->folder, basename(module->path));
    if (program->sysroot)
        look(&search, "%s/%s", program->sysroot, basename(module->path));
    /* Where /lib is a link to /usr/lib, a dump may have either name and a copy only the other. */
    if (program->sysroot && strncmp(module->path, "/usr/", 5) == 0)
        look(&search, "%s%s", program->sysroot, module->path + 4);
    else if (program->sysroot)
        look(&search, "%s/usr%s", program->sysroot, module->path);
    look_by_build_id(&search, "");
    look_on_servers(&search, false);

    if (!search.found && !search.objection.length)
        tell_of_absence(&search);
    module->is_mismatched = !search.found && search.is_mismatch;
    return finish(&search, &module->problem);
}

static bool accept_debug(struct search *search, struct hs_image *image, struct hs_text *why)
{
    const struct hs_image *file = search->module ? search->module->file : NULL;
    if (file && hs_is_same_file(&file->status, &image->status))
        return false;
    bool has_ids = search->build_id.length && image->build_id.length;
    if (has_ids ? hs_is_same_build(search->build_id, image->build_id)
                : crc32_z(0, image->bytes, image->size) == search->checksum)
        return true;
    hs_text_printf(why, "the debug file %s is of another build: its %s does not match", image->path,
                   has_ids ? "build id" : "checksum");
    return false;
}

/* `name` is what .gnu_debuglink holds. */
static void look_by_link(struct search *search, const char *name)
{
    const struct hs_module *module = search->module;
    HS_AUTO_TEXT struct hs_text room = {0};
    const char *found = module->file->path;
    int folder = (int)hs_folder_length(found);
    look(search, "%.*s%s", folder, found, name);
    look(search, "%.*s.debug/%s", folder, found, name);
    if (*module->path == '/') {
        const char *path = hs_path_beside(module->path, name, &room);
        look_under_roots(search, "", path);
        look_under_roots(search, DEBUG_FOLDER, path);
    }
    if (search->program->folder)
        look(search, "%s%s", search->program->folder, name);
}

struct hs_error *hs_module_find_debug(struct hs_program *program, struct hs_module *module,
                                      bool may_download)
{
    HS_TRY(hs_module_find_file(program, module));
    const struct hs_image *file = module->file, *headers = hs_module_headers(module);
    if (!headers || module->debug || (file && file->has_symbols && file->has_dwarf))
        return NULL;
    AUTO_SEARCH struct search search = {program, module, accept_debug, headers->build_id};
    if (!module->is_debug_sought) {
        const char *link = file ? dwelf_elf_gnu_debuglink(file->elf, &search.checksum) : NULL;
        look_by_build_id(&search, ".debug");
        if (link)
            look_by_link(&search, link);
    }
    if (may_download && !module->is_download_tried && !module->is_system)
        look_on_servers(&search, true);
    module->is_debug_sought = true;
    module->is_download_tried |= may_download;
    module->debug = search.found;
    return finish(&search, &module->debug_problem);
}

struct hs_error *hs_find_shared_debug(struct hs_program *program, const struct hs_image *owner,
                                      const char *name, struct hs_slice id, struct hs_image **out)
{
    AUTO_SEARCH struct search search = {program, NULL, accept_debug, id};
    if (*name == '/')
        look_under_roots(&search, "", name);
    else
        look(&search, "%.*s%s", (int)hs_folder_length(owner->path), owner->path, name);
    look_by_build_id(&search, ".debug");
    look_on_servers(&search, true);
    *out = search.found;
    return search.error;
}
