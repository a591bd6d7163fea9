#include "dumps/program/program.h"

#include <elfutils/libdwelf.h>

#include "dumps/program/backtrace.h"
#include "dumps/program/modules.h"

static const char advice[] = "; give option 'symbols' with the executable that ran, unstripped, or "
                             "its `nm` listing";

void hs_program_deinit(struct hs_program *program)
{
    hs_declarations_destroy(program->declarations);
    dwfl_end(program->dwfl);
    HS_EACH (module, &program->modules) {
        dwarf_end(module->shared_dwarf);
        hs_symbols_deinit(&module->names);
        free(module->code.items);
    }
    HS_EACH (image, &program->images)
        hs_image_destroy(*image);
    hs_text_deinit(&program->command);
    hs_strings_deinit(&program->strings);
    hs_map_deinit(&program->absent_patterns);
    hs_map_deinit(&program->place_numbers);
    free(program->places.items);
    free(program->threads.items);
    free(program->mapped_files.items);
    free(program->modules.items);
    free(program->images.items);
    *program = (struct hs_program){0};
}

struct hs_error *hs_program_keep_text(struct hs_program *program, struct hs_slice text,
                                      const char **out)
{
    uint32_t number;
    HS_TRY(hs_strings_intern(&program->strings, text, &number));
    *out = program->strings.all.items[number];
    return NULL;
}

struct hs_error *hs_program_keep_image(struct hs_program *program, struct hs_image *image)
{
    struct hs_error *error = image ? HS_PUSH(&program->images, image) : NULL;
    if (error)
        hs_image_destroy(image);
    return error;
}

struct hs_label hs_program_processor_name(const struct hs_program *program)
{
    const char *name = program->processor ? program->processor->name
                                          : dwelf_elf_e_machine_string((int)program->machine);
    return name ? hs_label("%s", name) : hs_label("ELF machine %u", program->machine);
}

struct hs_label hs_signal_name(int number)
{
    /* Their numbers are the same on each processor that we know. */
    static const char *const names[] = {
        "HUP",  "INT",  "QUIT", "ILL",    "TRAP",   "ABRT",  "BUS",  "FPE",  "KILL", "USR1", "SEGV",
        "USR2", "PIPE", "ALRM", "TERM",   "STKFLT", "CHLD",  "CONT", "STOP", "TSTP", "TTIN", "TTOU",
        "URG",  "XCPU", "XFSZ", "VTALRM", "PROF",   "WINCH", "IO",   "PWR",  "SYS"};
    return number > 0 && (size_t)number <= HS_COUNT(names) ? hs_label("SIG%s", names[number - 1])
                                                           : hs_label("signal %d", number);
}

void hs_program_set_machine(struct hs_program *program, struct hs_task *task, unsigned machine,
                            unsigned word_size)
{
    program->machine = machine;
    program->word_size = word_size;
    program->processor = hs_processor_of(machine, word_size);
    if (!program->processor)
        hs_warn(task,
                "the program ran on %s (%u-bit), whose registers are not known: its memory is "
                "read, but not its threads, so give any root on a stack with option 'root'",
                hs_program_processor_name(program).text, 8 * word_size);
}

void hs_program_read_auxiliary(struct hs_program *program, struct hs_slice vector)
{
    struct hs_startup *startup = &program->startup;
    uint64_t type;
    for (size_t i = 0; (type = hs_number_in(vector, i, program->word_size)); i += 2) {
        hs_address *place = type == AT_ENTRY          ? &startup->entry
                            : type == AT_PHDR         ? &startup->headers
                            : type == AT_SYSINFO_EHDR ? &startup->vdso
                            : type == AT_EXECFN       ? &startup->path
                                                      : NULL;
        if (place)
            *place = hs_number_in(vector, i + 1, program->word_size);
    }
}

/* A null byte or a blank ends each argument. */
void hs_program_set_command(struct hs_program *program, struct hs_slice arguments)
{
    while (arguments.length && strchr(" ", arguments.bytes[arguments.length - 1]))
        arguments.length--;
    hs_text_truncate(&program->command, 0);
    for (size_t i = 0; i < arguments.length; i++)
        hs_text_append(&program->command, arguments.bytes[i] ? &arguments.bytes[i] : " ", 1);
}

struct hs_error *hs_program_add_file(struct hs_program *program, struct hs_range range,
                                     uint64_t offset, struct hs_slice path)
{
    static const char deleted[] = " (deleted)";
    struct hs_mapped_file file = {range, offset};
    if (hs_slice_is(hs_slice_after(path, path.length - strlen(deleted)), deleted))
        path.length -= strlen(deleted);
    HS_TRY(hs_program_keep_text(program, path, &file.path));
    return HS_PUSH(&program->mapped_files, file);
}

struct hs_error *hs_program_hint(const struct hs_program *program, struct hs_hints *hints)
{
    hints->is_32_bit = program->word_size == 4;
    hints->processor = program->processor ? program->processor->name : NULL;
    HS_EACH (thread, &program->threads)
        HS_TRY(HS_PUSH(&hints->threads, hs_thread_hint(thread, program->processor)));
    return NULL;
}

static struct hs_error *set_places(struct hs_program *program, struct hs_program_options options)
{
    struct stat status;
    if (options.dump_path)
        HS_TRY(hs_program_keep_text(
            program, (struct hs_slice){options.dump_path, hs_folder_length(options.dump_path)},
            &program->folder));
    if (!options.sysroot)
        return NULL;
    if (stat(options.sysroot, &status) != 0 || !S_ISDIR(status.st_mode))
        return hs_bad_input("%s is no folder; after option 'sysroot', give the one that holds a "
                            "copy of the files of the machine or container that ran the program",
                            options.sysroot);
    struct hs_slice root = hs_slice_of(options.sysroot);
    while (root.length && root.bytes[root.length - 1] == '/')
        root.length--;
    return hs_program_keep_text(program, root, &program->sysroot);
}

