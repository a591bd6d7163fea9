/*
 * What the files of this folder share. Drafting goes in one order, and each stage uses those
 * before:
 *
 *     header.c   the leading members that all objects have
 *     kinds.c    their tags, and the struct or the arm of a union for each
 *     values.c   how a value is laid out; boxing.c, where it is one word
 *     roots.c    the VM's state, and what it and the globals hold
 *     objects.c  what each kind holds, and how it prints
 *     spaces.c   the list of all objects, or their arena
 *     write.c    the JSON
 *
 * A guess cannot fail, it can only be poor. So lack of memory is kept in the drafter until the end,
 * and meanwhile gives empty strings and shapes. Every string belongs to the drafter or the program.
 */
#ifndef HS_DRAFTER_H
#define HS_DRAFTER_H

#include "dumps/descriptions/draft/draft.h"
#include "dumps/descriptions/draft/names.h"
#include "dumps/program/inventory.h"

/* A member of a struct or a union, or a global. */
struct field {
    const char *name; /* empty for an anonymous union, and for an anonymous struct within one */
    const char *path; /* of a leaf, from the outermost struct; otherwise the name */
    struct hs_ctype type;
    uint64_t offset;
    unsigned first_bit, bit_count;
};

typedef HS_VEC(struct field) draft_fields;

/* A struct or a union. There is one shape for it, however many units define it. */
struct shape {
    struct hs_ctype type;
    const char *c_type;  /* by which a description can name it, or NULL */
    const char *name;    /* the same without "struct", or else empty */
    draft_fields fields; /* in a struct, with those of its base classes and anonymous structs */
    draft_fields leaves; /* with those of all its inner structs in their place */
    bool is_complete;
    bool is_object; /* it starts with the header */
};

/* An enumerator, a macro or a global that may be the value of a tag. */
struct constant {
    const char *name;
    const char *stem; /* "string", of OBJ_STRING */
    const char *tag;  /* how a description says it */
    int64_t value;
    const struct field *choice; /* the struct or the arm that draft_match() gave it, or NULL */
    unsigned fit;               /* how well; 0 if only their order speaks for it */
};

typedef HS_VEC(struct constant) draft_constants;

struct loop {
    const char *name, *count, *first, *next;
};

enum { MOST_LOOPS = 4 };

struct loops {
    struct loop items[MOST_LOOPS];
    size_t count;
};

enum role { ROLE_NUMBER, ROLE_TEXT, ROLE_BYTES, ROLE_REFERENCE, ROLE_RUN, ROLE_TABLE };

typedef HS_VEC(struct part) draft_parts;

/* A part or a root. Its strings are the keys of the same names, and NULL leaves one out. */
struct part {
    enum role role;
    struct hs_ctype type; /* of an element */
    const char *name, *member, *as, *object, *count, *end, *capacity, *link, *key, *empty, *when;
    const char *note;
    bool is_weak, is_hidden;
    struct loops each;
    draft_parts parts;
};

struct kind {
    const char *name, *tag, *when, *size, *type, *print, *forward, *note;
    struct shape *shape;     /* NULL if none was found */
    const struct field *arm; /* of the header's union, where kinds have no struct of their own */
    bool is_free, is_record; /* a record has no header */
    draft_parts parts;
};

struct word {
    const char *name, *mask, *tag, *note;
    bool overrides;
    const char *field, *as; /* its one bit field, if it has any */
    unsigned low, high, shift;
    bool is_boolean;
};

struct space {
    const char *first, *next, *end, *stride, *when, *note;
    bool is_free;
    struct loops each;
};

/* A number, a pointer or an array in the VM's state or among the globals. */
struct site {
    const char *name;
    const char *member; /* as a root has it */
    const char *value;  /* an expression for what it holds */
    struct hs_ctype type;
};

struct header {
    struct shape *shape;
    size_t leaf_count; /* that all objects share; the shape may have more */
    uint64_t size;     /* of those */
    const struct field *tag, *mark, *link, *class, *references;
    const struct field *bytes;    /* the object's size, though it may be in words */
    const struct field *variants; /* the union, where all objects are of this one struct */
};

struct drafter {
    struct hs_program *program;
    struct hs_inventory inventory;
    struct hs_draft *out;
    struct hs_error *error;
    struct hs_strings strings;
    HS_VEC(struct shape *) shapes;
    struct hs_map shape_numbers;
    struct shape no_shape, globals;
    uint64_t steps; /* of walks through types, which hostile ones could make endless */

    struct header header;
    draft_fields layouts; /* what kinds choose from: the structs with that header, or its arms */
    draft_constants tags;
    const char *tag_mask, *mark, *constant;
    HS_VEC(struct kind) kinds;
    bool may_lack_kinds; /* the tag has no enum type, and the constants found fit loosely */
    draft_parts header_parts;

