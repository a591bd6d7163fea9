/* Standard output and standard error, outside the screen. */
#ifndef INSPECTOR_CONSOLE_H
#define INSPECTOR_CONSOLE_H

#include "core/heap/heap.h"
#include "inspector/reports/report.h"

enum { EXIT_FAULT = 1, EXIT_USAGE = 2 };

/* Lines go to standard output or to standard error, in colour if that is a terminal. */
struct report console_report(void);
struct report console_error_report(void);

/* It shows on a terminal only, once the work has taken a second. */
struct hs_progress console_progress(void);

/* "heapscope: LABEL: MESSAGE" on standard error, escaped. The label may be NULL. */
void console_say(const char *label, const char *format, ...) HS_PRINTF(2, 3);

/* Says those of the heap's warnings that come after the first `*said`. */
void console_warn(const struct hs_task *task, size_t *said);

/* Takes the progress line away, if there is one. */
void console_settle(void);

double seconds_now(void);

#endif
