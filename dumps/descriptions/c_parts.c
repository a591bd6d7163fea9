/* Where a part or a root lies, and how many elements it has, as its "member" tells. */
#include <ctype.h>

#include "dumps/descriptions/resolver.h"

/* What a member makes of a part. */
struct run {
    struct c_operand first; /* the place of its first element */
    bool is_run;
    bool is_buffer; /* the member points at it */
    uint64_t size;  /* what it takes in place, or 0 if that varies */
};

static struct c_operand pointee(struct resolver *resolver, struct c_operand pointer)
{
    c_load(resolver, &pointer);
    pointer.type = c_target(resolver, &pointer.type);
    pointer.is_place = true;
    return pointer;
}

/* Unless it is a constant, "link" names a member of the list's records. */
static struct hs_error *resolve_link(struct resolver *resolver, const struct node *part,
                                     struct c_type record)
{
    const struct c_scope scope = {resolver, .record = {record, .is_place = true}};
    const char *text = string_at(part, "link");
    struct c_operand link;
    if (!text || is_constant_text(text) || !c_is_record(&record))
        return RESOLVE_NUMBERS(resolver, part, "link");
    HS_TRY(c_place(&scope, MEMBER(part, "link"), &link));
    if (!c_is_fixed_in(&scope, &link) || c_size(resolver, &link.type) != resolver->word_size)
        return node_error(MEMBER(part, "link"), "'%.80s' is no pointer within %s; name one", text,
                          c_type_name(&record).text);
    edit_set(resolver, part, "link", json_number(link.number));
    return NULL;
}

static struct hs_error *is_reference(struct resolver *resolver, const struct c_type *type,
                                     bool *out)
{
    struct c_form form;
    HS_TRY(c_form_of(resolver, type, &form));
    *out = form.as && strcmp(form.as, "pointer") == 0;
    return NULL;
}

static struct hs_error *find_list(const struct c_scope *scope, const struct node *part,
                                  struct run *run)
{
    struct resolver *resolver = scope->resolver;
    const struct node *member = MEMBER(part, "member");
    bool is_of_objects;
    if (!c_is(&run->first.type, HS_CTYPE_POINTER))
        return node_error(member, "a list starts with a pointer, and this is %s",
                          c_type_name(&run->first.type).text);
    HS_TRY(resolve_link(resolver, part, c_target(resolver, &run->first.type)));
    HS_TRY(is_reference(resolver, &run->first.type, &is_of_objects));
    is_of_objects |= has_key(part, "object");
    if (scope->context == IN_PROGRAM && !is_of_objects)
        return node_error(member, "this starts a list of records that are no objects; follow it "
                                  "with \"each\", and name the member of each that is the root");
    if (scope->context != IN_PROGRAM && is_of_objects && !run->first.is_from_self)
        return node_error(member, "a list of objects must start in the object itself");
    if (!is_of_objects)
        *run = (struct run){pointee(resolver, run->first), true, true};
    return NULL;
}

/* An array of one element is how C used to spell an open one. */
static struct hs_error *find_array(struct resolver *resolver, const struct node *part,
                                   struct run *run)
{
    uint64_t bound = run->first.type.base.count;
    bool has_length = has_key(part, "count") || has_key(part, "end") || has_key(part, "until");
    if (!has_length && !bound)
        return node_error(MEMBER(part, "member"),
                          "this array has no bound; give the part a \"count\" or an \"end\"");
    if (!has_length)
        edit_set(resolver, part, "count", json_number(bound));
    run->first.type = c_target(resolver, &run->first.type);
    run->is_run = true;
    run->size = has_length && bound <= 1 ? 0 : run->size;
    return NULL;
}

/* With a "stride", a pointer to an object is the first of several that lie that far apart. */
static struct hs_error *find_run(const struct c_scope *scope, const struct node *part,
                                 struct c_operand place, struct run *out)
{
    struct resolver *resolver = scope->resolver;
    bool is_first = false;
    *out = (struct run){place, .size = c_size(resolver, &place.type)};
    if (has_key(part, "link"))
        return find_list(scope, part, out);
    if (c_is(&place.type, HS_CTYPE_ARRAY))
        return find_array(resolver, part, out);
    if (!asks_for_run(part))
        return NULL;
    HS_TRY(has_key(part, "stride") ? is_reference(resolver, &place.type, &is_first) : NULL);
    if (c_is(&place.type, HS_CTYPE_POINTER) && !is_first && !c_is_value(resolver, &place.type))
        *out = (struct run){pointee(resolver, place), true, true};
    else
        *out = (struct run){place, true};
    return NULL;
}

static cJSON *json_of_address(struct resolver *resolver, struct c_operand place)
{
    place.is_place = false;
    return json_of_value(resolver, place);
}

