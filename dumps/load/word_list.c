#include "dumps/load/word_list.h"

#include "core/base/number.h"
#include "core/graph/lookup.h"
#include "dumps/load/hex_line.h"

bool hs_is_grouped_binary(struct hs_slice line)
{
    struct hs_slice group;
    size_t digits = 0, groups = 0;
    if (line.length > 2 && line.bytes[0] == '0' && line.bytes[1] == 'b')
        line = (struct hs_slice){line.bytes + 2, line.length - 2};
    for (; hs_slice_next_word(&line, &group); digits += group.length, groups++)
        if (group.length > 8 || strspn(group.bytes, "01") < group.length)
            return false;
    return groups > 1 && (digits == 8 * groups || digits == 64) && digits <= 64;
}

/* Takes "(TYPE)" off the front. */
static bool take_cast(struct hs_slice *rest)
{
    size_t depth = 0;
    for (size_t i = 0; i < rest->length && *rest->bytes == '('; i++) {
        depth += rest->bytes[i] == '(';
        if (rest->bytes[i] == ')' && !--depth) {
            *rest = hs_slice_trim(hs_slice_after(*rest, i + 1));
            return true;
        }
    }
    return false;
}

static struct hs_slice after_last(struct hs_slice text, char mark)
{
    const char *found = memrchr(text.bytes, mark, text.length);
    return found ? hs_slice_trim(hs_slice_after(text, (size_t)(found + 1 - text.bytes))) : text;
}

/* Before a symbol, a string, a character or a remark, none of which holds a word. */
static struct hs_slice before_remark(struct hs_slice text)
{
    for (size_t i = 0; i < text.length; i++)
        if (text.bytes[i] && strchr("<\"'#;/}", text.bytes[i]))
            text.length = i;
    return text;
}

/* What a line shows of "$1 = (TYPE) WORD <symbol>", "(TYPE) NAME = WORD" or "LABEL: WORD WORD". */
static struct hs_slice words_in(struct hs_slice line)
{
    bool has_prompt = hs_paste_take_prompt(&line);
    if (has_prompt && !(line.length && (*line.bytes == '$' || *line.bytes == '(')))
        return hs_slice_of(""); /* a command */
    take_cast(&line);
    const char *equals = memchr(line.bytes, '=', line.length);
    if (!equals || *line.bytes == '#')
        return before_remark(line.length && *line.bytes == '#' ? line : after_last(line, ':'));
    line = hs_slice_trim(hs_slice_after(line, (size_t)(equals + 1 - line.bytes)));
    take_cast(&line);
    /* A struct of one member is its word. One of several is left whole, to be refused. */
    if (line.length && *line.bytes == '{' && !memchr(line.bytes, ',', line.length)) {
        line = after_last(line, '=');
        take_cast(&line);
    }
    return before_remark(line);
}

static struct hs_error *add_word(const struct hs_heap *heap, struct hs_task *task,
                                 struct hs_slice token, unsigned size, hs_words *out)
{
    uint64_t word = 0;
    token.length -= token.length && token.bytes[token.length - 1] == ',';
    HS_TRY(hs_parse_narrow_word(token, size, &word));
    hs_notice_bare_hex(heap, task, token, word);
    return HS_PUSH(out, word);
}

/*
 * Two numbers on a line may be an address and its word, or just two words. A row has a colon, or a
 * column of characters, or a wider gap after its address: two blanks in WinDbg, and more in pwndbg.
 */
static bool starts_with_address(struct hs_slice line, const struct hs_hex_line *row,
                                struct hs_slice bytes, bool is_ticked)
{
    const char *gap = row->address.bytes + row->address.length;
    HS_AUTO_TEXT struct hs_text shown = {0};
    for (size_t i = 0; i < bytes.length; i++)
        hs_text_append(&shown, &(char){hs_hex_shown(bytes.bytes[i])}, 1);
    struct hs_slice characters = hs_slice_trim(hs_text_slice(&shown));
    size_t start = line.length - HS_MIN(line.length, characters.length);
    return row->is_telescoped || memchr(line.bytes, ':', line.length) ||
           (row->address.bytes == line.bytes && strspn(gap, " ") >= (is_ticked ? 2 : 4)) ||
           (characters.length >= 4 && start && line.bytes[start - 1] == ' ' &&
            memcmp(line.bytes + start, characters.bytes, characters.length) == 0);
}

struct hs_error *hs_word_list_read(const struct hs_heap *heap, struct hs_task *task,
                                   struct hs_slice text, unsigned size, hs_words *out)
{
    HS_AUTO_TEXT struct hs_text room = {0}, bytes = {0};
    for (struct hs_slice raw, token; hs_slice_next_line(&text, &raw);) {
        struct hs_slice line = hs_slice_trim(hs_paste_clean(raw, &room));
        HS_TRY(hs_text_status(&room));
        hs_text_truncate(&bytes, 0);
        struct hs_hex_line row = hs_hex_read_line(line, &bytes);
        /* A tool that leaves the 0x off its addresses prints nothing but hex. */
        bool is_hex = !row.may_be_decimal || row.address.bytes == line.bytes;
        bool is_row = row.length && row.from_debugger && is_hex && row.unit <= size &&
                      starts_with_address(line, &row, hs_text_slice(&bytes),
                                          memchr(raw.bytes, '`', raw.length));
        for (size_t at = 0; is_row && at < row.length; at += row.unit) {
            HS_TRY(HS_PUSH(out, 0));
            memcpy(&HS_LAST(out), bytes.bytes + at, row.unit);
        }
        bool is_heading = memmem(line.bytes, line.length, "- offset -", 10); /* radare2's */
        line = is_row || is_heading ? hs_slice_of("") : hs_slice_trim(words_in(line));
        if (hs_is_grouped_binary(line))
            HS_TRY(add_word(heap, task, line, size, out));
        else
            while (hs_slice_next_word(&line, &token))
                HS_TRY(add_word(heap, task, token, size, out));
    }
    return hs_text_status(&bytes);
}
