/*
 * What comes before a row's groups tells the tool:
 *
 *   00000010: 6865 6170  heap                        xxd
 *   0000020 062550 070141                            od, hexdump, WinDbg, pwndbg's dq
 *   0x7f0010 <heap+16>: 0x0000000070616568           gdb, lldb, a printf()
 *   0x7f0010  0x0000000070616568   heap....          radare2, gef's hexdump of bytes
 *   0x7f0010│+0x0010: 0x0000000070616568             gef
 *   +0010 0x7f0010  68 65 61 70  │heap│              pwndbg's hexdump
 *   02:0010│ rdi 0x7f0010 ◂— 0x70616568              pwndbg's telescope
 */
#include "dumps/load/hex_line.h"

#include <ctype.h>

enum { SHORTEST_OFFSET = 6, LONGEST_OFFSET = 16 };

static struct hs_slice take_digits(struct hs_slice *rest)
{
    return hs_slice_take_while(rest, isxdigit);
}

static bool take_bar(struct hs_slice *rest)
{
    return hs_slice_take(rest, "│") || hs_slice_take(rest, "|");
}

/* Moves past the first `mark`, if there is one. */
static bool skip_past(struct hs_slice *rest, const char *mark)
{
    const char *found = memmem(rest->bytes, rest->length, mark, strlen(mark));
    if (found)
        *rest = hs_slice_after(*rest, (size_t)(found - rest->bytes) + strlen(mark));
    return found;
}

/* A first word of 4 to 16 digits could be an offset, or a number with its bytes the other way. */
bool hs_hex_read_bare(struct hs_slice text, struct hs_text *bytes)
{
    struct hs_slice first, word;
    if (!hs_slice_next_word(&text, &first) || (first.length != 2 && first.length <= 16) ||
        !hs_hex_append_pairs(first, bytes))
        return false;
    while (hs_slice_next_word(&text, &word))
        if (!hs_slice_is(word, "*") &&
            (word.length > first.length || !hs_hex_append_pairs(word, bytes)))
            return false;
    return true;
}

/* A symbol may hold any character. It ends at a ">" or ">:" that a blank follows. */
static void skip_label(struct hs_slice *rest)
{
    struct hs_slice label = hs_slice_trim(*rest);
    const char *closer = memmem(label.bytes, label.length, ">:", 2) ? ">:" : ">";
    if (!label.length || *label.bytes != '<')
        return;
    while (skip_past(&label, closer)) {
        if (!label.length || isspace((uint8_t)*label.bytes)) {
            *rest = hs_slice_after(*rest, (size_t)(label.bytes - rest->bytes) + 1 - strlen(closer));
            return;
        }
    }
}

/* A telescope shows a word as text where all its bytes are, and a digit alone as decimal. */
static bool read_telescoped(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    struct hs_slice word, ahead = rest = hs_slice_trim(rest);
    uint64_t value = 0;
    line->is_telescoped = true;
    hs_slice_next_word(&ahead, &word);
    if (rest.length > 9 && (*rest.bytes == '\'' || *rest.bytes == '"')) {
        memcpy(&value, rest.bytes + 1, sizeof value);
        if (memchr(&value, '\\', sizeof value) || memchr(&value, *rest.bytes, sizeof value))
            return false;
    } else if (word.length != 1 || !hs_parse_digits(word, 10, &value)) {
        struct hs_hex_style style = {.may_be_unpadded = true, .has_one_group = true};
        return hs_slice_take(&word, "0x") && hs_hex_read_numbers(&rest, style, line, bytes);
    }
    line->unit = sizeof value;
    line->width = HS_WIDTH_UNKNOWN;
    hs_text_append(bytes, &value, sizeof value);
    return true;
}

/* From just past the bar. The names of registers, and an offset from one, precede the address. */
static bool read_pwndbg_telescope(struct hs_slice rest, struct hs_hex_line *line,
                                  struct hs_text *bytes)
{
    static const char *const arrows[] = {"◂—", "—▸", "<-", "->", "<—", "—>"};
    if (!skip_past(&rest, "0x"))
        return false;
    line->address = take_digits(&rest);
    for (struct hs_slice word; hs_slice_next_word(&rest, &word);)
        for (size_t i = 0; i < HS_COUNT(arrows); i++) {
            if (!hs_slice_is(word, arrows[i]))
                continue;
            bool is_read = read_telescoped(rest, line, bytes);
            line->width = HS_WIDTH_UNKNOWN; /* it never pads, so 0x1234 is a whole word */
            return is_read;
        }
    return false;
}

/* `info sharedlibrary` and `vmmap` print a start and an end, which would pass for a row. */
static bool is_range(const struct hs_hex_line *line, const char *first, struct hs_slice after)
{
    uint64_t start, end = 0;
    memcpy(&end, first, line->unit);
    after = hs_slice_trim(after);
    return hs_parse_digits(line->address, 16, &start) && end - start - 1 < UINT32_MAX &&
           after.length && isalnum((uint8_t)*after.bytes) && *after.bytes != hs_hex_shown(*first);
}

