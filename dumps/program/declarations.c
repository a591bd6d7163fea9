#include "dumps/program/declarations.h"

#include <dwarf.h>

#include "dumps/program/modules.h"

enum { DEEPEST = 32 }; /* of namespaces, and of typedefs upon typedefs */

/* The first definition of each name, behind a word for its kind, as in "struct Table". */
struct hs_declarations {
    struct hs_strings names;
    HS_VEC(Dwarf_Die) entries; /* by the name's number; an enumerator's is that of its enum */
    struct hs_text key;
    bool has_units;
};

void hs_declarations_destroy(struct hs_declarations *declarations)
{
    if (!declarations)
        return;
    hs_strings_deinit(&declarations->names);
    hs_text_deinit(&declarations->key);
    free(declarations->entries.items);
    free(declarations);
}

static const char *prefix_of(int tag)
{
    switch (tag) {
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
        return "struct ";
    case DW_TAG_union_type:
        return "union ";
    case DW_TAG_enumeration_type:
        return "enum ";
    case DW_TAG_typedef:
    case DW_TAG_base_type:
        return "";
    case DW_TAG_variable:
        return "variable ";
    case DW_TAG_enumerator:
        return "enumerator ";
    default:
        return NULL;
    }
}

static Dwarf_Die *look_up(struct hs_declarations *index, const char *prefix, const char *name)
{
    hs_text_truncate(&index->key, 0);
    hs_text_add(&index->key, prefix);
    hs_text_add(&index->key, name);
    uint32_t number = hs_strings_find(&index->names, hs_text_slice(&index->key));
    return number < index->entries.count ? &index->entries.items[number] : NULL;
}

static struct hs_error *add_name(struct hs_declarations *index, Dwarf_Die *named, Dwarf_Die *entry)
{
    const char *prefix = prefix_of(dwarf_tag(named)), *name = prefix ? dwarf_diename(named) : NULL;
    if (!name || dwarf_hasattr(named, DW_AT_declaration) || look_up(index, prefix, name))
        return NULL;
    HS_TRY(hs_text_status(&index->key));
    HS_TRY(HS_RESERVE(&index->entries, index->entries.count + 1));
    HS_TRY(hs_strings_append(&index->names, hs_text_slice(&index->key), &(uint32_t){0}));
    return HS_PUSH(&index->entries, *entry);
}

static struct hs_error *add_enumerators(struct hs_declarations *index, Dwarf_Die *enumeration)
{
    EACH_CHILD (enumerator, enumeration)
        HS_TRY(add_name(index, &enumerator, enumeration));
    return NULL;
}

static struct hs_error *add_scope(struct hs_declarations *index, Dwarf_Die *scope, unsigned depth)
{
    EACH_CHILD (child, scope) {
        HS_TRY(add_name(index, &child, &child));
        if (dwarf_tag(&child) == DW_TAG_enumeration_type)
            HS_TRY(add_enumerators(index, &child));
        else if (dwarf_tag(&child) == DW_TAG_namespace && depth < DEEPEST)
            HS_TRY(add_scope(index, &child, depth + 1));
    }
    return NULL;
}

static struct hs_error *add_units(struct hs_declarations *index, Dwarf *dwarf)
{
    uint8_t type;
    Dwarf_Die top, split;
    for (Dwarf_CU *unit = NULL;
         dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, &type, &top, &split) == 0;) {
        Dwarf_Die *scope = type == DW_UT_skeleton ? &split : &top;
        index->has_units = true;
        HS_TRY(scope->addr ? add_scope(index, scope, 0) : NULL);
    }
    return NULL;
}

static struct hs_error *add_module(struct hs_program *program, struct hs_module *module)
{
    Dwarf *dwarf;
    HS_TRY(hs_module_dwarf(program, module, &dwarf, &(hs_address){0}));
    HS_TRY(add_units(program->declarations, dwarf));
    return add_units(program->declarations, module->shared_dwarf);
}

static struct hs_error *build_index(struct hs_program *program)
{
    if (program->declarations)
        return NULL;
    if (!(program->declarations = calloc(1, sizeof *program->declarations)))
        return hs_no_memory();
    HS_TRY(program->executable ? add_module(program, program->executable) : NULL);
    HS_EACH (module, &program->modules)
        HS_TRY(module == program->executable ? NULL : add_module(program, module));
    return NULL;
}

