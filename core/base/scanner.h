/* The tokens that scripts, notations and declarations share, and errors that say where they are. */
#ifndef HS_SCANNER_H
#define HS_SCANNER_H

#include "core/base/text.h"

enum hs_comments {
    HS_COMMENTS_HASH,  /* # to the end of the line */
    HS_COMMENTS_SLASH, /* those of C, and # as well */
};

/* Copy it to look ahead. Every function but hs_scan_here() first passes blanks and comments. */
struct hs_scanner {
    const char *start, *at, *end;
    const char *file;
    size_t first_line;
    enum hs_comments comments;
};

struct hs_scanner hs_scanner_of(struct hs_slice text, const char *file, size_t first_line);

/* The next character, or 0 at the end. */
char hs_scan_peek(struct hs_scanner *scanner);
bool hs_scan_is_done(struct hs_scanner *scanner);

/* Where the next token starts, for an error to point at. */
static inline const char *hs_scan_position(struct hs_scanner *scanner)
{
    hs_scan_peek(scanner);
    return scanner->at;
}

/* Takes `token` if it comes next. A token that ends in a letter must end a name. */
bool hs_scan(struct hs_scanner *scanner, const char *token);

/* Takes `token` only if no blank comes before it. */
bool hs_scan_here(struct hs_scanner *scanner, const char *token);

/* Takes a name: letters, digits, `_` and `$`, then also any of `extra`. */
bool hs_scan_name(struct hs_scanner *scanner, const char *extra, struct hs_slice *out);

/* Takes the characters of a number without judging them. */
bool hs_scan_number(struct hs_scanner *scanner, struct hs_slice *out);

/* These fail with "expected ...". */
struct hs_error *hs_scan_require(struct hs_scanner *scanner, const char *token);
struct hs_error *hs_scan_word(struct hs_scanner *scanner, const char *what, uint64_t *out);
struct hs_error *hs_scan_end(struct hs_scanner *scanner);

enum hs_escapes {
    HS_ESCAPES_C,         /* \n \t \r \0 \xNN \uNNNN and \u{N} */
    HS_ESCAPES_HEX_PAIRS, /* \NN for a byte in hex, and \{; otherwise as in C */
};

/* At a quote: appends the quoted text, with its escapes undone. */
struct hs_error *hs_scan_quoted(struct hs_scanner *scanner, enum hs_escapes escapes,
                                struct hs_text *out);

/* "FILE:LINE:COLUMN: expected WHAT, found ..." */
HS_NEW_ERROR struct hs_error *hs_scan_expected(struct hs_scanner *scanner, const char *what);

/* Puts "FILE:LINE:COLUMN" in front of an error. NULL stays NULL. */
struct hs_error *hs_scan_locate(const struct hs_scanner *scanner, const char *at,
                                struct hs_error *error);

HS_NEW_ERROR struct hs_error *hs_scan_error(const struct hs_scanner *scanner, const char *at,
                                            const char *format, ...) HS_PRINTF(3, 4);

/* The same for a statement that is well formed but cannot be carried out. */
#define hs_scan_fault(scanner, at, ...)                                                            \
    hs_scan_locate(scanner, at, hs_error_create(HS_ERROR_FAULT, __VA_ARGS__))

#endif
