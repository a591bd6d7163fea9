/* The modules' symbols, as core/memory/binaries.h offers them. */
#include <fnmatch.h>

#include "dumps/program/modules.h"

const char *hs_module_symbol_file(const struct hs_module *module)
{
    return module->listing                               ? module->listing
           : module->file && module->file->has_symbols   ? module->file->path
           : module->debug && module->debug->has_symbols ? module->debug->path
                                                         : NULL;
}

static enum hs_symbol_rank rank_of(const struct hs_program *program, const struct hs_module *module,
                                   bool is_global)
{
    if (module == program->executable)
        return is_global ? HS_EXECUTABLE_GLOBAL : HS_LOCAL;
    if (module->is_system && !module->named)
        return HS_SYSTEM;
    return is_global ? HS_GLOBAL : HS_LOCAL;
}

static struct hs_error *add_copies(const struct hs_program *program, const struct hs_module *module,
                                   struct hs_slice name, struct hs_symbol symbol,
                                   struct hs_symbols *out)
{
    uint64_t offset = symbol.address;
    bool any = false;
    for (symbol.thread = 0; symbol.thread < program->threads.count; symbol.thread++) {
        hs_address block = hs_tls_block(program, module, &program->threads.items[symbol.thread]);
        symbol.address = block + offset;
        any |= block != 0;
        HS_TRY(block ? hs_symbols_add(out, name, symbol) : NULL);
    }
    symbol.address = symbol.thread = 0;
    return any ? NULL : hs_symbols_add(out, name, symbol);
}

/* Assemblers leave labels such as `$x` and `.L5`, which name nothing of the program's. */
static bool is_label(struct hs_slice name)
{
    return !name.length || hs_slice_take(&name, "$") || hs_slice_take(&name, ".L");
}

struct hs_error *hs_module_define(struct hs_program *program, struct hs_module *module,
                                  const struct hs_definition *definition, struct hs_symbols *out)
{
    if (is_label(definition->name))
        return NULL;
    const char *file = basename(module->path), *source = definition->source;
    struct hs_label origin;
    if (source && *file) {
        origin = hs_label("%s in %s", basename(source), file);
        source = origin.text;
    }
    struct hs_symbol symbol = {definition->address,
                               rank_of(program, module, definition->is_global),
                               definition->is_function,
                               definition->is_thread_local,
                               .is_variable = definition->is_variable,
                               .origin = source  ? source
                                         : *file ? file
                                                 : NULL};
    return symbol.is_thread_local ? add_copies(program, module, definition->name, symbol, out)
                                  : hs_symbols_add(out, definition->name, symbol);
}

/* A name in a library's table may end in its version, as `stdout@GLIBC_2.2.5` does. */
static bool matches(const char *pattern, struct hs_slice name, struct hs_text *room)
{
    if (!name.bytes[name.length])
        return fnmatch(pattern, name.bytes, 0) == 0;
    hs_text_truncate(room, 0);
    hs_text_append(room, name.bytes, name.length);
    return fnmatch(pattern, hs_text_string(room), 0) == 0;
}

/* With no pattern, all of them. A file's local symbols follow one that names the file. */
static struct hs_error *add_matching(struct hs_program *program, struct hs_module *module,
                                     const char *pattern, struct hs_symbols *out)
{
    HS_AUTO_TEXT struct hs_text room = {0};
    size_t plain_length = pattern ? strcspn(pattern, "*?[\\") : 0;
    HS_TRY(hs_modules_report(program));
    const char *source = NULL;
    for (int i = 1, count = dwfl_module_getsymtab(module->handle); i < count; i++) {
        GElf_Sym entry;
        GElf_Addr address;
        const char *name =
            dwfl_module_getsym_info(module->handle, i, &entry, &address, NULL, NULL, NULL);
        int type = name ? GELF_ST_TYPE(entry.st_info) : STT_SECTION;
        if (type == STT_FILE)
            source = *name ? name : NULL;
        if ((type > STT_FUNC && type != STT_TLS) || entry.st_shndx == SHN_UNDEF ||
            entry.st_shndx == SHN_ABS ||
            (plain_length && strncmp(name, pattern, plain_length) != 0))
            continue;
        /* The linker makes a hidden symbol local, and lists it after the last file's own. */
        bool is_local = GELF_ST_BIND(entry.st_info) == STB_LOCAL;
        struct hs_definition definition = {{name, strcspn(name, "@")},
                                           type == STT_TLS ? entry.st_value : address,
                                           !is_local,
                                           type == STT_FUNC,
                                           type == STT_TLS,
                                           type == STT_OBJECT,
                                           is_local ? source : NULL};
        /* The C library has a `root` of its own, which must not stand in for a missing one. */
        bool is_private = is_local && module->is_system;
        if (!pattern || (!is_private && matches(pattern, definition.name, &room)))
            HS_TRY(hs_module_define(program, module, &definition, out));
    }
    return NULL;
}

