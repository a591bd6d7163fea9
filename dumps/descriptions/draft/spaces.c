/* Where all the objects are: on a list that the header links, in a pool, or in a bump arena. */
#include "dumps/descriptions/draft/parts.h"

typedef int rating_of(struct drafter *drafter, const struct site *site);

static const struct site *best_site(struct drafter *drafter, rating_of *rate,
                                    const struct site *except)
{
    const struct site *best = NULL;
    int best_rating = 0;
    HS_EACH (site, &drafter->sites) {
        int rating = site == except ? 0 : rate(drafter, site);
        best = rating > best_rating ? site : best;
        best_rating = HS_MAX(best_rating, rating);
    }
    return best;
}

/* What the allocator keeps is no root. */
static void drop_root(struct drafter *drafter, const struct site *site)
{
    size_t kept = 0;
    HS_EACH (root, &drafter->roots)
        if (strcmp(root->member, site->member) != 0)
            drafter->roots.items[kept++] = *root;
        else
            draft_free_parts(&root->parts);
    drafter->roots.count = kept;
}

static bool points_at_header(struct drafter *drafter, const struct site *site)
{
    const struct header *header = &drafter->header;
    const struct shape *target = draft_pointee(drafter, &site->type);
    return target == header->shape ||
           (header->link && target == draft_pointee(drafter, &header->link->type));
}

static const char generations[] = "young old nursery tenured mature";

static int rate_head(struct drafter *drafter, const struct site *site)
{
    if (!points_at_header(drafter, site) ||
        name_has(site->name, "gray grey free sweep scan tail work weak"))
        return 0;
    return 1 + 4 * name_has(site->name, "objects objs all allgc allocated allocations newest") +
           3 * name_has(site->name, "first head heap") + 2 * name_has(site->name, generations) +
           name_has(site->name, "list gc chain obj object last");
}

static void add_list(struct drafter *drafter, const struct site *head)
{
    DRAFT_PUSH(drafter, &drafter->spaces,
               (struct space){head->value, drafter->header.link->path,
                              .note = "taken to be a list of all objects"});
    drop_root(drafter, head);
    draft_report(drafter, "heap: the list at %s", head->member);
}

static bool is_tail(const struct site *site)
{
    return name_is(name_without(site->name, "objects object obj all heap list gc").text,
                   "last tail");
}

static bool find_lists(struct drafter *drafter)
{
    const struct site *head = drafter->header.link ? best_site(drafter, rate_head, NULL) : NULL;
    if (!head)
        return false;
    add_list(drafter, head);
    HS_EACH (site, &drafter->sites) {
        if (site != head && rate_head(drafter, site) && name_has(site->name, generations))
            add_list(drafter, site);
        else if (points_at_header(drafter, site) && is_tail(site))
            drop_root(drafter, site);
    }
    /* A list can be followed past an object that we know nothing of. */
    if (drafter->may_lack_kinds)
        DRAFT_PUSH(drafter, &drafter->kinds,
                   (struct kind){draft_kind_name(drafter, "other"),
                                 .note = "any tag that has no kind above"});
    return true;
}

static const char *count_pointers(struct drafter *drafter, const struct part *run)
{
    return run->count ? run->count
                      : draft_text(drafter, "((%s) - &%s[0]) / %u", run->end, run->member,
                                   drafter->program->word_size);
}

/* With no link in the header, all objects may be in an array, which looked like a root. */
static bool find_array(struct drafter *drafter)
{
    HS_EACH (root, &drafter->roots) {
        if (root->role != ROLE_RUN || (!root->count && !root->end) || root->each.count ||
            draft_pointee(drafter, &root->type) != drafter->header.shape ||
            !name_has(root->name, "objects objs all heap allocated allocations"))
            continue;
        struct site site = {.member = root->member};
        DRAFT_PUSH(drafter, &drafter->spaces,
                   (struct space){draft_text(drafter, "%s[i]", root->member), "0",
                                  .note = "taken to be an array of all objects",
                                  .each = {{{"i", count_pointers(drafter, root)}}, 1}});
        drop_root(drafter, &site);
        draft_report(drafter, "heap: the array %s", site.member);
        return true;
    }
    return false;
}

static bool is_pool(struct drafter *drafter, const struct hs_ctype *type)
{
    struct hs_ctype element = draft_target(drafter, type);
    return type->count > 8 && draft_shape(drafter, &element) == drafter->header.shape;
}

