#include "dumps/load/hex.h"

#include "dumps/load/hex_line.h"

#define SAMPLE HS_KIB(256)        /* of a text, in which a row must come */
#define MOST_REPEATED HS_MIB(256) /* of anything but zeros, which cost nothing */

struct row {
    struct hs_hex_line line;
    size_t number, offset; /* of the line; of its bytes */
    bool repeats;          /* up to the next row, unless `line.repeats` says how often */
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

bool hs_looks_like_hex(struct hs_slice text)
{
    HS_AUTO_TEXT struct hs_text room = {0}, bytes = {0};
    const char *cut = text.length > SAMPLE ? memrchr(text.bytes, '\n', SAMPLE) : NULL;
    text.length = cut ? (size_t)(cut - text.bytes) : HS_MIN(text.length, SAMPLE);
    text = hs_paste_clean(text, &room);
    if (hs_hex_read_bare(text, &bytes))
        return true;
    for (struct hs_slice line; hs_slice_next_line(&text, &line);) {
        struct hs_hex_line found = hs_hex_read_line(line, &bytes);
        if (found.length || found.form == HS_HEX_BROKEN)
            return true;
    }
    return false;
}

static struct hs_error *refuse_row(const struct paste *paste, size_t number)
{
    return hs_bad_input(
        "%s:%zu: expected an address and then hex bytes or words of one width; print "
        "the memory with x/gx in gdb, `memory read` in lldb, or plain xxd",
        paste->file, number);
}

static struct hs_error *read_rows(struct hs_task *task, struct paste *paste, struct hs_slice text)
{
    struct row row = {0};
    bool is_hex = false, follows_vague = false;
    size_t total = text.length, vague = 0;
    for (struct hs_slice line; hs_slice_next_line(&text, &line);) {
        HS_TRY(hs_tick_at(task, row.number, "reading hex", total - text.length, total));
        row.number++;
        row.offset = paste->bytes.length;
        row.line = hs_hex_read_line(line, &paste->bytes);
        if (row.line.form == HS_HEX_BROKEN)
            return refuse_row(paste, row.number);
        if (row.line.form == HS_HEX_VAGUE && !vague++)
            hs_warn_about(task, paste->file, "the paste",
                          ":%zu: this row does not show its word, so the word counts as not "
                          "saved, as in any later row like it; x/gx shows every word",
                          row.number);
        /* A repeat after a row with no word must not repeat the row before that one. */
        if (row.line.form == HS_HEX_REPEAT && paste->rows.count && !follows_vague) {
            HS_LAST(&paste->rows).repeats = HS_LAST(&paste->rows).line.length;
            HS_LAST(&paste->rows).line.repeats = row.line.repeats;
        }
        follows_vague = row.line.form == HS_HEX_VAGUE;
        is_hex |= row.line.length && !row.line.may_be_decimal;
        if (row.line.form == HS_HEX_ROW)
            HS_TRY(HS_PUSH(&paste->rows, row));
    }
    if (paste->bytes.length && !is_hex)
        return refuse_row(paste, paste->rows.items[0].number);
    if (paste->rows.count && HS_LAST(&paste->rows).repeats && !HS_LAST(&paste->rows).line.repeats)
        return hs_bad_input(
            "%s ends in `*`, which does not say how far the repeats go; copy the line after it too",
            paste->file);
    return hs_text_status(&paste->bytes);
}

static hs_address address_of(const struct row *row)
{
    hs_address address;
    return hs_parse_digits(row->line.address, 16, &address) ? address : 0;
}

static size_t group_count(const struct row *row)
{
    return row->line.length ? row->line.length / row->line.unit : 0;
}

/* Writes the row's bytes again, with each group in `unit` bytes. */
static struct hs_error *resize_groups(struct paste *paste, struct row *row, unsigned unit)
{
    size_t offset = paste->bytes.length;
    for (size_t i = 0; i < group_count(row); i++) {
        uint64_t value = 0;
        memcpy(&value, paste->bytes.bytes + row->offset + i * row->line.unit, row->line.unit);
        if (unit < 8 && value >> 8 * unit)
            return refuse_row(paste, row->number);
        hs_text_append(&paste->bytes, &value, unit);
    }
    row->offset = offset;
    row->line.length = paste->bytes.length - offset;
    row->line.unit = unit;
    return hs_text_status(&paste->bytes);
}

/* The size of word at which two of these rows meet, or 0. */
static unsigned unit_between(const struct row *first, const struct row *end)
{
    for (const struct row *row = first; row + 1 < end; row++) {
        uint64_t step = hs_range_size(hs_range_between(address_of(row), address_of(row + 1)));
        for (unsigned unit = 1; unit <= 8 && !row->repeats; unit *= 2)
            if (step == unit * group_count(row))
                return unit;
    }
    return 0;
}

/* For neighbouring rows whose words have no leading zeros. gdb's x/a prints 16 bytes a row. */
static struct hs_error *size_run(struct paste *paste, struct row *first, struct row *end)
{
    unsigned unit = unit_between(first, end);
    bool needs_size = unit * group_count(first) == 16, is_wide = address_of(first) > UINT32_MAX;
    for (const struct row *row = first; row < end; row++)
        needs_size |= row->line.width == HS_WIDTH_UNKNOWN;
    if (!needs_size)
        return NULL;
    /* The end of a padded row that was cut in copying looks the same. */
    bool goes_on = first > paste->rows.items && first[-1].number + 1 == first->number &&
                   address_of(first - 1) + first[-1].line.length == address_of(first);
    if (goes_on ? !first->line.is_telescoped && first->line.width == HS_WIDTH_UNKNOWN &&
                      end - first == 1
                : !unit && !is_wide)
        return refuse_row(paste, first->number);
    for (struct row *row = first; row < end; row++)
        HS_TRY(resize_groups(paste, row, unit ? unit : goes_on ? first[-1].line.unit : 8));
    return NULL;
}

static struct hs_error *size_words(struct paste *paste)
{
    struct row *last = &HS_LAST(&paste->rows);
    for (struct row *first = paste->rows.items, *end; first <= last; first = end) {
        end = first + 1;
        if (first->line.width == HS_WIDTH_KNOWN)
            continue;
        while (end <= last && end->line.width != HS_WIDTH_KNOWN &&
               end->number == end[-1].number + 1 + end[-1].repeats)
            end++;
        HS_TRY(size_run(paste, first, end));
    }
    return NULL;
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
        uint64_t size;
        if (__builtin_mul_overflow(row->line.length, row->line.repeats, &size) ||
            size > UINT64_MAX - row->line.length - start)
            return row->number;
        row->range = (struct hs_range){start, start + row->line.length + size};
        if (last && last->line.length && last->repeats && !last->line.repeats) {
            if (start <= last->range.start ||
                (row->line.length && (start - last->range.start) % last->line.length))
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
    return hs_is_zero(paste->bytes.bytes + row->offset, row->line.length);
}

static struct hs_error *make_room(const struct paste *paste, struct hs_memory *memory)
{
    HS_AUTO hs_ranges ranges = {0};
    uint64_t repeated = 0;
    HS_EACH (row, &paste->rows) {
        HS_TRY(HS_PUSH(&ranges, row->range));
        if (row->repeats && is_zero(paste, row))
            HS_TRY(HS_PUSH(&memory->blanks, row->range));
        else if (row->repeats && (hs_range_size(row->range) > MOST_REPEATED ||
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
        HS_TRY(hs_memory_add_mapping(memory, range->start, hs_range_size(*range), HS_WRITABLE));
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

struct hs_error *hs_hex_read(struct hs_slice text, const char *file, struct hs_heap *heap,
                             struct hs_task *task, bool *placed)
{
    struct hs_memory *memory = &heap->memory;
    __attribute__((cleanup(paste_deinit))) struct paste paste = {file};
    HS_AUTO_TEXT struct hs_text room = {0};
    *placed = false;
    text = hs_paste_clean(text, &room);
    HS_TRY(hs_text_status(&room));
    if (hs_hex_read_bare(text, &paste.bytes))
        return place_bare(&paste, text, memory);
    hs_text_truncate(&paste.bytes, 0);
    HS_TRY(read_rows(task, &paste, text));
    if (!paste.rows.count)
        return hs_bad_input("%s shows no memory; copy the output of x/gx, `memory read` or xxd",
                            file);
    HS_TRY(size_words(&paste));
    HS_TRY(order_groups(&paste));
    HS_TRY(choose_base(&paste));
    HS_TRY(make_room(&paste, memory));
    *placed =
        paste.rows.items[0].line.from_debugger || paste.rows.items[0].range.start > UINT32_MAX;
    return fill(&paste, memory);
}
