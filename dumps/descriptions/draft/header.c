/*
 * Finds the header. Whether a struct embeds it, derives from it or repeats it with a macro, the
 * struct's first leaves are the header's. So each run of leading leaves that several structs share
 * is a candidate, and so is each struct that stands for all objects by itself. The nodes of a
 * syntax tree look much the same, but have no mark and are on no list.
 */
#include "dumps/descriptions/draft/drafter.h"

enum { MOST_LEAVES = 24, LEAST_RATING = 9 };

static bool is_same_leaf(const struct field *a, const struct field *b)
{
    return a->offset == b->offset && a->type.size == b->type.size && a->type.kind == b->type.kind &&
           (a->type.kind != HS_CTYPE_ENUM || a->type.line == b->type.line) &&
           strcmp(a->name, b->name) == 0;
}

static bool starts_with(const struct shape *shape, const struct header *header)
{
    if (shape->type.kind != HS_CTYPE_STRUCT || shape->leaves.count < header->leaf_count)
        return false;
    for (size_t i = 0; i < header->leaf_count; i++)
        if (!is_same_leaf(&shape->leaves.items[i], &header->shape->leaves.items[i]))
            return false;
    return true;
}

static bool is_mark(const struct field *leaf)
{
    return draft_is_number(&leaf->type) &&
           (name_has(leaf->name, "mark dark black color colour reach visited live seen") ||
            name_is(leaf->name, "gc gcbit gcflag gcstate"));
}

/* A pointer to the header itself is a link, unless its name says that it has another use. */
static unsigned rate_link(struct drafter *drafter, const struct header *header,
                          const struct field *leaf)
{
    const struct shape *target = draft_pointee(drafter, &leaf->type);
    bool is_own = target == header->shape, is_named = name_has(leaf->name, "next link older chain");
    if (name_has(leaf->name, "gray grey forward fwd moved free"))
        return 0;
    if (header->leaf_count == header->shape->leaves.count && !header->variants && is_own)
        return is_named ? 3 : header->mark && !name_has(leaf->name, "class type meta proto");
    return is_named && (is_own || starts_with(target, header)) ? 2 : 0;
}

static void find_roles(struct drafter *drafter, struct header *header)
{
    const struct field *leaves = header->shape->leaves.items, *end = leaves + header->leaf_count;
    header->tag = draft_find_tag(leaves, header->leaf_count);
    for (const struct field *leaf = leaves; leaf < end; leaf++) {
        bool is_count = leaf != header->tag && draft_is_integer(&leaf->type);
        header->size = HS_MAX(header->size, leaf->offset + (leaf->bit_count ? 1 : leaf->type.size));
        if (leaf->type.kind == HS_CTYPE_UNION && leaf->type.size >= drafter->program->word_size)
            header->variants = leaf;
        else if (is_count && name_has(leaf->name, "refcount refcnt refs ref rc"))
            header->references = leaf;
        else if (is_count && name_is(leaf->name, "size bytes nbytes objsize bytesize words nwords"))
            header->bytes = leaf;
        else if (leaf != header->tag && is_mark(leaf) && !header->mark)
            header->mark = leaf;
        else if (leaf->type.kind == HS_CTYPE_POINTER &&
                 name_has(leaf->name, "class klass cls isa type vptr vtable vt kind ops"))
            header->class = leaf;
    }
    unsigned best = 0;
    for (const struct field *leaf = leaves; leaf < end; leaf++) {
        unsigned rating = rate_link(drafter, header, leaf);
        header->link = rating > best ? leaf : header->link;
        best = HS_MAX(best, rating);
    }
}

/* Whether the struct, or an arm of a union in it, points at its own kind. */
static bool is_recursive(struct drafter *drafter, const struct header *header)
{
    const struct shape *holder =
        header->variants ? draft_shape(drafter, &header->variants->type) : header->shape;
    HS_EACH (leaf, &holder->leaves)
        if (draft_pointee(drafter, &leaf->type) == header->shape)
            return true;
    return false;
}

