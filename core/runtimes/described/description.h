/*
 * A runtime as data: what a description says, once read. docs/own-runtimes.md gives the meaning of
 * each member. Whoever fills one in has checked it; the callbacks trust it as they do not the heap.
 */
#ifndef HS_DESCRIBED_DESCRIPTION_H
#define HS_DESCRIBED_DESCRIPTION_H

#include "core/runtimes/described/helper.h"

enum {
    DESCRIBED_MOST_KINDS = 256,
    DESCRIBED_MOST_PARTS = 64,
    DESCRIBED_MOST_LOOPS = 4,
    DESCRIBED_MOST_SOURCES = 1024
};

enum described_form {
    FORM_VALUE,   /* a tagged word */
    FORM_POINTER, /* the bare address of an object */
    FORM_NUMBER,
    FORM_ADDRESS, /* of something that is no object */
    FORM_TEXT,
    FORM_BYTES,
    FORM_HEADER,
    FORM_TAG, /* of the value beside it */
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

/* A kind of word, as far as it tells whether a word points and where. */
struct described_pattern {
    uint64_t mask, tag;
    uint64_t address_mask; /* 0 for a kind that is no pointer */
    uint64_t offset;
    unsigned low, shift;
};

/* One item of a part's element. A value with its tag beside it is two. */
struct described_member {
    const char *name, *note;
    const struct described_type *type;
    uint64_t offset, size;
    const struct described_kind *object; /* what a pointer leads to, or NULL to ask the header */
    hs_expression length, when, tag, weak, ephemeron;
    size_t number;           /* its place among the inner parts, for messages */
    bool shown;              /* when the object is printed */
    bool is_hidden;          /* the description says so, and it is then no part of the value */
    struct hs_field outline; /* what all its fields have in common; described_finish() sets it */
};

static inline bool described_is_reference(const struct described_member *member)
{
    return member->type->form <= FORM_POINTER;
}

/* A run of like elements. Text and bytes are one element, and `count` is its size. */
struct described_part {
    const char *name;
    hs_expression at, in, count, end, until, capacity, when, empty;
    uint64_t alignment, stride, link, from;
    struct described_member *members; /* in order of offset */
    size_t member_count;
    struct described_member *single; /* the one that it is, unless it has inner parts */
    struct described_member *key;    /* or NULL */
    struct described_member *value;  /* the only reference beside the key, or NULL */
    size_t number;                   /* its place in the description, for messages */
    bool is_list, is_common;

    /* described_finish() sets these: */
    const struct described_member **shown; /* the key first */
    size_t shown_count;
    bool has_references;
    bool is_plain;       /* it is a row of single references, which always count */
    uint32_t plain_type; /* of their values */
    bool is_scattered;   /* each element has an address of its own */
    bool is_indirect;    /* its place or size depends on memory outside the object */
    uint64_t fixed_end;  /* where it ends in every object, or 0 if that varies */
};

#define DESCRIBED_EACH_MEMBER(member, part)                                                        \
    for (const struct described_member *member = (part)->members;                                  \
         (member) < (part)->members + (part)->member_count; (member)++)

static inline bool described_is_string(const struct described_part *part)
{
    return part->members->type->form == FORM_TEXT || part->members->type->form == FORM_BYTES;
}

static inline bool described_is_apart(const struct described_part *part)
{
    return part->in.count || part->is_list;
}

static inline bool described_is_run(const struct described_part *part)
{
    return part->count.count || part->end.count || part->until.count || part->is_list;
}

/* Where an object's class has its name: in another object, or as plain text. */
struct described_class {
    hs_expression object, text, length;
};

/* What is the same in every object of a kind, worked out once so that no expression is asked. */
struct described_plan {
    size_t fixed_parts; /* at its start, in good order */
    uint64_t fixed_end; /* of those */
    uint64_t size;      /* or 0 if it varies */

    /* If all its references are in plain parts that can be placed by themselves, these parts: */
    bool is_plain;
    size_t count;
    const struct described_part *parts[HS_EDGE_BATCH];
};

/*
 * A kind of object. One with a header also has the parts that all those have. They are in order of
 * offset, and those that lie apart come last.
 */
struct described_kind {
    const char *name;
    const struct hs_word_kind *header;    /* or NULL */
    const struct described_word *pointer; /* the word that points at it, or NULL */
    struct described_part *parts;
    size_t part_count;
    hs_expression when, size, variant, forward, inside;
    struct described_class class;
    const char *pattern; /* or NULL */
    uint64_t identity;   /* the header's bits that are not the collector's */
    bool is_buffer;      /* it is told its length by the pointer to it */
    bool is_free;

