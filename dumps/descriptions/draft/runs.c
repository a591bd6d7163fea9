/* Arrays, in place or owned: text, numbers, references, and the entries of hash tables. */
#include "dumps/descriptions/draft/parts.h"

struct run {
    const struct place *place;
    const struct field *field;
    struct hs_ctype element;
    struct extent extent;
    bool is_owned; /* it lies behind a pointer */
    bool is_open;  /* it ends its object, and its bound says nothing */
};

static bool is_measured(const struct run *run)
{
    return run->extent.count || run->extent.end;
}

static void add_run(const struct run *run, struct part part)
{
    const struct extent *extent = &run->extent;
    part.type = run->element;
    part.count = extent->count;
    part.end = extent->end;
    if (run->is_owned && run->place->whole == OF_OBJECT && extent->capacity != extent->count)
        part.capacity = extent->capacity;
    if (!part.note)
        part.note =
            is_measured(run) ? "its length is guessed from names" : "taken to be all in use";
    draft_add_part(run->place, run->field, part);
}

/* An open array with no count of its own fills what the header says is left of the object. */
static const char *count_to_end(const struct run *run)
{
    const struct place *object = run->place;
    struct drafter *drafter = object->drafter;
    while (object->outer)
        object = object->outer;
    if (!run->is_open || !drafter->header.bytes || run->place->hops || !object->shape->is_object)
        return NULL;
    return draft_text(drafter, "(self + %s - %s) / %" PRIu64,
                      draft_object_size(drafter, object->shape), draft_read(run->place, run->field),
                      run->element.size);
}

static void add_text(struct run *run)
{
    struct drafter *drafter = run->place->drafter;
    const char *note = NULL;
    if (!is_measured(run)) {
        /* Any other pointer to characters may be a place in a buffer, or never be set. */
        if (run->is_owned && run->place->shape->type.kind != HS_CTYPE_UNION &&
            !name_has(run->field->name, "name ident chars str string text value data sym symbol"))
            return;
        run->extent.count = draft_text(drafter, "strlen(%s)", draft_read(run->place, run->field));
        note = "taken to be a C string";
    }
    if (!run->extent.capacity && run->extent.count)
        run->extent.capacity = note ? "0" : draft_text(drafter, "%s + 1", run->extent.count);
    add_run(run, (struct part){ROLE_TEXT, .note = note});
}

/* libstdc++ keeps a short string in place, over the capacity of a long one. */
bool draft_walk_string(const struct place *place, const struct field *field)
{
    struct drafter *drafter = place->drafter;
    bool has_length = false;
    if (!field->type.name || strncmp(field->type.name, "basic_string<char,", 18) != 0)
        return false;
    HS_EACH (leaf, &draft_shape(drafter, &field->type)->leaves)
        has_length |= strcmp(leaf->path, "_M_string_length") == 0;
    if (field->type.is_opaque && place->whole == OF_OBJECT)
        draft_doubt(drafter, "the string %s is not read: with clang, build with -fstandalone-debug",
                    field->name);
    if (!has_length)
        return false;
    const char *at = draft_member(place, field);
    if (place->whole == OF_OBJECT)
        draft_add_part(
            place, field,
            (struct part){ROLE_TEXT, .member = draft_text(drafter, "%s._M_dataplus._M_p", at),
                          .count = draft_text(drafter, "self->%s._M_string_length", at),
                          .capacity =
                              draft_text(drafter,
                                         "self->%s._M_dataplus._M_p == self->%s._M_local_buf"
                                         " ? 0 : self->%s._M_allocated_capacity + 1",
                                         at, at, at)});
    return true;
}

static void add_numbers(struct run *run)
{
    if (!is_measured(run))
        run->extent.count = count_to_end(run);
    if (is_measured(run))
        add_run(run, (struct part){ROLE_BYTES});
}

/* Whether it can be read at all. One that holds references and cannot is worth a word. */
static bool require_length(struct run *run)
{
    const struct place *place = run->place;
    if (!is_measured(run) || run->extent.is_hashed)
        run->extent.count = run->extent.capacity ? run->extent.capacity : count_to_end(run);
    if (is_measured(run) || (!run->is_owned && !run->is_open))
        return true;
    if (!run->is_open && draft_is_cursor(run->field))
        return false;
    if (run->is_open ||
        name_has(run->field->name, "array items elements values entries fields table") ||
        (place->whole == OF_OBJECT && draft_is_object_pointer(place->drafter, &run->element)))
        draft_doubt(place->drafter, "nothing tells the length of %s in %s, so it is not followed",
                    run->field->name, *place->shape->name ? place->shape->name : "the globals");
    return false;
}

