/*
 * Records: structs that are no objects but may hold references, such as a compiler, a handle or the
 * node of a chained hash table. Roots reach them through loops. An object can own one, or one list
 * of them; where it has more, they become a kind of their own that has no header.
 */
#include "dumps/descriptions/draft/parts.h"

enum { MOST_HOPS = 2 };

/* A pointer back to a struct that the walk came through leads to nothing new. */
static bool may_enter(const struct place *place, const struct shape *shape)
{
    const struct drafter *drafter = place->drafter;
    if (shape == drafter->state)
        return place->whole == OF_ROOTS && !drafter->is_state_reached;
    for (const struct place *outer = place; outer; outer = outer->outer)
        if (outer->shape == shape)
            return false;
    return shape->type.kind == HS_CTYPE_STRUCT && !shape->is_object && place->hops < MOST_HOPS;
}

static struct place place_behind(const struct place *place, const struct field *field,
                                 const struct shape *shape, const char *prefix)
{
    bool is_state = shape == place->drafter->state;
    struct place inner = *place;
    inner.outer = place;
    inner.shape = shape;
    inner.prefix = prefix;
    inner.label = is_state ? NULL : field->name;
    inner.skipped = 0;
    inner.is_last = true;
    inner.depth++;
    inner.hops = is_state ? 0 : place->hops + 1;
    return inner;
}

/* The place of a record whose members are named from its own start. */
static struct place place_apart(const struct place *place, enum whole whole,
                                const struct shape *shape, draft_parts *parts)
{
    struct place inner = {place->drafter, whole, parts, place, shape, ""};
    inner.depth = place->depth + 1;
    inner.hops = place->hops + 1;
    return inner;
}

static void add_loop(struct place *place, struct loop loop)
{
    assert(place->loops.count < MOST_LOOPS);
    place->loops.items[place->loops.count++] = loop;
}

static const char *loop_name(const struct place *place, const char *stem)
{
    for (size_t i = 0; i < place->loops.count; i++)
        if (strcmp(place->loops.items[i].name, stem) == 0)
            return draft_text(place->drafter, "%s%zu", stem, place->loops.count + 1);
    return stem;
}

/* The roots in the record that `first` points at, and in all that are linked to it. */
static void walk_from(const struct place *place, const struct field *field,
                      const struct shape *shape, const char *member, const char *first)
{
    struct drafter *drafter = place->drafter;
    const struct field *link = shape == drafter->state ? NULL : draft_find_link(drafter, shape);
    struct place inner = place_behind(place, field, shape, draft_text(drafter, "%s->", member));
    if (link && inner.loops.count < MOST_LOOPS) {
        const char *name = loop_name(place, "record");
        inner.prefix = draft_text(drafter, "%s->", name);
        add_loop(&inner, (struct loop){name, .first = first,
                                       .next = draft_text(drafter, "%s->%s", name, link->name)});
    } else if (shape != drafter->state && place->whole == OF_ROOTS) {
        inner.when = place->when ? draft_text(drafter, "(%s) && %s", place->when, first) : first;
    }
    draft_walk(&inner);
}

static bool has_references(const draft_parts *parts)
{
    HS_EACH (part, parts)
        if (part->role >= ROLE_REFERENCE)
            return true;
    return false;
}

/* The name of the kind for a linked record, which is made on first use; or NULL. */
static const char *record_kind(const struct place *place, struct shape *shape)
{
    struct drafter *drafter = place->drafter;
    HS_EACH (kind, &drafter->kinds)
        if (kind->shape == shape)
            return kind->name;
    struct kind kind = {draft_kind_name(drafter, name_words(shape->name).text), .shape = shape,
                        .note = "no object, but the way to some", .is_record = true};
    struct place inner = place_apart(place, OF_OBJECT, shape, &kind.parts);
    const struct field *link = draft_find_link(drafter, shape);
    draft_walk(&inner);
    bool is_wanted = shape->c_type && has_references(&kind.parts);
    if (is_wanted && link)
        draft_add_part(&inner, link,
                       (struct part){ROLE_REFERENCE, .as = "pointer", .object = kind.name});
    size_t count = drafter->kinds.count;
    if (is_wanted)
        DRAFT_PUSH(drafter, &drafter->kinds, kind);
    if (drafter->kinds.count > count)
        return kind.name;
    draft_free_parts(&kind.parts);
    return NULL;
}

