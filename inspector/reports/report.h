/*
 * A report is written once, and serves as a command's text, as its JSON, and as a view on the
 * screen. With `facts` it gives one JSON value; without, lines.
 */
#ifndef INSPECTOR_REPORT_H
#define INSPECTOR_REPORT_H

#include "core/heap/heap.h"

enum tone { TONE_PLAIN, TONE_HEADING, TONE_FAINT, TONE_NOTABLE, TONE_GRAVE };

struct line {
    const char *text; /* fit to show */
    enum tone tone;
    hs_address address; /* what it is about, or 0 */
};

struct report {
    void (*emit)(struct report *report, const struct line *line);
    struct hs_facts *facts;
    uint64_t limit;   /* of each list */
    const char *more; /* how to see what a limit left out */
};

enum { REPORT_PREVIEW = 60, WIDEST_NAME = 60 }; /* a longer name does not widen its column */

/* The text is escaped here, so it may come straight from a dump. */
void report_line(struct report *report, enum tone tone, hs_address address, const char *format, ...)
    HS_PRINTF(4, 5);

/* After an empty line. */
void report_heading(struct report *report, const char *heading);

/* A line that says how many of a list were not shown, if any. */
void report_rest(struct report *report, uint64_t total, uint64_t shown, const char *noun);

/* The columns that text takes on a terminal. */
size_t text_columns(struct hs_slice text);

/* The arguments of "%s%*s": the text, and blanks to fill `columns` once it has been escaped. */
#define PADDED(text, columns) (text), blanks_after(text, columns), ""
int blanks_after(const char *text, size_t columns);

/* An object's value in a few words, or what is wrong with it. */
struct hs_label object_glimpse(const struct hs_heap *heap, const struct hs_object *object);

/* The width of a column of the indexed objects' types or kinds. */
size_t class_columns(const struct hs_graph *graph);

/* "indexing: 45%" */
struct hs_label progress_label(const char *doing, uint64_t done, uint64_t total);

#endif
