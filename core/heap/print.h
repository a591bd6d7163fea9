/*
 * Printing a value in its runtime's notation: without recursion, within a length, and with shared
 * parts labelled (#1=[2 3] ... #1#) where writing them out each time would not fit.
 */
#ifndef HS_PRINT_H
#define HS_PRINT_H

#include "core/heap/heap.h"

struct hs_print_options {
    size_t limit; /* in bytes; 0 for none */
    bool plain;   /* the runtime's most literal form, with no shorthand */
};

struct hs_print_result {
    bool cut, labelled;
    bool is_ambiguous; /* it would be read back as something else, which `plain` avoids */
    uint64_t objects;  /* how many were begun */
    hs_address lost;   /* an object that the dump does not hold, or 0 */
};

/* Appends the exact text, which may hold any byte. A cut one ends in "…". */
struct hs_error *hs_print(const struct hs_heap *heap, struct hs_task *task, struct hs_value value,
                          struct hs_print_options options, struct hs_text *out,
                          struct hs_print_result *result);

/* Appends at most about `limit` bytes, escaped and fit to show. It is quick on any heap. */
void hs_preview(const struct hs_heap *heap, struct hs_value value, size_t limit,
                struct hs_text *out);

/* A preview short enough for a sentence. */
struct hs_label hs_glimpse(const struct hs_heap *heap, struct hs_value value);

/* "fields.width", "fields[42]": what a value in the map called `name` is known by. */
struct hs_label hs_keyed_name(const struct hs_heap *heap, const char *name, struct hs_value key);

/* As hs_field_name(), but a value in a map goes by its key. */
#define hs_field_title(heap, field) hs_field_title_in(heap, field, &(struct hs_label){""})
const char *hs_field_title_in(const struct hs_heap *heap, const struct hs_field *field,
                              struct hs_label *room);

/* The rest is for a runtime's `print`. */

struct hs_print_frame {
    struct hs_value value;
    uint64_t cursor; /* how many children have been printed */
    bool bare;       /* the parent's brackets serve for this child too */
};

struct hs_printer {
    const struct hs_heap *heap;
    struct hs_task *task;
    struct hs_text *out;
    struct hs_print_options options;
    struct hs_value value; /* that is being printed */
    size_t end;            /* the length of `out` at which printing stops */
    hs_words marks;        /* of the unfinished entries */
    bool is_ambiguous;     /* for the result */
    hs_address lost;       /* likewise */
    size_t memo;           /* the runtime's own; it starts at 0 */
};

/* How many more bytes are worth printing. A long leaf may stop once it has passed this. */
static inline uint64_t hs_print_room(const struct hs_printer *printer)
{
    return printer->end - HS_MIN(printer->end, printer->out->length) + 8;
}

/* Prints "<not saved 0x...>" or the like and returns true, if the object cannot be read. */
bool hs_print_damage(struct hs_printer *printer, const struct hs_object *object);

/* Prints "<WHAT 0x...>" and returns false, as `print` does when it has finished. */
bool hs_print_oddity(struct hs_printer *printer, const char *what, uint64_t word);

/* Call where an entry's key starts and where it ends, then sort the last `count` by key. */
void hs_print_mark(struct hs_printer *printer);
void hs_print_sort(struct hs_printer *printer, uint64_t count, const char *separator);

#endif
