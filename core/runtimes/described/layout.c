/* Sizing objects and visiting their fields, as the description says. */
#include "core/runtimes/described/collector.h"

struct hs_scope described_scope_of(struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_value typed = {object->address, object->type};
    return (struct hs_scope){&heap->memory, &heap->symbols, object->address,
                             object->type ? described_declared(heap, typed).length : 0};
}

static bool is_mapped(struct hs_memory *memory, hs_address start, uint64_t size)
{
    if (hs_memory_at(memory, start, size))
        return true;
    const struct hs_mapping *mapping = hs_memory_mapping(memory, start);
    while (mapping && mapping->range.end - start < size)
        mapping = hs_memory_mapping(memory, mapping->range.end);
    return mapping != NULL;
}

/* Finds where each part lies, and the size of the whole. */
static enum hs_damage measure(struct hs_heap *heap, struct described_shape *shape)
{
    const struct described_kind *kind = &described_of(heap)->kinds[shape->object.kind];
    struct hs_scope scope = described_scope_of(heap, &shape->object);
    uint64_t end = 0;
    bool fits = true;
    for (shape->part_count = 0; fits && shape->part_count < kind->part_count;) {
        const struct described_part *part = &kind->parts[shape->part_count];
        struct described_extent extent = {
            hs_evaluate(&scope, &part->at, (end + part->alignment - 1) & -part->alignment),
            hs_evaluate(&scope, &part->count, 1)};
        fits = extent.offset >= end && extent.offset < HS_LARGEST_ARENA &&
               extent.count < HS_LARGEST_ARENA;
        end = extent.offset + extent.count * part->stride;
        shape->extents[shape->part_count++] = extent;
        for (size_t i = 0; i < part->member_count; i++)
            hs_evaluate(&scope, &part->members[i].length, 0);
    }
    uint64_t size = hs_evaluate(&scope, &kind->size, HS_MAX(end, scope.reach));
    shape->object.size = size;
    shape->reach = scope.reach;
    if (scope.failure == HS_SCOPE_NOT_SAVED && fits &&
        is_mapped(&heap->memory, scope.self, scope.unread - scope.self))
        return HS_LOST;
    /* A snapshot keeps an object's own bytes, so what sizes it must lie among them. */
    fits = fits && !scope.failure && size && size >= end && size >= scope.reach;
    return fits && is_mapped(&heap->memory, scope.self, size) ? HS_INTACT : HS_BAD_SIZE;
}

static struct described_shape *remember(struct hs_heap *heap, const struct hs_object *object)
{
    struct described_shape *shape = &described_context(heap)->recent;
    shape->object = *object;
    shape->age = heap->age;
    shape->object.damage = (uint8_t)measure(heap, shape);
    return shape;
}

static const struct described_shape *shape_of(struct hs_heap *heap, const struct hs_object *object)
{
    const struct described_shape *shape = &described_context(heap)->recent;
    bool is_recent = shape->age == heap->age && shape->object.address == object->address &&
                     shape->object.kind == object->kind && shape->object.type == object->type;
    return is_recent ? shape : remember(heap, object);
}

uint64_t described_bytes_read(struct hs_heap *heap, const struct hs_object *object)
{
    enum { MOST = 256 }; /* a read further off is the damage itself, and may be of anything */
    uint64_t reach = object->damage == HS_BAD_SIZE ? shape_of(heap, object)->reach : 0;
    return reach > MOST ? object->size : HS_MAX(reach, object->size);
}

static void inspect(struct hs_heap *heap, struct hs_value value, struct hs_object *object)
{
    const struct described *description = described_of(heap);
    const struct described_kind *declared = described_declared(heap, value).kind, *kind = declared;
    uint64_t least = description->runtime.word_size, needed = 1;
    if (!declared || declared->header) {
        least = needed = description->header_offset + description->header_size;
        kind = described_kind_at(heap, object->address);
    }
    object->kind = (uint16_t)description->kind_count;
    object->size = least;
    if (!hs_is_saved(&heap->memory, object->address, needed)) {
        object->damage = HS_LOST;
        return;
    }
    if (!kind || kind->inside.count || described_on_main_stack(heap, object->address) ||
        hs_is_function(&heap->symbols, value.word) ||
        hs_is_function(&heap->symbols, object->address) ||
        (declared && kind != declared && !kind->forward.count && !kind->is_free)) {
        object->damage = HS_BAD_HEADER;
        return;
    }
    object->kind = (uint16_t)(kind - description->kinds);
    object->type = kind->is_buffer ? value.type : 0;
    object->flags = kind->forward.count ? HS_FORWARDED : 0;
    *object = remember(heap, object)->object;
    if (object->damage)
        object->size = least;
}

static uint64_t count_members(const struct described_part *part, bool only_shown)
{
    uint64_t count = only_shown ? 0 : part->member_count;
    for (size_t i = 0; only_shown && i < part->member_count; i++)
        count += part->members[i].shown;
    return count;
}

static const struct described_member *nth_member(const struct described_part *part, uint64_t index,
                                                 bool only_shown)
{
    const struct described_member *member = part->members;
    while ((only_shown && !member->shown) || index--)
        member++;
    return member;
}

