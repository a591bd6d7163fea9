#include "dumps/program/inventory.h"

#include <ctype.h>
#include <dwarf.h>

#include "dumps/program/modules.h"

enum { DEEPEST = 32, LONGEST_NAME = 200 };

typedef HS_VEC(Dwarf_Die) entries;

struct reader {
    struct hs_program *program;
    struct hs_inventory *inventory;
    struct hs_map places; /* from a hash of each list and name, to the index in that list */
};

void hs_inventory_deinit(struct hs_inventory *inventory)
{
    free(inventory->typedefs.items);
    free(inventory->structs.items);
    free(inventory->globals.items);
    free(inventory->enums.items);
    free(inventory->locals.items);
    free(inventory->functions.items);
    free(inventory->macros.items);
    hs_strings_deinit(&inventory->macro_names);
    *inventory = (struct hs_inventory){0};
}

bool hs_is_identifier(const char *name)
{
    size_t length = 0;
    while (name && (isalnum((unsigned char)name[length]) || name[length] == '_'))
        length++;
    return length && length <= LONGEST_NAME && !name[length] && !isdigit((unsigned char)*name);
}

bool hs_is_system_source(const char *path)
{
    return path && strncmp(path, "/usr/", 5) == 0 && strstr(path, "/include/") &&
           strncmp(path, "/usr/src/", 9) != 0 && strncmp(path, "/usr/local/src/", 15) != 0;
}

static bool is_own(Dwarf_Die *entry)
{
    return !hs_is_system_source(dwarf_decl_file(entry));
}

static uint64_t key_of(uint64_t seed, const char *name)
{
    return hs_hash_bytes(seed, name, strlen(name));
}

static struct hs_error *add(struct reader *reader, hs_declared_list *list, uint64_t key,
                            struct hs_declared declared)
{
    HS_TRY(hs_map_put(&reader->places, key, list->count));
    return HS_PUSH(list, declared);
}

static bool find_type(Dwarf_Die *entry, Dwarf_Die *out)
{
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr_integrate(entry, DW_AT_type, &attribute), out) != NULL;
}

static bool is_constant(Dwarf_Die entry)
{
    for (unsigned depth = 0; depth < DEEPEST && find_type(&entry, &entry); depth++)
        if (dwarf_tag(&entry) != DW_TAG_array_type && dwarf_tag(&entry) != DW_TAG_typedef)
            return dwarf_tag(&entry) == DW_TAG_const_type;
    return false;
}

/* An optimiser may turn a global into a constant, or split it into pieces. */
static bool is_in_memory(Dwarf_Die *variable)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    size_t count;
    if (dwarf_getlocation(dwarf_attr(variable, DW_AT_location, &attribute), &operations, &count) !=
            0 ||
        !count)
        return false;
    return operations[count - 1].atom != DW_OP_stack_value &&
           operations[count - 1].atom != DW_OP_piece;
}

static struct hs_error *read_type(struct hs_program *program, Dwarf_Die *entry, const char *name,
                                  struct hs_ctype *out)
{
    HS_AUTO_TEXT struct hs_text tagged = {0};
    int tag = dwarf_tag(entry);
    if (tag == DW_TAG_enumeration_type) {
        *out = (struct hs_ctype){HS_CTYPE_ENUM, .entry = *entry};
        return NULL;
    }
    if (tag == DW_TAG_variable)
        return hs_ctype_of_entry(program, *entry, out);
    hs_text_printf(&tagged, "%s%s",
                   tag == DW_TAG_typedef      ? ""
                   : tag == DW_TAG_union_type ? "union "
                                              : "struct ",
                   name);
    HS_TRY(hs_text_status(&tagged));
    return hs_attempt(hs_ctype_named(program, hs_text_string(&tagged), out), &(bool){false});
}

static struct hs_error *add_named(struct reader *reader, hs_declared_list *list, Dwarf_Die *entry,
                                  const char *name)
{
    Dwarf_Die base;
    if (!hs_is_identifier(name))
        return NULL;
    uint64_t key = key_of((uint64_t)dwarf_tag(entry), name);
    if (hs_map_find(&reader->places, key) || !is_own(entry))
        return NULL;
    struct hs_declared declared = {name,
                                   .base = find_type(entry, &base) ? dwarf_diename(&base) : NULL,
                                   .is_constant = is_constant(*entry)};
    HS_TRY(read_type(reader->program, entry, name, &declared.type));
    return add(reader, list, key, declared);
}

