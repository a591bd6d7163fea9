#include "dumps/json/records.h"

#include "core/graph/spans.h"
#include "core/heap/print.h"
#include "core/layout/types.h"

void hs_put_identity(struct hs_facts *facts, const struct hs_heap *heap,
                     const struct hs_object *object)
{
    hs_put_address(facts, "address", object->address);
    hs_put_string(facts, "kind", hs_kind_name(heap, object));
    hs_put_number(facts, "size", hs_object_bytes(object));
    if (object->owned)
        hs_put_number(facts, "buffer_bytes", object->owned);
    if (hs_has_class(heap, object))
        hs_put_string(facts, "type", hs_class_name(heap, object));
}

static bool is_listed(const struct hs_graph *graph, hs_address address)
{
    uint32_t id = hs_index_find(&graph->index, address);
    return id != HS_NONE &&
           !(graph->index.has_unlisted && hs_index_shape(&graph->index, id)->flags & HS_UNLISTED);
}

/* Returns whether it passed over any. */
static bool put_references(struct hs_facts *facts, const struct hs_graph *graph,
                           const struct hs_object *object, bool listed)
{
    bool passed = false;
    hs_address target;
    hs_open_list(facts, listed ? "refs" : "other_refs");
    HS_EACH_EDGE (target, graph, *object) {
        if (is_listed(graph, target) == listed)
            hs_put_address(facts, NULL, target);
        else
            passed = true;
    }
    hs_close(facts);
    return passed;
}

struct hs_error *hs_put_object(struct hs_facts *facts, const struct hs_graph *graph, uint32_t id,
                               const struct hs_object *object)
{
    const struct hs_heap *heap = graph->heap;
    static const char *const damages[] = {
        [HS_BAD_HEADER] = "bad-header", [HS_BAD_SIZE] = "bad-size", [HS_LOST] = "not-saved"};
    hs_put_identity(facts, heap, object);
    if (put_references(facts, graph, object, true))
        put_references(facts, graph, object, false);
    hs_put_flag(facts, "reachable", graph->reach[id]);

    struct hs_status status = hs_status(heap, object);
    if (status.counted)
        hs_put_number(facts, "refcount", status.count);
    if (status.markable)
        hs_put_flag(facts, "marked", status.marked);
    if (object->damage)
        hs_put_string(facts, "damage", damages[object->damage]);
    if (object->flags & HS_FORWARDED)
        HS_EACH_FIELD (field, heap, graph->task, object)
            if (field.saved && field.role == HS_ROLE_FORWARD)
                hs_put_address(facts, "forwarded_to", field.target);
    return heap->runtime->layout->contents(graph, object, facts);
}

void hs_put_value(struct hs_facts *facts, const struct hs_heap *heap, struct hs_value value)
{
    hs_put_word(facts, "word", value.word);
    if (heap->types && value.type)
        hs_put_string(facts, "type", hs_type(heap->types, value.type)->name);
}

void hs_put_root(struct hs_facts *facts, const struct hs_heap *heap, const struct hs_root *root)
{
    hs_address target;
    hs_put_string(facts, "name", hs_root_name(heap, root));
    hs_put_value(facts, heap, root->value);
    hs_put_flag(facts, "guessed", root->guessed);
    if (hs_target(heap, root->value, &target))
        hs_put_address(facts, "target", target);
    if (root->held_at)
        hs_put_address(facts, "held_at", root->held_at);
    if (heap->runtime->counts_references)
        hs_put_number(facts, "references", root->weight);
}

void hs_put_roots(struct hs_facts *facts, const struct hs_graph *graph)
{
    hs_open_list(facts, "roots");
    HS_EACH (root, &graph->roots) {
        hs_open_record(facts, NULL);
        hs_put_root(facts, graph->heap, root);
        hs_close(facts);
    }
    hs_close(facts);
}

