#include "dumps/hex.h"

#include <ctype.h>

#define MOST_REPEATED HS_MIB(256) /* of anything but zeros, which cost nothing */

struct row {
    struct hs_hex_line line;
    size_t number, offset; /* of the line; of its bytes */
    size_t period;         /* its length if it repeats up to the next row, or else 0 */
    struct hs_range range;
};

struct paste {
    const char *file;
    HS_VEC(struct row) rows;
    struct hs_text bytes;
};

static void paste_deinit(struct paste *paste)
{
    free(paste->rows.items);
    hs_text_deinit(&paste->bytes);
}

/* Terminals add escape sequences to what is copied from them, and web pages no-break spaces. */
static struct hs_slice clean(struct hs_slice line, struct hs_text *room)
{
    hs_text_truncate(room, 0);
    for (size_t i = 0; i < line.length; i++) {
        if (line.bytes[i] == '\x1b') {
            while (i + 1 < line.length && !isalpha((uint8_t)line.bytes[i]))
                i++;
        } else if (line.bytes[i] == '\xc2' && i + 1 < line.length && line.bytes[i + 1] == '\xa0') {
            hs_text_add(room, " ");
            i++;
        } else {
            hs_text_append(room, &line.bytes[i], 1);
        }
    }
    return hs_text_slice(room);
}

bool hs_looks_like_hex(struct hs_slice text)
{
    HS_AUTO_TEXT struct hs_text room = {0}, bytes = {0};
    if (hs_hex_read_bare(text, &bytes))
        return true;
    text.length = HS_MIN(text.length, HS_KIB(16));
    for (struct hs_slice line; hs_slice_next_line(&text, &line);) {
        struct hs_hex_line found = hs_hex_read_line(clean(line, &room), &bytes);
        if (found.length || found.form == HS_HEX_BROKEN)
            return true;
    }
    return false;
}

static struct hs_error *read_rows(struct paste *paste, struct hs_slice text)
{
    struct row row = {0};
    for (struct hs_slice line; hs_slice_next_line(&text, &line);) {
        row.number++;
        row.offset = paste->bytes.length;
        row.line = hs_hex_read_line(line, &paste->bytes);
        if (row.line.form == HS_HEX_BROKEN)
            return hs_bad_input(
                "%s:%zu: expected an address and then hex bytes or words of one width; print the "
                "memory with x/gx in gdb, `memory read` in lldb, or plain xxd",
                paste->file, row.number);
        if (row.line.form == HS_HEX_REPEAT && paste->rows.count)
            HS_LAST(&paste->rows).period = HS_LAST(&paste->rows).line.length;
        if (row.line.form == HS_HEX_ROW)
            HS_TRY(HS_PUSH(&paste->rows, row));
    }
    if (paste->rows.count && HS_LAST(&paste->rows).period)
        return hs_bad_input(
            "%s ends in `*`, which does not say how far the repeats go; copy the line after it too",
            paste->file);
    return hs_text_status(&paste->bytes);
}

static struct hs_error *order_groups(struct paste *paste)
{
    bool in_order = true, as_number = true;
    unsigned unit = 0;
    HS_EACH (row, &paste->rows) {
        in_order &= !row->line.has_groups || row->line.fits_in_order;
        as_number &= !row->line.has_groups || row->line.fits_as_number;
        unit = HS_MAX(unit, row->line.has_groups ? row->line.unit : 0);
    }
    /* Groups of two are xxd's default, and not one of -e. */
    if (unit <= 2 && (in_order || !as_number))
        return NULL;
    if (in_order == as_number)
        return hs_bad_input("%s could be from xxd with or without -e, which reverses each group; "
                            "print it again with plain xxd",
                            paste->file);
    HS_EACH (row, &paste->rows) {
        char *bytes = paste->bytes.bytes + row->offset;
        for (size_t start = 0; as_number && row->line.has_groups && start < row->line.length;
             start += unit) {
            for (size_t i = start, j = HS_MIN(start + unit, row->line.length) - 1; i < j;
                 i++, j--) {
                char byte = bytes[i];
                bytes[i] = bytes[j];
                bytes[j] = byte;
            }
        }
    }
    return NULL;
}

/* Gives each row its range. Returns the number of a line that does not fit this base, or 0. */
static size_t place_rows(struct paste *paste, unsigned base)
{
    struct row *last = NULL;
    HS_EACH (row, &paste->rows) {
        hs_address start;
        if (!hs_parse_digits(row->line.address, row->line.surely_hex ? 16 : base, &start) ||
            start > UINT64_MAX - row->line.length)
            return row->number;
        row->range = (struct hs_range){start, start + row->line.length};
        if (last && last->period) {
            if (start <= last->range.start ||
                (row->line.length && (start - last->range.start) % last->period))
                return row->number;
            last->range.end = start;
        } else if (last && last->line.length && !row->line.from_debugger && !row->line.length) {
            /* The last group may have been filled up with zeros. */
            if (last->range.end - start >= last->line.unit)
                return row->number;
            last->range.end = start;
        } else if (last && last->line.length && !row->line.surely_hex && start != last->range.end) {
            return row->number;
        }
        last = row;
    }
    return 0;
}

