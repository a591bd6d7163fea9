/* The text of a program's source, found by what its debug information says. */
#ifndef HS_SOURCE_FILE_H
#define HS_SOURCE_FILE_H

#include "dumps/program/program.h"

/* A zeroed one was not found. */
struct hs_source_file {
    struct hs_text text;
    HS_VEC(struct hs_slice) lines; /* of `text` */
    bool is_newer;                 /* than the program, so its lines may have moved */
};

void hs_source_file_deinit(struct hs_source_file *file);

/*
 * Reads the file of a frame that has one into `out`, which is zeroed. To find none is no error. The
 * name is untrusted, so only an ordinary file of modest size with a source's suffix is opened.
 */
struct hs_error *hs_source_file_read(struct hs_program *program, const struct hs_frame *frame,
                                     struct hs_source_file *out);

#endif
