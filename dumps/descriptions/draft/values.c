/* Finds the type of a value: a tag beside a union, or one word. Otherwise pointers are bare. */
#include "dumps/descriptions/draft/drafter.h"

static const char value_words[] = "value val var word term oop obj object any atom datum cell box";

static bool is_in_objects(struct drafter *drafter, const struct shape *shape)
{
    HS_EACH (kind, &drafter->kinds) {
        if (!kind->shape)
            continue;
        HS_EACH (field, &kind->shape->fields)
            if (draft_leads_to(drafter, &field->type, shape))
                return true;
        HS_EACH (leaf, &kind->shape->leaves)
            if (draft_leads_to(drafter, &leaf->type, shape))
                return true;
    }
    return false;
}

/* The union of a struct that is little more than a tag and a word, or NULL. */
static const struct field *payload_of(struct drafter *drafter, const struct shape *shape)
{
    if (shape->is_object || shape->fields.count > 4 ||
        !draft_find_tag(shape->fields.items, shape->fields.count))
        return NULL;
    HS_EACH (field, &shape->fields) {
        if (field->type.kind != HS_CTYPE_UNION)
            continue;
        HS_EACH (arm, &draft_shape(drafter, &field->type)->fields)
            if (draft_is_object_pointer(drafter, &arm->type) ||
                (arm->type.kind == HS_CTYPE_POINTER &&
                 draft_target(drafter, &arm->type).kind == HS_CTYPE_VOID &&
                 is_in_objects(drafter, shape)))
                return field;
    }
    return NULL;
}

/* Where no object holds a number, small integers must be in the pointers. */
static bool boxes_integers(const struct drafter *drafter)
{
    HS_EACH (kind, &drafter->kinds)
        if (kind->shape && (kind->arm || !drafter->header.variants) &&
            name_is(kind->name, "int integer fixnum number num long"))
            return true;
    return false;
}

/* An integer, a pointer that may have a tag, or a struct or a union around an integer. */
static bool may_be_boxed(struct drafter *drafter, const struct hs_ctype *type)
{
    const struct shape *shape = draft_shape(drafter, type);
    if (type->size != drafter->program->word_size || shape->is_object)
        return false;
    HS_EACH (field, &shape->fields)
        if (draft_is_integer(&field->type) && field->type.size == type->size)
            return true;
    struct hs_ctype target = draft_target(drafter, type);
    return draft_is_integer(type) ||
           (type->kind == HS_CTYPE_POINTER &&
            (target.kind == HS_CTYPE_VOID || target.is_opaque ||
             (draft_shape(drafter, &target) == drafter->header.shape && !boxes_integers(drafter))));
}

/* How much the program's structs and globals use the candidate. Few other types come in arrays. */
static unsigned count_uses(struct drafter *drafter, const struct shape *shape)
{
    unsigned uses = 0;

    HS_EACH (field, &shape->fields) {
        struct hs_ctype element = draft_target(drafter, &field->type);
        uses += draft_is_value(drafter, &field->type) + 2U * draft_is_value(drafter, &element);
    }
    return shape->is_object ? 2 * uses : uses;
}

static unsigned rate_value(struct drafter *drafter, const struct hs_ctype *type, const char *name)
{
    bool is_tagged = payload_of(drafter, draft_shape(drafter, type));
    bool is_named = name_has(name, value_words);
    if (!is_tagged && (!type->alias || !may_be_boxed(drafter, type) ||
                       name_has(name, "hash size count index offset time id int uint integer")))
        return 0;
    drafter->value.type = *type;
    unsigned uses = count_uses(drafter, &drafter->globals);
    for (size_t i = 0, count = drafter->shapes.count; i < count; i++)
        uses += count_uses(drafter, drafter->shapes.items[i]);
    drafter->value.type = (struct hs_ctype){0};
    return !uses || (!is_tagged && !is_named && uses < 10)
               ? 0
               : uses + 10U * is_named + 10U * is_tagged;
}

static const struct hs_declared *find_value_type(struct drafter *drafter)
{
    const hs_declared_list *lists[] = {&drafter->inventory.typedefs, &drafter->inventory.structs};
    const struct hs_declared *best = NULL;
    unsigned best_rating = 0;
    for (size_t i = 0; i < HS_COUNT(lists); i++) {
        HS_EACH (each, lists[i]) {
            unsigned rating = rate_value(drafter, &each->type, each->name);
            best = rating > best_rating ? each : best;
            best_rating = HS_MAX(best_rating, rating);
        }
    }
    return best;
}

