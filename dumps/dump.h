/* Opening whatever the user has: a core, an image, a snapshot, a script or a live process. */
#ifndef HS_DUMP_H
#define HS_DUMP_H

#include <sys/types.h>

#include "core/runtimes/runtimes.h"
#include "core/step/machine.h"
#include "dumps/descriptions/choose.h"
#include "dumps/load/source.h"
#include "dumps/program/host.h"

/* A zeroed dump is closed. Its parts point at each other, so an open one must not move. */
struct hs_dump {
    struct hs_heap heap;
    struct hs_graph graph;
    struct hs_task task;
    struct hs_machine machine;
    struct hs_label form; /* "ELF core, zstd" */
    bool is_script;
    struct hs_program program;
    struct hs_program_host host;
    struct hs_inputs inputs;
    struct hs_value first_root; /* of the source's `roots` */
};

#define HS_AUTO_DUMP __attribute__((cleanup(hs_dump_deinit)))
void hs_dump_deinit(struct hs_dump *dump);

/* Gives a closed dump a bare heap. Each of the two below starts with this. */
void hs_dump_init(struct hs_dump *dump);

/*
 * Fills the heap and prepares it, and takes no step. The script may have been filled beforehand;
 * with no path and no process, the heap is then the empty arena that the script asks for.
 */
struct hs_error *hs_dump_open(struct hs_dump *dump, const struct hs_source *source);

/*
 * Makes a dump that was opened on a moment show the source's present one, for reading only. The
 * program must have the same modules. Unless it `has_run_far`, it is still in the same frames.
 * After an error the dump can only be closed.
 */
struct hs_error *hs_dump_look_again(struct hs_dump *dump, const struct hs_source *source,
                                    bool has_run_far);

/* A heap with the source's runtime and types but no memory, for decoding words and layouts. */
struct hs_error *hs_dump_open_bare(struct hs_dump *dump, const struct hs_source *source);

/* Adds the source's roots, which replace the guessed ones, and prepares the heap. */
struct hs_error *hs_dump_add_roots(struct hs_dump *dump, const struct hs_source *source);

/*
 * Opens a dump, and runs a script to its end or to the source's `stop`. One that fails is still
 * there to see: that is no error, and `*failure` then tells of it.
 */
struct hs_error *hs_dump_open_and_run(struct hs_dump *dump, struct hs_source source,
                                      struct hs_error **failure);

#endif