static void read_item(struct hs_heap *heap, const struct hs_object *object, bool is_common,
                      struct described_item *item)
{
    static const enum hs_role roles[] = {
        [FORM_VALUE] = HS_ROLE_VALUE,   [FORM_POINTER] = HS_ROLE_VALUE,
        [FORM_NUMBER] = HS_ROLE_NUMBER, [FORM_ADDRESS] = HS_ROLE_HEX,
        [FORM_TEXT] = HS_ROLE_TEXT,     [FORM_BYTES] = HS_ROLE_BYTES,
        [FORM_HEADER] = HS_ROLE_HEADER,
    };
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    const struct described_member *member = item->member;
    struct hs_field *field = &item->field;
    field->name = member->name;
    field->note = member->note;
    field->role = roles[member->type->form];
    field->table = member->type->table;
    field->identity = is_common ? 0 : UINT64_MAX;
    field->bookkeeping = is_common && field->role != HS_ROLE_VALUE ? UINT64_MAX : 0;
    if (member->type->form == FORM_HEADER) {
        field->table = described_header_words(heap);
        field->identity = kind->identity;
        field->bookkeeping = ~kind->identity;
    } else if (member->type->form == FORM_POINTER) {
        struct hs_scope scope = described_scope_of(heap, object);
        field->value =
            described_bare(heap, 0, member->object, hs_evaluate(&scope, &member->length, 0));
    }
    hs_field_read(heap, object, field);
    if (member->type->form == FORM_HEADER && object->flags & HS_FORWARDED) {
        struct hs_scope scope = described_scope_of(heap, object);
        field->role = HS_ROLE_FORWARD;
        field->target = hs_evaluate(&scope, &kind->forward, 0);
    }
    if (member->type->form == FORM_POINTER && !field->points)
        field->role = HS_ROLE_HEX; /* a null pointer is no tagged word */
}

bool described_item(struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                    bool only_shown, struct described_item *out)
{
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    const struct described_shape *shape = shape_of(heap, object);
    for (size_t i = 0; i < shape->part_count && !shape->object.damage; i++) {
        const struct described_part *part = &kind->parts[i];
        struct described_extent extent = shape->extents[i];
        bool is_string = described_is_string(part);
        /* An empty string is printed, but has no bytes to be a field. */
        uint64_t elements = is_string ? only_shown || extent.count : extent.count;
        uint64_t members = count_members(part, only_shown);
        if (index >= elements * members) {
            index -= elements * members;
            continue;
        }
        uint64_t element = members == 1 ? index : index / members;
        out->member = nth_member(part, index - element * members, only_shown);
        out->field = (struct hs_field){
            .offset = extent.offset + element * part->stride + out->member->offset,
            .size = is_string ? extent.count : out->member->size,
            .position = part->count.count && !is_string ? element + 1 : 0,
        };
        read_item(heap, object, i < kind->common_parts, out);
        return true;
    }
    return false;
}

static bool field(struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    const struct described *description = described_of(heap);
    struct described_item item;
    if (object->damage) {
        bool has_header = object->kind < description->kind_count
                              ? description->kinds[object->kind].header != NULL
                              : description->header_size > 0;
        *out = (struct hs_field){description->header_offset, description->header_size, "header",
                                 .role = HS_ROLE_HEADER, .table = described_header_words(heap)};
        return has_header && !index && hs_field_read(heap, object, out);
    }
    if (!described_item(heap, object, index, false, &item))
        return false;
    *out = item.field;
    return true;
}

static void status(struct hs_heap *heap, const struct hs_object *object, struct hs_status *out)
{
    const struct described *description = described_of(heap);
    const struct described_kind *kind = &description->kinds[object->kind];
    if (object->flags & HS_FORWARDED)
        return;
    if (!object->damage && kind->header && !kind->is_free) {
        struct hs_scope scope = described_scope_of(heap, object);
        out->count = hs_evaluate(&scope, &description->references, 0);
        out->marked = hs_evaluate(&scope, &description->mark, 0);
        out->counted = description->references.count && !scope.failure;
        out->markable = description->mark.count && !scope.failure;
    }
    if (heap->state.lists[MARKS].count) {
        out->markable = true;
        out->marked = described_is_marked(heap, object->address);
    }
}

static void put_item(struct hs_heap *heap, const struct hs_object *object, const char *key,
                     const struct hs_field *field, struct hs_facts *facts)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    if (field->role == HS_ROLE_NUMBER)
        hs_bits_format(field->table->kinds->fields, field->value.word, &text);
    else if (field->role == HS_ROLE_TEXT)
        hs_read_text(&heap->memory, object->address + field->offset, field->size, &text);
    else if (field->role == HS_ROLE_BYTES)
        hs_text_add(&text, hs_counted(field->size, "byte").text);
    else
        hs_text_printf(&text, HS_ADDRESS, field->value.word);
    hs_put_text(facts, key, hs_text_slice(&text));
}

/* Names from the description stay inside records, where they cannot clash with a snapshot's own. */
static void contents(struct hs_heap *heap, const struct hs_object *object, struct hs_facts *facts)
{
    const struct described *description = described_of(heap);
    struct described_item item;
    if (object->damage)
        return;
    if (description->kinds[object->kind].header) {
        struct hs_scope scope = described_scope_of(heap, object);
        uint64_t header =
            hs_scope_load(&scope, description->header_offset, description->header_size);
        hs_put_address(facts, "header", header);
        hs_open_record(facts, "header_fields");
        hs_word_facts(described_header_words(heap), header, facts);
        hs_close(facts);
    }
    if (described_item(heap, object, 0, true, &item) && item.field.saved && !item.field.position &&
        item.field.role != HS_ROLE_VALUE &&
        !described_item(heap, object, 1, true, &(struct described_item){0})) {
        put_item(heap, object, "value", &item.field, facts);
        return;
    }
    hs_open_list(facts, "fields");
    for (uint64_t i = 0; described_item(heap, object, i, true, &item) && item.field.saved; i++)
        put_item(heap, object, NULL, &item.field, facts);
    hs_close(facts);
}

const struct hs_layout_ops described_layout = {
    .inline_words = described_inline_words,
    .header_words = described_header_words,
    .target = described_target,
    .pointer = described_pointer,
    .settle = described_settle,
    .inspect = inspect,
    .field = field,
    .status = status,
    .contents = contents,
};
