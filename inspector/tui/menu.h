/* The whole visit to the screen: a heap, the menu of demos, and back again. */
#ifndef TUI_MENU_H
#define TUI_MENU_H

#include "dumps/dump.h"

/* With no dump it starts on the menu. `instead` says what to run where there is no terminal. */
struct hs_error *tui_run(struct hs_dump *dump, const struct hs_source *source, const char *title,
                         uint64_t step, const char *instead);

#endif
