/*
 * The two heaps are walked side by side from their roots. Where a field led to an object before,
 * what it leads to now is that object, wherever it lies. So moves are learnt with no help from the
 * collector, and a field that leads nowhere names both the victim and the reference that was
 * missed.
 */
#include "core/analysis/verdict.h"

#include "core/analysis/paths.h"
#include "core/graph/adjacency.h"
#include "core/heap/print.h"

enum { MOST_CAUSES = 32, PATH_HOPS = 6 };

/* A root or a field after the collection, and the object that it led to before. */
struct reference {
    uint32_t was;
    const struct hs_root *root;
    uint32_t holder; /* in the portrait */
    const struct hs_object *object;
    const struct hs_field *field;
    hs_address target, old_target;
    bool is_weak;
};

struct judge {
    struct hs_verdict *verdict;
    const struct hs_portrait *before;
    struct hs_graph *after;
    const struct hs_evidence *evidence;
    bool is_strict;
    uint64_t *claimed; /* a bit for each object after */
    hs_ids pending;
    hs_ids suspects; /* holders of a reference that leads to where its object no longer is */
    bool has_moved;
};

static void judge_deinit(struct judge *judge)
{
    free(judge->claimed);
    free(judge->pending.items);
    free(judge->suspects.items);
}

void hs_verdict_deinit(struct hs_verdict *verdict)
{
    HS_EACH (harmed, &verdict->harmed)
        hs_text_deinit(&harmed->finding.message);
    free(verdict->harmed.items);
    free(verdict->places);
    *verdict = (struct hs_verdict){0};
}

bool hs_verdict_has_errors(const struct hs_verdict *verdict)
{
    HS_EACH (harmed, &verdict->harmed)
        if (harmed->finding.severity == HS_ERROR)
            return true;
    return false;
}

static hs_address old_address(const struct judge *judge, uint32_t id)
{
    return hs_set_select(&judge->before->index.starts, id);
}

/* Sets `*out` to the message that is to be written, unless the cause has been met before. */
static struct hs_error *add_harm(struct judge *judge, struct hs_harmed harmed, struct hs_text **out)
{
    static const char *const codes[] = {"freed-live", "stale-pointer", "altered"};
    *out = NULL;
    HS_EACH (known, &judge->verdict->harmed)
        if (known->harm == harmed.harm &&
            (known->cause == harmed.cause || judge->verdict->harmed.count >= MOST_CAUSES)) {
            known->count++;
            return NULL;
        }
    harmed.finding.code = codes[harmed.harm];
    harmed.count = 1;
    HS_TRY(HS_PUSH(&judge->verdict->harmed, harmed));
    *out = &HS_LAST(&judge->verdict->harmed).finding.message;
    return NULL;
}

static uint64_t cause_of(const struct reference *reference)
{
    const char *name = reference->root ? reference->root->name : reference->field->name;
    return hs_hash_bytes(reference->root ? HS_NONE : reference->object->kind, name, strlen(name));
}

static void name_reference(const struct hs_heap *heap, const struct reference *reference,
                           struct hs_text *out)
{
    if (reference->root)
        hs_text_printf(out, "the %sroot %s", reference->is_weak ? "weak " : "",
                       hs_root_name(heap, reference->root));
    else
        hs_text_printf(out, "the %s of the %s at " HS_ADDRESS,
                       hs_field_title(heap, reference->field),
                       hs_class_name(heap, reference->object), reference->object->address);
}

static bool was_freed(const struct judge *judge, uint32_t id)
{
    return judge->evidence->was_freed && judge->evidence->was_freed(judge->evidence, id);
}

