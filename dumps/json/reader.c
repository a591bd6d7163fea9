#include "dumps/json/reader.h"

#include <ctype.h>
#include <sys/mman.h>

#include "core/base/scanner.h"
#include "core/memory/search.h"

void hs_json_release(cJSON **json)
{
    cJSON_Delete(*json);
}

static const char *skip_blanks(const char *at, const char *end)
{
    while (at < end && isspace((uint8_t)*at))
        at++;
    return at;
}

static struct hs_error *refuse(const struct hs_splitter *splitter, const char *at)
{
    struct hs_scanner scanner = hs_scanner_of(splitter->document, splitter->file, 1);
    if (skip_blanks(at, scanner.end) == scanner.end)
        return hs_scan_error(&scanner, at,
                             "the JSON ends early; the file was cut short, or has a spare comma or "
                             "a missing bracket here");
    return hs_scan_error(&scanner, at,
                         "this is not valid JSON, or is nested more than %d deep; look for a "
                         "missing or spare comma, quote or bracket here",
                         CJSON_NESTING_LIMIT);
}

struct hs_error *hs_split_parse(const struct hs_splitter *splitter, struct hs_slice value,
                                cJSON **out)
{
    const char *stop = value.bytes, *end = value.bytes + value.length;
    *out = cJSON_ParseWithLengthOpts(value.bytes, value.length, &stop, false);
    if (*out && (stop = skip_blanks(stop, end)) == end)
        return NULL;
    cJSON_Delete(*out);
    *out = NULL;
    return refuse(splitter, stop);
}

struct hs_error *hs_json_parse(struct hs_slice text, const char *file, cJSON **out)
{
    return hs_split_parse(&(struct hs_splitter){.document = text, .file = file}, text, out);
}

static bool take(struct hs_splitter *splitter, char token)
{
    splitter->at = skip_blanks(splitter->at, splitter->end);
    bool found = splitter->at < splitter->end && *splitter->at == token;
    splitter->at += found;
    return found;
}

struct hs_error *hs_split_begin(struct hs_splitter *splitter, struct hs_slice value, char opener)
{
    splitter->at = splitter->released = value.bytes;
    splitter->end = value.bytes + value.length;
    splitter->closer = opener == '{' ? '}' : ']';
    splitter->started = false;
    return take(splitter, opener) ? NULL : refuse(splitter, splitter->at);
}

/* A snapshot can be many times the size of its heap, and need not stay resident. */
static struct hs_error *release_passed(struct hs_splitter *splitter, const char *at)
{
    if (at - splitter->released < (ptrdiff_t)HS_MIB(4))
        return NULL;
    const char *start = splitter->released - (uintptr_t)splitter->released % HS_PAGE;
    if (splitter->mapped)
        madvise((void *)start, (size_t)(at - start), MADV_DONTNEED);
    splitter->released = at;
    return hs_show_progress(splitter->task, "reading the snapshot",
                            (uint64_t)(at - splitter->document.bytes), splitter->document.length);
}

/* From just inside a string to just past it, or NULL. */
static const char *pass_string(const char *at, const char *end)
{
    for (const char *start = at; (at = memchr(at, '"', (size_t)(end - at))); at++) {
        const char *escapes = at;
        while (escapes > start && escapes[-1] == '\\')
            escapes--;
        if ((at - escapes) % 2 == 0)
            return at + 1;
    }
    return NULL;
}

/*
 * Finding where a nested value ends takes only its brackets, and knowing which lie in strings. A
 * snapshot is mostly short strings, so looking at each quote would be most of the time. Instead the
 * quotes are counted, eight bytes at a time: after an odd number, the place is within a string.
 *
 * Each test below leaves its answer in the top bit of every byte. It adds to the low seven bits, so
 * that nothing carries into the next byte.
 */
#define EACH_BYTE(byte) ((uint64_t)(byte) * (UINT64_MAX / 0xff))

static inline uint64_t bytes_between(uint64_t word, uint8_t first, uint8_t last)
{
    uint64_t low = word & EACH_BYTE(0x7f);
    return (low + EACH_BYTE(0x80 - first)) & ~(low + EACH_BYTE(0x7f - last)) & ~word &
           EACH_BYTE(0x80);
}

/*
 * Passes up to one of { | } or [ \ ], which are one bit apart, or to near the end.
 * Returns whether that place is within a string.
 */
static inline bool pass_plain(const char **at, const char *end)
{
    uint64_t quotes = 0;
    for (uint64_t stops = 0; !stops && end - *at > 8;) {
        uint64_t word = hs_word_at((const uint8_t *)*at);
        stops = bytes_between(word | EACH_BYTE('{' - '['), '{', '}');
        uint64_t before_stop = (stops - 1) & ~stops;
        quotes ^= bytes_between(word, '"', '"') & before_stop;
        *at += stops ? __builtin_ctzll(stops) / 8 : 8;
    }
    return __builtin_parityll(quotes);
}

/* Stops at the comma, colon or bracket that ends the value. */
static struct hs_error *pass_value(struct hs_splitter *splitter, struct hs_slice *out)
{
    const char *start = skip_blanks(splitter->at, splitter->end), *at = start;
    for (size_t depth = 0; at && at < splitter->end;) {
        if (depth && pass_plain(&at, splitter->end)) {
            at = pass_string(at, splitter->end);
            continue;
        }
        char next = *at++;
        if (next == '"') {
            at = pass_string(at, splitter->end);
        } else if (next == '{' || next == '[') {
            depth++;
        } else if (depth && (next == '}' || next == ']')) {
            depth--;
            HS_TRY(release_passed(splitter, at));
        } else if (!depth && (next == '}' || next == ']' || next == ',' || next == ':')) {
            splitter->at = at - 1;
            *out = hs_slice_trim((struct hs_slice){start, (size_t)(splitter->at - start)});
            return out->length ? NULL : refuse(splitter, start);
        }
    }
    return refuse(splitter, splitter->end);
}

struct hs_error *hs_split_next(struct hs_splitter *splitter, struct hs_slice *key,
                               struct hs_slice *value)
{
    *value = (struct hs_slice){0};
    if (take(splitter, splitter->closer))
        return skip_blanks(splitter->at, splitter->end) == splitter->end
                   ? NULL
                   : refuse(splitter, splitter->at);
    if (splitter->started && !take(splitter, ','))
        return refuse(splitter, splitter->at);
    splitter->started = true;
    if (key) {
        HS_TRY(pass_value(splitter, key));
        if (key->length < 2 || *key->bytes != '"' || !take(splitter, ':'))
            return refuse(splitter, key->bytes);
        *key = (struct hs_slice){key->bytes + 1, key->length - 2};
    }
    return pass_value(splitter, value);
}