/* With no colon, prose about an address looks much the same; so what is no row is passed over. */
static bool read_spaced_row(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    size_t start = bytes->length;
    struct hs_slice word;
    if (!rest.length || !isspace((uint8_t)*rest.bytes) ||
        !hs_slice_next_word(&(struct hs_slice){rest.bytes, rest.length}, &word))
        return false;
    if (word.length == 4 && word.bytes[1] != 'x')
        return hs_hex_read_groups(rest, line, bytes) && line->fits_in_order;
    struct hs_hex_style style = {.has_middle_gap = memmem(rest.bytes, rest.length, "│", 3)};
    return hs_hex_read_numbers(&rest, style, line, bytes) && !bytes->failed &&
           !is_range(line, bytes->bytes + start, rest) &&
           !(style.has_middle_gap && line->unit > 1) && /* pwndbg's groups can be in either order */
           (bytes->length - start > 1 || hs_slice_trim(rest).length <= 4);
}

/* From just past the address. */
static enum hs_hex_form read_debugger_row(struct hs_slice rest, struct hs_hex_line *line,
                                          struct hs_text *bytes)
{
    if (take_bar(&rest) && (hs_slice_take(&rest, "+0x") || hs_slice_take(&rest, "-0x"))) {
        take_digits(&rest);
        hs_slice_take(&rest, ":");
        skip_label(&rest);
        return read_telescoped(rest, line, bytes) ? HS_HEX_ROW : HS_HEX_VAGUE;
    }
    skip_label(&rest);
    if (!hs_slice_take(&rest, ":"))
        return read_spaced_row(rest, line, bytes) ? HS_HEX_ROW : HS_HEX_OTHER;
    const char *refusal = memmem(rest.bytes, rest.length, "Cannot access", strlen("Cannot access"));
    bool is_tabbed = rest.length && *rest.bytes == '\t';
    rest.length = refusal ? (size_t)(refusal - rest.bytes) : rest.length;
    if (!hs_hex_read_numbers(&rest, (struct hs_hex_style){.may_be_unpadded = true}, line, bytes))
        return HS_HEX_BROKEN;
    line->may_be_decimal &=
        line->unit > 1 || is_tabbed; /* lldb prints bytes so, but gdb does not */
    return HS_HEX_ROW;
}

static bool read_dumper_row(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes)
{
    struct hs_slice ahead = hs_slice_trim(hs_slice_after(rest, 1));
    if (rest.length && *rest.bytes == ':') {
        line->surely_hex = true;
        if (!hs_slice_take(&ahead, "0x"))
            return hs_hex_read_groups(hs_slice_after(rest, 1), line, bytes);
        line->from_debugger = true;
        return read_debugger_row(rest, line, bytes) == HS_HEX_ROW;
    }
    if (rest.length && !isspace((uint8_t)*rest.bytes))
        return false;
    line->from_debugger = line->address.length == LONGEST_OFFSET;
    line->surely_hex = line->from_debugger || line->address.length == SHORTEST_OFFSET ||
                       memchr(rest.bytes, '|', rest.length);
    if (hs_slice_take(&ahead, "??")) /* WinDbg could not read there */
        return true;
    struct hs_hex_style style = {.may_be_octal = !line->from_debugger,
                                 .has_middle_gap = memchr(rest.bytes, '|', rest.length)};
    return hs_hex_read_numbers(&rest, style, line, bytes);
}

/* "... ↓ 3 skipped", or "... ↓ skipped 3 identical lines (48 bytes)". */
static bool read_repeat(struct hs_slice text, struct hs_hex_line *line)
{
    if (!hs_slice_take(&text, "... ↓"))
        return hs_slice_is(text, "*");
    for (struct hs_slice word; !line->repeats && hs_slice_next_word(&text, &word);)
        if (!hs_parse_digits(word, 10, &line->repeats))
            line->repeats = 0;
    return true;
}

static enum hs_hex_form read_any(struct hs_slice text, struct hs_hex_line *line,
                                 struct hs_text *bytes)
{
    if (read_repeat(text, line))
        return HS_HEX_REPEAT;
    struct hs_slice rest = text;
    if (hs_slice_take(&rest, "+") && take_digits(&rest).length)
        text = hs_slice_trim(rest);

    rest = text;
    line->from_debugger = line->surely_hex = true;
    if (take_digits(&rest).length && hs_slice_take(&rest, ":") && take_digits(&rest).length &&
        take_bar(&rest))
        return read_pwndbg_telescope(rest, line, bytes) ? HS_HEX_ROW : HS_HEX_VAGUE;

    rest = text;
    bool prefixed = hs_slice_take(&rest, "0x") || hs_slice_take(&rest, "0X");
    line->address = take_digits(&rest);
    if (prefixed)
        return line->address.length ? read_debugger_row(rest, line, bytes) : HS_HEX_OTHER;

    line->from_debugger = line->surely_hex = false;
    if (line->address.length < SHORTEST_OFFSET)
        return HS_HEX_OTHER;
    if (line->address.length <= LONGEST_OFFSET && read_dumper_row(rest, line, bytes))
        return HS_HEX_ROW;
    return isdigit((uint8_t)*text.bytes) ? HS_HEX_BROKEN : HS_HEX_OTHER;
}

struct hs_hex_line hs_hex_read_line(struct hs_slice text, struct hs_text *bytes)
{
    struct hs_hex_line line = {0};
    size_t start = bytes->length;
    /* Where the commands were not typed at a terminal, the output shares its line with a prompt. */
    hs_paste_take_prompt(&text);
    line.form = read_any(text, &line, bytes);
    if (line.form != HS_HEX_ROW)
        hs_text_truncate(bytes, start);
    line.length = bytes->length - start;
    return line;
}
