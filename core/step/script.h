/* A script: one statement a line. They are parsed as they run, against the heap as it then is. */
#ifndef HS_SCRIPT_H
#define HS_SCRIPT_H

#include "core/heap/heap.h"

enum { HS_LONGEST_LINE = 64 << 20 };

struct hs_line {
    struct hs_slice text;
    struct hs_slice note; /* the comment lines just above it */
    const char *file;
    size_t number;
    bool resumes; /* it runs even though the statement before it failed */
};

/* A zeroed script is empty and ready. */
struct hs_script {
    HS_VEC(struct hs_line) lines;
    struct hs_strings storage;
};

void hs_script_deinit(struct hs_script *script);

/* Copies the statements of `text` in before line `position`. */
struct hs_error *hs_script_insert(struct hs_script *script, size_t position, struct hs_slice text,
                                  const char *file, size_t first_line);

struct hs_scanner hs_line_scanner(const struct hs_line *line);

/* What the opening `runtime` and `arena` statements ask for. Its text is the script's. */
struct hs_setup {
    struct hs_slice runtime;
    uint64_t size;
    struct hs_settings settings;
    struct hs_line runtime_line, arena_line; /* with no file where there was none */
};

/* Takes those statements out of the script. */
struct hs_error *hs_script_take_setup(struct hs_script *script, struct hs_setup *out);

/* Takes the type declarations out of the script, and gives them to the heap. */
struct hs_error *hs_script_take_declarations(struct hs_script *script, struct hs_heap *heap);

/* Puts the line's place in front of an error. NULL stays NULL. */
struct hs_error *hs_line_locate(const struct hs_line *line, struct hs_error *error);

#endif
