#include "core/base/scanner.h"

#include <ctype.h>

#include "core/base/number.h"
#include "core/base/unicode.h"

/* What a blank becomes in text that was copied from a web page. */
#define NO_BREAK_SPACE "\xc2\xa0"

struct hs_scanner hs_scanner_of(struct hs_slice text, const char *file, size_t first_line)
{
    return (struct hs_scanner){text.bytes, text.bytes, text.bytes + text.length,
                               file,       first_line, HS_COMMENTS_HASH};
}

static bool is_name_character(char c)
{
    return (c > 0 && isalnum(c)) || c == '_' || c == '$';
}

static size_t left(const struct hs_scanner *scanner)
{
    return (size_t)(scanner->end - scanner->at);
}

bool hs_scan_here(struct hs_scanner *scanner, const char *token)
{
    size_t length = strlen(token);
    if (left(scanner) < length || memcmp(scanner->at, token, length) != 0)
        return false;
    scanner->at += length;
    return true;
}

static void skip_past(struct hs_scanner *scanner, const char *token)
{
    const char *found = memmem(scanner->at, left(scanner), token, strlen(token));
    scanner->at = found ? found + strlen(token) : scanner->end;
}

/* The labels of shared values, #1= and #1#, are not comments. */
static bool at_label(const struct hs_scanner *scanner)
{
    const char *at = scanner->at + 1;
    while (at < scanner->end && isdigit((unsigned char)*at))
        at++;
    return at > scanner->at + 1 && at < scanner->end && (*at == '=' || *at == '#');
}

char hs_scan_peek(struct hs_scanner *scanner)
{
    bool slashes = scanner->comments == HS_COMMENTS_SLASH;
    while (scanner->at < scanner->end) {
        if (isspace((unsigned char)*scanner->at))
            scanner->at++;
        else if (*scanner->at == *NO_BREAK_SPACE && hs_scan_here(scanner, NO_BREAK_SPACE))
            continue;
        else if ((*scanner->at == '#' && !at_label(scanner)) ||
                 (slashes && hs_scan_here(scanner, "//")))
            skip_past(scanner, "\n");
        else if (slashes && hs_scan_here(scanner, "/*"))
            skip_past(scanner, "*/");
        else
            return *scanner->at;
    }
    return 0;
}

bool hs_scan_is_done(struct hs_scanner *scanner)
{
    hs_scan_peek(scanner);
    return !left(scanner);
}

bool hs_scan(struct hs_scanner *scanner, const char *token)
{
    if (hs_scan_peek(scanner) != *token)
        return false;
    const char *start = scanner->at;
    if (!hs_scan_here(scanner, token))
        return false;
    if (left(scanner) && is_name_character(scanner->at[-1]) && is_name_character(*scanner->at))
        scanner->at = start;
    return scanner->at != start;
}

bool hs_scan_name(struct hs_scanner *scanner, const char *extra, struct hs_slice *out)
{
    char first = hs_scan_peek(scanner);
    if (!is_name_character(first) || isdigit(first))
        return false;
    const char *start = scanner->at;
    while (left(scanner) &&
           (is_name_character(*scanner->at) || (*scanner->at && strchr(extra, *scanner->at))))
        scanner->at++;
    *out = (struct hs_slice){start, (size_t)(scanner->at - start)};
    return true;
}

bool hs_scan_number(struct hs_scanner *scanner, struct hs_slice *out)
{
    bool negative = hs_scan_peek(scanner) == '-';
    const char *at = scanner->at + negative;
    if (at >= scanner->end || !isdigit((unsigned char)*at))
        return false;
    while (at < scanner->end && (is_name_character(*at) || *at == '.' ||
                                 ((*at == '-' || *at == '+') && tolower((uint8_t)at[-1]) == 'e')))
        at++;
    *out = (struct hs_slice){scanner->at, (size_t)(at - scanner->at)};
    scanner->at = at;
    return true;
}

struct hs_error *hs_scan_require(struct hs_scanner *scanner, const char *token)
{
    return hs_scan(scanner, token) ? NULL : hs_scan_expected(scanner, hs_label("'%s'", token).text);
}

struct hs_error *hs_scan_word(struct hs_scanner *scanner, const char *what, uint64_t *out)
{
    struct hs_slice number;
    if (!hs_scan_number(scanner, &number))
        return hs_scan_expected(scanner, what);
    return hs_scan_locate(scanner, number.bytes, hs_parse_word(number, out));
}