/* The reference still leads to where its object was. */
static struct hs_error *report_loss(struct judge *judge, const struct reference *reference)
{
    const struct hs_heap *heap = judge->after->heap;
    const char *kind = hs_kind_name(heap, hs_index_shape(&judge->before->index, reference->was));
    hs_address now = judge->verdict->places[reference->was];
    bool is_stale =
        now || reference->is_weak || (judge->has_moved && !was_freed(judge, reference->was));
    hs_address holder = reference->root ? reference->root->held_at : reference->object->address;
    struct hs_text *message;
    HS_TRY(add_harm(judge,
                    (struct hs_harmed){{is_stale ? holder : reference->target},
                                       is_stale ? HS_STALE_POINTER : HS_FREED_LIVE,
                                       reference->was,
                                       reference->holder,
                                       cause_of(reference)},
                    &message));
    if (!message)
        return NULL;
    if (!is_stale)
        hs_text_printf(message, "this %s was freed, but ", kind);
    name_reference(heap, reference, message);
    if (!is_stale)
        hs_text_add(message, " still points at it");
    else if (now)
        hs_text_printf(message,
                       " still points at " HS_ADDRESS ", but that %s has moved to " HS_ADDRESS,
                       reference->target, kind, now);
    else
        hs_text_printf(message, " still points at " HS_ADDRESS ", where the %s was %s",
                       reference->target, kind, judge->has_moved ? "left behind" : "freed");
    return hs_text_status(message);
}

/* Whatever their kinds, copies that differ from their originals have one cause: the copying. */
static struct hs_error *report_change(struct judge *judge, uint32_t id,
                                      const struct hs_object *object, const struct hs_field *field)
{
    const struct hs_heap *heap = judge->after->heap;
    hs_address was = old_address(judge, id);
    struct hs_text *message;
    HS_TRY(add_harm(
        judge,
        (struct hs_harmed){{object->address, NULL, judge->is_strict ? HS_ERROR : HS_WARNING},
                           HS_ALTERED,
                           id,
                           id,
                           judge->has_moved ? HS_NONE : object->kind},
        &message));
    if (!message)
        return NULL;
    hs_text_printf(message, "this %s",
                   hs_kind_name(heap, hs_index_shape(&judge->before->index, id)));
    if (was != object->address)
        hs_text_printf(message, ", which was at " HS_ADDRESS ",", was);
    hs_text_printf(message, " survived, but %s%s is not what it was; it is now %s",
                   field ? "its " : "what it holds", field ? hs_field_title(heap, field) : "",
                   hs_glimpse(heap, hs_pointer(heap, object)).text);
    return hs_text_status(message);
}

static struct hs_error *pair(struct judge *judge, uint32_t id, struct hs_node now)
{
    judge->verdict->places[id] = now.address;
    hs_mark(judge->claimed, now.id);
    return HS_PUSH(&judge->pending, id);
}

static bool could_be(const struct judge *judge, uint32_t id, struct hs_node now)
{
    if (now.id == HS_NONE || hs_is_marked(judge->claimed, now.id))
        return false;
    const struct hs_object *was = hs_index_shape(&judge->before->index, id),
                           *shape = hs_index_shape(&judge->after->index, now.id);
    return shape->kind == was->kind ||
           (judge->evidence->began_midway && now.address == old_address(judge, id) &&
            shape->size == was->size && !shape->flags && !shape->damage);
}

/* Whether the reference has stayed as it was, though its object is not known to have. */
static bool is_left_behind(const struct judge *judge, const struct reference *reference)
{
    hs_address place = judge->verdict->places[reference->was];
    return place != reference->target && reference->target == reference->old_target &&
           !(place && place == hs_node_at(judge->after, reference->target).address);
}

static struct hs_error *suspect(struct judge *judge, uint32_t holder)
{
    bool is_known = judge->suspects.count && HS_LAST(&judge->suspects) == holder;
    return is_known || holder == HS_NONE ? NULL : HS_PUSH(&judge->suspects, holder);
}

