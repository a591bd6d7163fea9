/* Text in and out: UTF-8, escapes, floats, sizes, tokens and base64. */
#include <iconv.h>
#include <math.h>

#include "core/base/number.h"
#include "core/base/suggest.h"
#include "core/base/unicode.h"
#include "dumps/io/base64.h"
#include "tests/unit/support.h"

static void add_random_bytes(struct hs_text *out, uint64_t most)
{
    for (uint64_t count = random_below(most + 1); count > 0; count--)
        hs_text_append(out, &(uint8_t){(uint8_t)random_word()}, 1);
}

static void assert_same(const struct hs_text *left, const struct hs_text *right)
{
    ck_assert_uint_eq(left->length, right->length);
    ck_assert_mem_eq(hs_text_string(left), hs_text_string(right), left->length);
}

TEST(utf8_agrees_with_iconv)
{
    iconv_t decoder = iconv_open("UTF-32LE", "UTF-8");
    for (unsigned round = 0; round < 20000; round++) {
        uint32_t bytes = (uint32_t)random_word(), expected = 0, found = 0;
        bytes = round % 4 ? (bytes & 0x3f3f3fff) | 0x808080c0 : bytes;
        size_t length = 1 + random_below(4), left = length, room = sizeof expected;
        iconv(decoder, &(char *){(char *)&bytes}, &left, &(char *){(char *)&expected}, &room);
        size_t taken = hs_utf8_decode((struct hs_slice){(const char *)&bytes, length}, &found);
        ck_assert_msg(taken == length - left && (!taken || found == expected), "%08x", bytes);

        HS_AUTO_TEXT struct hs_text again = {0};
        hs_text_utf8(&again, expected);
        ck_assert(!taken || (again.length == taken && memcmp(again.bytes, &bytes, taken) == 0));
    }
    iconv_close(decoder);
}

TEST(any_bytes_can_be_quoted_and_read_back)
{
    for (unsigned round = 0; round < 1000; round++) {
        HS_AUTO_TEXT struct hs_text raw = {0}, quoted = {0}, back = {0};
        add_random_bytes(&raw, 12);
        hs_text_quote(&quoted, hs_text_slice(&raw), round % 2 ? '"' : '\'');
        struct hs_scanner scanner = hs_scanner_of(hs_text_slice(&quoted), "quoted", 1);
        assert_ok(hs_scan_quoted(&scanner, HS_ESCAPES_C, &back));
        assert_ok(hs_scan_end(&scanner));
        assert_same(&raw, &back);
    }
}

TEST(a_long_label_is_cut_between_characters)
{
    for (int blanks = 56; blanks < 64; blanks++) {
        struct hs_label label = hs_label("%*s𝄞𝄞", blanks, "");
        ck_assert_uint_eq(strlen(label.text), (size_t)blanks + (blanks < 60 ? 4 : 0));
    }
}

TEST(floats_are_short_and_read_back)
{
    static const struct {
        double value;
        bool single;
        const char *text;
    } cases[] = {{0.1, false, "0.1"},     {0.1F, true, "0.1"},      {100, false, "100.0"},
                 {-0.0, false, "-0.0"},   {1e16, false, "1e+16"},   {5e-324, false, "5e-324"},
                 {1e-4, false, "0.0001"}, {-INFINITY, true, "-inf"}};
    HS_AUTO_TEXT struct hs_text text = {0};
    for (size_t i = 0; i < HS_COUNT(cases); i++, hs_text_truncate(&text, 0)) {
        hs_text_float(&text, cases[i].value, cases[i].single);
        ck_assert_str_eq(text.bytes, cases[i].text);
    }
    for (unsigned round = 0; round < 500; round++, hs_text_truncate(&text, 0)) {
        double value = (double)(int64_t)random_word() / (double)(random_word() >> round % 60 | 1);
        hs_text_float(&text, value, false);
        ck_assert_double_eq(strtod(text.bytes, NULL), value);
    }
}

TEST(sizes_and_narrow_words)
{
    uint64_t number = 0;
    assert_ok(hs_parse_size(hs_slice_of("3k"), &number));
    ck_assert_uint_eq(number, 3072);
    assert_ok(hs_parse_size(hs_slice_of("2TiB"), &number));
    ck_assert_uint_eq(number, UINT64_C(2) << 40);
    assert_fails(hs_parse_size(hs_slice_of("-1"), &number), "not a size");
    assert_fails(hs_parse_size(hs_slice_of("16777216T"), &number), "not a size");
    assert_fails(hs_parse_size(hs_slice_of("K"), &number), "not a number");

    assert_ok(hs_parse_narrow_word(hs_slice_of("-2147483648"), 4, &number));
    ck_assert_uint_eq(number, 0x80000000);
    assert_fails(hs_parse_narrow_word(hs_slice_of("-2147483649"), 4, &number), "32-bit");
    assert_fails(hs_parse_narrow_word(hs_slice_of("0x100000000"), 4, &number), "32-bit");
}

TEST(an_error_counts_columns_in_characters)
{
    struct hs_scanner scanner = hs_scanner_of(hs_slice_of("// one\n/* é */ popped"), "file", 7);
    scanner.comments = HS_COMMENTS_SLASH;
    assert_fails(hs_scan_require(&scanner, "pop"), "file:8:9: expected 'pop', found 'popped'");
}

TEST(the_nearest_word_is_suggested)
{
    static const char *const cases[][2] = {
        {"pusj", "push"}, {"ppo", "pop"}, {"COLLECT", "collect"}, {"coll", "collect"}, {"zip", ""}};
    static const char *const known[] = {"pop", "push", "collect"};
    for (size_t i = 0; i < HS_COUNT(cases); i++) {
        struct hs_suggestion suggestion = {hs_slice_of(cases[i][0])};
        for (size_t j = 0; j < HS_COUNT(known); j++)
            hs_suggest(&suggestion, known[j]);
        ck_assert_str_eq(suggestion.best ? suggestion.best : "", cases[i][1]);
    }
}

TEST(base64_gives_the_vectors_of_rfc_4648)
{
    static const char *const encoded[] = {"",         "Zg==",     "Zm8=",    "Zm9v",
                                          "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
    for (size_t length = 0; length < HS_COUNT(encoded); length++) {
        HS_AUTO_TEXT struct hs_text text = {0};
        hs_base64_encode((struct hs_slice){"foobar", length}, &text);
        ck_assert_str_eq(hs_text_string(&text), encoded[length]);
    }
}

TEST(base64_comes_back_or_is_refused)
{
    for (unsigned round = 0; round < 300; round++) {
        HS_AUTO_TEXT struct hs_text raw = {0}, encoded = {0}, back = {0};
        add_random_bytes(&raw, 20);
        hs_base64_encode(hs_text_slice(&raw), &encoded);
        ck_assert(hs_base64_decode(hs_text_slice(&encoded), &back));
        assert_same(&raw, &back);
    }
    static const char *const wrong[] = {"Zg=", "Z===", "====", "Zg==Zg==", "Zm9\n", "Zm9-"};
    HS_AUTO_TEXT struct hs_text bytes = {0};
    for (size_t i = 0; i < HS_COUNT(wrong); i++)
        ck_assert_msg(!hs_base64_decode(hs_slice_of(wrong[i]), &bytes), "%s", wrong[i]);
}
