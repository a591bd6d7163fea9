/* Sizing objects and visiting their fields, as the description says. */
#include "core/runtimes/described/collector.h"

struct hs_scope described_scope_of(const struct hs_heap *heap, const struct hs_object *object)
{
    struct hs_value typed = {object->address, object->type, object->tag};
    return (struct hs_scope){&heap->memory, &heap->symbols, object->address,
                             object->type ? described_declared(heap, typed).length : 0};
}

static bool is_mapped(const struct hs_memory *memory, hs_address start, uint64_t size)
{
    if (hs_memory_at(memory, start, size))
        return true;
    const struct hs_mapping *mapping = hs_memory_mapping(memory, start);
    while (mapping && mapping->range.end - start < size)
        mapping = hs_memory_mapping(memory, mapping->range.end);
    return mapping != NULL;
}

/* Where the elements of one part lie. */
struct extent {
    uint64_t offset, count;
};

/* `end` is that of the part before, and becomes that of this one. */
static inline struct extent place_part(struct hs_scope *scope, const struct described_part *part,
                                       uint64_t *end)
{
    struct extent extent = {
        hs_evaluate(scope, &part->at, (*end + part->alignment - 1) & -part->alignment),
        hs_evaluate(scope, &part->count, 1)};
    *end = extent.offset + extent.count * part->stride;
    return extent;
}

/* Sets the size. The scope is the object's, and then tells how far its expressions read. */
static enum hs_damage measure(const struct hs_heap *heap, struct hs_scope *scope,
                              struct hs_object *object)
{
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    uint64_t end = 0;
    bool fits = true;
    for (const struct described_part *part = kind->parts;
         fits && part < kind->parts + kind->part_count; part++) {
        uint64_t start = end;
        struct extent extent = place_part(scope, part, &end);
        fits = extent.offset >= start && extent.offset < HS_LARGEST_ARENA &&
               extent.count < HS_LARGEST_ARENA;
        for (size_t i = 0; i < part->member_count; i++)
            hs_evaluate(scope, &part->members[i].length, 0);
    }
    uint64_t size = object->size = hs_evaluate(scope, &kind->size, HS_MAX(end, scope->reach));
    if (scope->failure == HS_SCOPE_NOT_SAVED && fits &&
        is_mapped(&heap->memory, scope->self, scope->unread - scope->self))
        return HS_LOST;
    /* A snapshot keeps an object's own bytes, so what sizes it must lie among them. */
    fits = fits && !scope->failure && size && size >= end && size >= scope->reach;
    return fits && is_mapped(&heap->memory, scope->self, size) ? HS_INTACT : HS_BAD_SIZE;
}

uint64_t described_bytes_read(const struct hs_heap *heap, const struct hs_object *object)
{
    enum { MOST = 256 }; /* a read further off is the damage itself, and may be of anything */
    struct hs_scope scope = described_scope_of(heap, object);
    struct hs_object measured = *object;
    if (object->damage == HS_BAD_SIZE)
        measure(heap, &scope, &measured);
    return scope.reach > MOST ? object->size : HS_MAX(scope.reach, object->size);
}

static void inspect(const struct hs_heap *heap, struct hs_value value, struct hs_object *object)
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
    object->tag = kind->is_buffer ? value.tag : 0;
    object->flags = kind->forward.count ? HS_FORWARDED : 0;
    struct hs_scope scope = described_scope_of(heap, object);
    object->damage = (uint8_t)measure(heap, &scope, object);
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

/* Fills in what the member's outline cannot know, since it differs by kind or by object. */
static void read_item(const struct hs_heap *heap, const struct hs_object *object,
                      const struct described_member *member, struct hs_field *field)
{
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    if (member->type->form == FORM_HEADER) {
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
        field->target = hs_untagged(&heap->memory, hs_evaluate(&scope, &kind->forward, 0));
    }
    if (member->type->form == FORM_POINTER && !field->points)
        field->role = HS_ROLE_HEX; /* a null pointer is no tagged word */
}

bool described_item(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                    bool only_shown, struct hs_field *out)
{
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    struct hs_scope scope = described_scope_of(heap, object);
    uint64_t end = 0;
    for (size_t i = 0; !object->damage && i < kind->part_count; i++) {
        const struct described_part *part = &kind->parts[i];
        struct extent extent = place_part(&scope, part, &end);
        bool is_string = described_is_string(part);
        /* An empty string is printed, but has no bytes to be a field. */
        uint64_t elements = is_string ? only_shown || extent.count : extent.count;
        uint64_t members = count_members(part, only_shown);
        if (index >= elements * members) {
            index -= elements * members;
            continue;
        }
        uint64_t element = members == 1 ? index : index / members;
        const struct described_member *member =
            nth_member(part, index - element * members, only_shown);
        *out = member->outline;
        out->offset += extent.offset + element * part->stride;
        out->size = is_string ? extent.count : member->size;
        out->position = part->count.count && !is_string ? element + 1 : 0;
        read_item(heap, object, member, out);
        return true;
    }
    return false;
}

