/* One line of a paste, whichever tool printed it. */
#ifndef HS_HEX_LINE_H
#define HS_HEX_LINE_H

#include "core/base/number.h"
#include "dumps/load/hex.h"

enum hs_hex_form {
    HS_HEX_OTHER,  /* a prompt, a comment, a message */
    HS_HEX_BROKEN, /* it starts like a row, and is none */
    HS_HEX_VAGUE,  /* a telescope's row that shows code or a short string in place of its word */
    HS_HEX_REPEAT, /* `*`, or pwndbg's "... N skipped" */
    HS_HEX_ROW,    /* one with no bytes gives the offset at which the dump ends */
};

/* gdb's x/a and pwndbg print no leading zeros, so there the digits do not tell a word's size. */
enum hs_hex_width {
    HS_WIDTH_KNOWN,
    HS_WIDTH_LIKELY,  /* as in "0x10 0x20": bytes, unless the rows around it show words */
    HS_WIDTH_UNKNOWN, /* as in "0x7 0x1234": the rows around it must tell */
};

struct hs_hex_line {
    enum hs_hex_form form;
    struct hs_slice address; /* its digits, in a base that the line alone may not tell */
    bool from_debugger, surely_hex;
    bool is_telescoped; /* it shows one word, and what that points at */
    unsigned unit;      /* the bytes in each group */
    enum hs_hex_width width;
    size_t length;       /* of what was appended */
    uint64_t repeats;    /* how often the row before comes again, if the line says */
    bool may_be_decimal; /* a debugger's groups, with no 0x, letter or leading zero among them */

    /* xxd prints a group's bytes in order, or with -e as a number. Only the characters tell. */
    bool has_groups, fits_in_order, fits_as_number;
};

/* Appends the bytes of a cleaned line, groups from xxd in the order printed. */
struct hs_hex_line hs_hex_read_line(struct hs_slice line, struct hs_text *bytes);

/* Whether all of the text is bytes with no offsets, as from `xxd -p` or `od -An`. It appends. */
bool hs_hex_read_bare(struct hs_slice text, struct hs_text *bytes);

/* hex_groups.c: each reads what follows a row's address, up to the characters or a remark. */

struct hs_hex_style {
    bool may_be_octal;    /* as od prints by default */
    bool may_be_unpadded; /* as gdb's x/a prints */
    bool has_middle_gap;  /* two blanks part the eighth byte from the ninth */
    bool has_one_group;   /* what follows is what the word points at */
};

/* Little-endian numbers of one width. It leaves `rest` after the last. */
bool hs_hex_read_numbers(struct hs_slice *rest, struct hs_hex_style style, struct hs_hex_line *line,
                         struct hs_text *bytes);

/* Groups of bytes, as xxd and radare2's px print them. */
bool hs_hex_read_groups(struct hs_slice rest, struct hs_hex_line *line, struct hs_text *bytes);

/* Appends the bytes that pairs of digits spell. False if anything else is left. */
bool hs_hex_append_pairs(struct hs_slice digits, struct hs_text *bytes);

/* The character that a dumper shows for a byte. */
static inline char hs_hex_shown(char byte)
{
    return (char)(byte >= ' ' && byte <= '~' ? byte : '.');
}

#endif
