/* Writing a moment of a traced process as an ELF core, laid out as the kernel would. */
#ifndef HS_CORE_FILE_H
#define HS_CORE_FILE_H

#include <stdio.h>

#include "dumps/process/process.h"

/* Replaces `out` by the core's notes. The process must still stand at that moment. */
struct hs_error *hs_core_take_notes(const struct hs_moment *moment,
                                    const struct hs_processor *processor, struct hs_text *out);

/* A failure to write is left in the stream. */
struct hs_error *hs_core_write(const struct hs_moment *moment, const struct hs_processor *processor,
                               struct hs_slice notes, FILE *stream);

#endif
