#include "dumps/json/records.h"
#include "inspector/reports/reports.h"

static struct hs_label bit_range(const struct hs_bits *field)
{
    if (field->width == 1)
        return hs_label("bit %u", field->low);
    return hs_label("bits %u-%u", field->low + field->width - 1, field->low);
}

static void show_field(struct report *report, const struct hs_bits *field, char letter,
                       uint64_t word)
{
    HS_AUTO_TEXT struct hs_text value = {0};
    hs_bits_format(field, word, &value);
    if (hs_bits_name(field, word))
        hs_text_printf(&value, " (%" PRIu64 ")", hs_bits_get(field, word));
    if (field->shift)
        hs_text_printf(&value, " (stored >> %u)", field->shift);
    report_line(report, TONE_PLAIN, 0, "  %c  %-10s  %s%*s %s", letter ? letter : ' ',
                bit_range(field).text, PADDED(field->name, 14), hs_text_string(&value));
}

void report_word(struct report *report, const struct hs_word_table *table, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    if (report->facts) {
        hs_put_decoded_word(report->facts, table, word);
        return;
    }
    struct hs_ruler ruler = hs_word_ruler(table, word);
    report_line(report, kind ? TONE_HEADING : TONE_GRAVE, 0, "0x%0*" PRIx64 "  %s",
                (int)table->bits / 4, word, hs_word_kind_name(table, word));
    report_line(report, TONE_PLAIN, 0, "  %s", ruler.bits);
    if (!kind) {
        report_line(report, TONE_PLAIN, 0, "  No kind of word has this pattern.");
        return;
    }
    report_line(report, TONE_FAINT, 0, "  %s", ruler.owners);
    if (kind->mask)
        report_line(report, TONE_PLAIN, 0, "  %c  %-10s  %s", HS_RULER_TAG, "tag", kind->name);
    HS_EACH_BITS (field, kind)
        show_field(report, field, ruler.letters[field - kind->fields], word);
    if (kind->note)
        report_line(report, TONE_FAINT, 0, "  %s", kind->note);
}
