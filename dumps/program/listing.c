/* Symbols from the output of `nm`, in any of its three formats. */
#include <ctype.h>

#include "core/base/number.h"
#include "dumps/program/program.h"

struct entry {
    hs_address address;
    struct hs_slice name, type;
};

/* Takes what comes before the first `separator`, or else all, off the front of `rest`. */
static struct hs_slice take_until(struct hs_slice *rest, char separator)
{
    const char *end = memchr(rest->bytes, separator, rest->length);
    struct hs_slice taken = {rest->bytes, end ? (size_t)(end - rest->bytes) : rest->length};
    size_t passed = taken.length + (end != NULL);
    *rest = (struct hs_slice){rest->bytes + passed, rest->length - passed};
    return hs_slice_trim(taken);
}

/* [FILE:]ADDRESS [SIZE] TYPE NAME, and after a tab perhaps where it was defined. */
static bool read_bsd(struct hs_slice line, struct entry *out)
{
    struct hs_slice first;
    if (!hs_slice_next_word(&line, &first))
        return false;
    while (memchr(first.bytes, ':', first.length))
        take_until(&first, ':');
    if (first.length < 8 || !hs_parse_digits(first, 16, &out->address) ||
        !hs_slice_next_word(&line, &out->type) ||
        (out->type.length > 1 && !hs_slice_next_word(&line, &out->type)))
        return false;
    line = hs_slice_trim(line);
    out->name = take_until(&line, '\t');
    return true;
}

/* [FILE: ]NAME TYPE ADDRESS [SIZE] */
static bool read_posix(struct hs_slice line, struct entry *out)
{
    struct hs_slice address;
    while (hs_slice_next_word(&line, &out->name) && out->name.bytes[out->name.length - 1] == ':')
        continue;
    return hs_slice_next_word(&line, &out->type) && hs_slice_next_word(&line, &address) &&
           hs_parse_digits(address, 16, &out->address);
}

/* NAME | ADDRESS | TYPE | ... */
static bool read_system_v(struct hs_slice line, struct entry *out)
{
    out->name = take_until(&line, '|');
    bool has_address = hs_parse_digits(take_until(&line, '|'), 16, &out->address);
    out->type = take_until(&line, '|');
    return has_address;
}

static bool read_entry(struct hs_slice line, struct entry *out)
{
    return (read_bsd(line, out) || read_system_v(line, out) || read_posix(line, out)) &&
           out->type.length == 1 && !strchr("aAUN", *out->type.bytes) &&
           !hs_symbol_is_label(out->name);
}

/* A position-independent program is listed from 0, and was loaded somewhere else. */
static struct hs_error *find_bias(const struct hs_program *program, const struct entry *entries,
                                  size_t count, hs_address *out)
{
    hs_address highest = 0;
    for (size_t i = 0; i < count; i++) {
        highest = HS_MAX(highest, entries[i].address);
        if (!program->entry || !hs_slice_is(entries[i].name, "_start"))
            continue;
        *out = program->entry - entries[i].address;
        return *out % HS_PAGE ? hs_bad_input("its _start does not match the entry point of the "
                                             "program that ran; list that very build")
                              : NULL;
    }
    *out = highest < program->base ? program->base : 0;
    return NULL;
}

struct hs_error *hs_listing_read(struct hs_heap *heap, const struct hs_program *program,
                                 struct hs_slice text, const char *file)
{
    HS_AUTO HS_VEC(struct entry) entries = {0};
    struct entry entry;
    for (struct hs_slice line; hs_slice_next_line(&text, &line);)
        if (read_entry(line, &entry))
            HS_TRY(HS_PUSH(&entries, entry));
    if (!entries.count)
        return hs_bad_input("%s lists no symbols; give the executable, or the output of `nm` on "
                            "one that is not stripped",
                            file);
    hs_address bias = 0;
    HS_TRY(hs_error_within(find_bias(program, entries.items, entries.count, &bias), "%s", file));
    HS_EACH (each, &entries)
        HS_TRY((tolower((uint8_t)*each->type.bytes) == 't'
                    ? hs_symbols_add_function
                    : hs_symbols_add)(&heap->symbols, each->name, each->address + bias));
    return NULL;
}
