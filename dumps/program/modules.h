/* What the files of this folder share. Once the program is open, call it under its lock. */
#ifndef HS_MODULES_H
#define HS_MODULES_H

#include <elfutils/libdwfl.h>

#include "dumps/program/image.h"
#include "dumps/program/program.h"

struct hs_code_symbol {
    struct hs_range range;
    const char *name;
    bool is_label; /* it has no size, and the range goes to the end of its section */
};

/* The executable, or a library. */
struct hs_module {
    struct hs_range range; /* empty until its file is found, if the dump does not tell */
    const char *path;      /* as the dump has it, which may be empty */
    hs_address bias;       /* what the loader added to the linker's addresses */
    hs_address dynamic;    /* where the loader's list has its dynamic section, or 0 */
    bool has_bias;
    bool is_started; /* by the kernel: the executable, or else the loader that then ran it */
    bool is_system;  /* the C library and its kin, where no runtime lives */

    /* These belong to the program. `dumped` is the first page, and `debug` a separate file. */
    struct hs_image *dumped, *file, *debug;
    const char *listing;
    size_t named;   /* one more than the index of the last ELF file that the user gave for it */
    bool is_proven; /* the dump vouches for `file`, or the user does */
    bool is_file_sought, is_debug_sought, is_download_tried;
    bool is_mismatched;
    const char *problem, *debug_problem; /* why there is no `file`, and why no `debug` */

    Dwfl_Module *handle;
    bool is_dwarf_read;
    Dwarf *shared_dwarf; /* what dwz has moved out of its debug file */
    bool is_loaded;      /* all of its symbols are in the heap's table */
    bool is_used;        /* a symbol or a frame has come from it */
    bool has_names;
    struct hs_symbols names;            /* all of them, once an address in it has been looked up */
    HS_VEC(struct hs_code_symbol) code; /* once a frame in it has needed a name */
};

static inline void hs_unlock(pthread_mutex_t **lock)
{
    pthread_mutex_unlock(*lock);
}

/* Holds the program's lock until the end of the block. */
#define HS_LOCK(program)                                                                           \
    __attribute__((cleanup(hs_unlock), unused)) pthread_mutex_t *held_ =                           \
        (pthread_mutex_lock(&(program)->lock), &(program)->lock)

#define EACH_CHILD(child, parent)                                                                  \
    for (Dwarf_Die child, *more_ = dwarf_child(parent, &(child)) == 0 ? &(child) : NULL; more_;    \
         more_ = dwarf_siblingof(&(child), &(child)) == 0 ? more_ : NULL)

/* On ARM, the lowest bit of a pointer to code only says that it is Thumb code. */
static inline hs_address hs_code_address(const struct hs_program *program, uint64_t pointer)
{
    return program->machine == EM_ARM ? pointer & ~UINT64_C(1) : pointer;
}

/* program.c: each keeps something for as long as the program lives. */
struct hs_error *hs_program_keep_text(struct hs_program *program, struct hs_slice text,
                                      const char **out);
struct hs_error *hs_program_keep_image(struct hs_program *program, struct hs_image *image);

/* modules.c */

/* Lists those that the dump shows. There is an executable afterwards, if only a nameless one. */
struct hs_error *hs_modules_find(struct hs_program *program);

/* For a dump that lists no files: adds those on the loader's list, once the executable is known. */
struct hs_error *hs_modules_follow_loader(struct hs_program *program);

struct hs_module *hs_module_at(const struct hs_program *program, hs_address address);

/* The best image that we have of its headers, or NULL. */
static inline const struct hs_image *hs_module_headers(const struct hs_module *module)
{
    return module->file ? module->file : module->dumped ? module->dumped : module->debug;
}

/* Whether two paths end in names that agree up to the first dot, as libvm.so and libvm.nm do. */
bool hs_is_namesake(const char *path, const char *other);

/* match.c */

enum hs_verdict { HS_DIFFERENT, HS_UNPROVEN, HS_PROVEN };

struct hs_match {
    enum hs_verdict verdict;
    hs_address bias;
};

/* Whether this is the file that was loaded as the module. If it is not, appends why. */
struct hs_match hs_match(const struct hs_program *program, const struct hs_module *module,
                         const struct hs_image *image, struct hs_text *why);

/* files.c */

/* Makes an image that has matched the module's file or its debug file. */
void hs_module_adopt(struct hs_module *module, struct hs_image *image, hs_address bias);

/* Each looks only once. To find nothing is no error. */
struct hs_error *hs_module_find_file(struct hs_program *program, struct hs_module *module);
struct hs_error *hs_module_find_debug(struct hs_program *program, struct hs_module *module,
                                      bool may_download);

/* The file that several debug files share, which `owner` names and identifies. */
struct hs_error *hs_find_shared_debug(struct hs_program *program, const struct hs_image *owner,
                                      const char *name, struct hs_slice id, struct hs_image **out);

/* download.c: the path of a debuginfod server's copy, to be freed, or NULL. */
char *hs_download(struct hs_slice build_id, bool is_debug_file);

/* named.c: reads the files that the user gave. Until then, some modules may be unlisted. */
struct hs_error *hs_modules_take_named(struct hs_program *program, struct hs_heap *heap,
                                       struct hs_task *task, struct hs_program_options options);

/* listing.c: gives the symbols to the module they fit, unless a file after `index` is for it. */
struct hs_error *hs_listing_read(struct hs_program *program, struct hs_symbols *symbols,
                                 struct hs_slice text, const char *file, size_t index);

/* pages.c */
struct hs_error *hs_modules_lend_pages(struct hs_program *program, struct hs_memory *memory);
bool hs_explain_missing_page(struct hs_binaries *self, hs_address address, struct hs_text *out);

/* dwfl.c: `handle` is set for each module that has a place. */
struct hs_error *hs_modules_report(struct hs_program *program);

/* Its debug information, or NULL, and what to add to the addresses in that. */
struct hs_error *hs_module_dwarf(struct hs_program *program, struct hs_module *module, Dwarf **out,
                                 hs_address *bias);

/* lines.c */

enum { HS_DEEPEST_SCOPE = 64 };

/* The functions and blocks around an address, the outermost first. */
struct hs_nest {
    hs_address address; /* as the debug information has it */
    Dwarf_Die unit;
    size_t count;
    Dwarf_Die scopes[HS_DEEPEST_SCOPE];
};

/* Fails if no unit has the address. */
bool hs_find_nest(Dwarf *dwarf, hs_address address, struct hs_nest *out);

/* symbols.c */

/* A symbol as a file or a listing has it. A thread-local one's address is an offset. */
struct hs_definition {
    struct hs_slice name;
    hs_address address;
    bool is_global, is_function, is_thread_local, is_variable;
    const char *source; /* the file that a local one was compiled from, or NULL */
};

struct hs_error *hs_module_define(struct hs_program *program, struct hs_module *module,
                                  const struct hs_definition *definition, struct hs_symbols *out);

/* Gives the table all symbols of the executable and of the files that the user gave. */
struct hs_error *hs_modules_load_symbols(struct hs_program *program, struct hs_symbols *out);

/* The file that has its full table, or NULL. */
const char *hs_module_symbol_file(const struct hs_module *module);

/* tls.c: where a thread keeps the module's thread-local variables, or 0. */
hs_address hs_tls_block(const struct hs_program *program, const struct hs_module *module,
                        const struct hs_stopped_thread *thread);

/* declarations.c */
void hs_declarations_destroy(struct hs_declarations *declarations);

#endif
