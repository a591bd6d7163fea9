/* What resolving asks of a C type. */
#include "dumps/descriptions/resolver.h"

/* Damaged debug information can make a struct hold itself. */
enum { MOST_MEMBERS = 4096 };

static const struct basic_type {
    const char *names[3];
    enum hs_ctype_kind kind;
    unsigned size; /* 0 for a word */
} basic_types[] = {
    {{"u8", "uint8_t", "unsigned char"}, HS_CTYPE_UNSIGNED, 1},
    {{"u16", "uint16_t", "unsigned short"}, HS_CTYPE_UNSIGNED, 2},
    {{"u32", "uint32_t", "unsigned int"}, HS_CTYPE_UNSIGNED, 4},
    {{"u64", "uint64_t", "unsigned long long"}, HS_CTYPE_UNSIGNED, 8},
    {{"i8", "int8_t", "signed char"}, HS_CTYPE_SIGNED, 1},
    {{"i16", "int16_t", "short"}, HS_CTYPE_SIGNED, 2},
    {{"i32", "int32_t", "int"}, HS_CTYPE_SIGNED, 4},
    {{"i64", "int64_t", "long long"}, HS_CTYPE_SIGNED, 8},
    {{"size_t", "uintptr_t", "unsigned long"}, HS_CTYPE_UNSIGNED, 0},
    {{"ptrdiff_t", "intptr_t", "long"}, HS_CTYPE_SIGNED, 0},
    {{"unsigned"}, HS_CTYPE_UNSIGNED, 4},
    {{"char"}, HS_CTYPE_UNSIGNED, 1},
    {{"void"}, HS_CTYPE_VOID, 1},
};

static bool is_named(const char *name, const char *other)
{
    return name && other && strcmp(name, other) == 0;
}

bool c_basic_type(const struct resolver *resolver, const char *name, struct hs_ctype *out)
{
    for (const struct basic_type *type = basic_types; type < basic_types + HS_COUNT(basic_types);
         type++)
        for (size_t i = 0; i < HS_COUNT(type->names); i++)
            if (is_named(name, type->names[i])) {
                *out = (struct hs_ctype){type->kind, type->names[i],
                                         strstr(name, "_t") ? type->names[i] : NULL,
                                         .size = type->size ? type->size : resolver->word_size};
                return true;
            }
    return false;
}

struct hs_error *c_require_program(const struct resolver *resolver, const char *name)
{
    return resolver->names.program->executable
               ? NULL
               : hs_bad_input("only the program can tell what '%.80s' is; give it with option "
                              "'symbols'",
                              name);
}

struct hs_error *c_type_named(struct resolver *resolver, const char *name, struct hs_ctype *out)
{
    if (c_basic_type(resolver, name, out))
        return NULL;
    HS_TRY(c_require_program(resolver, name));
    return hs_ctype_named(resolver->names.program, name, out);
}

uint64_t c_size(const struct resolver *resolver, const struct c_type *type)
{
    return c_is(type, HS_CTYPE_POINTER) ? resolver->word_size : type->base.size;
}

struct c_type c_target(struct resolver *resolver, const struct c_type *type)
{
    if (type->stars)
        return (struct c_type){type->base, type->stars - 1};
    return (struct c_type){hs_ctype_target(resolver->names.program, &type->base)};
}

bool c_is_scalar(const struct resolver *resolver, const struct c_type *type)
{
    uint64_t size = c_size(resolver, type);
    return !c_is(type, HS_CTYPE_VOID) && !c_is(type, HS_CTYPE_ARRAY) && !c_is_record(type) &&
           !c_is(type, HS_CTYPE_FUNCTION) && size && size <= 8 && !(size & (size - 1));
}

bool c_is_signed(struct resolver *resolver, const struct c_type *type)
{
    HS_AUTO hs_enumerators enumerators = {0};
    if (c_is(type, HS_CTYPE_ENUM))
        hs_error_ignore(hs_ctype_enumerators(resolver->names.program, &type->base, &enumerators),
                        "whatever needs memory next fails as well");
    HS_EACH (enumerator, &enumerators)
        if (enumerator->value < 0)
            return true;
    return c_is(type, HS_CTYPE_SIGNED);
}