    struct {
        struct hs_ctype type; /* void where values are bare pointers */
        const char *c_type, *tag, *payload, *note;
        const char *vacant;    /* the tag or the word of an unused key, or NULL */
        const char *immediate; /* what follows a word to ask if it is one of the small constants */
    } value;
    HS_VEC(struct word) words;

    struct shape *state;
    bool is_state_reached;
    const char *state_local, *state_value; /* a variable for it, if no global leads there */
    HS_VEC(struct site) sites;
    draft_parts roots;
    bool scans_threads;
    HS_VEC(struct space) spaces;
    const char *collector;
};

/* draft.c */

void draft_keep_error(struct drafter *drafter, struct hs_error *error);
#define DRAFT_PUSH(drafter, vec, ...) draft_keep_error(drafter, HS_PUSH(vec, __VA_ARGS__))

const char *draft_text(struct drafter *drafter, const char *format, ...) HS_PRINTF(2, 3);

/* Each adds a line for the user. The second returns it too, to serve as a note. */
void draft_report(struct drafter *drafter, const char *format, ...) HS_PRINTF(2, 3);
const char *draft_doubt(struct drafter *drafter, const char *format, ...) HS_PRINTF(2, 3);

/* shapes.c */

/* Never NULL: a type that is no struct or union has an empty shape. */
struct shape *draft_shape(struct drafter *drafter, const struct hs_ctype *type);
void draft_find_shapes(struct drafter *drafter);
void draft_free_shapes(struct drafter *drafter);

/* What a pointer leads to or an array holds; for any other type, void. */
struct hs_ctype draft_target(struct drafter *drafter, const struct hs_ctype *type);

/* The shape that a pointer leads to; for any other type, the empty one. */
struct shape *draft_pointee(struct drafter *drafter, const struct hs_ctype *type);

/* Whether the type is that struct, or a pointer to it. */
bool draft_leads_to(struct drafter *drafter, const struct hs_ctype *type,
                    const struct shape *shape);

bool draft_is_value(struct drafter *drafter, const struct hs_ctype *type);
bool draft_is_object_pointer(struct drafter *drafter, const struct hs_ctype *type);

static inline bool draft_is_reference(struct drafter *drafter, const struct hs_ctype *type)
{
    return draft_is_value(drafter, type) || draft_is_object_pointer(drafter, type);
}

static inline bool draft_is_integer(const struct hs_ctype *type)
{
    return type->kind == HS_CTYPE_SIGNED || type->kind == HS_CTYPE_UNSIGNED;
}

static inline bool draft_is_number(const struct hs_ctype *type)
{
    return type->size <= 8 && (draft_is_integer(type) || type->kind == HS_CTYPE_BOOL ||
                               type->kind == HS_CTYPE_FLOAT || type->kind == HS_CTYPE_ENUM);
}

static inline bool draft_is_char(const struct hs_ctype *type)
{
    return type->name && strcmp(type->name, "char") == 0;
}

/* The field that tells which of several things a struct is, or NULL. */
const struct field *draft_find_tag(const struct field *fields, size_t count);

/* The pointer that leads from a struct to the next of a list, or NULL. */
const struct field *draft_find_link(struct drafter *drafter, const struct shape *shape);

/* match.c */

/* Gives each constant its stem, and the one of `choices` that it seems to stand for. */
unsigned draft_match(struct drafter *drafter, draft_constants *constants,
                     const draft_fields *choices);

/* Whether it has none, and is not called something that needs none, such as nil. */
bool draft_lacks_choice(const struct constant *constant);

/* Whether two stems are alike, or are names for the same thing. */
bool draft_is_synonym(const char *one, const char *other);

/* tags.c: the constants that a tag takes, matched with the choices; or none. */
void draft_find_constants(struct drafter *drafter, const struct field *tag,
                          const draft_fields *choices, draft_constants *out);

/* The stages. */
bool draft_header(struct drafter *drafter);
void draft_kinds(struct drafter *drafter);
void draft_values(struct drafter *drafter);
void draft_boxing(struct drafter *drafter, const char *base_type);
void draft_roots(struct drafter *drafter);
void draft_objects(struct drafter *drafter);
void draft_spaces(struct drafter *drafter);
void draft_write(struct drafter *drafter, const char *name);

/* header.c: an expression in an object of that shape, where the header has `bytes`. */
const char *draft_object_size(struct drafter *drafter, const struct shape *shape);

/* kinds.c: a name that no kind has yet. */
const char *draft_kind_name(struct drafter *drafter, const char *wanted);

#endif
