#include "core/base/number.h"

#include <ctype.h>

_Static_assert(sizeof(unsigned long) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "words pass through GMP's longs and are read in place: a 64-bit little-endian host");

/* Converting to or from decimal takes GMP up to ten times the number's size in scratch space. */
static bool has_room_for(size_t length)
{
    enum { SCRATCH_FACTOR = 12, SLACK = 512 };
    void *volatile trial = length > SIZE_MAX / 16 ? NULL : malloc(SCRATCH_FACTOR * length + SLACK);
    bool found = trial != NULL;
    free(trial);
    return found;
}

struct hs_error *hs_integer_init(mpz_t integer, size_t length)
{
    mpz_init(integer);
    return has_room_for(length) ? NULL : hs_no_memory();
}

void hs_integer_deinit(mpz_t *integer)
{
    mpz_clear(*integer);
}

bool hs_parse_digits(struct hs_slice digits, unsigned base, uint64_t *out)
{
    *out = 0;
    for (size_t i = 0; i < digits.length; i++) {
        int next = tolower((uint8_t)digits.bytes[i]);
        unsigned digit = (unsigned)(isdigit(next)    ? next - '0'
                                    : isxdigit(next) ? next - 'a' + 10
                                                     : 16);
        if (digit >= base || __builtin_mul_overflow(*out, base, out) ||
            __builtin_add_overflow(*out, digit, out))
            return false;
    }
    return digits.length;
}

/* Dots must part whole groups, or 1.5 would quietly be fifteen. */
static bool parse_digits(struct hs_slice text, int base, mpz_t out)
{
    HS_AUTO_TEXT struct hs_text digits = {0};
    size_t group = base == 10 ? 3 : 4, since_dot = 0;
    bool dotted = false;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.bytes[i];
        if (c == '.') {
            if (!since_dot || (dotted ? since_dot != group : since_dot > group))
                return false;
            dotted = true;
            since_dot = 0;
        } else if (isxdigit((unsigned char)c)) {
            hs_text_append(&digits, &c, 1);
            since_dot++;
        } else if (c != '_' && !(c == ' ' && base == 2)) {
            return false;
        }
    }
    return digits.length && (!dotted || since_dot == group) &&
           mpz_set_str(out, digits.bytes, base) == 0;
}

static int prefix_base(struct hs_slice text)
{
    int letter = text.length > 2 && text.bytes[0] == '0' ? tolower((uint8_t)text.bytes[1]) : 0;
    return letter == 'x' ? 16 : letter == 'b' ? 2 : 10;
}

bool hs_parse_integer(struct hs_slice text, mpz_t out)
{
    bool negative = text.length && *text.bytes == '-';
    if (negative)
        text = (struct hs_slice){text.bytes + 1, text.length - 1};
    int base = prefix_base(text);
    if (base != 10)
        text = (struct hs_slice){text.bytes + 2, text.length - 2};
    if (!parse_digits(text, base, out))
        return false;
    if (negative)
        mpz_neg(out, out);
    return true;
}

static size_t count_of(struct hs_slice text, const char *characters)
{
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++)
        count += text.bytes[i] && strchr(characters, text.bytes[i]);
    return count;
}

/* No decimal word has more than twenty digits, so a longer run of 0 and 1 can only be binary. */
static bool is_bare_binary(struct hs_slice text)
{
    size_t bits = count_of(text, "01"), spaces = count_of(text, " ");
    return bits + spaces + count_of(text, "_") == text.length &&
           (bits > 20 || (spaces && bits == 8 * (spaces + 1)));
}

struct hs_error *hs_parse_word(struct hs_slice text, uint64_t *out)
{
    HS_AUTO_INTEGER mpz_t value;
    HS_TRY(hs_integer_init(value, text.length));
    text = hs_slice_trim(text);
    uint64_t high, low; /* of a word as WinDbg writes it, with a backtick in the middle */
    if (text.length == 17 && text.bytes[8] == '`' &&
        hs_parse_digits((struct hs_slice){text.bytes, 8}, 16, &high) &&
        hs_parse_digits(hs_slice_after(text, 9), 16, &low)) {
        *out = high << 32 | low;
        return NULL;
    }
    bool digits_only = count_of(text, "0123456789") == text.length;
    bool parsed;
    if (is_bare_binary(text))
        parsed = parse_digits(text, 2, value);
    else if (text.length == 16 && *text.bytes == '0' && digits_only)
        parsed = parse_digits(text, 16, value);
    else if (digits_only && text.length > 1 && *text.bytes == '0' &&
             count_of(text, "0") < text.length)
        return hs_bad_input(
            "'%.*s' could be hex, binary or decimal; put 0x or 0b in front, or drop "
            "the leading zeros",
            HS_SLICE(text));
    else
        parsed =
            hs_parse_integer(text, value) || (text.length >= 8 && parse_digits(text, 16, value));
    if (!parsed)
        return hs_bad_input("'%.*s' is not a number; write it as 0x7f00, 32512, -8 or 0b1010",
                            HS_SLICE(text));
    if (!mpz_fits_ulong_p(value) && !mpz_fits_slong_p(value))
        return hs_bad_input("'%.*s' does not fit in 64 bits; give one word at a time",
                            HS_SLICE(text));
    *out = mpz_sgn(value) < 0 ? (uint64_t)mpz_get_si(value) : mpz_get_ui(value);
    return NULL;
}

bool hs_is_word(struct hs_slice text, uint64_t *out)
{
    struct hs_error *error = hs_parse_word(text, out);
    bool is_word = !error;
    hs_error_ignore(error, "its message is not wanted");
    return is_word;
}

struct hs_error *hs_parse_narrow_word(struct hs_slice text, unsigned size, uint64_t *out)
{
    HS_TRY(hs_parse_word(text, out));
    uint64_t mask = UINT64_MAX >> (64 - 8 * size);
    if (*out > mask && *out < ~(mask >> 1))
        return hs_bad_input(
            "'%.*s' does not fit in this runtime's %u-bit word; give one word at a time",
            HS_SLICE(text), 8 * size);
    *out &= mask;
    return NULL;
}

struct hs_error *hs_parse_size(struct hs_slice text, uint64_t *out)
{
    static const char units[] = "KMGT";
    struct hs_slice number = text;
    if (number.length > 3 && memcmp(number.bytes + number.length - 2, "iB", 2) == 0)
        number.length -= 2;
    int letter = number.length ? toupper((uint8_t)number.bytes[number.length - 1]) : 0;
    const char *unit = letter ? strchr(units, letter) : NULL;
    unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
    HS_TRY(hs_parse_word(unit ? (struct hs_slice){number.bytes, number.length - 1} : text, out));
    if (*out > (uint64_t)INT64_MAX >> shift)
        return hs_bad_input("'%.*s' is not a size; write it as 4096, 64K or 1G", HS_SLICE(text));
    *out <<= shift;
    return NULL;
}

void hs_text_integer(struct hs_text *text, const mpz_t integer, int base)
{
    size_t start = text->length;
    char *room = hs_text_extend(text, mpz_sizeinbase(integer, base) + 2);
    if (room && has_room_for(sizeof(mp_limb_t) * mpz_size(integer))) {
        hs_text_truncate(text, start + strlen(mpz_get_str(room, base, integer)));
    } else {
        hs_text_truncate(text, start);
        text->failed = true;
    }
}