    /* described_finish() sets these: */
    struct hs_word_table header_table; /* with its own header alone */
    bool has_floating_parts;           /* that begin wherever the one before has ended */
    bool has_indirect_size, has_ephemerons;
    struct described_plan plan;
};

#define DESCRIBED_EACH_PART(part, kind)                                                            \
    for (const struct described_part *part = (kind)->parts;                                        \
         (part) && (part) < (kind)->parts + (kind)->part_count; (part)++)

/* What a kind of word has beyond its bit fields. */
struct described_word {
    const struct hs_word_kind *kind;
    const struct hs_bits *address; /* NULL unless it is a pointer */
    uint64_t offset;
    const struct described_kind *object; /* or NULL to ask the header */
};

/* With no `value` and no `scan`, it is the helper that gives it. So too for roots and walks. */
struct described_variable {
    const char *name;
    hs_expression value, scan;
};

/* The loop at depth N keeps its value N places after the last variable. */
struct described_loop {
    const char *name;
    hs_expression count, first, next, end;
};

struct described_loops {
    struct described_loop items[DESCRIBED_MOST_LOOPS];
    size_t count;
};

/* The words at `part.at`, or else one at each symbol that matches `symbols`. */
struct described_root {
    struct described_part part;
    struct described_loops each;
    const char *symbols;
    bool is_finaliser;
};

/* A list, an arena or a pool of objects. */
struct described_walk {
    const char *name; /* or NULL */
    struct described_loops each;
    hs_expression when, first, next, end, stride, empty;
    const struct described_kind *object; /* or NULL to ask each header */
    bool is_free;                        /* a list of cells that hold no object */
};

/* Where a value's tag lies beside its payload. The size is 0 where words carry their own tags. */
struct described_value_layout {
    uint64_t size, payload, tag;
    unsigned tag_size;
};

struct described {
    struct hs_runtime runtime;                      /* the caller sets `name` and `word_size` */
    struct hs_origin origin;                        /* and `text` */
    struct hs_word_table value_words, header_words; /* ids are places in `words` and `kinds` */
    struct described_word *words;
    struct described_kind *kinds;
    struct described_variable *variables;
    struct described_root *roots;
    struct described_walk *walks;
    size_t kind_count, variable_count, root_count, walk_count;
    HS_VEC(struct hs_slice) symbols;       /* that the expressions name */
    const struct described_helper *helper; /* or NULL */

    struct described_value_layout value;
    uint64_t header_offset;
    unsigned header_size;
    hs_expression base, mark, references, constant, detect, marking_done;
    bool scans_threads, states_word_size;
    bool reads_elsewhere; /* decoding an object may need more than its own bytes */

    /* described_finish() sets these: */
    struct hs_word_table tag_words;       /* `value_words` without their fields */
    struct described_pattern patterns[4]; /* those that matter, the last to be tried first */
    size_t pattern_count;
    bool has_patterns; /* or else there were too many, or one is too odd */
    bool has_interiors;
    uint64_t interior_mask, interior_tag; /* what the headers of all those have in common */
    hs_ids kinds_by_byte[256];            /* those that a header's low byte leaves possible */

    HS_VEC(void *) blocks;
};

/* Whether a word says nothing of itself, and so can only be an object's address. */
static inline bool described_words_are_bare(const struct described *description)
{
    return description->value.size || !description->value_words.count;
}

/* An empty description. Its origin's `destroy` frees it, finished or not. */
struct hs_error *described_create(struct described **out);

/* Has the description free a block in the end, or at once if this fails. */
struct hs_error *described_adopt(struct described *description, void *block);

/* Zeroed items that last as long as the description, or NULL. */
void *described_allocate(struct described *description, size_t count, size_t size);

/* plan.c: the first gives an offset to each part that begins where a fixed one ends. */
struct hs_error *described_pin_parts(struct described *description, struct described_kind *kind);
void described_plan_words(struct described *description);
void described_plan_kind(const struct described *description, struct described_kind *kind);

/* Derives the rest of the runtime from the tables. */
struct hs_error *described_finish(struct described *description);

#endif
