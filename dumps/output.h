/* An output file that appears whole or not at all, whatever ends the program. */
#ifndef HS_OUTPUT_H
#define HS_OUTPUT_H

#include <stdio.h>

#include "core/base/text.h"

/* A zeroed output is closed. */
struct hs_output {
    FILE *stream;
    const char *name;
    char *target; /* NULL when the stream goes straight to a terminal, a pipe or a device */
};

/* Discards what has not been committed. */
#define HS_AUTO_OUTPUT __attribute__((cleanup(hs_output_deinit)))
void hs_output_deinit(struct hs_output *output);

/* NULL or "-" is standard output. */
struct hs_error *hs_output_open(struct hs_output *output, const char *path);
struct hs_error *hs_output_commit(struct hs_output *output);

#endif
