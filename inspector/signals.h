/* Our own signals, and standing in for a child so that it meets its signals as it would alone. */
#ifndef INSPECTOR_SIGNALS_H
#define INSPECTOR_SIGNALS_H

#include <sys/types.h>

void signals_init(void);

/* In a child, before exec(): leaves each signal as we found it. */
void signals_restore(void);

/* From now on, what is sent to us goes to the child. With 0, it is ours again. */
void signals_relay_to(pid_t child);

/* The child has been suspended. So are we, for our parent to see, until either is resumed. */
void signals_follow_suspension(void);

#endif