/* Whether a plain char has a sign depends on the processor, so only its name tells. */
bool c_is_char(const struct c_type *type)
{
    return !type->stars && is_named(type->base.name, "char");
}

/* Each unit has its own copy of a type, and a struct with no tag is known only by its place. */
bool c_is_same(const struct hs_ctype *a, const struct hs_ctype *b)
{
    if (a->kind != b->kind || a->size != b->size || a->kind == HS_CTYPE_VOID)
        return false;
    if (a->name || b->name)
        return is_named(a->name, b->name);
    return a->entry.addr == b->entry.addr || is_named(a->alias, b->alias) ||
           (a->line == b->line && a->file && b->file &&
            is_named(basename(a->file), basename(b->file)));
}

/* A value that is a typedef of a number differs from other numbers only by that typedef. */
bool c_is_value(const struct resolver *resolver, const struct c_type *type)
{
    const struct hs_ctype *value = &resolver->value_type;
    if (c_is_record(type))
        return c_is_same(&type->base, value);
    return !type->stars && (value->alias ? is_named(type->base.alias, value->alias)
                                         : c_is_same(&type->base, value));
}

struct hs_label c_type_name(const struct c_type *type)
{
    const struct hs_ctype *base = &type->base;
    if (c_is(type, HS_CTYPE_POINTER) && (type->stars || !base->alias))
        return hs_label("a pointer");
    if (base->alias || base->name)
        return hs_label("'%.60s'", base->alias ? base->alias : base->name);
    return hs_label(base->kind == HS_CTYPE_ARRAY    ? "an array"
                    : base->kind == HS_CTYPE_STRUCT ? "a struct"
                    : base->kind == HS_CTYPE_UNION  ? "a union"
                    : base->kind == HS_CTYPE_VOID   ? "void"
                                                    : "a type with no name");
}

static struct hs_error *add_members(struct resolver *resolver, struct c_member outer,
                                    c_members *out)
{
    HS_AUTO hs_cmembers members = {0};
    HS_TRY(hs_ctype_members(resolver->names.program, &outer.is.type, &members));
    for (size_t i = 0; i < members.count && out->count < MOST_MEMBERS; i++) {
        struct c_member member = {members.items[i], outer.is.name ? outer.is.name : outer.within,
                                  outer.is_in_union || outer.is.type.kind == HS_CTYPE_UNION};
        member.is.offset += outer.is.offset;
        HS_TRY(HS_PUSH(out, member));
    }
    return NULL;
}

/* Breadth first, so that a class's member comes before one of its base that has the same name. */
struct hs_error *c_list_members(struct resolver *resolver, const struct hs_ctype *type,
                                c_members *out)
{
    HS_AUTO c_members all = {0};
    HS_TRY(add_members(resolver, (struct c_member){.is.type = *type}, &all));
    for (size_t i = 0; i < all.count; i++)
        HS_TRY(all.items[i].is.name ? HS_PUSH(out, all.items[i])
                                    : add_members(resolver, all.items[i], &all));
    return NULL;
}

static int compare_offsets(const void *left, const void *right)
{
    const struct c_member *a = left, *b = right;
    return HS_ORDER(a->is.offset, b->is.offset);
}

struct hs_error *c_list_leaves(struct resolver *resolver, const struct hs_ctype *type,
                               c_members *out)
{
    HS_AUTO c_members all = {0};
    HS_TRY(add_members(resolver, (struct c_member){.is.type = *type}, &all));
    for (size_t i = 0; i < all.count; i++) {
        struct c_member member = all.items[i];
        struct c_type its = {member.is.type};
        if (member.is_in_union || member.is.bit_count)
            continue;
        if (member.is.name && (c_is_value(resolver, &its) || c_is_scalar(resolver, &its)))
            HS_TRY(HS_PUSH(out, member));
        else
            HS_TRY(add_members(resolver, member, &all));
    }
    HS_SORT(out, compare_offsets);
    return NULL;
}
