/* What all pasted text needs, whether it shows memory or single words. */
#include <ctype.h>

#include "dumps/load/hex.h"

/* Mail puts ">" before each line, at any depth; so do reports in Markdown. */
static size_t quoting_length(struct hs_slice line)
{
    size_t length = 0;
    for (size_t i = 0; i < line.length && line.bytes[i] && strchr("> \t", line.bytes[i]); i++)
        length = line.bytes[i] == '>' ? i + 1 : length;
    return length;
}

/* The length of what copying has added at `at`, or 0. Readline's marks are the bytes 1 and 2. */
static size_t noise_at(struct hs_slice line, size_t at)
{
    const uint8_t *bytes = (const uint8_t *)line.bytes;
    size_t end = at + 1;
    if (bytes[at] == '\x1b') {
        while (end < line.length && !isalpha(bytes[end - 1]))
            end++;
        return end - at;
    }
    if (bytes[at] == 1 || bytes[at] == 2)
        return 1;
    if (bytes[at] == 0xc2)
        return end < line.length && bytes[end] == 0xa0 ? 2 : 0;
    return bytes[at] == '`' && at >= 8 && end < line.length && isxdigit(bytes[at - 1]) &&
           isxdigit(bytes[end]);
}

struct hs_slice hs_paste_clean(struct hs_slice text, struct hs_text *room)
{
    hs_text_truncate(room, 0);
    for (struct hs_slice line; hs_slice_next_line(&text, &line); hs_text_add(room, "\n")) {
        size_t kept = quoting_length(line);
        for (size_t i = kept; i < line.length;) {
            size_t noise = noise_at(line, i);
            if (!noise) {
                i++;
                continue;
            }
            hs_text_append(room, line.bytes + kept, i - kept);
            hs_text_add(room, line.bytes[i] == '\xc2' ? " " : "");
            kept = i += noise;
        }
        hs_text_append(room, line.bytes + kept, line.length - kept);
    }
    return hs_text_slice(room);
}

static int is_digit_or_colon(int character)
{
    return isxdigit(character) || character == ':';
}

/* WinDbg's prompt is like "0:000>", and radare2's like "[0x00401000]>". */
static bool take_numbered_prompt(struct hs_slice *line)
{
    struct hs_slice rest = *line;
    bool is_radare = hs_slice_take(&rest, "[0x");
    if (!hs_slice_take_while(&rest, is_digit_or_colon).length ||
        !hs_slice_take(&rest, is_radare ? "]>" : ">"))
        return false;
    *line = hs_slice_trim(rest);
    return true;
}

bool hs_paste_take_prompt(struct hs_slice *line)
{
    static const char *const prompts[] = {"(gdb)", "(lldb)", "(rr)", "pwndbg>", "gef➤", "gef>"};
    *line = hs_slice_trim(*line);
    bool found = take_numbered_prompt(line);
    for (size_t i = 0; i < HS_COUNT(prompts); i++) {
        while (hs_slice_take(line, prompts[i])) {
            *line = hs_slice_trim(*line);
            found = true;
        }
    }
    return found;
}
