/*
 * The type engine, shared by the runtimes whose objects are laid out from declarations. Types are
 * known by number and kept once, so equal numbers mean equal types. Number 0 is "unknown".
 */
#ifndef HS_TYPES_H
#define HS_TYPES_H

#include "core/base/intern.h"
#include "core/base/scanner.h"

struct hs_dialect;

enum { HS_DEEPEST_TYPE = 64, HS_LONGEST_TYPE_NAME = 4096 };

enum hs_form {
    HS_FORM_UNKNOWN,
    HS_FORM_VOID,
    HS_FORM_INTEGER,
    HS_FORM_FLOAT,
    HS_FORM_BOOL,
    HS_FORM_CHAR,
    /* The rest are references to objects. */
    HS_FORM_STRING,
    HS_FORM_ARRAY,
    HS_FORM_CHANNEL,
    HS_FORM_TUPLE,
    HS_FORM_FUNCTION, /* the language says which argument is the result */
    HS_FORM_NAMED,    /* a struct, a variant or a template's parameter, declared or not */
    HS_FORM_SET,
    HS_FORM_MAP,
};

struct hs_type {
    enum hs_form form;
    unsigned size; /* of a scalar */
    bool is_unsigned;
    unsigned depth;   /* of nesting */
    const char *name; /* as the language writes it */
    const char *base; /* a named type's name without its arguments */
    hs_ids arguments;
    struct hs_layout *layout; /* see layout.h */
};

struct hs_member {
    const char *name;
    uint32_t type;
};

/* A struct has one constructor, of its own name. */
struct hs_constructor {
    const char *name;
    HS_VEC(struct hs_member) members;
};

struct hs_declaration {
    const char *name;
    bool is_variant;
    HS_VEC(const char *) parameters;
    HS_VEC(struct hs_constructor) constructors;
    struct hs_text source;
};

struct hs_primitive {
    const char *name;
    enum hs_form form;
    unsigned size;
    bool is_unsigned;
};

struct hs_types;

struct hs_language {
    const struct hs_primitive *primitives; /* up to one with no name */

    /*
     * How many of those have the numbers from 1 on. Heaps and snapshots hold the numbers of types,
     * so this can never change. A later primitive is numbered when it is first named, as other
     * types are, and gives way to a type that already has its name.
     */
    unsigned first_primitives;
    const char *const *keywords; /* that begin a declaration, up to NULL */
    enum hs_comments comments;
    const char *suffix; /* of a source file */

    struct hs_error *(*parse_type)(struct hs_types *types, struct hs_scanner *scanner,
                                   unsigned depth, uint32_t *out);

    /* Fills in a declaration, the scanner being just past its keyword. */
    struct hs_error *(*parse_declaration)(struct hs_types *types, struct hs_scanner *scanner,
                                          const char *keyword, struct hs_declaration *out);

    /* Writes the name of a type that is not a primitive. */
    void (*name_type)(const struct hs_types *types, const struct hs_type *type,
                      struct hs_text *out);

    const struct hs_layout_rules *(*rules)(const struct hs_dialect *dialect);
};

struct hs_types {
    const struct hs_language *language;
    const struct hs_dialect *const *dialect; /* the heap's */
    HS_VEC(struct hs_type *) all;
    struct hs_strings names; /* by type */
    HS_VEC(struct hs_declaration *) declarations;
    struct hs_strings declared; /* by declaration */
    struct hs_strings externs;  /* declared with no members */
    struct hs_strings words;    /* the storage of all other names */

    /* How many there were at the last hs_types_lay_out(). */
    struct {
        uint32_t types;
        size_t declarations;
    } laid_out;
};

struct hs_error *hs_types_create(const struct hs_language *language,
                                 const struct hs_dialect *const *dialect, struct hs_types **out);
void hs_types_destroy(struct hs_types *types);

static inline struct hs_type *hs_type(const struct hs_types *types, uint32_t id)
{
    return types->all.items[id];
}

static inline bool hs_type_is_reference(const struct hs_type *type)
{
    return type->form >= HS_FORM_STRING || type->form == HS_FORM_UNKNOWN;
}

/* The element of an array or a channel. */
static inline uint32_t hs_type_element(const struct hs_type *type)
{
    return type->arguments.count ? type->arguments.items[0] : 0;
}

/* The primitive with this name, or 0 if there is none or it has no number yet. */
uint32_t hs_types_primitive(const struct hs_types *types, struct hs_slice name);

bool hs_types_is_later_primitive(const struct hs_types *types, struct hs_slice name);

/* As hs_types_primitive(), but it gives a later primitive its number. */
struct hs_error *hs_types_use_primitive(struct hs_types *types, struct hs_slice name,
                                        uint32_t *out);

/* The first primitive of this form, which is what a literal gets, or 0. */
uint32_t hs_types_default(const struct hs_types *types, enum hs_form form);

/* `base` is a named type's name, and otherwise empty. */
struct hs_error *hs_types_compose(struct hs_types *types, enum hs_form form, struct hs_slice base,
                                  const uint32_t *arguments, size_t count, uint32_t *out);

/* A copy of `word` that lives as long as the types. */
struct hs_error *hs_types_word(struct hs_types *types, struct hs_slice word, const char **out);

/* Replaces the declaration's parameters in `type` by `arguments`. */
struct hs_error *hs_types_substitute(struct hs_types *types, const struct hs_declaration *within,
                                     const hs_ids *arguments, uint32_t type, uint32_t *out);

/* Appends the names of the first `count` of `ids`. */
void hs_types_list(const struct hs_types *types, const uint32_t *ids, size_t count,
                   const char *separator, struct hs_text *out);

/* NULL if nothing was declared under this name. */
const struct hs_declaration *hs_types_declaration(const struct hs_types *types,
                                                  struct hs_slice name);

/* The first declaration that has a constructor of this name, or NULL. */
const struct hs_declaration *hs_types_constructed_by(const struct hs_types *types,
                                                     struct hs_slice name);

const struct hs_constructor *hs_declaration_constructor(const struct hs_declaration *declaration,
                                                        struct hs_slice name);
void hs_declaration_destroy(struct hs_declaration *declaration);

/* type_parser.c: */

/* All of `text` must be one type. */
struct hs_error *hs_types_parse(struct hs_types *types, struct hs_slice text, uint32_t *out);

/* For a language's `parse_type`: one type, or types parted by commas up to `closer`. */
struct hs_error *hs_types_scan(struct hs_types *types, struct hs_scanner *scanner, unsigned depth,
                               hs_ids *out);
struct hs_error *hs_types_scan_list(struct hs_types *types, struct hs_scanner *scanner,
                                    unsigned depth, const char *closer, hs_ids *out);

/* Reads a name and keeps it. */
struct hs_error *hs_types_scan_word(struct hs_types *types, struct hs_scanner *scanner,
                                    const char *what, const char **out);

/* Adds a member, unless the constructor has one of that name. */
struct hs_error *hs_constructor_add(struct hs_constructor *constructor, struct hs_member member,
                                    const struct hs_scanner *scanner);

/* Passes one token of any kind, or a whole bracketed group. */
struct hs_error *hs_scan_skip(struct hs_scanner *scanner);

/* Whether a declaration starts here. */
bool hs_types_at_declaration(const struct hs_types *types, struct hs_scanner scanner);

/* Reads the declarations out of a whole source file, and passes over everything else. */
struct hs_error *hs_types_declare(struct hs_types *types, struct hs_scanner *scanner);

#endif
