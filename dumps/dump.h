/* Opening whatever the user has: a core, an image, a snapshot, a script or a live process. */
#ifndef HS_DUMP_H
#define HS_DUMP_H

#include <sys/types.h>

#include "core/runtimes/runtimes.h"
#include "core/step/machine.h"
#include "dumps/descriptions/choose.h"
#include "dumps/program/program.h"

typedef HS_VEC(const char *) hs_arguments;

/* What the user said. Each member may be zero, and all belong to the caller. */
struct hs_source {
    const char *path;
    pid_t pid;
    const char *runtime, *symbols, *base;
    hs_arguments types, roots, root_files;
    struct hs_settings settings;
    const char *only_root; /* the one root or word to be decoded, which may not need the records */
    bool runs_script;   /* the caller adds the roots after its script, whose values they may name */
    bool is_one_of_two; /* `base` and `settings` may be meant for the other dump alone */
    uint64_t most_unpacked;
    struct hs_progress progress;
};

/* Records the files that the source names, without reading them. */
struct hs_error *hs_source_list_inputs(const struct hs_source *source, struct hs_inputs *out);

/* A zeroed dump is closed. */
struct hs_dump {
    struct hs_machine machine;
    struct hs_label form; /* "ELF core, zstd" */
    bool is_script;
    struct hs_program program;
    struct hs_inputs inputs;
    struct hs_value first_root; /* of the source's `roots` */
};

#define HS_AUTO_DUMP __attribute__((cleanup(hs_dump_deinit)))
void hs_dump_deinit(struct hs_dump *dump);

/*
 * Makes the machine's heap, and takes no step. Its script may have been filled beforehand; with no
 * path and no process, the heap is then the empty arena that the script asks for.
 */
struct hs_error *hs_dump_open(struct hs_dump *dump, const struct hs_source *source);

/* A heap with the source's runtime and types but no memory, for decoding words and layouts. */
struct hs_error *hs_dump_open_bare(struct hs_dump *dump, const struct hs_source *source);

/* roots.c: adds the source's roots, which replace the guessed ones. */
struct hs_error *hs_dump_add_roots(struct hs_dump *dump, const struct hs_source *source);

#endif
