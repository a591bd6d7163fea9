/*
 * Hidden parts for the members that the user left out, so that each word of an object has a name.
 */
#include "dumps/descriptions/resolver.h"

struct filler {
    struct c_layout *layout;
    struct hs_strings taken; /* the names that a new part would hide, or clash with */
    hs_ranges covered;
    uint64_t end; /* no new part may pass this offset */
    size_t room;
};

#define AUTO_FILLER __attribute__((cleanup(filler_deinit)))

static void filler_deinit(struct filler *filler)
{
    hs_strings_deinit(&filler->taken);
    free(filler->covered.items);
}

static struct hs_error *avoid_name(struct filler *filler, const char *name)
{
    return hs_strings_intern(&filler->taken, hs_slice_of(name), &(uint32_t){0});
}

static struct hs_error *avoid(struct filler *filler, const struct c_layout *layout)
{
    HS_EACH (binding, &layout->scope.bindings)
        HS_TRY(avoid_name(filler, binding->name));
    HS_EACH (range, &layout->covered)
        HS_TRY(HS_PUSH(&filler->covered, *range));
    return NULL;
}

static bool is_free(const struct filler *filler, struct hs_range wanted)
{
    HS_EACH (range, &filler->covered)
        if (range->start < wanted.end && wanted.start < range->end)
            return false;
    return wanted.start < wanted.end && wanted.end <= filler->end;
}

/* The header's parts are never printed, and so need not say so. */
static struct hs_error *add_leaf(struct filler *filler, const struct c_member *leaf, cJSON *parts)
{
    struct c_layout *layout = filler->layout;
    struct resolver *resolver = layout->scope.resolver;
    const struct c_type type = {leaf->is.type};
    struct hs_range range = {leaf->is.offset, leaf->is.offset + c_size(resolver, &type)};
    struct c_form form = c_inert_form(resolver, &type);
    cJSON *part;
    if (!form.as || layout->part_count >= filler->room || !is_free(filler, range))
        return NULL;
    HS_TRY(c_add_leaf(resolver, leaf, form, &filler->taken, parts, &part));
    if (layout != &resolver->header && !cJSON_AddTrueToObject(part, "hidden"))
        return hs_no_memory();
    layout->part_count++;
    HS_TRY(HS_PUSH(&layout->covered, range));
    return HS_PUSH(&layout->scope.bindings,
                   (struct c_binding){keep_text(resolver, "%s", HS_LAST(&filler->taken.all)),
                                      .kind = BOUND_UNUSED});
}

static struct hs_error *fill(struct filler *filler)
{
    struct resolver *resolver = filler->layout->scope.resolver;
    HS_AUTO c_members leaves = {0};
    HS_AUTO_JSON cJSON *parts = cJSON_CreateArray();
    HS_TRY(parts ? avoid(filler, filler->layout) : hs_no_memory());
    HS_TRY(avoid_name(filler, "item"));
    HS_TRY(avoid_name(filler, "index"));
    HS_EACH (variable, &resolver->variables.bindings)
        HS_TRY(avoid_name(filler, variable->name));
    HS_TRY(c_list_leaves(resolver, &filler->layout->scope.record.type.base, &leaves));
    HS_EACH (leaf, &leaves)
        HS_TRY(add_leaf(filler, leaf, parts));
    edit_append(resolver, NODE_OF(filler->layout), "parts", parts);
    parts = NULL;
    return NULL;
}

/* A member that some object has for a part of its own is left to each of the others to add. */
static struct hs_error *fill_header(struct resolver *resolver)
{
    AUTO_FILLER struct filler filler = {&resolver->header, .end = UINT64_MAX};
    size_t most_own = DESCRIBED_MOST_PARTS / 2 - 1;
    HS_EACH (kind, &resolver->kinds) {
        HS_TRY(kind->has_header ? avoid(&filler, kind) : NULL);
        most_own = HS_MAX(most_own, kind->has_header ? kind->part_count : 0);
        if (kind->has_header && c_is_record(&kind->scope.record.type))
            filler.end = HS_MIN(filler.end, kind->scope.record.type.base.size);
    }
    filler.room = DESCRIBED_MOST_PARTS - HS_MIN(most_own + 1, DESCRIBED_MOST_PARTS);
    return fill(&filler);
}

/* An object that has a size of its own may be shorter than its struct, but holds all its parts. */
static struct hs_error *fill_object(struct resolver *resolver, struct c_layout *kind)
{
    AUTO_FILLER struct filler filler = {kind, .end = UINT64_MAX, DESCRIBED_MOST_PARTS};
    if (kind->has_header) {
        HS_TRY(avoid(&filler, &resolver->header));
        filler.room -= HS_MIN(resolver->header.part_count + 1, filler.room);
    }
    if (has_key(NODE_OF(kind), "size")) {
        filler.end = 0;
        HS_EACH (range, &kind->covered)
            filler.end = HS_MAX(filler.end, range->start);
    }
    return fill(&filler);
}

struct hs_error *add_hidden_parts(struct resolver *resolver)
{
    if (c_is_record(&resolver->header.scope.record.type))
        HS_TRY(fill_header(resolver));
    HS_EACH (kind, &resolver->kinds)
        HS_TRY(c_is_record(&kind->scope.record.type) ? fill_object(resolver, kind) : NULL);
    return NULL;
}