/* Pairs the reference's object if it is yet to be. False if it now leads to another. */
static struct hs_error *follow(struct judge *judge, const struct reference *reference,
                               bool *is_same)
{
    struct hs_node now = hs_node_at(judge->after, reference->target);
    hs_address place = judge->verdict->places[reference->was];
    bool stays = reference->target == reference->old_target;
    *is_same = place ? place == now.address || stays : stays;
    if (place || !could_be(judge, reference->was, now) ||
        (now.address == reference->target && stays ? was_freed(judge, reference->was)
                                                   : !judge->evidence->may_move))
        return is_left_behind(judge, reference) ? suspect(judge, reference->holder) : NULL;
    *is_same = true;
    judge->has_moved |= now.address != reference->old_target;
    return pair(judge, reference->was, now);
}

/* Where the program has run too, it may have made a new object in the old one's place. */
static struct hs_error *check_for_loss(struct judge *judge, const struct reference *reference,
                                       bool *is_same)
{
    bool may_be_new = !judge->evidence->is_collector_alone && !was_freed(judge, reference->was) &&
                      hs_node_at(judge->after, reference->target).id != HS_NONE;
    *is_same = true;
    return is_left_behind(judge, reference) && !may_be_new ? report_loss(judge, reference) : NULL;
}

typedef struct hs_error *visitor(struct judge *judge, const struct reference *reference,
                                 bool *is_same);

static struct hs_error *visit_roots(struct judge *judge, visitor *visit)
{
    const struct hs_heap *heap = judge->after->heap;
    HS_EACH (root, &judge->after->roots) {
        struct reference reference = {.root = root, .holder = HS_NONE};
        uint64_t key = hs_root_key(heap, root);
        size_t below = HS_UPPER_BOUND(&judge->before->roots, key);
        if (root->guessed || !below || judge->before->roots.items[below - 1].key != key ||
            !hs_target(heap, root->value, &reference.target))
            continue;
        reference.was = judge->before->roots.items[below - 1].target;
        reference.old_target = old_address(judge, reference.was);
        HS_TRY(visit(judge, &reference, &(bool){false}));
    }
    return NULL;
}

/* Fields keep their order, but some may have gone. `*next` moves on past the one that is found. */
static const struct hs_past_reference *find_past(const struct hs_portrait *before, uint32_t id,
                                                 const struct hs_field *field, uint64_t *next)
{
    enum { LOOKAHEAD = 8 };
    uint64_t end = HS_MIN(before->first_references[id + 1], *next + LOOKAHEAD);
    uint32_t key = *next < end ? hs_field_key(field) : 0;
    for (uint64_t i = *next; i < end; i++)
        if (before->references.items[i].key == key) {
            *next = i + 1;
            return &before->references.items[i];
        }
    return NULL;
}

/* With `judges`, it also reports a survivor that has changed. */
static struct hs_error *visit_fields(struct judge *judge, uint32_t id, visitor *visit, bool judges)
{
    const struct hs_heap *heap = judge->after->heap;
    const struct hs_object object =
        hs_node_object(judge->after, hs_node_at(judge->after, judge->verdict->places[id]));
    uint64_t next = judge->before->first_references[id], digest = 0;
    bool confirms = judges && judge->evidence->confirms;
    bool has_moved = object.address != old_address(judge, id);
    judges &= judge->before->reach[id] == HS_FROM_A_ROOT &&
              object.kind == hs_index_shape(&judge->before->index, id)->kind &&
              (has_moved ? judge->evidence->is_collector_alone : judge->is_strict);
    HS_EACH_FIELD (field, heap, judge->after->task, &object) {
        const struct hs_past_reference *past = find_past(judge->before, id, &field, &next);
        bool is_same = !past || past->target == HS_NONE;
        if (!past && !field.points)
            digest += judges || confirms ? hs_field_digest(heap, &object, &field) : 0;
        else if (!is_same && field.points)
            HS_TRY(visit(judge,
                         &(struct reference){past->target, NULL, id, &object, &field, field.target,
                                             old_address(judge, past->target)},
                         &is_same));
        if (!is_same && judges && judge->is_strict) {
            HS_TRY(report_change(judge, id, &object, &field));
            judges = false;
        }
    }
    judge->verdict->confirmed += confirms && digest == judge->before->digests[id];
    return judges && digest != judge->before->digests[id] ? report_change(judge, id, &object, NULL)
                                                          : NULL;
}

