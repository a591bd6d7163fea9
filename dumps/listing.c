/* Symbols from the output of `nm`, with or without -S, -C, -A or -P. */
#include "dumps/hex.h"
#include "dumps/program.h"

struct entry {
    hs_address address;
    struct hs_slice name;
};

/* ADDRESS [SIZE] TYPE NAME, or POSIX's NAME TYPE ADDRESS [SIZE]. */
static bool read_entry(struct hs_slice line, struct entry *out)
{
    struct hs_slice first, type, word;
    if (!hs_slice_next_word(&line, &first) || !hs_slice_next_word(&line, &type))
        return false;
    const char *colon = memrchr(first.bytes, ':', first.length);
    if (colon)
        first = (struct hs_slice){colon + 1, (size_t)(first.bytes + first.length - colon - 1)};
    if (first.length >= 8 && hs_parse_digits(first, 16, &out->address)) {
        if (type.length > 1 && !hs_slice_next_word(&line, &type))
            return false;
        out->name = hs_slice_trim(line);
    } else if (hs_slice_next_word(&line, &word) && hs_parse_digits(word, 16, &out->address)) {
        out->name = first;
    } else {
        return false;
    }
    return type.length == 1 && !strchr("aAUN", *type.bytes) && !hs_symbol_is_label(out->name);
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
        HS_TRY(hs_symbols_add(&heap->symbols, each->name, each->address + bias));
    return NULL;
}
