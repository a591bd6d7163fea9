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
    FILE *stream;        /* NULL in a branch */
    struct hs_text kept; /* what a branch has written */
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

/* The writer that these facts go to, or NULL if they go to something else. */
struct hs_writer *hs_writer_of(struct hs_facts *facts);

/*
 * A branch writes items of the list that `writer` has open, in any thread, and keeps them until
 * they are joined to it. It starts zeroed, may be used again, and its `kept` is to be freed.
 */
struct hs_facts *hs_writer_branch(struct hs_writer *branch, const struct hs_writer *writer);
struct hs_error *hs_writer_join(struct hs_writer *writer, struct hs_writer *branch);

/* As so many hs_put_number() in a list, for where there are millions. Each is below 2^53. */
void hs_writer_numbers(struct hs_writer *writer, const uint64_t *numbers, size_t count);

#endif
