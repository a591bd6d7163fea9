/* From the members of a struct to parts. Objects, their elements and the roots are walked alike. */
#ifndef HS_DRAFT_PARTS_H
#define HS_DRAFT_PARTS_H

#include "dumps/descriptions/draft/drafter.h"

enum whole { OF_OBJECT, OF_ELEMENT, OF_ROOTS };

/* A struct on the walk, and how it was reached. */
struct place {
    struct drafter *drafter;
    enum whole whole;
    draft_parts *parts; /* where what is found goes */
    const struct place *outer;
    const struct shape *shape;
    const char *prefix; /* of its members, such as "chunk." or "vm->" */
    const char *label;  /* the name of the member that it is, or NULL */
    const char *when;   /* or NULL */
    struct loops loops;
    uint64_t skipped;     /* bytes at its start that are the header's */
    bool is_last;         /* nothing of the object comes after it */
    unsigned depth, hops; /* how many structs and how many pointers lie behind it */
};

/* parts.c */
void draft_walk(const struct place *place);
void draft_walk_field(const struct place *place, const struct field *field);

/* The place of a struct or a union that is a field of another. */
struct place draft_enter(const struct place *place, const struct field *field);

/* The field as a `member` names it, and an expression for its value. */
const char *draft_member(const struct place *place, const struct field *field);
const char *draft_read(const struct place *place, const struct field *field);

/* Completes the part from its place, and takes it over. */
void draft_add_part(const struct place *place, const struct field *field, struct part part);
void draft_free_parts(draft_parts *parts);

/* extents.c: each member is an expression, or NULL where nothing tells. */
struct extent {
    const char *count, *end, *capacity;
    bool is_hashed; /* the elements in use are scattered over the whole capacity */
};

/* A pointer such as stackTop or ip marks a place in an array, and has no elements of its own. */
bool draft_is_cursor(const struct field *field);

struct extent draft_extent(const struct place *place, const struct field *array);

/* runs.c: a field that is an array, or a pointer to anything but an object. */
void draft_walk_run(const struct place *place, const struct field *field);

/* runs.c: false if the field is no std::string. */
bool draft_walk_string(const struct place *place, const struct field *field);

/* records.c: the same, where what it holds is structs that lead to more than single words. */
void draft_walk_record(const struct place *place, const struct field *pointer);
void draft_walk_records(const struct place *place, const struct field *array, struct extent extent);

#endif