/* The cells of a struct that is one of a list of pools, or NULL. */
static const struct field *cells_of(struct drafter *drafter, const struct shape *chunk)
{
    HS_EACH (field, &chunk->fields)
        if (is_pool(drafter, &field->type) && draft_find_link(drafter, chunk))
            return field;
    return NULL;
}

static int rate_pool(struct drafter *drafter, const struct site *site)
{
    if (!cells_of(drafter, draft_pointee(drafter, &site->type)))
        return is_pool(drafter, &site->type);
    return name_has(site->name, "free current cur last tail sweep") ? 1 : 2;
}

static struct space cells_at(struct drafter *drafter, const struct site *site)
{
    const struct shape *chunk = draft_pointee(drafter, &site->type);
    const struct field *cells = cells_of(drafter, chunk);
    if (!cells)
        return (struct space){site->value, .end = draft_text(drafter, "&%s[%" PRIu64 "]",
                                                             site->member, site->type.count)};
    struct loop loop = {
        "chunk", .first = site->value,
        .next = draft_text(drafter, "chunk->%s", draft_find_link(drafter, chunk)->name)};
    return (struct space){
        draft_text(drafter, "chunk->%s", cells->name),
        .end = draft_text(drafter, "&chunk->%s[%" PRIu64 "]", cells->name, cells->type.count),
        .each = {{loop}, 1}};
}

static int rate_free_list(struct drafter *drafter, const struct site *site)
{
    return points_at_header(drafter, site) && name_has(site->name, "free");
}

static bool find_pool(struct drafter *drafter)
{
    const struct site *pool = best_site(drafter, rate_pool, NULL);
    const struct site *unused = best_site(drafter, rate_free_list, NULL);
    if (!pool)
        return false;
    struct space cells = cells_at(drafter, pool);
    cells.stride = draft_text(drafter, "sizeof(%s)", drafter->header.shape->c_type);
    cells.note =
        draft_doubt(drafter, "%s is taken for a pool: check which cells are free", pool->member);
    DRAFT_PUSH(drafter, &drafter->spaces, cells);
    if (unused && drafter->header.link)
        DRAFT_PUSH(drafter, &drafter->spaces,
                   (struct space){unused->value, drafter->header.link->path, .is_free = true,
                                  .note = "taken to be its unused cells"});
    draft_report(drafter, "heap: the pool %s", pool->member);
    return true;
}

/* A pointer to raw memory or to the header, or an array of bytes or words. */
static bool is_memory(struct drafter *drafter, const struct site *site)
{
    struct hs_ctype target = draft_target(drafter, &site->type);
    return (site->type.kind == HS_CTYPE_POINTER || site->type.count >= 256) &&
           (target.kind == HS_CTYPE_VOID || draft_is_integer(&target) ||
            points_at_header(drafter, site));
}

static const char space_words[] = "heap space memory mem arena nursery semispace";
static const char idle_words[] = "from old other spare reserve";
static const char cursor_words[] = "free next top alloc bump hp ptr pointer cursor";

static int rate_base(struct drafter *drafter, const struct site *site)
{
    const char *name = site->name;
    if (!is_memory(drafter, site) || name_has(name, cursor_words) ||
        name_has(name, "end limit scan"))
        return 0;
    if (!name_has(name, space_words) &&
        !name_is(name_without(name, "gc").text, "from to base start"))
        return 0;
    return 3 + name_has(name, space_words) + name_has(name, "start base begin active current") -
           2 * name_has(name, idle_words);
}

static int rate_cursor(struct drafter *drafter, const struct site *site)
{
    const char *name = site->name;
    bool is_offset = draft_is_integer(&site->type) && !name_is(name, "nextgc gcnext") &&
                     name_has(name, "used offset top next fill allocated");
    bool is_pointer = site->type.kind == HS_CTYPE_POINTER && is_memory(drafter, site) &&
                      name_has(name, cursor_words);
    if ((!is_offset && !is_pointer) || name_has(name, "stack scan sweep gray grey root list total"))
        return 0;
    return 3 + is_pointer + 2 * name_has(name, space_words) + name_has(name, "free used") -
           2 * name_has(name, idle_words);
}

