#include "dumps/writer.h"

#include "core/base/unicode.h"
#include "dumps/base64.h"

static void flush(struct hs_writer *writer)
{
    fwrite(writer->buffer, 1, writer->used, writer->stream);
    writer->used = 0;
}

static inline void add(struct hs_writer *writer, const char *bytes, size_t length)
{
    if (length > sizeof writer->buffer - writer->used) {
        flush(writer);
        fwrite(bytes, 1, length, writer->stream);
        return;
    }
    memcpy(writer->buffer + writer->used, bytes, length);
    writer->used += length;
}

#define ADD(writer, literal) add(writer, literal, sizeof(literal) - 1)

static inline void add_digits(struct hs_writer *writer, uint64_t number, unsigned base,
                              unsigned least)
{
    char digits[24], *end = digits + sizeof digits, *at = end;
    do
        *--at = "0123456789abcdef"[number % base];
    while ((number /= base) || end - at < least);
    add(writer, at, (size_t)(end - at));
}

static size_t plain_length(struct hs_slice text)
{
    size_t length = 0;
    for (; length < text.length; length++) {
        uint8_t byte = (uint8_t)text.bytes[length];
        if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\')
            break;
    }
    return length;
}

/* Returns whether every JSON reader will get these very bytes back. */
static bool add_escaped(struct hs_writer *writer, struct hs_slice text)
{
    bool exact = true;
    for (size_t length; text.length; text.bytes += length, text.length -= length) {
        uint32_t code_point;
        if ((length = plain_length(text))) {
            add(writer, text.bytes, length);
        } else if (!(length = hs_utf8_decode(text, &code_point))) {
            ADD(writer, "\\ufffd");
            exact = false;
            length = 1;
        } else if (code_point == '"' || code_point == '\\' || code_point == '\n') {
            add(writer, (char[]){'\\', (char)(code_point == '\n' ? 'n' : code_point)}, 2);
        } else if (hs_is_control(code_point) && code_point <= UINT16_MAX) {
            ADD(writer, "\\u");
            add_digits(writer, code_point, 16, 4);
            exact &= code_point != 0;
        } else {
            add(writer, text.bytes, length);
        }
    }
    return exact;
}

static void start_line(struct hs_writer *writer)
{
    ADD(writer, "\n");
    for (unsigned i = 0; i < writer->depth; i++)
        ADD(writer, " ");
}

static void start_item(struct hs_writer *writer, const char *key)
{
    if (!writer->depth)
        return;
    if (writer->depth <= writer->line_depth) {
        add(writer, ",", writer->has_items);
        start_line(writer);
    } else if (writer->has_items) {
        add(writer, ", ", 2 - writer->tight);
    }
    writer->has_items = true;
    if (writer->closers[writer->depth - 1] == '}') {
        ADD(writer, "\"");
        add_escaped(writer, hs_slice_of(key));
        add(writer, "\": ", 3 - writer->tight);
    }
}

static void add_hex(struct hs_writer *writer, uint64_t number, unsigned digits)
{
    ADD(writer, "\"0x");
    add_digits(writer, number, 16, digits);
    ADD(writer, "\"");
}

static void add_text(struct hs_writer *writer, const struct hs_fact *fact)
{
    ADD(writer, "\"");
    if (!add_escaped(writer, fact->text) && fact->key) {
        HS_AUTO_TEXT struct hs_text exact = {0};
        hs_base64_encode(fact->text, &exact);
        ADD(writer, "\"");
        start_item(writer, hs_label("%s_base64", fact->key).text);
        ADD(writer, "\"");
        add(writer, hs_text_string(&exact), exact.length);
    }
    ADD(writer, "\"");
}

static void put(struct hs_facts *facts, const struct hs_fact *fact)
{
    struct hs_writer *writer = (struct hs_writer *)facts;
    if (fact->type != HS_FACT_CLOSE)
        start_item(writer, fact->key);
    switch (fact->type) {
    case HS_FACT_NUMBER: {
        bool quoted = fact->number > UINT64_C(1) << 53;
        add(writer, "\"", quoted);
        add_digits(writer, fact->number, 10, 1);
        add(writer, "\"", quoted);
        break;
    }
    case HS_FACT_ADDRESS:
        add_hex(writer, fact->number, 1);
        break;
    case HS_FACT_WORD:
        add_hex(writer, fact->number, writer->word_digits);
        break;
    case HS_FACT_FLAG:
        fact->number ? ADD(writer, "true") : ADD(writer, "false");
        break;
    case HS_FACT_TEXT:
        add_text(writer, fact);
        break;
    case HS_FACT_NOTHING:
        ADD(writer, "null");
        break;
    case HS_FACT_LIST:
    case HS_FACT_RECORD:
        add(writer, fact->type == HS_FACT_LIST ? "[" : "{", 1);
        writer->closers[writer->depth++] = fact->type == HS_FACT_LIST ? ']' : '}';
        writer->has_items = false;
        break;
    case HS_FACT_CLOSE:
        if (writer->depth-- <= writer->line_depth && writer->has_items)
            start_line(writer);
        add(writer, &writer->closers[writer->depth], 1);
        writer->has_items = true;
        break;
    }
    if (!writer->depth) {
        ADD(writer, "\n");
        flush(writer);
    }
}

struct hs_facts *hs_writer_init(struct hs_writer *writer, FILE *stream, unsigned word_size,
                                unsigned line_depth)
{
    writer->facts.put = put;
    writer->stream = stream;
    writer->word_digits = 2 * word_size;
    writer->line_depth = line_depth;
    writer->tight = false;
    writer->depth = 0;
    writer->used = 0;
    return &writer->facts;
}
