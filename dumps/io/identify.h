/* Naming the files that people give by mistake. */
#ifndef HS_IDENTIFY_H
#define HS_IDENTIFY_H

#include "core/base/text.h"

/* Bytes by which a kind of file is known. Write one as HS_MAGIC(OFFSET, "BYTES"). */
struct hs_magic {
    size_t offset;
    struct hs_slice bytes;
};

#define HS_MAGIC(offset, literal)                                                                  \
    {                                                                                              \
        offset,                                                                                    \
        {                                                                                          \
            literal, sizeof(literal) - 1                                                           \
        }                                                                                          \
    }

bool hs_has_magic(struct hs_slice bytes, struct hs_magic magic);

bool hs_is_elf(struct hs_slice bytes);
bool hs_is_core(struct hs_slice bytes);

/* Fails, with what the file is and what to do, unless it may be a dump that we read. */
struct hs_error *hs_refuse_foreign(struct hs_slice bytes, const char *name);

#endif
