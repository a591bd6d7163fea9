/*
 * The program behind a dump. The reader of a core or a process records what the dump says of it.
 * hs_program_open() then finds its modules, which are the executable and the libraries, and their
 * files. Whatever else those hold is read when it is first asked for.
 */
#ifndef HS_PROGRAM_H
#define HS_PROGRAM_H

#include <pthread.h>

#include "core/heap/heap.h"
#include "dumps/io/file.h"
#include "dumps/program/processor.h"

struct hs_mapped_file {
    struct hs_range range;
    uint64_t offset;
    const char *path;
};

/* From the auxiliary vector. */
struct hs_startup {
    hs_address entry, headers, vdso;
    hs_address path; /* the string that was given to exec() */
};

struct hs_signal {
    int number;
    bool has_address; /* it is a fault */
    hs_address address;
};

/* A zeroed program is unknown, and each member stays zero where the dump is silent. */
struct hs_program {
    struct hs_binaries binaries;

    /* What the dump says. */
    unsigned machine, word_size;
    const struct hs_processor *processor;
    struct hs_startup startup;
    struct hs_text command;
    struct hs_signal signal;
    HS_VEC(struct hs_stopped_thread) threads; /* in a core, the first is the one that stopped it */
    HS_VEC(struct hs_mapped_file) mapped_files;
    pid_t pid;                /* of a live process */
    bool is_own;              /* it is the program in which this library is running */
    bool hides_what_it_lacks; /* as gdb's cores do: memory that was left out looks unmapped */

    /* Where to look. */
    const struct hs_memory *memory;
    const char *sysroot, *folder; /* the folder is the dump's, with its slash */
    struct hs_inputs *inputs;     /* is told of each file that is found, for as long as it is set */

    /* What has been found. Once the program is open, `lock` guards this. */
    pthread_mutex_t lock;
    HS_VEC(struct hs_module) modules;
    struct hs_module *executable;
    HS_VEC(struct hs_image *) images;
    struct hs_strings strings;
    struct Dwfl *dwfl;
    bool is_attached;              /* libdwfl can unwind */
    struct unwinding *unwinding;   /* the one that is under way */
    struct hs_map absent_patterns; /* by hash: those that no library has a symbol for */
    struct hs_map place_numbers;   /* by address: that of its first frame in `places` */
    hs_frames places;
    struct hs_declarations *declarations;
    bool has_given_locals; /* to a description, which therefore holds for this moment only */
};

void hs_program_deinit(struct hs_program *program);

/* For the readers of dumps, which call the first before the others. */
void hs_program_set_machine(struct hs_program *program, struct hs_task *task, unsigned machine,
                            unsigned word_size);
void hs_program_read_auxiliary(struct hs_program *program, struct hs_slice vector);
void hs_program_set_command(struct hs_program *program, struct hs_slice arguments);
struct hs_error *hs_program_add_file(struct hs_program *program, struct hs_range range,
                                     uint64_t offset, struct hs_slice path);

/* Tells the runtimes of the threads and of the size of a word. */
struct hs_error *hs_program_hint(const struct hs_program *program, struct hs_hints *hints);

struct hs_program_options {
    const char *dump_path, *sysroot;
    const char *const *symbol_files; /* ELF files and `nm` listings, of which the later win */
    size_t symbol_file_count;
    bool is_one_of_two; /* some of them may be for another dump */
};

/*
 * Gives the heap the executable's symbols, a way to ask for the libraries', and the read-only pages
 * that the dump left out. A file that is missing is no error, unless the user named it.
 */
struct hs_error *hs_program_open(struct hs_program *program, struct hs_heap *heap,
                                 struct hs_task *task, struct hs_program_options options);

/*
 * The same with no dump, for what the program declares. The last of the options' files is the
 * executable, which tells the processor and lies at the linker's addresses.
 */
struct hs_error *hs_program_open_alone(struct hs_program *program, struct hs_heap *heap,
                                       struct hs_task *task, struct hs_program_options options);

/* For a runtime that could have done with more symbols: warns if the executable's are lacking. */
void hs_program_warn_of_symbols(struct hs_program *program, struct hs_task *task);

/* Appends where the executable's symbols came from, or why there are none. */
void hs_program_symbol_source(struct hs_program *program, struct hs_text *out);

/* "x86-64", or libdw's name for a processor that we do not know. */
struct hs_label hs_program_processor_name(const struct hs_program *program);

/* "SIGSEGV" */
struct hs_label hs_signal_name(int number);

/* What was found for a module. The strings are the program's, and NULL for what was not found. */
struct hs_module_summary {
    struct hs_range range;
    const char *path; /* as the dump has it */
    const char *file, *symbols, *debug_info, *problem;
    struct hs_slice build_id;
    bool is_executable, is_system;
    bool is_used; /* a symbol or a frame has come from it */
};

typedef HS_VEC(struct hs_module_summary) hs_module_summaries;

/* The executable comes first, and then the libraries that have been used. */
struct hs_error *hs_program_modules(struct hs_program *program, hs_module_summaries *out);

#endif
