/* The program's structs and unions, read once each, and the questions that every stage asks. */
#include "dumps/descriptions/draft/drafter.h"

enum { DEEPEST = 16, MOST_FIELDS = 512 };

static struct shape *shape_at(struct drafter *drafter, const struct hs_ctype *type, unsigned depth);

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hs_hash_bytes(hash, text, strlen(text));
}

/* Each unit has its own entry for a type, and may spell the path of its file in its own way. */
static uint64_t identity_of(const struct hs_ctype *type)
{
    uint64_t hash = hs_hash_word(type->size, type->kind);
    /* Each std::vector has an inner struct of the same name and size, but of other elements. */
    bool is_inner = type->name && *type->name == '_' && hs_is_system_source(type->file);
    if ((type->name || type->alias) && !is_inner)
        return hash_text(hash, type->name ? type->name : type->alias);
    return hs_hash_word(hash, (uintptr_t)type->entry.addr);
}

static void add_field(struct drafter *drafter, draft_fields *fields, struct field field)
{
    if (fields->count < MOST_FIELDS)
        DRAFT_PUSH(drafter, fields, field);
}

static void add_within(struct drafter *drafter, draft_fields *to, const struct field *outer,
                       const draft_fields *from)
{
    HS_EACH (each, from) {
        struct field field = *each;
        field.offset += outer->offset;
        if (*outer->name)
            field.path =
                draft_text(drafter, "%s%s%s", outer->name, *each->path ? "." : "", each->path);
        add_field(drafter, to, field);
    }
}

static void add_member(struct drafter *drafter, struct shape *shape, struct field field,
                       unsigned depth)
{
    const struct shape *inner =
        field.type.kind == HS_CTYPE_STRUCT ? shape_at(drafter, &field.type, depth + 1) : NULL;
    if (inner && !inner->is_complete)
        return;
    if (inner && !*field.name && shape->type.kind == HS_CTYPE_STRUCT)
        add_within(drafter, &shape->fields, &field, &inner->fields);
    else
        add_field(drafter, &shape->fields, field);
    if (inner)
        add_within(drafter, &shape->leaves, &field, &inner->leaves);
    else
        add_field(drafter, &shape->leaves, field);
}

/* gcc calls the pointer to a class's virtual functions _vptr.NAME, and clang _vptr$NAME. */
static const char *usable_name(const char *name)
{
    return !name                            ? ""
           : hs_is_identifier(name)         ? name
           : strncmp(name, "_vptr", 5) == 0 ? "_vptr"
                                            : NULL;
}

static void read_members(struct drafter *drafter, struct shape *shape, unsigned depth)
{
    HS_AUTO hs_cmembers members = {0};
    draft_keep_error(drafter, hs_ctype_members(drafter->program, &shape->type, &members));
    HS_EACH (member, &members) {
        const char *name = usable_name(member->name);
        if (name)
            add_member(drafter, shape,
                       (struct field){name, name, member->type, member->offset, member->first_bit,
                                      member->bit_count},
                       depth);
    }
    shape->is_complete = true;
}

static void name_shape(struct drafter *drafter, struct shape *shape, const struct hs_ctype *type)
{
    if (hs_is_identifier(type->alias)) {
        shape->c_type = shape->name = type->alias;
    } else if (hs_is_identifier(type->name)) {
        shape->name = type->name;
        shape->c_type = draft_text(drafter, "%s %s",
                                   type->kind == HS_CTYPE_UNION ? "union" : "struct", type->name);
    }
}

static struct shape *shape_at(struct drafter *drafter, const struct hs_ctype *type, unsigned depth)
{
    if ((type->kind != HS_CTYPE_STRUCT && type->kind != HS_CTYPE_UNION) || depth > DEEPEST ||
        drafter->error)
        return &drafter->no_shape;
    const uint64_t *number = hs_map_find(&drafter->shape_numbers, identity_of(type));
    if (number)
        return drafter->shapes.items[*number];

