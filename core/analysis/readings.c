/*
 * Up to three readings of one collection, each tried only if the last left objects unconfirmed:
 *
 * 1. Nothing has moved, unless the layout has forwarding pointers or an earlier collection did.
 * 2. A reference that has changed leads to where its object has moved.
 * 3. So too, but an object whose contents are like no other's is first known by those. After
 *    sliding, a stale pointer leads to a sound object, and only this shows that it is the wrong
 * one.
 */
#include "core/analysis/verdict.h"

#define AMBIGUOUS UINT64_MAX

struct twins {
    struct hs_evidence common;
    const struct hs_portrait *before;
    struct hs_map originals, copies; /* by contents: the one id or address, or AMBIGUOUS */
    uint64_t in_place;               /* reachable objects that seem to be where they were */
};

static void twins_deinit(struct twins *twins)
{
    hs_map_deinit(&twins->originals);
    hs_map_deinit(&twins->copies);
}

static uint64_t contents_key(const struct hs_object *shape, uint64_t digest)
{
    return hs_hash_word(hs_hash_word(shape->kind, shape->size), digest);
}

static struct hs_error *note(struct hs_map *map, uint64_t key, uint64_t value)
{
    return hs_map_put(map, key, hs_map_find(map, key) ? AMBIGUOUS : value);
}

static struct hs_error *find_twins(struct twins *twins, const struct hs_graph *after)
{
    const struct hs_portrait *before = twins->before;
    HS_EACH_OBJECT (at, &before->index)
        if (before->reach[at.id])
            HS_TRY(
                note(&twins->originals, contents_key(&at.object, before->digests[at.id]), at.id));
    HS_EACH_OBJECT (at, &after->index) {
        uint64_t digest = 0;
        HS_TRY(
            hs_tick(after->task, "matching objects by their contents", at.id, after->index.count));
        HS_EACH_FIELD (field, after->heap, after->task, &at.object)
            digest += field.points ? 0 : hs_field_digest(after->heap, &at.object, &field);
        uint32_t id = hs_index_find(&before->index, at.object.address);
        twins->in_place +=
            id != HS_NONE && before->reach[id] == HS_FROM_A_ROOT &&
            contents_key(&at.object, digest) ==
                contents_key(hs_index_shape(&before->index, id), before->digests[id]);
        HS_TRY(note(&twins->copies, contents_key(&at.object, digest), at.object.address));
    }
    return NULL;
}

static hs_address twin_of(const struct hs_evidence *evidence, uint32_t id)
{
    const struct twins *twins = (const struct twins *)evidence;
    uint64_t key =
        contents_key(hs_index_shape(&twins->before->index, id), twins->before->digests[id]);
    const uint64_t *original = hs_map_find(&twins->originals, key);
    const uint64_t *copy = hs_map_find(&twins->copies, key);
    return original && *original == id && copy && *copy != AMBIGUOUS ? *copy : 0;
}

/* A reading in which nothing has moved has no more to say than the first. */
static struct hs_error *try_reading(struct hs_verdict *best, const struct hs_portrait *before,
                                    struct hs_graph *after, const struct hs_evidence *evidence)
{
    __attribute__((cleanup(hs_verdict_deinit))) struct hs_verdict other = {0};
    HS_TRY(hs_verdict_init(&other, before, after, evidence));
    if (other.moved && other.confirmed > best->confirmed) {
        struct hs_verdict worse = *best;
        *best = other;
        other = worse;
    }
    return NULL;
}

struct hs_error *hs_verdict_infer(struct hs_verdict *verdict, const struct hs_portrait *before,
                                  struct hs_graph *after, bool is_collector_alone,
                                  bool has_moved_any)
{
    const struct hs_runtime *runtime = after->heap->runtime;
    bool confirms = is_collector_alone && !runtime->needs_reach && !runtime->counts_references;
    __attribute__((cleanup(twins_deinit))) struct twins twins = {
        {runtime->may_forward || (confirms && has_moved_any), is_collector_alone,
         .confirms = confirms},
        before};
    HS_TRY(hs_verdict_init(verdict, before, after, &twins.common));
    if (!confirms || runtime->never_moves || verdict->confirmed >= before->reachable)
        return NULL;
    HS_TRY(find_twins(&twins, after));
    /* A collector that has only rearranged its roots must not be taken to have moved things. */
    if (twins.in_place == before->reachable)
        return NULL;
    if (!twins.common.may_move) {
        twins.common.may_move = true;
        HS_TRY(try_reading(verdict, before, after, &twins.common));
    }
    twins.common.forwarded_to = twin_of;
    return verdict->confirmed < before->reachable
               ? try_reading(verdict, before, after, &twins.common)
               : NULL;
}
