#include "core/analysis/check.h"
#include "core/analysis/paths.h"
#include "core/analysis/place.h"

enum { REFERRERS_NAMED = 8, DAMAGE_SEARCHED = 1 << 20 };

struct naming {
    struct hs_checker *checker;
    const uint32_t *found;
    const uint8_t *doubtful;
    struct hs_map findings, named; /* both by object */
};

static struct hs_error *name_referrer(const struct hs_referrer *referrer, void *context)
{
    struct naming *naming = context;
    const struct hs_heap *heap = naming->checker->heap;
    const struct hs_root *root = referrer->root;
    if (root && (root->guessed || !root->weight))
        return NULL;
    struct hs_text *message =
        &naming->checker->findings.items[*hs_map_find(&naming->findings, referrer->target)].message;
    uint64_t *named = hs_map_find(&naming->named, referrer->target);
    if (*named >= REFERRERS_NAMED)
        return NULL;
    hs_text_add(message, *named ? ", " : "; held by ");
    *named += root ? root->weight : 1;
    if (!root)
        hs_text_printf(message, "%s of " HS_ADDRESS, hs_field_name(&referrer->field),
                       referrer->object.address);
    else
        hs_text_printf(message, "root %s%s", hs_root_name(heap, root),
                       root->weight > 1 ? hs_label(" ×%" PRIu64, root->weight).text : "");
    if (*named >= REFERRERS_NAMED && *named < naming->found[referrer->target])
        hs_text_printf(message, " and %" PRIu64 " more", naming->found[referrer->target] - *named);
    return NULL;
}

/* How far an object may reach, when its own header cannot say. */
static struct hs_error *measure_room(const struct hs_graph *graph, const struct hs_object *object,
                                     uint64_t *out)
{
    HS_AUTO hs_ranges blocks = {0};
    hs_address start = object->address;
    HS_TRY(hs_blocks(graph->heap, object, &blocks));
    hs_address end = blocks.count && hs_range_has(blocks.items[0], start)
                         ? blocks.items[0].end
                         : hs_gap_around(graph, start + 1).end;
    *out = HS_MIN(end - start, DAMAGE_SEARCHED);
    return NULL;
}

/*
 * Marks the objects that may have more referrers than can be seen. The fields of a damaged object
 * are unknown, so any word of its block may be one, and what the dump lacks may hold any.
 */
static struct hs_error *find_doubtful(const struct hs_graph *graph, uint8_t *doubtful)
{
    uint64_t width = graph->heap->runtime->word_size, word;
    if (hs_may_lack_references(graph)) {
        memset(doubtful, true, graph->index.count);
        return NULL;
    }
    HS_EACH_OBJECT (at, &graph->index) {
        if (!at.object.damage)
            continue;
        HS_TRY(hs_tick(graph->task, "searching damaged objects", at.id, graph->index.count));
        hs_address start = at.object.address;
        uint64_t room;
        HS_TRY(measure_room(graph, &at.object, &room));
        for (uint64_t offset = 0;
             offset < room && hs_read_number(&graph->heap->memory, start + offset, width, &word);
             offset += width) {
            uint32_t id = hs_node_of(graph, (struct hs_value){word}).id;
            if (id != HS_NONE)
                doubtful[id] = true;
        }
    }
    return NULL;
}

/* For each object, the references to it from objects that rest on a guess; NULL if none. */
static struct hs_error *count_guessed_references(const struct hs_graph *graph, uint32_t **out)
{
    HS_EACH_OBJECT (at, &graph->index) {
        hs_address target;
        HS_TRY(hs_tick(graph->task, "counting references", at.id, graph->index.count));
        if (!hs_rests_on_a_guess(graph, at.id))
            continue;
        if (!*out && !(*out = hs_array_create(graph->index.count + 1, sizeof **out)))
            return hs_no_memory();
        HS_EACH_EDGE (target, graph, at.object)
            (*out)[HS_MIN(hs_node_at(graph, target).id, graph->index.count)]++;
    }
    return NULL;
}

static struct hs_error *compare_counts(struct naming *naming, struct hs_set *wrong)
{
    const uint32_t *found = naming->found;
    struct hs_checker *checker = naming->checker;
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_AUTO uint32_t *guessed = NULL;
    HS_TRY(count_guessed_references(graph, &guessed));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "comparing counts", at.id, graph->index.count));
        struct hs_status status = hs_status(heap, &at.object);
        bool low = status.count < found[at.id];
        bool is_certain = status.count < found[at.id] - (guessed ? guessed[at.id] : 0);
        /* What refers to an object that no type reaches cannot be read; nor can what lies outside a
         * partial heap. */
        bool has_unseen_referrers = heap->guesses_roots || heap->is_partial ||
                                    naming->doubtful[at.id] ||
                                    (heap->types && !at.object.type && !graph->reach[at.id]);
        if (!status.counted || status.count == found[at.id] || (!low && has_unseen_referrers))
            continue;
        size_t before = checker->findings.count;
        HS_TRY(hs_report(checker, low ? "refcount-low" : "refcount-high",
                         is_certain && !status.is_miscounted ? HS_ERROR : HS_WARNING,
                         at.object.address, "this %s's count is %" PRIu64 " but it has %s, %s",
                         hs_class_name(heap, &at.object), status.count,
                         hs_counted(found[at.id], "reference").text,
                         status.is_miscounted ? "and this compiler is known to miscount"
                         : low                ? "so it will be freed while still in use"
                                              : "so it will never be freed"));
        if (checker->findings.count == before)
            continue;
        HS_TRY(hs_set_add(wrong, at.object.address));
        HS_TRY(hs_map_put(&naming->findings, at.id, before));
        HS_TRY(hs_map_put(&naming->named, at.id, 0));
    }
    return NULL;
}