static const char *const type_prefixes[] = {"", "struct ", "union ", "enum ", NULL};
static const char *const variable_prefixes[] = {"variable ", NULL};
static const char *const enumerator_prefixes[] = {"enumerator ", NULL};

static void suggest(const struct hs_declarations *index, const char *const *prefixes,
                    struct hs_suggestion *suggestion)
{
    for (; *prefixes; prefixes++)
        HS_EACH (key, &index->names.all)
            if (strncmp(*key, *prefixes, strlen(*prefixes)) == 0)
                hs_suggest(suggestion, *key + strlen(*prefixes));
}

struct hs_error *hs_suggest_declared(struct hs_program *program, struct hs_suggestion *suggestion,
                                     bool *has_debug_info)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    suggest(program->declarations, enumerator_prefixes, suggestion);
    suggest(program->declarations, variable_prefixes, suggestion);
    *has_debug_info = program->declarations->has_units;
    return NULL;
}

static struct hs_error *refuse_unknown(const struct hs_program *program, const char *what,
                                       const char *const *prefixes, const char *name)
{
    struct hs_suggestion suggestion = {.typed = hs_slice_of(name)};
    suggest(program->declarations, prefixes, &suggestion);
    if (!program->declarations->has_units)
        return hs_bad_input("the %s '%s' is not known, since the program has no debug information; "
                            "build it with -g, or give its debug file with option 'symbols'",
                            what, name);
    return hs_bad_input("the debug information has no %s '%s'%s; check the name, and that the file "
                        "which defines it was compiled with -g",
                        what, name, hs_suggestion_text(&suggestion).text);
}

static uint64_t number_or(Dwarf_Die *entry, unsigned name, uint64_t otherwise)
{
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    return dwarf_formudata(dwarf_attr_integrate(entry, name, &attribute), &number) == 0 ? number
                                                                                        : otherwise;
}

/* Replaces an entry by the one that this attribute of it refers to. */
static bool follow(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr_integrate(entry, name, &attribute), entry) != NULL;
}

static enum hs_ctype_kind kind_of(Dwarf_Die *entry)
{
    switch (dwarf_tag(entry)) {
    case DW_TAG_pointer_type:
    case DW_TAG_reference_type:
    case DW_TAG_rvalue_reference_type:
        return HS_CTYPE_POINTER;
    case DW_TAG_array_type:
        return HS_CTYPE_ARRAY;
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
        return HS_CTYPE_STRUCT;
    case DW_TAG_union_type:
        return HS_CTYPE_UNION;
    case DW_TAG_enumeration_type:
        return HS_CTYPE_ENUM;
    case DW_TAG_subroutine_type:
        return HS_CTYPE_FUNCTION;
    default:
        break;
    }
    switch (number_or(entry, DW_AT_encoding, 0)) {
    case DW_ATE_signed:
    case DW_ATE_signed_char:
        return HS_CTYPE_SIGNED;
    case DW_ATE_unsigned:
    case DW_ATE_unsigned_char:
    case DW_ATE_UTF:
        return HS_CTYPE_UNSIGNED;
    case DW_ATE_boolean:
        return HS_CTYPE_BOOL;
    case DW_ATE_float:
        return HS_CTYPE_FLOAT;
    default:
        return HS_CTYPE_OTHER;
    }
}

/* Sets the count and the size from the array's dimensions, and returns how many are left. */
static unsigned measure_array(struct hs_ctype *array)
{
    Dwarf_Die element = array->entry;
    unsigned seen = 0;
    if (!follow(&element, DW_AT_type) || dwarf_aggregate_size(&element, &array->size) != 0)
        array->size = 0;
    EACH_CHILD (range, &array->entry) {
        if (dwarf_tag(&range) != DW_TAG_subrange_type || seen++ < array->dimension)
            continue;
        uint64_t count =
            number_or(&range, DW_AT_count, number_or(&range, DW_AT_upper_bound, UINT64_MAX) + 1);
        array->count = seen == array->dimension + 1 ? count : array->count;
        array->size *= count;
    }
    return seen - HS_MIN(seen, array->dimension);
}

