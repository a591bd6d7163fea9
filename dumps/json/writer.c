#include "dumps/json/writer.h"

#include "core/base/unicode.h"
#include "dumps/io/base64.h"

static void pass_on(struct hs_writer *writer, const char *bytes, size_t length)
{
    if (writer->stream)
        fwrite(bytes, 1, length, writer->stream);
    else
        hs_text_append(&writer->kept, bytes, length);
}

static void flush(struct hs_writer *writer)
{
    pass_on(writer, writer->buffer, writer->used);
    writer->used = 0;
}

static inline void add(struct hs_writer *writer, const char *bytes, size_t length)
{
    if (length > sizeof writer->buffer - writer->used) {
        flush(writer);
        pass_on(writer, bytes, length);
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

static inline void add_decimal(struct hs_writer *writer, uint64_t number)
{
    enum { MOST = 20 };
    char *to = make_room(writer, MOST);
    size_t count = 1;
    for (uint64_t power = 10; number >= power && count < MOST; power *= 10)
        count++;
    writer->used += count;
    for (; count > 1; count -= 2, number /= 100) {
        to[count - 2] = (char)('0' + number % 100 / 10);
        to[count - 1] = (char)('0' + number % 10);
    }
    if (count)
        *to = (char)('0' + number);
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
    return (uint8_t)(byte - ' ') <= '~' - ' ' && byte != '"' && byte != '\\';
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

/* Two moves that overlap copy a short key, with no call and no loop. */
static inline void add_key(struct hs_writer *writer, const char *key, size_t literal_length)
{
    size_t length = literal_length;
    assert(key);
    ADD(writer, "\"");
    if (length < 4 || length > 16) {
        add_escaped(writer, hs_slice_of(key));
        return;
    }
    char *to = make_room(writer, length);
    if (length < 8) {
        memcpy(to, key, 4);
        memcpy(to + length - 4, key + length - 4, 4);
    } else {
        memcpy(to, key, 8);
        memcpy(to + length - 8, key + length - 8, 8);
    }
    writer->used += length;
}

static void start_line(struct hs_writer *writer)
{
    ADD(writer, "\n");
    for (unsigned i = 0; i < writer->depth; i++)
        ADD(writer, " ");
}

__attribute__((always_inline)) static inline void start_item(struct hs_writer *writer,
                                                             const char *key, size_t literal_length)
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
        add_key(writer, key, literal_length);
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
        start_item(writer, hs_text_string(&key), 0);
        ADD(writer, "\"");
        add(writer, hs_text_string(&exact), exact.length);
    }
    ADD(writer, "\"");
}

static void put(struct hs_facts *facts, const struct hs_fact *fact)
{
    struct hs_writer *writer = (struct hs_writer *)facts;
    if (fact->type != HS_FACT_CLOSE)
        start_item(writer, fact->key, fact->key_length);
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

struct hs_writer *hs_writer_of(struct hs_facts *facts)
{
    return facts->put == put ? (struct hs_writer *)facts : NULL;
}

/* It cannot know whether the list has items yet, so it starts with a separator in any case. */
struct hs_facts *hs_writer_branch(struct hs_writer *branch, const struct hs_writer *writer)
{
    hs_writer_init(branch, NULL, writer->word_digits / 2, writer->line_depth);
    hs_text_truncate(&branch->kept, 0);
    branch->tight = writer->tight;
    branch->depth = writer->depth;
    branch->has_items = true;
    memcpy(branch->closers, writer->closers, sizeof branch->closers);
    return &branch->facts;
}

struct hs_error *hs_writer_join(struct hs_writer *writer, struct hs_writer *branch)
{
    flush(branch);
    size_t separator = writer->depth <= writer->line_depth || writer->tight ? 1 : 2;
    struct hs_slice items =
        hs_slice_after(hs_text_slice(&branch->kept), writer->has_items ? 0 : separator);
    add(writer, items.bytes, items.length);
    writer->has_items |= items.length > 0;
    return hs_text_status(&branch->kept);
}

void hs_writer_numbers(struct hs_writer *writer, const uint64_t *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        start_item(writer, NULL, 0);
        add_decimal(writer, numbers[i]);
    }
}
