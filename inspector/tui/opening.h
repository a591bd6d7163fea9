#ifndef TUI_OPENING_H
#define TUI_OPENING_H

#include "dumps/dump.h"

/* hs_dump_open(), on the screen if it takes long. Unless it fails, tui_run() must follow. */
struct hs_error *tui_open_dump(struct hs_dump *dump, const struct hs_source *source,
                               const char *title);

#endif