/* Whether objects of a kind have this name, as where a value's tag tells a string from a list. */
static bool names_a_kind(const struct drafter *drafter, const struct constant *tag)
{
    HS_EACH (kind, &drafter->kinds)
        if (kind->shape && draft_is_synonym(tag->stem, kind->name))
            return true;
    return name_is(tag->stem, "obj object pointer ptr ref heap gc");
}

static void add_payload(struct drafter *drafter, struct word *word, const struct constant *tag)
{
    const struct hs_ctype *type = tag->choice ? &tag->choice->type : NULL;
    bool is_scalar =
        type && (draft_is_number(type) || draft_target(drafter, type).kind == HS_CTYPE_FUNCTION);
    if ((type && draft_is_object_pointer(drafter, type)) ||
        (!is_scalar && names_a_kind(drafter, tag))) {
        word->field = "address";
        word->as = "pointer";
        word->high = 8 * drafter->program->word_size - 1;
    } else if (type && type->size > drafter->program->word_size) {
        word->field = "first_word";
        word->as = "hex";
        word->high = 8 * drafter->program->word_size - 1;
    } else if (type && type->size) {
        word->field = "value";
        word->is_boolean = name_is(tag->stem, "bool boolean");
        word->high = word->is_boolean ? 0 : 8 * (unsigned)type->size - 1;
        word->as = word->is_boolean                ? NULL
                   : type->kind == HS_CTYPE_FLOAT  ? "float"
                   : type->kind == HS_CTYPE_SIGNED ? "signed"
                   : is_scalar                     ? "unsigned"
                                                   : "hex";
    }
}

static void add_tagged_word(struct drafter *drafter, const struct constant *tag)
{
    struct word word = {draft_text(drafter, "%.32s", tag->stem), .tag = tag->tag};
    add_payload(drafter, &word, tag);
    if (tag->choice)
        word.note = draft_text(drafter, "taken to use the member %s", tag->choice->name);
    else if (word.field)
        word.note = "named like a kind of object";
    DRAFT_PUSH(drafter, &drafter->words, word);
    if (name_is(tag->stem, "undefined undef empty unused absent") ||
        (!drafter->value.vacant && name_is(tag->stem, "nil null none")))
        drafter->value.vacant = tag->tag;
}

/* Where values and objects share one enum, those of its names that have no struct are no kinds. */
static void drop_immediate_kinds(struct drafter *drafter, const draft_constants *tags)
{
    size_t kept = 0;
    if (!drafter->tags.count || strcmp(tags->items->name, drafter->tags.items->name) != 0)
        return;
    HS_EACH (kind, &drafter->kinds)
        if (kind->shape)
            drafter->kinds.items[kept++] = *kind;
    drafter->kinds.count = kept ? kept : drafter->kinds.count;
}

/* The union, if it has a name and is one word; or else the first of its pointers. */
static const char *payload_path(struct drafter *drafter, const struct field *payload)
{
    if (*payload->name && payload->type.size == drafter->program->word_size)
        return payload->name;
    HS_EACH (arm, &draft_shape(drafter, &payload->type)->fields)
        if (arm->type.kind == HS_CTYPE_POINTER)
            return draft_text(drafter, "%s%s%s", payload->name, *payload->name ? "." : "",
                              arm->name);
    return payload->name;
}

static void draft_tagged(struct drafter *drafter, const struct shape *shape)
{
    HS_AUTO draft_constants tags = {0};
    const struct field *tag = draft_find_tag(shape->fields.items, shape->fields.count);
    const struct field *payload = payload_of(drafter, shape);
    drafter->value.c_type = shape->c_type;
    drafter->value.tag = tag->name;
    drafter->value.payload = payload_path(drafter, payload);
    drafter->value.note = "a tag beside a union that can point at an object";
    draft_report(drafter, "values: %s, a tag beside a union", shape->c_type);
    draft_find_constants(drafter, tag, &draft_shape(drafter, &payload->type)->fields, &tags);
    HS_EACH (each, &tags)
        add_tagged_word(drafter, each);
    if (tags.count)
        drop_immediate_kinds(drafter, &tags);
    else
        DRAFT_PUSH(
            drafter, &drafter->words,
            (struct word){"unknown", .field = "payload", .as = "hex",
                          .high = 8 * drafter->program->word_size - 1,
                          .note = draft_doubt(drafter, "no enum fits the tag of %s: list its words",
                                              shape->c_type)});
}

void draft_values(struct drafter *drafter)
{
    const struct hs_declared *found = find_value_type(drafter);
    if (!found) {
        draft_report(drafter, "values: bare pointers");
        return;
    }
    const struct shape *shape = draft_shape(drafter, &found->type);
    drafter->value.type = found->type;
    drafter->value.c_type = found->name;
    if (payload_of(drafter, shape))
        draft_tagged(drafter, shape);
    else
        draft_boxing(drafter, found->base);
}
