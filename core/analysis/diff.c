#include "core/analysis/diff.h"

#include "core/analysis/digest.h"
#include "core/base/pieces.h"

struct side {
    struct hs_graph *graph;
    uint64_t *digests;
    uint8_t *settled;
    uint32_t *rows; /* by shape */
};

struct matcher {
    struct hs_diff *diff;
    struct side sides[2];
    struct hs_map waiting; /* digest -> 1 + the first old object with it that is not settled */
    uint32_t *next_waiting;
};

static void matcher_deinit(struct matcher *matcher)
{
    for (size_t i = 0; i < 2; i++) {
        free(matcher->sides[i].digests);
        free(matcher->sides[i].settled);
        free(matcher->sides[i].rows);
    }
    hs_map_deinit(&matcher->waiting);
    free(matcher->next_waiting);
}

/* Much of this work is one long walk, so the two heaps are read side by side. */
static struct hs_error *read_side(void *matcher, const struct hs_piece *piece)
{
    struct side *side = &((struct matcher *)matcher)->sides[piece->number];
    const struct hs_graph graph = hs_graph_for(side->graph, piece->task);
    return hs_digest_objects(&graph, &side->digests);
}

static struct hs_error *prepare(struct matcher *matcher, enum hs_side which)
{
    struct hs_diff *diff = matcher->diff;
    struct side *side = &matcher->sides[which];
    const struct hs_index *index = &side->graph->index;
    side->settled = hs_array_create(index->count, 1);
    side->rows = hs_array_create(index->shapes.count, sizeof *side->rows);
    if (!side->settled || !side->rows)
        return hs_no_memory();
    for (size_t i = 0; i < index->shapes.count; i++) {
        const struct hs_shape *shape = &index->shapes.items[i];
        if (shape->like.flags)
            continue;
        HS_TRY(hs_strings_intern(&diff->names,
                                 hs_slice_of(hs_class_name(side->graph->heap, &shape->like)),
                                 &side->rows[i]));
        if (side->rows[i] == diff->rows.count)
            HS_TRY(HS_PUSH(&diff->rows, (struct hs_diff_row){.name = HS_LAST(&diff->names.all)}));
        diff->rows.items[side->rows[i]].counts[which] += shape->count;
        diff->rows.items[side->rows[i]].bytes[which] +=
            shape->count * hs_object_bytes(&shape->like);
    }
    for (uint32_t id = 0; id < index->count; id++)
        side->settled[id] = hs_index_shape(index, id)->flags != 0;
    return NULL;
}

static uint32_t row_of(const struct side *side, uint32_t id)
{
    return side->rows[hs_index_shape_number(&side->graph->index, id)];
}

static struct hs_error *settle(struct matcher *matcher, enum hs_fate fate, uint32_t old,
                               uint32_t new)
{
    struct hs_diff *diff = matcher->diff;
    bool kept = diff->totals[fate]++ < diff->limit && fate != HS_UNCHANGED;
    uint32_t ids[2] = {old, new}, row = 0;
    struct hs_change change = {0};
    for (size_t i = 0; i < 2; i++) {
        if (ids[i] == HS_NONE)
            continue;
        matcher->sides[i].settled[ids[i]] = true;
        row = row_of(&matcher->sides[i], ids[i]);
        if (kept)
            change.objects[i] = hs_index_object(&matcher->sides[i].graph->index, ids[i]);
    }
    diff->rows.items[row].fates[fate]++;
    return kept ? HS_PUSH(&diff->changes[fate], change) : NULL;
}

/* Bytes that either side lacks are not known to differ, and set `*is_partial`. */
static struct hs_error *compare_bytes(struct hs_graph *const graphs[2], struct hs_range range,
                                      bool *same, bool *is_partial)
{
    uint8_t old[HS_PAGE], new[sizeof old];
    *same = true;
    for (uint64_t done = 0, total = hs_range_size(range); *same && done < total;
         done += sizeof old) {
        uint64_t size = HS_MIN(total - done, sizeof old), at = range.start + done;
        HS_TRY(hs_tick_at(graphs[HS_NEW]->task, done / sizeof old, "comparing a large object", done,
                          total));
        if (!hs_read(&graphs[HS_OLD]->heap->memory, at, size, old) ||
            !hs_read(&graphs[HS_NEW]->heap->memory, at, size, new)) {
            *is_partial = true;
            break;
        }
        *same = memcmp(old, new, size) == 0;
    }
    return NULL;
}