struct hs_error *hs_scan_end(struct hs_scanner *scanner)
{
    return hs_scan_is_done(scanner) ? NULL : hs_scan_expected(scanner, "the end of the line");
}

static bool scan_hex(struct hs_scanner *scanner, size_t least, size_t most, uint32_t *out)
{
    char digits[8] = {0};
    size_t count = 0;
    while (count < most && left(scanner) && isxdigit((unsigned char)*scanner->at))
        digits[count++] = *scanner->at++;
    *out = (uint32_t)strtoul(digits, NULL, 16);
    return count >= least;
}

static bool scan_escape(struct hs_scanner *scanner, enum hs_escapes escapes, struct hs_text *out)
{
    static const char letters[] = "ntrbf0\\\"'/", meanings[] = "\n\t\r\b\f\0\\\"'/";
    uint32_t code;
    if (escapes == HS_ESCAPES_HEX_PAIRS && hs_scan_here(scanner, "{")) {
        hs_text_add(out, "{");
        return true;
    }
    bool is_pair =
        escapes == HS_ESCAPES_HEX_PAIRS &&
        scan_hex(&(struct hs_scanner){.at = scanner->at, .end = scanner->end}, 2, 2, &code);
    if (is_pair || hs_scan_here(scanner, "x")) {
        bool valid = scan_hex(scanner, 2, 2, &code);
        hs_text_append(out, &(uint8_t){(uint8_t)code}, 1);
        return valid;
    }
    if (hs_scan_here(scanner, "u")) {
        bool valid = hs_scan_here(scanner, "{")
                         ? scan_hex(scanner, 1, 6, &code) && hs_scan_here(scanner, "}")
                         : scan_hex(scanner, 4, 4, &code);
        hs_text_utf8(out, code);
        return valid && code <= 0x10ffff;
    }
    const char *letter = left(scanner) && *scanner->at ? strchr(letters, *scanner->at++) : NULL;
    if (letter)
        hs_text_append(out, &meanings[letter - letters], 1);
    return letter != NULL;
}

struct hs_error *hs_scan_quoted(struct hs_scanner *scanner, enum hs_escapes escapes,
                                struct hs_text *out)
{
    char quote = *scanner->at++;
    while (left(scanner) && *scanner->at != quote) {
        const char *at = scanner->at++;
        size_t length = hs_utf8_decode((struct hs_slice){at, left(scanner) + 1}, &(uint32_t){0});
        if (!length)
            return hs_scan_error(scanner, at,
                                 "this text is not UTF-8; save the file as UTF-8 or, for this "
                                 "very byte, write \\x%02x",
                                 (uint8_t)*at);
        scanner->at = at + length;
        if (*at != '\\')
            hs_text_append(out, at, length);
        else if (!scan_escape(scanner, escapes, out))
            return hs_scan_error(scanner, at,
                                 "expected an escape such as \\n, \\\\, \\x1b or \\u00e9");
    }
    if (!left(scanner))
        return hs_scan_expected(scanner, hs_label("a closing %c", quote).text);
    scanner->at++;
    return hs_text_status(out);
}

struct hs_error *hs_scan_expected(struct hs_scanner *scanner, const char *what)
{
    if (hs_scan_is_done(scanner))
        return hs_scan_error(scanner, scanner->at, "expected %s, found nothing more", what);
    struct hs_slice rest = {scanner->at, HS_MIN(left(scanner), 24)}, found;
    hs_slice_next_word(&rest, &found);
    return hs_scan_error(scanner, scanner->at, "expected %s, found '%.*s'", what, HS_SLICE(found));
}

struct hs_error *hs_scan_locate(const struct hs_scanner *scanner, const char *at,
                                struct hs_error *error)
{
    if (!error)
        return NULL;
    size_t line = scanner->first_line, column = 1;
    for (const char *c = scanner->start; c < at; c++) {
        line += *c == '\n';
        column = *c == '\n' ? 1 : column + ((*c & 0xc0) != 0x80);
    }
    return hs_error_within(error, "%s:%zu:%zu", scanner->file, line, column);
}

struct hs_error *hs_scan_error(const struct hs_scanner *scanner, const char *at, const char *format,
                               ...)
{
    HS_AUTO_TEXT struct hs_text message = {0};
    va_list arguments;
    va_start(arguments, format);
    hs_text_vprintf(&message, format, arguments);
    va_end(arguments);
    return hs_scan_locate(scanner, at, hs_bad_input("%s", hs_text_string(&message)));
}
