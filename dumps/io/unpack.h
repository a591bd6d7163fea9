/* The wrappings in which dumps travel: compression, archives and crash reports. */
#ifndef HS_UNPACK_H
#define HS_UNPACK_H

#include "dumps/io/spool.h"

/* Adds what the file's bytes hold to the spool, and sets the file's `cut_short` and `ignored`. */
typedef struct hs_error *hs_unpacker(struct hs_file *file, struct hs_spool *spool);

struct hs_wrapping {
    const char *name;
    hs_unpacker *unpack;
};

/* The outermost wrapping of these bytes, or NULL. */
const struct hs_wrapping *hs_wrapping_of(struct hs_slice bytes);

/* The rest is for the unpackers: gzip.c, archive.c and apport.c. */

hs_unpacker hs_unpack_gzip, hs_unpack_stream, hs_unpack_archive, hs_unpack_apport;

/* The bytes after any of zstd's and lz4's skippable frames with which they start. */
struct hs_slice hs_skip_frames(struct hs_slice bytes);

/* Takes note of what follows the end of the packed data. */
void hs_unpack_leftover(struct hs_file *file, struct hs_slice rest);

HS_NEW_ERROR struct hs_error *hs_unpack_damaged(const struct hs_file *file, const char *reason);

#endif
