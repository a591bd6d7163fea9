/* The terminal: taking it over, giving it back whatever happens, and reading its keys. */
#ifndef TUI_TERMINAL_H
#define TUI_TERMINAL_H

#include "core/base/text.h"

/* Without a terminal it fails, and the message ends in `instead`. Each may be called twice. */
struct hs_error *terminal_open(const char *instead);
void terminal_close(void);

/* Whether nothing but ASCII may be written. */
bool terminal_is_ascii(void);

enum { KEY_ESCAPE = 27, NO_KEY = 0, HUNG_UP = -0x10000 };
#define CONTROL(letter) ((letter)&0x1f)

/* A character, or one of curses' KEY_ codes negated. */
#define SPECIAL(code) (-(code))

/* Waits at most this long, or for ever if it is negative. */
int terminal_key(int milliseconds);

/*
 * The next key, left to be read, or NO_KEY. An Esc that overtakes drops the keys before it, and
 * until a key is next waited for, Ctrl-C then counts as one.
 */
int terminal_peek(bool escape_overtakes);

#endif
