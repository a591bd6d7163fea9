/* An input file's bytes, mapped privately: from a path or a pipe, and unpacked if compressed. */
#ifndef HS_FILE_H
#define HS_FILE_H

#include "core/heap/heap.h"

#define HS_MOST_UNPACKED (UINT64_C(256) << 30)

/* Set the first two members, or leave them zero, and zero the rest. */
struct hs_file {
    struct hs_progress progress;
    uint64_t most_unpacked;

    const char *name; /* for messages */
    uint8_t *bytes;
    size_t size;
    hs_ranges holes;          /* offsets that were never written */
    struct hs_label packing;  /* "zstd", or nothing */
    bool cut_short;           /* the compressed stream ended early */
    bool adopted;             /* a memory owns the mapping */
    struct hs_text converted; /* see text.h */
};

#define HS_AUTO_FILE __attribute__((cleanup(hs_file_deinit)))
void hs_file_deinit(struct hs_file *file);

/* "-" is standard input. */
struct hs_error *hs_file_open(struct hs_file *file, const char *path);

static inline struct hs_slice hs_file_bytes(const struct hs_file *file)
{
    return (struct hs_slice){file->size ? (const char *)file->bytes : "", file->size};
}

/* Makes `size` bytes at `offset` the memory's bytes at `address`. The memory takes the mapping. */
struct hs_error *hs_file_lend(struct hs_file *file, struct hs_memory *memory, hs_address address,
                              uint64_t offset, uint64_t size);

#define HS_AUTO_CLOSE __attribute__((cleanup(hs_descriptor_release)))
void hs_descriptor_release(const int *descriptor);

/* A file with no name in `folder`, so that no exit can leave it behind. -1 sets errno. */
int hs_temporary_open(const char *folder);

/* spool.c: each fills a sparse temporary file, and gives its descriptor even on failure. */
bool hs_is_packed(struct hs_slice bytes);
struct hs_error *hs_spool_stream(struct hs_file *file, int stream, int *out);
struct hs_error *hs_spool_unpacked(struct hs_file *file, int *out);

/* gzip.c: whether the checksum that ends `packed` fits the `size` bytes that it unpacked to. */
bool hs_gzip_is_intact(struct hs_slice packed, int unpacked, uint64_t size);

#endif