/* Most searches are only to make sure that no library has a name, and a heap that is looked at
 * again asks the same ones. */
static struct hs_error *find_symbols(struct hs_binaries *self, const char *pattern, bool in_system,
                                     struct hs_symbols *out)
{
    struct hs_program *program = (struct hs_program *)self;
    HS_AUTO_SYMBOLS struct hs_symbols found = {0};
    uint64_t key = hs_hash_bytes(in_system, pattern, strlen(pattern));
    HS_LOCK(program);
    if (hs_map_find(&program->absent_patterns, key))
        return NULL;
    HS_EACH (module, &program->modules) {
        size_t before = found.all.count;
        if (!module->is_loaded && module->is_system == in_system)
            HS_TRY(add_matching(program, module, pattern, &found));
        module->is_used |= found.all.count > before;
    }
    HS_EACH (symbol, &found.all)
        HS_TRY(hs_symbols_add(out, hs_slice_of(symbol->name), *symbol));
    return found.all.count ? NULL : hs_map_put(&program->absent_patterns, key, 0);
}

static const char *name_at(struct hs_binaries *self, hs_address address)
{
    struct hs_program *program = (struct hs_program *)self;
    if (!hs_memory_mapping(program->memory, address) && !program->is_own)
        return NULL;
    HS_LOCK(program);
    struct hs_module *module = hs_module_at(program, address);
    if (!module || module->is_loaded)
        return NULL;
    if (!module->has_names)
        hs_error_ignore(add_matching(program, module, NULL, &module->names),
                        "the address is then shown without a name");
    module->has_names = true;
    return hs_symbol_at(&module->names, address);
}

static void tell_of_unread(const struct hs_module *module, struct hs_text *out)
{
    const char *path = module->file ? module->file->path : NULL;
    if (path)
        hs_text_printf(out, "; %s is stripped",
                       strncmp(path, "/proc/", 6) == 0 ? module->path : path);
    else if (module->problem)
        hs_text_printf(out, "; %s", module->problem);
    if (module->debug_problem)
        hs_text_printf(out, "; %s", module->debug_problem);
}

/* Most of a system's libraries are stripped, so that is the last thing to mention. */
static void list_unread(struct hs_binaries *self, struct hs_text *out)
{
    enum { EXECUTABLE, MISSING, STRIPPED, MOST_LISTED = 3 };
    struct hs_program *program = (struct hs_program *)self;
    HS_LOCK(program);
    unsigned count = 0;
    for (int turn = EXECUTABLE; turn <= STRIPPED; turn++)
        HS_EACH (module, &program->modules) {
            int kind = module == program->executable ? EXECUTABLE
                       : module->file                ? STRIPPED
                                                     : MISSING;
            if (kind == turn && (kind == EXECUTABLE || !module->is_system) &&
                !hs_module_symbol_file(module) && count++ < MOST_LISTED)
                tell_of_unread(module, out);
        }
    if (count > MOST_LISTED)
        hs_text_printf(out, "; %u more of the libraries gave few symbols or none",
                       count - MOST_LISTED);
}

struct hs_error *hs_modules_load_symbols(struct hs_program *program, struct hs_symbols *out)
{
    program->binaries.find_symbols = find_symbols;
    program->binaries.name_at = name_at;
    program->binaries.list_unread = list_unread;
    HS_EACH (module, &program->modules) {
        if (module->is_loaded || (module != program->executable && !module->named))
            continue;
        module->is_loaded = module->is_used = true;
        HS_TRY(add_matching(program, module, NULL, out));
    }
    return NULL;
}
