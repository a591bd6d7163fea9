/* What Tab can make of the word before the cursor, in each of the prompts. */
#ifndef TUI_COMPLETE_H
#define TUI_COMPLETE_H

#include "core/base/intern.h"

struct screen;

struct completion {
    struct screen *screen;
    struct hs_slice before,
        word; /* the line up to the cursor, in two; a completer may move the cut */

    struct hs_strings matches; /* the first few, which a blank ends if another word may follow */
    uint64_t count;            /* of all */
    struct hs_text common;     /* the start that all of them share */
};

typedef void completer(struct completion *completion);
completer complete_statement, complete_place, complete_function, complete_breakpoint,
    complete_class, complete_file;

/* `line` ends at the cursor. */
void completion_init(struct completion *completion, struct screen *screen, struct hs_slice line,
                     completer *complete);
void completion_deinit(struct completion *completion);

#endif
