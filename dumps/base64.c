#include "dumps/base64.h"

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static void encode_group(const uint8_t *from, char *to)
{
    uint32_t group = (uint32_t)(from[0] << 16 | from[1] << 8 | from[2]);
    for (int i = 0; i < 4; i++)
        to[i] = digits[group >> (18 - 6 * i) & 63];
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
    uint32_t bits = 0, seen = 0;
    for (size_t i = 0; to && i < text.length; i++) {
        uint8_t value = values[(uint8_t)text.bytes[i]];
        seen |= value;
        bits = bits << 6 | value;
        if (i % 4)
            *to++ = (char)(bits >> (6 - 2 * (i % 4)));
    }
    return seen < 64;
}
