#include "core/layout/words.h"

const struct hs_word_kind *hs_word_kind_by_id(const struct hs_word_table *table, unsigned id)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->kinds[i].id == id)
            return &table->kinds[i];
    return NULL;
}

const char *hs_word_kind_name(const struct hs_word_table *table, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    return kind ? kind->name : table->otherwise;
}

const char *hs_bits_name(const struct hs_bits *field, uint64_t word)
{
    uint64_t value = hs_bits_get(field, word);
    return value < field->name_count ? field->names[value] : NULL;
}

static void format_number(const struct hs_bits *field, uint64_t word, struct hs_text *out)
{
    union {
        uint64_t bits;
        double wide;
        float narrow;
    } value = {hs_bits_get(field, word)};
    switch (field->format) {
    case HS_BITS_SIGNED:
        hs_text_printf(out, "%" PRId64, (int64_t)value.bits);
        break;
    case HS_BITS_HEX:
    case HS_BITS_ADDRESS:
        hs_text_printf(out, "0x%" PRIx64, value.bits);
        break;
    case HS_BITS_FLOAT:
        hs_text_float(out, field->width == 32 ? value.narrow : value.wide, field->width == 32);
        break;
    default:
        hs_text_printf(out, "%" PRIu64, value.bits);
    }
}

void hs_bits_format(const struct hs_bits *field, uint64_t word, struct hs_text *out)
{
    const char *name = hs_bits_name(field, word);
    if (name)
        hs_text_add(out, name);
    else
        format_number(field, word, out);
}

void hs_word_summarize(const struct hs_word_table *table, uint64_t word, struct hs_text *out)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    hs_text_add(out, hs_word_kind_name(table, word));
    if (!kind)
        return;
    HS_EACH_BITS (field, kind) {
        if (field->format == HS_BITS_FLAG && !hs_bits_get(field, word))
            continue;
        hs_text_printf(out, ", %s", field->name);
        if (field->format != HS_BITS_FLAG) {
            hs_text_add(out, " ");
            hs_bits_format(field, word, out);
        }
    }
}

void hs_word_facts(const struct hs_word_table *table, uint64_t word, struct hs_facts *facts)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    if (!kind)
        return;
    HS_EACH_BITS (field, kind) {
        HS_AUTO_TEXT struct hs_text text = {0};
        format_number(field, word, &text);
        if (field->format == HS_BITS_FLAG)
            hs_put_flag(facts, field->name, hs_bits_get(field, word));
        else if (field->format == HS_BITS_UNSIGNED && field->width + field->shift <= 53)
            hs_put_number(facts, field->name, hs_bits_get(field, word));
        else
            hs_put_text(facts, field->name, hs_text_slice(&text));
        if (hs_bits_name(field, word))
            hs_put_string(facts, hs_label("%s_name", field->name).text, hs_bits_name(field, word));
    }
}

/* The first letter of the name that no earlier field took. */
static char choose_letter(const struct hs_ruler *ruler, const char *name)
{
    while (name[1] && (*name < 'A' || memchr(ruler->letters, *name, HS_MOST_BITS)))
        name++;
    return (char)(*name >= 'A' && *name <= 'z' ? *name : 'x');
}

static char owner_of(const struct hs_word_kind *kind, unsigned bit, struct hs_ruler *ruler)
{
    if (!kind)
        return '?';
    if (kind->mask >> bit & 1)
        return HS_RULER_TAG;
    HS_EACH_BITS (field, kind) {
        if (bit < field->low || bit - field->low >= field->width)
            continue;
        char *letter = &ruler->letters[field - kind->fields];
        if (!*letter)
            *letter = choose_letter(ruler, field->name);
        return *letter;
    }
    return HS_RULER_UNUSED;
}

struct hs_ruler hs_word_ruler(const struct hs_word_table *table, uint64_t word)
{
    const struct hs_word_kind *kind = hs_word_classify(table, word);
    struct hs_ruler ruler = {0};
    size_t column = 0;
    for (unsigned bit = table->bits; bit-- > 0; column++) {
        ruler.bits[column] = word >> bit & 1 ? '1' : '0';
        ruler.owners[column] = owner_of(kind, bit, &ruler);
        if (bit && bit % 8 == 0) {
            column++;
            ruler.bits[column] = ruler.owners[column] = ' ';
        }
    }
    return ruler;
}
