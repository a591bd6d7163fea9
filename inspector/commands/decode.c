#include "dumps/load/word_list.h"
#include "inspector/commands/command.h"

static struct hs_error *read_operands(struct invocation *invocation, unsigned size, hs_words *out)
{
    const struct hs_heap *heap = &invocation->dump.heap;
    HS_AUTO_TEXT struct hs_text text = {0};
    HS_TRY(take_text(invocation, "a WORD", &text));
    if (invocation->options.operands.count < 2 || hs_is_grouped_binary(hs_text_slice(&text)))
        HS_TRY(hs_word_list_read(heap, &invocation->dump.task, hs_text_slice(&text), size, out));
    else
        HS_EACH (operand, &invocation->options.operands)
            HS_TRY(
                hs_word_list_read(heap, &invocation->dump.task, hs_slice_of(*operand), size, out));
    if (out->count)
        return NULL;
    return hs_bad_input(
        "there is no word in '%.*s'; give one such as 0x7f00, or a debugger's output "
        "with its value",
        HS_SLICE(hs_slice_trim(hs_text_slice(&text))));
}

static struct hs_error *run(struct invocation *invocation)
{
    HS_TRY(hs_dump_open_bare(&invocation->dump, &invocation->source));
    const struct hs_heap *heap = &invocation->dump.heap;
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
    .options = TAKES(RUNTIME) | TAKES(TYPES) | TAKES(SYMBOLS) | TAKES(HEADER) | TAKES(JSON),
    .run = run,
};