    struct shape *shape = calloc(1, sizeof *shape);
    draft_keep_error(drafter, shape ? HS_PUSH(&drafter->shapes, shape) : hs_no_memory());
    if (!shape || drafter->error) {
        if (!drafter->shapes.count || HS_LAST(&drafter->shapes) != shape)
            free(shape);
        return &drafter->no_shape;
    }
    *shape = (struct shape){*type, .name = ""};
    draft_keep_error(
        drafter, hs_map_put(&drafter->shape_numbers, identity_of(type), drafter->shapes.count - 1));
    name_shape(drafter, shape, type);
    read_members(drafter, shape, depth);
    return shape;
}

struct shape *draft_shape(struct drafter *drafter, const struct hs_ctype *type)
{
    return shape_at(drafter, type, 0);
}

/* A struct goes by its first typedef, if it has one. */
void draft_find_shapes(struct drafter *drafter)
{
    drafter->no_shape.name = drafter->globals.name = "";
    HS_EACH (each, &drafter->inventory.typedefs) {
        struct shape *shape = draft_shape(drafter, &each->type);
        if (shape->is_complete && shape->c_type != shape->name)
            name_shape(drafter, shape, &each->type);
    }
    HS_EACH (each, &drafter->inventory.structs)
        draft_shape(drafter, &each->type);
    HS_EACH (each, &drafter->inventory.globals) {
        draft_shape(drafter, &each->type);
        if (!each->is_constant)
            DRAFT_PUSH(drafter, &drafter->globals.fields,
                       (struct field){each->name, each->name, each->type});
    }
}

void draft_free_shapes(struct drafter *drafter)
{
    HS_EACH (shape, &drafter->shapes) {
        free((*shape)->fields.items);
        free((*shape)->leaves.items);
        free(*shape);
    }
    free(drafter->shapes.items);
    free(drafter->globals.fields.items);
    hs_map_deinit(&drafter->shape_numbers);
}

struct hs_ctype draft_target(struct drafter *drafter, const struct hs_ctype *type)
{
    return type->kind == HS_CTYPE_POINTER || type->kind == HS_CTYPE_ARRAY
               ? hs_ctype_target(drafter->program, type)
               : (struct hs_ctype){0};
}

struct shape *draft_pointee(struct drafter *drafter, const struct hs_ctype *type)
{
    struct hs_ctype target = draft_target(drafter, type);
    return type->kind == HS_CTYPE_POINTER ? draft_shape(drafter, &target) : &drafter->no_shape;
}

bool draft_leads_to(struct drafter *drafter, const struct hs_ctype *type, const struct shape *shape)
{
    return draft_shape(drafter, type) == shape || draft_pointee(drafter, type) == shape;
}

bool draft_is_value(struct drafter *drafter, const struct hs_ctype *type)
{
    const struct hs_ctype *value = &drafter->value.type;
    if (value->kind == HS_CTYPE_VOID || type->kind != value->kind)
        return false;
    if (value->kind == HS_CTYPE_STRUCT || value->kind == HS_CTYPE_UNION)
        return identity_of(type) == identity_of(value);
    return type->alias && strcmp(type->alias, value->alias) == 0;
}

bool draft_is_object_pointer(struct drafter *drafter, const struct hs_ctype *type)
{
    return draft_pointee(drafter, type)->is_object && !draft_is_value(drafter, type);
}

static unsigned rate_tag(const struct field *field)
{
    static const char words[] = "type kind tag tt ty typ shape sort variant";
    if (field->type.kind != HS_CTYPE_ENUM && !draft_is_integer(&field->type))
        return 0;
    unsigned by_name = name_is(field->name, words) ? 4
                       : name_has(field->name, words)
                           ? 3
                           : name_is(field->name, "t k id flag flags header bits info");
    bool is_colour = name_has(field->name, "color colour mark state status");
    return by_name + 2U * (field->type.kind == HS_CTYPE_ENUM && !is_colour);
}

const struct field *draft_find_tag(const struct field *fields, size_t count)
{
    const struct field *best = NULL;
    for (size_t i = 0; i < count; i++)
        if (rate_tag(&fields[i]) > (best ? rate_tag(best) : 0))
            best = &fields[i];
    return best;
}

const struct field *draft_find_link(struct drafter *drafter, const struct shape *shape)
{
    const struct field *link = NULL;
    HS_EACH (field, &shape->fields)
        if (draft_pointee(drafter, &field->type) == shape &&
            (!link || name_has(field->name, "next")))
            link = field;
    return link;
}