static struct hs_error *pair_all(struct judge *judge)
{
    const struct hs_evidence *evidence = judge->evidence;
    for (uint32_t id = 0; evidence->forwarded_to && id < judge->before->index.count; id++) {
        hs_address copy = evidence->forwarded_to(evidence, id);
        struct hs_node now = copy ? hs_node_at(judge->after, copy) : (struct hs_node){0, HS_NONE};
        if (!could_be(judge, id, now))
            continue;
        judge->has_moved |= now.address != old_address(judge, id);
        HS_TRY(pair(judge, id, now));
    }
    HS_TRY(visit_roots(judge, follow));
    for (uint64_t done = 0; judge->pending.count; done++) {
        HS_TRY(hs_tick(judge->after->task, "comparing the heap with what it was", done,
                       judge->before->index.count));
        HS_TRY(visit_fields(judge, HS_POP(&judge->pending), follow, true));
    }
    return NULL;
}

/* What no reference has vouched for has survived only if it is still in its place. */
static struct hs_error *count_fates(struct judge *judge)
{
    struct hs_verdict *verdict = judge->verdict;
    HS_EACH_OBJECT (at, &judge->before->index) {
        struct hs_node now = {at.object.address,
                              hs_index_find(&judge->after->index, at.object.address)};
        hs_address *place = &verdict->places[at.id];
        if (!*place && could_be(judge, at.id, now) && !was_freed(judge, at.id)) {
            *place = now.address;
            HS_TRY(judge->before->reach[at.id] && judge->evidence->may_move ? suspect(judge, at.id)
                                                                            : NULL);
        }
        if (at.object.flags)
            continue;
        verdict->surviving_garbage += *place && !judge->before->reach[at.id];
        if (*place != at.object.address) {
            *(*place ? &verdict->moved : &verdict->freed) += 1;
            *(*place ? &verdict->moved_bytes : &verdict->freed_bytes) +=
                hs_object_bytes(&at.object);
        }
    }
    HS_EACH (shape, &judge->after->index.shapes) {
        verdict->objects += shape->like.flags ? 0 : shape->count;
        verdict->bytes += shape->like.flags ? 0 : shape->count * hs_object_bytes(&shape->like);
    }
    return NULL;
}

/* Only once every move is known can a pointer that was missed be told from an object that was. */
static bool has_lost_any(const struct judge *judge, uint32_t id)
{
    const struct hs_portrait *before = judge->before;
    for (uint64_t i = before->first_references[id]; i < before->first_references[id + 1]; i++) {
        uint32_t target = before->references.items[i].target;
        if (target != HS_NONE && !judge->verdict->places[target])
            return true;
    }
    return false;
}

/*
 * Where nothing moves there is no walk to make, and only an object that has changed is looked into.
 */
static struct hs_error *compare_in_place(struct judge *judge)
{
    const struct hs_portrait *before = judge->before;
    struct hs_verdict *verdict = judge->verdict;
    HS_AUTO hs_ids changed = {0};
    if (judge->is_strict || judge->evidence->confirms)
        HS_TRY(hs_portrait_compare(before, judge->after, verdict->places, &changed));
    HS_EACH (id, &changed)
        HS_TRY(visit_fields(judge, *id, follow, true));
    judge->suspects.count = verdict->confirmed = 0;
    for (uint32_t id = 0; id < before->index.count; id++) {
        verdict->confirmed += before->reach[id] == HS_FROM_A_ROOT && verdict->places[id];
        HS_TRY(verdict->places[id] && has_lost_any(judge, id) ? suspect(judge, id) : NULL);
    }
    verdict->confirmed -= changed.count;
    return NULL;
}

