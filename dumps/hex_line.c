/* One line of a hex dump, whichever tool printed it. */
#include <ctype.h>

#include "dumps/hex.h"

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

static struct hs_slice after(struct hs_slice text, size_t count)
{
    return (struct hs_slice){text.bytes + count, text.length - count};
}

static bool take_prefix(struct hs_slice *text, const char *prefix)
{
    size_t length = strlen(prefix);
    bool found = text->length >= length && strncasecmp(text->bytes, prefix, length) == 0;
    if (found)
        *text = after(*text, length);
    return found;
}

/* A group's width tells its size and, for od, that it is octal. 0 for no group. */
static unsigned read_group(struct hs_slice word, bool may_be_octal, uint64_t *value)
{
    static const uint8_t hex_sizes[] = {[2] = 1, [4] = 2, [8] = 4, [16] = 8};
    static const uint8_t octal_sizes[] = {[3] = 1, [6] = 2, [11] = 4, [22] = 8};
    if (word.length < sizeof hex_sizes && hex_sizes[word.length])
        return hs_parse_digits(word, 16, value) ? hex_sizes[word.length] : 0;
    bool fits = may_be_octal && word.length < sizeof octal_sizes && hs_parse_digits(word, 8, value);
    return fits ? octal_sizes[word.length] : 0;
}

/* Little-endian numbers of one width: gdb, lldb, hexdump and od. */
static bool read_numbers(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    bool prefixed = false;
    const char *last_end = NULL;
    for (struct hs_slice word; hs_slice_next_word(&rest, &word); last_end = rest.bytes) {
        /* lldb's characters follow two blanks, and may themselves look like digits. */
        bool apart = last_end && word.bytes - last_end > 1;
        if (*word.bytes == '|' || *word.bytes == '>' || (line->from_debugger && !prefixed && apart))
            break;
        prefixed = take_prefix(&word, "0x");
        uint64_t value;
        unsigned unit = read_group(word, !line->from_debugger, &value);
        if (!unit || (line->unit && unit != line->unit) ||
            (line->from_debugger && !prefixed && unit > 1))
            return false;
        line->unit = unit;
        hs_text_append(bytes, &value, unit);
    }
    return true;
}

static bool append_pairs(struct hs_slice word, struct hs_text *bytes)
{
    uint64_t value;
    for (; word.length >= 2 && hs_parse_digits((struct hs_slice){word.bytes, 2}, 16, &value);
         word = after(word, 2))
        hs_text_append(bytes, &value, 1);
    return !word.length;
}

/* A first word of 4 to 16 digits could be an offset, or a number with its bytes the other way. */
bool hs_hex_read_bare(struct hs_slice text, struct hs_text *bytes)
{
    struct hs_slice first, word;
    if (!hs_slice_next_word(&text, &first) || (first.length != 2 && first.length <= 16) ||
        !append_pairs(first, bytes))
        return false;
    while (hs_slice_next_word(&text, &word))
        if (!hs_slice_is(word, "*") && (word.length > first.length || !append_pairs(word, bytes)))
            return false;
    return true;
}

static char shown(char byte)
{
    return (char)(byte >= ' ' && byte <= '~' ? byte : '.');
}

static void compare_characters(struct hs_slice characters, struct hs_slice own,
                               struct hs_hex_line *line)
{
    line->fits_in_order = line->fits_as_number = true;
    for (size_t i = 0; characters.length >= own.length && i < own.length; i++) {
        size_t start = i - i % line->unit, end = HS_MIN(start + line->unit, own.length);
        char character = characters.bytes[characters.length - own.length + i];
        line->fits_in_order &= character == shown(own.bytes[i]);
        line->fits_as_number &= character == shown(own.bytes[end - 1 - (i - start)]);
    }
}

static bool read_xxd(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    size_t start = bytes->length;
    struct hs_slice ahead = rest;
    for (struct hs_slice word; hs_slice_next_word(&ahead, &word); rest = ahead) {
        /* The characters follow two blanks. So may a short last group from -e, before them. */
        if (line->unit && word.bytes - rest.bytes > 1 && ahead.length <= bytes->length - start)
            break;
        if (!append_pairs(word, bytes))
            return false;
        line->unit = HS_MAX(line->unit, (unsigned)(word.length / 2));
    }
    line->has_groups = line->unit > 1;
    if (line->has_groups)
        compare_characters(rest, after(hs_text_slice(bytes), start), line);
    return line->unit;
}

/* gdb puts the symbol, which may hold any character, between the address and the colon. */
static bool take_colon(struct hs_slice *rest)
{
    struct hs_slice label = hs_slice_trim(*rest);
    const char *end =
        label.length && *label.bytes == '<' ? memmem(label.bytes, label.length, ">:", 2) : NULL;
    while (end && end + 2 < label.bytes + label.length && !isspace((uint8_t)end[2]))
        end = memmem(end + 2, label.length - (size_t)(end + 2 - label.bytes), ">:", 2);
    if (end)
        *rest = after(*rest, (size_t)(end + 1 - rest->bytes));
    return take_prefix(rest, ":");
}

static bool read_row(struct hs_slice text, struct hs_hex_line *line, struct hs_text *bytes)
{
    struct hs_slice rest = after(text, line->address.length);
    if (take_colon(&rest)) {
        line->surely_hex = true;
        if (!line->from_debugger)
            return read_xxd(rest, line, bytes);
        const char *refusal =
            memmem(rest.bytes, rest.length, "Cannot access", strlen("Cannot access"));
        rest.length = refusal ? (size_t)(refusal - rest.bytes) : rest.length;
    } else if (line->from_debugger || (rest.length && !isspace((uint8_t)*rest.bytes))) {
        return false;
    }
    line->surely_hex |= line->address.length == 6 || memchr(rest.bytes, '|', rest.length);
    return read_numbers(rest, line, bytes);
}

/* Where the commands were not typed at a terminal, the output shares its line with a prompt. */
static struct hs_slice drop_prompts(struct hs_slice text)
{
    while (take_prefix(&text, " ") || take_prefix(&text, "\t") || take_prefix(&text, "(gdb)") ||
           take_prefix(&text, "(lldb)"))
        continue;
    return text;
}

struct hs_hex_line hs_hex_read_line(struct hs_slice text, struct hs_text *bytes)
{
    enum { SHORTEST_OFFSET = 6, LONGEST_OFFSET = 16 };
    struct hs_hex_line line = {HS_HEX_OTHER};
    size_t start = bytes->length, digits = 0;
    if (hs_slice_is(hs_slice_trim(text), "*"))
        return (struct hs_hex_line){HS_HEX_REPEAT};
    text = drop_prompts(text);
    line.from_debugger = take_prefix(&text, "0x");
    while (digits < text.length && isxdigit((uint8_t)text.bytes[digits]))
        digits++;
    if (digits < (line.from_debugger ? 1 : SHORTEST_OFFSET))
        return line;

    line.address = (struct hs_slice){text.bytes, digits};
    if (digits <= LONGEST_OFFSET && read_row(text, &line, bytes))
        line.form = HS_HEX_ROW;
    else if (line.from_debugger ? memchr(text.bytes, ':', text.length) &&
                                      !memmem(text.bytes, text.length, " in ", 4)
                                : isdigit((uint8_t)*text.bytes))
        line.form = HS_HEX_BROKEN;
    if (line.form != HS_HEX_ROW)
        hs_text_truncate(bytes, start);
    line.length = bytes->length - start;
    return line;
}
