/* From a value to the object that it points at, and back. What is asked of every word is inline. */
#ifndef HS_DESCRIBED_VALUES_H
#define HS_DESCRIBED_VALUES_H

#include "core/runtimes/described/description.h"

static inline const struct described *described_of(const struct hs_heap *heap)
{
    return (const struct described *)heap->runtime;
}

enum described_register {
    POINTER_BASE,
    MAIN_STACK_START, /* where the environment lies, and so no guess may lead */
    MAIN_STACK_END,
    LIVE_OBJECTS,
    LIVE_BYTES,
    MARK_STAGE,      /* what the runtime's own collector was doing: see marks.c */
    GIVEN_VARIABLES, /* a bit for each of the first that the user has set */
};

/* A value's type says what its word cannot. */
enum {
    TYPE_TAGGED,
    TYPE_PRINTED, /* no value: a child that its parent has printed for it */
    TYPE_NUMBER,  /* no value: a key whose `tag` is its place in `described_types` */
    TYPE_APART,   /* the word is a payload, and its tag lay beside it */
    TYPE_BARE,    /* the address of an object that has a header */
    TYPE_KIND,    /* plus N: the address of one of kind N; see described_bare() */
};

struct described_buffer {
    const struct described_kind *kind;
    uint64_t length;
};

/*
 * The value of a bare pointer to a `kind`, which is NULL where the header must tell. A buffer's
 * length has its low half in the tag, and the rest in the type, above the kind.
 */
static inline struct hs_value described_bare(const struct hs_heap *heap, hs_address address,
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

/* The kind of word that a tagged value is, or NULL. */
static inline const struct described_word *described_word_of(const struct hs_heap *heap,
                                                             struct hs_value value)
{
    const struct described *description = described_of(heap);
    if (value.type != TYPE_APART && (value.type || described_words_are_bare(description)))
        return NULL;
    const struct hs_word_kind *kind =
        hs_word_classify(&description->value_words, value.type ? value.tag : value.word);
    return kind ? &description->words[kind->id] : NULL;
}

/* What a value of this type is declared to point at. The kind may be NULL. */
static inline struct described_buffer described_declared(const struct hs_heap *heap,
                                                         struct hs_value value)
{
    const struct described *description = described_of(heap);
    uint64_t number = (value.type - TYPE_KIND) % DESCRIBED_MOST_KINDS;
    uint64_t high = (value.type - TYPE_KIND) / DESCRIBED_MOST_KINDS;
    if (value.type >= TYPE_KIND && number < description->kind_count)
        return (struct described_buffer){&description->kinds[number], high << 32 | value.tag};
    const struct described_word *word = described_word_of(heap, value);
    return (struct described_buffer){word ? word->object : NULL};
}

/* The name of the function whose address is a value's payload, or NULL. */
const char *described_function_in(const struct hs_heap *heap, struct hs_value value);

/* The kind that the header of the object at `address` gives, or NULL. */
const struct described_kind *described_kind_at(const struct hs_heap *heap, hs_address address);

/* The object that an interior one at `address` is part of; otherwise that address. */
hs_address described_whole(const struct hs_heap *heap, struct hs_value value, hs_address address);

/* Asked of every pointer, so it spares most of them the search for their kind. */
static inline bool described_may_be_interior(const struct hs_heap *heap, hs_address address)
{
    const struct described *description = described_of(heap);
    uint64_t header;
    return description->has_interiors &&
           hs_read_number(&heap->memory, address + description->header_offset,
                          description->header_size, &header) &&
           (header & description->interior_mask) == description->interior_tag;
}

static inline bool described_target(const struct hs_heap *heap, struct hs_value value,
                                    hs_address *out)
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
        struct described_buffer declared = described_declared(heap, value);
        if (!value.word || value.type == TYPE_PRINTED || value.type == TYPE_NUMBER ||
            (declared.kind && declared.kind->is_buffer && !declared.length))
            return false;
        *out = hs_untagged(&heap->memory, value.word);
    }
    if (described_may_be_interior(heap, *out))
        *out = described_whole(heap, value, *out);
    return true;
}

struct hs_value described_pointer(const struct hs_heap *heap, const struct hs_object *object);
struct hs_value described_settle(const struct hs_heap *heap, struct hs_value value);

#endif
