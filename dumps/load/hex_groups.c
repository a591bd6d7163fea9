/* The groups of digits in a row of a paste, and where they end. */
#include <ctype.h>

#include "dumps/load/hex_line.h"

static bool is_all_hex(struct hs_slice word)
{
    hs_slice_take_while(&word, isxdigit);
    return !word.length;
}

struct group {
    struct hs_slice digits;
    bool prefixed;
    size_t gap;    /* the blanks before it */
    unsigned unit; /* the size that its width stands for, or 0 */
    bool is_number;
    uint64_t value;
};

/* A group's width tells its size and, for od, that it is octal. */
static bool next_group(struct hs_slice *rest, struct hs_hex_style style, struct group *out)
{
    static const uint8_t hex_sizes[23] = {[2] = 1, [4] = 2, [8] = 4, [16] = 8};
    static const uint8_t octal_sizes[23] = {[3] = 1, [6] = 2, [11] = 4, [22] = 8};
    const char *start = rest->bytes;
    struct hs_slice word;
    if (!hs_slice_next_word(rest, &word))
        return false;
    *out = (struct group){.gap = (size_t)(word.bytes - start)};
    if (word.length == 5 && word.bytes[2] == '-') { /* WinDbg's mark of a row's middle */
        *rest = (struct hs_slice){word.bytes + 3, rest->length + 2};
        word.length = 2;
    }
    if (hs_slice_is(word, "(nil)"))
        word = hs_slice_of("0x0");
    out->prefixed = hs_slice_take(&word, "0x") || hs_slice_take(&word, "0X");
    out->digits = word;
    size_t width = word.length < sizeof hex_sizes ? word.length : 0;
    bool is_octal = style.may_be_octal && !out->prefixed && octal_sizes[width];
    out->is_number = hs_parse_digits(word, is_octal ? 8 : 16, &out->value);
    out->unit = !out->is_number ? 0 : is_octal ? octal_sizes[width] : hex_sizes[width];
    return true;
}

static bool is_padded(const struct group *group)
{
    return !group->prefixed || (group->digits.length > 1 && *group->digits.bytes == '0');
}

/* A number of another width is more likely a cut or mistyped group, which must not pass. */
static bool is_remark(const struct group *group, const struct group *first)
{
    char start = *group->digits.bytes;
    if (group->prefixed || isdigit((uint8_t)start))
        return first->prefixed && !group->prefixed && !group->is_number;
    return first->prefixed || !isalnum((uint8_t)start) ||
           (!group->is_number && group->digits.length != first->digits.length);
}

/* A remark may start with a number, as "7 is the head" does. A word then follows it. */
static bool starts_prose(const struct group *group, const struct group *first,
                         struct hs_slice after)
{
    struct hs_slice word;
    return first->prefixed && group->gap > 1 && (group->unit != first->unit || !group->prefixed) &&
           hs_slice_next_word(&after, &word) && isalpha((uint8_t)*word.bytes);
}

/* The column of characters may look like digits itself, but stands further off than the groups. */
static bool stands_apart(const struct group *group, const struct group *before, size_t count,
                         struct hs_hex_style style)
{
    if (style.has_middle_gap && count == 8 && group->gap == 2 && group->unit == 1)
        return false;
    if (style.may_be_unpadded && before->prefixed)
        return false; /* gdb's tabs may have become any number of blanks */
    if (count > 1)
        return group->gap > (style.has_middle_gap && count == 9 ? 1 : HS_MAX(before->gap, 1));
    return group->gap > 1 && (group->unit != before->unit || before->unit == 1);
}

/* x/a puts "<symbol+8>" after a word, and the symbol may have blanks and brackets in it. */
static void skip_symbol(struct hs_slice *rest)
{
    struct hs_slice symbol = hs_slice_trim(*rest);
    size_t depth = 0;
    for (size_t i = 0; i < symbol.length && (depth || (!i && *symbol.bytes == '<')); i++) {
        depth += symbol.bytes[i] == '<';
        if (symbol.bytes[i] == '>' && !--depth)
            *rest = hs_slice_after(*rest, (size_t)(symbol.bytes + i + 1 - rest->bytes));
    }
}

