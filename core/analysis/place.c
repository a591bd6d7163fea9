#include "core/analysis/place.h"

#include "core/base/unicode.h"
#include "core/graph/graph.h"
#include "core/graph/spans.h"
#include "core/heap/print.h"

/* Sets the place to the word of `whole` that holds `address`, and reads it. */
static bool narrow(const struct hs_heap *heap, struct hs_place *place, struct hs_range whole,
                   hs_address address, uint64_t width)
{
    place->range.start = HS_MAX(whole.start, address - address % width);
    place->range.end =
        HS_MIN(whole.end, HS_MIN(address - address % width, UINT64_MAX - width) + width);
    if (place->kind == HS_PLACE_FIELD && hs_range_size(whole) <= 8)
        place->range = whole;
    if (hs_read_number(&heap->memory, place->range.start, hs_range_size(place->range),
                       &place->word))
        return true;
    place->word = 0;
    place->kind =
        hs_memory_mapping(&heap->memory, address) ? HS_PLACE_NOT_SAVED : HS_PLACE_UNMAPPED;
    return false;
}

static bool starts_by(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                      uint64_t offset)
{
    struct hs_field field;
    return hs_field(heap, object, index, &field) && !field.is_apart && field.offset <= offset;
}

/* How many fields start at or before `offset`. An array may have billions, so this gallops. */
static uint64_t fields_through(const struct hs_heap *heap, const struct hs_object *object,
                               uint64_t offset)
{
    uint64_t count = 0, stride = 1;
    for (; starts_by(heap, object, count + stride - 1, offset); stride *= 2)
        count += stride;
    while (stride /= 2)
        if (starts_by(heap, object, count + stride - 1, offset))
            count += stride;
    return count;
}

struct hs_place hs_locate_in(const struct hs_heap *heap, const struct hs_object *object,
                             hs_address address)
{
    struct hs_place place = {.kind = HS_PLACE_PADDING, .object = *object};
    struct hs_range whole = hs_object_range(object);
    uint64_t offset = address - object->address, before = fields_through(heap, object, offset);
    struct hs_field next;
    if (hs_field(heap, object, before, &next) && !next.is_apart)
        whole.end = HS_MIN(whole.end, object->address + next.offset);
    if (before && hs_field(heap, object, before - 1, &place.field)) {
        hs_address start = object->address + place.field.offset, end = start + place.field.size;
        place.kind = address < end ? HS_PLACE_FIELD : HS_PLACE_PADDING;
        whole = address < end ? (struct hs_range){start, HS_MIN(end, whole.end)}
                              : (struct hs_range){end, whole.end};
    }
    narrow(heap, &place, whole, address, 8);
    return place;
}

static void read_record(const struct hs_graph *graph, struct hs_place *place)
{
    const struct hs_heap *heap = graph->heap;
    struct hs_field *field = &place->field;
    bool holds_values = place->span->role == HS_SPAN_SLOTS;
    *field = (struct hs_field){.size = hs_range_size(place->range),
                               .name = holds_values                     ? "slot"
                                       : place->kind == HS_PLACE_RECORD ? "record"
                                                                        : NULL,
                               .role = holds_values ? HS_ROLE_VALUE : HS_ROLE_HEX,
                               .saved = true,
                               .value.word = place->word};
    if (hs_discovery(heap)->span_word)
        hs_discovery(heap)->span_word(graph, place->span, place->range.start, field);
    if (field->name)
        place->kind = HS_PLACE_RECORD;
    field->points = field->role == HS_ROLE_VALUE && hs_target(heap, field->value, &field->target);
}

struct hs_range hs_gap_around(const struct hs_graph *graph, hs_address address)
{
    struct hs_range gap = {0, UINT64_MAX};
    if (!hs_graph_is_indexed(graph))
        return gap;
    uint32_t next = hs_index_from(&graph->index, address);
    if (next < graph->index.count)
        gap.end = hs_index_object(&graph->index, next).address;
    if (next) {
        struct hs_object before = hs_index_object(&graph->index, next - 1);
        gap.start = before.address + before.size;
    }
    return gap;
}

static enum hs_place_kind kind_outside_objects(const struct hs_graph *graph,
                                               const struct hs_span *span)
{
    if (!span)
        return HS_PLACE_OUTSIDE;
    if (!hs_span_holds_objects(span))
        return span->role == HS_SPAN_FREE ? HS_PLACE_FREE : HS_PLACE_RECORD;
    if (!hs_graph_is_indexed(graph))
        return HS_PLACE_UNINDEXED;
    return span->role == HS_SPAN_BLOCKS ? HS_PLACE_FREE : HS_PLACE_UNCLAIMED;
}