/*
 * A weak root may be cleared or moved about, so all that can be asked is that it leads somewhere.
 */
static struct hs_error *check_weak_roots(struct judge *judge)
{
    const struct hs_heap *heap = judge->after->heap;
    HS_AUTO hs_roots roots = {0};
    if (hs_discovery(heap)->weak_roots && (judge->verdict->freed || judge->verdict->moved))
        HS_TRY(hs_discovery(heap)->weak_roots(heap, &roots));
    HS_EACH (root, &roots) {
        struct reference reference = {.root = root, .holder = HS_NONE, .is_weak = true};
        if (!hs_target(heap, root->value, &reference.target) ||
            hs_index_find(&judge->after->index, reference.target) != HS_NONE)
            continue;
        reference.was = hs_index_find(&judge->before->index, reference.target);
        if (reference.was != HS_NONE &&
            !hs_index_shape(&judge->before->index, reference.was)->flags)
            HS_TRY(report_loss(judge, &reference));
    }
    return NULL;
}

static struct hs_error *report_dropped_root(struct judge *judge, const struct hs_past_root *past)
{
    const struct hs_heap *heap = judge->after->heap;
    const struct hs_root *now = NULL;
    struct hs_text *message;
    hs_address target;
    HS_EACH (root, &judge->after->roots)
        now = root->held_at == past->key ? root : now;
    if (now && hs_target(heap, now->value, &target) && target == old_address(judge, past->target))
        return NULL; /* that is a loss, and has its own finding */
    HS_TRY(
        add_harm(judge,
                 (struct hs_harmed){{past->key, NULL, HS_WARNING},
                                    HS_ALTERED,
                                    past->target,
                                    HS_NONE,
                                    now ? cause_of(&(struct reference){.root = now}) : past->key},
                 &message));
    if (!message)
        return NULL;
    bool is_astray = now && hs_target(heap, now->value, &target) &&
                     hs_node_at(judge->after, target).id == HS_NONE;
    hs_text_printf(message, "the root %s held the %s at " HS_ADDRESS ", and now ",
                   now ? hs_root_name(heap, now) : "here",
                   hs_kind_name(heap, hs_index_shape(&judge->before->index, past->target)),
                   old_address(judge, past->target));
    if (is_astray)
        hs_text_printf(message,
                       "points at " HS_ADDRESS ", where no object is known; if it was moved there, "
                       "add that space to the description's heap",
                       target);
    else
        hs_text_printf(message, "holds %s; if it is only a cache, call it weak in the description",
                       now ? hs_glimpse(heap, now->value).text : "nothing");
    return hs_text_status(message);
}

/* A collector may rearrange a table of roots, or empty a cache, so this is only a warning. */
static struct hs_error *check_dropped_roots(struct judge *judge)
{
    HS_AUTO uint64_t *held = hs_marks_create(judge->after->index.count);
    if (!held)
        return hs_no_memory();
    HS_EACH (root, &judge->after->roots)
        hs_mark(held, HS_MIN(hs_node_of(judge->after, root->value).id, judge->after->index.count));
    HS_EACH (past, &judge->before->roots) {
        hs_address place = judge->verdict->places[past->target];
        if (past->is_in_memory && judge->verdict->harmed.count < MOST_CAUSES &&
            !(place && hs_is_marked(held, hs_node_at(judge->after, place).id)))
            HS_TRY(report_dropped_root(judge, past));
    }
    return NULL;
}

/*
 * Past a stale pointer lies another object than was meant, which would seem to have been altered.
 */
