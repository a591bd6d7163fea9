#include "dumps/json/records.h"

#include "core/graph/spans.h"
#include "core/layout/types.h"

void hs_put_identity(struct hs_facts *facts, const struct hs_heap *heap,
                     const struct hs_object *object)
{
    hs_put_address(facts, "address", object->address);
    hs_put_string(facts, "kind", hs_kind_name(heap, object));
    hs_put_number(facts, "size", object->size);
    if (heap->types && object->type)
        hs_put_string(facts, "type", hs_class_name(heap, object));
}

static bool is_listed(struct hs_heap *heap, hs_address address)
{
    uint32_t id = hs_index_find(&heap->index, address);
    return id != HS_NONE &&
           !(heap->index.has_unlisted && hs_index_shape(&heap->index, id)->flags & HS_UNLISTED);
}

/* Returns whether it passed over any. */
static bool put_references(struct hs_facts *facts, struct hs_heap *heap,
                           const struct hs_object *object, bool listed)
{
    bool passed = false;
    hs_address target;
    hs_open_list(facts, listed ? "refs" : "other_refs");
    HS_EACH_EDGE (target, heap, *object) {
        if (is_listed(heap, target) == listed)
            hs_put_address(facts, NULL, target);
        else
            passed = true;
    }
    hs_close(facts);
    return passed;
}

void hs_put_object(struct hs_facts *facts, struct hs_heap *heap, uint32_t id,
                   const struct hs_object *object)
{
    static const char *const damages[] = {
        [HS_BAD_HEADER] = "bad-header", [HS_BAD_SIZE] = "bad-size", [HS_LOST] = "not-saved"};
    hs_put_identity(facts, heap, object);
    if (put_references(facts, heap, object, true))
        put_references(facts, heap, object, false);
    hs_put_flag(facts, "reachable", heap->reach[id]);

    struct hs_status status = hs_status(heap, object);
    if (status.counted)
        hs_put_number(facts, "refcount", status.count);
    if (status.markable)
        hs_put_flag(facts, "marked", status.marked);
    if (object->damage)
        hs_put_string(facts, "damage", damages[object->damage]);
    if (object->flags & HS_FORWARDED)
        HS_EACH_FIELD (field, heap, object)
            if (field.saved && field.role == HS_ROLE_FORWARD)
                hs_put_address(facts, "forwarded_to", field.target);
    heap->runtime->layout->contents(heap, object, facts);
}

void hs_put_value(struct hs_facts *facts, const struct hs_heap *heap, struct hs_value value)
{
    hs_put_word(facts, "word", value.word);
    if (heap->types && value.type)
        hs_put_string(facts, "type", hs_type(heap->types, value.type)->name);
}

void hs_put_root(struct hs_facts *facts, struct hs_heap *heap, const struct hs_root *root)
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

void hs_put_roots(struct hs_facts *facts, struct hs_heap *heap)
{
    hs_open_list(facts, "roots");
    HS_EACH (root, &heap->roots) {
        hs_open_record(facts, NULL);
        hs_put_root(facts, heap, root);
        hs_close(facts);
    }
    hs_close(facts);
}

struct hs_error *hs_put_outline(struct hs_facts *facts, struct hs_heap *heap)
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
