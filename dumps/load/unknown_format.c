#include "dumps/load/unknown_format.h"

#include <ctype.h>

#include "core/layout/types.h"
#include "core/runtimes/runtimes.h"

static bool is_keyword(struct hs_slice word)
{
    HS_EACH_RUNTIME (built_in) {
        const struct hs_language *language = built_in->runtime->language;
        for (const struct hs_statement *each = built_in->runtime->sim->statements; each->name;
             each++)
            if (hs_slice_is(word, each->name))
                return true;
        for (size_t i = 0; language && language->keywords[i]; i++)
            if (hs_slice_is(word, language->keywords[i]))
                return true;
    }
    return hs_slice_is(word, "runtime") || hs_slice_is(word, "arena");
}

/* "NAME = VALUE" is one, but not a log's "addr=0x10 value=0x20", nor gdb's "$1 = {0x1, 0x2}". */
static bool is_statement(struct hs_slice line)
{
    struct hs_scanner scanner = hs_scanner_of(line, "", 1);
    struct hs_slice name, number;
    if (!hs_scan_name(&scanner, "", &name))
        return false;
    if (hs_scan(&scanner, ":"))
        return memchr(scanner.at, '=', (size_t)(scanner.end - scanner.at));
    if (!hs_scan(&scanner, "="))
        return is_keyword(name);
    if (hs_scan_number(&scanner, &number))
        return hs_scan_is_done(&scanner) || hs_scan_peek(&scanner) == ':';
    return *name.bytes != '$' || hs_scan_peek(&scanner) != '{';
}

/* A word or an address in hex, or a row's worth of bytes. */
static bool has_hex(struct hs_slice line)
{
    enum { WORD_DIGITS = 8, ROW_BYTES = 8 };
    size_t digits = 0, bytes = 0;
    for (size_t i = 0; i <= line.length; i++) {
        if (i < line.length && isxdigit((uint8_t)line.bytes[i])) {
            digits++;
            continue;
        }
        bytes += digits == 2;
        if (digits >= WORD_DIGITS || bytes == ROW_BYTES)
            return true;
        digits = 0;
    }
    return false;
}

struct hs_error *hs_refuse_unread_memory(struct hs_slice text, const char *file)
{
    size_t first = 0, number = 1;
    for (struct hs_slice line; hs_slice_next_line(&text, &line); number++) {
        line = hs_slice_trim(line);
        if (is_statement(line))
            return NULL;
        if (!first && line.length && *line.bytes != '#' && has_hex(line))
            first = number;
    }
    if (!first)
        return NULL;
    return hs_bad_input(
        "%s:%zu: this looks like memory, but not in a form that is read, where each "
        "line is an address and then hex; print it with x/gx in gdb, `memory read` "
        "in lldb, or xxd. `decode` reads words that have no address",
        file, first);
}
