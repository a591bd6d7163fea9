#include "core/analysis/check.h"
#include "core/analysis/paths.h"

enum { REFERRERS_NAMED = 8 };

struct naming {
    struct hs_checker *checker;
    struct hs_map findings, named; /* both by object */
};

static struct hs_error *name_referrer(const struct hs_referrer *referrer, void *context)
{
    struct naming *naming = context;
    struct hs_heap *heap = naming->checker->heap;
    if (referrer->root && (referrer->root->guessed || !referrer->root->weight))
        return NULL;
    struct hs_text *message =
        &naming->checker->findings.items[*hs_map_find(&naming->findings, referrer->target)].message;
    uint64_t named = (*hs_map_find(&naming->named, referrer->target))++;
    if (named >= REFERRERS_NAMED)
        hs_text_add(message, named == REFERRERS_NAMED ? ", and the rest that `why` lists" : "");
    else if (referrer->root)
        hs_text_printf(message, "%s root %s", named ? "," : ":",
                       hs_root_name(heap, referrer->root).text);
    else
        hs_text_printf(message, "%s " HS_ADDRESS " %s", named ? "," : ":", referrer->object.address,
                       hs_field_name(&referrer->field).text);
    return NULL;
}

static struct hs_error *compare_counts(struct naming *naming, const uint32_t *found,
                                       struct hs_set *wrong)
{
    struct hs_checker *checker = naming->checker;
    struct hs_heap *heap = checker->heap;
    bool miscounts = heap->runtime->check && heap->runtime->check->miscounts &&
                     heap->runtime->check->miscounts(heap);
    HS_EACH_OBJECT (at, &heap->index) {
        struct hs_status status = hs_status(heap, &at.object);
        bool low = status.count < found[at.id];
        /* What refers to an object that no type reaches cannot be read either. */
        bool has_unseen_referrers =
            heap->guesses_roots || (heap->types && !at.object.type && !heap->reach[at.id]);
        if (!status.counted || status.count == found[at.id] || (!low && has_unseen_referrers))
            continue;
        size_t before = checker->findings.count;
        HS_TRY(hs_report(checker, low ? "refcount-low" : "refcount-high",
                         low && !miscounts ? HS_ERROR : HS_WARNING, at.object.address,
                         "%s; the stored count is %" PRIu64 " but %" PRIu32 " found",
                         miscounts ? "this compiler is known to miscount"
                         : low     ? "it will be freed while still in use"
                                   : "it will never be freed",
                         status.count, found[at.id]));
        if (checker->findings.count == before)
            continue;
        HS_TRY(hs_set_add(wrong, at.object.address));
        HS_TRY(hs_map_put(&naming->findings, at.id, before));
        HS_TRY(hs_map_put(&naming->named, at.id, 0));
    }
    return NULL;
}

/* Claims all unreachable objects that `start` leads to and nobody has claimed, and adds them up. */
static struct hs_error *report_leak(struct hs_checker *checker, struct hs_node start, bool in_cycle,
                                    uint8_t *claimed)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO HS_VEC(struct hs_node) stack = {0};
    uint64_t count = 0, bytes = 0;
    HS_TRY(HS_PUSH(&stack, start));
    for (claimed[start.id] = true; stack.count; count++) {
        struct hs_object object = hs_node_object(heap, HS_POP(&stack));
        bytes += object.size;
        hs_address target;
        HS_EACH_EDGE (target, heap, object) {
            struct hs_node node = hs_node_at(heap, target);
            if (node.id != HS_NONE && !heap->reach[node.id] && !claimed[node.id]) {
                claimed[node.id] = true;
                HS_TRY(HS_PUSH(&stack, node));
            }
        }
    }
    struct hs_object object = hs_node_object(heap, start);
    return hs_report(checker, "leak", HS_WARNING, start.address,
                     "no root reaches this %s%s; with what it holds, %s and %s are lost",
                     hs_class_name(heap, &object), in_cycle ? ", which a cycle keeps counted" : "",
                     hs_counted(count, "object").text, hs_bytes(bytes).text);
}

/* One finding for each leaked structure: first those with a head, then what is left, the cycles. */
static struct hs_error *find_leaks(struct hs_checker *checker, const uint32_t *found)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO uint8_t *claimed = hs_array_create(heap->index.count, 1);
    if (!claimed)
        return hs_no_memory();
    for (int cycles = 0; cycles < 2; cycles++) {
        HS_EACH_OBJECT (at, &heap->index) {
            hs_address target;
            if (heap->reach[at.id] || claimed[at.id] || (!cycles && found[at.id]) ||
                !hs_status(heap, &at.object).counted)
                continue;
            /* A leaf hangs from a cycle and is not part of it. */
            if (!cycles || hs_edges_next(heap, &(struct hs_edges){.object = at.object}, &target))
                HS_TRY(report_leak(checker, (struct hs_node){at.object.address, at.id}, cycles,
                                   claimed));
        }
    }
    return NULL;
}

struct hs_error *hs_check_counts(struct hs_checker *checker)
{
    struct hs_heap *heap = checker->heap;
    HS_AUTO uint32_t *found = NULL;
    HS_AUTO_SET struct hs_set wrong = hs_object_set(heap);
    HS_TRY(hs_count_references(heap, &heap->roots, &found));

    struct naming naming = {.checker = checker};
    struct hs_error *error = compare_counts(&naming, found, &wrong);
    if (!error && wrong.count)
        error = hs_visit_referrers(heap, &wrong, name_referrer, &naming);
    hs_map_deinit(&naming.findings);
    hs_map_deinit(&naming.named);
    HS_TRY(error);

    /* Where types flow from the roots and none were given, everything would seem leaked. */
    return heap->guesses_roots && heap->types ? NULL : find_leaks(checker, found);
}
