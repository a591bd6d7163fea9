/* The bit fields of words.h, as the rest of Heapscope asks for them. */
#include "core/runtimes/newmars/newmars.h"

const struct hs_word_table *newmars_inline_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = HS_WORD_TABLE(newmars_tags, 64, "invalid");
    return &table;
}

const struct hs_word_table *newmars_header_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = {&newmars_metadata, 1, 64, "invalid"};
    return &table;
}
