#include "dumps/descriptions/draft/parts.h"

enum { DEEPEST = 8, MOST_STEPS = 200000, MOST_PARTS = 60, MOST_ROOTS = 400 };

void draft_free_parts(draft_parts *parts)
{
    HS_EACH (part, parts)
        draft_free_parts(&part->parts);
    free(parts->items);
    *parts = (draft_parts){0};
}

const char *draft_member(const struct place *place, const struct field *field)
{
    return draft_text(place->drafter, "%s%s", place->prefix, field->path);
}

/* The bare name of a global is its address, and a few bare names are the description's own. */
const char *draft_read(const struct place *place, const struct field *field)
{
    const char *before = "";
    if (place->shape == &place->drafter->globals)
        before = field->type.kind == HS_CTYPE_ARRAY ? "" : "*";
    else if (!*place->prefix && name_is(field->path, "self item index"))
        before = place->whole == OF_ELEMENT ? "item->" : "self->";
    return draft_text(place->drafter, "%s%s", before, draft_member(place, field));
}

static bool is_taken(const draft_parts *parts, const char *name)
{
    HS_EACH (part, parts)
        if (strcmp(part->name, name) == 0)
            return true;
    return false;
}

/* The `entries` of a table called `methods` are better known as `methods`. */
static const char *name_part(const struct place *place, const struct field *field,
                             const struct part *part)
{
    static const char vague[] = "data items values entries slots elements elems buckets array "
                                "nodes list ptr p buf buffer start mstart mp";
    struct drafter *drafter = place->drafter;
    const char *label = place->label, *name = field->name;
    if (label && part->role != ROLE_NUMBER && name_is(name, vague))
        name = label;
    else if (label && (is_taken(place->parts, name) || place->whole == OF_ROOTS))
        name = draft_text(drafter, "%s_%s", label, name);
    const char *unique = draft_text(drafter, "%.32s", name);
    for (unsigned number = 2; is_taken(place->parts, unique) && !drafter->error; number++)
        unique = draft_text(drafter, "%.24s_%u", name, number);
    return unique;
}

static const char *both(struct drafter *drafter, const char *one, const char *other)
{
    return one && other ? draft_text(drafter, "(%s) && (%s)", one, other) : one ? one : other;
}

/* The reader knows that a pointer leads to an object only if the description names its struct. */
static bool needs_form(struct drafter *drafter, const struct hs_ctype *type)
{
    const struct shape *target = draft_pointee(drafter, type);
    HS_EACH (kind, &drafter->kinds)
        if (kind->shape == target)
            return false;
    return target != drafter->header.shape && draft_is_object_pointer(drafter, type);
}

void draft_add_part(const struct place *place, const struct field *field, struct part part)
{
    struct drafter *drafter = place->drafter;
    size_t count = place->parts->count;
    part.name = name_part(place, field, &part);
    part.member = part.member ? part.member : draft_member(place, field);
    part.as = needs_form(drafter, &part.type) ? "pointer" : part.as;
    part.when = both(drafter, place->when, part.when);
    part.each = part.each.count ? part.each : place->loops;
    if (count < (place->whole == OF_ROOTS ? MOST_ROOTS : MOST_PARTS))
        DRAFT_PUSH(drafter, place->parts, part);
    else
        draft_doubt(drafter, "there are too many %s, so the last are left out",
                    place->whole == OF_ROOTS ? "roots" : "parts in a kind");
    if (place->parts->count == count)
        draft_free_parts(&part.parts);
}

struct place draft_enter(const struct place *place, const struct field *field)
{
    struct place inner = *place;
    inner.outer = place;
    inner.shape = draft_shape(place->drafter, &field->type);
    inner.skipped = place->skipped - HS_MIN(place->skipped, field->offset);
    inner.is_last &= field->offset + field->type.size >= place->shape->type.size ||
                     place->shape->type.kind == HS_CTYPE_UNION;
    inner.depth++;
    if (*field->name) {
        inner.prefix = draft_text(place->drafter, "%s.", draft_member(place, field));
        bool is_mere_holder = inner.skipped || inner.shape == place->drafter->state ||
                              field->type.kind == HS_CTYPE_UNION || *field->name == '_';
        inner.label = is_mere_holder ? place->label : field->name;
    }
    return inner;
}

/*
 * An upvalue points at a slot of the stack while it is open, and at a value of its own once it is
 * closed. Only open ones are on a list, so the link of a closed one is stale.
 */
static const char *while_open(const struct place *place, const struct field *link)
{
    struct drafter *drafter = place->drafter;
    const struct field *slot = NULL, *own = NULL;
    if (place->whole != OF_OBJECT || draft_pointee(drafter, &link->type) != place->shape ||
        !name_has(link->name, "next"))
        return NULL;
    HS_EACH (field, &place->shape->fields) {
        struct hs_ctype target = draft_target(drafter, &field->type);
        if (field->type.kind == HS_CTYPE_POINTER && draft_is_value(drafter, &target))
            slot = field;
        else if (draft_is_value(drafter, &field->type))
            own = field;
    }
    return slot && own ? draft_text(drafter, "%s != &self->%s", draft_read(place, slot),
                                    draft_member(place, own))
                       : NULL;
}

