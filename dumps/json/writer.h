/*
 * Facts as JSON, written as they come. cJSON cannot do this job: it cuts text at NUL, passes
 * invalid UTF-8 through and rounds large numbers.
 */
#ifndef HS_WRITER_H
#define HS_WRITER_H

#include <stdio.h>

#include "core/base/facts.h"

enum { HS_WRITER_DEPTH = 16 };

struct hs_writer {
    struct hs_facts facts;
    FILE *stream;
    unsigned word_digits;
    unsigned line_depth; /* what is nested no deeper than this starts a line */
    bool tight;          /* no blank follows a comma or a colon */
    unsigned depth;
    bool has_items;
    char closers[HS_WRITER_DEPTH];
    size_t used;
    char buffer[1 << 16];
};

/* Each outermost value ends its line and is passed on to the stream. */
struct hs_facts *hs_writer_init(struct hs_writer *writer, FILE *stream, unsigned word_size,
                                unsigned line_depth);

#endif
