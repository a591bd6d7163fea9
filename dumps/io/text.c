#include "dumps/io/text.h"

#include "core/base/unicode.h"
#include "dumps/io/unpack.h"

#define UTF8_MARK "\xef\xbb\xbf"

enum { SAMPLE = 4096, BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd };

struct units {
    const uint8_t *bytes;
    size_t count;
    unsigned width; /* 1, 2 or 4 */
    bool big_endian;
};

static uint32_t unit_at(const struct units *units, size_t index)
{
    uint32_t unit = 0;
    for (unsigned i = 0; i < units->width; i++)
        unit = unit << 8 |
               units->bytes[index * units->width + (units->big_endian ? i : units->width - 1 - i)];
    return unit;
}

/* Wide text gives itself away by its mark or, lacking that, by starting with ASCII. */
static struct units find_units(struct hs_slice text)
{
    const uint8_t *bytes = (const uint8_t *)text.bytes;
    for (unsigned form = 0; form < 4; form++) {
        unsigned width = form < 2 ? 4 : 2;
        struct units units = {bytes, text.length / width, width, form % 2};
        if (units.count && unit_at(&units, 0) == BYTE_ORDER_MARK)
            return (struct units){bytes + width, units.count - 1, width, units.big_endian};
        if (width == 2 && units.count >= 2 && unit_at(&units, 0) - 1 < 0x7f &&
            unit_at(&units, 1) - 1 < 0x7f)
            return units;
    }
    size_t mark = text.length >= 3 && memcmp(bytes, UTF8_MARK, 3) == 0 ? 3 : 0;
    return (struct units){bytes + mark, text.length - mark, 1, false};
}

bool hs_looks_like_text(struct hs_slice bytes)
{
    struct units units = find_units(bytes);
    for (size_t i = 0; i < HS_MIN(units.count, SAMPLE); i++) {
        uint32_t unit = unit_at(&units, i);
        /* gef puts readline's two marks around each of its colours. */
        bool is_mark = (unit == 1 && i + 1 < units.count && unit_at(&units, i + 1) == '\x1b') ||
                       (unit == 2 && i && unit_at(&units, i - 1) == 'm');
        if (unit < ' ' && !is_mark && (!unit || !strchr("\t\n\v\f\r\x1a\x1b", (int)unit)))
            return false;
    }
    return true;
}

/* Joining files leaves the marks of the later ones at the starts of lines. */
static size_t inner_mark_at(const struct units *units, size_t index)
{
    if (!index || unit_at(units, index - 1) != '\n')
        return 0;
    if (units->width > 1)
        return unit_at(units, index) == BYTE_ORDER_MARK;
    return units->count - index >= 3 && memcmp(units->bytes + index, UTF8_MARK, 3) == 0 ? 3 : 0;
}

static void convert(const struct units *units, struct hs_text *out)
{
    for (size_t i = 0; i < units->count; i++) {
        uint32_t unit = unit_at(units, i), next = i + 1 < units->count ? unit_at(units, i + 1) : 0;
        size_t mark = inner_mark_at(units, i);
        if (mark) {
            i += mark - 1;
        } else if (unit == '\r') {
            hs_text_append(out, "\n", next != '\n');
        } else if (units->width == 1) {
            hs_text_append(out, &units->bytes[i], 1);
        } else if (unit >> 10 == 0xd800 >> 10 && next >> 10 == 0xdc00 >> 10) {
            hs_text_utf8(out, 0x10000 + ((unit & 0x3ff) << 10 | (next & 0x3ff)));
            i++;
        } else {
            hs_text_utf8(out, unit >> 11 == 0xd800 >> 11 || unit > 0x10ffff ? REPLACEMENT : unit);
        }
    }
}

struct hs_error *hs_file_text(struct hs_file *file, struct hs_slice *out)
{
    struct units units = find_units(hs_file_bytes(file));
    if (file->cut_short)
        return hs_bad_input("%s is compressed and truncated; copy it again from its source",
                            file->name);
    /* A huge snapshot stays where it is mapped; its reader takes a stray CR for a blank. */
    size_t seen = HS_MIN(units.count, HS_MIB(1));
    if (units.width == 1 && !memchr(units.bytes, '\r', seen) &&
        !memmem(units.bytes, seen, "\n" UTF8_MARK, 4)) {
        *out = (struct hs_slice){(const char *)units.bytes, units.count};
        return NULL;
    }
    hs_text_truncate(&file->converted, 0);
    convert(&units, &file->converted);
    *out = hs_text_slice(&file->converted);
    return hs_text_status(&file->converted);
}

struct hs_error *hs_file_open_text(struct hs_file *file, const char *path, const char *what,
                                   struct hs_slice *out)
{
    HS_TRY(hs_file_open(file, path));
    if (file->ignored)
        return hs_unpack_damaged(file, "other bytes follow its end");
    if (!hs_looks_like_text(hs_file_bytes(file)))
        return hs_bad_input("%s is not text; give a file that holds %s", file->name, what);
    return hs_file_text(file, out);
}
