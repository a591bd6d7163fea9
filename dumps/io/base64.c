#include "dumps/io/base64.h"

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static void encode_group(const uint8_t *from, char *to)
{
    uint32_t group = (uint32_t)(from[0] << 16 | from[1] << 8 | from[2]);
    to[0] = digits[group >> 18];
    to[1] = digits[group >> 12 & 63];
    to[2] = digits[group >> 6 & 63];
    to[3] = digits[group & 63];
}

void hs_base64_encode(struct hs_slice bytes, struct hs_text *out)
{
    char *to = hs_text_extend(out, (bytes.length + 2) / 3 * 4);
    if (!to)
        return;
    size_t rest = bytes.length % 3, whole = bytes.length - rest;
    for (size_t i = 0; i < whole; i += 3, to += 4)
        encode_group((const uint8_t *)bytes.bytes + i, to);
    if (rest) {
        uint8_t last[3] = {0};
        memcpy(last, bytes.bytes + whole, rest);
        encode_group(last, to);
        memset(to + rest + 1, '=', 3 - rest);
    }
}

/* Returns the digits' values or-ed together, which shows whether any was invalid. */
static inline unsigned decode_group(const uint8_t *values, const uint8_t *from, char *to)
{
    unsigned a = values[from[0]], b = values[from[1]], c = values[from[2]], d = values[from[3]];
    unsigned group = a << 18 | b << 12 | c << 6 | d;
    to[0] = (char)(group >> 16);
    to[1] = (char)(group >> 8);
    to[2] = (char)group;
    return a | b | c | d;
}

bool hs_base64_decode(struct hs_slice text, struct hs_text *out)
{
    enum { INVALID = 0xff };
    uint8_t values[256];
    memset(values, INVALID, sizeof values);
    for (uint8_t i = 0; i < 64; i++)
        values[(uint8_t)digits[i]] = i;

    if (text.length % 4)
        return false;
    for (int i = 0; i < 2 && text.length && text.bytes[text.length - 1] == '='; i++)
        text.length--;
    char *to = hs_text_extend(out, text.length * 3 / 4);
    size_t rest = text.length % 4, whole = text.length - rest;
    unsigned seen = 0;
    for (size_t i = 0; to && i < whole; i += 4, to += 3)
        seen |= decode_group(values, (const uint8_t *)text.bytes + i, to);
    if (to && rest) {
        uint8_t last[4] = {'A', 'A', 'A', 'A'};
        char bytes[3];
        memcpy(last, text.bytes + whole, rest);
        seen |= decode_group(values, last, bytes);
        memcpy(to, bytes, rest - 1);
    }
    return seen < 64;
}
