/*
 * All that the executable's own source files declare, for a reader who knows no names to ask for.
 * What the system's headers declare is left out, and so is any name that is no identifier of C.
 */
#ifndef HS_INVENTORY_H
#define HS_INVENTORY_H

#include "dumps/program/declarations.h"

struct hs_declared {
    const char *name;
    struct hs_ctype type;
    const char *base; /* of a typedef: the name of the type that it was written with, or NULL */
    bool is_constant; /* of a global */
    unsigned uses;    /* of a local: how many functions have one of this name and type */
    bool is_in_main;  /* of a local: main() is among those */
};

typedef HS_VEC(struct hs_declared) hs_declared_list;

/* One that stands for an integer. Only -g3 records any. */
struct hs_macro {
    const char *name;
    uint64_t value;
    unsigned line;
};

/* A zeroed inventory is empty. Each list has a name once, in the order of declaration. */
struct hs_inventory {
    bool has_units, has_macros;
    hs_declared_list typedefs, structs, globals;
    hs_declared_list enums;         /* each is named after its first enumerator */
    hs_declared_list locals;        /* parameters too, if they are structs or point at one */
    HS_VEC(const char *) functions; /* that have code of their own */
    HS_VEC(struct hs_macro) macros;
    struct hs_strings macro_names;
};

void hs_inventory_deinit(struct hs_inventory *inventory);
struct hs_error *hs_inventory_take(struct hs_program *program, struct hs_inventory *out);

/* False for NULL too. */
bool hs_is_identifier(const char *name);

bool hs_is_system_source(const char *path);

/* macros.c: adds those of the units. */
struct hs_error *hs_inventory_add_macros(struct hs_inventory *inventory, Dwarf_Die *units,
                                         size_t count);

#endif
