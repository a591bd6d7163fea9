/* What each kind of object holds, how large it is, and how it prints. */
#include "dumps/descriptions/draft/parts.h"

static size_t count_role(const draft_parts *parts, enum role least, enum role most)
{
    size_t count = 0;
    HS_EACH (part, parts)
        count += part->role >= least && part->role <= most;
    return count;
}

/* Whether each kind has a struct of its own. */
static bool has_family(const struct drafter *drafter)
{
    return drafter->layouts.count && !drafter->header.variants;
}

static bool covers(const struct field *field, const struct field *leaf)
{
    return leaf && leaf->offset - field->offset < field->type.size;
}

static bool is_bookkeeping(const struct header *header, const struct field *field)
{
    return covers(field, header->link) || covers(field, header->class) ||
           covers(field, header->tag) || covers(field, header->mark) ||
           covers(field, header->bytes) || covers(field, header->references) ||
           name_has(field->name, "forward fwd prev");
}

static void walk_arm(const struct place *place, const struct field *arm)
{
    struct drafter *drafter = place->drafter;
    struct place within = draft_enter(place, drafter->header.variants);
    draft_walk_field(&within, &within.shape->fields.items[arm - drafter->layouts.items]);
}

/* In a struct with members for all kinds, a number or a text named after a kind is all it holds. */
static const struct field *find_namesake(struct drafter *drafter, const struct kind *kind)
{
    HS_EACH (field, &kind->shape->fields) {
        struct hs_ctype element = draft_target(drafter, &field->type);
        if ((draft_is_number(&field->type) || draft_is_char(&element)) &&
            !is_bookkeeping(&drafter->header, field) &&
            name_likeness(field->name, kind->name) > NAME_ALIKE + 20)
            return field;
    }
    return NULL;
}

static void find_parts(struct drafter *drafter, struct kind *kind)
{
    const struct header *header = &drafter->header;
    struct place place = {drafter,      OF_OBJECT,      &kind->parts, .shape = kind->shape,
                          .prefix = "", .is_last = true};
    if (has_family(drafter)) {
        place.skipped = header->size;
        draft_walk(&place);
        return;
    }
    /* One struct stands for all objects. Beside a union, only its references are of interest. */
    const struct field *namesake = header->variants ? NULL : find_namesake(drafter, kind);
    HS_EACH (field, &kind->shape->fields)
        if (!is_bookkeeping(header, field) && (!namesake || field == namesake) &&
            (!header->variants || draft_is_reference(drafter, &field->type)))
            draft_walk_field(&place, field);
    if (kind->arm)
        walk_arm(&place, kind->arm);
}

/*
 * Numbers are what an object is about only if it holds nothing else. The rest are left to the
 * description's reader, which adds those of a struct as hidden parts.
 */
static void drop_numbers(struct kind *kind)
{
    size_t kept = 0, count = kind->parts.count;
    if (count_role(&kind->parts, ROLE_NUMBER, ROLE_NUMBER) == count)
        return;
    bool has_more = count_role(&kind->parts, ROLE_TEXT, ROLE_TEXT) ||
                    count_role(&kind->parts, ROLE_REFERENCE, ROLE_TABLE);
    HS_EACH (part, &kind->parts) {
        part->is_hidden |= part->role == ROLE_BYTES && has_more;
        if (part->role != ROLE_NUMBER)
            kind->parts.items[kept++] = *part;
    }
    kind->parts.count = kept;
}

static bool is_text_shape(struct drafter *drafter, const struct shape *shape)
{
    HS_EACH (leaf, &shape->leaves) {
        struct hs_ctype element = draft_target(drafter, &leaf->type);
        if (draft_is_char(&element))
            return true;
    }
    return false;
}

/* The member of a class that is its name, as an object or as a C string; or NULL. */
static const struct field *name_of_class(struct drafter *drafter, const struct hs_ctype *pointer)
{
    HS_EACH (leaf, &draft_pointee(drafter, pointer)->leaves) {
        struct hs_ctype target = draft_target(drafter, &leaf->type);
        if (name_is(leaf->name, "name classname identifier") &&
            (draft_is_char(&target) || draft_is_object_pointer(drafter, &leaf->type)))
            return leaf;
    }
    return NULL;
}

