/* Which modules a program had loaded, and where. */
#include "dumps/program/modules.h"

#include <fnmatch.h>
#include <limits.h>
#include <link.h>

enum { MOST_MODULES = 4096 };

static bool is_system(const char *path)
{
    static const char *const patterns[] = {
        "ld-linux*",      "ld-musl*",   "ld-2.*",      "ld.so*",          "libc[.-]*",
        "libm[.-]*",      "libdl[.-]*", "librt[.-]*",  "libpthread[.-]*", "libnss_*",
        "libresolv[.-]*", "libgcc_s.*", "libstdc++.*", "libc++*",         "lib?san.*",
        "libubsan.*",     "linux-vdso*"};
    for (size_t i = 0; i < HS_COUNT(patterns); i++)
        if (fnmatch(patterns[i], basename(path), 0) == 0)
            return true;
    return false;
}

bool hs_is_namesake(const char *path, const char *other)
{
    size_t length = strcspn(basename(path), ".");
    return length && length == strcspn(basename(other), ".") &&
           memcmp(basename(path), basename(other), length) == 0;
}

struct hs_module *hs_module_at(const struct hs_program *program, hs_address address)
{
    HS_EACH (module, &program->modules)
        if (hs_range_has(module->range, address))
            return module;
    return NULL;
}

/* Cores keep the first page of each ELF file that was mapped, so that it can be identified. */
static struct hs_error *read_first_page(struct hs_program *program, struct hs_module *module,
                                        const void *page)
{
    struct hs_image *image;
    HS_TRY(hs_image_copy(module->path, page, HS_PAGE, &image));
    HS_TRY(hs_program_keep_image(program, image));
    if (!image || !hs_image_segment(image, PT_LOAD))
        return NULL;
    struct hs_range extent = hs_image_extent(image);
    module->dumped = image;
    module->bias = module->range.start - extent.start;
    module->has_bias = true;
    module->range.end = HS_MAX(module->range.start, module->bias + extent.end);
    return NULL;
}

static struct hs_error *add(struct hs_program *program, struct hs_module module)
{
    module.is_system = is_system(module.path);
    return program->modules.count < MOST_MODULES ? HS_PUSH(&program->modules, module) : NULL;
}

static bool has_code(const struct hs_program *program, const struct hs_mapped_file *first,
                     const struct hs_mapped_file *end)
{
    for (const struct hs_mapped_file *file = first; file < end; file++) {
        const struct hs_mapping *mapping = hs_memory_mapping(program->memory, file->range.start);
        if (mapping && mapping->executable)
            return true;
    }
    return false;
}

/*
 * The loader maps each segment of a file apart, so a module is a run of mappings of one path. A
 * file that is mapped in one piece is only being read, as a program may read its own to print a
 * backtrace. This takes a run, or else one mapping, off the front of the list.
 */
static struct hs_error *take_run(struct hs_program *program, const struct hs_mapped_file **rest)
{
    const struct hs_mapped_file *first = (*rest)++, *end = *rest,
                                *last = &HS_LAST(&program->mapped_files);
    hs_address start = first->range.start - first->offset;
    struct hs_module module = {{start, first->range.end}, first->path};
    module.is_started = hs_range_has(first->range, program->startup.headers);
    while (end <= last && end->path == first->path && end - first < 64)
        end++;
    if (!module.is_started && (first->offset || end == *rest))
        return NULL;

    const uint8_t *page = hs_memory_at(program->memory, start, HS_PAGE);
    HS_TRY(read_first_page(program, &module, page));
    if (module.dumped) {
        while (end > *rest && end[-1].range.start >= module.range.end)
            end--;
        if (end == *rest || first->range.end > hs_round_up(module.range.end, HS_KIB(64)))
            return module.is_started ? add(program, module) : NULL;
    } else if (module.is_started || (!page && has_code(program, first, end))) {
        module.range.end = end[-1].range.end;
    } else {
        return NULL;
    }
    *rest = end;
    return add(program, module);
}

/* The kernel's own library is in no file, so a core holds all of it. */
static struct hs_error *add_vdso(struct hs_program *program)
{
    hs_address start = program->startup.vdso;
    const struct hs_mapping *mapping = start ? hs_memory_mapping(program->memory, start) : NULL;
    if (!mapping)
        return NULL;
    struct hs_module module = {{start, mapping->range.end}, "linux-vdso.so.1"};
    uint64_t size = HS_MIN(hs_range_size(module.range), HS_MIB(1));
    struct hs_image *image;
    HS_TRY(hs_image_copy(module.path, hs_memory_at(program->memory, start, size), size, &image));
    HS_TRY(hs_program_keep_image(program, image));
    if (!image)
        return NULL;
    hs_module_adopt(&module, image, start - hs_image_extent(image).start);
    module.is_file_sought = module.is_debug_sought = true;
    return add(program, module);
}

static struct hs_error *read_path(struct hs_program *program, hs_address address, const char **out)
{
    char path[PATH_MAX];
    size_t size = address ? hs_memory_saved(program->memory, address, sizeof path) : 0;
    if (!size || !hs_read(program->memory, address, size, path))
        size = 0;
    return hs_program_keep_text(program, (struct hs_slice){path, strnlen(path, size)}, out);
}

static uint64_t word_at(const struct hs_program *program, hs_address array, uint64_t index)
{
    uint64_t word;
    return hs_read_number(program->memory, array + index * program->word_size, program->word_size,
                          &word)
               ? word
               : 0;
}