static bool is_wrapper(int tag)
{
    return tag == DW_TAG_typedef || tag == DW_TAG_const_type || tag == DW_TAG_volatile_type ||
           tag == DW_TAG_restrict_type || tag == DW_TAG_atomic_type;
}

/* A unit that only has pointers to a struct may only declare it, so another's is looked for. */
static struct hs_ctype type_at(struct hs_program *program, Dwarf_Die entry)
{
    struct hs_ctype type = {0};
    for (unsigned depth = 0; is_wrapper(dwarf_tag(&entry)); depth++) {
        if (!type.alias && dwarf_tag(&entry) == DW_TAG_typedef)
            type.alias = dwarf_diename(&entry);
        if (depth == DEEPEST || !follow(&entry, DW_AT_type))
            return type;
    }
    if (dwarf_hasattr(&entry, DW_AT_signature) && !follow(&entry, DW_AT_signature))
        return type;
    type.name = dwarf_diename(&entry);
    if (dwarf_hasattr(&entry, DW_AT_declaration)) {
        const char *prefix = prefix_of(dwarf_tag(&entry));
        const Dwarf_Die *defined =
            prefix && type.name ? look_up(program->declarations, prefix, type.name) : NULL;
        type.is_opaque = !defined;
        entry = defined ? *defined : entry;
    }
    type.entry = entry;
    type.kind = kind_of(&entry);
    type.line = (unsigned)number_or(&entry, DW_AT_decl_line, 0);
    type.file = type.line ? dwarf_decl_file(&entry) : NULL;
    if (type.kind == HS_CTYPE_ARRAY)
        measure_array(&type);
    else if (dwarf_aggregate_size(&entry, &type.size) != 0)
        type.size = 0;
    return type;
}

static struct hs_ctype type_of(struct hs_program *program, Dwarf_Die entry)
{
    return follow(&entry, DW_AT_type) ? type_at(program, entry) : (struct hs_ctype){0};
}

struct hs_error *hs_ctype_named(struct hs_program *program, const char *name, struct hs_ctype *out)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    for (const char *const *prefix = type_prefixes; *prefix; prefix++) {
        const Dwarf_Die *entry = look_up(program->declarations, *prefix, name);
        if (entry) {
            *out = type_at(program, *entry);
            return NULL;
        }
    }
    return refuse_unknown(program, "type", type_prefixes, name);
}

struct hs_error *hs_ctype_of_variable(struct hs_program *program, const char *name,
                                      struct hs_ctype *out)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    const Dwarf_Die *entry = look_up(program->declarations, prefix_of(DW_TAG_variable), name);
    if (!entry)
        return refuse_unknown(program, "variable", variable_prefixes, name);
    *out = type_of(program, *entry);
    return NULL;
}

struct hs_error *hs_ctype_of_entry(struct hs_program *program, Dwarf_Die entry,
                                   struct hs_ctype *out)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    *out = type_of(program, entry);
    return NULL;
}

/* Compilers give a negative value the signed form, and any other an unsigned one. */
static int64_t value_of(Dwarf_Die *enumerator)
{
    return (int64_t)number_or(enumerator, DW_AT_const_value, 0);
}

struct hs_error *hs_enumerator_named(struct hs_program *program, const char *name, int64_t *out)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    Dwarf_Die *enumeration = look_up(program->declarations, prefix_of(DW_TAG_enumerator), name);
    EACH_CHILD (enumerator, enumeration) {
        const char *its_name = dwarf_diename(&enumerator);
        if (its_name && strcmp(its_name, name) == 0) {
            *out = value_of(&enumerator);
            return NULL;
        }
    }
    return refuse_unknown(program, "enumerator", enumerator_prefixes, name);
}

struct hs_ctype hs_ctype_target(struct hs_program *program, const struct hs_ctype *type)
{
    HS_LOCK(program);
    struct hs_ctype row = {HS_CTYPE_ARRAY, .entry = type->entry, .dimension = type->dimension + 1};
    if (type->kind == HS_CTYPE_ARRAY && measure_array(&row))
        return row;
    return type->kind == HS_CTYPE_VOID ? *type : type_of(program, type->entry);
}

