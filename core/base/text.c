#include "core/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

bool hs_slice_is(struct hs_slice slice, const char *string)
{
    return slice.length == strlen(string) &&
           (!slice.length || memcmp(slice.bytes, string, slice.length) == 0);
}

struct hs_slice hs_slice_trim(struct hs_slice slice)
{
    while (slice.length && isspace((unsigned char)slice.bytes[slice.length - 1]))
        slice.length--;
    for (; slice.length && isspace((unsigned char)*slice.bytes); slice.length--)
        slice.bytes++;
    return slice;
}

bool hs_slice_take(struct hs_slice *rest, const char *prefix)
{
    size_t length = strlen(prefix);
    if (rest->length < length || memcmp(rest->bytes, prefix, length) != 0)
        return false;
    *rest = hs_slice_after(*rest, length);
    return true;
}

struct hs_slice hs_slice_take_while(struct hs_slice *rest, int (*accepts)(int))
{
    struct hs_slice taken = {rest->bytes, 0};
    while (taken.length < rest->length && accepts((uint8_t)rest->bytes[taken.length]))
        taken.length++;
    *rest = hs_slice_after(*rest, taken.length);
    return taken;
}

bool hs_slice_next_line(struct hs_slice *rest, struct hs_slice *line)
{
    if (!rest->length)
        return false;
    const char *end = memchr(rest->bytes, '\n', rest->length);
    *line = (struct hs_slice){rest->bytes, end ? (size_t)(end - rest->bytes) : rest->length};
    size_t taken = line->length + (end != NULL);
    *rest = (struct hs_slice){rest->bytes + taken, rest->length - taken};
    return true;
}

bool hs_slice_next_word(struct hs_slice *rest, struct hs_slice *word)
{
    for (; rest->length && isspace((unsigned char)*rest->bytes); rest->length--)
        rest->bytes++;
    *word = (struct hs_slice){rest->bytes, 0};
    for (; rest->length && !isspace((unsigned char)*rest->bytes); rest->length--, rest->bytes++)
        word->length++;
    return word->length > 0;
}

void hs_text_deinit(struct hs_text *text)
{
    free(text->bytes);
    *text = (struct hs_text){0};
}

struct hs_error *hs_text_status(const struct hs_text *text)
{
    return text->failed ? hs_no_memory() : NULL;
}

const char *hs_text_string(const struct hs_text *text)
{
    return text->bytes ? text->bytes : "";
}

struct hs_slice hs_text_slice(const struct hs_text *text)
{
    return (struct hs_slice){hs_text_string(text), text->length};
}

char *hs_text_grow(struct hs_text *text, size_t length)
{
    enum { LEAST = 120 }; /* most texts then need one allocation */
    size_t total = text->length + length;
    if (length > SIZE_MAX / 4 ||
        hs_vec_grow(&text->bytes, &text->capacity, HS_MAX(total + 1, LEAST), 1)) {
        text->failed = true;
        return NULL;
    }
    return text->bytes + text->length;
}

void hs_text_repeat(struct hs_text *text, const char *string, size_t times)
{
    while (times--)
        hs_text_add(text, string);
}

void hs_text_decimal(struct hs_text *text, uint64_t number, size_t columns)
{
    char digits[20], *end = digits + sizeof digits, *at = end;
    do
        *--at = (char)('0' + number % 10);
    while (number /= 10);
    hs_text_pad(text, columns - HS_MIN(columns, (size_t)(end - at)));
    hs_text_append(text, at, (size_t)(end - at));
}

void hs_text_address(struct hs_text *text, uint64_t address)
{
    char digits[18], *end = digits + sizeof digits, *at = end;
    do
        *--at = "0123456789abcdef"[address % 16];
    while (address /= 16);
    *--at = 'x';
    *--at = '0';
    hs_text_append(text, at, (size_t)(end - at));
}

void hs_text_vprintf(struct hs_text *text, const char *format, va_list arguments)
{
    char small[256];
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(small, sizeof small, format, again);
    va_end(again);

    text->failed |= length < 0; /* printf() stops at 2 GiB */
    char *room = length < 0 ? NULL : hs_text_extend(text, (size_t)length);
    if (room && (size_t)length < sizeof small)
        memcpy(room, small, (size_t)length);
    else if (room)
        vsnprintf(room, (size_t)length + 1, format, arguments);
}

void hs_text_printf(struct hs_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(text, format, arguments);
    va_end(arguments);
}

void hs_text_float(struct hs_text *text, double value, bool single)
{
    if (!isfinite(value)) {
        hs_text_add(text, isnan(value) ? "nan" : value < 0 ? "-inf" : "inf");
        return;
    }
    struct hs_label digits;
    int precision = 0;
    for (;; precision++) {
        digits = hs_label("%.*e", precision, value);
        double back = single ? strtof(digits.text, NULL) : strtod(digits.text, NULL);
        if (back == value || precision == 16)
            break;
    }
    long exponent = strtol(strchr(digits.text, 'e') + 1, NULL, 10);
    if (exponent < -4 || exponent > 15)
        hs_text_add(text, digits.text);
    else
        hs_text_printf(text, "%.*f", (int)HS_MAX(precision - exponent, 1), value);
}

struct hs_label hs_label(const char *format, ...)
{
    struct hs_label label;
    va_list arguments;
    va_start(arguments, format);
    char whole[sizeof label.text + 1];
    vsnprintf(whole, sizeof whole, format, arguments);
    va_end(arguments);
    /* What is too long is cut between two characters. */
    size_t kept = strnlen(whole, sizeof label.text - 1);
    for (int i = 0; i < 3 && (whole[kept] & 0xc0) == 0x80; i++)
        kept--;
    memcpy(label.text, whole, kept);
    label.text[kept] = '\0';
    return label;
}

struct hs_label hs_bytes(uint64_t size)
{
    if (size < 1024)
        return hs_label("%" PRIu64 " B", size);
    const char *unit = "KMGTPE";
    double scaled = (double)size / 1024;
    for (; scaled >= 1024; unit++)
        scaled /= 1024;
    return hs_label("%.1f %ciB", scaled, *unit);
}

struct hs_label hs_counted(uint64_t count, const char *noun)
{
    return hs_label("%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}
