/*
 * The types, variables and enumerators that a program's debug information declares. The first
 * question reads the names of them all. Strings belong to the program.
 */
#ifndef HS_DECLARATIONS_H
#define HS_DECLARATIONS_H

#include <elfutils/libdw.h>

#include "core/base/suggest.h"
#include "dumps/program/program.h"

enum hs_ctype_kind {
    HS_CTYPE_VOID,
    HS_CTYPE_SIGNED,
    HS_CTYPE_UNSIGNED,
    HS_CTYPE_BOOL,
    HS_CTYPE_FLOAT,
    HS_CTYPE_POINTER,
    HS_CTYPE_ARRAY,
    HS_CTYPE_STRUCT,
    HS_CTYPE_UNION,
    HS_CTYPE_ENUM,
    HS_CTYPE_FUNCTION,
    HS_CTYPE_OTHER,
};

/* A type, seen through its typedefs and qualifiers. A zeroed one is void. */
struct hs_ctype {
    enum hs_ctype_kind kind;
    const char *name;  /* its own, such as a struct's tag, or NULL */
    const char *alias; /* the typedef by which it was reached, or NULL */
    uint64_t size;
    uint64_t count;   /* of an array's elements; 0 if that is open */
    bool is_opaque;   /* declared, but defined in no module that has debug information */
    const char *file; /* where it is defined, or NULL */
    unsigned line;

    Dwarf_Die entry;
    unsigned dimension; /* one entry stands for an array and for its rows */
};

struct hs_cmember {
    const char *name; /* NULL for an anonymous struct or union, and for a base class */
    struct hs_ctype type;
    uint64_t offset;
    unsigned first_bit, bit_count; /* of a bit field, from the lowest at `offset`; or 0 and 0 */
};

struct hs_enumerator {
    const char *name;
    int64_t value;
};

typedef HS_VEC(struct hs_cmember) hs_cmembers;
typedef HS_VEC(struct hs_enumerator) hs_enumerators;

/* `name` is as C has it, such as "struct Table" or "TValue"; a tag alone will do as well. */
struct hs_error *hs_ctype_named(struct hs_program *program, const char *name, struct hs_ctype *out);

struct hs_error *hs_ctype_of_variable(struct hs_program *program, const char *name,
                                      struct hs_ctype *out);

struct hs_error *hs_enumerator_named(struct hs_program *program, const char *name, int64_t *out);

/* Offers the name of every variable and enumerator. */
struct hs_error *hs_suggest_declared(struct hs_program *program, struct hs_suggestion *suggestion,
                                     bool *has_debug_info);

/* The type of the variable or parameter that an entry declares. */
struct hs_error *hs_ctype_of_entry(struct hs_program *program, Dwarf_Die entry,
                                   struct hs_ctype *out);

/* What a pointer leads to, an array holds or a function returns. */
struct hs_ctype hs_ctype_target(struct hs_program *program, const struct hs_ctype *type);

/* Appends the symbol of a C++ class's virtual table, such as _ZTVN2vm4PairE. */
void hs_ctype_virtual_table(struct hs_program *program, const struct hs_ctype *type,
                            struct hs_text *out);

/* Appends the symbol that a global would have in C++, or nothing if there is no such global. */
struct hs_error *hs_mangle_variable(struct hs_program *program, const char *name, bool is_static,
                                    struct hs_text *out);

/* Each appends, in the order of declaration. */
struct hs_error *hs_ctype_members(struct hs_program *program, const struct hs_ctype *type,
                                  hs_cmembers *out);
struct hs_error *hs_ctype_enumerators(struct hs_program *program, const struct hs_ctype *type,
                                      hs_enumerators *out);

#endif
