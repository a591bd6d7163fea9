/* The bit fields of a stack word and of the header word. */
#include "core/runtimes/mellow/mellow.h"

/* Words carry no tag. These are the tests that the stack scan makes before it looks a word up. */
static const struct hs_word_kind stack_words[] = {
    {"null", 0, UINT64_MAX, 0},
    {"scalar", 1, ~UINT64_C(1023), 0, {{"value", 0, 10}}, "below 1024, so never a root"},
    {"pointer",
     2,
     7,
     0,
     {{"address", 3, 61, HS_BITS_ADDRESS, 3}},
     "a root only if an object starts exactly there"},
    {"scalar", 3, 0, 0, {{"value", 0, 64, HS_BITS_SIGNED}}, "not a multiple of 8, so never a root"},
};

/* clang-format off */
#define MARK {"mark", 63, 1, HS_BITS_FLAG}
#define HAS_ENVIRONMENT {"environment", 62, 1, HS_BITS_FLAG}
#define LENGTH {"length", 0, 56}
#define TAG {"variant_tag", 0, 16}
#define CONTAINS {"contains", 0, 1, HS_BITS_FLAG}
#define MUTEX {"mutex_index", MUTEX_SHIFT, 16}

#define HEADER(name, ...) {(const struct hs_word_kind[]){{name, 0, 0, 0, __VA_ARGS__}}, 1, 64, name}
/* clang-format on */

static const struct hs_word_table any_header =
    HEADER("header", {MARK, HAS_ENVIRONMENT, LENGTH, TAG, CONTAINS, MUTEX},
           "the mark function in the word before says which reading applies");

const struct hs_word_table mellow_headers[MELLOW_KINDS] = {
    [MELLOW_UNKNOWN] = HEADER("header", {MARK, {"length_or_tag", 0, 56}}),
    [MELLOW_STRING] = HEADER("string", {MARK, LENGTH}),
    [MELLOW_ARRAY] = HEADER("array", {MARK, LENGTH}),
    [MELLOW_STRUCT] = HEADER("struct", {MARK}),
    [MELLOW_TUPLE] = HEADER("tuple", {MARK}),
    [MELLOW_VARIANT] = HEADER("variant", {MARK, {"tag", 0, 16}}),
    [MELLOW_CHANNEL] = HEADER("channel", {MARK, CONTAINS, MUTEX}),
    [MELLOW_FUNCTION] = HEADER("function", {MARK, HAS_ENVIRONMENT}),
};

const struct hs_word_table *mellow_inline_words(const struct hs_heap *heap)
{
    static const struct hs_word_table table = HS_WORD_TABLE(stack_words, 64, "scalar");
    return &table;
}

const struct hs_word_table *mellow_header_words(const struct hs_heap *heap)
{
    return &any_header;
}