/* The loader leaves the address of its `struct r_debug` in the executable's dynamic section. */
static hs_address loader_record(const struct hs_program *program, const struct hs_module *module)
{
    enum { MOST_ENTRIES = 1024 };
    const struct hs_image *headers = hs_module_headers(module);
    const GElf_Phdr *dynamic = headers ? hs_image_segment(headers, PT_DYNAMIC) : NULL;
    uint64_t tag;
    for (uint64_t i = 0; dynamic && i < MOST_ENTRIES &&
                         (tag = word_at(program, module->bias + dynamic->p_vaddr, 2 * i));
         i++)
        if (tag == DT_DEBUG)
            return word_at(program, module->bias + dynamic->p_vaddr, 2 * i + 1);
    return 0;
}

/* Call it whenever modules have been added. */
static void choose_executable(struct hs_program *program)
{
    HS_EACH (module, &program->modules)
        if (module->is_started)
            program->executable = module;
    if (!program->executable->is_system)
        return;
    HS_EACH (module, &program->modules)
        if (!module->is_system && loader_record(program, module))
            program->executable = module;
}

/* The loader's list may name itself by a string in the executable, which a core leaves out. */
static const char *interpreter_of(const struct hs_module *executable)
{
    const GElf_Phdr *segment =
        executable->file ? hs_image_segment(executable->file, PT_INTERP) : NULL;
    struct hs_slice name =
        segment ? hs_image_at(executable->file, segment->p_vaddr) : (struct hs_slice){"", 0};
    return memchr(name.bytes, 0, name.length) ? name.bytes : "";
}

struct hs_error *hs_modules_follow_loader(struct hs_program *program)
{
    enum { BIAS, NAME, DYNAMIC, NEXT }; /* the words of a `struct link_map` */
    if (program->mapped_files.count || program->is_own || !program->word_size)
        return NULL;
    hs_address record = loader_record(program, program->executable);
    hs_address link = record ? word_at(program, word_at(program, record, 1), NEXT) : 0;
    const char *interpreter = interpreter_of(program->executable);
    struct hs_range executable = program->executable->range;
    HS_AUTO_MAP struct hs_map seen = {0};
    for (; link && !hs_map_find(&seen, link) && seen.count < MOST_MODULES;
         link = word_at(program, link, NEXT)) {
        HS_TRY(hs_map_put(&seen, link, 0));
        struct hs_module module = {.bias = word_at(program, link, BIAS),
                                   .dynamic = word_at(program, link, DYNAMIC),
                                   .has_bias = true};
        HS_TRY(read_path(program, word_at(program, link, NAME), &module.path));
        if (!*module.path && hs_range_has(executable, word_at(program, link, NAME)))
            module.path = interpreter;
        module.range = (struct hs_range){module.bias, HS_MAX(module.bias, module.dynamic)};
        if (!strchr(module.path, '/') || hs_module_at(program, module.dynamic))
            continue;
        HS_TRY(
            read_first_page(program, &module, hs_memory_at(program->memory, module.bias, HS_PAGE)));
        HS_TRY(add(program, module));
    }
    choose_executable(program);
    return NULL;
}

struct own_search {
    struct hs_program *program;
    struct hs_error *error;
};

/* The first is the executable, and has no name. */
static struct hs_error *add_own(struct hs_program *program, const struct dl_phdr_info *info)
{
    struct hs_module module = {.is_started = !program->modules.count};
    const char *path = module.is_started ? "/proc/self/exe" : info->dlpi_name;
    HS_TRY(hs_program_keep_text(program, hs_slice_of(path), &module.path));
    for (size_t i = 0; i < info->dlpi_phnum && !module.dumped; i++) {
        if (info->dlpi_phdr[i].p_type != PT_LOAD || info->dlpi_phdr[i].p_offset)
            continue;
        module.range.start = info->dlpi_addr + info->dlpi_phdr[i].p_vaddr;
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): the loader has mapped it there */
        HS_TRY(read_first_page(program, &module, (const void *)module.range.start));
    }
    return strchr(path, '/') ? add(program, module) : NULL;
}

static int visit_own(struct dl_phdr_info *info, size_t size, void *context)
{
    struct own_search *search = context;
    search->error = add_own(search->program, info);
    return search->error != NULL;
}

/* Without a list of files, there may still be the path that exec() was given. */
static struct hs_error *add_unlisted_executable(struct hs_program *program)
{
    struct hs_module module = {.is_started = true};
    HS_TRY(read_path(program, program->startup.path, &module.path));
    hs_address start = program->startup.headers / HS_PAGE * HS_PAGE;
    struct hs_module placed = module;
    placed.range.start = start;
    if (start)
        HS_TRY(read_first_page(program, &placed, hs_memory_at(program->memory, start, HS_PAGE)));
    return HS_PUSH(&program->modules, placed.dumped ? placed : module);
}

struct hs_error *hs_modules_find(struct hs_program *program)
{
    struct own_search own = {program};
    if (program->is_own)
        dl_iterate_phdr(visit_own, &own);
    HS_TRY(own.error);

    HS_SORT(&program->mapped_files, hs_compare_keys);
    const struct hs_mapped_file *rest = program->mapped_files.items;
    while (rest && rest <= &HS_LAST(&program->mapped_files) &&
           program->modules.count < MOST_MODULES)
        HS_TRY(take_run(program, &rest));
    HS_TRY(add_vdso(program));

    bool has_started = false;
    HS_EACH (module, &program->modules)
        has_started |= module->is_started;
    HS_TRY(has_started ? NULL : add_unlisted_executable(program));
    choose_executable(program);
    return NULL;
}
