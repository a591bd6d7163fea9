/* Memory as text: what gdb's `x`, lldb's `memory read`, xxd, hexdump and od print. */
#ifndef HS_HEX_H
#define HS_HEX_H

#include "core/memory.h"

bool hs_looks_like_hex(struct hs_slice text);

/* `placed` says whether the text gave real addresses, as a debugger does, or offsets in a file. */
struct hs_error *hs_hex_read(struct hs_slice text, const char *file, struct hs_memory *memory,
                             bool *placed);

/* hex_line.c: */

/* Digits of one base and nothing else, which fit in a word. */
bool hs_parse_digits(struct hs_slice digits, unsigned base, uint64_t *out);

/* Whether all of the text is bytes with no offsets, as from `xxd -p` or `od -An`. It appends. */
bool hs_hex_read_bare(struct hs_slice text, struct hs_text *bytes);

enum hs_hex_form {
    HS_HEX_OTHER,  /* a prompt, a comment, a message */
    HS_HEX_BROKEN, /* it starts like a row, and is none */
    HS_HEX_REPEAT, /* `*` */
    HS_HEX_ROW,    /* one with no bytes gives the offset at which the dump ends */
};

struct hs_hex_line {
    enum hs_hex_form form;
    struct hs_slice address; /* its digits, in a base that the line alone may not tell */
    bool from_debugger, surely_hex;
    unsigned unit; /* the bytes in each group */
    size_t length; /* of what was appended */

    /* xxd prints a group's bytes in order, or with -e as a number. Only the characters tell. */
    bool has_groups, fits_in_order, fits_as_number;
};

/* Appends the line's bytes, groups from xxd in the order printed. */
struct hs_hex_line hs_hex_read_line(struct hs_slice line, struct hs_text *bytes);

#endif
