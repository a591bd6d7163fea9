/*
 * A runtime as data: what a description says, once read. docs/own-runtimes.md gives the meaning of
 * each member. Whoever fills one in has checked it; the callbacks trust it as they do not the heap.
 */
#ifndef HS_DESCRIBED_DESCRIPTION_H
#define HS_DESCRIBED_DESCRIPTION_H

#include "core/heap/heap.h"
#include "core/layout/expression.h"

enum { DESCRIBED_MOST_KINDS = 256, DESCRIBED_MOST_PARTS = 64 };

enum described_form {
    FORM_VALUE,   /* a tagged word */
    FORM_POINTER, /* the bare address of an object */
    FORM_NUMBER,
    FORM_ADDRESS, /* of something that is no object */
    FORM_TEXT,
    FORM_BYTES,
    FORM_HEADER,
};

/* What a part may be declared `as`. */
struct described_type {
    const char *name;
    enum described_form form;
    unsigned size;                     /* 0 for that of a word */
    const struct hs_word_table *table; /* of a number: one kind, with one field */
};

/* Up to one with no name. */
extern const struct described_type described_types[];

/* One item of a part's element. */
struct described_member {
    const char *name, *note;
    const struct described_type *type;
    uint64_t offset, size;
    const struct described_kind *object; /* what a pointer leads to, or NULL to ask the header */
    hs_expression length;
    bool shown;              /* when the object is printed */
    struct hs_field outline; /* what all its fields have in common; described_finish() sets it */
};

/* A run of like elements. Text and bytes are one element, and `count` is its size. */
struct described_part {
    hs_expression at, count;
    uint64_t alignment, stride;
    struct described_member *members;
    size_t member_count;
};

static inline bool described_is_string(const struct described_part *part)
{
    return part->members->type->form == FORM_TEXT || part->members->type->form == FORM_BYTES;
}

/* A kind of object. One with a header starts with the parts that all those have. */
struct described_kind {
    const char *name;
    const struct hs_word_kind *header;    /* or NULL */
    const struct described_word *pointer; /* the word that points at it, or NULL */
    struct described_part *parts;
    size_t part_count, common_parts;
    hs_expression size, variant, forward, inside;
    uint64_t identity; /* the header's bits that are not the collector's */
    bool is_buffer;    /* it is told its length by the pointer to it */
    bool is_free;
};

/* What a kind of word has beyond its bit fields. */
struct described_word {
    const struct hs_word_kind *kind;
    const struct hs_bits *address; /* NULL unless it is a pointer */
    uint64_t offset;
    const struct described_kind *object; /* or NULL to ask the header */
};

/* The words at `part.at`, or else one at each symbol that matches `symbols`. */
struct described_root {
    struct described_part part;
    const char *symbols;
};

/* A list or an arena of objects. */
struct described_walk {
    hs_expression first, next, end;
    const struct described_kind *object; /* or NULL to ask each header */
};

struct described {
    struct hs_runtime runtime;                       /* the caller sets `name` and `word_size` */
    struct hs_origin origin;                         /* and `text` */
    struct hs_word_table inline_words, header_words; /* ids are places in `words` and `kinds` */
    struct described_word *words;
    struct described_kind *kinds;
    struct described_root *roots;
    struct described_walk *walks;
    size_t kind_count, root_count, walk_count;

    uint64_t header_offset;
    unsigned header_size;
    hs_expression base, mark, references;
    bool scans_threads, has_interiors, states_word_size;

    HS_VEC(void *) blocks;
};

/* An empty description. Its origin's `destroy` frees it, finished or not. */
struct hs_error *described_create(struct described **out);

/* Has the description free a block in the end, or at once if this fails. */
struct hs_error *described_adopt(struct described *description, void *block);

/* Zeroed items that last as long as the description, or NULL. */
void *described_allocate(struct described *description, size_t count, size_t size);

/* Derives the rest of the runtime from the tables. */
struct hs_error *described_finish(struct described *description);

#endif