static size_t count_family(const struct drafter *drafter, const struct header *header)
{
    size_t count = 0;
    HS_EACH (shape, &drafter->shapes)
        count += *shape != header->shape && starts_with(*shape, header);
    return count;
}

static bool has_own_struct(const struct drafter *drafter, const struct header *header)
{
    HS_EACH (shape, &drafter->shapes)
        if ((*shape)->c_type && (*shape)->leaves.count == header->leaf_count &&
            starts_with(*shape, header))
            return true;
    return false;
}

/* A family of one is more likely the struct for all objects, around its header. */
static double rate_family(size_t count)
{
    return count == 1 ? -2 : 10.0 * (double)count / (double)(count + 3);
}

static double rate(struct drafter *drafter, const struct header *header)
{
    bool is_whole = header->leaf_count == header->shape->leaves.count;
    bool is_collected = header->mark || header->references;
    if (!header->tag && !header->class && !is_collected)
        return 0;
    size_t family = count_family(drafter, header);
    if (!is_whole &&
        (!family || header->leaf_count < 2 || header->variants || has_own_struct(drafter, header)))
        return 0;
    bool is_recurring = is_whole && is_recursive(drafter, header);
    const char *name = header->shape->name;
    bool is_named = name_has(name, "obj object gc header hdr head cell heap");
    /* With no family, it needs two of the signs of a struct that stands for all objects. */
    if (!family &&
        is_recurring + !!header->variants + (is_collected || (is_named && header->variants)) < 2)
        return 0;
    return (header->tag || header->class ? 4 : 0) + 8 * is_collected + 6 * !!header->link +
           2 * is_whole + 3 * (header->variants && (is_recurring || is_collected)) +
           2 * !!header->bytes + 4 * is_named - 4 * name_has(name, "ast expr stmt token") +
           rate_family(family + !is_whole);
}

static void adopt(struct drafter *drafter, const struct header *header)
{
    drafter->header = *header;
    HS_EACH (shape, &drafter->shapes)
        (*shape)->is_object = starts_with(*shape, header);
    /* A union of all the kinds is as good as the header to point at. */
    HS_EACH (shape, &drafter->shapes)
        if ((*shape)->type.kind == HS_CTYPE_UNION && (*shape)->c_type && (*shape)->fields.count)
            (*shape)->is_object =
                starts_with(draft_shape(drafter, &(*shape)->fields.items->type), header);
}

const char *draft_object_size(struct drafter *drafter, const struct shape *shape)
{
    const struct field *size = drafter->header.bytes;
    const char *path = size->path;
    HS_EACH (leaf, &shape->leaves)
        if (is_same_leaf(leaf, size) && leaf->first_bit == size->first_bit)
            path = leaf->path;
    return name_has(size->name, "words")
               ? draft_text(drafter, "%s * %u", path, drafter->program->word_size)
               : path;
}

static const char *mark_test(struct drafter *drafter, const struct field *mark)
{
    HS_AUTO hs_enumerators colours = {0};
    draft_keep_error(drafter, hs_ctype_enumerators(drafter->program, &mark->type, &colours));
    HS_EACH (colour, &colours)
        if (hs_is_identifier(colour->name) && name_has(colour->name, "white unmarked"))
            return draft_text(drafter, "%s != %s", mark->path, colour->name);
    return mark->path;
}

bool draft_header(struct drafter *drafter)
{
    struct header best = {0};
    double best_rating = LEAST_RATING;
    for (size_t i = 0, count = drafter->shapes.count; i < count; i++) {
        struct shape *shape = drafter->shapes.items[i];
        if (!shape->c_type || shape->type.kind != HS_CTYPE_STRUCT)
            continue;
        for (size_t leaves = 1; leaves <= HS_MIN(shape->leaves.count, MOST_LEAVES); leaves++) {
            struct header header = {shape, leaves};
            find_roles(drafter, &header);
            double rating = rate(drafter, &header);
            if (rating > best_rating) {
                best = header;
                best_rating = rating;
            }
        }
    }
    if (!best.shape)
        return false;
    adopt(drafter, &best);
    drafter->mark = best.mark ? mark_test(drafter, best.mark) : NULL;
    return true;
}
