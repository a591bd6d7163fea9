#include "dumps/word_list.h"

#include "core/base/number.h"
#include "core/heap/names.h"
#include "dumps/hex_line.h"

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

static struct hs_error *add_word(struct hs_heap *heap, struct hs_slice token, unsigned size,
                                 hs_words *out)
{
    uint64_t word = 0;
    token.length -= token.bytes[token.length - 1] == ',';
    HS_TRY(hs_parse_narrow_word(token, size, &word));
    hs_notice_bare_hex(heap, token, word);
    return HS_PUSH(out, word);
}

struct hs_error *hs_word_list_read(struct hs_heap *heap, struct hs_slice text, unsigned size,
                                   hs_words *out)
{
    HS_AUTO_TEXT struct hs_text room = {0}, bytes = {0};
    text = hs_paste_clean(text, &room);
    HS_TRY(hs_text_status(&room));
    for (struct hs_slice line, token; hs_slice_next_line(&text, &line);) {
        hs_text_truncate(&bytes, 0);
        struct hs_hex_line row = hs_hex_read_line(line, &bytes);
        /* Without a colon, an address and a word are just two words. */
        bool is_row = row.length && row.from_debugger && !row.may_be_decimal && row.unit <= size &&
                      (row.is_telescoped || memchr(line.bytes, ':', line.length));
        for (size_t at = 0; is_row && at < row.length; at += row.unit) {
            HS_TRY(HS_PUSH(out, 0));
            memcpy(&HS_LAST(out), bytes.bytes + at, row.unit);
        }
        line = is_row ? hs_slice_of("") : hs_slice_trim(words_in(line));
        if (hs_is_grouped_binary(line))
            HS_TRY(add_word(heap, line, size, out));
        else
            while (hs_slice_next_word(&line, &token))
                HS_TRY(add_word(heap, token, size, out));
    }
    return hs_text_status(&bytes);
}