static bool find_type(struct drafter *drafter, struct kind *kind)
{
    if (!name_has(kind->name, "instance inst record foreign") && !name_is(kind->name, "object"))
        return false;
    HS_EACH (leaf, &kind->shape->leaves) {
        const struct field *name = name_of_class(drafter, &leaf->type);
        if (!name || !name_has(draft_pointee(drafter, &leaf->type)->name, "class klass type"))
            continue;
        kind->type = draft_text(drafter, "%s->%s", leaf->path, name->path);
        HS_EACH (part, &kind->parts)
            part->is_hidden |= strcmp(part->member, leaf->path) == 0;
    }
    return kind->type;
}

static const struct part *find_name(struct drafter *drafter, const struct kind *kind)
{
    HS_EACH (part, &kind->parts)
        if (name_is(part->name, "name") &&
            (part->role == ROLE_TEXT ||
             is_text_shape(drafter, draft_pointee(drafter, &part->type))))
            return part;
    return NULL;
}

static void find_print(struct drafter *drafter, struct kind *kind)
{
    struct part *only = kind->parts.count == 1 ? kind->parts.items : NULL;
    const struct part *name = find_name(drafter, kind);
    if (find_type(drafter, kind))
        kind->print =
            count_role(&kind->parts, ROLE_TABLE, ROLE_TABLE) ? "$type{$items}" : "$type($items)";
    else if (only && only->role == ROLE_TEXT && name_has(kind->name, "sym symbol atom keyword"))
        kind->print = draft_text(drafter, "$%s", only->name);
    else if (only && (only->role == ROLE_TEXT || only->role == ROLE_NUMBER))
        only->name = "value";
    else if (!kind->parts.count && name_is(kind->name, "nil null none true false"))
        kind->print = "$type";
    else if (name)
        kind->print = draft_text(drafter, "<%s $%s>", kind->name, name->name);
    else if (only && only->role == ROLE_TABLE)
        kind->print = "{$items}";
    else if (only && only->role == ROLE_RUN && draft_is_synonym(kind->name, "list"))
        kind->print = "[$items]";
}

/* What a moving collector leaves behind holds nothing but the address of the copy. */
static void find_forward(struct drafter *drafter, struct kind *kind)
{
    if (!draft_is_synonym(kind->name, "forwarded"))
        return;
    const struct field *arm = kind->arm;
    const char *within = arm ? drafter->header.variants->path : "";
    if (arm && arm->type.kind == HS_CTYPE_POINTER)
        kind->forward = draft_text(drafter, "%s%s%s", within, *within ? "." : "", arm->name);
    else if (kind->parts.count && kind->parts.items->role == ROLE_REFERENCE)
        kind->forward = kind->parts.items->member;
    else
        kind->forward =
            draft_text(drafter, "u%u[%" PRIu64 "]", 8 * drafter->program->word_size,
                       drafter->header.variants
                           ? drafter->header.variants->offset
                           : hs_round_up(drafter->header.size, drafter->program->word_size));
    draft_free_parts(&kind->parts);
}

static void complete(struct drafter *drafter, struct kind *kind)
{
    if (kind->shape && !kind->is_free) {
        find_parts(drafter, kind);
        drop_numbers(kind);
        find_print(drafter, kind);
    }
    find_forward(drafter, kind);
}

/* Such as its class. Other pointers from one header to another are taken to be the collector's. */
static void find_header_parts(struct drafter *drafter)
{
    const struct header *header = &drafter->header;
    struct place place = {drafter, OF_OBJECT, &drafter->header_parts, .shape = header->shape,
                          .prefix = ""};
    for (size_t i = 0; i < header->leaf_count; i++) {
        const struct field *leaf = &header->shape->leaves.items[i];
        bool is_own =
            leaf == header->class || (has_family(drafter) && leaf != header->link &&
                                      draft_pointee(drafter, &leaf->type) != header->shape);
        if (is_own && leaf != header->tag && draft_is_object_pointer(drafter, &leaf->type))
            draft_add_part(
                &place, leaf,
                (struct part){ROLE_REFERENCE, leaf->type, .note = "taken to be a reference"});
    }
}

void draft_objects(struct drafter *drafter)
{
    find_header_parts(drafter);
    /* Walking a kind may add others, for its records, and so move them all. */
    for (size_t i = 0, count = drafter->kinds.count; i < count; i++) {
        struct kind kind = drafter->kinds.items[i];
        complete(drafter, &kind);
        drafter->kinds.items[i] = kind;
    }
}