/* od's offsets are octal, hexdump's hex, and they look alike; only one base makes the rows meet. */
static struct hs_error *choose_base(struct paste *paste)
{
    static const unsigned bases[] = {16, 8, 10};
    unsigned chosen = 0;
    hs_address end = 0;
    size_t furthest = 0;
    bool surely_hex = paste->rows.items[0].line.surely_hex;
    for (size_t i = 0; i < (surely_hex ? 1 : HS_COUNT(bases)); i++) {
        size_t misfit = place_rows(paste, bases[i]);
        furthest = HS_MAX(furthest, misfit);
        if (misfit)
            continue;
        if (chosen && end != HS_LAST(&paste->rows).range.end)
            return hs_bad_input("%s has offsets that could be octal, decimal or hex; print it "
                                "again with `od -Ax -tx1`, `hexdump -C` or xxd",
                                paste->file);
        chosen = bases[i];
        end = HS_LAST(&paste->rows).range.end;
    }
    if (!chosen)
        return hs_bad_input("%s:%zu: this offset does not follow from the line before; copy the "
                            "output whole, with its offsets",
                            paste->file, furthest);
    place_rows(paste, chosen);
    return NULL;
}

static bool is_zero(const struct paste *paste, const struct row *row)
{
    const char *bytes = paste->bytes.bytes + row->offset;
    return !*bytes && memcmp(bytes, bytes + 1, row->line.length - 1) == 0;
}

static struct hs_error *make_room(const struct paste *paste, struct hs_memory *memory)
{
    HS_AUTO hs_ranges ranges = {0};
    uint64_t repeated = 0;
    HS_EACH (row, &paste->rows) {
        HS_TRY(HS_PUSH(&ranges, row->range));
        if (row->period && is_zero(paste, row))
            HS_TRY(HS_PUSH(&memory->blanks, row->range));
        else if (row->period && (hs_range_size(row->range) > MOST_REPEATED ||
                                 (repeated += hs_range_size(row->range)) > MOST_REPEATED))
            return hs_bad_input(
                "%s:%zu: its `*` lines stand for more than %s; give the raw image instead",
                paste->file, row->number, hs_bytes(MOST_REPEATED).text);
    }
    hs_ranges_merge(&ranges);
    if (!ranges.count)
        return hs_bad_input("%s shows no bytes; copy the lines that follow the command too",
                            paste->file);
    HS_EACH (range, &ranges)
        HS_TRY(hs_memory_add_mapping(memory, range->start, hs_range_size(*range), true));
    return hs_error_within(hs_memory_add_zeros(memory, &ranges), "%s", paste->file);
}

static struct hs_error *fill(const struct paste *paste, struct hs_memory *memory)
{
    HS_EACH (row, &paste->rows) {
        if (!row->line.length || is_zero(paste, row))
            continue;
        hs_address start = row->range.start;
        uint64_t size = hs_range_size(row->range), done = HS_MIN(row->line.length, size);
        hs_store_bytes(memory, start, paste->bytes.bytes + row->offset, done);
        for (; done < size; done *= 2)
            hs_store_copy(memory, start + done, start, HS_MIN(done, size - done));
    }
    HS_EACH (row, &paste->rows) {
        uint64_t size = HS_MIN(row->line.length, hs_range_size(row->range));
        if (size && memcmp(hs_memory_at(memory, row->range.start, size),
                           paste->bytes.bytes + row->offset, size) != 0)
            return hs_bad_input("%s:%zu: another line shows different bytes at " HS_ADDRESS
                                "; keep the memory of one moment only",
                                paste->file, row->number, row->range.start);
    }
    return NULL;
}

static struct hs_error *place_bare(const struct paste *paste, struct hs_slice text,
                                   struct hs_memory *memory)
{
    if (memchr(text.bytes, '*', text.length))
        return hs_bad_input("%s has a `*`, and no offsets to say how far the repeats go; print it "
                            "again with -v",
                            paste->file);
    HS_TRY(hs_text_status(&paste->bytes));
    HS_TRY(hs_memory_reserve(memory, 0, paste->bytes.length));
    hs_store_bytes(memory, 0, paste->bytes.bytes, paste->bytes.length);
    return NULL;
}

struct hs_error *hs_hex_read(struct hs_slice text, const char *file, struct hs_memory *memory,
                             bool *placed)
{
    __attribute__((cleanup(paste_deinit))) struct paste paste = {file};
    HS_AUTO_TEXT struct hs_text room = {0};
    *placed = false;
    if (hs_hex_read_bare(text, &paste.bytes))
        return place_bare(&paste, text, memory);
    hs_text_truncate(&paste.bytes, 0);
    HS_TRY(read_rows(&paste, clean(text, &room)));
    HS_TRY(hs_text_status(&room));
    if (!paste.rows.count)
        return hs_bad_input("%s shows no memory; copy the output of x/gx, `memory read` or xxd",
                            file);
    HS_TRY(order_groups(&paste));
    HS_TRY(choose_base(&paste));
    HS_TRY(make_room(&paste, memory));
    *placed =
        paste.rows.items[0].line.from_debugger || paste.rows.items[0].range.start > UINT32_MAX;
    return fill(&paste, memory);
}
