/* The kinds of object: the tag of each, and its struct or its arm of the header's union. */
#include "dumps/descriptions/draft/drafter.h"

static bool has_kind(const struct drafter *drafter, const char *name)
{
    HS_EACH (kind, &drafter->kinds)
        if (strcmp(kind->name, name) == 0)
            return true;
    return false;
}

const char *draft_kind_name(struct drafter *drafter, const char *wanted)
{
    const char *stem = *wanted ? wanted : "object", *name = draft_text(drafter, "%.32s", stem);
    for (unsigned number = 2; has_kind(drafter, name) && !drafter->error; number++)
        name = draft_text(drafter, "%.24s%u", stem, number);
    return name;
}

static void list_layouts(struct drafter *drafter)
{
    const struct header *header = &drafter->header;
    bool is_bare = header->leaf_count == header->shape->leaves.count;
    HS_EACH (each, &drafter->shapes) {
        const struct shape *shape = *each;
        if (shape->is_object && shape->c_type && shape->type.kind == HS_CTYPE_STRUCT &&
            (shape != header->shape || !is_bare))
            DRAFT_PUSH(drafter, &drafter->layouts,
                       (struct field){shape->name, shape->name, shape->type});
    }
    if (drafter->layouts.count)
        drafter->header.variants = NULL;
    else if (header->variants)
        draft_keep_error(drafter, HS_COPY(&drafter->layouts,
                                          &draft_shape(drafter, &header->variants->type)->fields));
}

/* What a global holds is no constant, so it takes an expression to compare with it. */
static void set_tag(struct drafter *drafter, struct kind *kind, const char *tag)
{
    if (*tag == '*')
        kind->when = draft_text(drafter, "self->%s == %s", drafter->header.tag->path, tag);
    else
        kind->tag = tag;
}

static const char *explain_match(struct drafter *drafter, const struct constant *tag)
{
    if (!tag->choice)
        return drafter->layouts.count
                   ? draft_text(drafter, "no %s seems to go with %s",
                                drafter->header.variants ? "member" : "struct", tag->name)
                   : "all kinds have one struct, so remove the parts that this one lacks";
    if (!tag->fit)
        return draft_doubt(drafter, "only their order pairs %s with its layout", tag->name);
    return draft_text(drafter, "paired with %s by %s", tag->name,
                      tag->fit > NAME_ALIKE + 25 ? "name" : "a loose likeness");
}

static void add_kind(struct drafter *drafter, const struct constant *tag)
{
    struct kind kind = {draft_kind_name(drafter, tag->stem), .note = explain_match(drafter, tag),
                        .is_free = name_is(tag->stem, "free freed")};
    set_tag(drafter, &kind, tag->tag);
    if (drafter->header.variants || !drafter->layouts.count) {
        kind.shape = drafter->header.shape;
        kind.arm = tag->choice;
    } else if (tag->choice) {
        kind.shape = draft_shape(drafter, &tag->choice->type);
    }
    DRAFT_PUSH(drafter, &drafter->kinds, kind);
}

/* With no names for the tags, the layouts are numbered as they are declared. */
static void number_layouts(struct drafter *drafter)
{
    HS_EACH (layout, &drafter->layouts) {
        int64_t number = layout - drafter->layouts.items;
        DRAFT_PUSH(drafter, &drafter->tags,
                   (struct constant){layout->name, .tag = draft_text(drafter, "%" PRId64, number),
                                     .value = number, .choice = layout, .fit = NAME_SAME});
    }
    draft_match(drafter, &drafter->tags, &drafter->layouts);
    HS_EACH (tag, &drafter->tags)
        add_kind(drafter, tag);
    HS_EACH (kind, &drafter->kinds)
        kind->note = "its tag is only its place among the declarations";
    drafter->may_lack_kinds = true;
    draft_doubt(drafter, "no enum fits the member %s, so the tags are made up: correct them%s",
                drafter->header.tag->path,
                drafter->inventory.has_macros ? "" : ", or build with -g3 if they are macros");
}

static void report_unpaired(struct drafter *drafter)
{
    HS_AUTO_TEXT struct hs_text layouts = {0};
    HS_AUTO_TEXT struct hs_text tags = {0};
    HS_EACH (layout, &drafter->layouts) {
        bool is_used = !*layout->name;
        HS_EACH (tag, &drafter->tags)
            is_used |= tag->choice == layout;
        if (!is_used)
            hs_text_printf(&layouts, "%s%s", layouts.length ? ", " : "", layout->name);
    }
    HS_EACH (tag, &drafter->tags)
        if (drafter->layouts.count && draft_lacks_choice(tag))
            hs_text_printf(&tags, "%s%s", tags.length ? ", " : "", tag->name);
    bool is_loose = layouts.length;
    HS_EACH (tag, &drafter->tags)
        is_loose |= tag->choice && !tag->fit;
    drafter->may_lack_kinds = is_loose && drafter->header.tag->type.kind != HS_CTYPE_ENUM;
    if (layouts.length)
        draft_doubt(drafter, "no tag seems to go with %s", hs_text_string(&layouts));
    if (tags.length)
        draft_doubt(drafter, "no layout seems to go with %s: add any parts", hs_text_string(&tags));
}

/* A tag in a member called `flags` is taken to have the low bits, and as few as it needs. */
static void mask_flags(struct drafter *drafter)
{
    uint64_t mask = 1;
    if (!name_has(drafter->header.tag->name, "flag header bits info"))
        return;
    HS_EACH (tag, &drafter->tags)
        while (mask < (uint64_t)tag->value)
            mask = 2 * mask + 1;
    drafter->tag_mask = draft_text(drafter, "%" PRIu64, mask);
    draft_doubt(drafter, "the tag is taken to be %s & %s", drafter->header.tag->path,
                drafter->tag_mask);
}

void draft_kinds(struct drafter *drafter)
{
    struct header *header = &drafter->header;
    list_layouts(drafter);
    if (header->tag)
        draft_find_constants(drafter, header->tag, &drafter->layouts, &drafter->tags);
    if (!drafter->tags.count && header->class) {
        draft_find_constants(drafter, header->class, &drafter->layouts, &drafter->tags);
        header->tag = drafter->tags.count ? header->class : header->tag;
    }
    HS_EACH (tag, &drafter->tags)
        add_kind(drafter, tag);
    if (header->tag && drafter->tags.count) {
        report_unpaired(drafter);
        mask_flags(drafter);
    } else if (header->tag && drafter->layouts.count) {
        number_layouts(drafter);
    } else {
        DRAFT_PUSH(drafter, &drafter->kinds,
                   (struct kind){"object", .shape = header->shape,
                                 .note = draft_doubt(drafter, "nothing was found that tells one "
                                                              "kind of object from another")});
    }
    draft_report(drafter, "objects: %s that start%s with %s%s%s",
                 hs_counted(drafter->kinds.count, "kind").text,
                 drafter->kinds.count == 1 ? "s" : "", header->shape->c_type,
                 header->tag ? ", told by its " : "", header->tag ? header->tag->path : "");
}
