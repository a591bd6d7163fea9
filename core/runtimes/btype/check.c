/* BType's own invariants: objects that fit their blocks and their types, and a sound free list. */
#include "core/analysis/findings.h"
#include "core/graph/graph.h"
#include "core/runtimes/btype/btype.h"

/* An image cut at a power of two passes for a smaller heap, so the real flags may reach further. */
static bool may_be_flags(const struct hs_heap *heap, hs_address address)
{
    return heap->is_partial || buddy_flags_cover(heap, address) ||
           (btype_allocator(heap) == &buddy_allocator &&
            address / SMALLEST_BUDDY < btype_heap_range(heap).start);
}

static struct hs_error *check_type_id(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    uint64_t id = btype_peek(heap, object->address + TYPE_ID);
    bool may_be_function = object->kind == BTYPE_UNTYPED && btype_rules(heap)->headless_functions &&
                           object->size <= btype_allocator(heap)->most_for(heap, HEADER);
    if (!id || btype_rules(heap)->writes_type_ids || !btype_has_header(heap, object) ||
        may_be_function || (id <= BUDDY_FLAGS && may_be_flags(heap, object->address)))
        return NULL;
    return hs_report_in(checker, "bad-header", object->address,
                        "this compiler never writes a type id, but this one is 0x%" PRIx64
                        "; something has written over it",
                        id);
}

static struct hs_error *check_lengths(struct hs_checker *checker, const struct hs_object *object,
                                      struct hs_range block)
{
    const struct hs_heap *heap = checker->heap;
    uint64_t assumed = btype_length(heap, object), actual;
    uint64_t most = btype_rules(heap)->records_room
                        ? btype_capacity(heap, object, hs_range_size(block))
                        : assumed;
    if (!hs_read_number(&heap->memory, object->address + ACTUAL_LENGTH, WORD, &actual) ||
        (actual >= assumed && actual <= most))
        return NULL;
    return hs_report_in(
        checker, "bad-size", object->address,
        "this %s's assumed length is %" PRIu64 " and its actual length %" PRIu64 ", but %s",
        hs_class_name(heap, object), assumed, actual,
        !btype_rules(heap)->records_room ? "this compiler always writes the same twice"
        : actual < assumed               ? "it cannot be longer than its room"
                                         : "its block has no room for so many");
}

static struct hs_error *check_block(struct hs_checker *checker, const struct hs_object *object,
                                    struct hs_range block)
{
    const struct hs_heap *heap = checker->heap;
    const char *name = hs_class_name(heap, object);
    uint64_t room = hs_range_size(block), extent = btype_extent(heap, object);
    if (!btype_range_holding(&btype_blocks(heap)->used, block.start))
        return hs_report_in(checker, "bad-size", object->address,
                            "the allocator's header before this %s gives the size %" PRIu64
                            ", which does not lead to the next block",
                            name, btype_peek(heap, block.start - CHAIN_HEADER));
    if (extent > room)
        return hs_report_in(checker, "overlap", object->address,
                            "this compiler requests %" PRIu64 " bytes for this %s but uses %" PRIu64
                            ", so it runs %s past its block",
                            object->size, name, extent, hs_counted(extent - room, "byte").text);
    if (object->kind == BTYPE_UNTYPED || btype_rules(heap)->records_room ||
        room <= btype_allocator(heap)->most_for(heap, object->size))
        return NULL;
    return hs_report(checker, "bad-size", HS_WARNING, object->address,
                     "a %s of %" PRIu64 " bytes would not have got this block of %" PRIu64
                     "; is the type or the dialect wrong?",
                     name, object->size, room);
}

/* An access rounds down by less than 8 bytes, so only this many fields before it can be hit. */
enum { NEIGHBOURS = 8 };

