/* What all pasted text needs, whether it shows memory or single words. */
#include <ctype.h>

#include "dumps/hex.h"

/* Mail puts ">" before each line, at any depth; so do reports in Markdown. */
static size_t quoting_length(struct hs_slice line)
{
    size_t length = 0;
    for (size_t i = 0; i < line.length && line.bytes[i] && strchr("> \t", line.bytes[i]); i++)
        length = line.bytes[i] == '>' ? i + 1 : length;
    return length;
}

struct hs_slice hs_paste_clean(struct hs_slice text, struct hs_text *room)
{
    hs_text_truncate(room, 0);
    for (struct hs_slice line; hs_slice_next_line(&text, &line); hs_text_add(room, "\n")) {
        const char *bytes = line.bytes;
        for (size_t i = quoting_length(line); i < line.length; i++) {
            if (bytes[i] == '\x1b') {
                while (i + 1 < line.length && !isalpha((uint8_t)bytes[i]))
                    i++;
            } else if (bytes[i] == '\xc2' && i + 1 < line.length && bytes[i + 1] == '\xa0') {
                hs_text_add(room, " ");
                i++;
            } else if (bytes[i] != '`' || i < 8 || i + 1 == line.length ||
                       !isxdigit((uint8_t)bytes[i - 1]) || !isxdigit((uint8_t)bytes[i + 1])) {
                hs_text_append(room, &bytes[i], 1);
            }
        }
    }
    return hs_text_slice(room);
}

bool hs_paste_take_prompt(struct hs_slice *line)
{
    static const char *const prompts[] = {"(gdb)", "(lldb)", "(rr)", "pwndbg>", "gef➤", "gef>"};
    bool found = false;
    *line = hs_slice_trim(*line);
    for (size_t i = 0; i < HS_COUNT(prompts); i++) {
        while (hs_slice_take(line, prompts[i])) {
            *line = hs_slice_trim(*line);
            found = true;
        }
    }
    return found;
}
