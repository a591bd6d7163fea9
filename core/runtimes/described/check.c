/* What any description implies: pointers lead to their kinds, and the walks reach their ends. */
#include "core/analysis/findings.h"
#include "core/graph/graph.h"
#include "core/heap/print.h"
#include "core/runtimes/described/described.h"

/* A typed pointer can lead to a sound object, which other pointers know to be something else. */
static struct hs_error *check_kind(struct hs_checker *checker, const struct hs_object *object,
                                   const struct hs_field *field)
{
    const struct hs_heap *heap = checker->heap;
    const struct described_kind *declared = described_declared(heap, field->value).kind;
    uint32_t id = declared ? hs_node_at(checker->graph, field->target).id : HS_NONE;
    const struct hs_object *found =
        id == HS_NONE ? NULL : hs_index_shape(&checker->graph->index, id);
    if (!found || found->damage || described_kind_of(heap, found) == declared)
        return NULL;
    return hs_report_in(checker, "wrong-kind", object->address,
                        "its %s should point at a %s, but " HS_ADDRESS " holds a %s",
                        hs_field_title(heap, field), declared->name, field->target,
                        hs_kind_name(heap, found));
}

static struct hs_error *check_fields(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    HS_FIELD_LOOP (field, heap, checker->graph->task, object, true) {
        if (field.points)
            HS_TRY(check_kind(checker, object, &field));
        else if (field.saved && field.value.type == TYPE_APART &&
                 !described_word_of(heap, field.value))
            HS_TRY(hs_report_in(
                checker, "bad-word", object->address,
                "its %s (at " HS_ADDRESS ") has the tag 0x%" PRIx32 ", which no kind of word has",
                hs_field_title(heap, &field), object->address + field.offset, field.value.tag));
    }
    return NULL;
}

static struct hs_error *check_buffers(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    const struct described_kind *kind = described_kind_of(heap, object);
    struct hs_scope scope = described_scope_of(heap, object);
    uint64_t end = 0;
    DESCRIBED_EACH_PART (part, kind) {
        struct described_run run = described_place(&scope, part, &end);
        described_owned(&scope, part, &run);
        if (run.is_lost)
            HS_TRY(hs_report(checker, "not-saved", HS_WARNING, object->address,
                             "the dump does not hold what tells where its %s lies", part->name));
        else if (run.is_broken)
            HS_TRY(hs_report_in(checker, "bad-buffer", object->address,
                                "its %s (%s), from " HS_ADDRESS ", %s", part->name,
                                described_path(described_of(heap), kind, part).text, run.start,
                                part->is_list ? "is a list that breaks off or has no end"
                                              : "does not lie in mapped memory"));
    }
    return NULL;
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    if (described_of(checker->heap)->kinds[object->kind].is_free)
        return hs_report_in(checker, "dangling", object->address,
                            "this is free space, but something still points at it");
    if (object->flags & HS_FORWARDED)
        return hs_report_in(checker, "bad-forward", object->address,
                            "this was forwarded, but no copy is where it leads");
    HS_TRY(described_of(checker->heap)->reads_elsewhere ? check_buffers(checker, object) : NULL);
    return check_fields(checker, object);
}

/* Appends what in the description would be wrong, were the heap sound. */
static void suspect_description(const struct hs_heap *heap, const struct hs_object *object,
                                const struct described_place *place, struct hs_text *out)
{
    const struct described *description = described_of(heap);
    uint64_t header;
    hs_text_printf(out, "; if the heap is sound, check $.heap[%" PRIu64 "]",
                   hs_bits_get(&SOURCE_NUMBER, place->source));
    if (object->damage == HS_BAD_SIZE)
        hs_text_printf(out, " and %s",
                       described_path(description, described_kind_of(heap, object),
                                      described_bad_part(heap, object))
                           .text);
    else if (description->header_size &&
             hs_read_number(&heap->memory, object->address + description->header_offset,
                            description->header_size, &header))
        hs_text_printf(out, ", and that $.objects has a kind for the header 0x%" PRIx64, header);
}

static struct hs_error *check_listed(const struct hs_object *object,
                                     const struct described_place *place, void *context)
{
    struct hs_checker *checker = context;
    if (!described_ends_walk(object, place))
        return NULL;
    HS_AUTO_TEXT struct hs_text advice = {0};
    bool is_unsaved = hs_memory_presence(&checker->heap->memory, object->address) == HS_NOT_SAVED;
    if (!is_unsaved)
        suspect_description(checker->heap, object, place, &advice);
    return hs_report(checker, "broken-walk", is_unsaved ? HS_WARNING : HS_ERROR, object->address,
                     "the walk of the heap cannot go on from here, so any later objects are "
                     "missing and pointers to them seem to dangle%s",
                     hs_text_string(&advice));
}

/* A collector must clear a weak root before it frees the object. */
static struct hs_error *check_weak_roots(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    HS_AUTO hs_roots roots = {0};
    if (!heap->runtime->lists_objects || hs_may_lack_references(checker->graph))
        return NULL;
    HS_TRY(described_weak_roots(heap, &roots));
    HS_EACH (root, &roots) {
        hs_address target;
        if (hs_target(heap, root->value, &target) &&
            hs_node_at(checker->graph, target).id == HS_NONE &&
            !described_is_constant(heap, target))
            HS_TRY(hs_report(checker, "dangling", HS_ERROR, root->held_at,
                             "the weak root %s points at " HS_ADDRESS
                             ", where no object starts (was it freed?)",
                             hs_root_name(heap, root), target));
    }
    return NULL;
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    HS_TRY(described_walk(checker->heap, checker->graph->task, check_listed, checker));
    HS_TRY(check_weak_roots(checker));
    return described_check_marks(checker);
}

const struct hs_check_ops described_check = {check_object, check_heap, described_blame};
