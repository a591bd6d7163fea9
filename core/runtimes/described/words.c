/* The bit fields of a description's words, and of the numbers that any can use. */
#include "core/runtimes/described/described.h"

/* clang-format off */
#define NUMBER(name, size, format)                                                                 \
    {name, FORM_NUMBER, size, &(const struct hs_word_table){                                       \
        &(const struct hs_word_kind){name, .fields = {{"value", 0, 8 * (size), format}}},          \
        1, 8 * (size), name}}
/* clang-format on */

const struct described_type described_types[] = {
    {"value", FORM_VALUE},
    {"pointer", FORM_POINTER},
    {"address", FORM_ADDRESS},
    {"text", FORM_TEXT, 1},
    {"bytes", FORM_BYTES, 1},
    NUMBER("u8", 1, HS_BITS_UNSIGNED),
    NUMBER("u16", 2, HS_BITS_UNSIGNED),
    NUMBER("u32", 4, HS_BITS_UNSIGNED),
    NUMBER("u64", 8, HS_BITS_UNSIGNED),
    NUMBER("i8", 1, HS_BITS_SIGNED),
    NUMBER("i16", 2, HS_BITS_SIGNED),
    NUMBER("i32", 4, HS_BITS_SIGNED),
    NUMBER("i64", 8, HS_BITS_SIGNED),
    NUMBER("f32", 4, HS_BITS_FLOAT),
    NUMBER("f64", 8, HS_BITS_FLOAT),
    {0},
};

/* clang-format off */
#define BARE(bits)                                                                                 \
    {&(const struct hs_word_kind){"pointer", .fields = {{"address", 0, bits, HS_BITS_ADDRESS}},    \
        .note = "A word of this runtime has no tag in it, so alone it can only be an address."},   \
     1, bits, "invalid"}
/* clang-format on */

static const struct hs_word_table short_bare_words = BARE(32), bare_words = BARE(64);

const struct hs_word_table *described_inline_words(const struct hs_heap *heap)
{
    if (described_words_are_bare(described_of(heap)))
        return heap->runtime->word_size == 4 ? &short_bare_words : &bare_words;
    return &described_of(heap)->value_words;
}

const struct hs_word_table *described_header_words(const struct hs_heap *heap)
{
    return &described_of(heap)->header_words;
}
