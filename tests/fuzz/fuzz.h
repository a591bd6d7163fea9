/*
 * The fuzz targets, which libFuzzer drives and the unit tests replay. Any input may be refused with
 * an error; a crash, a leak, a hang or a broken promise is a finding. No target opens a path that
 * its input names.
 */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "dumps/dump.h"

/* Work in proportion to a huge heap or a long run is no hang, so neither is asked for. */
enum { FUZZ_LARGEST_HEAP = 8 << 20, FUZZ_MOST_STEPS = 400 };

struct fuzz_target {
    const char *name;
    struct hs_error *(*run)(struct hs_slice input);
    bool corrupts; /* its input is text, a NUL, and bytes; only the bytes are worth many changes */
};

/* Up to one with no name. */
extern const struct fuzz_target fuzz_targets[];

/* Takes a little-endian number off the front. What the input lacks is zero. */
uint64_t fuzz_take(struct hs_slice *input, size_t size);

/* Takes all that comes before the first NUL, and drops that. */
struct hs_slice fuzz_take_text(struct hs_slice *input);

/* Gives a closed dump the script, and the empty arena that it asks for. */
struct hs_error *fuzz_load(struct hs_dump *dump, struct hs_slice script);

/* walk.c: */

/* Does to the heap all that the commands can, and opens the snapshot that it has written. */
void fuzz_walk(struct hs_machine *machine);

/* Runs on, walks the heap where it stops, and goes back to the very bytes that it started from. */
void fuzz_run(struct hs_machine *machine);

/* The dump must be closed. */
struct hs_error *fuzz_open_snapshot(struct hs_dump *dump, struct hs_slice text);

/* corrupt.c: */

/* A script, and damage to do to its heap on the way. */
struct hs_error *fuzz_corrupt_script(struct hs_slice input);

/* A description, and the memory to read by it. */
struct hs_error *fuzz_corrupt_image(struct hs_slice input);

/* code.c */
struct hs_error *fuzz_code(struct hs_slice input);

/* program.c */
struct hs_error *fuzz_walk_program(struct hs_dump *dump);

#endif
