/* An input file's bytes, mapped privately: from a path or a pipe, and unpacked if compressed. */
#ifndef HS_FILE_H
#define HS_FILE_H

#include "core/base/task.h"
#include "core/memory/memory.h"
#include "dumps/io/inputs.h"

#define HS_MOST_UNPACKED (UINT64_C(256) << 30)

/* Set the first four members, or leave them zero, and zero the rest. */
struct hs_file {
    struct hs_inputs *inputs; /* is told of the file */
    bool is_dump;             /* so that no output may be more readable than it is */
    struct hs_task *task;
    uint64_t most_unpacked;

    const char *name; /* for messages */
    uint8_t *bytes;
    size_t size;
    hs_ranges holes;          /* offsets that were never written */
    struct hs_label packing;  /* what it was taken out of, such as "tar, zstd"; or nothing */
    bool cut_short;           /* the packed form ended early */
    uint64_t ignored;         /* bytes after the packed form's end, other than zeros for padding */
    bool is_copy;             /* a temporary file is mapped, and not the input itself */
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

/*
 * Makes `size` bytes at `offset` the memory's bytes at `address`. The memory takes the mapping. The
 * file must be the last that its inputs were told of.
 */
struct hs_error *hs_file_lend(struct hs_file *file, struct hs_memory *memory, hs_address address,
                              uint64_t offset, uint64_t size);

#define HS_AUTO_CLOSE __attribute__((cleanup(hs_descriptor_release)))
void hs_descriptor_release(const int *descriptor);

/* Opens a path that a dump names, if it is an ordinary file with bytes in it. -1 sets errno. */
int hs_open_plain(const char *path, struct stat *status);

/* Where the user wants temporary files. */
const char *hs_temporary_folder(void);

/* A file with no name in `folder`, so that no exit can leave it behind. -1 sets errno. */
int hs_temporary_open(const char *folder);

/* The length of a path up to and with its last slash. */
size_t hs_folder_length(const char *path);

/* The path of `name` in the same folder as `path`. It lies in `room`. */
const char *hs_path_beside(const char *path, const char *name, struct hs_text *room);

static inline bool hs_is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

#endif