static void add_owned_list(const struct place *place, const struct field *pointer,
                           const struct shape *shape, const struct field *link)
{
    struct part part = {ROLE_RUN, .link = link->name, .note = "taken to be a list that it owns"};
    struct place element = place_apart(place, OF_ELEMENT, shape, &part.parts);
    draft_walk(&element);
    if (part.parts.count)
        draft_add_part(place, pointer, part);
}

/* Records that lead to a parent, as environments do, form a tree that no one object owns. */
static void add_shared(const struct place *place, const struct field *pointer, struct shape *shape)
{
    struct part part = {ROLE_REFERENCE, .as = "pointer", .object = record_kind(place, shape)};
    if (part.object)
        draft_add_part(place, pointer, part);
}

void draft_walk_record(const struct place *place, const struct field *pointer)
{
    struct shape *shape = draft_pointee(place->drafter, &pointer->type);
    const struct field *link = draft_find_link(place->drafter, shape);
    if (!may_enter(place, shape) || name_has(pointer->name, "owner parent") ||
        (!link && draft_is_cursor(pointer)))
        return;
    if (!link || place->whole == OF_ROOTS)
        walk_from(place, pointer, shape, draft_member(place, pointer), draft_read(place, pointer));
    else if (name_has(link->name, "next"))
        add_owned_list(place, pointer, shape, link);
    else
        add_shared(place, pointer, shape);
}

static void loop_over_roots(const struct place *place, const struct field *array,
                            const struct shape *shape, const char *count)
{
    struct drafter *drafter = place->drafter;
    struct place looped = *place;
    const char *index = loop_name(place, "i");
    const char *element = draft_text(drafter, "%s[%s]", draft_member(place, array), index);
    add_loop(&looped, (struct loop){index, count});
    if (draft_target(drafter, &array->type).kind == HS_CTYPE_POINTER) {
        walk_from(&looped, array, shape, element, element);
    } else {
        struct place inner =
            place_behind(&looped, array, shape, draft_text(drafter, "%s.", element));
        draft_walk(&inner);
    }
}

/* Pointers to linked records are the buckets of a table, any of which may be in use. */
static const char *count_buckets(struct drafter *drafter, const struct field *array,
                                 struct extent extent)
{
    if (array->type.count > 1)
        return draft_text(drafter, "%" PRIu64, array->type.count);
    return extent.capacity ? extent.capacity : extent.count;
}

/* A shadow stack holds the addresses of the C variables that hold references. */
static void add_places(const struct place *place, const struct field *array, struct hs_ctype type,
                       const char *count)
{
    struct place looped = *place;
    const char *index = loop_name(place, "i");
    add_loop(&looped, (struct loop){index, count});
    draft_add_part(&looped, array,
                   (struct part){ROLE_REFERENCE, type,
                                 .member = draft_text(place->drafter, "*%s[%s]",
                                                      draft_member(place, array), index),
                                 .note = "taken to be a shadow stack"});
}

void draft_walk_records(const struct place *place, const struct field *array, struct extent extent)
{
    struct drafter *drafter = place->drafter;
    struct hs_ctype element = draft_target(drafter, &array->type);
    bool is_indirect = element.kind == HS_CTYPE_POINTER;
    struct shape *shape =
        is_indirect ? draft_pointee(drafter, &element) : draft_shape(drafter, &element);
    const char *count = is_indirect && draft_find_link(drafter, shape)
                            ? count_buckets(drafter, array, extent)
                            : extent.count;
    struct hs_ctype target = draft_target(drafter, &element);
    bool may_loop = place->whole == OF_ROOTS && place->loops.count < MOST_LOOPS;
    if (count && may_loop && is_indirect && draft_is_reference(drafter, &target)) {
        add_places(place, array, target, count);
        return;
    }
    if (!count || shape == drafter->state || !may_enter(place, shape))
        return;
    if (may_loop) {
        loop_over_roots(place, array, shape, count);
    } else if (place->whole == OF_OBJECT && is_indirect) {
        struct part part = {ROLE_RUN, .as = "pointer", .object = record_kind(place, shape),
                            .count = count, .note = "its length is guessed from names"};
        if (part.object)
            draft_add_part(place, array, part);
    }
}