static struct hs_error *check_overlaps(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_field recent[NEIGHBOURS] = {0};
    uint64_t count = 0;
    HS_EACH_FIELD (field, heap, checker->graph->task, object) {
        for (const struct hs_field *other = recent; other < recent + NEIGHBOURS; other++) {
            /* Members that are all zero have lost nothing yet. */
            if (field.offset < other->offset + other->size &&
                other->offset < field.offset + field.size &&
                (field.value.word || other->value.word))
                return hs_report_in(
                    checker, "overlap", object->address,
                    "this compiler stores this %s's %s and %s in the same bytes, so one "
                    "has overwritten the other",
                    hs_class_name(heap, object), hs_field_name(other), hs_field_name(&field));
        }
        recent[count++ % NEIGHBOURS] = field;
    }
    return NULL;
}

/* The type of what a value points at, if that is known and is not the value's own; or else 0. */
static uint32_t other_type(const struct hs_graph *graph, struct hs_value value)
{
    struct hs_node node = hs_node_of(graph, value);
    uint32_t found = node.id == HS_NONE ? 0 : hs_node_object(graph, node).type;
    return value.type && found != value.type ? found : 0;
}

static struct hs_error *report_type(struct hs_checker *checker, hs_address holder, const char *what,
                                    const char *name, struct hs_value value)
{
    const struct hs_heap *heap = checker->heap;
    return hs_report_in(checker, "wrong-type", holder,
                        "%s %s has the type %s, but the object at " HS_ADDRESS " has the type %s",
                        what, name, hs_type(heap->types, value.type)->name, value.word,
                        hs_type(heap->types, other_type(checker->graph, value))->name);
}

static struct hs_error *check_object(struct hs_checker *checker, const struct hs_object *object)
{
    const struct hs_heap *heap = checker->heap;
    struct hs_range block;
    if (!btype_block_at(heap, object->address, &block))
        return NULL;
    HS_TRY(check_type_id(checker, object));
    HS_TRY(btype_is_sequence(object) ? check_lengths(checker, object, block) : NULL);
    HS_TRY(heap->is_partial ? NULL : check_block(checker, object, block));
    HS_TRY(btype_rules(heap)->layout.rounds_down ? check_overlaps(checker, object) : NULL);
    HS_EACH_FIELD (field, heap, checker->graph->task, object)
        if (field.points && other_type(checker->graph, field.value))
            HS_TRY(
                report_type(checker, object->address, "its", hs_field_name(&field), field.value));
    return NULL;
}

static struct hs_error *check_free_list(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    const struct btype_blocks *blocks = btype_blocks(heap);
    hs_address stop = blocks->stop;
    if (blocks->swallowed)
        HS_TRY(hs_report(checker, "overlap", HS_WARNING, blocks->swallowed,
                         "this free block was merged into the one before it but is still on the "
                         "free list, so it can be given out twice"));
    if (blocks->state == FREE_LIST_SOUND)
        return NULL;
    if (blocks->state == FREE_LIST_NOT_SAVED)
        return hs_report(checker, "not-saved", HS_WARNING, stop,
                         "the free list goes on here, but the image does not");
    if (!stop)
        return hs_report(checker, "bad-header", HS_ERROR, stop,
                         "the free list starts at " HS_ADDRESS ", where no block can be; free "
                         "blocks are listed as if in use",
                         btype_peek(heap, stop));
    return hs_report(checker, "bad-header", HS_ERROR, stop,
                     "this free block's header was overwritten (size 0x%" PRIx64 ", next 0x%" PRIx64
                     "); any free blocks after it are listed as if in use",
                     btype_peek(heap, stop), btype_peek(heap, stop + WORD));
}

static struct hs_error *check_heap(struct hs_checker *checker)
{
    const struct hs_heap *heap = checker->heap;
    HS_EACH (root, &checker->graph->roots)
        if (other_type(checker->graph, root->value))
            HS_TRY(report_type(checker, root->value.word, "the root", hs_root_name(heap, root),
                               root->value));
    return heap->is_partial ? NULL : check_free_list(checker);
}

const struct hs_check_ops btype_check = {.object = check_object, .heap = check_heap};
