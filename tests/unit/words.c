/* Bit-field tables, on a made-up word of 16 bits. */
#include "tests/unit/support.h"

static const char *const constants[] = {"nil", NULL, "true"};
static const struct hs_word_kind kinds[] = {
    {"constant", 0, 0xf, 0x7, {{"value", 4, 2, .names = constants, .name_count = 3}}},
    {"int", 1, 1, 1, {{"value", 1, 15, HS_BITS_SIGNED}}},
    {"pointer", 2, 3, 0, {{"address", 4, 12, HS_BITS_ADDRESS, 3}, {"aged", 2, 1, HS_BITS_FLAG}}},
};
static const struct hs_word_table table = HS_WORD_TABLE(kinds, 16, "reserved");

TEST(words_are_summarized)
{
    static const struct {
        uint64_t word;
        const char *text;
    } cases[] = {{0x27, "constant, value true"},
                 {0x17, "constant, value 1"},
                 {0x37, "constant, value 3"},
                 {0xfffd, "int, value -2"},
                 {0x10, "pointer, address 0x8"},
                 {0x14, "pointer, address 0x8, aged"},
                 {2, "reserved"}};
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        HS_AUTO_TEXT struct hs_text text = {0};
        hs_word_summarize(&table, cases[i].word, &text);
        ck_assert_str_eq(text.bytes, cases[i].text);
    }
}

TEST(a_value_fits_or_does_not)
{
    const struct hs_bits *integer = kinds[1].fields, *address = kinds[2].fields;
    ck_assert(hs_bits_fit(integer, 16383) && hs_bits_fit(integer, -UINT64_C(16384)));
    ck_assert(!hs_bits_fit(integer, 16384) && !hs_bits_fit(integer, -UINT64_C(16385)));
    ck_assert(hs_bits_fit(address, 0x7ff8));
    ck_assert(!hs_bits_fit(address, 0x8000) && !hs_bits_fit(address, 4));
    ck_assert(hs_bits_fit(&(struct hs_bits){"all", 0, 64, HS_BITS_SIGNED}, UINT64_C(1) << 63));
    ck_assert_uint_eq(hs_word_encode(hs_word_kind_by_id(&table, 1), -UINT64_C(2)), 0xfffd);
}

TEST(the_ruler_gives_each_bit_one_owner)
{
    struct hs_ruler ruler = hs_word_ruler(&table, 0x8014);
    ck_assert_str_eq(ruler.bits, "10000000 00010100");
    ck_assert_str_eq(ruler.owners, "aaaaaaaa aaaa.g^^");
}
