/* From a value to the object that it points at, and back. */
#include "core/runtimes/described/described.h"

enum { MOST_FORWARDS = 16 };

/* A buffer's length has its low half in the tag, and the rest in the type, above the kind. */
struct hs_value described_bare(const struct hs_heap *heap, hs_address address,
                               const struct described_kind *kind, uint64_t length)
{
    if (!kind)
        return (struct hs_value){address, TYPE_BARE};
    uint32_t number = (uint32_t)(kind - described_of(heap)->kinds);
    length = kind->is_buffer ? HS_MIN(length, HS_LARGEST_ARENA) : 0;
    return (struct hs_value){address,
                             TYPE_KIND + number + DESCRIBED_MOST_KINDS * (uint32_t)(length >> 32),
                             (uint32_t)length};
}

const struct described_word *described_word_of(const struct hs_heap *heap, struct hs_value value)
{
    const struct described *description = described_of(heap);
    if (value.type != TYPE_APART && (value.type || described_words_are_bare(description)))
        return NULL;
    const struct hs_word_kind *kind =
        hs_word_classify(&description->value_words, value.type ? value.tag : value.word);
    return kind ? &description->words[kind->id] : NULL;
}

const char *described_function_in(const struct hs_heap *heap, struct hs_value value)
{
    const struct described_word *word =
        value.type == TYPE_APART ? described_word_of(heap, value) : NULL;
    const struct hs_mapping *mapping = word && word->kind->fields->format == HS_BITS_HEX
                                           ? hs_memory_mapping(&heap->memory, value.word)
                                           : NULL;
    return mapping && mapping->executable ? hs_symbol_at(&heap->symbols, value.word) : NULL;
}

struct described_buffer described_declared(const struct hs_heap *heap, struct hs_value value)
{
    const struct described *description = described_of(heap);
    const struct described_word *word = described_word_of(heap, value);
    uint64_t number = (value.type - TYPE_KIND) % DESCRIBED_MOST_KINDS;
    uint64_t high = (value.type - TYPE_KIND) / DESCRIBED_MOST_KINDS;
    if (value.type < TYPE_KIND || number >= description->kind_count)
        return (struct described_buffer){word ? word->object : NULL};
    return (struct described_buffer){&description->kinds[number], high << 32 | value.tag};
}

static bool meets_condition(const struct hs_heap *heap, const struct described_kind *kind,
                            hs_address address)
{
    struct hs_scope scope = described_scope_at(heap, address);
    return hs_evaluate(&scope, &kind->when, 1) && !scope.failure;
}

const struct described_kind *described_kind_at(const struct hs_heap *heap, hs_address address)
{
    const struct described *description = described_of(heap);
    uint64_t header;
    if (!hs_read_number(&heap->memory, address + description->header_offset,
                        description->header_size, &header))
        return NULL;
    const hs_ids *possible = &description->kinds_by_byte[header & 0xff];
    for (size_t i = 0; i < possible->count; i++) {
        const struct hs_word_kind *each = &description->header_words.kinds[possible->items[i]];
        if ((header & each->mask) != each->tag)
            continue;
        const struct described_kind *kind = &description->kinds[each->id];
        assert(kind);
        if (!kind->when.count || meets_condition(heap, kind, address))
            return kind;
    }
    return NULL;
}

/* The kind that the header gives, where the value points at something that has one. */
static const struct described_kind *kind_by_header(const struct hs_heap *heap,
                                                   struct hs_value value, hs_address address)
{
    const struct described_kind *declared = described_declared(heap, value).kind;
    return declared && !declared->header ? NULL : described_kind_at(heap, address);
}

/* Asked of every pointer, so it spares most of them the search for their kind. */
static bool may_be_interior(const struct hs_heap *heap, hs_address address)
{
    const struct described *description = described_of(heap);
    uint64_t header;
    return description->has_interiors &&
           hs_read_number(&heap->memory, address + description->header_offset,
                          description->header_size, &header) &&
           (header & description->interior_mask) == description->interior_tag;
}

static bool is_empty_buffer(const struct hs_heap *heap, struct hs_value value)
{
    struct described_buffer declared = described_declared(heap, value);
    return declared.kind && declared.kind->is_buffer && !declared.length;
}

bool described_target(const struct hs_heap *heap, struct hs_value value, hs_address *out)
{
    if (value.type == TYPE_APART ||
        (value.type == TYPE_TAGGED && !described_words_are_bare(described_of(heap)))) {
        const struct described_word *word = described_word_of(heap, value);
        if (!word || !word->address)
            return false;
        *out = hs_untagged(&heap->memory, heap->state.registers[POINTER_BASE] +
                                              hs_bits_get(word->address, value.word));
        if (!*out)
            return false;
        *out -= word->offset;
    } else {
        if (!value.word || value.type == TYPE_PRINTED || value.type == TYPE_NUMBER ||
            is_empty_buffer(heap, value))
            return false;
        *out = hs_untagged(&heap->memory, value.word);
    }
    const struct described_kind *kind =
        may_be_interior(heap, *out) ? kind_by_header(heap, value, *out) : NULL;
    if (kind && kind->inside.count) {
        struct hs_scope scope = described_scope_at(heap, *out);
        hs_address whole = *out - hs_evaluate(&scope, &kind->inside, 0);
        const struct described_kind *outer = described_kind_at(heap, whole);
        if (!scope.failure && outer && !outer->inside.count)
            *out = whole;
    }
    return true;
}

struct hs_value described_pointer(const struct hs_heap *heap, const struct hs_object *object)
{
    const struct described *description = described_of(heap);
    if (object->kind >= description->kind_count)
        return described_bare(heap, object->address, NULL, 0);
    const struct described_kind *kind = &description->kinds[object->kind];
    if (kind->is_buffer)
        return (struct hs_value){object->address, object->type, object->tag};
    const struct described_word *word = kind->pointer;
    uint64_t held = word ? object->address + word->offset - heap->state.registers[POINTER_BASE] : 0;
    if (!word || !hs_bits_fit(word->address, held))
        return described_bare(heap, object->address, kind, 0);
    return (struct hs_value){word->kind->tag | hs_bits_put(word->address, held)};
}

/* Forwarding pointers that run in a circle, or lead nowhere, are left for `check` to find. */
struct hs_value described_settle(const struct hs_heap *heap, struct hs_value value)
{
    struct hs_object copy = {0};
    const struct described_kind *kind = described_target(heap, value, &copy.address)
                                            ? kind_by_header(heap, value, copy.address)
                                            : NULL;
    if (!kind || !kind->forward.count)
        return value;
    for (unsigned hops = 0; kind && kind->forward.count; hops++) {
        struct hs_scope scope = described_scope_at(heap, copy.address);
        copy.address = hs_untagged(&heap->memory, hs_evaluate(&scope, &kind->forward, 0));
        kind =
            scope.failure || hops == MOST_FORWARDS ? NULL : described_kind_at(heap, copy.address);
    }
    if (!kind)
        return value;
    copy.kind = (uint16_t)(kind - described_of(heap)->kinds);
    return described_pointer(heap, &copy);
}
