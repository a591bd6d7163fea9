/* An output file that appears whole or not at all, whatever ends the program. */
#ifndef HS_OUTPUT_H
#define HS_OUTPUT_H

#include <stdio.h>

#include "dumps/io/inputs.h"

/* A zeroed output is closed. */
struct hs_output {
    FILE *stream;
    const char *name;
    const struct hs_inputs *inputs;
    struct hs_text target; /* empty when the stream goes straight to a descriptor or a device */
};

/* Discards what has not been committed. */
#define HS_AUTO_OUTPUT __attribute__((cleanup(hs_output_deinit)))
void hs_output_deinit(struct hs_output *output);

/* Whether the path is NULL or "-", or leads to wherever standard output goes. */
bool hs_is_standard_output(const char *path);

/* NULL or "-" is standard output. It refuses to write to any of the inputs. */
struct hs_error *hs_output_open(struct hs_output *output, const char *path,
                                const struct hs_inputs *inputs);
struct hs_error *hs_output_commit(struct hs_output *output);

/* The error for a write that has just failed, by errno. */
HS_NEW_ERROR struct hs_error *hs_output_failure(const struct hs_output *output);

#endif
