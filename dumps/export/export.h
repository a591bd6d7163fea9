/* The forms in which a heap can be written out. */
#ifndef HS_EXPORT_H
#define HS_EXPORT_H

#include <stdio.h>

#include "dumps/dump.h"

enum { HS_DOT_OBJECTS = 500 };

struct hs_export {
    const char *format;          /* "json", "heapsnapshot", "dot", "sqlite", or a runtime's codec */
    const struct hs_value *root; /* for a codec; NULL where the heap has just one */
    uint64_t limit;              /* of the objects in a drawing; 0 for none */
};

/* The format that a file's suffix stands for, or else "json". */
const char *hs_export_format_of(const struct hs_heap *heap, const char *path);

/* Writes the file whole or not at all. NULL or "-" is standard output. */
struct hs_error *hs_export(struct hs_dump *dump, const struct hs_export *export, const char *path);

/* heapsnapshot.c, dot.c: */
struct hs_error *hs_heapsnapshot_write(struct hs_graph *graph, FILE *stream);
struct hs_error *hs_dot_write(struct hs_graph *graph, uint64_t limit, FILE *stream);

#endif