/* Before DWARF 4, and in gcc's until 5, a bit field was placed from the top of a whole word. */
static void place_member(Dwarf_Die *entry, struct hs_cmember *member)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    size_t count;
    if (dwarf_getlocation(dwarf_attr(entry, DW_AT_data_member_location, &attribute), &operations,
                          &count) == 0 &&
        count == 1)
        member->offset = operations->number;
    member->bit_count = (unsigned)number_or(entry, DW_AT_bit_size, 0);
    uint64_t bit = number_or(entry, DW_AT_data_bit_offset, 8 * member->offset);
    if (dwarf_hasattr(entry, DW_AT_bit_offset))
        bit += 8 * number_or(entry, DW_AT_byte_size, member->type.size) -
               number_or(entry, DW_AT_bit_offset, 0) - member->bit_count;
    member->offset = bit / 8;
    member->first_bit = (unsigned)(bit % 8);
}

struct hs_error *hs_ctype_members(struct hs_program *program, const struct hs_ctype *type,
                                  hs_cmembers *out)
{
    HS_LOCK(program);
    Dwarf_Die parent = type->entry;
    if (type->kind != HS_CTYPE_STRUCT && type->kind != HS_CTYPE_UNION)
        return NULL;
    EACH_CHILD (entry, &parent) {
        int tag = dwarf_tag(&entry);
        if ((tag != DW_TAG_member && tag != DW_TAG_inheritance) ||
            dwarf_hasattr(&entry, DW_AT_declaration))
            continue;
        struct hs_cmember member = {dwarf_diename(&entry), type_of(program, entry)};
        place_member(&entry, &member);
        HS_TRY(HS_PUSH(out, member));
    }
    return NULL;
}

struct hs_error *hs_ctype_enumerators(struct hs_program *program, const struct hs_ctype *type,
                                      hs_enumerators *out)
{
    HS_LOCK(program);
    Dwarf_Die parent = type->entry;
    if (type->kind != HS_CTYPE_ENUM)
        return NULL;
    EACH_CHILD (entry, &parent)
        if (dwarf_tag(&entry) == DW_TAG_enumerator && dwarf_diename(&entry))
            HS_TRY(HS_PUSH(out, (struct hs_enumerator){dwarf_diename(&entry), value_of(&entry)}));
    return NULL;
}

/* As C++ spells a name within its namespaces and classes. `mark` goes before the name itself. */
static void mangle(Dwarf_Die entry, const char *mark, struct hs_text *out)
{
    HS_AUTO Dwarf_Die *scopes = NULL;
    int count = dwarf_getscopes_die(&entry, &scopes); /* from the entry itself out to its unit */
    hs_text_add(out, count > 2 ? "N" : "");
    for (int i = count - 2; i >= 0; i--) {
        const char *name = dwarf_diename(&scopes[i]);
        name = name ? name : "_GLOBAL__N_1";
        hs_text_printf(out, "%s%zu%s", i ? "" : mark, strlen(name), name);
    }
    hs_text_add(out, count > 2 ? "E" : "");
}

void hs_ctype_virtual_table(struct hs_program *program, const struct hs_ctype *type,
                            struct hs_text *out)
{
    HS_LOCK(program);
    hs_text_add(out, "_ZTV");
    mangle(type->entry, "", out);
}

struct hs_error *hs_mangle_variable(struct hs_program *program, const char *name, bool is_static,
                                    struct hs_text *out)
{
    HS_LOCK(program);
    HS_TRY(build_index(program));
    const Dwarf_Die *found = look_up(program->declarations, prefix_of(DW_TAG_variable), name);
    if (!found)
        return NULL;
    Dwarf_Attribute attribute;
    Dwarf_Die entry = *found, declaration;
    const char *linked =
        dwarf_formstring(dwarf_attr_integrate(&entry, DW_AT_linkage_name, &attribute));
    if (dwarf_formref_die(dwarf_attr(&entry, DW_AT_specification, &attribute), &declaration))
        entry = declaration;
    hs_text_add(out, linked ? linked : "_Z");
    if (!linked)
        mangle(entry, is_static ? "L" : "", out);
    return hs_text_status(out);
}