static bool field(const struct hs_heap *heap, const struct hs_object *object, uint64_t index,
                  struct hs_field *out)
{
    const struct described *description = described_of(heap);
    if (object->damage) {
        bool has_header = object->kind < description->kind_count
                              ? description->kinds[object->kind].header != NULL
                              : description->header_size > 0;
        *out = (struct hs_field){description->header_offset, description->header_size, "header",
                                 .role = HS_ROLE_HEADER, .table = described_header_words(heap)};
        return has_header && !index && hs_field_read(heap, object, out);
    }
    return described_item(heap, object, index, false, out);
}

/* Appends the member's target, if it has one. `out` has room for one more. */
static unsigned add_target(const struct hs_heap *heap, struct hs_scope *scope,
                           const struct described_member *member, uint64_t element, hs_address *out)
{
    struct hs_value value = {0};
    if (member->type->form == FORM_POINTER)
        value = described_bare(heap, 0, member->object, hs_evaluate(scope, &member->length, 0));
    else if (member->type->form != FORM_VALUE)
        return 0;
    value.word = hs_scope_load(scope, element + member->offset, (unsigned)member->size);
    return described_target(heap, value, out);
}

/* One pass over a small object's parts, where `field` would make one for each field. */
static unsigned targets(const struct hs_heap *heap, const struct hs_object *object,
                        hs_address out[HS_EDGE_BATCH])
{
    enum { DECLINED = HS_EDGE_BATCH + 1, MOST_ELEMENTS = 16 };
    if (object->damage || !hs_is_saved(&heap->memory, object->address, object->size))
        return DECLINED;
    const struct described_kind *kind = &described_of(heap)->kinds[object->kind];
    struct hs_scope scope = described_scope_of(heap, object);
    hs_address found[DECLINED];
    unsigned count = 0;
    uint64_t end = 0;
    for (const struct described_part *part = kind->parts; part < kind->parts + kind->part_count;
         part++) {
        struct extent extent = place_part(&scope, part, &end);
        if (described_is_string(part))
            continue;
        if (extent.count > MOST_ELEMENTS)
            return DECLINED;
        for (uint64_t element = extent.offset; element < end; element += part->stride)
            for (size_t i = 0; i < part->member_count; i++)
                if ((count += add_target(heap, &scope, &part->members[i], element,
                                         &found[count])) == DECLINED)
                    return DECLINED;
    }
    memcpy(out, found, count * sizeof *out);
    return count;
}

static void status(const struct hs_heap *heap, const struct hs_object *object,
                   struct hs_status *out)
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

static void put_item(const struct hs_heap *heap, const struct hs_object *object, const char *key,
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
static struct hs_error *contents(const struct hs_graph *graph, const struct hs_object *object,
                                 struct hs_facts *facts)
{
    const struct hs_heap *heap = graph->heap;
    const struct described *description = described_of(heap);
    struct hs_field item;
    if (object->damage)
        return NULL;
    if (description->kinds[object->kind].header) {
        struct hs_scope scope = described_scope_of(heap, object);
        uint64_t header =
            hs_scope_load(&scope, description->header_offset, description->header_size);
        hs_put_address(facts, "header", header);
        hs_open_record(facts, "header_fields");
        hs_word_facts(described_header_words(heap), header, facts);
        hs_close(facts);
    }
    if (described_item(heap, object, 0, true, &item) && item.saved && !item.position &&
        item.role != HS_ROLE_VALUE &&
        !described_item(heap, object, 1, true, &(struct hs_field){0})) {
        put_item(heap, object, "value", &item, facts);
        return NULL;
    }
    hs_open_list(facts, "fields");
    for (uint64_t i = 0; described_item(heap, object, i, true, &item) && item.saved; i++)
        put_item(heap, object, NULL, &item, facts);
    hs_close(facts);
    return NULL;
}

const struct hs_layout_ops described_layout = {
    .inline_words = described_inline_words,
    .header_words = described_header_words,
    .target = described_target,
    .pointer = described_pointer,
    .settle = described_settle,
    .inspect = inspect,
    .field = field,
    .targets = targets,
    .status = status,
    .contents = contents,
};