/* Of two semispaces, the one in use is the nearest below the allocator's pointer. */
static const char *space_in_use(struct drafter *drafter, const char *one, const char *other,
                                const char *cursor)
{
    return draft_text(drafter, "%s - %s < %s - %s ? %s : %s", cursor, one, cursor, other, one,
                      other);
}

static const char *end_of(struct drafter *drafter, const struct site *base,
                          const struct site *cursor)
{
    uint64_t unit = draft_target(drafter, &base->type).size;
    if (!draft_is_integer(&cursor->type))
        return cursor->value;
    return unit > 1 ? draft_text(drafter, "%s + %s * %" PRIu64, base->value, cursor->value, unit)
                    : draft_text(drafter, "%s + %s", base->value, cursor->value);
}

static int rate_flag(struct drafter *drafter, const struct site *site)
{
    (void)drafter;
    return draft_is_number(&site->type) &&
           (name_has(site->name, "collecting copying") ||
            (name_has(site->name, "gc") && name_has(site->name, "running in active")));
}

/* From-space can be walked if the program says where it ends, and when it is in use. */
static void add_from_space(struct drafter *drafter, const struct site *base,
                           const struct site *cursor)
{
    const struct site *flag = best_site(drafter, rate_flag, NULL);
    if (!flag || !cursor || !name_has(cursor->name, idle_words)) {
        draft_doubt(drafter, "to read a core taken during a collection, add %s to \"heap\"",
                    base->member);
        return;
    }
    DRAFT_PUSH(drafter, &drafter->spaces,
               (struct space){base->value, .end = end_of(drafter, base, cursor),
                              .when = flag->value, .note = "taken to be from-space"});
}

static bool find_arena(struct drafter *drafter)
{
    const struct site *base = best_site(drafter, rate_base, NULL);
    const struct site *cursor = base ? best_site(drafter, rate_cursor, base) : NULL;
    if (!cursor)
        return false;
    const struct site *other = best_site(drafter, rate_base, base);
    struct space arena = {base->value, .end = end_of(drafter, base, cursor),
                          .note = draft_doubt(drafter,
                                              "objects are taken to lie end to end at %s, "
                                              "as far as %s says",
                                              base->member, cursor->member)};
    if (other && !draft_is_integer(&cursor->type))
        arena.first = space_in_use(drafter, base->value, other->value, cursor->value);
    DRAFT_PUSH(drafter, &drafter->spaces, arena);
    drop_root(drafter, base);
    drop_root(drafter, cursor);
    if (other) {
        drop_root(drafter, other);
        add_from_space(drafter, other, best_site(drafter, rate_cursor, cursor));
    }
    draft_report(drafter, "heap: the arena at %s", base->member);
    return true;
}

/* In an arena the header's `size` is what leads to the next object. A static one may have none. */
static void size_by_header(struct drafter *drafter)
{
    const struct header *header = &drafter->header;
    HS_EACH (kind, &drafter->kinds) {
        if (kind->is_record)
            continue;
        const char *size = draft_object_size(drafter, kind->shape ? kind->shape : header->shape);
        kind->size = size;
        if (header->variants && !kind->arm)
            kind->size =
                draft_text(drafter, "%s ? %s : %" PRIu64, size, size, header->variants->offset);
    }
    drafter->constant = draft_text(drafter, "!%s", header->bytes->path);
}

/* A collector that moves objects must know what C functions hold: a list, or an array of places. */
static void doubt_shadow_stack(struct drafter *drafter)
{
    HS_EACH (root, &drafter->roots)
        if (root->each.count || root->role == ROLE_RUN)
            return;
    drafter->scans_threads = true;
    draft_doubt(drafter, "no stack of roots was found, so the C stack is scanned for likely ones: "
                         "add it to \"roots\", and remove \"scan_threads\"");
}

void draft_spaces(struct drafter *drafter)
{
    if (!find_lists(drafter) && !find_array(drafter) && !find_pool(drafter)) {
        if (!find_arena(drafter))
            draft_doubt(drafter, "no list or arena of all objects was found: add \"heap\" to see "
                                 "garbage too");
        else if (drafter->header.bytes)
            size_by_header(drafter);
    }
    doubt_shadow_stack(drafter);
    draft_report(drafter, "roots: %zu, from %s", drafter->roots.count,
                 drafter->state_value ? drafter->state_value : "globals");
}
