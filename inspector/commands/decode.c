#include "core/base/number.h"
#include "inspector/commands/command.h"

/* Binary in groups, as the layout documents write it: one word, though it has blanks. */
static bool is_grouped_binary(struct hs_slice line)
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

/* A debugger's output may be pasted as it is: "$1 = WORD", or "ADDRESS <label>: WORD WORD". */
static struct hs_slice drop_label(struct hs_slice line)
{
    const char *end = memrchr(line.bytes, *line.bytes == '$' ? '=' : ':', line.length);
    if (*line.bytes == '#' || *line.bytes == '(')
        end = line.bytes + line.length - 1;
    return end ? hs_slice_trim(
                     (struct hs_slice){end + 1, (size_t)(line.bytes + line.length - end - 1)})
               : line;
}

static struct hs_error *read_words(struct hs_slice text, unsigned size, hs_words *out)
{
    for (struct hs_slice line, token; hs_slice_next_line(&text, &line);) {
        line = drop_label(hs_slice_trim(line));
        bool whole = is_grouped_binary(line);
        while (hs_slice_next_word(&(struct hs_slice){line.bytes, line.length}, &token)) {
            const char *end = line.bytes + line.length;
            uint64_t word = 0;
            token = whole ? line : token;
            line = (struct hs_slice){token.bytes + token.length,
                                     (size_t)(end - token.bytes) - token.length};
            token.length -= token.bytes[token.length - 1] == ',';
            HS_TRY(hs_parse_narrow_word(token, size, &word));
            HS_TRY(HS_PUSH(out, word));
        }
    }
    return NULL;
}

static struct hs_error *read_operands(struct invocation *invocation, unsigned size, hs_words *out)
{
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_TRY(take_text(invocation, "a WORD", &text));
    if (invocation->options.operands.count < 2 || is_grouped_binary(hs_text_slice(&text)))
        return read_words(hs_text_slice(&text), size, out);
    HS_EACH (operand, &invocation->options.operands)
        HS_TRY(read_words(hs_slice_of(*operand), size, out));
    return NULL;
}

static struct hs_error *run(struct invocation *invocation)
{
    HS_TRY(hs_dump_open_bare(&invocation->dump, &invocation->source));
    const struct hs_heap *heap = invocation->dump.machine.heap;
    const struct hs_layout_ops *layout = heap->runtime->layout;
    const struct hs_word_table *table =
        (given(invocation, OPTION_HEADER) ? layout->header_words : layout->inline_words)(heap);
    if (!table)
        return hs_bad_input("%s has no header word; leave --header out", heap->runtime->name);
    HS_AUTO hs_words words = {0};
    HS_TRY(read_operands(invocation, (table->bits + 7) / 8, &words));

    struct report *report = begin_report(invocation, heap);
    if (report->facts)
        hs_open_list(report->facts, NULL);
    HS_EACH (word, &words) {
        if (report->facts)
            hs_open_record(report->facts, NULL);
        else if (word > words.items)
            report_line(report, TONE_PLAIN, 0, " ");
        report_word(report, table, *word);
        if (report->facts)
            hs_close(report->facts);
    }
    if (report->facts)
        hs_close(report->facts);
    return NULL;
}

const struct command command_decode = {
    .name = "decode",
    .operands = "-r RUNTIME WORD...",
    .summary = "Say what words mean, with a bit ruler",
    .example = "-r newmars 0xc0000fe000000008",
    .options = TAKES(RUNTIME) | TAKES(TYPES) | TAKES(HEADER) | TAKES(JSON),
    .run = run,
};