struct hs_place hs_locate(const struct hs_graph *graph, hs_address address)
{
    const struct hs_heap *heap = graph->heap;
    const struct hs_span *span = hs_span_at(graph, address);
    uint32_t id =
        hs_graph_is_indexed(graph) ? hs_index_containing(&graph->index, address) : HS_NONE;
    struct hs_place place = {.kind = kind_outside_objects(graph, span)};
    if (id != HS_NONE) {
        struct hs_object object = hs_index_object(&graph->index, id);
        place = hs_locate_in(heap, &object, address);
    }
    place.span = span;
    if (id == HS_NONE &&
        narrow(heap, &place, hs_gap_around(graph, address), address, heap->runtime->word_size) &&
        (place.kind == HS_PLACE_RECORD ||
         (place.kind == HS_PLACE_FREE && span->role == HS_SPAN_BLOCKS)))
        read_record(graph, &place);
    if (place.kind == HS_PLACE_FREE && span && span->is_shared &&
        (place.use = hs_chunk_use_at(graph, address)) != HS_NOT_IN_USE)
        place.kind = HS_PLACE_OUTSIDE;
    return place;
}

struct hs_place hs_place_of_field(const struct hs_heap *heap, const struct hs_object *object,
                                  const struct hs_field *field, hs_address address)
{
    struct hs_place place = {.kind = HS_PLACE_FIELD, .object = *object, .field = *field};
    hs_address start = object->address + field->offset;
    narrow(heap, &place, (struct hs_range){start, start + field->size}, address, 8);
    return place;
}

struct hs_error *hs_find_owner(struct hs_graph *graph, hs_address address, struct hs_object *out)
{
    HS_AUTO hs_ranges blocks = {0};
    *out = (struct hs_object){0};
    if (!graph->heap->runtime->layout->blocks)
        return NULL;
    HS_TRY(hs_graph_find_objects(graph));
    HS_EACH_OBJECT (at, &graph->index) {
        HS_TRY(hs_tick(graph->task, "looking for the owner", at.id, graph->index.count));
        HS_TRY(hs_blocks(graph->heap, &at.object, &blocks));
        for (size_t i = 1; i < blocks.count; i++)
            if (hs_range_has(blocks.items[i], address))
                *out = at.object;
    }
    return NULL;
}

const char *hs_place_kind_name(enum hs_place_kind kind)
{
    static const char *const names[] = {
        [HS_PLACE_FIELD] = "field",         [HS_PLACE_PADDING] = "padding",
        [HS_PLACE_RECORD] = "record",       [HS_PLACE_FREE] = "free",
        [HS_PLACE_UNCLAIMED] = "unclaimed", [HS_PLACE_UNINDEXED] = "word",
        [HS_PLACE_OUTSIDE] = "external",    [HS_PLACE_NOT_SAVED] = "not saved",
        [HS_PLACE_UNMAPPED] = "unmapped",
    };
    return names[kind];
}

static bool has_field(const struct hs_place *place)
{
    return place->kind == HS_PLACE_FIELD || place->kind == HS_PLACE_RECORD;
}

static bool is_between_objects(const struct hs_place *place)
{
    return place->kind == HS_PLACE_OUTSIDE && place->span;
}

const char *hs_place_name_in(const struct hs_place *place, struct hs_label *room)
{
    if (is_between_objects(place))
        return place->use == HS_IN_USE ? "in use" : "unknown";
    return has_field(place) ? hs_field_name_in(&place->field, room)
                            : hs_place_kind_name(place->kind);
}

static void describe_bytes(const struct hs_place *place, struct hs_text *out)
{
    struct hs_slice bytes = {(const char *)&place->word, hs_range_size(place->range)};
    while (bytes.length && !bytes.bytes[bytes.length - 1])
        bytes.length--;
    bool readable = bytes.length > 1;
    for (size_t i = 0; i < bytes.length; i++)
        readable &= bytes.bytes[i] >= ' ' && bytes.bytes[i] <= '~';
    if (readable || place->field.role == HS_ROLE_TEXT)
        hs_text_quote(out, bytes, '"');
}

static void describe_field(const struct hs_heap *heap, const struct hs_place *place, size_t limit,
                           struct hs_text *out)
{
    const struct hs_field *field = &place->field;
    const char *symbol = hs_symbol_at(&heap->symbols, place->word);
    switch (field->role) {
    case HS_ROLE_VALUE:
        if (field->points)
            hs_text_printf(out, "→ %s ", hs_short(heap, field->target).text);
        hs_preview(heap, field->value, limit, out);
        break;
    case HS_ROLE_HEADER:
        hs_word_summarize(field->table, place->word, out);
        break;
    case HS_ROLE_NUMBER:
        if (field->table)
            hs_bits_format(field->table->kinds->fields, place->word, out);
        else
            hs_text_printf(out, "%" PRIu64, place->word);
        break;
    case HS_ROLE_FORWARD:
        hs_text_printf(out, "FORWARDED → %s", hs_short(heap, field->target).text);
        break;
    case HS_ROLE_HEX:
    case HS_ROLE_NATIVE:
        if (symbol && place->word)
            hs_text_escape(out, hs_slice_of(symbol));
        else if (place->word > HS_PAGE && hs_memory_mapping(&heap->memory, place->word))
            hs_text_printf(out, "→ %s", hs_short(heap, place->word).text);
        break;
    case HS_ROLE_TEXT:
    case HS_ROLE_BYTES:
        describe_bytes(place, out);
        break;
    case HS_ROLE_SPENT:
        break;
    }
}