struct hs_error *hs_field_differs(struct hs_graph *const graphs[2], const struct hs_object *object,
                                  const struct hs_field *field, bool *differs)
{
    hs_address start = object->address + field->offset;
    uint64_t before, after;
    bool same = true;
    if (field->size > sizeof before)
        HS_TRY(compare_bytes(graphs, (struct hs_range){start, start + field->size}, &same,
                             &(bool){false}));
    else if (hs_read_number(&graphs[HS_OLD]->heap->memory, start, field->size, &before) &&
             hs_read_number(&graphs[HS_NEW]->heap->memory, start, field->size, &after))
        same = !((before ^ after) & ~field->bookkeeping);
    *differs = !same;
    return NULL;
}

/*
 * Most objects have the very same bytes. The rest may differ only in padding and bookkeeping, and
 * one that owns a buffer may differ only there.
 */
static struct hs_error *compare_in_place(struct matcher *matcher, const struct hs_object *object,
                                         bool *same)
{
    struct hs_graph *const graphs[] = {matcher->sides[HS_OLD].graph, matcher->sides[HS_NEW].graph};
    bool is_partial = false, differs = false;
    const uint8_t *old = hs_memory_at(&graphs[HS_OLD]->heap->memory, object->address, object->size),
                  *new = hs_memory_at(&graphs[HS_NEW]->heap->memory, object->address, object->size);
    if (old && new && object->size <= HS_PAGE)
        *same = memcmp(old, new, object->size) == 0;
    else
        HS_TRY(compare_bytes(graphs, hs_object_range(object), same, &is_partial));
    matcher->diff->partly_saved += is_partial;
    if ((*same && !is_partial && !object->owned) || object->damage)
        return NULL;
    uint64_t count = 0;
    HS_EACH_FIELD (field, graphs[HS_NEW]->heap, NULL, object) {
        if (differs || !field.saved)
            break;
        HS_TRY(hs_tick(graphs[HS_NEW]->task, "comparing a large object", count++, 0));
        HS_TRY(hs_field_differs(graphs, object, &field, &differs));
    }
    *same = !differs;
    return NULL;
}

/* The old object of the same class and size at a new one's address, if neither is settled. */
static uint32_t counterpart(struct matcher *matcher, const struct hs_cursor *at)
{
    struct side *old = &matcher->sides[HS_OLD], *new = &matcher->sides[HS_NEW];
    uint32_t id =
        new->settled[at->id] ? HS_NONE : hs_index_find(&old->graph->index, at->object.address);
    return id != HS_NONE && !old->settled[id] && row_of(old, id) == row_of(new, at->id) &&
                   hs_index_shape(&old->graph->index, id)->size == at->object.size
               ? id
               : HS_NONE;
}

static struct hs_error *match_in_place(struct matcher *matcher)
{
    struct side *old = &matcher->sides[HS_OLD], *new = &matcher->sides[HS_NEW];
    HS_EACH_OBJECT (at, &new->graph->index) {
        HS_TRY(hs_tick(new->graph->task, "matching objects", at.id, new->graph->index.count));
        uint32_t id = counterpart(matcher, &at);
        if (id == HS_NONE)
            continue;
        hs_address target;
        bool same_value = old->digests[id] == new->digests[at.id], same_bytes;
        uint64_t partly_saved = matcher->diff->partly_saved;
        HS_TRY(compare_in_place(matcher, &at.object, &same_bytes));
        /* A leaf can keep its bytes and change its value, where that lies in a block of its own. */
        if (same_bytes &&
            (same_value || matcher->diff->partly_saved > partly_saved ||
             hs_edges_next(new->graph, &(struct hs_edges){.object = at.object}, &target)))
            HS_TRY(settle(matcher, HS_UNCHANGED, id, at.id));
        else if (same_value)
            HS_TRY(settle(matcher, HS_CHANGED, id, at.id));
    }
    return NULL;
}

/* Where nothing moves, an equal value elsewhere is a new object, unless the process is another. */
static bool may_have_moved(const struct hs_graph *old, const struct hs_graph *new)
{
    return !old->heap->runtime->never_moves ||
           (old->index.count &&
            !hs_memory_mapping(&new->heap->memory, hs_index_object(&old->index, 0).address));
}

