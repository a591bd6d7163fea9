#include "dumps/json/writer.h"

#include "core/base/unicode.h"
#include "dumps/io/base64.h"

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

/* Where up to `length` bytes can be written. They count once `used` has been moved past them. */
static inline char *make_room(struct hs_writer *writer, size_t length)
{
    if (length > sizeof writer->buffer - writer->used)
        flush(writer);
    return writer->buffer + writer->used;
}

/* The first `length` bytes of a literal. Copying it whole needs no call. */
#define ADD_PART(writer, literal, length)                                                          \
    (memcpy(make_room(writer, sizeof(literal)), literal, sizeof(literal)),                         \
     (writer)->used += (length))

static void add_decimal(struct hs_writer *writer, uint64_t number)
{
    enum { MOST = 20 };
    char digits[2 * MOST] = {0}, *end = digits + MOST, *at = end;
    do
        *--at = (char)('0' + number % 10);
    while (number /= 10);
    memcpy(make_room(writer, MOST), at, MOST);
    writer->used += (size_t)(end - at);
}

/* Eight hexadecimal digits at once: each goes to a byte of its own, the highest first in memory. */
static inline uint64_t spell_hex(uint32_t number)
{
    const uint64_t ones = UINT64_MAX / 0xff;
    uint64_t digits = (number | (uint64_t)number << 16) & UINT64_C(0x0000ffff0000ffff);
    digits = (digits | digits << 8) & UINT64_C(0x00ff00ff00ff00ff);
    digits = (digits | digits << 4) & 0xf * ones;
    uint64_t letters = (digits + 6 * ones) >> 4 & ones;
    return __builtin_bswap64(digits + '0' * ones + letters * ('a' - '0' - 10));
}

static inline void add_hex_digits(struct hs_writer *writer, uint64_t number, unsigned least)
{
    unsigned needed = 16 - (unsigned)__builtin_clzll(number | 1) / 4, count = HS_MAX(needed, least);
    number <<= 64 - 4 * count;
    uint64_t digits[] = {spell_hex((uint32_t)(number >> 32)), spell_hex((uint32_t)number)};
    memcpy(make_room(writer, sizeof digits), digits, sizeof digits);
    writer->used += count;
}

static inline bool is_plain(char byte)
{
    return byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\';
}

static size_t plain_length(struct hs_slice text)
{
    enum { BLOCK = 32 }; /* with no early exit, the compiler tests a block at once */
    size_t length = 0;
    for (uint8_t odd = 0; length + BLOCK <= text.length; length += BLOCK) {
        for (size_t i = 0; i < BLOCK; i++)
            odd |= !is_plain(text.bytes[length + i]);
        if (odd)
            break;
    }
    while (length < text.length && is_plain(text.bytes[length]))
        length++;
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
            continue;
        }
        if (!(length = hs_utf8_decode(text, &code_point))) {
            ADD(writer, "\\ufffd");
            exact = false;
            length = 1;
        } else if (code_point == '"' || code_point == '\\' || code_point == '\n') {
            add(writer, (char[]){'\\', (char)(code_point == '\n' ? 'n' : code_point)}, 2);
        } else if (hs_is_control(code_point) && code_point <= UINT16_MAX) {
            ADD(writer, "\\u");
            add_hex_digits(writer, code_point, 4);
            exact &= code_point != 0;
        } else {
            add(writer, text.bytes, length);
        }
    }
    return exact;
}

/* Nearly every key is short and plain, and is copied as it is checked. */
static inline void add_key(struct hs_writer *writer, const char *key)
{
    enum { SHORT = 32 };
    char *to = make_room(writer, SHORT);
    size_t length = 0;
    for (; length < SHORT && is_plain(key[length]); length++)
        to[length] = key[length];
    writer->used += length;
    if (key[length])
        add_escaped(writer, hs_slice_of(key + length));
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
        ADD_PART(writer, ",", writer->has_items);
        start_line(writer);
    } else if (writer->has_items) {
        ADD_PART(writer, ", ", 2U - writer->tight);
    }
    writer->has_items = true;
    if (writer->closers[writer->depth - 1] == '}') {
        ADD(writer, "\"");
        add_key(writer, key);
        ADD_PART(writer, "\": ", 3U - writer->tight);
    }
}

static void add_hex(struct hs_writer *writer, uint64_t number, unsigned digits)
{
    ADD(writer, "\"0x");
    add_hex_digits(writer, number, digits);
    ADD(writer, "\"");
}

static void add_text(struct hs_writer *writer, const struct hs_fact *fact)
{
    ADD(writer, "\"");
    if (!add_escaped(writer, fact->text) && fact->key) {
        HS_AUTO_TEXT struct hs_text exact = {0}, key = {0};
        hs_text_printf(&key, "%s_base64", fact->key);
        hs_base64_encode(fact->text, &exact);
        ADD(writer, "\"");
        start_item(writer, hs_text_string(&key));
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
        ADD_PART(writer, "\"", quoted);
        add_decimal(writer, fact->number);
        ADD_PART(writer, "\"", quoted);
        break;
    }
    case HS_FACT_DECIMAL:
        add(writer, fact->text.bytes, fact->text.length);
        break;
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