void hs_place_meaning(const struct hs_heap *heap, const struct hs_place *place, size_t limit,
                      struct hs_text *out)
{
    size_t start = out->length;
    if (place->kind == HS_PLACE_UNINDEXED)
        hs_word_summarize(heap->runtime->layout->inline_words(heap), place->word, out);
    if (place->kind == HS_PLACE_PADDING)
        hs_text_add(out, hs_counted(hs_range_size(place->range), "byte").text);
    if (!has_field(place))
        return;
    describe_field(heap, place, limit, out);
    if (place->field.hold == HS_WEAK && place->field.points)
        hs_text_add(out, " (weak)");
    if (place->field.note)
        hs_text_printf(out, out->length > start ? " (%s)" : "%s", place->field.note);
}

const struct hs_word_table *hs_place_table(const struct hs_heap *heap, const struct hs_place *place)
{
    const struct hs_field *field = &place->field;
    if (place->kind == HS_PLACE_NOT_SAVED || place->kind == HS_PLACE_UNMAPPED ||
        place->kind == HS_PLACE_PADDING)
        return NULL;
    if (has_field(place) && field->table)
        return field->table;
    if (has_field(place) && (field->value.type || field->value.tag) && !heap->types)
        return NULL; /* a bare pointer among tagged words */
    bool is_tagged = !heap->types && (!has_field(place) || field->role == HS_ROLE_VALUE);
    bool leads = has_field(place) && (field->points || field->role == HS_ROLE_FORWARD);
    return is_tagged || leads ? heap->runtime->layout->inline_words(heap) : NULL;
}

bool hs_place_target(const struct hs_heap *heap, const struct hs_place *place, hs_address *out)
{
    if (has_field(place) && (place->field.points || place->field.role == HS_ROLE_FORWARD)) {
        *out = place->field.target;
        return true;
    }
    if (has_field(place) && place->field.role == HS_ROLE_VALUE)
        return false;
    if (!hs_target(heap, (struct hs_value){place->word, 0}, out) ||
        !hs_memory_mapping(&heap->memory, *out))
        *out = place->word;
    return *out && hs_memory_mapping(&heap->memory, *out);
}

void hs_place_describe(const struct hs_heap *heap, const struct hs_place *place, hs_address address,
                       struct hs_text *out)
{
    static const char *const phrases[] = {
        [HS_PLACE_FREE] = "free space",
        [HS_PLACE_UNCLAIMED] = "unclaimed: no object explains it",
        [HS_PLACE_UNINDEXED] = "among objects that have not been indexed",
        [HS_PLACE_OUTSIDE] = "external: mapped, but no part of the heap",
        [HS_PLACE_NOT_SAVED] = "not saved: the process had it, but the dump does not",
        [HS_PLACE_UNMAPPED] = "not mapped",
    };
    const struct hs_object *object = &place->object;
    hs_text_printf(out, HS_ADDRESS " is ", address);
    if (object->size)
        hs_text_printf(out, "at offset %" PRIu64 " of the %" PRIu64 "-byte %s at " HS_ADDRESS,
                       address - object->address, object->size, hs_class_name(heap, object),
                       object->address);
    else if (place->kind == HS_PLACE_RECORD)
        hs_text_printf(out, "among the %s", hs_span_role_name(place->span->role));
    else if (is_between_objects(place))
        hs_text_add(out, place->use == HS_IN_USE
                             ? "in no object, but in a block from malloc that is in use"
                             : "between objects, and it is not known whether it is free or in use");
    else if (place->kind == HS_PLACE_FREE && place->span->role == HS_SPAN_BLOCKS &&
             !place->span->is_shared)
        hs_text_add(out, "between objects: free space, or the allocator's own");
    else
        hs_text_add(out, phrases[place->kind]);
    if (place->span && *hs_span_owner(heap, place->span).text)
        hs_text_printf(out, " in %s%s", place->span->group == HS_NONE ? "the " : "",
                       hs_span_owner(heap, place->span).text);
    if (object->size || place->kind == HS_PLACE_RECORD)
        hs_text_printf(out, ": %s%s", place->kind == HS_PLACE_FIELD ? "its " : "",
                       hs_place_name(place));
    hs_text_add(out, ".");
}

struct hs_label hs_object_remark(const struct hs_heap *heap, const struct hs_object *object)
{
    static const char *const damages[] = {
        [HS_BAD_HEADER] = "bad header", [HS_BAD_SIZE] = "bad size", [HS_LOST] = "not saved"};
    struct hs_status status = hs_status(heap, object);
    if (object->damage || object->flags & HS_FORWARDED)
        return hs_label("%s", object->damage ? damages[object->damage] : "forwarded");
    if (status.counted)
        return hs_label("count %" PRIu64, status.count);
    if (status.markable)
        return status.marked ? (struct hs_label){"marked"} : (struct hs_label){""};
    return heap->runtime->counts_references ? (struct hs_label){"no count"} : (struct hs_label){""};
}
