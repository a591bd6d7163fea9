/* Text that shows memory in a form that we do not read, and must not be taken for a script. */
#ifndef HS_UNKNOWN_FORMAT_H
#define HS_UNKNOWN_FORMAT_H

#include "core/base/text.h"

/* Fails, with the forms that are read, if the text has words in hex and no statement at all. */
struct hs_error *hs_refuse_unread_memory(struct hs_slice text, const char *file);

#endif
