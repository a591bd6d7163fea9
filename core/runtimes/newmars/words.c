/* The bit fields of words.h, as the rest of Heapscope asks for them. */
#include "core/runtimes/newmars/newmars.h"

static const char offset_note[] = "an offset from the start of the persistent arena";

/* The first kind that matches wins, so the offsets come before the pointers that they refine. */
static const struct hs_word_kind tags_with_offsets[] = {
    {"offset_atom",
     TAG_OFFSET_ATOM,
     UINT64_C(0xd) << OFFSET_BIT,
     UINT64_C(0x9) << OFFSET_BIT,
     {{"offset", 0, OFFSET_BIT, HS_BITS_HEX, 3}, {"word_offset", 0, OFFSET_BIT, HS_BITS_UNSIGNED}},
     offset_note},
    {"offset_cell",
     TAG_OFFSET_CELL,
     UINT64_C(0xf) << OFFSET_BIT,
     UINT64_C(0xd) << OFFSET_BIT,
     {{"offset", 0, OFFSET_BIT, HS_BITS_HEX, 3}, {"word_offset", 0, OFFSET_BIT, HS_BITS_UNSIGNED}},
     offset_note},
    NEWMARS_PLAIN_TAGS};

const struct hs_word_table *newmars_inline_words(const struct hs_heap *heap)
{
    static const struct hs_word_table plain = HS_WORD_TABLE(newmars_tags, 64, "invalid");
    static const struct hs_word_table with_offsets =
        HS_WORD_TABLE(tags_with_offsets, 64, "invalid");
    return newmars_rules(heap)->has_offsets ? &with_offsets : &plain;
}

const struct hs_word_table *newmars_header_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = {&newmars_metadata, 1, 64, "invalid"};
    return &table;
}