/* Of the old objects with one value, a collector moves the reachable, so they wait in front. */
static struct hs_error *match_moved(struct matcher *matcher)
{
    struct side *old = &matcher->sides[HS_OLD], *new = &matcher->sides[HS_NEW];
    uint32_t count = old->graph->index.count;
    if (matcher->diff->totals[HS_UNCHANGED] == count || !may_have_moved(old->graph, new->graph))
        return NULL;
    HS_TRY(hs_graph_find_reach(old->graph));
    if (!(matcher->next_waiting = hs_array_create(count, sizeof(uint32_t))))
        return hs_no_memory();
    for (int reachable = 0; reachable < 2; reachable++) {
        for (uint32_t id = count; id-- > 0;) {
            HS_TRY(hs_tick(new->graph->task, "listing values", count - id, count));
            if (old->settled[id] || (old->graph->reach[id] != 0) != reachable)
                continue;
            const uint64_t *first = hs_map_find(&matcher->waiting, old->digests[id]);
            matcher->next_waiting[id] = first ? (uint32_t)*first : 0;
            HS_TRY(hs_map_put(&matcher->waiting, old->digests[id], id + 1));
        }
    }
    for (uint32_t id = 0; id < new->graph->index.count; id++) {
        HS_TRY(hs_tick(new->graph->task, "looking for moved objects", id, new->graph->index.count));
        uint64_t *first =
            new->settled[id] ? NULL : hs_map_find(&matcher->waiting, new->digests[id]);
        if (!first || !*first)
            continue;
        HS_TRY(settle(matcher, HS_MOVED, (uint32_t)*first - 1, id));
        *first = matcher->next_waiting[*first - 1];
    }
    return NULL;
}

static struct hs_error *match_the_rest(struct matcher *matcher)
{
    struct side *old = &matcher->sides[HS_OLD], *new = &matcher->sides[HS_NEW];
    HS_EACH_OBJECT (at, &new->graph->index) {
        HS_TRY(hs_tick(new->graph->task, "counting new objects", at.id, new->graph->index.count));
        if (new->settled[at.id])
            continue;
        uint32_t id = counterpart(matcher, &at);
        HS_TRY(settle(matcher, id == HS_NONE ? HS_APPEARED : HS_CHANGED, id, at.id));
    }
    for (uint32_t id = 0; id < old->graph->index.count; id++)
        if (!old->settled[id])
            HS_TRY(settle(matcher, HS_WENT, id, HS_NONE));
    return NULL;
}

static int compare_rows(const void *left, const void *right)
{
    return strcmp(((const struct hs_diff_row *)left)->name,
                  ((const struct hs_diff_row *)right)->name);
}

struct hs_error *hs_diff_init(struct hs_diff *diff, struct hs_graph *old, struct hs_graph *new,
                              size_t limit)
{
    *diff = (struct hs_diff){.limit = limit};
    if (strcmp(old->heap->runtime->name, new->heap->runtime->name) != 0)
        return hs_bad_input("one heap is of %s and the other of %s; compare two of one runtime",
                            old->heap->runtime->name, new->heap->runtime->name);
    __attribute__((cleanup(matcher_deinit))) struct matcher matcher = {.diff = diff,
                                                                       .sides = {{old}, {new}}};
    HS_TRY(hs_graph_find_references(old));
    HS_TRY(hs_graph_find_references(new));
    HS_TRY(hs_work_in_pieces(&(struct hs_piecework){"reading both heaps", 0, read_side}, &matcher,
                             HS_COUNT(matcher.sides), new->task));
    HS_TRY(prepare(&matcher, HS_OLD));
    HS_TRY(prepare(&matcher, HS_NEW));
    HS_TRY(match_in_place(&matcher));
    HS_TRY(match_moved(&matcher));
    HS_TRY(match_the_rest(&matcher));
    HS_SORT(&diff->rows, compare_rows);
    return NULL;
}

void hs_diff_deinit(struct hs_diff *diff)
{
    free(diff->rows.items);
    for (size_t i = 0; i < HS_COUNT(diff->changes); i++)
        free(diff->changes[i].items);
    hs_strings_deinit(&diff->names);
}

const char *hs_fate_name(enum hs_fate fate)
{
    static const char *const names[] = {"appeared", "went", "moved", "changed", "unchanged"};
    return names[fate];
}