static const struct part *find_key(const draft_parts *parts)
{
    HS_EACH (part, parts)
        if (part->role == ROLE_REFERENCE && !part->when && name_is(part->name, "key k"))
            return part;
    return NULL;
}

/* With nothing known of its constants, a slot is unused if it holds only those. */
static const char *empty_test(struct drafter *drafter, const draft_parts *parts,
                              const struct part *key)
{
    const char *test = NULL, *vacant = drafter->value.vacant;
    HS_EACH (part, parts)
        if (part->role == ROLE_NUMBER && name_has(part->name, "used occupied live filled"))
            return draft_text(drafter, "!%s", part->member);
    if (!draft_is_value(drafter, &key->type))
        return draft_text(drafter, "!%s", key->name);
    if (vacant && drafter->value.tag)
        return draft_text(drafter, "item->%s.%s == %s", key->member, drafter->value.tag, vacant);
    if (vacant)
        return draft_text(drafter, "%s == %s", key->name, vacant);
    HS_EACH (part, parts)
        if (drafter->value.immediate && draft_is_value(drafter, &part->type))
            test = draft_text(drafter, "%s%s%s %s", test ? test : "", test ? " && " : "",
                              part->name, drafter->value.immediate);
    return test;
}

/* Entries with a key are scattered over all that was allocated, unless they are called a list. */
static void read_as_table(struct run *run, struct part *part)
{
    const struct part *key = find_key(&part->parts);
    if (!key)
        return;
    part->role = ROLE_TABLE;
    part->key = key->name;
    if (name_has(run->place->shape->name, "list vec array buffer"))
        return;
    if (run->extent.capacity || (!run->is_owned && !run->is_open))
        run->extent = (struct extent){run->extent.capacity, NULL, run->extent.capacity};
    part->empty = empty_test(run->place->drafter, &part->parts, key);
    part->note = "taken to be a hash table";
}

static void keep_references(draft_parts *parts)
{
    size_t kept = 0;
    HS_EACH (part, parts)
        if (part->role == ROLE_REFERENCE)
            parts->items[kept++] = *part;
    parts->count = kept;
}

/* The walk of an element finds only single words, which is all that an inner part can be. */
static void add_structs(struct run *run)
{
    struct drafter *drafter = run->place->drafter;
    struct part part = {ROLE_RUN};
    struct field whole = {"", "", run->element};
    struct place element = {drafter, OF_ELEMENT, &part.parts, run->place, &drafter->no_shape, ""};
    element.depth = run->place->depth;
    draft_walk_field(&element, &whole);
    read_as_table(run, &part);
    keep_references(&part.parts);
    if (part.parts.count && require_length(run)) {
        add_run(run, part);
        return;
    }
    draft_free_parts(&part.parts);
    if (is_measured(run))
        draft_walk_records(run->place, run->field, run->extent);
}

/* With keys and values in two arrays, nothing tells a hash table from a list of pairs. */
static void doubt_keys(const struct run *run)
{
    const struct extent *extent = &run->extent;
    if (name_is(run->field->name, "keys") && extent->count && extent->capacity &&
        !extent->is_hashed)
        draft_doubt(run->place->drafter,
                    "the keys of %s are taken to be packed: if they are hashed, count to %s",
                    run->place->shape->name, extent->capacity);
}

void draft_walk_run(const struct place *place, const struct field *field)
{
    struct drafter *drafter = place->drafter;
    struct run run = {place, field, draft_target(drafter, &field->type),
                      .is_owned = field->type.kind == HS_CTYPE_POINTER};
    const struct shape *shape = draft_shape(drafter, &run.element);
    bool is_reference = draft_is_reference(drafter, &run.element);
    bool is_plain = !is_reference && draft_is_number(&run.element);
    if (place->whole == OF_ELEMENT || !run.element.size || shape->is_object ||
        (is_plain && place->whole == OF_ROOTS))
        return;
    run.is_open =
        !run.is_owned && field->type.count <= 1 && place->is_last &&
        (field == &HS_LAST(&place->shape->fields) || place->shape->type.kind == HS_CTYPE_UNION);
    if (shape != drafter->state)
        run.extent = draft_extent(place, field);

    if (is_reference) {
        doubt_keys(&run);
        if (require_length(&run))
            add_run(&run, (struct part){ROLE_RUN});
    } else if (draft_is_char(&run.element)) {
        add_text(&run);
    } else if (is_plain) {
        add_numbers(&run);
    } else if (run.element.kind == HS_CTYPE_POINTER) {
        draft_walk_records(place, field, run.extent);
    } else if (run.is_owned && ((!is_measured(&run) && !run.extent.capacity) ||
                                (draft_find_link(drafter, shape) && !run.extent.capacity))) {
        draft_walk_record(place, field);
    } else {
        add_structs(&run);
    }
}
