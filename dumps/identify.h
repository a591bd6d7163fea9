/* Naming the files that people give by mistake. */
#ifndef HS_IDENTIFY_H
#define HS_IDENTIFY_H

#include "core/base/text.h"

bool hs_is_elf(struct hs_slice bytes);
bool hs_is_core(struct hs_slice bytes);

/* Fails, with what the file is and what to do, unless it may be a dump that we read. */
struct hs_error *hs_refuse_foreign(struct hs_slice bytes, const char *name);

#endif