struct hs_error *hs_put_outline(struct hs_facts *facts, const struct hs_heap *heap)
{
    const char *group = heap->runtime->group_name ? heap->runtime->group_name : "frame";
    HS_AUTO hs_groups groups = {0};
    hs_put_string(facts, "runtime", heap->runtime->name);
    hs_put_string(facts, "dialect", heap->dialect->name);
    hs_open_list(facts, "frames");
    if (strcmp(group, "frame") != 0) {
        hs_close(facts);
        hs_open_list(facts, hs_label("%ss", group).text);
    }
    HS_TRY(hs_heap_groups(heap, &groups, facts));
    hs_close(facts);
    return NULL;
}

void hs_put_rest(struct hs_facts *facts, const char *list, uint64_t total, uint64_t shown)
{
    hs_put_number(facts, hs_label("%s_omitted", list).text, total - HS_MIN(total, shown));
}

void hs_put_decoded_word(struct hs_facts *facts, const struct hs_word_table *table, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    hs_put_word(facts, "word", word);
    hs_put_string(facts, "kind", hs_word_kind_name(table, word));
    hs_open_record(facts, "fields");
    hs_word_facts(table, word, facts);
    hs_close(facts);
    if (kind && kind->note)
        hs_put_string(facts, "note", kind->note);
}

void hs_put_layout(struct hs_facts *facts, const struct hs_reordering *reordering)
{
    const struct hs_layout *layout = reordering->layout;
    hs_put_string(facts, "name", hs_type(reordering->types, reordering->type)->name);
    hs_put_number(facts, "size", layout->size);
    hs_put_number(facts, "header", hs_types_rules(reordering->types)->header);
    hs_put_number(facts, reordering->sorts ? "saved_by_sorting" : "reordering_would_save",
                  reordering->saving);
    hs_open_list(facts, "fields");
    HS_EACH (arrangement, &layout->arrangements) {
        HS_EACH (slot, &arrangement->slots) {
            hs_open_record(facts, NULL);
            hs_put_string(facts, "name", hs_slot_name(slot));
            hs_put_string(facts, "type", hs_type(reordering->types, slot->type)->name);
            hs_put_number(facts, "offset", slot->offset);
            hs_put_number(facts, "size", slot->size);
            hs_put_number(facts, "position", slot->position);
            if (layout->is_variant)
                hs_put_string(facts, "constructor", arrangement->name);
            hs_close(facts);
        }
    }
    hs_close(facts);
}

void hs_put_findings(struct hs_facts *facts, const struct hs_checker *checker)
{
    hs_open_list(facts, "findings");
    HS_EACH (finding, &checker->findings) {
        hs_open_record(facts, NULL);
        hs_put_finding(facts, finding);
        hs_close(facts);
    }
    hs_close(facts);
    hs_put_number(facts, "errors", checker->totals[HS_ERROR]);
    hs_put_number(facts, "warnings", checker->totals[HS_WARNING]);
    hs_put_rest(facts, "findings", checker->totals[HS_ERROR] + checker->totals[HS_WARNING],
                checker->findings.count);
}

void hs_put_path(struct hs_facts *facts, const struct hs_heap *heap, const struct hs_path *path)
{
    hs_put_flag(facts, "reachable", path->root);
    if (path->root) {
        hs_open_record(facts, "root");
        hs_put_root(facts, heap, path->root);
        hs_close(facts);
    } else {
        hs_put_nothing(facts, "root");
    }
    hs_open_list(facts, "path");
    HS_EACH (hop, &path->hops) {
        hs_open_record(facts, NULL);
        if (path->omitted && (size_t)(hop - path->hops.items) == path->omitted_after)
            hs_put_number(facts, "omitted_before", path->omitted);
        hs_put_string(facts, "field", hs_field_title(heap, &hop->field));
        hs_put_number(facts, "times", hop->times);
        hs_put_identity(facts, heap, &hop->to);
        hs_close(facts);
    }
    hs_close(facts);
    hs_put_number(facts, "length", path->length);
}