struct leak {
    uint64_t count, bytes;
};

/* Claims all unreachable objects that `start` leads to and nobody has claimed, and adds them up. */
static struct hs_error *claim(const struct hs_graph *graph, struct hs_node start, uint8_t *claimed,
                              struct leak *out)
{
    HS_AUTO HS_VEC(struct hs_node) stack = {0};
    HS_TRY(HS_PUSH(&stack, start));
    for (claimed[start.id] = true; stack.count; out->count++) {
        HS_TRY(hs_tick(graph->task, "measuring leaks", out->count, 0));
        struct hs_object object = hs_node_object(graph, HS_POP(&stack));
        out->bytes += hs_object_bytes(&object);
        hs_address target;
        HS_EACH_EDGE (target, graph, object) {
            struct hs_node node = hs_node_at(graph, target);
            if (node.id != HS_NONE && !graph->reach[node.id] && !claimed[node.id]) {
                claimed[node.id] = true;
                HS_TRY(HS_PUSH(&stack, node));
            }
        }
    }
    return NULL;
}

/* Leaves claimed only what hangs from a doubtful object, and so may not be lost. */
static struct hs_error *reset_claims(const struct hs_graph *graph, const uint8_t *doubtful,
                                     uint8_t *claimed)
{
    memset(claimed, false, graph->index.count);
    for (uint32_t id = 0; id < graph->index.count; id++)
        if (doubtful[id] && !graph->reach[id] && !claimed[id])
            HS_TRY(claim(graph, (struct hs_node){hs_index_object(&graph->index, id).address, id},
                         claimed, &(struct leak){0}));
    return NULL;
}

static struct hs_error *report_leak(struct hs_checker *checker, struct hs_node head, bool in_cycle,
                                    struct leak leak)
{
    struct hs_object object = hs_node_object(checker->graph, head);
    return hs_report(
        checker, "leak", HS_WARNING, head.address, "no root reaches this %s%s; %s lost in %s",
        hs_class_name(checker->heap, &object), in_cycle ? ", which a cycle keeps counted" : "",
        hs_bytes(leak.bytes).text, hs_counted(leak.count, "object").text);
}

/*
 * One finding for each leaked structure, at its head. No search of the first round reaches the
 * start of a later one, so going through the starts backwards meets each head before what hangs
 * from it.
 */
static struct hs_error *find_leaks(struct hs_checker *checker, const uint32_t *found,
                                   const uint8_t *doubtful)
{
    const struct hs_heap *heap = checker->heap;
    const struct hs_graph *graph = checker->graph;
    HS_AUTO HS_VEC(struct hs_node) starts = {0};
    HS_AUTO uint8_t *claimed = hs_array_create(graph->index.count, 1);
    if (!claimed)
        return hs_no_memory();
    HS_TRY(reset_claims(graph, doubtful, claimed));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "looking for leaks", at.id, graph->index.count));
        if (graph->reach[at.id] || claimed[at.id] || !hs_status(heap, &at.object).counted)
            continue;
        HS_TRY(HS_PUSH(&starts, (struct hs_node){at.object.address, at.id}));
        HS_TRY(claim(graph, HS_LAST(&starts), claimed, &(struct leak){0}));
    }
    HS_TRY(reset_claims(graph, doubtful, claimed));
    while (starts.count) {
        struct hs_node head = HS_POP(&starts);
        struct leak leak = {0};
        if (claimed[head.id])
            continue;
        HS_TRY(claim(graph, head, claimed, &leak));
        HS_TRY(report_leak(checker, head, found[head.id], leak));
    }
    return NULL;
}

struct hs_error *hs_check_counts(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_graph *graph = checker->graph;
    HS_AUTO uint32_t *found = NULL;
    HS_AUTO_SET struct hs_set wrong = hs_object_set(heap);
    HS_TRY(hs_count_references(graph, &graph->roots, &found));

    HS_AUTO uint8_t *doubtful = hs_array_create(graph->index.count, 1);
    if (!doubtful)
        return hs_no_memory();
    HS_TRY(find_doubtful(graph, doubtful));

    struct naming naming = {.checker = checker, .found = found, .doubtful = doubtful};
    struct hs_error *error = compare_counts(&naming, &wrong);
    if (!error && wrong.count)
        error = hs_visit_referrers(graph, &wrong, name_referrer, &naming);
    hs_map_deinit(&naming.findings);
    hs_map_deinit(&naming.named);
    HS_TRY(error);

    /* Where types flow from the roots and none were given, everything would seem leaked. */
    return heap->guesses_roots && heap->types ? NULL : find_leaks(checker, found, doubtful);
}
