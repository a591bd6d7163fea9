/* The bit fields of a word and of a header. A word has no tag to tell what it is. */
#include "core/runtimes/btype/btype.h"

static const struct hs_word_kind word_kinds[] = {
    {"null", 0, UINT32_MAX, 0, .note = "or the number 0: only a declaration tells"},
    {"pointer",
     0,
     7,
     0,
     {{"address", 3, 29, HS_BITS_ADDRESS, 3}},
     "or a number: only a declaration tells"},
    {"scalar",
     0,
     0,
     0,
     {{"int", 0, 32, HS_BITS_SIGNED}, {"sfloat", 0, 32, HS_BITS_FLOAT}},
     "no object starts at such an address"},
};

/* clang-format off */
#define HEADER_FIELDS {{"type_id", 0, 32, HS_BITS_UNSIGNED}, {"refcount", 32, 32, HS_BITS_UNSIGNED}}
/* clang-format on */

static const struct hs_word_kind header_kinds[] = {{"header", 0, 0, 0, HEADER_FIELDS}};
static const struct hs_word_kind header_kinds_as_built[] = {
    {"header", 0, 0, 0, HEADER_FIELDS, "this compiler never writes the type id"}};

const struct hs_word_table *btype_inline_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = HS_WORD_TABLE(word_kinds, 32, "invalid");
    return &table;
}

const struct hs_word_table *btype_header_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = HS_WORD_TABLE(header_kinds, 64, "invalid");
    static const struct hs_word_table as_built =
        HS_WORD_TABLE(header_kinds_as_built, 64, "invalid");
    return btype_rules(heap)->writes_type_ids ? &table : &as_built;
}