static void drop_consequences(struct hs_verdict *verdict)
{
    bool has_stale = false;
    size_t kept = 0;
    HS_EACH (harmed, &verdict->harmed)
        has_stale |= harmed->harm == HS_STALE_POINTER;
    HS_EACH (harmed, &verdict->harmed) {
        if (has_stale && harmed->harm == HS_ALTERED)
            hs_text_deinit(&harmed->finding.message);
        else
            verdict->harmed.items[kept++] = *harmed;
    }
    verdict->harmed.count = kept;
}

static int compare_ids(const void *left, const void *right)
{
    return HS_ORDER(*(const uint32_t *)left, *(const uint32_t *)right);
}

/* Only once every move is known can a pointer that was missed be told from an object that was. */
static struct hs_error *find_losses(struct judge *judge)
{
    HS_TRY(visit_roots(judge, check_for_loss));
    HS_TRY(judge->evidence->began_midway ? NULL : check_weak_roots(judge));
    HS_TRY(judge->suspects.count ? hs_graph_find_reach(judge->after) : NULL);
    HS_SORT(&judge->suspects, compare_ids);
    for (size_t i = 0; i < judge->suspects.count; i++) {
        uint32_t id = judge->suspects.items[i];
        struct hs_node now = hs_node_at(judge->after, judge->verdict->places[id]);
        HS_TRY(hs_tick(judge->after->task, "looking for what was lost", i, judge->suspects.count));
        if (judge->after->reach[now.id] == HS_FROM_A_ROOT)
            HS_TRY(visit_fields(judge, id, check_for_loss, false));
    }
    return NULL;
}

static struct hs_error *add_paths(const struct judge *judge)
{
    __attribute__((cleanup(hs_paths_deinit))) struct hs_paths paths = {0};
    HS_TRY(judge->verdict->harmed.count ? hs_paths_init(&paths, judge->after) : NULL);
    HS_EACH (harmed, &judge->verdict->harmed) {
        struct hs_text *message = &harmed->finding.message;
        struct hs_path path = {0};
        hs_address holder = harmed->holder == HS_NONE ? 0 : judge->verdict->places[harmed->holder];
        struct hs_error *error =
            holder ? hs_path_to(&paths, hs_node_at(judge->after, holder).id, PATH_HOPS, &path)
                   : NULL;
        if (!error && path.root) {
            hs_text_add(message, "; reached by ");
            hs_path_format(judge->after->heap, &path, message);
        }
        free(path.hops.items);
        HS_TRY(error);
        if (harmed->count > 1)
            hs_text_printf(message, "; %" PRIu64 " more like it", harmed->count - 1);
    }
    return NULL;
}

/* With weak references, finalisers or counts, a collector rightly changes live objects. */
static bool alters_nothing(const struct hs_runtime *runtime)
{
    return !runtime->has_weak_fields && !runtime->needs_reach && !runtime->counts_references;
}

struct hs_error *hs_verdict_init(struct hs_verdict *verdict, const struct hs_portrait *before,
                                 struct hs_graph *after, const struct hs_evidence *evidence)
{
    __attribute__((cleanup(judge_deinit))) struct judge judge = {
        verdict, before, after, evidence,
        evidence->is_collector_alone && alters_nothing(after->heap->runtime)};
    *verdict = (struct hs_verdict){hs_array_create(before->index.count + 1, sizeof(hs_address))};
    HS_TRY(hs_graph_find_objects(after));
    HS_TRY(hs_graph_find_roots(after));
    if (!verdict->places || !(judge.claimed = hs_marks_create(after->index.count)))
        return hs_no_memory();
    HS_TRY(evidence->may_move ? pair_all(&judge) : NULL);
    HS_TRY(count_fates(&judge));
    HS_TRY(evidence->may_move ? NULL : compare_in_place(&judge));
    HS_TRY(find_losses(&judge));
    if (evidence->confirms && !evidence->began_midway && !hs_verdict_has_errors(verdict))
        HS_TRY(check_dropped_roots(&judge));
    drop_consequences(verdict);
    return add_paths(&judge);
}