static struct hs_error *add_local(struct reader *reader, Dwarf_Die *entry, bool is_in_main)
{
    hs_declared_list *locals = &reader->inventory->locals;
    struct hs_declared local = {dwarf_diename(entry), .uses = 1, .is_in_main = is_in_main};
    if (!hs_is_identifier(local.name))
        return NULL;
    HS_TRY(hs_ctype_of_entry(reader->program, *entry, &local.type));
    struct hs_ctype target = local.type.kind == HS_CTYPE_POINTER
                                 ? hs_ctype_target(reader->program, &local.type)
                                 : local.type;
    if (target.kind != HS_CTYPE_STRUCT)
        return NULL;
    uint64_t key = key_of(hs_hash_word(target.size, target.line), local.name);
    const uint64_t *place = hs_map_find(&reader->places, key);
    if (!place)
        return add(reader, locals, key, local);
    locals->items[*place].uses++;
    locals->items[*place].is_in_main |= is_in_main;
    return NULL;
}

static struct hs_error *add_function(struct reader *reader, Dwarf_Die *function)
{
    const char *name = dwarf_diename(function);
    if (!dwarf_hasattr(function, DW_AT_low_pc) && !dwarf_hasattr(function, DW_AT_ranges))
        return NULL;
    EACH_CHILD (child, function)
        if (dwarf_tag(&child) == DW_TAG_formal_parameter || dwarf_tag(&child) == DW_TAG_variable)
            HS_TRY(add_local(reader, &child, name && strcmp(name, "main") == 0));
    return hs_is_identifier(name) ? HS_PUSH(&reader->inventory->functions, name) : NULL;
}

static struct hs_error *add_scope(struct reader *reader, Dwarf_Die *scope, unsigned depth);

static struct hs_error *add_entry(struct reader *reader, Dwarf_Die *entry, unsigned depth)
{
    struct hs_inventory *inventory = reader->inventory;
    const char *name = dwarf_diename(entry);
    Dwarf_Die first;
    if (dwarf_hasattr(entry, DW_AT_declaration))
        return NULL;
    switch (dwarf_tag(entry)) {
    case DW_TAG_typedef:
        return add_named(reader, &inventory->typedefs, entry, name);
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
    case DW_TAG_union_type:
        return add_named(reader, &inventory->structs, entry, name);
    case DW_TAG_enumeration_type:
        return dwarf_child(entry, &first) == 0
                   ? add_named(reader, &inventory->enums, entry, dwarf_diename(&first))
                   : NULL;
    case DW_TAG_variable:
        return is_in_memory(entry) ? add_named(reader, &inventory->globals, entry, name) : NULL;
    case DW_TAG_subprogram:
        return add_function(reader, entry);
    case DW_TAG_namespace:
        return depth < DEEPEST ? add_scope(reader, entry, depth + 1) : NULL;
    default:
        return NULL;
    }
}

static struct hs_error *add_scope(struct reader *reader, Dwarf_Die *scope, unsigned depth)
{
    EACH_CHILD (child, scope)
        HS_TRY(add_entry(reader, &child, depth));
    return NULL;
}

static struct hs_error *add_units(Dwarf *dwarf, entries *out)
{
    uint8_t type;
    Dwarf_Die top, split;
    for (Dwarf_CU *unit = NULL;
         dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, &type, &top, &split) == 0;) {
        const Dwarf_Die *scope = type == DW_UT_skeleton ? &split : &top;
        HS_TRY(scope->addr ? HS_PUSH(out, *scope) : NULL);
    }
    return NULL;
}

static struct hs_error *list_units(struct hs_program *program, entries *out)
{
    HS_LOCK(program);
    Dwarf *dwarf;
    if (!program->executable)
        return NULL;
    HS_TRY(hs_module_dwarf(program, program->executable, &dwarf, &(hs_address){0}));
    HS_TRY(add_units(dwarf, out));
    return add_units(program->executable->shared_dwarf, out);
}

struct hs_error *hs_inventory_take(struct hs_program *program, struct hs_inventory *out)
{
    HS_AUTO entries units = {0};
    struct reader reader = {program, out};
    struct hs_error *error = list_units(program, &units);
    HS_EACH (unit, &units)
        error = error ? error : add_scope(&reader, unit, 0);
    hs_map_deinit(&reader.places);
    out->has_units = units.count > 0;
    return error ? error : hs_inventory_add_macros(out, units.items, units.count);
}
