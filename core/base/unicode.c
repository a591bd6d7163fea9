#include "core/base/unicode.h"

void hs_text_utf8(struct hs_text *text, uint32_t code_point)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    size_t extra = code_point < 0x80 ? 0 : code_point < 0x800 ? 1 : code_point < 0x10000 ? 2 : 3;
    uint8_t bytes[4];
    for (size_t i = extra; i > 0; i--, code_point >>= 6)
        bytes[i] = (uint8_t)(0x80 | (code_point & 0x3f));
    bytes[0] = (uint8_t)(leads[extra] | code_point);
    hs_text_append(text, bytes, extra + 1);
}

size_t hs_utf8_decode(struct hs_slice bytes, uint32_t *code_point)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *at = (const uint8_t *)bytes.bytes;
    if (!bytes.length)
        return 0;
    *code_point = at[0];
    if (at[0] < 0x80)
        return 1;

    size_t length = at[0] >= 0xf8 || at[0] < 0xc0 ? 0 : at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : 2;
    if (!length || length > bytes.length)
        return 0;
    uint32_t value = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (at[i] & 0x3f);
    }
    if (value < least[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *code_point = value;
    return length;
}

bool hs_utf8_is_valid(struct hs_slice bytes)
{
    uint32_t code_point;
    for (size_t length; (length = hs_utf8_decode(bytes, &code_point)); bytes.length -= length)
        bytes.bytes += length;
    return bytes.length == 0;
}

bool hs_is_control(uint32_t code_point)
{
    return code_point < 0x20 || (code_point >= 0x7f && code_point < 0xa0) ||
           (code_point >= 0x2028 && code_point <= 0x202e) ||
           (code_point >= 0x2066 && code_point <= 0x2069);
}

/* How much at the start is surely printable ASCII. It goes by eight bytes at a time. */
static size_t ascii_length(struct hs_slice text)
{
    const uint64_t ones = UINT64_MAX / 0xff;
    size_t length = 0;
    for (uint64_t word; length + sizeof word <= text.length; length += sizeof word) {
        memcpy(&word, text.bytes + length, sizeof word);
        if (((word - ' ' * ones) | (word + ones) | word) & 0x80 * ones)
            break;
    }
    return length;
}

static void escape(struct hs_text *text, struct hs_slice raw, char quote)
{
    size_t plain = 0;
    for (size_t at = quote ? 0 : ascii_length(raw); at < raw.length;) {
        uint32_t code = (uint8_t)raw.bytes[at];
        size_t length =
            code < 0x80 ? 1
                        : hs_utf8_decode((struct hs_slice){raw.bytes + at, raw.length - at}, &code);
        bool quoted = quote && (code == (uint32_t)quote || code == '\\');
        if (length && !quoted && !hs_is_control(code)) {
            at += length;
            continue;
        }
        hs_text_append(text, raw.bytes + plain, at - plain);
        if (quoted)
            hs_text_printf(text, "\\%c", (char)code);
        else if (code == '\n' || code == '\t' || code == '\r')
            hs_text_add(text, code == '\n' ? "\\n" : code == '\t' ? "\\t" : "\\r");
        else if (!length || (code < 0x80 && quote != '"'))
            hs_text_printf(text, "\\x%02x", code);
        else
            hs_text_printf(text, "\\u%04x", code);
        plain = at += HS_MAX(length, 1);
    }
    if (plain < raw.length)
        hs_text_append(text, raw.bytes + plain, raw.length - plain);
}

void hs_text_escape(struct hs_text *text, struct hs_slice raw)
{
    escape(text, raw, 0);
}

void hs_text_quote(struct hs_text *text, struct hs_slice raw, char quote)
{
    hs_text_append(text, &quote, 1);
    escape(text, raw, quote);
    hs_text_append(text, &quote, 1);
}