/* The system's libraries differ whenever a core has travelled, and seldom hold what is wanted. */
static void warn_of_mismatches(const struct hs_program *program, struct hs_task *task)
{
    enum { MOST_WARNINGS = 3 };
    const struct hs_module *executable = program->executable;
    unsigned count = 0;
    if (executable->is_mismatched && !executable->listing)
        hs_warn_about(task, executable->problem, "the executable at hand is another build",
                      ", so it is not used%s", advice);
    HS_EACH (module, &program->modules)
        if (module != executable && module->is_mismatched && !module->is_system &&
            !module->listing && count++ < MOST_WARNINGS)
            hs_warn_about(task, module->problem, "a library at hand is another build",
                          ", so it is not used; give the right file with option 'symbols', or the "
                          "root of its file system with option 'sysroot'");
}

static struct hs_error *list_calls(struct hs_binaries *self, hs_call_sites *out)
{
    struct hs_program *program = (struct hs_program *)self;
    HS_AUTO hs_frames frames = {0};
    for (size_t thread = 0; thread < program->threads.count; thread++) {
        HS_TRY(hs_program_backtrace(program, thread, &frames, &(const char *){NULL}));
        HS_EACH (frame, &frames)
            if (frame->function)
                HS_TRY(HS_PUSH(out, (struct hs_call_site){frame->function, frame->address,
                                                          frame == frames.items}));
    }
    return NULL;
}

struct hs_error *hs_program_open(struct hs_program *program, struct hs_heap *heap,
                                 struct hs_task *task, struct hs_program_options options)
{
    program->memory = &heap->memory;
    heap->memory.ignored_bits = program->processor ? program->processor->ignored_bits : 0;
    HS_TRY(set_places(program, options));
    HS_TRY(hs_modules_find(program));
    HS_TRY(hs_modules_take_named(program, heap, task, options));
    HS_TRY(hs_modules_lend_pages(program, &heap->memory));
    HS_TRY(hs_modules_load_symbols(program, &heap->symbols));
    program->binaries.explain_absence = hs_explain_missing_page;
    program->binaries.list_calls = list_calls;
    heap->symbols.binaries = &program->binaries;
    warn_of_mismatches(program, task);
    return NULL;
}

struct hs_error *hs_program_open_alone(struct hs_program *program, struct hs_heap *heap,
                                       struct hs_task *task, struct hs_program_options options)
{
    HS_TRY(hs_program_open(program, heap, task, options));
    const struct hs_image *headers = hs_module_headers(program->executable);
    if (!headers)
        return NULL;
    program->machine = headers->header.e_machine;
    program->word_size = headers->header.e_ident[EI_CLASS] == ELFCLASS32 ? 4 : 8;
    program->processor = hs_processor_of(program->machine, program->word_size);
    return NULL;
}

void hs_program_symbol_source(struct hs_program *program, struct hs_text *out)
{
    HS_LOCK(program);
    const struct hs_module *module = program->executable;
    if (module && hs_module_symbol_file(module))
        hs_text_add(out, hs_module_symbol_file(module));
    else if (module && module->file)
        hs_text_printf(out, "%s is stripped", module->file->path);
    else if (module && module->problem)
        hs_text_add(out, module->problem);
}

void hs_program_warn_of_symbols(struct hs_program *program, struct hs_task *task)
{
    HS_AUTO_TEXT struct hs_text source = {0};
    const struct hs_module *module = program->executable;
    if (!module || hs_module_symbol_file(module) || module->is_mismatched)
        return;
    hs_program_symbol_source(program, &source);
    hs_warn_about(task, hs_text_string(&source), "the executable gave too few symbols", "%s",
                  advice);
}

static int compare_importance(const void *left, const void *right)
{
    const struct hs_module_summary *a = left, *b = right;
    return a->is_executable != b->is_executable ? b->is_executable - a->is_executable
           : a->is_system != b->is_system       ? a->is_system - b->is_system
           : a->is_used != b->is_used           ? b->is_used - a->is_used
                                                : HS_ORDER(a->range.start, b->range.start);
}

struct hs_error *hs_program_modules(struct hs_program *program, hs_module_summaries *out)
{
    HS_LOCK(program);
    HS_EACH (module, &program->modules) {
        HS_TRY(hs_module_find_debug(program, module, false));
        const struct hs_image *file = module->file, *headers = hs_module_headers(module);
        const struct hs_image *dwarf = file && file->has_dwarf ? file : module->debug;
        struct hs_module_summary summary = {
            .range = module->range,
            .path = *module->path || !file ? module->path : file->path,
            .file = file ? file->path : NULL,
            .symbols = hs_module_symbol_file(module),
            .debug_info = dwarf && dwarf->has_dwarf ? dwarf->path : NULL,
            .problem = module->problem ? module->problem : module->debug_problem,
            .build_id = headers ? headers->build_id : (struct hs_slice){0},
            .is_executable = module == program->executable,
            .is_system = module->is_system,
            .is_used = module->is_used,
        };
        if (*summary.path)
            HS_TRY(HS_PUSH(out, summary));
    }
    HS_SORT(out, compare_importance);
    return NULL;
}