/* Only an address of 0 means that there is nothing, and a member's offset would spoil that. */
static void place_outside(struct resolver *resolver, const struct node *part, const struct run *run)
{
    const char *address = c_sum_text(resolver, &run->first, 0), *pointer = run->first.pointer;
    if (pointer && strcmp(pointer, address) != 0)
        address = keep_text(resolver, "%s ? %s : 0", pointer, address);
    edit_set(resolver, part, "in", cJSON_CreateString(address));
    if (!run->is_buffer)
        edit_default(resolver, part, "capacity", json_number(0));
}

static struct hs_error *cover(struct c_layout *layout, uint64_t start, uint64_t size)
{
    layout->has_loose_part |= !size;
    return HS_PUSH(&layout->covered, (struct hs_range){start, size ? start + size : UINT64_MAX});
}

static uint64_t size_of_plain(const struct resolver *resolver, const struct node *part)
{
    const char *as = string_at(part, "as");
    if (asks_for_run(part) || has_key(part, "parts"))
        return 0;
    if (as && *as && isdigit((uint8_t)as[1]))
        return strtoul(as + 1, NULL, 10) / 8;
    return as ? resolver->word_size : HS_MAX(resolver->value_type.size, resolver->word_size);
}

/* Of a part that says where it lies, or follows the one before. */
static struct hs_error *place_plain(struct c_layout *layout, const struct node *part)
{
    struct c_operand at;
    HS_TRY(resolve_typed(&layout->scope, part, "at", &at));
    if (has_key(part, "in"))
        return NULL;
    if (c_is_constant(&at))
        return cover(layout, at.number, size_of_plain(layout->scope.resolver, part));
    return cover(layout, layout->covered.count ? HS_LAST(&layout->covered).start : 0, 0);
}

static struct hs_error *place_part(struct c_layout *layout, const struct node *part,
                                   const struct run *run)
{
    struct resolver *resolver = layout->scope.resolver;
    struct c_operand offset = run->first;
    if (!run->first.is_place || has_key(part, "at") || has_key(part, "in"))
        return place_plain(layout, part);
    if (!run->first.is_from_self) {
        place_outside(resolver, part, run);
        return NULL;
    }
    offset.is_from_self = false;
    edit_set(resolver, part, "at", json_of_address(resolver, offset));
    return cover(layout, offset.number, offset.text ? 0 : run->size);
}

/* What parts and roots have alike. */
static struct hs_error *resolve_run(const struct c_scope *scope, const struct node *part,
                                    struct c_operand place, struct run *out)
{
    *out = (struct run){0};
    HS_TRY(place.is_place ? find_run(scope, part, place, out)
                          : RESOLVE_NUMBERS(scope->resolver, part, "link"));
    HS_TRY(RESOLVE_NUMBERS(scope->resolver, part, "stride", "from"));
    HS_TRY(RESOLVE_EXPRESSIONS(scope, part, "count", "end", "until", "capacity", "when"));
    return resolve_element(scope, part, &out->first, out->is_run);
}

static struct hs_error *resolve_part(struct c_layout *layout, const struct node *part,
                                     struct c_operand place)
{
    AUTO_SCOPE struct c_scope indexed = {layout->scope.resolver, &layout->scope, IN_OBJECT};
    struct run run;
    HS_TRY(resolve_run(&layout->scope, part, place, &run));
    HS_TRY(place_part(layout, part, &run));
    HS_TRY(c_bind(&indexed, "index", (struct c_operand){0}));
    return RESOLVE_EXPRESSIONS(&indexed, part, "in");
}

/* All are bound first, since an expression may name a later part. */
struct hs_error *resolve_parts(struct c_layout *layout, const struct node *owner)
{
    HS_AUTO HS_VEC(struct c_operand) places = {0};
    const struct node *parts = MEMBER(owner, "parts");
    EACH_ITEM (part, parts) {
        HS_TRY(HS_PUSH(&places, (struct c_operand){0}));
        HS_TRY(bind_part(&layout->scope, part, &HS_LAST(&places)));
    }
    layout->part_count = places.count;
    EACH_ITEM (part, parts)
        HS_TRY(part->index < places.count ? resolve_part(layout, part, places.items[part->index])
                                          : NULL);
    return NULL;
}

/* A root behind a null pointer, such as one of a compiler that is not running, is not there. */
struct hs_error *resolve_root(const struct c_scope *scope, const struct node *root)
{
    struct resolver *resolver = scope->resolver;
    struct c_operand place = {0};
    struct run run;
    HS_TRY(has_key(root, "member") ? take_member(scope, root, &place) : NULL);
    HS_TRY(resolve_run(scope, root, place, &run));
    HS_TRY(RESOLVE_EXPRESSIONS(scope, root, "at"));
    if (!place.is_place || has_key(root, "at"))
        return NULL;
    edit_set(resolver, root, "at", json_of_address(resolver, run.first));
    if (place.pointer)
        edit_default(resolver, root, "when", cJSON_CreateString(place.pointer));
    return NULL;
}