bool hs_hex_read_numbers(struct hs_slice *rest, struct hs_hex_style style, struct hs_hex_line *line,
                         struct hs_text *bytes)
{
    struct group first = {0}, before = {0}, group;
    size_t start = bytes->length, count = 0;
    bool is_even = true, any_padded = false, shows_hex = false;
    for (struct hs_slice ahead = *rest; next_group(&ahead, style, &group); before = group) {
        if (count && (style.has_one_group || stands_apart(&group, &before, count, style) ||
                      ((any_padded || first.unit == 8) && starts_prose(&group, &first, ahead))))
            break;
        if (!group.is_number || (count && group.prefixed != first.prefixed)) {
            if (count && is_remark(&group, &first))
                break;
            return false;
        }
        first = count++ ? first : group;
        is_even &= group.unit && group.unit == first.unit;
        any_padded |= is_padded(&group);
        shows_hex |= group.prefixed || *group.digits.bytes == '0' ||
                     !hs_parse_digits(group.digits, 10, &(uint64_t){0});
        hs_text_append(bytes, &group.value, sizeof group.value);
        if (style.may_be_unpadded)
            skip_symbol(&ahead);
        *rest = ahead;
    }
    if (!is_even && (any_padded || !style.may_be_unpadded))
        return false;
    line->unit = is_even ? first.unit : sizeof group.value;
    line->width = !is_even                               ? HS_WIDTH_UNKNOWN
                  : style.may_be_unpadded && !any_padded ? HS_WIDTH_LIKELY
                                                         : HS_WIDTH_KNOWN;
    line->may_be_decimal = line->from_debugger && count && !shows_hex;
    for (size_t i = 0; i < count && !bytes->failed; i++)
        memmove(bytes->bytes + start + i * line->unit, bytes->bytes + start + 8 * i, line->unit);
    hs_text_truncate(bytes, start + count * line->unit);
    return true;
}

bool hs_hex_append_pairs(struct hs_slice digits, struct hs_text *bytes)
{
    uint64_t value;
    for (; digits.length >= 2 && hs_parse_digits((struct hs_slice){digits.bytes, 2}, 16, &value);
         digits = hs_slice_after(digits, 2))
        hs_text_append(bytes, &value, 1);
    return !digits.length;
}

/* Whether the text has the characters of these bytes, with each group of `unit` turned round. */
static bool has_characters(struct hs_slice text, struct hs_slice own, unsigned unit)
{
    HS_AUTO_TEXT struct hs_text expected = {0};
    for (size_t i = 0; i < own.length; i++) {
        size_t start = i - i % unit, end = HS_MIN(start + unit, own.length);
        hs_text_append(&expected, &(char){hs_hex_shown(own.bytes[end - 1 - (i - start)])}, 1);
    }
    struct hs_slice sought = hs_slice_trim(hs_text_slice(&expected));
    return !hs_slice_trim(text).length ||
           memmem(text.bytes, text.length, sought.bytes, sought.length);
}

bool hs_hex_read_groups(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    size_t start = bytes->length;
    struct hs_slice ahead = rest;
    for (struct hs_slice word; hs_slice_next_word(&ahead, &word); rest = ahead) {
        /* The characters follow two blanks. So may a short last group from -e, before them. */
        bool is_short_group = line->unit > 2 && word.length < 2 * line->unit && is_all_hex(word) &&
                              ahead.length > bytes->length - start && ahead.bytes[1] == ' ';
        if (line->unit && !is_short_group &&
            (word.bytes - rest.bytes > 1 || !isalnum((uint8_t)*word.bytes)))
            break;
        if (!hs_hex_append_pairs(word, bytes))
            return false;
        line->unit = HS_MAX(line->unit, (unsigned)(word.length / 2));
    }
    struct hs_slice own = hs_slice_after(hs_text_slice(bytes), start);
    line->has_groups = line->unit > 1;
    line->fits_in_order = line->has_groups && has_characters(rest, own, 1);
    line->fits_as_number = line->has_groups && has_characters(rest, own, line->unit);
    return line->unit;
}
