/*
 * Identifiers as evidence. One is read as words, whatever its style: frameCount, frame_count and
 * FRAME_COUNT are alike. A vocabulary is a string of lower-case words, parted by blanks.
 */
#ifndef HS_DRAFT_NAMES_H
#define HS_DRAFT_NAMES_H

#include "core/base/text.h"

enum { NAME_SAME = 100, NAME_ALIKE = 50 };

/* "frame_count" */
struct hs_label name_words(const char *name);

/* Whether the whole name is in the vocabulary, if case and underscores are ignored. */
bool name_is(const char *name, const char *vocabulary);

/* Whether one of its words is. A word of four letters or more is also found run into others. */
bool name_has(const char *name, const char *vocabulary);

/* The words that are left without those of the vocabulary: "frame", of frameCount. */
struct hs_label name_without(const char *name, const char *vocabulary);

/* From 0 to NAME_SAME. A plural is the same, and an abbreviation is at least NAME_ALIKE. */
unsigned name_likeness(const char *one, const char *other);

/* Takes off each name, as name_words() gave it, what most start or end with, such as "obj_". */
void names_trim(struct hs_label *names, size_t count);

#endif