static void add_reference(const struct place *place, const struct field *field)
{
    struct part part = {ROLE_REFERENCE, field->type, .when = while_open(place, field)};
    if (place->whole == OF_OBJECT && name_has(field->name, "gclist gray grey"))
        return;
    if (part.when) {
        part.note = "taken to be stale once the object is closed";
        part.is_hidden = true;
    }
    draft_add_part(place, field, part);
}

/* "type == A || type == B", for the constants that go with the arm; or NULL. */
static const char *test_for_arm(const struct place *place, const struct field *tag,
                                const draft_constants *constants, const struct field *arm)
{
    const char *test = NULL;
    HS_EACH (constant, constants)
        if (constant->choice == arm)
            test = draft_text(place->drafter, "%s%s%s == %s", test ? test : "", test ? " || " : "",
                              draft_read(place, tag), constant->tag);
    return test;
}

/* A union with no tag is read as a value if it can be one, or as a pointer if all its arms are. */
static const struct field *only_arm(struct drafter *drafter, const struct shape *shape)
{
    size_t pointers = 0;
    HS_EACH (arm, &shape->fields) {
        if (draft_is_value(drafter, &arm->type))
            return arm;
        pointers += draft_is_object_pointer(drafter, &arm->type);
    }
    return pointers == shape->fields.count ? shape->fields.items : NULL;
}

static void doubt_arm(const struct place *inner, const struct field *arm)
{
    if (draft_is_reference(inner->drafter, &arm->type))
        draft_doubt(inner->drafter, "%s is not followed in %s: nothing tells when it is in use",
                    draft_member(inner, arm), inner->outer->shape->name);
}

static void walk_union(const struct place *place, const struct field *field)
{
    struct drafter *drafter = place->drafter;
    struct place inner = draft_enter(place, field);
    HS_AUTO draft_constants constants = {0};
    const struct field *only = only_arm(drafter, inner.shape);
    const struct field *tag =
        draft_find_tag(place->shape->fields.items, place->shape->fields.count);
    bool holds_pointers = false;
    HS_EACH (leaf, &inner.shape->leaves)
        holds_pointers |= leaf->type.kind == HS_CTYPE_POINTER ||
                          leaf->type.kind == HS_CTYPE_UNION || draft_is_value(drafter, &leaf->type);
    if (tag && holds_pointers && place->shape != &drafter->globals)
        draft_find_constants(drafter, tag, &inner.shape->fields, &constants);
    HS_EACH (arm, &inner.shape->fields) {
        const char *test = test_for_arm(place, tag, &constants, arm);
        inner.when = both(drafter, place->when, test);
        bool is_plain = draft_is_number(&arm->type) && !draft_is_value(drafter, &arm->type);
        if (test ? !is_plain : !constants.count && arm == only)
            draft_walk_field(&inner, arm);
        else if (constants.count || !only)
            doubt_arm(&inner, arm);
    }
}

static bool is_node_container(const struct hs_ctype *type)
{
    const char *arguments = type->name ? strchr(type->name, '<') : NULL;
    return arguments && hs_is_system_source(type->file) &&
           name_is(hs_label("%.*s", (int)(arguments - type->name), type->name).text,
                   "map multimap unorderedmap set unorderedset list forwardlist deque");
}

static void walk_struct(const struct place *place, const struct field *field)
{
    struct place inner = draft_enter(place, field);
    if (is_node_container(&field->type))
        draft_doubt(place->drafter, "the container %s is not followed: add any references in it",
                    draft_member(place, field));
    /* A bare header among the roots is a constant, such as nil. */
    else if (!draft_walk_string(place, field) &&
             (place->whole != OF_ROOTS || inner.shape != place->drafter->header.shape))
        draft_walk(&inner);
}

void draft_walk_field(const struct place *place, const struct field *field)
{
    struct drafter *drafter = place->drafter;
    const struct hs_ctype *type = &field->type;
    if (drafter->steps++ > MOST_STEPS || place->depth > DEEPEST ||
        strcmp(field->name, "_vptr") == 0 ||
        (field->offset < place->skipped && type->kind != HS_CTYPE_STRUCT))
        return;
    if (place->whole == OF_ROOTS && !place->loops.count && type->kind != HS_CTYPE_STRUCT)
        DRAFT_PUSH(drafter, &drafter->sites,
                   (struct site){
                       draft_text(drafter, "%s_%s", place->label ? place->label : "", field->name),
                       draft_member(place, field), draft_read(place, field), *type});
    if (draft_is_reference(drafter, type)) {
        add_reference(place, field);
    } else if (type->kind == HS_CTYPE_STRUCT) {
        walk_struct(place, field);
    } else if (type->kind == HS_CTYPE_UNION) {
        walk_union(place, field);
    } else if (type->kind == HS_CTYPE_POINTER || type->kind == HS_CTYPE_ARRAY) {
        draft_walk_run(place, field);
    } else if (draft_is_number(type) && place->whole != OF_ROOTS && !place->hops &&
               !field->bit_count) {
        draft_add_part(place, field, (struct part){ROLE_NUMBER, *type});
    }
}

void draft_walk(const struct place *place)
{
    struct drafter *drafter = place->drafter;
    drafter->is_state_reached |= place->shape == drafter->state;
    HS_EACH (field, &place->shape->fields)
        draft_walk_field(place, field);
}
