/* What comes from a pipe or an unpacker goes to a sparse temporary file, which can be mapped. */
#ifndef HS_SPOOL_H
#define HS_SPOOL_H

#include "dumps/io/file.h"

enum { HS_SPOOL_BLOCK = 256 * HS_PAGE };

/* It is closed when its descriptor is -1. */
struct hs_spool {
    int descriptor;
    const struct hs_file *file; /* that is being read: for its name, its limit and its progress */
    const char *folder, *doing;
    uint64_t size;
};

#define HS_AUTO_SPOOL __attribute__((cleanup(hs_spool_deinit)))
struct hs_error *hs_spool_init(struct hs_spool *spool, const struct hs_file *file,
                               const char *doing);
void hs_spool_deinit(struct hs_spool *spool);

struct hs_error *hs_spool_add(struct hs_spool *spool, const void *bytes, size_t size);
struct hs_error *hs_spool_add_stream(struct hs_spool *spool, int stream);

/* Adds zeros, which take no room, up to this size. */
struct hs_error *hs_spool_extend(struct hs_spool *spool, uint64_t size);

/* For work that adds nothing for a long time. */
struct hs_error *hs_spool_report(const struct hs_spool *spool, uint64_t done, uint64_t total);

/* Call before mapping it. */
struct hs_error *hs_spool_finish(const struct hs_spool *spool);

#endif
