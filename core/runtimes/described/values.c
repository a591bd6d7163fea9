/* From a value to the object that it points at, and back. */
#include "core/runtimes/described/described.h"

enum { MOST_FORWARDS = 16 };

const char *described_function_in(const struct hs_heap *heap, struct hs_value value)
{
    const struct described_word *word =
        value.type == TYPE_APART ? described_word_of(heap, value) : NULL;
    const struct hs_mapping *mapping = word && word->kind->fields->format == HS_BITS_HEX
                                           ? hs_memory_mapping(&heap->memory, value.word)
                                           : NULL;
    return mapping && mapping->executable ? hs_symbol_at(&heap->symbols, value.word) : NULL;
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

hs_address described_whole(const struct hs_heap *heap, struct hs_value value, hs_address address)
{
    const struct described_kind *kind = kind_by_header(heap, value, address);
    if (!kind || !kind->inside.count)
        return address;
    struct hs_scope scope = described_scope_at(heap, address);
    hs_address whole = address - hs_evaluate(&scope, &kind->inside, 0);
    const struct described_kind *outer = described_kind_at(heap, whole);
    return !scope.failure && outer && !outer->inside.count ? whole : address;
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
